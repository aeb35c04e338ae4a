"""Weighted moving averages: Landau's kernel, the Hann window, and plain means over intervals.

Calibration by force balance smooths both the readings and the orbit's accelerations with Landau's kernel
(zfv 2/2005, equations 10 and 11), since differentiation amplifies the noise of positions at short periods.
"""

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array, cumulative, linear


def landau_weights(width: int, power: int) -> Array:
    """The kernel (1 - x^2)^n with x from -1 to 1 over `width` steps (zfv 2/2005, equations 10 and 11)."""
    if not (2 <= width <= 100_000 and 0 <= power <= 1000):
        raise OrbshError(
            f"no kernel has width {width} and power {power}", "choose 2 to 100000 epochs and a power of 0 to 1000"
        )
    x = np.arange(-(width // 2), width // 2 + 1) / (width / 2)
    weights = (1 - x**2) ** power
    return weights / weights.sum()


def convolve(values: Array, weights: Array, runs: list[slice]) -> Array:
    """Smooth each run alone. Near its ends the kernel is cut and scaled to keep a unit sum."""
    smooth, half = np.empty(values.shape), len(weights) // 2
    for run in runs:
        part = np.c_[values[run], np.ones(run.stop - run.start)]
        sums = np.stack([np.convolve(column, weights)[half : half + len(part)] for column in part.T], 1)
        smooth[run] = sums[:, :-1] / sums[:, -1:]
    return smooth


def hann(offsets: Array, window: float) -> Array:
    """Weights of a raised cosine `window` long, at offsets from its centre."""
    return np.cos(np.pi * np.clip(offsets / window, -0.5, 0.5)) ** 2


def interval_means(seconds: Array, values: Array, starts: Array, ends: Array) -> Array:
    """The mean of each column over each interval, or over the part of it that the samples cover."""
    total = cumulative(seconds, values)
    starts, ends = np.clip(starts, seconds[0], seconds[-1]), np.clip(ends, seconds[0], seconds[-1])
    width = (ends - starts)[:, None]
    means = (linear(ends, seconds, total) - linear(starts, seconds, total)) / np.maximum(width, 1e-9)
    return np.where(width > 1e-3, means, linear(starts, seconds, values))
