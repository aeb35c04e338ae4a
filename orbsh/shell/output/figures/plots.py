"""Drawing a figure in the terminal, as panels of text above each other.

`layout` gives the axes and the curves, and `canvas` draws each curve with plotext. This module lays the curves over
each other, and adds the frame, the tick labels and the legend. The viewer builds its screen from the same parts.
"""

import math
from collections.abc import Sequence
from itertools import groupby, zip_longest
from typing import NamedTuple

import numpy as np

from orbsh.formats.registry import plain
from orbsh.shell.output import tables
from orbsh.shell.output.figures import canvas, layout
from orbsh.shell.output.figures.axes import Axis
from orbsh.shell.output.figures.layout import Plot, Trace
from orbsh.shell.output.result import Figure, Note
from orbsh.shell.output.screen import Screen, text_width

COLOURS = ("cyan", "yellow", "magenta", "green", "red", "blue")
FRAME = "bright_black"
FINENESS = 6  # columns of a thinned curve for each character: three to a dot
_MARKERS = "*o+x#%@&"
_WIDEST = 160  # characters; a wider plot is no easier to read
_ONE_COLUMN = 4  # panels; more stand in two columns
_TWO_COLUMNS = 72  # characters that two columns need
_OTHER_LINES = 6  # the command, the title, the axis, its labels, the prompt and the status bar
_FEWEST_ROWS, _SMALL_ROWS, _MOST_ROWS = 3, 5, 15
_LOWEST_ROWS = 2  # of a panel that shares the screen with a table

Piece = tuple[str, str]  # text, and its style in rich's words
Line = list[Piece]


class Box(NamedTuple):
    """The characters left of a panel's frame, and those inside it."""

    margin: int
    width: int
    height: int


def length(line: Line) -> int:
    return sum(text_width(text) for text, _ in line)


def finished(line: Line, screen: Screen) -> str:
    """Join a line into text, with escape codes if the screen has colour."""
    return "".join(screen.styled(text, style) for text, style in line)


def heading(title: str, screen: Screen) -> list[str]:
    return tables.lines(Note(plain(title), "bold"), screen)


def pens(traces: Sequence[Trace], width: int, screen: Screen) -> list[canvas.Pen]:
    """A pen for each curve, all of different shapes, so that no colour is needed to tell them apart."""
    markers = [canvas.marker(_MARKERS[k % len(_MARKERS)]) for k in range(len(traces))]
    if screen.ascii:
        return markers
    chosen = []
    for k, trace in enumerate(traces):
        is_sparse = trace.style == "points" and len(trace.x) <= width
        shapes = [canvas.marker("•")] if is_sparse else [canvas.DOTS, canvas.BLOCKS]
        chosen.append(shapes[k] if k < len(shapes) else markers[k])
    return chosen


def _layer(trace: Trace, pen: canvas.Pen, box: Box, screen: Screen) -> list[str]:
    if trace.style == "bars":
        return canvas.bars(trace.x, trace.y, box.width, box.height, " .#" if screen.ascii else " ▁▂▃▄▅▆▇█")
    return canvas.raster(trace.x, trace.y, box.width, box.height, joined=trace.style == "line", pen=pen)


def _error_bars(whiskers: layout.Whiskers) -> Trace:
    strokes = np.c_[np.full(len(whiskers.x), np.nan), whiskers.low, whiskers.high].ravel()
    return Trace("", "line", np.repeat(whiskers.x, 3), strokes)


def _ink(layer: Sequence[str]) -> int:
    return sum(len(row) - row.count(" ") for row in layer)


