"""The covariance of accelerations that are differentiated from noisy positions, and their decorrelation (whitening).

The covariance of the positions is propagated through the differentiation formula and the gravity gradient. The
observations are then multiplied by the inverse of its Cholesky factor, which is generalised least squares.

Neighbouring accelerations share positions, so their errors nearly cancel at long wavelengths. A weight for each epoch
alone would undo that cancellation, which is why the whole covariance of a block is factored.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.compiled import kernel
from orbsh.errors import warn
from orbsh.gravity.truncation import mask_weights
from orbsh.numerics.arrays import Array, norm, unit
from orbsh.records.base import label
from orbsh.records.orbit import Orbit
from orbsh.reference.constants import GM
from orbsh.signal.noise import GaussMarkov

_MODEL_NOISE = 1e-8  # m/s2 of white error that keeps whitening from trusting the lowest frequencies without bound
_CONDITIONING = 1e-12  # of the variance, added so that the covariance can be factored
_UNKNOWN = 0.9  # the quantile of the known variances that an epoch without one is given


@dataclass(frozen=True, eq=False)
class Stationary:
    """One Gauss-Markov noise on every coordinate."""

    by_lag: Array  # the covariance of one component of the accelerations

    @classmethod
    def of(cls, noise: GaussMarkov, orbit: Orbit, points: int, longest: int) -> "Stationary":
        """The autocovariance to `longest` lags, from the differentiated noise and from the gravity gradient."""
        weights = mask_weights(points, 2) / orbit.step**2
        correlations = noise.correlations(np.arange(1 - points, longest + points) * orbit.step)
        by_lag = noise.sigma**2 * np.convolve(correlations, np.correlate(weights, weights, "full"), "valid")
        gradient = (2 * np.pi / orbit.period) ** 2  # of gravity: twice this radially, and once in each other direction
        by_lag += 2 * (noise.sigma * gradient) ** 2 * noise.correlations(np.arange(len(by_lag)) * orbit.step)
        by_lag[0] += _MODEL_NOISE**2 + _CONDITIONING * by_lag[0]
        return cls(by_lag)

    def whitened(self, rows: Array, columns: Array) -> Array:
        from scipy.linalg import blas

        factor = np.linalg.cholesky(self.by_lag[np.abs(rows[:, None] - rows)])
        flat = np.array(columns.reshape(len(columns), -1))
        return blas.dtrsm(1.0, factor.T, flat.T, side=1, overwrite_b=True).T.reshape(columns.shape)


@kernel
def _forward(band: Array, rows: Array) -> None:
    """Solve L x = rows in place, where band[k, j] is L[j + k, j]."""
    for i in range(len(rows)):
        row = rows[i]
        for j in range(max(i - len(band) + 1, 0), i):
            factor, earlier = band[i - j, j], rows[j]
            for column in range(len(row)):
                row[column] -= factor * earlier[column]
        row *= 1 / band[0, i]


@dataclass(frozen=True, eq=False)
class ByEpoch:
    """A covariance for each position of a stretch, with no correlation in time."""

    first: int  # the orbit's row at which the arrays begin
    position: Array  # GCRF
    covariance: Array
    weights: Array  # of the mask, per second squared

    @classmethod
    def around(cls, rows: Array, orbit: Orbit, covariance: Array, points: int) -> "ByEpoch":
        window = slice(rows[0] - points // 2, rows[-1] + points // 2 + 1)
        weights = mask_weights(points, 2) / orbit.step**2
        return cls(window.start, orbit.position[window], covariance[window], weights)

    def _band(self, rows: Array) -> Array:
        """The lower band of the accelerations' covariance. An error e of the positions leaves e'' - (grad g) e."""
        points = len(self.weights)
        centres = rows - self.first
        position = self.position[centres]
        outer = np.einsum("ni,nj->nij", unit(position), unit(position))
        effect = np.tile(self.weights[:, None, None] * np.eye(3), (len(rows), 1, 1, 1))  # (epoch, place in mask, 3, 3)
        effect[:, points // 2] -= (GM / norm(position) ** 3)[:, None, None] * (3 * outer - np.eye(3))
        spread = effect @ self.covariance[centres[:, None] + np.arange(points) - points // 2]
        band = np.zeros((3 * points, 3 * len(rows)))
        for apart in range(min(points, len(rows))):
            earlier = np.arange(len(rows) - apart)
            # A place in the later mask is this place in the earlier one, if they share it.
            shared = np.arange(points) + (rows[earlier + apart] - rows[earlier])[:, None]
            both = spread[earlier[:, None], np.minimum(shared, points - 1)] * (shared < points)[..., None, None]
            cross = np.einsum("npik,npjk->nij", effect[earlier + apart], both)
            for i, j in np.ndindex(3, 3):
                if 3 * apart + i >= j:
                    band[3 * apart + i - j, 3 * earlier + j] = cross[:, i, j]
        band[0] += _MODEL_NOISE**2 + _CONDITIONING * band[0]
        return band

    def whitened(self, rows: Array, columns: Array) -> Array:
        from scipy.linalg import cholesky_banded

        flat = np.array(columns.reshape(3 * len(rows), -1), order="C")
        _forward(np.ascontiguousarray(cholesky_banded(self._band(rows), lower=True)), flat)
        return flat.reshape(columns.shape)


def position_covariance(orbit: Orbit) -> Array | None:
    """The orbit's position covariances, if it has any. An epoch that lacks one is given a large one."""
    if orbit.covariance is None or not orbit.covariance.any():
        return None
    variances = np.trace(orbit.covariance, axis1=1, axis2=2) / 3
    unknown = ~(variances > 0)
    if not unknown.any():
        return orbit.covariance
    cautious = np.quantile(variances[~unknown], _UNKNOWN)
    warn(
        f"{unknown.sum()} epochs of {label(orbit)} have no covariance; they are given a sigma of {cautious**0.5:.2g} m"
    )
    return np.where(unknown[:, None, None], cautious * np.eye(3), orbit.covariance)
