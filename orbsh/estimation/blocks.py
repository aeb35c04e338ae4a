"""Blocks of linearised observations, and the pre-elimination of their epoch-wise and pass-wise parameters.

A receiver's clock or a pass's frequency bias touches only a few rows. Such parameters y are solved within their own
rows, as y = (B' P B + P0)^-1 B' P l for partials B, weights P, a-priori weights P0 and each column l of the design
matrix and the residuals. What is left, l - B y, gives the same solution and covariance for all other parameters as the
full system would. This is the partitioned normal equations' Schur complement (Helmert blocking), formed row by row.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class PreEliminated:
    """Parameters whose scope is one pass or one epoch. They have no keys. Each epoch or pass has its own set.

    A DORIS pass has a frequency bias and a wet delay, and an epoch of GPS has a clock offset.
    """

    epoch_or_pass: Array  # of each row
    columns: Array  # (rows, j): the partial derivatives
    priors: tuple[float, ...]  # (j,) standard deviations about zero

    @classmethod
    def none(cls, rows: int) -> "PreEliminated":
        return cls(np.zeros(rows, int), np.zeros((rows, 0)), ())

    def take(self, rows: Array | slice) -> "PreEliminated":
        return PreEliminated(self.epoch_or_pass[rows], self.columns[rows], self.priors)


@dataclass(frozen=True, eq=False)
class Eliminator:
    """Least squares for the pre-eliminated parameters alone, of all epochs or passes at once."""

    pre_eliminated: PreEliminated
    weights: Array  # 1 / sigma of each row; zero leaves it out

    @cached_property
    def epoch_or_pass(self) -> Array:
        """The epoch or pass of each row, renumbered from 0 in the order of the original numbers."""
        return np.unique(self.pre_eliminated.epoch_or_pass, return_inverse=True)[1]

    def _sums(self, values: Array) -> Array:
        """(epochs or passes, j, k): the weighted products of the j partials with the k columns of `values`."""
        order = np.argsort(self.epoch_or_pass, kind="stable")
        starts = np.flatnonzero(np.diff(self.epoch_or_pass[order], prepend=-1))
        weighted = (self.pre_eliminated.columns * self.weights[:, None] ** 2)[order]
        ordered = values[order]
        return np.stack([np.add.reduceat(column[:, None] * ordered, starts) for column in weighted.T], 1)

    @cached_property
    def covariance(self) -> Array:
        """(epochs or passes, j, j)."""
        return np.linalg.inv(
            self._sums(self.pre_eliminated.columns) + np.diag(np.array(self.pre_eliminated.priors) ** -2.0)
        )

    def solve(self, values: Array) -> Array:
        """(epochs or passes, j, k): the parameters that best explain each of the k columns of `values`."""
        return self.covariance @ self._sums(values)

    def _explained(self, solved: Array) -> Array:
        total = np.zeros((len(self.epoch_or_pass), solved.shape[2]))
        for j, column in enumerate(self.pre_eliminated.columns.T):
            total += column[:, None] * solved[self.epoch_or_pass, j]
        return total

    def remainder(self, residuals: Array) -> Array:
        """What the pre-eliminated parameters leave of the residuals, rows of zero weight included."""
        if not self.pre_eliminated.priors:
            return residuals
        return residuals - self._explained(self.solve(residuals[:, None]))[:, 0]

    def reduce(self, values: Array) -> Array:
        """Rows of unit variance whose least squares is that of `values` with the pre-eliminated parameters solved too.

        They are the weighted remainders, and below them one row for each pre-eliminated parameter's prior.
        """
        used = self.weights > 0
        if not self.pre_eliminated.priors:
            return values[used] * self.weights[used, None]
        solved = self.solve(values)
        left = (values - self._explained(solved))[used] * self.weights[used, None]
        prior_residuals = -solved / np.array(self.pre_eliminated.priors)[:, None]
        return np.concatenate([left, prior_residuals.reshape(-1, values.shape[1])])


@dataclass(frozen=True, eq=False)
class Block:
    """Some observations, linearised. It holds only the columns that they touch, so a long arc is many small blocks.

    The rows of one epoch or pass must all lie in one block.
    """

    columns: Array  # places in the estimate's list of parameters; all must be free
    design: Array  # (rows, columns)
    residuals: Array  # observed minus computed
    weights: Array  # 1 / sigma; zero leaves a row out
    pre_eliminated: PreEliminated | None = None

    @property
    def eliminator(self) -> Eliminator:
        return Eliminator(self.pre_eliminated or PreEliminated.none(len(self.residuals)), self.weights)

    def reduced(self) -> Array:
        """Rows of [design, residual] of unit variance, free of the pre-eliminated parameters."""
        return self.eliminator.reduce(np.column_stack([self.design, self.residuals]))

    def take(self, rows: Array) -> "Block":
        pre_eliminated = self.pre_eliminated.take(rows) if self.pre_eliminated else None
        return Block(self.columns, self.design[rows], self.residuals[rows], self.weights[rows], pre_eliminated)
