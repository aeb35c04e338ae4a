"""Partial derivatives of position along a trajectory."""

from dataclasses import replace

import numpy as np

from orbsh.compiled import kernel
from orbsh.dynamics.cowell import ORIGIN
from orbsh.dynamics.propagator import Trajectory
from orbsh.dynamics.terms import Dynamics
from orbsh.forces.base import Track
from orbsh.reference.arrays import Array, cumulative

_DEGREE = 20  # of the field in the gravity gradient; the rest changes a partial by under 1e-5
_NUDGE = 20.0  # m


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
    start = np.eye(3, 6)
    following = np.linalg.solve(eye - scaled[1] / 6, (eye + scaled[0] / 3) @ start + h * np.eye(3, 6, 3))
    y = np.empty((len(gradient), 3, 6))
    y[:2] = (eye - scaled[:2] / 12) @ np.array([start, following])
    _recur(y, scaled @ inverse)
    return inverse @ y


def position_partials(dynamics: Dynamics, trajectory: Trajectory) -> Array:
    """(nodes, 3, columns): by the initial state, then by each of `dynamics.parameters` that is free.

    A parameter's column comes from variation of constants, with the symplectic inverse of the transition matrix.
    """
    field = dynamics.geopotential.field
    gravity = (replace(dynamics.geopotential, field=field.truncated(min(field.degree, _DEGREE))), dynamics.bodies)
    terms = [term for term in dynamics.terms if any(parameter.free for parameter in term.parameters)]
    gradients, forces, first = [], [], 0
    for sky in trajectory.skies:
        track = Track.along(sky, trajectory.states[first : (first := first + len(sky.epochs))], abs(trajectory.step))
        nudged = replace(track, position=track.position + _NUDGE * np.r_[np.eye(3), -np.eye(3)])
        pulls = sum(force.acceleration(nudged) for force in gravity)
        assert isinstance(pulls, np.ndarray)
        gradients.append((pulls[:, :3] - pulls[:, 3:]) / (2 * _NUDGE))
        forces.append([term.force.acceleration(track)[:, 0] for term in terms])
    gradient = np.concatenate(gradients)
    before, after = _transition(gradient[ORIGIN::-1], -trajectory.step), _transition(gradient[ORIGIN:], trajectory.step)
    transition = np.r_[before[:0:-1], after]
    columns, seconds = [transition], np.arange(len(transition)) * trajectory.step
    for term, blocks in zip(terms, zip(*forces)):
        projected = np.einsum("nij,ni->nj", transition, np.concatenate(blocks))
        rates = np.c_[-projected[:, 3:], projected[:, :3]]
        profiles = term.profiles(trajectory.epochs, abs(trajectory.step))[:, [p.free for p in term.parameters]]
        constants = cumulative(seconds, rates[:, :, None] * profiles[:, None])
        columns.append(transition @ (constants - constants[ORIGIN]))
    return np.concatenate(columns, axis=2)
