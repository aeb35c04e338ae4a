"""Figures as stacked panels of text."""

from collections.abc import Sequence

import numpy as np
from rich.text import Text

from orbsh.formats.registry import plain
from orbsh.shell import axes, canvas
from orbsh.shell.axes import Axis
from orbsh.shell.result import Curve, Figure, Panel
from orbsh.shell.screen import Screen
from orbsh.shell.tables import wrapped

_COLOURS = ("cyan", "yellow", "magenta", "green")
_MARKERS = "*o+x"
_FRAME = "bright_black"


def x_axis(figure: Figure, panels: Sequence[Panel], scale: str) -> Axis:
    values = [curve.x for panel in panels for curve in panel.curves if len(curve.x)]
    if figure.x_label is None:
        return axes.time_axis(values, scale)
    if not figure.shared_x:
        return axes.value_axis(panels[0].label, panels[0].unit, values)
    return axes.value_axis(figure.x_label, figure.x_unit, values, figure.x_log)


def y_axis(figure: Figure, panel: Panel) -> Axis:
    label, unit = (
        (panel.label, panel.unit) if figure.shared_x else (f"count against {x_axis(figure, [panel], '').caption}", "")
    )
    return axes.value_axis(label, unit, [curve.y for curve in panel.curves], panel.log, panel.curves[0].style == "bars")


def _layer(curve: Curve, x: Axis, y: Axis, width: int, height: int, marker: str | None) -> list[str]:
    across, up = x.fraction(curve.x), y.fraction(curve.y)
    if curve.style != "bars":
        sparse = curve.style == "points" and len(across) <= width
        return canvas.raster(across, up, width, height, curve.style == "line", marker or ("•" if sparse else None))
    tops = up[np.abs(np.linspace(0, 1, width)[:, None] - across).argmin(axis=1)] * height
    partial = " .#" if marker else " ▁▂▃▄▅▆▇█"
    levels = np.ceil(np.clip(tops - np.arange(height)[::-1, None], 0, 1) * (len(partial) - 1)).astype(int)
    return ["".join(partial[level] for level in row) for row in levels]


def _border(corners: str, caption: Text, margin: int, width: int, screen: Screen) -> Text:
    caption.truncate(width)
    return Text.assemble(
        " " * margin,
        (screen.fit(corners[0]), _FRAME),
        caption,
        (screen.fit("─" * (width - caption.cell_len) + corners[1]), _FRAME),
    )


def _panel(
    figure: Figure, panel: Panel, x: Axis, y: Axis, first: bool, margin: int, width: int, height: int, screen: Screen
) -> list[Text]:
    cells = [[(" ", "")] * width for _ in range(height)]
    for mark in x.fraction(np.array(figure.marks, np.int64)):
        for row in cells if 0 < mark < 1 else ():
            row[round(mark * (width - 1))] = (screen.fit("┊"), _FRAME)
    caption = Text(f" {screen.fit(plain(y.caption))} ", "bold")
    for k, curve in enumerate(panel.curves):
        colour = _COLOURS[k % len(_COLOURS)]
        marker = _MARKERS[k % len(_MARKERS)] if screen.ascii or not screen.colour else None
        for row, drawn in zip(cells, _layer(curve, x, y, width, height, marker)):
            row[:] = [old if new == " " else (new, colour) for old, new in zip(row, drawn)]
        if curve.label and first:
            caption.append(screen.fit(f"{marker or '•'} {plain(curve.label)} "), f"not bold {colour}")
    lines = [_border("┌┐" if first else "├┤", caption, margin, width, screen)]
    for k, row in enumerate(cells):
        labelled = k in (0, height - 1) or (
            height >= 5 and (2 * k == height - 1 if height < 9 else k % 3 == 0 and k < height - 2)
        )
        label = y.label(1 - k / (height - 1)) if labelled else ""
        lines.append(
            Text.assemble(
                label.rjust(margin), (screen.fit("┤" if label else "│"), _FRAME), *row, (screen.fit("│"), _FRAME)
            )
        )
    return lines


def _stack(figure: Figure, panels: Sequence[Panel], full: int, height: int, screen: Screen) -> list[Text]:
    x, ys = x_axis(figure, panels, screen.scale), [y_axis(figure, panel) for panel in panels]
    margin = max(len(y.label(end)) for y in ys for end in (0, 0.3, 0.5, 1))
    width = max(full - margin - 2, 8)
    lines = [
        line
        for k, (panel, y) in enumerate(zip(panels, ys))
        for line in _panel(figure, panel, x, y, k == 0, margin, width, height, screen)
    ]
    rule, labels = ["─"] * width, ""
    for fraction, label in x.ticks(width):
        column = round(fraction * (width - 1))
        start = min(max(margin + 1 + column - len(label) // 2, 0), full - len(label))
        if start > len(labels) or not labels:
            rule[column], labels = "┬", labels.ljust(start) + label
    return [*lines, Text(screen.fit(" " * margin + "└" + "".join(rule) + "┘"), _FRAME), Text(labels)]


def draw(figure: Figure, screen: Screen) -> list[Text]:
    """It fits the screen where it can: five panels or more stand in two columns."""
    panels = [panel for panel in figure.panels if any(len(curve.x) for curve in panel.curves)]
    if not panels:
        return []
    width, half = min(screen.width, 160), -(-len(panels) // 2)
    groups = [panels[:half], panels[half:]] if figure.shared_x and len(panels) > 4 and width >= 72 else [panels]
    room = (screen.height - 6) // len(groups[0]) - 1 - 2 * (not figure.shared_x and len(panels) > 1)
    height = int(np.clip(room, 3, 5 if figure.small else 15))
    title = plain(figure.title)
    if not figure.shared_x:
        return [
            wrapped(title, screen, "bold"),
            *(line for panel in panels for line in _stack(figure, [panel], width, height, screen)),
        ]
    each = (width - 2 * (len(groups) - 1)) // len(groups)
    left, *others = (_stack(figure, group, each, height, screen) for group in groups)
    for right in others:
        for line, beside in zip(left, right):
            line.pad_right(each + 2 - line.cell_len)
            line.append(beside)
    return [wrapped(f"{title}, against {plain(x_axis(figure, panels, screen.scale).caption)}", screen, "bold"), *left]
