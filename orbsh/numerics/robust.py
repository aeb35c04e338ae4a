"""Robust statistics, and the one test for outliers that is made of them.

A standard deviation is estimated from the median absolute deviation, which outliers hardly move as long as they are a
minority (Hampel 1974, "The influence curve and its role in robust estimation"). A value is an outlier if it lies more
than a given number of such sigmas from a robust centre. This test is known as Hampel's identifier (Davies and Gather
1993, "The identification of multiple outliers"). Each caller chooses the centre and the limit that suit its data.
"""

import numpy as np

from orbsh.numerics.arrays import Array, chunks, rms

MEDIAN_TO_SIGMA = 1.4826  # a normal law's standard deviation over its median absolute deviation
_CHUNK = 100_000  # windows that are gathered at once
_MOST_CLIPPINGS = 60
_SETTLED = 1e-3  # a relative change of the clipped RMS
_FEWEST_DIFFERENCES = 5  # for a median that two outliers cannot set


def sigma_about_zero(values: Array) -> float:
    """The robust standard deviation of values whose mean should be zero, so that a bias counts as an error."""
    return float(MEDIAN_TO_SIGMA * np.median(np.abs(values)))


def robust_sigma(values: Array) -> float:
    """The standard deviation that the median absolute deviation implies for a normal law."""
    return sigma_about_zero(values - np.median(values))


def is_outlier(deviations: Array, limit: float, sigma: Array | float | None = None, *, smallest: float = 0.0) -> Array:
    """Which deviations from a robust centre exceed both `limit` sigmas and the size `smallest`.

    `sigma` defaults to the robust sigma of the deviations. `smallest` keeps noiseless data from being rejected.
    """
    if sigma is None:
        sigma = robust_sigma(deviations)
    return np.abs(deviations) > np.maximum(limit * sigma, smallest)


def running_median(values: Array, width: int) -> Array:
    """The median of the `width` values around each. The values are mirrored at both ends."""
    from scipy.ndimage import median_filter

    return np.asarray(median_filter(values, width, mode="mirror"))


def running_median_at(values: Array, width: int, rows: Array) -> Array:
    """`running_median(values, width)[rows]` for an odd width. It is quicker for few rows, and needs no scipy."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, width // 2, "reflect"), width)
    medians = np.empty(len(rows))
    for part in chunks(len(rows), _CHUNK):
        medians[part] = np.median(windows[rows[part]], axis=1)
    return medians


def _weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(cumulative, cumulative[-1] / 2)]])


def clipped_rms(values: Array, limit: float, weights: Array | None = None) -> float:
    """The RMS of the values that lie within `limit` times that RMS. A limit of zero gives `sigma_about_zero`.

    The iteration starts from the median, so that outliers cannot inflate it. `weights` say how much each value counts.
    """
    if not len(values):
        return 0.0
    sigma = sigma_about_zero(values) if weights is None else MEDIAN_TO_SIGMA * _weighted_median(np.abs(values), weights)
    for _ in range(_MOST_CLIPPINGS if limit else 0):
        before = sigma
        inside = ~is_outlier(values, limit, sigma)
        if weights is None:
            sigma = rms(values[inside])
        else:
            sigma = float(np.sqrt(np.average(np.square(values[inside]), weights=weights[inside])))
        if abs(sigma - before) <= _SETTLED * sigma:
            break
    return sigma


def clip(residuals: Array, limit: float, keep: Array | None = None) -> Array:
    """Sigma clipping: the rows of `keep` that survive repeated rejection beyond `limit` times the RMS of the rest."""
    keep = np.ones(len(residuals), bool) if keep is None else keep.copy()
    while keep.any():
        beyond = keep & is_outlier(residuals, limit, rms(residuals[keep]))
        if not beyond.any():
            break
        keep &= ~beyond
    return keep


def white_noise(residuals: Array, runs: Array | None = None) -> float | None:
    """The sigma of the white part of residuals, or None if they are too few. `runs` labels unbroken runs of rows.

    A model's errors change slowly, and cancel in second differences. Those of white noise have six times its variance.
    """
    second = np.diff(residuals, 2)
    if runs is not None:
        second = second[(runs[2:] == runs[1:-1]) & (runs[1:-1] == runs[:-2])]
    if len(second) < _FEWEST_DIFFERENCES:
        return None
    return float(sigma_about_zero(second) / 6**0.5)
