"""The options of `plot`, as functions from figures to a new figure.

They overlay several figures, keep a span of time, set the limits of the values, make an axis logarithmic, or plot the
values against another quantity instead of time.
"""

from collections.abc import Mapping

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.numerics.arrays import Array, linear, wrap
from orbsh.records.base import Sampled
from orbsh.reference import time
from orbsh.shell.language import units
from orbsh.shell.language.epochs import span_limits
from orbsh.shell.output.figures import layout, thinning
from orbsh.shell.output.result import Curve, Figure, Limits, Panel


def _x_name(figure: Figure) -> str:
    if figure.names:
        return "names"
    return "time" if figure.x_label is None else figure.x_label or "counts"


def _renumbered(curve: Curve, own: Figure, names: list[str]) -> Curve:
    return curve._replace(x=np.array([names.index(own.names[k]) for k in curve.x])) if names else curve


def overlaid(each: Mapping[str, Figure]) -> Figure:
    """Panels of one label and unit become one. So do single panels of one unit, such as two axes of a record."""
    first_name, first = next(iter(each.items()))
    if len(each) == 1:
        return first
    for name, figure in each.items():
        if _x_name(figure) != _x_name(first):
            raise OrbshError(
                f"{first_name} is drawn against {_x_name(first)} and {name} against {_x_name(figure)}",
                "plot them apart",
            )
    names = list(dict.fromkeys(name for figure in each.values() for name in figure.names))
    are_single = all(len(figure.panels) == 1 for figure in each.values())
    groups: dict[tuple[str, str], list[Panel]] = {}
    for name, figure in each.items():
        for panel in figure.panels:
            curves = [
                _renumbered(curve, figure, names)._replace(label=f"{name} {curve.label}".rstrip())
                for curve in panel.curves
            ]
            key = "" if are_single else panel.label, panel.unit
            groups.setdefault(key, []).append(panel._replace(curves=curves))
    panels = []
    for group in groups.values():
        label = ", ".join(dict.fromkeys(panel.label for panel in group))
        panels.append(group[0]._replace(label=label, curves=[curve for panel in group for curve in panel.curves]))
    marks = sorted({mark for figure in each.values() for mark in figure.marks})
    return first._replace(title=" and ".join(each), panels=panels, marks=marks, names=names, small=False)


def _need_epochs(figure: Figure, option: str) -> None:
    if figure.x_label is not None:
        raise OrbshError(f"this figure is drawn against {_x_name(figure)}, not time", f"leave out {option}")


def windowed(figure: Figure, start: int | None, end: int | None, length: float | None = None) -> Figure:
    """Limit the figure to a span of time. `length`, in seconds, runs from its start, or back from its end."""
    _need_epochs(figure, "--from, --to and --for")
    figure = layout.prepared(figure)
    first, last = (int(epoch) for epoch in layout.extent(figure.panels))
    start, end = span_limits(first, start, end, length)
    if start is not None and end is not None and end <= start:
        raise OrbshError(f"the span ends at {time.Epoch(end)}, not after its start", "give --from before --to")
    low, high = first if start is None else start, last if end is None else end
    shown = [thinning.rows_between(curve, low, high) for panel in figure.panels for curve in panel.curves]
    if not any(rows.stop > rows.start for rows in shown):
        raise OrbshError(
            f"no value lies in that span: the data cover {time.span_text(first, last)}", "choose limits that hold some"
        )
    return figure._replace(window=(low, high))


def _shown(figure: Figure, curve: Curve) -> Curve:
    return curve if figure.window is None else thinning.taken(curve, thinning.rows_between(curve, *figure.window))


def cropped(figure: Figure) -> Figure:
    """Drop the rows that lie outside the figure's window."""
    panels = [panel._replace(curves=[_shown(figure, curve) for curve in panel.curves]) for panel in figure.panels]
    return figure._replace(
        panels=[panel for panel in panels if any(len(curve.x) for curve in panel.curves)], window=None
    )


def _on_log_axis(panel: Panel) -> Panel:
    """A limit that has no logarithm, such as the zero under an amplitude spectrum, follows the data instead."""
    low, high = (limit if limit is not None and limit > 0 else None for limit in panel.limits)
    return panel._replace(log=True, limits=(low, high))


def logarithmic(figure: Figure) -> Figure:
    values = [_shown(figure, curve).y for panel in figure.panels for curve in panel.curves]
    total, hidden = sum(map(len, values)), sum(int((y <= 0).sum()) for y in values)
    if hidden == total:
        raise OrbshError("no value is positive, so none has a logarithm", "leave out --log")
    if hidden and figure.shared_x:  # an empty bin of a histogram is no loss
        warn(f"{hidden} of {total} values are not positive, and are not on the logarithmic axis")
    return figure._replace(panels=[_on_log_axis(panel) for panel in figure.panels])


