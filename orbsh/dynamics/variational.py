"""The variational equations: the partials of position by the initial state and by the force parameters.

The equations are those of Montenbruck and Gill (2000, section 7.2). With the gravity gradient G = da/dr, the position
rows X of the state transition matrix Phi obey

    X'' = G X,    X(t0) = [I 0],    X'(t0) = [0 I].

G holds the geopotential to degree 20 and the third bodies. The dependence of the small forces on position and velocity
is neglected. The sensitivity matrix needs no further differential equation, because variation of constants gives each
of its columns as a quadrature:

    dr/dp (t) = X(t) * integral from t0 to t of Phi^-1 [0, da/dp] dt.

The system is Hamiltonian, so Phi is symplectic. With X = [A B], the three columns of its inverse that the integral
needs are therefore [-B A]^T.

A burn changes the velocity at once, or within less than a step, so its integral is taken on epochs of its own, from its
start to its end. X itself passes smoothly through a burn. The dependence of the burn's axes on the state is neglected,
which changes a partial by about the ratio of the delta-v to the satellite's speed.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from orbsh.compiled import kernel
from orbsh.dynamics.cowell import ORIGIN, POINTS
from orbsh.dynamics.propagator import Trajectory, turn_at_perigee
from orbsh.dynamics.terms import AdjustableBurn, Dynamics, Values, values_of
from orbsh.forces.base import Sky, Track
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, chunks, cumulative, dot, linear, rotate
from orbsh.reference.frames import orbital_axes

_DEGREE = 20  # of the field in the gravity gradient; higher degrees change a partial by less than 1e-5 of itself
_DIFFERENCE_STEP = 20.0  # m: the step of the central differences that give the gravity gradient
_STEPS_PER_REVOLUTION = 90  # the partials are smoother than the orbit, and this keeps their relative error to 1e-5
_NODES_AT_ONCE = 2000
_BURN_INTERVALS = (32, 4)  # of a finite burn's quadrature: the fewest in all, and the fewest in one step
# Lagrange weights of four nodes, from powers of the offset
_CUBIC = np.linalg.inv(np.vander(np.arange(4.0), increasing=True))


@kernel
def _numerov_recurrence(y: Array, coupling: Array) -> None:
    """Fill `y` from its first two rows by the recurrence y[k+1] = 2 y[k] - y[k-1] + coupling[k] y[k]."""
    for k in range(1, len(y) - 1):
        for i in range(3):
            for j in range(6):
                change = (
                    coupling[k, i, 0] * y[k, 0, j] + coupling[k, i, 1] * y[k, 1, j] + coupling[k, i, 2] * y[k, 2, j]
                )
                y[k + 1, i, j] = 2 * y[k, i, j] - y[k - 1, i, j] + change


def _state_transition(gradient: Array, h: float) -> Array:
    """Return the position rows X of the state transition matrix, with shape (nodes, 3, 6).

    Numerov's method solves X'' = G X with the step `h`. In the variable Y = (I - h^2 G / 12) X it reads Y[k+1] = 2 Y[k]
    - Y[k-1] + h^2 G[k] X[k].
    """
    scaled, eye = gradient * h**2, np.eye(3)
    inverse = np.linalg.inv(eye - scaled / 12)
    start, rate = np.eye(3, 6), np.eye(3, 6, 3)
    # The first two steps are found together, from the parabola through the three accelerations.
    matrix = np.block([[eye - scaled[1] / 4, scaled[2] / 24], [-4 * scaled[1] / 3, eye]])
    first = (eye + 7 * scaled[0] / 24) @ start + h * rate
    second = (eye + 2 * scaled[0] / 3) @ start + 2 * h * rate
    following = np.linalg.solve(matrix, np.concatenate([first, second]))[:3]
    y = np.empty((len(gradient), 3, 6))
    y[:2] = (eye - scaled[:2] / 12) @ np.array([start, following])
    _numerov_recurrence(y, scaled @ inverse)
    return inverse @ y


def _gravity_gradient(dynamics: Dynamics, track: Track) -> Array:
    """Return the gravity gradient da/dr along a track, with shape (nodes, 3, 3)."""
    field = dynamics.geopotential.field
    earth = replace(dynamics.geopotential, field=field.truncated(min(field.degree, _DEGREE)))
    displaced = replace(track, position=track.position + _DIFFERENCE_STEP * np.r_[np.eye(3), -np.eye(3)])
    accelerations = earth.acceleration(displaced) + dynamics.bodies.acceleration(displaced)
    return (accelerations[:, :3] - accelerations[:, 3:]) / (2 * _DIFFERENCE_STEP)


def _inverse_columns(transition: Array) -> Array:
    """Return [-B A]^T: the columns of the inverse state transition matrix that multiply an acceleration."""
    return np.concatenate([-transition[..., 3:], transition[..., :3]], axis=2).swapaxes(1, 2)


@dataclass(frozen=True, eq=False)
class _BurnIntegral:
    """The integral of Phi^-1 [0, da/dp] over a burn, up to each of its `epochs`: shape (epochs, 6, free parameters)."""

    columns: slice  # of the `Partials`
    epochs: Array
    values: Array

    def at(self, epochs: Array) -> Array:
        """The integral is zero up to and including the burn's start, and constant after its end."""
        return linear(epochs, self.epochs, self.values) * (epochs > self.epochs[0])[:, None, None]


