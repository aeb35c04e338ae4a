"""Vondrak's filter: the curve that minimises misfit plus squared third derivative (Vondrak 1969, 1977)."""

import math

import numpy as np

from orbsh.compiled import kernel
from orbsh.errors import OrbshError
from orbsh.reference.arrays import Array

LONGEST = 200_000  # samples in the cut-off period; beyond, rounding spoils the result


@kernel
def _solve(epochs: Array, step: float, y: Array, weights: Array, stiffness: float) -> None:
    """Replace y by the solution. Givens rotations on the banded system: its normal equations would lose every digit."""
    n, width = y.shape
    band, row, rest = np.zeros((n, 4)), np.zeros(4), np.zeros(width)
    right = np.zeros((n, width))
    for i in range(n):
        for roughness in range(2 if i + 3 < n else 1):
            if roughness:  # six times the third divided difference
                t1, t2 = (epochs[i + 1] - epochs[i]) / step, (epochs[i + 2] - epochs[i]) / step
                t3 = (epochs[i + 3] - epochs[i]) / step
                size = 6 * stiffness * math.sqrt(t2 - t1)
                row[1] = size / (t1 * (t2 - t1) * (t3 - t1))
                row[2] = -size / (t2 * (t2 - t1) * (t3 - t2))
                row[0], row[3] = -size / (t1 * t2 * t3), size / (t3 * (t3 - t1) * (t3 - t2))
            else:
                row[0], row[1], row[2], row[3] = weights[i], 0.0, 0.0, 0.0
            for c in range(width):
                rest[c] = 0.0 if roughness else weights[i] * y[i, c]
            for j in range(min(4, n - i)):
                if row[j] == 0.0:
                    continue
                length = math.sqrt(band[i + j, 0] ** 2 + row[j] ** 2)
                cos, sin = band[i + j, 0] / length, row[j] / length
                band[i + j, 0] = length
                for k in range(1, 4 - j):
                    kept = band[i + j, k]
                    band[i + j, k], row[j + k] = cos * kept + sin * row[j + k], cos * row[j + k] - sin * kept
                for c in range(width):
                    kept = right[i + j, c]
                    right[i + j, c], rest[c] = cos * kept + sin * rest[c], cos * rest[c] - sin * kept
    for i in range(n - 1, -1, -1):
        for c in range(width):
            total = right[i, c]
            for k in range(1, min(4, n - i)):
                total -= band[i, k] * y[i + k, c]
            y[i, c] = total / band[i, 0]


def vondrak(epochs: Array, values: Array, period: float, step: float, used: Array | None = None) -> Array:
    """Smooth the columns, with a gain of 1 / (1 + (period / T)^6) at period T: one half at `period` seconds.

    Rows that are not `used` have no weight, and get the value of the quintic spline through the others.
    """
    if not 2 * step <= period <= LONGEST * step:
        raise OrbshError(
            f"a cut-off of {period:g} s does not suit samples {step:g} s apart",
            f"choose a period from {2 * step:g} s to {LONGEST * step:g} s, or thin the data with `select --every`",
        )
    weights = np.ones(len(epochs)) if used is None else used.astype(float)
    if weights.sum() < 4:
        return np.array(values)
    centre = weights @ values / weights.sum()
    smooth = np.ascontiguousarray(values - centre)
    _solve(np.array(epochs), step * 1e9, smooth, weights, (2 * math.sin(math.pi * step / period)) ** -3)
    smooth += centre
    return smooth