def _check_form(text: str, option: str) -> None:
    if text.count(",") != 1 or text == ",":
        raise OrbshError(
            f"{option} takes LOW,HIGH, not '{text[:40]}'", "write it as -5cm,5cm, or leave one end out: 0,"
        )


def _check_order(limits: Limits, text: str, option: str) -> None:
    low, high = limits
    if low is not None and high is not None and low >= high:
        raise OrbshError(f"{option} {text} does not go upwards", "give the lower limit first")


def _limits(text: str, unit: str) -> Limits:
    low, high = (units.parse(part, unit, bare=True) if part else None for part in text.split(","))
    return low, high


def colour_limits(text: str, unit: str) -> Limits:
    """LOW,HIGH of a map's colours, as `limited` reads them."""
    _check_form(text, "--limits")
    limits = _limits(text, unit)
    _check_order(limits, text, "--limits")
    return limits


def limited(figure: Figure, text: str) -> Figure:
    """LOW,HIGH on the panels that their unit suits. Bare numbers are SI, and an end that is left out is free."""
    _check_form(text, "--y")
    suited, refusals = {}, []
    for unit in dict.fromkeys(panel.unit if figure.shared_x else "" for panel in figure.panels):
        try:
            suited[unit] = _limits(text, unit)
        except OrbshError as error:
            refusals.append(error)
    if not suited:
        raise OrbshError(f"--y: {refusals[0].cause}", refusals[0].remedy)
    if len(suited) > 1:
        known = some(unit or "none" for unit in suited)
        raise OrbshError(f"--y {text} could be in any of the units {known}", "write its unit, or add --column")
    ((unit, (low, high)),) = suited.items()
    _check_order((low, high), text, "--y")

    panels, outside = [], 0
    for panel in figure.panels:
        if figure.shared_x and panel.unit != unit:
            panels.append(panel)
            continue
        if panel.log and any(limit is not None and limit <= 0 for limit in (low, high)):
            raise OrbshError(f"a logarithmic axis cannot reach {text}", "give positive limits")
        panels.append(panel._replace(limits=(low, high)))
        y = np.concatenate([_shown(figure, curve).y for curve in panel.curves])
        outside += int((np.clip(y, low, high) != y).sum())
    title = f"{figure.title} ({outside} values beyond --y)" if outside else figure.title
    return figure._replace(title=title, panels=panels)


def _matched(epochs: Array, other: Sampled) -> tuple[Array, Array]:
    """The first column of `other` at the epochs, linear between its rows, and where that has one value and no gap."""
    column = other.values[:, 0]
    if np.array_equal(epochs, other.epochs):
        return column, np.ones(len(epochs), bool)
    after = np.searchsorted(other.epochs, epochs).clip(0, len(other) - 1)
    is_row = other.epochs[after] == epochs
    covered = is_row | ((epochs > other.start) & (epochs < other.end) & ~np.isin(after, other.gaps))
    ambiguous = np.isin(epochs, other.epochs[1:][(np.diff(other.epochs) == 0) & (np.diff(column) != 0)])
    if len(epochs) and ambiguous.all():
        name = other.columns[0].name
        raise OrbshError(f"{name} has several values at each epoch", f"plot its own record --against {name}")
    covered &= ~ambiguous
    if other.columns[0].unit != "rad":
        return linear(epochs, other.epochs, column), covered
    angles = linear(epochs, other.epochs, np.unwrap(column))
    return wrap(angles) if column.min() < 0 else angles % (2 * np.pi), covered


def against(figure: Figure, other: Sampled) -> Figure:
    """Each value against the single column of `other` at the same epoch. Angles across are in degrees."""
    _need_epochs(figure, "--against")
    name, unit = other.columns[0]
    panels, total, lost = [], 0, 0
    for panel in cropped(figure).panels:
        curves = []
        for curve in panel.curves:
            x, covered = _matched(curve.x if curve.ends is None else curve.x + (curve.ends - curve.x) // 2, other)
            points = curve._replace(x=np.degrees(x) if unit == "rad" else x, style="points", ends=None)
            curves.append(thinning.taken(points, covered))
            total, lost = total + len(covered), lost + int((~covered).sum())
        panels.append(panel._replace(curves=curves))
    if lost == total:
        raise OrbshError(f"{name} ({other.span}) has no value at the epochs plotted", "take data of the same days")
    if lost:
        warn(f"{lost} of {total} values are left out: {name} has none at their epochs")
    return Figure(figure.title, panels, x_label=name, x_unit="deg" if unit == "rad" else unit)