def _burn_integral(
    term: AdjustableBurn, values: Values, trajectory: Trajectory, nodes: Array, transition: Array, columns: slice
) -> _BurnIntegral:
    """Integrate the effect of a burn's parameters.

    A finite burn is the mean of impulses at the epochs t = middle + s * duration, for s from -1/2 to 1/2. An impulse
    has the effect K(t) = Phi^-1 [0, delta-v]. So the partial by the delay is the mean of dK/dt, and that by the
    duration is the mean of s dK/dt.
    """
    burn, free = term.burn(values), [parameter.free for parameter in term.parameters]
    first, last = max(burn.start, trajectory.span[0]), min(burn.end, trajectory.span[1])
    if first > last:
        return _BurnIntegral(columns, nodes[:1], np.zeros((1, 6, sum(free))))
    count = max(_BURN_INTERVALS[0], math.ceil(_BURN_INTERVALS[1] * (last - first) / (nodes[1] - nodes[0])))
    epochs = first + np.unique(np.linspace(0, last - first, count + 1).round().astype(np.int64))
    interpolated = lagrange.interpolate(nodes, transition.reshape(-1, 18), epochs, 6, 1)
    inverse, inverse_rate = (_inverse_columns(rows.reshape(-1, 3, 6)) for rows in interpolated)
    position, velocity = np.hsplit(trajectory.at(epochs), 2)
    to_gcrf = orbital_axes(position, velocity).swapaxes(1, 2)
    delta_v = to_gcrf @ np.array(burn.delta_v)
    angular_velocity = np.cross(position, velocity) / dot(position, position)[:, None]  # of the axes
    by_delay = rotate(inverse_rate, delta_v) + rotate(inverse, np.cross(angular_velocity, delta_v))
    s = (epochs - burn.epoch) / max(burn.end - burn.start, 1)
    duration_sign = np.sign(values_of(term.parameters, values)[-1])
    effects = np.dstack([inverse @ to_gcrf, by_delay, duration_sign * s[:, None] * by_delay])[..., free]
    return _BurnIntegral(columns, epochs, effects if burn.start == burn.end else cumulative(s, effects))


@dataclass(frozen=True, eq=False)
class Partials:
    """The partials of the GCRF position.

    The first six columns are by the initial state, and the others by the free parameters of the dynamics, in their
    order.
    """

    start: int
    step: float
    table: Array  # (nodes, 3, columns)
    burns: tuple[_BurnIntegral, ...] = ()

    def at(self, epochs: Array) -> Array:
        """Interpolate the partials by the cubic through the four nearest nodes.

        Those by a burn's parameters have a kink or a step, so they are made from X and the burn's own integral.
        """
        place = (epochs - self.start) * 1e-9 / self.step
        first = np.clip(np.floor(place).astype(int) - 1, 0, len(self.table) - 4)
        weights = np.vander(place - first, 4, increasing=True) @ _CUBIC
        found = np.zeros((len(epochs), *self.table.shape[1:]))
        for k in range(4):
            found += weights[:, k, None, None] * self.table[first + k]
        for integral in self.burns:
            found[..., integral.columns] = found[..., :6] @ integral.at(epochs)
        return found


def _tracks(trajectory: Trajectory) -> list[Track]:
    """Return the trajectory from its initial epoch on, in pieces, thinned to the step that the partials need."""
    beyond_the_end = POINTS - ORIGIN - 1
    wanted = turn_at_perigee(trajectory.states[ORIGIN]) / _STEPS_PER_REVOLUTION / trajectory.step
    leaving_four_nodes = (len(trajectory.epochs) - ORIGIN - 1) // 3
    stride = int(np.clip(wanted, 1, min(beyond_the_end, leaving_four_nodes)))
    epochs, states = trajectory.epochs[ORIGIN::stride], trajectory.states[ORIGIN::stride]
    step = stride * trajectory.step
    return [Track.along(Sky(epochs[rows]), states[rows], step) for rows in chunks(len(epochs), _NODES_AT_ONCE)]


def position_partials(dynamics: Dynamics, trajectory: Trajectory, values: Values) -> Partials:
    """Solve the variational equations along a trajectory, for the initial state and every free parameter."""
    tracks = _tracks(trajectory)
    step = tracks[0].step
    gravity_gradient = np.concatenate([_gravity_gradient(dynamics, track) for track in tracks])
    transition = _state_transition(gravity_gradient, step)
    inverse = _inverse_columns(transition)
    nodes = np.concatenate([track.sky.epochs for track in tracks])
    table = np.empty((len(transition), 3, 6 + sum(parameter.free for parameter in dynamics.parameters)))
    table[..., :6] = transition
    column, burns = 6, []
    for term in dynamics.adjustables:
        columns = slice(column, column + sum(parameter.free for parameter in term.parameters))
        if columns.stop == column:
            continue
        if isinstance(term, AdjustableBurn):
            burns.append(_burn_integral(term, values, trajectory, nodes, transition, columns))
            constants = burns[-1].at(nodes)
        else:
            force_partials = np.concatenate([term.partials(track, values) for track in tracks])
            constants = cumulative(np.arange(len(force_partials)) * step, inverse @ force_partials)
        table[..., columns] = transition @ constants
        column = columns.stop
    return Partials(int(nodes[0]), step, table, tuple(burns))
