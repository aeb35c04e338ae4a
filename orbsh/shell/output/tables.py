"""Notes, facts and tables as lines of text.

rich draws the tables. Left to itself it would shorten the cells of one that is too wide, and no number may be cut. So
this module chooses column widths that fit, and otherwise splits the table or lists each row downwards.
"""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

from orbsh.formats.registry import plain
from orbsh.shell.output.cells import TextColumn, cell, columns_of
from orbsh.shell.output.result import NEVER_HIDDEN, Facts, Note, Table
from orbsh.shell.output.screen import Screen, text_width

_INDENT = "  "
_MOST_BLANKS = 3  # in a value that is kept on one line, as "1.5 ± 0.2 m" is
_MOST_RICH_ROWS = 100  # rich takes about 0.1 ms a cell, too long for the day of data that `show --all` prints


class _Layout(NamedTuple):
    columns: list[TextColumn]
    widths: list[int]
    gap: int

    @property
    def width(self) -> int:
        return sum(self.widths) + self.gap * (len(self.widths) - 1)


def _broken_at_slashes(line: str, width: int, indent: str) -> list[str]:
    """A terminal would break a path that is wider than itself anywhere, even within the file's name."""
    lines = []
    while len(line) > width and (end := line.rfind("/", len(indent) + 1, width) + 1):
        lines.append(line[:end])
        line = indent + line[end:]
    return [*lines, line]


def _wrap(text: str, screen: Screen, first: str = "", indent: str = "") -> list[str]:
    """Broken at blanks, so that numbers, epochs and paths stay whole. Only a terminal gets a long path in pieces."""
    text = screen.fit(text)
    if len(first) + len(text) <= screen.width:
        return [(first + text).rstrip(" ")]
    lines = textwrap.wrap(
        text,
        screen.width,
        initial_indent=first,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    if not screen.is_terminal:
        return lines
    return [piece for line in lines for piece in _broken_at_slashes(line, screen.width, indent)]


def _title(title: str, screen: Screen) -> list[str]:
    return [screen.styled(line, "bold") for line in _wrap(plain(title), screen)] if title else []


def _note(view: Note, screen: Screen) -> list[str]:
    shown = []
    for line in map(plain, view.text.split("\n")):
        shown += [screen.fit(line).rstrip(" ")] if view.verbatim else _wrap(line, screen, indent=_INDENT)
    return [screen.styled(line, view.style) for line in shown]


def _facts(view: Facts, screen: Screen) -> list[str]:
    shown = _title(view.title, screen)
    items = {_INDENT + screen.fit(plain(key)): cell(value, screen) for key, value in view.items.items()}
    key_width = min(max(map(len, items), default=0), len(_INDENT) + screen.width // 2)
    for key, value in items.items():
        label = key.ljust(key_width) + _INDENT
        unbroken = [value] if value.count(" ") <= _MOST_BLANKS else value.split()
        if len(label) + max(map(len, unbroken), default=0) > screen.width:
            shown.append(screen.styled(key, "cyan"))
            shown += _wrap(value, screen, first=2 * _INDENT, indent=2 * _INDENT)
        else:
            first, *rest = _wrap(value, screen, first=label, indent=" " * key_width + _INDENT)
            shown += [screen.styled(key, "cyan") + first[len(key) :], *rest]
    return shown


def _widest(texts: Sequence[str]) -> int:
    return max(map(len if "".join(texts).isascii() else text_width, texts), default=0)


def _on_two_lines(title: str) -> int:
    """The least width in which a heading takes at most two lines."""
    words = title.split()
    return min(_widest([" ".join(words[:k]), " ".join(words[k:])]) for k in range(len(words) + 1))


def _layout(columns: list[TextColumn], screen: Screen) -> _Layout | None:
    """The roomiest one that fits: with headings on one line, on two, on more, and then with narrower gaps."""
    of_cells = [max(_widest(column.cells), 1) for column in columns]
    whole = [max(width, text_width(column.title)) for width, column in zip(of_cells, columns)]
    halved = [max(width, _on_two_lines(column.title)) for width, column in zip(of_cells, columns)]
    broken = [max(width, _widest(column.title.split())) for width, column in zip(of_cells, columns)]
    tried = [*(_Layout(columns, widths, gap=2) for widths in (whole, halved, broken)), _Layout(columns, broken, gap=1)]
    return next((layout for layout in tried if layout.width <= screen.width), None)


def _rich_table(layout: _Layout, rows: slice, screen: Screen) -> list[str]:
    """The headings, the rule under them, and these rows."""
    from rich import box, table
    from rich.text import Text

    drawn = table.Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, layout.gap - 1, 0, 0), header_style="cyan"
    )
    for column, width in zip(layout.columns, layout.widths):
        drawn.add_column(Text(column.title), width=width, justify="right" if column.numeric else "left")
    for row in zip(*(column.cells[rows] for column in layout.columns)):
        drawn.add_row(*map(Text, row))
    return screen.rendered(drawn)


