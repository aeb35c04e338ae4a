"""The regression that gives the scale and the bias of one accelerometer axis in one area.

The model is non-gravitational acceleration = scale * raw + bias, and the observations are means over two revolutions.
It extends equation 9 of zfv 2/2005, which estimates the bias alone. Gross errors are first removed with the Theil-Sen
line. The least-squares line is fitted about the mean reading, where its slope and its level are uncorrelated, and is
then converted to scale and bias. A scale that the data do not determine is held at 1, and its a-priori sigma is
propagated into the bias.
"""

from typing import NamedTuple

import numpy as np

from orbsh.dynamics.terms import SCALE_PRIOR
from orbsh.estimation.least_squares import correlation_factor, solve
from orbsh.estimation.variance_components import variance_component
from orbsh.numerics.arrays import Array
from orbsh.numerics.robust import clip, is_outlier

_USEFUL_SCALE = 0.05  # a scale with a larger standard deviation counts as undetermined
_FEWEST_MEANS = 6  # needed to estimate a line and the scatter about it
_CLIP = 4.0  # sigmas: normal noise passes this once in 16,000 means
# Robust sigmas, or times the model's error if that is more. The first line is rough, so only gross errors go by it.
_GROSS = 10.0
_MOST_PAIRS = 400  # the Theil-Sen slope uses at most this many means


class Line(NamedTuple):
    values: Array  # scale and bias
    covariance: Array
    scale_known: bool
    kept: Array  # which means


def _median_slope(raw: Array, non_gravitational: Array) -> float:
    """Return the Theil-Sen slope, the median over all pairs. It tolerates outliers in a quarter of the points."""
    stride = len(raw) // _MOST_PAIRS + 1
    run, rise = (np.subtract.outer(values[::stride], values[::stride]) for values in (raw, non_gravitational))
    return float(np.median(rise[run > 0] / run[run > 0])) if (run > 0).any() else 1.0


def _without_gross(raw: Array, non_gravitational: Array, given: float | None, floor: float) -> Array:
    """Mark the means that lie near a robust line."""
    if len(raw) < _FEWEST_MEANS:
        return np.ones(len(raw), bool)
    scale = _median_slope(raw, non_gravitational) if given is None else given
    residuals = non_gravitational - scale * raw
    return ~is_outlier(residuals - np.median(residuals), _GROSS, smallest=_GROSS * floor)


def _scale(raw: Array, non_gravitational: Array, keep: Array, floor: float) -> tuple[float, float, Array]:
    """Return the least-squares scale, its standard deviation, and the means that were kept."""
    design = np.c_[raw - raw[keep].mean(), np.ones(len(raw))]
    keep = clip(non_gravitational - design @ solve(design[keep], non_gravitational[keep]).step, _CLIP, keep)
    line = solve(design[keep], non_gravitational[keep])
    residuals = non_gravitational[keep] - design[keep] @ line.step
    scatter = np.sqrt(variance_component(residuals @ residuals, keep.sum() - 2)) * correlation_factor(residuals)
    # An error of the gravity model that correlates with the signal would bias the scale, so it is added here.
    sigma = np.hypot(scatter * np.sqrt(line.covariance[0, 0]), floor / raw[keep].std())
    return float(line.step[0]), float(sigma), keep


def fit_line(raw: Array, non_gravitational: Array, given: float | None, floor: float) -> Line:
    """Estimate the scale and the bias.

    `given` is a known scale, or None. `floor` is the systematic error of the acceleration from the orbit, in m/s2.
    """
    keep = _without_gross(raw, non_gravitational, given, floor)
    centre = raw[keep].mean()
    scale, scale_sigma, known = (1.0, SCALE_PRIOR, False) if given is None else (given, 0.0, True)
    if given is None and keep.sum() >= _FEWEST_MEANS and raw[keep].std() > floor:
        slope, sigma, keep = _scale(raw, non_gravitational, keep, floor)
        if sigma < _USEFUL_SCALE:
            scale, scale_sigma, known = slope, sigma, True
    levels = (non_gravitational - scale * (raw - centre))[keep]
    residuals = levels - levels.mean()
    standard_error = np.sqrt(variance_component(residuals @ residuals, len(residuals) - 1) / len(residuals))
    level_sigma = np.hypot(standard_error * correlation_factor(residuals), floor)
    to_bias = np.array([[1, 0], [-centre, 1]])
    return Line(
        values=np.array([scale, levels.mean() - scale * centre]),
        covariance=to_bias @ np.diag([scale_sigma**2, level_sigma**2]) @ to_bias.T,
        scale_known=known,
        kept=keep,
    )
