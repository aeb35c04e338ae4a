"""Partial derivatives of position along a trajectory."""

from dataclasses import dataclass, replace

import numpy as np

from orbsh.compiled import kernel
from orbsh.dynamics.cowell import ORIGIN, POINTS
from orbsh.dynamics.propagator import Trajectory, turn_at_perigee
from orbsh.dynamics.terms import Dynamics, Values
from orbsh.forces.base import Sky, Track
from orbsh.numerics.arrays import Array, chunks, cumulative

_DEGREE = 20  # of the field in the gravity gradient; the rest changes a partial by under 1e-5
_NUDGE = 20.0  # m
_STEPS_A_TURN = 90  # partial derivatives are smoother than the orbit, and this keeps them to 1e-5
_NODES_AT_ONCE = 2000
_CUBIC = np.linalg.inv(np.vander(np.arange(4.0), increasing=True))  # from powers of the offset to four nodes' weights


@kernel
def _recur(y: Array, coupling: Array) -> None:
    for k in range(1, len(y) - 1):
        for i in range(3):
            for j in range(6):
                bend = coupling[k, i, 0] * y[k, 0, j] + coupling[k, i, 1] * y[k, 1, j] + coupling[k, i, 2] * y[k, 2, j]
                y[k + 1, i, j] = 2 * y[k, i, j] - y[k - 1, i, j] + bend


def _transition(gradient: Array, h: float) -> Array:
    """(nodes, 3, 6): X'' = G X by Numerov's method, from X = [I 0] and X' = [0 I]."""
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
    _recur(y, scaled @ inverse)
    return inverse @ y


def _gradient(dynamics: Dynamics, track: Track) -> Array:
    field = dynamics.geopotential.field
    earth = replace(dynamics.geopotential, field=field.truncated(min(field.degree, _DEGREE)))
    nudged = replace(track, position=track.position + _NUDGE * np.r_[np.eye(3), -np.eye(3)])
    pulls = earth.acceleration(nudged) + dynamics.bodies.acceleration(nudged)
    return (pulls[:, :3] - pulls[:, 3:]) / (2 * _NUDGE)


@dataclass(frozen=True, eq=False)
class Partials:
    """Of GCRF position: by the six of the initial state, then by each of the dynamics' free parameters."""

    start: int
    step: float
    table: Array  # (nodes, 3, columns)

    def at(self, epochs: Array) -> Array:
        """By the cubic through the four nearest nodes."""
        place = (epochs - self.start) * 1e-9 / self.step
        first = np.clip(np.floor(place).astype(int) - 1, 0, len(self.table) - 4)
        weights = np.vander(place - first, 4, increasing=True) @ _CUBIC
        found = np.zeros((len(epochs), *self.table.shape[1:]))
        for k in range(4):
            found += weights[:, k, None, None] * self.table[first + k]
        return found


def _tracks(trajectory: Trajectory) -> list[Track]:
    """The trajectory from its start, at the longest step that suits."""
    beyond_the_end = POINTS - ORIGIN - 1
    wanted = turn_at_perigee(trajectory.states[ORIGIN]) / _STEPS_A_TURN / trajectory.step
    stride = int(np.clip(wanted, 1, min(beyond_the_end, (len(trajectory.epochs) - ORIGIN - 1) // 3)))
    epochs, states = trajectory.epochs[ORIGIN::stride], trajectory.states[ORIGIN::stride]
    step = stride * trajectory.step
    return [Track.along(Sky(epochs[rows]), states[rows], step) for rows in chunks(len(epochs), _NODES_AT_ONCE)]


def position_partials(dynamics: Dynamics, trajectory: Trajectory, values: Values) -> Partials:
    """A parameter's column comes from variation of constants, with the symplectic inverse of the transition matrix."""
    tracks = _tracks(trajectory)
    step = tracks[0].step
    transition = _transition(np.concatenate([_gradient(dynamics, track) for track in tracks]), step)
    inverse = np.concatenate([-transition[..., 3:], transition[..., :3]], axis=2).swapaxes(1, 2)
    table = np.empty((len(transition), 3, 6 + sum(parameter.free for parameter in dynamics.parameters)))
    table[..., :6] = transition
    column = 6
    for part in dynamics.parts:
        count = sum(parameter.free for parameter in part.parameters)
        if count:
            pushes = np.concatenate([part.partials(track, values) for track in tracks])
            constants = cumulative(np.arange(len(pushes)) * step, inverse @ pushes)
            table[..., column : column + count] = transition @ constants
            column += count
    return Partials(int(tracks[0].sky.epochs[0]), step, table)
