"""The array type, and the operations on arrays that every package needs.

Vectors lie along the last axis, so that one call serves any number of epochs. Time runs along the first axis.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def norm(a: Array) -> Array:
    return np.sqrt(dot(a, a))


def unit(a: Array) -> Array:
    return a / norm(a)[..., None]


def rotate(matrices: Array, vectors: Array) -> Array:
    """Apply matrices (..., 3, 3) to vectors (..., 3)."""
    if vectors.ndim == 3 and matrices.ndim == 4 and matrices.shape[1] == 1:  # one matrix for each row of vectors
        return vectors @ matrices[:, 0].swapaxes(1, 2)
    return np.einsum("...ij,...j->...i", matrices, vectors)


def unrotate(matrices: Array, vectors: Array) -> Array:
    """Apply the transposes."""
    return rotate(matrices.swapaxes(-1, -2), vectors)


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def wrap(angles: Array) -> Array:
    """Angles brought into [-pi, pi)."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def slices(starts: Array, count: int) -> list[slice]:
    """Cut range(count) before each index in `starts`."""
    edges = np.unique(np.r_[0, starts, count]).astype(int).tolist()
    return [slice(edges[k], edges[k + 1]) for k in range(len(edges) - 1)]


def chunks(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def stretches(mask: Array) -> list[slice]:
    """The runs of True."""
    edges = np.flatnonzero(np.diff(np.r_[False, mask, False]))
    return [slice(int(a), int(b)) for a, b in edges.reshape(-1, 2)]


def cumulative(times: Array, values: Array) -> Array:
    """The running trapezoidal integral along the first axis, from zero."""
    widths = np.diff(times).reshape(-1, *[1] * (values.ndim - 1))
    total = np.zeros(values.shape)
    np.cumsum(widths * (values[1:] + values[:-1]) / 2, axis=0, out=total[1:])
    return total


def linear(at: Array, times: Array, values: Array) -> Array:
    """Linear interpolation along the first axis, held constant past the ends."""
    x, known = (at - times[0]).astype(float), (times - times[0]).astype(float)
    columns = [np.interp(x, known, column) for column in values.reshape(len(times), -1).T]
    return np.stack(columns, axis=-1).reshape(*at.shape, *values.shape[1:])
