"""Lagrange interpolation in time, with the derivatives of the polynomial. Epochs are whole nanoseconds.

`interpolate` works on given samples at any spacing, by Newton's divided differences (Abramowitz and Stegun 1964,
section 25.2). `tabulated` replaces a costly smooth function, such as nutation, by the polynomial through eight of its
cached values on a fixed grid.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from orbsh.numerics.arrays import Array, chunks

_OFFSETS = np.arange(-3, 5)
_TO_WEIGHTS = np.linalg.inv(np.vander(_OFFSETS - 0.5, increasing=True))
_PAGE_SPAN = 8 * 86400 * 10**9  # nodes this far apart are computed and cached together


def interpolate(epochs: Array, values: Array, at: Array, points: int = 10, derivatives: int = 1) -> Array:
    """The polynomial through the `points` rows nearest each epoch of `at`, and its derivatives per second.

    Newton's form: the first column of its table holds the differences of adjacent rows, so a large common part cancels
    before anything is multiplied.
    """
    points = min(points, len(epochs))
    first = np.clip(np.searchsorted(epochs, at, "right") - (points + 1) // 2, 0, len(epochs) - points)
    result = np.zeros((derivatives + 1, len(at), values.shape[1]))
    for part in chunks(len(at), 20_000):
        low, high = first[part].min(), first[part].max() + points
        nodes, index = epochs[low:high], first[part] - low
        table = [values[low:high]]
        for order in range(1, points):
            table.append(np.diff(table[-1], axis=0) / ((nodes[order:] - nodes[:-order]) * 1e-9)[:, None])
        for order in reversed(range(points)):
            lag = ((at[part] - nodes[index + order]) * 1e-9)[:, None]
            for k in range(derivatives, -1, -1):
                result[k, part] *= lag
                result[k, part] += k * result[k - 1, part] if k else table[order][index]
    return result


@lru_cache(maxsize=20_000)
def _page(function: Callable[[Array], Array], spacing: int, size: int, number: int) -> Array:
    return function((number * size + np.arange(size)) * spacing)


def tabulated(function: Callable[[Array], Array], spacing: int, epochs: Array, rate: bool = False) -> Array:
    """A smooth function of epochs (or its rate), from 8 of its values on a fixed grid of `spacing` ns.

    The grid does not depend on the request, so neither does the result.
    """
    size = max(16, _PAGE_SPAN // spacing)
    node, rest = np.divmod(epochs, spacing)
    pages = np.unique(np.r_[np.unique(node - 3) // size, np.unique(node + 4) // size])
    table = np.concatenate([_page(function, spacing, size, int(number)) for number in pages])
    first = np.searchsorted(pages, (node - 3) // size) * size + (node - 3) % size
    windows = np.lib.stride_tricks.sliding_window_view(table, len(_OFFSETS), axis=0)
    result = np.empty((len(epochs), table.shape[1]))
    for part in chunks(len(epochs), 20_000):
        powers = np.vander(rest[part] / spacing - 0.5, len(_OFFSETS), increasing=True)
        if rate:
            powers = np.roll(powers, 1, axis=1) * np.arange(len(_OFFSETS)) / (spacing * 1e-9)
        result[part] = np.einsum("nck,nk->nc", windows[first[part]], powers @ _TO_WEIGHTS)
    return result
