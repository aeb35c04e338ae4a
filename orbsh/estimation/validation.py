"""Leave-one-out cross-validation of a fit, pass by pass.

The normal equations of one pass are subtracted from those of the whole fit. The solution of the rest then predicts
that pass. The linearisation and the weights stay those of the whole fit, so no orbit is integrated again. Unlike the
residuals of the fit, these predictions get worse when there are too many parameters.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orbsh import progress
from orbsh.estimation.adjustment import Linearised, all_blocks
from orbsh.estimation.equations import Equations, solve_symmetric
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.robust import Weighing
from orbsh.numerics.arrays import Array


def _only(data: Linearised, wanted: Array) -> Linearised:
    pieces = []
    for piece in data.pieces:
        own = wanted[piece.rows]
        if own.any():
            pieces.append(piece._replace(rows=piece.rows[own], matrix=piece.matrix[own]))
    return replace(data, pieces=pieces)


def left_out_residuals(
    estimate: Estimate, sets: Sequence[Linearised], weighings: Sequence[Weighing], passes: Sequence[Array]
) -> list[Array]:
    """For each data set, every row's residual in the fit that lacks its pass. Pass-wise parameters are not removed."""
    whole = Equations.of(estimate, all_blocks(sets, weighings)).with_priors()
    found = []
    for data, weighing, numbers in zip(sets, weighings, passes):
        predicted = data.residuals.copy()
        for number in progress.steps(np.unique(numbers[weighing.keep]).tolist(), "leaving passes out"):
            rows = numbers == number
            one = _only(data, rows)
            own = Equations.of(estimate, one.blocks(weighing.weights))
            step = np.zeros(len(estimate.values))
            step[estimate.free] = solve_symmetric(whole.matrix - own.matrix, whole.right - own.right).step
            predicted[rows] = one.after(step)[rows]
        found.append(predicted)
    return found