def cells(plot: Plot, box: Box, screen: Screen) -> list[Line]:
    """A piece for each character inside the frame. The curve that covers most is drawn first, to hide no other."""
    errors, curves = [], []
    for k, (trace, pen) in enumerate(zip(plot.traces, pens(plot.traces, box.width, screen))):
        colour = COLOURS[k % len(COLOURS)]
        if trace.whiskers is not None:
            bars = _error_bars(trace.whiskers)
            if trace.style == "line" and pen.down > 1:  # a fine pen draws both within one character
                trace = trace._replace(x=np.r_[trace.x, bars.x], y=np.r_[trace.y, bars.y])
            else:
                errors.append((_layer(bars, canvas.marker(screen.fit("│")), box, screen), colour))
        curves.append((_layer(trace, pen, box, screen), colour))
    curves.sort(key=lambda drawn: -_ink(drawn[0]))

    blank: Line = [(" ", "")] * box.width
    for column in canvas.cell(plot.marks, box.width):
        blank[column] = (screen.fit("┊"), FRAME)
    grid = [list(blank) for _ in range(box.height)]
    for layer, colour in (*errors, *curves):
        for row, drawn in zip(grid, layer):
            row[:] = [old if new == " " else (new, colour) for old, new in zip(row, drawn)]
    return grid


