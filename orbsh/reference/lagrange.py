"""Polynomial interpolation in time: through given samples, or through cached nodes of a costly function."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from orbsh.reference.arrays import Array, chunks

_OFFSETS = np.arange(-3, 5)
_TO_WEIGHTS = np.linalg.inv(np.vander(_OFFSETS - 0.5, increasing=True))
_PAGE = 16  # nodes computed and cached together


def interpolate(epochs: Array, values: Array, at: Array, points: int = 10) -> tuple[Array, Array]:
    """Value and rate per second at `at` of the polynomial through the `points` nearest rows (Newton's form)."""
    points = min(points, len(epochs))
    first = np.clip(np.searchsorted(epochs, at, "right") - points // 2, 0, len(epochs) - points)
    value, rate = np.zeros((2, len(at), values.shape[1]))
    for part in chunks(len(at), 50_000):
        low, high = first[part].min(), first[part].max() + points
        nodes, index = epochs[low:high], first[part] - low
        table = [values[low:high]]
        for order in range(1, points):
            table.append(np.diff(table[-1], axis=0) / ((nodes[order:] - nodes[:-order]) * 1e-9)[:, None])
        for order in reversed(range(points)):
            lag = ((at[part] - nodes[index + order]) * 1e-9)[:, None]
            rate[part] = rate[part] * lag + value[part]
            value[part] = value[part] * lag + table[order][index]
    return value, rate


@lru_cache(maxsize=20_000)
def _page(function: Callable[[Array], Array], spacing: int, number: int) -> Array:
    return function((number * _PAGE + np.arange(_PAGE)) * spacing)


def tabulated(function: Callable[[Array], Array], spacing: int, epochs: Array, rate: bool = False) -> Array:
    """A smooth function of epochs (or its rate), from 8 of its values on a fixed grid of `spacing` ns.

    The grid does not depend on the request, so neither does the result.
    """
    node, rest = np.divmod(epochs, spacing)
    pages = np.unique(np.r_[np.unique(node - 3) // _PAGE, np.unique(node + 4) // _PAGE])
    table = np.concatenate([_page(function, spacing, int(number)) for number in pages])
    first = np.searchsorted(pages, (node - 3) // _PAGE) * _PAGE + (node - 3) % _PAGE
    windows = np.lib.stride_tricks.sliding_window_view(table, len(_OFFSETS), axis=0)
    result = np.empty((len(epochs), table.shape[1]))
    for part in chunks(len(epochs), 20_000):
        powers = np.vander(rest[part] / spacing - 0.5, len(_OFFSETS), increasing=True)
        if rate:
            powers = np.roll(powers, 1, axis=1) * np.arange(len(_OFFSETS)) / (spacing * 1e-9)
        result[part] = np.einsum("nck,nk->nc", windows[first[part]], powers @ _TO_WEIGHTS)
    return result
