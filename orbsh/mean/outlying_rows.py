"""The outliers among mean elements, such as bad element sets, found with no force model but J2.

The `differences` are summed again, which gives each element without its trend. A row is an outlier if one of these lies
far from its running median (Hampel's identifier). The median passes a lasting step unchanged, so a burn is no outlier.
"""

from itertools import pairwise

import numpy as np

from orbsh.mean.along_track.noise import TREND_ROWS
from orbsh.mean.along_track.smoothing import SMALLEST_BURN
from orbsh.mean.differences import INCLINATION, LAMBDA, A, Differences, window_medians
from orbsh.numerics.arrays import Array, stretches
from orbsh.numerics.robust import is_outlier

OUTLIER_SIGMAS = 15.0  # real sets have heavy tails, and the fit's own editing catches the rest
_MEDIAN_ROWS = 11  # their median ignores a run of five outliers
_LONGEST_RUN = 30  # rows of outliers that all have the same error
_UNDONE = 0.15  # the share of a change that the opposite change may leave
_DRIFT_SIGMAS = 8.0  # a smaller drift along track cannot confirm a change of a


def _median_filtered(values: Array) -> Array:
    """Return the running median. Its window narrows towards the ends, so that it keeps a step near them."""
    filtered = window_medians(values, _MEDIAN_ROWS)
    for k in range(min(_MEDIAN_ROWS // 2, len(values) // 2)):
        width = 2 * max(k, 1) + 1
        filtered[k] = np.median(values[:width], axis=0)
        filtered[-1 - k] = np.median(values[-width:], axis=0)
    return filtered


def _long_run_errors(differences: Array) -> Array:
    """Return the errors of runs too long for the median, which lie between a large change and one that undoes it."""
    errors = np.zeros(len(differences) + 1)
    edges = np.flatnonzero(is_outlier(differences, OUTLIER_SIGMAS))
    longest = min(_LONGEST_RUN, len(differences) // 4)
    for start, stop in pairwise(edges):
        undone = abs(differences[start] + differences[stop]) < _UNDONE * abs(differences[start])
        if undone and _MEDIAN_ROWS // 2 < stop - start <= longest and not errors[start]:
            errors[start + 1 : stop + 1] = differences[start]
    return errors


def _from_median(differences: Array) -> Array:
    """Return how far each row lies from the median of its neighbours, given the differences between them."""
    level = np.cumsum(np.r_[np.zeros((1, differences.shape[1])), differences], axis=0)
    return level - _median_filtered(level - np.column_stack([_long_run_errors(column) for column in differences.T]))


def _lambda_confirms(differences: Differences, deviations: Array, run: slice) -> bool:
    """Tell whether lambda drifted as the a of these rows implies, as between the two burns of a collision avoidance."""
    if run.start == 0 or run.stop == len(deviations):
        return False
    rows = slice(run.start - 1, run.stop + 1)
    expected = differences.drift(deviations[rows, A], rows)
    between = slice(run.start - 1, run.stop)
    rates = (differences.residuals + differences.trend)[:, LAMBDA] / differences.seconds
    beside = np.r_[rates[: between.start][-TREND_ROWS:], rates[between.stop :][:TREND_ROWS]]
    shown = (np.median(beside) - rates[between]) @ differences.seconds[between] if len(beside) else 0.0
    sigma = differences.sigmas[between, LAMBDA].max()
    return bool(abs(expected) > _DRIFT_SIGMAS * sigma and 0.3 < shown / expected < 3)


def outlying_deviations(epochs: Array, x: Array, smallest_angle: float) -> Array:
    """Return how far each outlier lies from its neighbours, in metres (rows, 6). All other entries are zero."""
    shape = np.c_[x[:, A], np.hypot(x[:, 1], x[:, 2]), np.zeros(len(x)), x[:, INCLINATION]]
    seconds = np.diff(epochs)[:, None] * 1e-9
    change = np.diff(shape, axis=0)
    shape -= _from_median(change - window_medians(change / seconds, TREND_ROWS) * seconds)
    differences = Differences(epochs, x, np.c_[shape, x[:, 4:]])
    deviations, sigmas = _from_median(differences.residuals), differences.sigmas
    sigmas = np.maximum(np.r_[sigmas[:1], sigmas], np.r_[sigmas, sigmas[-1:]])
    limit = np.maximum(OUTLIER_SIGMAS * sigmas, differences.axis * np.r_[SMALLEST_BURN, np.full(5, smallest_angle)])
    decay = np.abs(np.r_[differences.trend[:1], differences.trend][:, A])
    limit[:, A] = np.maximum(limit[:, A], decay)
    beyond = np.abs(deviations) > limit
    for run in stretches(beyond[:, A]):
        if _lambda_confirms(differences, deviations, run):
            beyond[max(run.start - 1, 0) : run.stop + 1] = False
    return np.where(beyond, deviations, 0.0)
