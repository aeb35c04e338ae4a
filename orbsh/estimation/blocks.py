"""Blocks of observations, as the estimator takes them from any kind of measurement."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Narrow:
    """Parameters whose scope is one pass or one epoch. They are never listed: each owner has one for every column.

    A DORIS pass owns a frequency and a wet delay; an epoch of GPS owns a clock.
    """

    owners: Array  # of each row
    columns: Array  # (rows, j): the partial derivatives
    priors: tuple[float, ...]  # (j,) standard deviations about zero

    @classmethod
    def none(cls, rows: int) -> "Narrow":
        return cls(np.zeros(rows, int), np.zeros((rows, 0)), ())

    def take(self, rows: Array | slice) -> "Narrow":
        return Narrow(self.owners[rows], self.columns[rows], self.priors)


@dataclass(frozen=True, eq=False)
class Eliminator:
    """Least squares for each owner's narrow parameters alone, all owners at once."""

    narrow: Narrow
    weights: Array  # 1 / sigma of each row; zero leaves it out

    @cached_property
    def owners(self) -> Array:
        """Of each row, numbered from 0 in the order of the original numbers."""
        return np.unique(self.narrow.owners, return_inverse=True)[1]

    def _sums(self, values: Array) -> Array:
        """(owners, j, k): the weighted products of the j narrow columns with the k columns of `values`."""
        order = np.argsort(self.owners, kind="stable")
        starts = np.flatnonzero(np.diff(self.owners[order], prepend=-1))
        weighted = (self.narrow.columns * self.weights[:, None] ** 2)[order]
        ordered = values[order]
        return np.stack([np.add.reduceat(column[:, None] * ordered, starts) for column in weighted.T], 1)

    @cached_property
    def covariance(self) -> Array:
        """(owners, j, j)."""
        return np.linalg.inv(self._sums(self.narrow.columns) + np.diag(np.array(self.narrow.priors) ** -2.0))

    def solve(self, values: Array) -> Array:
        """(owners, j, k): the narrow parameters that best explain each of the k columns of `values`."""
        return self.covariance @ self._sums(values)

    def _explained(self, solved: Array) -> Array:
        total = np.zeros((len(self.owners), solved.shape[2]))
        for j, column in enumerate(self.narrow.columns.T):
            total += column[:, None] * solved[self.owners, j]
        return total

    def remainder(self, residuals: Array) -> Array:
        """What the narrow parameters leave of the residuals, rows of zero weight included."""
        if not self.narrow.priors:
            return residuals
        return residuals - self._explained(self.solve(residuals[:, None]))[:, 0]

    def reduce(self, values: Array) -> Array:
        """Rows of unit variance whose least squares is that of `values` with the narrow parameters solved too.

        They are the weighted remainders, and below them one row for each narrow parameter's prior.
        """
        used = self.weights > 0
        if not self.narrow.priors:
            return values[used] * self.weights[used, None]
        solved = self.solve(values)
        left = (values - self._explained(solved))[used] * self.weights[used, None]
        pulls = -solved / np.array(self.narrow.priors)[:, None]
        return np.concatenate([left, pulls.reshape(-1, values.shape[1])])


@dataclass(frozen=True, eq=False)
class Block:
    """Some observations, linearised. It holds only the columns that they touch, so a long arc is many small blocks.

    The rows of one narrow owner must all lie in one block.
    """

    columns: Array  # places in the estimate's list of parameters; all must be free
    design: Array  # (rows, columns)
    residuals: Array  # observed minus computed
    weights: Array  # 1 / sigma; zero leaves a row out
    narrow: Narrow | None = None

    @property
    def eliminator(self) -> Eliminator:
        return Eliminator(self.narrow or Narrow.none(len(self.residuals)), self.weights)

    def reduced(self) -> Array:
        """Rows of [design, residual] of unit variance, free of the narrow parameters."""
        return self.eliminator.reduce(np.column_stack([self.design, self.residuals]))

    def take(self, rows: Array) -> "Block":
        narrow = self.narrow.take(rows) if self.narrow else None
        return Block(self.columns, self.design[rows], self.residuals[rows], self.weights[rows], narrow)
