"""Cholesky's method for large normal equations, by LAPACK, with one working copy of the matrix.

It gives the solution, the condition number (by power iteration on the matrix and on its inverse), and the diagonal of
the inverse. The whole inverse is never formed.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array

_WORST_CONDITION = 1e13  # past this, fewer than three digits of the solution are left
_MOST_ROUNDS = 40
_SETTLED = 1e-3


def _largest_eigenvalue(apply: Callable[[Array], Array], size: int) -> float:
    """Estimate the largest eigenvalue by power iteration, to about a per cent."""
    vector = np.random.default_rng(0).standard_normal(size)
    length = 0.0
    for _ in range(_MOST_ROUNDS):
        vector = apply(vector)
        before, length = length, float(np.linalg.norm(vector))
        vector /= length
        if abs(length - before) < _SETTLED * length:
            break
    return length


class Cholesky:
    """The factor of a symmetric matrix, with `added` on its diagonal and a small `block` at some of its places.

    `remedy` is the advice that the error gives if the sum is singular.
    """

    def __init__(self, matrix: Array, added: Array, remedy: str, block: tuple[Array, Array] | None = None) -> None:
        size = len(matrix)
        summed = np.array(matrix.T, order="F")
        summed[np.diag_indices(size)] += added
        if block:
            places, values = block
            summed[np.ix_(places, places)] += values
        largest = _largest_eigenvalue(lambda vector: blas.dsymv(1.0, summed, vector, lower=True), size)
        self._lower, failed = lapack.dpotrf(summed, lower=True, overwrite_a=True)
        if failed:
            raise OrbshError(f"the {size} normal equations are singular", remedy)
        self.condition = largest * _largest_eigenvalue(self.solve, size)
        if not self.condition < _WORST_CONDITION:
            raise OrbshError(
                f"the normal equations are singular in effect: their condition number is {self.condition:.1e}", remedy
            )

    def solve(self, right: Array) -> Array:
        if right.ndim == 2:
            return lapack.dpotrs(self._lower, right, lower=True)[0]
        halfway = blas.dtrsv(self._lower, right, lower=True)
        return blas.dtrsv(self._lower, halfway, lower=True, trans=True)

    def inverse_block(self, places: Array) -> Array:
        """The rows and columns of the inverse at a few places."""
        columns = np.zeros((len(self._lower), len(places)))
        columns[places, np.arange(len(places))] = 1
        return self.solve(columns)[places] if len(places) else columns[places]

    def into_variances(self) -> Array:
        """The diagonal of the inverse. It overwrites the factor, so nothing can be solved afterwards."""
        inverse = lapack.dtrtri(self._lower, lower=True, overwrite_c=True)[0]
        del self._lower
        return np.einsum("ij,ij->j", inverse, inverse)
