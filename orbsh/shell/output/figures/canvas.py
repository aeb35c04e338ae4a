"""Curves in the unit square as rows of characters, drawn by plotext.

plotext draws only the inside of a panel. Its ticks are not round, so `plots` adds the frame and the labels.

plotext's compiled kernel aborts the interpreter when a line holds a NaN or a point far outside the limits. So it never
sees the data themselves. Lines are first split at values that are not finite and clipped to the square, and each point
is replaced by the whole-number column and row of its dot. That also puts a sample in exactly the character that `cell`
gives, on which the viewer's cursor relies.
"""

from typing import NamedTuple

import numpy as np

from orbsh.numerics.arrays import Array

_EDGE = 1e-9  # a point that rounding has put this far outside is on the frame
_FAR = 1e12  # in widths of the square; from further out, rounding would misplace where a line crosses the frame


class Pen(NamedTuple):
    """One of plotext's markers, with the number of dots that it fits into a character."""

    marker: str
    sample: str  # for a legend
    across: int = 1
    down: int = 1


DOTS = Pen("braille", "⠶", across=2, down=4)
BLOCKS = Pen("hd", "▄", across=2, down=2)


def marker(character: str) -> Pen:
    return Pen(character, character)


def cell(fractions: Array, count: int) -> Array:
    """Which of `count` equal parts holds each fraction."""
    return np.clip(np.floor(fractions * count), 0, count - 1).astype(int)


def _is_inside(points: Array) -> Array:
    inside: Array = (points >= -_EDGE) & (points <= 1 + _EDGE)
    return inside[:, 0] & inside[:, 1]


def _clipped(points: Array) -> tuple[Array, Array]:
    """The start and the end of each segment's part inside the square (the method of Liang and Barsky, 1984).

    A segment is start + t * step, with t from 0 to 1. It is visible for those t at which both coordinates are inside.
    """
    finite = np.isfinite(points[:, 0]) & np.isfinite(points[:, 1])
    whole = finite[:-1] & finite[1:]
    points = np.clip(points, -_FAR, _FAR)
    start, end = points[:-1][whole], points[1:][whole]
    step = end - start
    with np.errstate(all="ignore"):  # a segment that is parallel to a side meets it at an infinite t
        at_low, at_high = (-_EDGE - start) / step, (1 + _EDGE - start) / step
    enters = np.minimum(at_low, at_high).max(axis=1, initial=0, keepdims=True)
    leaves = np.maximum(at_low, at_high).min(axis=1, initial=1, keepdims=True)
    seen = (enters <= leaves).ravel()
    start, end, step = start[seen], end[seen], step[seen]
    return start + enters[seen] * step, end - (1 - leaves[seen]) * step


def _dots(points: Array, columns: int, rows: int) -> Array:
    return np.c_[cell(points[:, 0], columns), cell(points[:, 1], rows)]


def _path(starts: Array, ends: Array) -> tuple[Array, Array]:
    """Segments between dots as a short list of vertices, and whether each vertex is joined to the one before.

    plotext's time grows with the number of vertices. Of those that follow each other within one column of dots, only
    the first, the lowest, the highest and the last are kept, which draw the same.
    """
    vertices = np.stack([starts, ends], axis=1).reshape(-1, 2)
    joined = np.ones(len(vertices), bool)
    joined[::2] = np.r_[False, (starts[1:] == ends[:-1]).all(axis=1)]
    column, row = vertices.T
    first = np.flatnonzero(~joined | np.r_[True, np.diff(column) != 0])
    last = np.r_[first[1:], len(row)] - 1
    rows = np.c_[row[first], np.minimum.reduceat(row, first), np.maximum.reduceat(row, first), row[last]]
    vertices = np.c_[np.repeat(column[first], 4), rows.ravel()]
    joined = np.c_[joined[first], np.ones((len(first), 3), bool)].ravel()
    moves = ~joined | np.r_[True, np.diff(vertices, axis=0).any(axis=1)]
    return vertices[moves], joined[moves]


def _drawn(dots: Array, joined: Array, width: int, height: int, pen: Pen) -> list[str]:
    import plotext  # late, since it takes 0.2 s

    plotext.terminal.limit(False, False)
    figure = plotext.figure
    figure.clear.data()
    figure.plot_size(width, height)
    figure.axes(False)
    for axis, count in (("x", width * pen.across), ("y", height * pen.down)):
        figure.ruler(axis).frequency(0).alignment(lim="edge").lim(-0.5, count - 0.5)
    signal = figure.signal(dots[:, 0].tolist(), dots[:, 1].tolist(), marker=pen.marker)
    for vertex in np.flatnonzero(joined).tolist():
        signal.line(vertex)
    figure.draw(signal)
    return figure.build().string(colorless=True).splitlines()


def raster(x: Array, y: Array, width: int, height: int, joined: bool, pen: Pen) -> list[str]:
    """Rows of characters, top first. A joined line breaks at a value that is not finite."""
    columns, rows = width * pen.across, height * pen.down
    points = np.c_[x, y].astype(float)
    is_alone = _is_inside(points)
    vertices, links = np.empty((0, 2), int), np.empty(0, bool)
    if joined:
        starts, ends = _clipped(points)
        if len(starts):
            vertices, links = _path(_dots(starts, columns, rows), _dots(ends, columns, rows))
        is_break = np.r_[True, ~np.isfinite(points).all(axis=1), True]
        is_alone &= is_break[:-2] & is_break[2:]
    alone = _dots(points[is_alone], columns, rows)
    inked = np.zeros((columns, rows), bool)  # so that plotext gets each dot of a cloud once
    inked[alone[:, 0], alone[:, 1]] = True
    dots = np.r_[vertices, np.argwhere(inked)]
    if not len(dots):
        return [" " * width] * height
    return _drawn(dots, links, width, height, pen)


def bars(x: Array, y: Array, width: int, height: int, levels: str) -> list[str]:
    """Touching bars, finer in height than plotext's. `levels` are the characters from an empty cell to a full one."""
    if not len(x):
        return [" " * width] * height
    distances = np.abs((np.arange(width)[:, None] + 0.5) / width - x)
    half = np.diff(x).min() / 2 if len(x) > 1 else 1.0
    tops = np.where(distances.min(axis=1) <= half + _EDGE, y[distances.argmin(axis=1)] * height, 0)
    filled = np.clip(tops - np.arange(height)[::-1, None], 0, 1)
    return ["".join(levels[level] for level in row) for row in np.ceil(filled * (len(levels) - 1)).astype(int)]
