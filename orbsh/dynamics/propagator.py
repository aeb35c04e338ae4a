"""The numerical orbit propagator: it chooses the step, drives the integrator of `cowell`, and interpolates the result.

`integrate` solves the equation of motion in GCRF by Cowell's method (Montenbruck and Gill 2000, section 4.2), with a
fixed step. It works in blocks of about five revolutions. The geopotential and the third bodies are evaluated at every
step. The small forces (tides, drag, radiation pressure, thrust) are much cheaper to evaluate for a whole block at once.
So each block is integrated with a table of them, the table is re-evaluated along the new positions, and this is
repeated until the end of the block would move by less than 0.1 mm.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orbsh import limits, progress
from orbsh.dynamics import cowell
from orbsh.dynamics.terms import Dynamics, Values
from orbsh.errors import OrbshError
from orbsh.forces import harmonics
from orbsh.forces.base import Sky, Track
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, norm, slices
from orbsh.reference import elements, eop, time
from orbsh.reference.constants import EARTH_RADIUS, GM

REENTRY = 100e3  # m above the equatorial radius
_STEPS = (1, 2, 3, 5, 6, 7.5, 10, 12, 15, 20, 30, 40, 60, 90, 120, 180, 300)  # s: the step sizes to choose from
# These two keep the integration error under 1 mm in a day.
_STEPS_PER_REVOLUTION = 120
_STEPS_PER_WAVELENGTH = 4.5  # of the highest significant degree of the field
_ATTENUATION = 1e5  # a degree that is attenuated by this factor at perigee does not limit the step
_MAX_ITERATIONS = 30  # iterations of one block; two or three suffice unless the satellite is re-entering
_BLOCK_REVOLUTIONS = 5  # revolutions over which tabulated forces are iterated
_BLOCK_NODES = (100, 5000)  # the fewest and the most
_TOLERANCE = 1e-4  # m: a table is re-evaluated if its error could move the end of the block by more
_FORCE_LENGTH = 1e6  # m: the distance over which a small force is assumed to change by its own size


class ReEntry(OrbshError):
    """The satellite re-enters during the propagation, or the initial state is not in orbit."""


def perigee_height(state: Array) -> float:
    return elements.perigee_height(elements.from_states(state))


def check_state(state: Array) -> None:
    """Refuse a GCRF state that lies inside the Earth, or whose perigee is below the height of re-entry."""
    if norm(state[:3]) < EARTH_RADIUS - 22e3:
        raise ReEntry(
            f"the state lies below the Earth's surface, {norm(state[:3]) / 1e3:.0f} km from its centre",
            "check its units",
        )
    height = perigee_height(state)
    if height < REENTRY:
        raise ReEntry(
            f"the orbit re-enters at once: its perigee height is {height / 1e3:.0f} km",
            "check the velocity's unit and frame",
        )


def reentry(epoch: int) -> ReEntry:
    return ReEntry(
        f"the orbit re-enters near {time.Epoch(epoch // time.SECOND * time.SECOND)}",
        "end before that, or check the satellite's mass, area and drag factor",
    )


def turn_at_perigee(state: Array) -> float:
    """Return the seconds that a revolution would take at the angular rate of perigee."""
    a, ex, ey = elements.from_states(state)[:3]
    e = math.hypot(ex, ey)
    return 2 * math.pi * math.sqrt((a * (1 - e)) ** 3 / (GM * (1 + e)))


def choose_step(state: Array, degree: int) -> float:
    """Return the longest step, in seconds, that resolves both the orbit and the geopotential at perigee."""
    eccentricity = math.hypot(*elements.from_states(state)[1:3])
    significant_degree = min(degree, math.log(_ATTENUATION) / math.log(1 + perigee_height(state) / EARTH_RADIUS))
    count = max(_STEPS_PER_REVOLUTION * (1 + eccentricity), _STEPS_PER_WAVELENGTH * significant_degree)
    return max(step for step in _STEPS if step <= turn_at_perigee(state) / count)


@dataclass(frozen=True, eq=False)
class _Block:
    """A block of nodes. `tracks` holds, for each force, the positions at which it was last evaluated, or None."""

    sky: Sky
    tracks: tuple[Track | None, ...]


@dataclass(frozen=True, eq=False)
class Trajectory:
    """An integrated orbit: GCRF states at the integrator's nodes, from a few before the start to a few past the end.

    The nodes run backwards in time if `step` is negative.
    """

    epochs: Array
    states: Array
    step: float
    blocks: tuple[_Block, ...]  # kept only on request, for the next integration to reuse

    def at(self, epochs: Array) -> Array:
        """Return the states at any epochs, by Lagrange interpolation over 14 nodes."""
        order = slice(None, None, 1 if self.step > 0 else -1)
        return lagrange.interpolate(self.epochs[order], self.states[order], epochs, 14, 0)[0]


@dataclass(eq=False)
class _Integration:
    """The arrays that the compiled loop fills, block after block."""

    dynamics: Dynamics
    values: Values
    step: float
    states: Array
    accelerations: Array  # of the field and the third bodies
    sums: Array  # the second and the first sum, which one block passes to the next
    done: int = 0

    def _advance(self, sky: Sky, tabulated: Array) -> Array:
        """Integrate one block with the table of small forces, and return the integrator's sums at its end."""
        field = self.dynamics.geopotential.field
        sums = self.sums.copy()
        cowell.advance(
            self.states,
            self.accelerations,
            sums,
            self.done,
            self.step,
            cowell.weights(),
            sky.earth.matrix,
            sky.cached(self.dynamics.bodies, lambda: self.dynamics.bodies.table(sky)),
            tabulated,
            np.gradient(tabulated, axis=0),
            self.dynamics.geopotential.coefficients(int(sky.epochs[len(sky.epochs) // 2])),
            field.gm,
            field.radius,
            *harmonics.workspace(field.degree, field.degree),
        )
        return sums

    def _is_stale(self, table: Array, old: Track | None, new: Track) -> bool:
        """Tell whether a force that was tabulated along `old` must be re-evaluated along `new`."""
        if old is None:
            return True
        displacement = np.abs(new.position - old.position).max()
        acceleration_error = np.abs(table).max() * displacement / _FORCE_LENGTH
        duration = len(table) * self.step
        return bool(acceleration_error * duration**2 / 2 > _TOLERANCE)

    def integrate_block(self, block: _Block) -> _Block:
        """Integrate the next block, and iterate it with the tabulated forces until they converge."""
        sky, tracks, parts = block.sky, list(block.tracks), self.dynamics.parts
        rows = slice(self.done, self.done + len(sky.epochs))
        tables = np.zeros((len(parts), len(sky.epochs), 3))
        for k, old in enumerate(tracks):
            if old is not None:
                tables[k] = parts[k].acceleration(old, self.values)
        for _ in range(_MAX_ITERATIONS):
            sums = self._advance(sky, tables.sum(axis=0))
            high = norm(self.states[rows, :3]) > EARTH_RADIUS + REENTRY
            if not high.all():
                raise reentry(int(sky.epochs[high.argmin()]))
            track = Track.along(sky, self.states[rows], abs(self.step))
            stale = [k for k, old in enumerate(tracks) if self._is_stale(tables[k], old, track)]
            if not stale:
                self.sums, self.done = sums, rows.stop
                return _Block(sky, tuple(tracks))
            for k in stale:
                tables[k], tracks[k] = parts[k].acceleration(track, self.values), track
        raise reentry(int(sky.epochs[-1]))  # the iteration fails only under the drag of the last revolutions


def _blocks(dynamics: Dynamics, epochs: Array, period: float, step: float) -> Iterator[_Block]:
    size = int(np.clip(_BLOCK_REVOLUTIONS * period / abs(step), *_BLOCK_NODES))
    for rows in slices(np.arange(0, len(epochs) - cowell.POINTS, size), len(epochs)):
        yield _Block(Sky(epochs[rows]), (None,) * len(dynamics.parts))


def _nodes(start: int, end: int, step: float) -> Array:
    """Return the epochs of the integration, with the extra nodes that the formulas need at both ends."""
    count = math.ceil((end - start) * 1e-9 / step) + cowell.POINTS
    if count > limits.INTEGRATION_STEPS:
        raise OrbshError(
            f"this needs {count:,} steps of {abs(step):g} s, over the limit of {limits.INTEGRATION_STEPS:,}",
            "take a shorter span, or use mean elements",
        )
    epochs = int(start) + round(step * 1e9) * (np.arange(count) - cowell.ORIGIN)
    eop.current().at(epochs[[0, -1]])  # refuse a date outside the table before the long computation
    return epochs


def integrate(
    dynamics: Dynamics,
    start: int,
    state: Array,
    end: int,
    values: Values | None = None,
    like: Trajectory | None = None,
    *,
    keep: bool = False,
) -> Trajectory:
    """Integrate a GCRF state from `start` to `end`, forwards or backwards.

    `values` overrides the parameters' initial values. A fit integrates nearly the same orbit many times. To save work,
    it passes a trajectory that was made with `keep` as the next call's `like`. That call reuses the nodes, the Earth's
    rotation, the ephemerides, and every tabulated force that the change of orbit does not affect.
    """
    check_state(state)
    if dynamics.accelerometer:
        dynamics.accelerometer.require(min(start, end), max(start, end))
    step = like.step if like else math.copysign(choose_step(state, dynamics.geopotential.field.degree), end - start)
    epochs = _nodes(start, end, step)
    period = elements.period(elements.from_states(state)[0])
    waiting = list(like.blocks if like else _blocks(dynamics, epochs, period, step))[::-1]
    count = len(epochs)
    work = _Integration(dynamics, values or {}, step, np.empty((count, 6)), np.empty((count, 3)), np.zeros((2, 3)))
    work.states[cowell.ORIGIN] = state
    kept = []
    for _ in progress.steps(range(len(waiting)), "integrating"):
        block = work.integrate_block(waiting.pop())
        if keep:
            kept.append(block)
    cowell.centre(work.states, work.accelerations, step)
    return Trajectory(epochs, work.states, step, tuple(kept))
