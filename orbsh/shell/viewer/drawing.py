"""The viewer's screen as lines of styled text: the title, the panels with the cursor, the readout and a hint.

The panels are drawn by `output.figures.plots`, as those of `plot` are.
"""

import textwrap

import numpy as np

from orbsh.formats.registry import plain
from orbsh.results import Quantity
from orbsh.shell.output import quantities
from orbsh.shell.output.figures import canvas, layout, plots, thinning
from orbsh.shell.output.figures.layout import Plot
from orbsh.shell.output.figures.plots import Box, Line
from orbsh.shell.output.screen import Screen
from orbsh.shell.viewer import edits
from orbsh.shell.viewer.state import Viewer

_OTHER_LINES = 3  # the title, the axis and its labels
_USUAL_FOOT = 2  # lines: the readout and a hint
_MESSAGE_LINES = 4  # at most
_PANEL_LINES = 6  # that a panel needs to be worth drawing, with its border
_LEAST_PANEL = 2  # lines: a border and one row. A message is cut short to leave a panel this much
_MARGIN = 6  # characters for labels, so that the frame stays put as they change


def _hint(viewer: Viewer) -> str:
    if viewer.carried is not None:
        return f"moving limit {viewer.carried}: arrows or t place it, Enter puts it down, Esc cancels"
    if viewer.stretch is not None:
        first, last = viewer.stretch
        rows = thinning.rows_between(viewer.cursor.curve, first, last)
        length = quantities.text(Quantity((last - first) * 1e-9, "s"))
        if viewer.station is not None:
            count = int((viewer.record.labels()["station"][rows].astype(str) == viewer.station).sum())
            return f"marked {count} rows of station {plain(viewer.station)}, {length}: x cuts, Esc drops"
        return f"marked {rows.stop - rows.start} rows, {length}: move to extend, x cuts, + zooms, Esc drops"
    if edits.refittable(viewer) and "station" in viewer.record.labels():
        return "? keys  q leave  +- zoom  e extreme  b pass  B station  x cut  r refit  u undo"
    if edits.refittable(viewer):
        return "? keys  q leave  +- zoom  e extreme  x cut  a m d limits  r refit  u undo"
    return "? keys  q leave  +- zoom  e extreme  g gap  space mark  x cut  u undo"


def _readout(viewer: Viewer, screen: Screen) -> list[Line]:
    """The epoch and the value under the cursor. On a narrow screen it takes more lines, so that no number is cut."""
    text = screen.fit(plain(viewer.reading()))
    return [[(line, "bold")] for line in textwrap.wrap(text, screen.width, break_on_hyphens=False)]


def _foot(viewer: Viewer, screen: Screen) -> list[Line]:
    if viewer.prompt is not None:
        typed = screen.fit(plain(viewer.prompt.label + viewer.prompt.text))
        return [[(typed[-(screen.width - 2) :], ""), (" ", "reverse")]]
    hint: Line = [(screen.fit(_hint(viewer)), plots.FRAME)]
    if not viewer.message:
        return [hint]
    lines = textwrap.wrap(screen.fit(plain(viewer.message)), screen.width, max_lines=_MESSAGE_LINES)
    message: list[Line] = [[(line, "red" if viewer.is_error else "green")] for line in lines]
    return [*message, hint] if viewer.has_warnings else message


def _title(viewer: Viewer, plot: Plot, shown: range, screen: Screen) -> Line:
    span = quantities.text(Quantity(viewer.cursor.span * 1e-9, "s"))
    text = f"{viewer.figure.title}: {span} of {plot.x.caption}"
    if len(shown) < len(viewer.figure.panels):
        text += f"; panel {viewer.chosen + 1} of {len(viewer.figure.panels)}"
    is_stale = viewer.is_stale and edits.refittable(viewer)
    return [(screen.fit(plain(text)), "bold"), ("  changed: r refits" if is_stale else "", "yellow")]


