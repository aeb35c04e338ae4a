"""Reducing a curve of millions of rows to a few thousand that draw the same picture.

The x axis is divided into narrow columns, and each keeps its first, least, greatest and last row (the M4 method of
Jugel et al. 2014). So no spike is lost.
"""

from itertools import pairwise

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.shell.output.result import Curve

_KEPT = 4  # rows of each column: its first, least, greatest and last (Jugel et al. 2014, M4)
_CLOUD = 64  # rows of each column, evenly spread, that give a cloud of points its body


def taken(curve: Curve, rows: Array | slice) -> Curve:
    """The curve at these rows, without its breaks."""
    errors = None if curve.errors is None else curve.errors[rows]
    ends = None if curve.ends is None else curve.ends[rows]
    return curve._replace(x=curve.x[rows], y=curve.y[rows], breaks=None, errors=errors, ends=ends)


def masked(curve: Curve, keep: Array) -> Curve:
    """Keep the rows in `keep`, and break the curve's line where rows were dropped."""
    if keep.all():
        return curve
    rows = np.flatnonzero(keep)
    broken = np.diff(rows) > 1
    if curve.breaks is not None:
        broken |= np.isin(rows[1:], curve.breaks)
    return taken(curve, rows)._replace(breaks=np.flatnonzero(broken) + 1)


def drawable(curve: Curve, *, log: bool = False) -> Curve:
    """Finite, positive if the axis is logarithmic, and in the order of x: what the rest of this module expects."""
    curve = curve._replace(x=np.asarray(curve.x), y=np.asarray(curve.y, float))
    keep = np.isfinite(curve.x) & np.isfinite(curve.y)
    if log:
        keep &= curve.y > 0
    curve = masked(curve, keep)
    if (curve.x[1:] < curve.x[:-1]).any():
        return taken(curve, np.argsort(curve.x, kind="stable"))
    return curve


def rows_between(curve: Curve, low: float, high: float) -> slice:
    """The rows that lie, or whose spans reach, between two values of x."""
    first = np.searchsorted(curve.x, low) if curve.ends is None else np.searchsorted(curve.ends, low, "right")
    return slice(int(first), int(np.searchsorted(curve.x, high, "right")))


def _outline(y: Array, starts: Array) -> Array:
    """The first, least, greatest and last row of each column. `starts` ends with the row after the last column."""
    extremes = []
    for start, stop in pairwise(starts.tolist()):
        column = y[start:stop]
        extremes += [start + column.argmin(), start + column.argmax()]
    return np.r_[starts[:-1], extremes, starts[1:] - 1]


def thinned(curve: Curve, edges: Array) -> Curve:
    """The part between the first and last of `edges`, which divide it into columns finer than any dot.

    A line also keeps one row on either side, so that it runs to the frame, and has a NaN at each break.
    """
    inside = rows_between(curve, edges[0], edges[-1])
    count, columns = inside.stop - inside.start, len(edges) - 1
    per_column = _KEPT if curve.style == "line" else _CLOUD
    if count <= per_column * columns or curve.style not in ("line", "points"):
        rows = starts = np.arange(inside.start, inside.stop)
    else:
        starts = np.unique(np.r_[inside.start, np.searchsorted(curve.x, edges[1:-1]), inside.stop])
        rows = _outline(curve.y, starts)
        if curve.style == "points":
            rows = np.r_[rows, np.arange(inside.start, inside.stop, count // (_CLOUD * columns))]
    if curve.style != "line":
        return taken(curve, np.unique(rows))

    rows = np.unique(np.r_[max(inside.start - 1, 0), rows, min(inside.stop, len(curve.x) - 1)])
    part = taken(curve, rows)._replace(errors=None)
    if curve.breaks is None:
        return part
    visible_gaps = np.intersect1d(curve.breaks, np.r_[starts, inside.stop])  # one inside a column cannot be seen
    places = np.searchsorted(rows, visible_gaps)
    return part._replace(x=np.insert(part.x, places, part.x[places]), y=np.insert(part.y, places, np.nan))
