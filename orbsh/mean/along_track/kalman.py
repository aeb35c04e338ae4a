"""The Kalman filter and the fixed-interval smoother of de Jong (1989), for a linear model with two observations a row.

The model is x_k = T_k x_(k-1) + c_k + w_k and y_k = Z x_k + e_k. The noise w has the covariance Q, and e has the
variances R. The observations are taken one at a time, so no matrix is inverted (Durbin and Koopman 2012, "Time series
analysis by state space methods", sections 4.4, 4.5 and 6.4). For an observation y with the row z of Z:

    forwards                                backwards, from r = 0 and N = 0
    v = y - z'x                             E = v / F - K'r
    F = z'P z + R                           D = 1 / F + K'N K
    K = P z / F                             r <- r + z E
    x <- x + K v,  P <- P - F K K'          N <- N + D z z' - z (N K)' - (N K) z'
    x <- T x + c,  P <- T P T' + Q          r <- T'r,  N <- T'N T                       (between rows)

r is the gradient of the log-likelihood by a jump of the state just before a row, and N is its covariance. E and D are
the same for a shift of one observation. Every test and estimate in this package is made from these four.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbsh.compiled import kernel
from orbsh.numerics.arrays import Array, rotate


class StateSpace(NamedTuple):
    """A linear model. The first three arrays lead into each row, and those of row 0 are not used."""

    transition: Array  # T (rows, states, states)
    forcing: Array  # c (rows, states)
    process_noise: Array  # Q (rows, states, states)
    design: Array  # Z (2, states)
    observations: Array  # y (rows, 2)
    variances: Array  # R (rows, 2); infinite where nothing is observed
    first_state: Array
    first_covariance: Array


@dataclass(frozen=True, eq=False)
class Smoothed:
    """The output of the two sweeps, for each row."""

    predicted: Array  # x, from the earlier rows alone
    predicted_covariance: Array  # P
    score: Array  # r
    information: Array  # N
    errors: Array  # E (rows, 2), the "smoothing errors"
    error_covariance: Array  # (rows, 2, 2), with D on its diagonal

    @property
    def states(self) -> Array:
        """The estimates from all the rows: x + P r."""
        return self.predicted + rotate(self.predicted_covariance, self.score)

    @property
    def covariance(self) -> Array:
        """The covariance of `states`: P - P N P."""
        return self.predicted_covariance - self.predicted_covariance @ self.information @ self.predicted_covariance

    @property
    def error_variances(self) -> Array:
        return np.diagonal(self.error_covariance, axis1=1, axis2=2)

    def left_out(self, rows: Array) -> Array:
        """Return the residuals (rows, 2) that each of these rows has if both its observations are left out."""
        return np.linalg.solve(self.error_covariance[rows], self.errors[rows, :, None])[..., 0]


@kernel
def _transform(matrix: Array, vector: Array, covariance: Array, work: Array) -> None:
    """Replace a vector x by M x, and its covariance P by M P M'. Most of M is zero."""
    size = len(vector)
    for i in range(size):
        for j in range(size + 1):
            work[i, j] = 0.0
        for k in range(size):
            if matrix[i, k] != 0.0:
                work[i, size] += matrix[i, k] * vector[k]
                for j in range(size):
                    work[i, j] += matrix[i, k] * covariance[k, j]
    for i in range(size):
        vector[i] = work[i, size]
        for j in range(i + 1):
            total = 0.0
            for k in range(size):
                total += work[i, k] * matrix[j, k]
            covariance[i, j] = covariance[j, i] = total


@kernel
def _inner(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _forwards(
    model: StateSpace, x: Array, p: Array, work: Array, xs: Array, ps: Array, gains: Array, v: Array, weights: Array
) -> None:
    """Filter from the state x with the covariance p. Store each row's prediction, and K, v and the weight 1 / F."""
    size = len(x)
    for row in range(len(xs)):
        if row:
            _transform(model.transition[row], x, p, work)
        for i in range(size):
            x[i] += model.forcing[row, i] if row else 0.0
            xs[row, i] = x[i]
            for j in range(size):
                p[i, j] += model.process_noise[row, i, j] if row else 0.0
                ps[row, i, j] = p[i, j]
        for m in range(2):
            z, pz = model.design[m], work[0]
            for i in range(size):
                pz[i] = _inner(p[i], z)
            weights[row, m] = 1 / (_inner(z, pz) + model.variances[row, m])
            v[row, m] = model.observations[row, m] - _inner(z, x)
            for i in range(size):
                gains[row, m, i] = pz[i] * weights[row, m]
                x[i] += gains[row, m, i] * v[row, m]
                for j in range(size):
                    p[i, j] -= pz[i] * pz[j] * weights[row, m]


@kernel
def _backwards(
    transposed: Array,
    design: Array,
    gains: Array,
    v: Array,
    weights: Array,
    r: Array,
    n: Array,
    work: Array,
    rs: Array,
    ns: Array,
    e: Array,
    d: Array,
) -> None:
    """Smooth from r = 0 and n = 0, given the `transposed` transitions. Store each row's r, N, E and D."""
    size = len(r)
    for row in range(len(rs) - 1, -1, -1):
        for m in range(1, -1, -1):
            z, gain, nk = design[m], gains[row, m], work[m]
            for i in range(size):
                nk[i] = _inner(n[i], gain)
            e[row, m] = v[row, m] * weights[row, m] - _inner(gain, r)
            d[row, m, m] = weights[row, m] + _inner(gain, nk)
            for i in range(size):
                r[i] += z[i] * e[row, m]
                for j in range(size):
                    n[i, j] += d[row, m, m] * z[i] * z[j] - z[i] * nk[j] - nk[i] * z[j]
        # The first E depends on the second through r, so their covariance is K_0'(N K_1 - z_1 D_1).
        first_gain = gains[row, 0]
        d[row, 0, 1] = d[row, 1, 0] = _inner(first_gain, work[1]) - _inner(first_gain, design[1]) * d[row, 1, 1]
        for i in range(size):
            rs[row, i] = r[i]
            for j in range(size):
                ns[row, i, j] = n[i, j]
        _transform(transposed[row], r, n, work)


def smooth(model: StateSpace) -> Smoothed:
    """Run the filter forwards and the smoother backwards. The time is proportional to the number of rows."""
    model = StateSpace(*(np.require(part, float, ["C", "W"]) for part in model))
    rows, size = model.forcing.shape
    predicted, score = np.empty((2, rows, size))
    covariance, information = np.empty((2, rows, size, size))
    innovations, weights, errors = np.empty((3, rows, 2))
    gains, error_covariance, work = np.empty((rows, 2, size)), np.empty((rows, 2, 2)), np.empty((size, size + 1))
    updates = (gains, innovations, weights)
    _forwards(model, model.first_state.copy(), model.first_covariance.copy(), work, predicted, covariance, *updates)
    transposed = np.ascontiguousarray(model.transition.swapaxes(1, 2))
    r, n = np.zeros(size), np.zeros((size, size))
    _backwards(transposed, model.design, *updates, r, n, work, score, information, errors, error_covariance)
    return Smoothed(predicted, covariance, score, information, errors, error_covariance)