def row_labels(axis: Axis, height: int) -> dict[int, str]:
    """The label of each row that has one, from the top. Where two fall on one row, zero wins."""
    labels: dict[int, str] = {}
    for tick in axis.round_ticks(max(height // 3 + 1, 3)):
        row = height - 1 - int(canvas.cell(np.array(tick.fraction), height))
        if tick.is_zero or row not in labels:
            labels[row] = tick.label
    return labels


def box_for(plots: Sequence[Plot], full_width: int, height: int, least_margin: int = 0) -> Box:
    lengths = [len(label) for plot in plots for label in row_labels(plot.y, height).values()]
    margin = max([least_margin, *lengths])
    return Box(margin, max(full_width - margin - 2, 8), height)


def legend(plot: Plot, box: Box, screen: Screen) -> Line:
    pieces = []
    for k, (trace, pen) in enumerate(zip(plot.traces, pens(plot.traces, box.width, screen))):
        if trace.label:
            sample = "█" if trace.style == "bars" else pen.sample
            pieces.append((screen.fit(f"{sample} {plain(trace.label)} "), COLOURS[k % len(COLOURS)]))
    return pieces


def clipped(line: Line, width: int) -> Line:
    if length(line) <= width:
        return line
    from rich.cells import set_cell_size

    kept = []
    for text, style in line:
        kept.append((set_cell_size(text, min(text_width(text), width)), style))
        width -= text_width(kept[-1][0])
    return kept


def framed(plot: Plot, grid: Sequence[Line], caption: Line, box: Box, screen: Screen, *, is_top: bool) -> list[Line]:
    """The cells under a captioned border, between their labels and the right-hand side."""
    corners = screen.fit("┌┐" if is_top else "├┤")
    caption = clipped(caption, box.width)
    rule = screen.fit("─") * (box.width - length(caption))
    lines = [[(" " * box.margin + corners[0], FRAME), *caption, (rule + corners[1], FRAME)]]
    labels = row_labels(plot.y, box.height)
    for k, row in enumerate(grid):
        inside = [("".join(text for text, _ in run), style) for style, run in groupby(row, key=lambda piece: piece[1])]
        side = screen.fit("┤" if k in labels else "│")
        lines.append([(labels.get(k, "").rjust(box.margin), ""), (side, FRAME), *inside, (screen.fit("│"), FRAME)])
    return lines


def footing(axis: Axis, box: Box, screen: Screen) -> list[Line]:
    """The bottom border with its ticks, and their labels."""
    rule, labels = ["─"] * box.width, ""
    for tick in axis.ticks(box.width):
        column = int(canvas.cell(np.array(tick.fraction), box.width))
        centred = box.margin + 1 + column - len(tick.label) // 2
        start = min(max(centred, 0), box.margin + box.width + 2 - len(tick.label))
        if start > len(labels) or not labels:
            rule[column] = "┬"
            labels = labels.ljust(start) + tick.label
    return [[(screen.fit(" " * box.margin + "└" + "".join(rule) + "┘"), FRAME)], [(labels, "")]]


def _stack(plots: Sequence[Plot], full_width: int, height: int, screen: Screen, *, names_x: bool = False) -> list[Line]:
    """Panels over one x axis. A legend is not repeated, and goes above them if the border has no room for it."""
    box = box_for(plots, full_width, height)
    lines: list[Line] = []
    last_legend: Line = []
    for k, plot in enumerate(plots):
        text = f"{plot.y.caption} against {plot.x.caption}" if names_x else plot.y.caption
        caption = [(f" {screen.fit(plain(text))} ", "bold")]
        key = legend(plot, box, screen)
        if key != last_legend and length(caption + key) <= box.width:
            caption += key
        elif key != last_legend:
            lines += _flowed(key, full_width)
        last_legend = key
        lines += framed(plot, cells(plot, box, screen), caption, box, screen, is_top=k == 0)
    return lines + footing(plots[0].x, box, screen)


def _flowed(pieces: Line, width: int) -> list[Line]:
    lines: list[Line] = []
    for piece in pieces:
        if not lines or length([*lines[-1], piece]) > width:
            lines.append([])
        lines[-1] += clipped([piece], width)
    return lines


def _side_by_side(left: list[Line], right: list[Line], offset: int) -> list[Line]:
    pairs = zip_longest(left, right, fillvalue=[("", "")])
    return [[*first, (" " * (offset - length(first)), ""), *second] for first, second in pairs]


def _column(figure: Figure, plots: Sequence[Plot], width: int, height: int, screen: Screen) -> list[Line]:
    if figure.shared_x:
        return _stack(plots, width, height, screen)
    return [line for plot in plots for line in _stack([plot], width, height, screen, names_x=True)]


class _Arrangement(NamedTuple):
    """How many of the panels are drawn, how many of those stand above each other, and the rows inside each."""

    drawn: int
    down: int
    height: int


def _arrangement(figure: Figure, width: int, lines: int) -> _Arrangement:
    """Panels stand in one column if they are few and fit into so many lines, and otherwise in two.

    Above a table they may also be lower than usual, and the last may be left out, so that both stay on the screen.
    """

    def rows_inside(down: int, available: int) -> int:
        return available // down - (1 if figure.shared_x or down == 1 else 3)

    count = len(figure.panels)
    is_crowded = count > _ONE_COLUMN or (count > 1 and rows_inside(count, lines) < _FEWEST_ROWS)
    across = 2 if is_crowded and width >= _TWO_COLUMNS else 1
    down = math.ceil(count / across)
    height = rows_inside(down, lines)
    if figure.lines_beneath and height < _FEWEST_ROWS:
        if height >= _LOWEST_ROWS:
            return _Arrangement(count, down, height)
        for fewer in range(down - 1, 0, -1):
            lower = rows_inside(fewer, lines - 1)  # one line says what is left out
            if lower >= _LOWEST_ROWS:
                return _Arrangement(fewer * across, fewer, lower)
    return _Arrangement(count, down, min(max(height, _FEWEST_ROWS), _SMALL_ROWS if figure.small else _MOST_ROWS))


def draw(figure: Figure, screen: Screen) -> list[str]:
    """Draw a figure as lines of text that fit the screen where they can."""
    figure = layout.prepared(figure)
    if not figure.panels:
        return []
    width = min(screen.width, _WIDEST)
    count, down, height = _arrangement(figure, width, screen.height - _OTHER_LINES - figure.lines_beneath)
    plots = [layout.plot_of(figure, panel, screen.scale, FINENESS * width) for panel in figure.panels[:count]]

    words = [figure.title, figure.y_title if len(figure.panels) > 1 else ""]
    title = ", ".join(filter(None, [*words, f"against {plots[0].x.caption}" if figure.shared_x else ""]))
    if down < count:
        each = (width - 2) // 2
        left = _column(figure, plots[:down], each, height, screen)
        right = _column(figure, plots[down:], each, height, screen)
        lines = _side_by_side(left, right, each + 2)
    else:
        lines = _column(figure, plots, width, height, screen)
    drawn = heading(title, screen) + [finished(line, screen) for line in lines]
    if count < len(figure.panels):
        note = Note(f"{count} of {len(figure.panels)} panels; `plot NAME` draws them all", "dim")
        drawn += tables.lines(note, screen)
    return drawn