def _panels_shown(viewer: Viewer, room: int) -> range:
    """Choose the panels to draw: as many as fit in `room` lines, with the chosen panel among them."""
    total = len(viewer.figure.panels)
    count = 1 if viewer.alone else min(max(room // _PANEL_LINES, 1), total)
    first = min(viewer.chosen // count * count, total - count)
    return range(first, first + count)


def _column(plot: Plot, epoch: int, box: Box) -> int:
    return int(canvas.cell(plot.x.fraction(np.array(epoch)), box.width))


def _add_cursor(grid: list[Line], viewer: Viewer, plot: Plot, box: Box, screen: Screen, *, is_chosen: bool) -> None:
    """Draw the cursor's line in the blank cells. Show its sample and the marked stretch in reverse video."""
    cursor = viewer.cursor
    here = _column(plot, cursor.epoch, box)
    marked = range(0)
    if viewer.stretch is not None:
        marked = range(_column(plot, viewer.stretch[0], box), _column(plot, viewer.stretch[1], box) + 1)
    for row in grid:
        if row[here][0] in (" ", screen.fit("┊")):
            row[here] = (screen.fit("│"), "bold")
        for column in marked:
            row[column] = (row[column][0], f"{row[column][1]} reverse")
    if is_chosen and cursor.row is not None:
        row = grid[-1 - int(canvas.cell(plot.y.fraction(cursor.curve.y[cursor.row]), box.height))]
        row[here] = (row[here][0], "bold" if marked else "bold reverse")


def _footing(viewer: Viewer, plot: Plot, box: Box, screen: Screen) -> list[Line]:
    """Draw the time axis with a pointer, which shows even where dense data hide the cursor's line."""
    [(rule, style)], labels = plots.footing(plot.x, box, screen)
    here = box.margin + 1 + _column(plot, viewer.cursor.epoch, box)
    return [[(rule[:here], style), ("^", "bold"), (rule[here + 1 :], style)], labels]


def _page(viewer: Viewer, screen: Screen) -> list[Line]:
    room = screen.height - 1
    lines: list[Line] = [[(screen.fit(line), "")] for line in viewer.page[:room]]
    more = f"{len(viewer.page) - room} more lines do not fit; " if len(viewer.page) > room else ""
    return [*lines, *([] for _ in range(room - len(lines))), [(f"{more}any key goes back", plots.FRAME)]]


def _plot_lines(viewer: Viewer, screen: Screen) -> list[Line]:
    foot = [*_readout(viewer, screen), *_foot(viewer, screen)][: screen.height - _OTHER_LINES - _LEAST_PANEL]
    room = screen.height - _OTHER_LINES - len(foot)
    shown = _panels_shown(viewer, screen.height - _OTHER_LINES - _USUAL_FOOT)
    figure = viewer.figure._replace(window=(viewer.cursor.first, viewer.cursor.last))
    each = [layout.plot_of(figure, figure.panels[k], screen.scale, plots.FINENESS * screen.width) for k in shown]
    box = plots.box_for(each, screen.width, max(room // len(shown) - 1, 1), _MARGIN)
    viewer.cursor.columns = box.width

    lines = [_title(viewer, each[0], shown, screen)]
    for k, plot in zip(shown, each):
        is_chosen = k == viewer.chosen
        grid = plots.cells(plot, box, screen)
        _add_cursor(grid, viewer, plot, box, screen, is_chosen=is_chosen)
        style = "bold reverse" if is_chosen and len(shown) > 1 else "bold"
        caption = [(f" {screen.fit(plain(plot.y.caption))} ", style), *plots.legend(plot, box, screen)]
        lines += plots.framed(plot, grid, caption, box, screen, is_top=k == shown[0])
    lines += _footing(viewer, each[0], box, screen)
    lines += [[] for _ in range(screen.height - len(lines) - len(foot))]
    return lines + foot


def lines_of(viewer: Viewer, screen: Screen) -> list[Line]:
    if viewer.is_closed:  # what it showed may be gone
        return []
    lines = _page(viewer, screen) if viewer.page else _plot_lines(viewer, screen)
    return [plots.clipped(line, screen.width) for line in lines]
