"""The noise levels of the along-track model, and the outliers among its observations.

The levels are local, because the scatter of a satellite's element sets can change tenfold from one day to the next.
Each is a variance component. For a component that adds Q to a row's process noise, the likelihood is greatest where
the sum of r'Q r equals that of trace(N Q); for a variance R of an observation, where the sum of R E^2 equals that of
R D (Koopman and Shephard 1992). Each pass multiplies a level by the ratio of these sums over the nearby rows.

An outlier is not removed. It gets just enough further variance to lie three sigmas from the value that the other rows
predict, so it can recover when a burn comes to explain it.
"""

from dataclasses import replace

import numpy as np

from orbsh.mean.along_track.departures import Departures, interval_means, local_median
from orbsh.mean.along_track.impulses import SUSPECT, Tests, nearby_maximum
from orbsh.mean.along_track.kalman import Smoothed
from orbsh.mean.along_track.model import WHITE_SHARE, Motion, Noise
from orbsh.numerics.arrays import Array
from orbsh.numerics.robust import MEDIAN_TO_SIGMA, is_outlier

_FLOORS = np.array([0.03, 10.0]) ** 2  # m2: about the rounding of a two-line set's mean motion and angles
_FIRST_PROCESS = np.array([0.03, 1e-4, 0.01])  # the first process noise levels, in units of the variance of a
TREND_ROWS = 15  # half a solar rotation of daily sets, within which drag changes little
# For each level, the rows that estimate it and the rows over which its logarithm is then smoothed. The process noise
# shows only over many rows.
_ROWS = (41, 41, 181, 181, 181)
_SMOOTHING_ROWS = (5, 5, 15, 15, 15)
_LARGEST_RATIO = 6.0  # no row counts for more than this many times its expectation, since the errors have heavy tails
_INERTIA = 0.5  # is added to both sums, so that a level about which the rows say little stays as it is
_STEP_LIMITS = (0.3, 3.0)  # of the factor in one pass
_OUTLIER_WEIGHT = 0.25  # an outlier counts as this share of a row with the largest ratio
_UNEXPLAINED = 10.0  # sigmas: rows beside such an event say nothing of the process noise
_FIRST_OUTLIER, _OUTLIER = 5.0, 3.0  # sigmas
_NEIGHBOURS = 5  # rows


def _running_sum(values: Array, width: int) -> Array:
    return np.convolve(np.pad(values, width // 2, "reflect"), np.ones(width), "valid")


def first_noise(departures: Departures) -> Noise:
    """Return robust first values, from the changes between rows. They are too large, and later passes lower them."""
    axis, intervals = departures.values[:, 0], departures.intervals[1:]
    changes = np.diff(departures.values, axis=0)
    changes[:, 1] += (departures.kappa * interval_means(axis))[1:] * intervals
    variances = np.empty(departures.values.shape)
    for k, change in enumerate(changes.T):
        detrended = change - local_median(change / intervals, TREND_ROWS) * intervals
        sigma = MEDIAN_TO_SIGMA * local_median(np.abs(detrended), _ROWS[k])
        variances[:, k] = np.r_[sigma[0], sigma] ** 2 + _FLOORS[k]
    deviation = axis - local_median(axis, _NEIGHBOURS)
    excess = np.zeros(variances.shape)
    excess[:, 0] = deviation**2 * is_outlier(deviation, _FIRST_OUTLIER, np.sqrt(variances[:, 0]))
    return Noise(np.c_[variances, variances[:, :1] * _FIRST_PROCESS], excess)


def _left_out_variances(noise: Noise, smoothed: Smoothed) -> Array:
    """Return the variance of each observation about what the others predict, were it no outlier."""
    return np.maximum(1 / smoothed.error_variances - noise.excess, WHITE_SHARE * noise.observed)


def outlier_variances(noise: Noise, smoothed: Smoothed, tests: Tests) -> Array:
    """Return the new `Noise.excess`. It may always fall, but it rises only where no burn is the better explanation."""
    left_out = smoothed.errors / smoothed.error_variances
    wanted = np.maximum(left_out**2 - _OUTLIER**2 * _left_out_variances(noise, smoothed), 0)
    own = tests.outlier.max(axis=1)
    no_burn = nearby_maximum(tests.jump, _NEIGHBOURS) <= np.maximum(SUSPECT, own)
    prominent = tests.outlier > nearby_maximum(tests.greatest, _NEIGHBOURS)[:, None] / 2
    return np.where(no_burn[:, None] & prominent, wanted, np.minimum(wanted, noise.excess))


def with_estimated_levels(noise: Noise, motion: Motion, smoothed: Smoothed, tests: Tests) -> Noise:
    """Move each level towards its local maximum-likelihood value."""
    squared_score = smoothed.score[:, :, None] * smoothed.score[:, None, :]
    found = noise.levels * np.einsum("nkij,nij->nk", motion.unit_noises, squared_score)
    expected = noise.levels * np.einsum("nkij,nij->nk", motion.unit_noises, smoothed.information)
    white = WHITE_SHARE * noise.observed
    as_outlier = (noise.excess > 0) * _OUTLIER_WEIGHT * noise.observed / _left_out_variances(noise, smoothed)
    found[:, :2] += white * smoothed.errors**2 + _LARGEST_RATIO * as_outlier
    expected[:, :2] += white * smoothed.error_variances + as_outlier
    expected[nearby_maximum(tests.greatest, 3) > _UNEXPLAINED, 2:] = 0
    expected = np.maximum(expected, 0)
    found = np.clip(found, 0, _LARGEST_RATIO * expected)
    levels = np.empty(noise.levels.shape)
    for k, (rows, smoothing) in enumerate(zip(_ROWS, _SMOOTHING_ROWS)):
        ratio = (_running_sum(found[:, k], rows) + _INERTIA) / (_running_sum(expected[:, k], rows) + _INERTIA)
        level = noise.levels[:, k] * np.clip(ratio, *_STEP_LIMITS)
        levels[:, k] = np.exp(_running_sum(np.log(level), smoothing) / smoothing)
    levels[:, :2] = np.maximum(levels[:, :2], _FLOORS)
    return replace(noise, levels=levels)