def _plain_rows(layout: _Layout) -> list[str]:
    """The rows as rich would draw them, many times faster."""
    padded = []
    for column, width in zip(layout.columns, layout.widths):
        pad = str.rjust if column.numeric else str.ljust
        if "".join(column.cells).isascii():
            padded.append(map(pad, column.cells, repeat(width)))
        else:
            padded.append(map(pad, column.cells, [width + len(text) - text_width(text) for text in column.cells]))
    between = " " * layout.gap
    return [line.rstrip(" ") for line in map(between.join, zip(*padded))]


def _across(layout: _Layout, screen: Screen) -> list[str]:
    if len(layout.columns[0].cells) <= _MOST_RICH_ROWS:
        return _rich_table(layout, slice(None), screen)
    return _rich_table(layout, slice(0), screen) + _plain_rows(layout)


def _in_pieces(columns: list[TextColumn], screen: Screen) -> list[_Layout]:
    """Tables that each fit, and each begin with the first column; none if some column does not fit beside that."""
    key, *others = columns
    pieces: list[_Layout] = []
    for column in others:
        longer = _layout([*pieces[-1].columns, column], screen) if pieces else None
        if longer and longer.gap > 1:
            pieces[-1] = longer
            continue
        begun = _layout([key, column], screen)
        if begun is None:
            return []
        pieces.append(begun)
    return pieces


def _layouts(rows: Sequence[Mapping[str, Any]], screen: Screen) -> list[_Layout]:
    """One table if it fits, or else several. One or two rows read better downwards."""
    whole = _layout(columns_of(rows, screen), screen)
    if whole:
        return [whole]
    compact = columns_of(rows, screen, compact=True)
    whole = _layout(compact, screen)
    if whole:
        return [whole]
    return _in_pieces(compact, screen) if len(rows) > 2 else []


def _downwards(rows: Sequence[Mapping[str, Any]], screen: Screen) -> list[str]:
    shown = []
    for row in rows:
        (heading, value), *rest = row.items()
        shown += _facts(Facts(f"{heading} {cell(value, screen)}".strip(), dict(rest)), screen)
    return shown


def first_rows(view: Table, most: int) -> Sequence[Mapping[str, Any]]:
    return view.rows if len(view.rows) <= most + NEVER_HIDDEN else view.rows[:most]


def _table(view: Table, screen: Screen) -> list[str]:
    rows_are_set = screen.rows != Screen.rows
    most = view.most if view.most and not rows_are_set else screen.rows
    rows = view.rows if view.whole else first_rows(view, most)
    if not rows:
        return []
    shown = _title(view.title, screen)
    across = [line for layout in _layouts(rows, screen) for line in _across(layout, screen)]
    shown += across or _downwards(rows, screen)
    if len(rows) < len(view.rows):
        shown += _note(
            Note(f"and {len(view.rows) - len(rows)} more rows; `set rows N` or `show` lists them", "dim"), screen
        )
    return shown


def lines(view: Note | Facts | Table, screen: Screen) -> list[str]:
    """Finished lines, with escape codes if the screen has colour."""
    if isinstance(view, Note):
        return _note(view, screen)
    return _facts(view, screen) if isinstance(view, Facts) else _table(view, screen)
