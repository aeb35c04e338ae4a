"""A figure worked out for drawing: its axes, and its curves as a few points between 0 and 1.

The terminal, the viewer and a picture all draw these, and so agree in units, limits and ticks.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.shell.output.figures import axes, thinning
from orbsh.shell.output.figures.axes import Axis
from orbsh.shell.output.result import Curve, Figure, Panel


class Whiskers(NamedTuple):
    x: Array
    low: Array
    high: Array


class Trace(NamedTuple):
    """A curve in fractions of its axes. A NaN breaks a line."""

    label: str
    style: str  # line, points or bars
    x: Array
    y: Array
    whiskers: Whiskers | None = None


class Plot(NamedTuple):
    """One panel. `marks` are fractions of the x axis."""

    x: Axis
    y: Axis
    traces: Sequence[Trace]
    marks: Array


def prepared(figure: Figure) -> Figure:
    """Keep the points that can be drawn, in order. This reads every row, so the viewer does it once."""
    panels = []
    for panel in figure.panels:
        curves = [thinning.drawable(curve, log=panel.log) for curve in panel.curves]
        if any(len(curve.x) for curve in curves):
            panels.append(panel._replace(curves=curves))
    return figure._replace(panels=panels)


def extent(panels: Sequence[Panel]) -> Array:
    """The least and the greatest x of prepared panels. Bars have a width."""
    ends = []
    for panel in panels:
        for curve in panel.curves:
            if not len(curve.x):
                continue
            first, last = curve.x[0], curve.x[-1] if curve.ends is None else curve.ends.max()
            half = (last - first) / max(len(curve.x) - 1, 1) / 2 if curve.style == "bars" else 0
            ends += [first - half, last + half]
    return np.array([min(ends), max(ends)])


def _x_axis(figure: Figure, panel: Panel, scale: str) -> Axis:
    if figure.x_label is None:
        first, last = figure.window or extent(figure.panels)
        return axes.time_axis(int(first), int(last), scale, figure.x_title)
    if not figure.shared_x:
        return axes.value_axis(figure.x_title or panel.label, panel.unit, [extent([panel])])
    low, high = extent(figure.panels)
    label = figure.x_title or figure.x_label
    return axes.value_axis(label, figure.x_unit, [np.array([low, high])], log=figure.x_log, limits=(low, None))


def _y_axis(figure: Figure, panel: Panel, curves: Sequence[Curve], edges: Array) -> Axis:
    values = []
    for curve in curves:
        rows = thinning.rows_between(curve, edges[0], edges[-1])
        shown = thinning.taken(curve, rows) if rows.stop > rows.start else curve
        values.append(shown.y)
        if shown.errors is not None:
            values += [shown.y - shown.errors, shown.y + shown.errors]
        if shown.style == "bars":
            values.append(np.zeros(1))
    label, unit = (panel.label, panel.unit) if figure.shared_x else ("count", "")
    if len(figure.panels) == 1:
        label = figure.y_title or label
    return axes.value_axis(label, unit, values, log=panel.log, limits=panel.limits)


def _trace(curve: Curve, x: Axis, y: Axis, place: float) -> Trace:
    """`place` is how far along its span an error bar stands, so that those of two curves lie apart."""
    across, up = x.fraction(curve.x), y.fraction(curve.y)
    trace = Trace(curve.label, curve.style, across, up)
    if curve.ends is not None:
        starts, ends = np.clip(across, 0, 1), np.clip(x.fraction(curve.ends), 0, 1)
        level = np.c_[up, up, np.full(len(up), np.nan)]
        trace = Trace(curve.label, "line", np.c_[starts, ends, ends].ravel(), level.ravel())
        across = starts + place * (ends - starts)
    if curve.errors is None:
        return trace
    whiskers = Whiskers(across, y.fraction(curve.y - curve.errors), y.fraction(curve.y + curve.errors))
    return trace._replace(whiskers=whiskers)


def plot_of(figure: Figure, panel: Panel, scale: str, columns: int) -> Plot:
    """A panel of a prepared figure, true to one part in `columns` across."""
    x = _x_axis(figure, panel, scale)
    edges = x.at(np.linspace(0, 1, columns + 1))
    ends = figure.window or extent(figure.panels if figure.shared_x else [panel])
    edges[0], edges[-1] = min(edges[0], ends[0]), max(edges[-1], ends[1])  # rounding must not lose an end
    curves = [thinning.thinned(curve, edges) if len(curve.x) else curve for curve in panel.curves]
    y = _y_axis(figure, panel, curves, edges)
    traces = [_trace(curve, x, y, (k + 1) / (len(curves) + 1)) for k, curve in enumerate(curves)]
    marks = x.fraction(np.array(figure.marks if x.scale else (), np.int64))
    return Plot(x, y, traces, marks[(marks > 0) & (marks < 1)])
