"""One step of a robust fit, by iteratively reweighted least squares on a fixed linearisation.

The step solves the normal equations, predicts the residuals that this solution would leave, derives new weights from
them, and repeats until the weights settle. Nothing is integrated again meanwhile. A fit that is still far off uses the
weights of Huber (1964), in `soft_step`. A fit that is near its solution rejects outliers, in `edited_step`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from orbsh.estimation import robust
from orbsh.estimation.blocks import Block
from orbsh.estimation.equations import adjusted
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.robust import Observations, Weighing
from orbsh.numerics.arrays import Array

_HUBER_ROUNDS = 8  # Huber's scale falls tenfold in each, from that of the start to that of the noise
_EDITING_ROUNDS = 6  # the rejected set may swing for ever between two states
_MOST_REDUNDANCY_LOSS = 0.9  # of the degrees of freedom; beyond it the residuals say nothing of the noise


class Piece(NamedTuple):
    """Some rows of a design matrix, with the columns that they touch."""

    rows: Array
    columns: Array  # places in the estimate's list of parameters
    matrix: Array


@dataclass(frozen=True, eq=False)
class Linearised:
    """A data set, linearised at the current estimate. The rows of one epoch or pass lie in one piece."""

    observations: Observations
    residuals: Array
    pieces: Sequence[Piece]
    sigma_inflation: Array | float = 1.0  # the root of the variance inflation of residuals correlated in time

    def after(self, step: Array) -> Array:
        """The residuals that a change of the parameters would leave."""
        left = self.residuals.copy()
        for piece in self.pieces:
            left[piece.rows] -= piece.matrix @ step[piece.columns]
        return left

    def blocks(self, weights: Array) -> Iterator[Block]:
        pre_eliminated, weights = self.observations.pre_eliminated, weights / self.sigma_inflation
        for rows, columns, matrix in self.pieces:
            yield Block(columns, matrix, self.residuals[rows], weights[rows], pre_eliminated.take(rows))


def all_blocks(sets: Sequence[Linearised], weighings: Sequence[Weighing]) -> Iterator[Block]:
    for data, weighing in zip(sets, weighings):
        yield from data.blocks(weighing.weights)


def lost_redundancy(estimate: Estimate, weighings: Sequence[Weighing]) -> float:
    """1 - r / n, for n observations of redundancy r. A parameter that its prior holds costs no redundancy."""
    rows = sum(int(weighing.keep.sum()) for weighing in weighings)
    return min(float(estimate.from_data.sum()) / max(rows, 1), _MOST_REDUNDANCY_LOSS)


class Adjustment(NamedTuple):
    estimate: Estimate
    weighings: list[Weighing]  # of the residuals that the step is expected to leave


def soft_step(estimate: Estimate, sets: Sequence[Linearised]) -> Adjustment:
    """The step under Huber's weights, which suit a fit that is still far off."""
    weighings = [robust.huber_weights(data.observations, data.residuals) for data in sets]
    for _ in range(_HUBER_ROUNDS):
        better, before = adjusted(estimate, all_blocks(sets, weighings)), weighings
        step = better.values - estimate.values
        weighings = [robust.huber_weights(data.observations, data.after(step)) for data in sets]
        if all(new.resembles(old) for new, old in zip(weighings, before)):
            break
    return Adjustment(better, weighings)


def reweighed(estimate: Estimate, sets: Sequence[Linearised], last: Adjustment) -> list[Weighing]:
    """New weights, from the residuals that the last solution would leave."""
    step, redundancy_loss = last.estimate.values - estimate.values, lost_redundancy(last.estimate, last.weighings)
    return [robust.weigh(data.observations, data.after(step), redundancy_loss) for data in sets]


def edited_step(estimate: Estimate, sets: Sequence[Linearised], weighings: Sequence[Weighing]) -> Adjustment:
    """The step without the outliers. The editing begins from these weights."""
    for _ in range(_EDITING_ROUNDS):
        found = Adjustment(adjusted(estimate, all_blocks(sets, weighings)), list(weighings))
        weighings = reweighed(estimate, sets, found)
        if all(new.resembles(old) for new, old in zip(weighings, found.weighings)):
            break
    return found._replace(weighings=list(weighings))


def with_covariance(estimate: Estimate, blocks: Iterator[Block]) -> Estimate:
    """The same values, with the covariance that these blocks give them."""
    return replace(adjusted(estimate, blocks), values=estimate.values)


def in_pieces(epoch_or_pass: Array, size: int) -> list[Array]:
    """Sets of about `size` rows, none of which divides an epoch or pass."""
    order = np.argsort(epoch_or_pass, kind="stable")
    starts = np.flatnonzero(np.diff(epoch_or_pass[order], prepend=-1))
    cuts = starts[np.unique(starts // size, return_index=True)[1]]
    return np.split(order, cuts[1:])
