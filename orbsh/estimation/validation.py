"""Leave-one-out cross-validation of a fit, pass by pass.

The normal equations of one pass are subtracted from those of the whole fit. The solution of the rest then predicts
that pass. The linearisation and the weights stay those of the whole fit, so no orbit is integrated again. Unlike the
residuals of the fit, these predictions get worse when there are too many parameters.

A pass usually has fewer rows than the fit has parameters. The solution without it then follows from a system of the
pass's own size, by the Sherman-Morrison-Woodbury formula.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from orbsh import progress
from orbsh.estimation.adjustment import Linearised, Piece, all_blocks
from orbsh.estimation.blocks import Block
from orbsh.estimation.equations import Equations, solve_symmetric
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.robust import Weighing
from orbsh.numerics.arrays import Array


class LeaveOneOut:
    """The whole fit's normal equations, from which the passes of any of its data sets can be taken."""

    def __init__(self, estimate: Estimate, sets: Sequence[Linearised], weighings: Sequence[Weighing]) -> None:
        self._whole = Equations.of(estimate, all_blocks(sets, weighings)).with_priors()
        self._solution = solve_symmetric(self._whole.matrix, self._whole.right)
        self._place = np.zeros(len(estimate.parameters), int)  # of each parameter among the free ones
        self._place[estimate.free] = np.arange(len(estimate.free))

    def _step_without(self, design: Array, residuals: Array) -> Array:
        """The solution without these rows of unit variance.

        For the whole fit's solution x and covariance Q, it is x - Q A' (I - A Q A')^-1 (l - A x).
        """
        rows, unknowns = design.shape
        if rows >= unknowns:
            matrix, right = self._whole.matrix - design.T @ design, self._whole.right - design.T @ residuals
            return solve_symmetric(matrix, right).step
        gain = self._solution.covariance @ design.T
        misfit = residuals - design @ self._solution.step
        return self._solution.step - gain @ solve_symmetric(np.eye(rows) - design @ gain, misfit).step

    def _unit_rows(self, block: Block) -> Array:
        """The block's reduced rows, with a column for every free parameter and a last one for the residuals."""
        reduced, unknowns = block.reduced(), len(self._whole.right)
        rows = np.zeros((len(reduced), unknowns + 1))
        rows[:, np.append(self._place[block.columns], unknowns)] = reduced
        return rows

    def residuals(self, data: Linearised, weighing: Weighing, passes: Array) -> Array:
        """Every row's residual in the fit that lacks its pass. Pass-wise parameters are not removed."""
        shares = _shares_by_pass(data, passes)
        weights = weighing.weights / data.sigma_inflation
        predicted = data.residuals.copy()
        for number in progress.steps(np.unique(passes[weighing.keep]).tolist(), "leaving passes out"):
            pieces = [Piece(piece.rows[own], piece.columns, piece.matrix[own]) for piece, own in shares[number]]
            blocks = [
                Block(columns, matrix, data.residuals[rows], weights[rows], data.observations.pre_eliminated.take(rows))
                for rows, columns, matrix in pieces
            ]
            unit_rows = np.concatenate([self._unit_rows(block) for block in blocks])
            step = self._step_without(unit_rows[:, :-1], unit_rows[:, -1])
            for rows, columns, matrix in pieces:
                predicted[rows] -= matrix @ step[self._place[columns]]
        return predicted


def _shares_by_pass(data: Linearised, passes: Array) -> dict[int, list[tuple[Piece, Array]]]:
    """For each pass, the pieces of the design matrix that hold it, and its rows within each."""
    shares = defaultdict(list)
    for piece in data.pieces:
        numbers = passes[piece.rows]
        for number in np.unique(numbers).tolist():
            shares[number].append((piece, np.flatnonzero(numbers == number)))
    return shares
