"""Single-point positioning: the receiver's position and clock at each epoch from the codes alone.

No a-priori orbit is needed. Gauss-Newton iteration starts at the Earth's centre (Hofmann-Wellenhof, Lichtenegger and
Wasle 2008, chapter 6), and data snooping removes gross errors. The result is good to some metres, and is the point
about which the precise model is linearised. Velocities come from neighbouring positions.
"""

from typing import NamedTuple

import numpy as np

from orbsh.estimation.blocks import Eliminator
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, dot, norm, slices, unit
from orbsh.reference.constants import EARTH_RADIUS, EARTH_SPIN, GM, C
from orbsh.tracking.gps import model
from orbsh.tracking.gps.data_snooping import position_and_clock, snoop
from orbsh.tracking.gps.lines_of_sight import FEWEST, LinesOfSight

_STEPS = 5  # Gauss-Newton steps, which converge from the Earth's centre to a millimetre
_GROSS = 300.0  # m: a larger residual is a gross error, since no noise or multipath reaches it
_FARTHEST_NEIGHBOUR = 400.0  # s: over a longer step the f and g series give a poor velocity
_POLYNOMIAL_POINTS = 7
_LONGEST_STEP = 65.0  # s: up to this step the polynomial gives the velocity to 1 mm/s


class PointPositions(NamedTuple):
    """The antenna's position at reception, and the receiver's clock error in metres. Only `found` epochs are valid."""

    position: Array
    clock: Array
    found: Array
    kept: Array  # rows


def _linearised(lines_of_sight: LinesOfSight, solution: Array) -> tuple[Array, Array]:
    """The code residuals, and the unit vectors to the receiver. The code itself gives the time of emission."""
    transmitter = lines_of_sight.transmitter
    ranges = lines_of_sight.code + transmitter.clock
    lines = solution[lines_of_sight.epoch, :3] - model.position_before(
        transmitter.position, transmitter.velocity, ranges / C
    )
    return ranges - norm(lines) - solution[lines_of_sight.epoch, 3], unit(lines)


def point_positions(lines_of_sight: LinesOfSight) -> PointPositions:
    """Solve every epoch, in three rounds of iteration with a search for gross errors between them."""
    solution = np.zeros((len(lines_of_sight.epochs), 4))
    kept = np.abs(lines_of_sight.code) < C  # no receiver's clock is off by a second
    sigmas = np.ones(len(lines_of_sight))
    for step in range(3 * _STEPS):
        residuals, towards = _linearised(lines_of_sight, solution)
        pre_eliminated = position_and_clock(lines_of_sight.epoch, towards)
        if step in (_STEPS, 2 * _STEPS):  # a gross error distorts its epoch, so the test is made twice
            limit = 100 * _GROSS if step == _STEPS else _GROSS
            kept = snoop(pre_eliminated, residuals, sigmas, kept, limit).kept
        solution += Eliminator(pre_eliminated, kept / sigmas).solve(residuals[:, None])[:, :, 0]
        solution = np.clip(solution, -C, C)
    residuals = _linearised(lines_of_sight, solution)[0]
    consistent = lines_of_sight.count(kept & (np.abs(residuals) > _GROSS)) == 0
    above_ground = norm(solution[:, :3]) > 0.99 * EARTH_RADIUS
    found = consistent & above_ground & (lines_of_sight.count(kept) >= FEWEST)
    return PointPositions(solution[:, :3], solution[:, 3], found, kept)


def to_earlier_axes(position: Array, seconds: Array) -> Array:
    """Express Earth-fixed positions in the Earth-fixed axes of `seconds` earlier."""
    cos, sin = np.cos(EARTH_SPIN * seconds), np.sin(EARTH_SPIN * seconds)
    x, y, z = position.T
    return np.c_[cos * x - sin * y, sin * x + cos * y, z]


def _from_neighbour(position: Array, other: Array, seconds: Array) -> Array:
    """The velocity that leads to the other position, by Lagrange's f and g series."""
    rate = GM / norm(position) ** 3
    climb = dot(position, (other - position) / seconds[:, None]) / dot(position, position) + rate * seconds / 2
    f = 1 - rate * seconds**2 / 2 + rate * climb * seconds**3 / 2 + rate**2 * seconds**4 / 24
    g = seconds - rate * seconds**3 / 6
    return (other - f[:, None] * position) / g[:, None]


def velocities(epochs: Array, position: Array) -> tuple[Array, Array]:
    """Inertial velocities in the Earth-fixed axes, and a mask of the epochs that have one.

    Dense runs of positions are differentiated by a polynomial. Elsewhere the f and g series lead to each neighbour.
    """
    steps = np.diff(epochs) * 1e-9
    near = np.flatnonzero(steps <= _FARTHEST_NEIGHBOUR)
    steps_near = steps[near]
    total = np.zeros_like(position)
    count = np.zeros(len(epochs))
    for own, other, seconds in ((near, near + 1, steps_near), (near + 1, near, -steps_near)):
        total[own] += _from_neighbour(position[own], to_earlier_axes(position[other], seconds), seconds)
        count[own] += 1
    velocity = total / np.maximum(count, 1)[:, None]
    for run in slices(np.flatnonzero(steps > _LONGEST_STEP) + 1, len(epochs)):
        if run.stop - run.start >= _POLYNOMIAL_POINTS:
            fixed = lagrange.interpolate(epochs[run], position[run], epochs[run], _POLYNOMIAL_POINTS)[1]
            velocity[run] = fixed + np.cross([0, 0, EARTH_SPIN], position[run])
    return velocity, count > 0
