"""Least squares by normal equations, for systems whose design matrix would not fit in memory."""

import numpy as np

from orbsh.errors import OrbshError
from orbsh.estimation.least_squares import Solution
from orbsh.reference.arrays import Array

WORST_CONDITION = 1e13


def _largest_eigenvalue(matrix: Array) -> float:
    """By power iteration, to about a per cent."""
    vector = np.random.default_rng(0).standard_normal(len(matrix))
    size = 0.0
    for _ in range(40):
        vector = matrix @ vector
        before, size = size, float(np.linalg.norm(vector))
        vector /= size
        if abs(size - before) < 1e-3 * size:
            break
    return size


def solve_normals(matrix: Array, right: Array, remedy: str) -> tuple[Solution, float]:
    """The solution by Cholesky's method, and the matrix's condition number."""
    from scipy.linalg import lapack

    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed:
        raise OrbshError(f"the {len(right)} normal equations are singular", remedy)
    step = lapack.dpotrs(factor, right, lower=True)[0]
    inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    inverse += np.tril(inverse, -1).T
    condition = _largest_eigenvalue(matrix) * _largest_eigenvalue(inverse)
    if not condition < WORST_CONDITION:
        raise OrbshError(
            f"the normal equations are singular in effect: their condition number is {condition:.1e}", remedy
        )
    return Solution(step, inverse, np.ones(len(step), bool)), condition
