"""The only module that touches plotext. It is given few, finite points inside the unit square, and nothing else.

plotext aborts the interpreter on a NaN or a far-away point, and is slow on many.
"""

import numpy as np

from orbsh.reference.arrays import Array, slices


def _thinned(x: Array, y: Array, columns: int) -> tuple[Array, Array]:
    """The least and the greatest value in each column of dots."""
    if len(x) <= 2 * columns:
        return x, y
    starts = np.flatnonzero(np.diff(np.rint(x * (columns - 1)), prepend=-1))
    return np.repeat(x[starts], 2), np.c_[np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)].ravel()


def raster(x: Array, y: Array, width: int, height: int, joined: bool, marker: str | None) -> list[str]:
    """Rows of characters, top first. Without a marker the curve is drawn in braille dots. Lines stop at gaps."""
    import plotext

    inside = np.isfinite(x) & np.isfinite(y) & (np.abs(x - 0.5) <= 0.5 + 1e-9)
    order = np.argsort(x[inside], kind="stable")
    x, y = np.clip(x[inside][order], 0, 1), np.clip(y[inside][order], 0, 1)
    if not len(x):
        return [" " * width] * height
    if joined:
        spacing = np.diff(x)
        typical = np.maximum(np.r_[spacing[1:], 0], np.r_[0, spacing[:-1]])
        gaps = np.flatnonzero((spacing > 8 * typical) & (spacing > 1 / width) & (len(x) > 2)) + 1
        pieces = [_thinned(x[part], y[part], 2 * width) for part in slices(gaps, len(x))]
    else:
        dots = np.unique(np.rint(x * 4 * width) + 1j * np.rint(y * 8 * height))
        pieces = [(dots.real / (4 * width), dots.imag / (8 * height))]
    plotext.terminal.limit(False, False)
    figure = plotext.figure
    figure.clear()
    figure.plot_size(width, height)
    figure.axes(False)
    for axis in "xy":
        figure.ruler(axis).lim(0, 1).ticks([])
    for across, up in pieces:
        signal = figure.signal(across.tolist(), up.tolist(), marker=marker or "braille")
        figure.draw(signal.lines() if joined else signal)
    rows = figure.build().string(colorless=True).replace("\u2800", " ").split("\n")
    return [row.ljust(width)[:width] for row in (rows + [""] * height)[:height]]
