"""The linearised least-squares problem of an orbit fit: trajectory, residuals and design matrix.

The variational equations give the state transition matrix and the sensitivity matrix, which are the partials of the
position by the initial state and by the force parameters. Each kind of measurement gives its partials by the position.
Their product is the design matrix (Montenbruck and Gill 2000, chapter 7). It is built in pieces of rows, each with only
the columns that are not zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbsh.dynamics import propagator, variational
from orbsh.dynamics.propagator import Trajectory
from orbsh.dynamics.terms import Dynamics
from orbsh.dynamics.variational import Partials
from orbsh.estimation.adjustment import Piece, in_pieces
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.numerics.arrays import Array
from orbsh.tracking.models.geocentre import from_crust
from orbsh.tracking.models.measurements import Evaluation, Measurements, ParameterPartials
from orbsh.tracking.options import Edits

_PIECE_ROWS = 3000  # rows in a piece: so few that it involves only a small part of a day's ambiguities


def _places(linear: ParameterPartials, estimate: Estimate) -> Array:
    """For each row, the place of its parameter in the estimate; -1 where there is none."""
    return np.array([estimate.index.get(key, -1) for key in linear.keys], int)[linear.which]


@dataclass(frozen=True, eq=False)
class Problem:
    """The data and the dynamics of one arc.

    An estimate lists the six elements of the state, then the force parameters, then the measurement parameters.
    """

    sets: Sequence[Measurements]
    dynamics: Dynamics
    start: int
    end: int
    edits: Edits
    tidal_origin: bool = False  # whether the tidal motion of the geocentre is applied
    adaptive: tuple[Key, ...] = ()  # groups whose priors are re-estimated as variance components

    def integrate(self, estimate: Estimate, like: Trajectory | None = None) -> Trajectory:
        state, values = estimate.values[:6], estimate.by_key
        return propagator.integrate(self.dynamics, self.start, state, self.end, values, like, keep=True)

    def _epochs(self, measurements: Measurements) -> Array:
        """The measurements' epochs, limited to the problem's end. The caller must not use the later measurements."""
        return np.minimum(measurements.epochs, self.end)

    def _states(self, measurements: Measurements, trajectory: Trajectory) -> Array:
        epochs = self._epochs(measurements)
        distinct, back = np.unique(epochs, return_inverse=True)
        states = trajectory.at(distinct)
        if self.tidal_origin and measurements.crust_fixed:
            states = from_crust(distinct, states)
        return states[back.reshape(epochs.shape)]

    def evaluate(self, trajectory: Trajectory, estimate: Estimate) -> list[Evaluation]:
        """The observation equations of each data set, with the measurement parameters applied to the residuals."""
        values = np.append(estimate.values, 0.0)  # so that the place -1 holds zero
        evaluations = []
        for measurements in self.sets:
            found = measurements.evaluate(self._states(measurements, trajectory))
            residuals = found.residuals.copy()
            for linear in measurements.parameter_partials(found):
                residuals -= linear.partials * values[_places(linear, estimate)]
            evaluations.append(found._replace(residuals=residuals))
        return evaluations

    def partials(self, trajectory: Trajectory, estimate: Estimate) -> Partials:
        """The position's rows of the state transition and sensitivity matrices, along the trajectory."""
        return variational.position_partials(self.dynamics, trajectory, estimate.by_key)

    def orbit_columns(self, estimate: Estimate) -> Array:
        """The place in the estimate of each column of the `Partials`."""
        forces = estimate.free[(estimate.free >= 6) & (estimate.free < 6 + len(self.dynamics.parameters))]
        return np.concatenate([np.arange(6), forces])

    def pieces(
        self, measurements: Measurements, evaluation: Evaluation, partials: Partials, estimate: Estimate
    ) -> list[Piece]:
        """The design matrix of one data set."""
        is_free = np.array([*(parameter.free for parameter in estimate.parameters), False])
        own = [(_places(linear, estimate), linear.partials) for linear in measurements.parameter_partials(evaluation)]
        epochs, orbit_columns = self._epochs(measurements), self.orbit_columns(estimate)
        pieces = []
        for rows in in_pieces(measurements.epoch_or_pass, _PIECE_ROWS):
            matrix = np.zeros((len(rows), len(is_free)))
            matrix[:, orbit_columns] = _by_orbit(partials, epochs[rows], evaluation.partials[rows])
            for places, by_own in own:
                matrix[np.arange(len(rows)), places[rows]] += by_own[rows]
            columns = np.flatnonzero(is_free & matrix.any(axis=0))
            pieces.append(Piece(rows, columns, matrix[:, columns]))
        return pieces


def _by_orbit(partials: Partials, epochs: Array, by_position: Array) -> Array:
    """The partials by the state and the force parameters: the chain rule, summed over a measurement's epochs."""
    design = np.zeros((len(epochs), partials.table.shape[2]))
    for k in range(epochs.shape[1]):
        distinct, back = np.unique(epochs[:, k], return_inverse=True)
        moved = partials.at(distinct)
        for axis in range(3):
            design += by_position[:, k, axis, None] * moved[back, axis]
    return design
