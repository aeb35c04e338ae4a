"""Vondrak's smoothing filter (Vondrak 1969, 1977), which needs no even spacing and loses no samples at the ends.

The smooth curve s minimises sum (y - s)^2 + k^2 sum (third derivative of s)^2. The stiffness k is chosen so that a sine
of the cut-off period keeps half its amplitude. This least-squares problem is banded, and is solved by Givens rotations
in a time proportional to the number of samples.
"""

import math

import numpy as np

from orbsh.compiled import exact_kernel
from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array

LONGEST = 200_000  # samples in the cut-off period; beyond, rounding spoils the result
_BAND = 4  # samples in a third difference


@exact_kernel
def _roughness(epochs: Array, i: int, step: float, stiffness: float, row: Array) -> None:
    """Fill `row` with six times the third divided difference from sample i on, weighted by its interval."""
    t1 = (epochs[i + 1] - epochs[i]) / step
    t2 = (epochs[i + 2] - epochs[i]) / step
    t3 = (epochs[i + 3] - epochs[i]) / step
    size = 6 * stiffness * math.sqrt(t2 - t1)
    row[0] = -size / (t1 * t2 * t3)
    row[1] = size / (t1 * (t2 - t1) * (t3 - t1))
    row[2] = -size / (t2 * (t2 - t1) * (t3 - t2))
    row[3] = size / (t3 * (t3 - t1) * (t3 - t2))


@exact_kernel
def _solve(epochs: Array, step: float, y: Array, used: Array, period: float) -> None:
    """Replace y by the smooth curve. `step` and `period` are in nanoseconds.

    Each sample gives an equation of misfit and one of roughness. Givens rotations fold them into a banded triangle,
    since their normal equations would lose every digit. All columns share the rotations.
    """
    n, width = y.shape
    stiffness = (2 * math.sin(math.pi * step / period)) ** -3
    centre = np.zeros(width)
    for i in range(n):
        if used[i]:
            for c in range(width):
                centre[c] += y[i, c]
    centre /= used.sum()

    band = np.zeros((n, _BAND))
    right = np.zeros((_BAND, width))  # the right-hand sides of the rows still open, each at its index modulo 4
    row, rest = np.zeros(_BAND), np.zeros(width)  # the equation being folded in
    for i in range(n):
        for is_roughness in range(0 if used[i] else 1, 2 if i + 3 < n else 1):
            if is_roughness:
                _roughness(epochs, i, step, stiffness, row)
            else:
                row[0], row[1], row[2], row[3] = 1.0, 0.0, 0.0, 0.0
            for c in range(width):
                rest[c] = 0.0 if is_roughness else y[i, c] - centre[c]
            for j in range(min(_BAND, n - i)):
                if row[j] == 0.0:
                    continue
                length = math.sqrt(band[i + j, 0] ** 2 + row[j] ** 2)
                cos, sin = band[i + j, 0] / length, row[j] / length
                band[i + j, 0] = length
                for k in range(1, _BAND - j):
                    kept = band[i + j, k]
                    band[i + j, k] = cos * kept + sin * row[j + k]
                    row[j + k] = cos * row[j + k] - sin * kept
                for c in range(width):
                    kept = right[(i + j) % _BAND, c]
                    right[(i + j) % _BAND, c] = cos * kept + sin * rest[c]
                    rest[c] = cos * rest[c] - sin * kept
        for c in range(width):  # no later equation touches row i
            y[i, c] = right[i % _BAND, c]
            right[i % _BAND, c] = 0.0

    for i in range(n - 1, -1, -1):
        for c in range(width):
            total = y[i, c]
            for k in range(1, min(_BAND, n - i)):
                total -= band[i, k] * y[i + k, c]
            y[i, c] = total / band[i, 0]
    for i in range(n):
        for c in range(width):
            y[i, c] += centre[c]


@exact_kernel
def _solve_pieces(epochs: Array, step: float, y: Array, used: Array, edges: Array, periods: Array) -> None:
    for k in range(len(periods)):
        rows = slice(edges[k], edges[k + 1])
        if used[rows].sum() >= _BAND:
            _solve(epochs[rows], step, y[rows], used[rows], periods[k])


def smooth_pieces(epochs: Array, values: Array, edges: Array, periods: Array, step: float, used: Array) -> None:
    """Smooth in place the rows between each two `edges`, apart from the rest and with a period of their own.

    A piece with under four rows that are `used` stays as it is.
    """
    unsuitable = periods[~((periods >= 2 * step) & (periods <= LONGEST * step))]
    if len(unsuitable):
        raise OrbshError(
            f"a cut-off of {unsuitable[0]:g} s does not suit samples {step:g} s apart",
            f"choose a period from {2 * step:g} s to {LONGEST * step:g} s, or thin the data with `select --every`",
        )
    fixed = np.ascontiguousarray(epochs).view()
    fixed.flags.writeable = False  # as a record's are: one kind of array, and so one compilation
    _solve_pieces(fixed, step * 1e9, values, used, edges, periods * 1e9)


def vondrak(epochs: Array, values: Array, period: float, step: float, used: Array | None = None) -> Array:
    """Smooth the columns, with a gain of 1 / (1 + (period / T)^6) at period T: one half at `period` seconds.

    Rows that are not `used` have no weight, and get the value of the quintic spline through the others.
    """
    smooth = np.array(values, float, order="C")
    weighted = np.ones(len(epochs), bool) if used is None else np.array(used, bool)
    smooth_pieces(epochs, smooth, np.array([0, len(epochs)]), np.array([period], float), step, weighted)
    return smooth
