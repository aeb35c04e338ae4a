"""A scale and a bias from the means of one area and axis: felt = scale * raw + bias."""

from typing import NamedTuple

import numpy as np

from orbsh.dynamics.terms import SCALE_PRIOR
from orbsh.estimation.least_squares import correlation_factor, solve
from orbsh.estimation.variance_components import variance_component
from orbsh.numerics.arrays import Array
from orbsh.numerics.robust import clip, is_outlier

_USEFUL_SCALE = 0.05  # a scale with a larger error is undetermined
_FEWEST_MEANS = 6  # for a line, and a scatter about it
_CLIP = 4.0  # sigmas: normal noise passes this once in 16,000 means
# Robust sigmas, or times the model's error if that is more. The first line is rough, so only gross errors go by it.
_GROSS = 10.0
_MOST_PAIRS = 400  # means among which the median slope is sought


class Line(NamedTuple):
    values: Array  # scale and bias
    covariance: Array
    scale_known: bool
    kept: Array  # which means


def _median_slope(raw: Array, felt: Array) -> float:
    """Theil and Sen's, which a quarter of the points cannot move."""
    stride = len(raw) // _MOST_PAIRS + 1
    run, rise = (np.subtract.outer(values[::stride], values[::stride]) for values in (raw, felt))
    return float(np.median(rise[run > 0] / run[run > 0])) if (run > 0).any() else 1.0


def _without_gross(raw: Array, felt: Array, given: float | None, floor: float) -> Array:
    if len(raw) < _FEWEST_MEANS:
        return np.ones(len(raw), bool)
    rest = felt - (_median_slope(raw, felt) if given is None else given) * raw
    return ~is_outlier(rest - np.median(rest), _GROSS, smallest=_GROSS * floor)


def _scale(raw: Array, felt: Array, keep: Array, floor: float) -> tuple[float, float, Array]:
    """The slope, its error, and the means that were kept."""
    design = np.c_[raw - raw[keep].mean(), np.ones(len(raw))]
    keep = clip(felt - design @ solve(design[keep], felt[keep]).step, _CLIP, keep)
    line = solve(design[keep], felt[keep])
    rest = felt[keep] - design[keep] @ line.step
    scatter = np.sqrt(variance_component(rest @ rest, keep.sum() - 2)) * correlation_factor(rest)
    # A model error that happens to follow the signal would pass for a change of scale.
    sigma = np.hypot(scatter * np.sqrt(line.covariance[0, 0]), floor / raw[keep].std())
    return float(line.step[0]), float(sigma), keep


def fit_line(raw: Array, felt: Array, given: float | None, floor: float) -> Line:
    """`given` is a known scale; one that is not determined is held at 1. `floor` is the steady error of `felt`."""
    keep = _without_gross(raw, felt, given, floor)
    centre = raw[keep].mean()
    scale, scale_sigma, known = (1.0, SCALE_PRIOR, False) if given is None else (given, 0.0, True)
    if given is None and keep.sum() >= _FEWEST_MEANS and raw[keep].std() > floor:
        slope, sigma, keep = _scale(raw, felt, keep, floor)
        if sigma < _USEFUL_SCALE:
            scale, scale_sigma, known = slope, sigma, True
    levels = (felt - scale * (raw - centre))[keep]
    rest = levels - levels.mean()
    level_sigma = np.hypot(
        np.sqrt(variance_component(rest @ rest, len(rest) - 1) / len(rest)) * correlation_factor(rest), floor
    )
    to_bias = np.array([[1, 0], [-centre, 1]])
    return Line(
        values=np.array([scale, levels.mean() - scale * centre]),
        covariance=to_bias @ np.diag([scale_sigma**2, level_sigma**2]) @ to_bias.T,
        scale_known=known,
        kept=keep,
    )
