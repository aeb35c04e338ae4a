"""Tables and lists of facts. No number is ever cut: what does not fit across is laid out downwards."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from rich import box
from rich.cells import cell_len
from rich.console import RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from orbsh.formats.registry import plain
from orbsh.records.base import Record
from orbsh.reference.time import SECOND, Epoch
from orbsh.results import Quantity
from orbsh.shell import units
from orbsh.shell.result import Facts, Table
from orbsh.shell.screen import Screen

_RULED = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def _epoch(epoch: Epoch, screen: Screen) -> str:
    return Epoch((epoch + SECOND // 2000) // (SECOND // 1000) * (SECOND // 1000)).iso(screen.scale)


def cell(value: Any, screen: Screen) -> str:
    if isinstance(value, Epoch):
        text = _epoch(value, screen)
    elif isinstance(value, Quantity):
        text = units.text(value)
    elif isinstance(value, bool | np.bool_):
        text = "yes" if value else "no"
    elif isinstance(value, float):
        text = units.number(value)
    elif isinstance(value, Record):
        text = f"{value.kind}, {len(value)} rows"
    elif isinstance(value, list | tuple):
        text = ", ".join(cell(part, screen) for part in value) or "none"
    else:
        text = "-" if value is None else plain(str(value))
    return screen.fit(text)


def wrapped(text: str, screen: Screen, style: str = "", indent: str = "", first: str = "") -> Text:
    """Broken at blanks only, so that numbers, epochs and paths stay whole."""
    lines = textwrap.wrap(
        screen.fit(text),
        screen.width,
        initial_indent=first,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return Text("\n".join(lines), style)


def _title(title: str, screen: Screen) -> list[RenderableType]:
    return [wrapped(plain(title), screen, "bold")] if title else []


def facts(view: Facts, screen: Screen) -> list[RenderableType]:
    lines = _title(view.title, screen)
    items = {screen.fit(plain(key)): cell(value, screen) for key, value in view.items.items()}
    margin = min(max(map(len, items), default=0), screen.width // 2) + 4
    for key, value in items.items():
        label, longest = (
            f"  {key}".ljust(margin - 2) + "  ",
            len(value) if value.count(" ") <= 3 else max(map(len, value.split())),
        )
        if len(label) + longest > screen.width:
            lines += [Text(f"  {key}", "cyan"), wrapped(value, screen, indent="    ", first="    ")]
        else:
            line = wrapped(value or " ", screen, indent=" " * margin, first=label)
            line.stylize("cyan", 0, len(label))
            lines.append(line)
    return lines


def _aligned(values: Sequence[Quantity], size: float) -> list[str]:
    """One count of decimals for a column, unless its values differ too much in size."""
    sizes = [abs(value) / size for value in values if value]
    if any(value.sigma for value in values) or not sizes or not 1e-2 <= max(sizes) < 1e5 or size == 1e3:
        return [units.in_unit(value, size) for value in values]
    decimals = max(3 - math.floor(math.log10(max(sizes))), 0)
    decimals -= decimals > 2 and max(sizes) >= 1
    return [f"{value / size:z.{decimals}f}" for value in values]


def _column(heading: str, values: list[Any], screen: Screen) -> tuple[str, str, list[str]]:
    """The heading, the unit or time scale that all the cells share, and the cells without it."""
    quantities = [value for value in values if isinstance(value, Quantity)]
    epochs = [_epoch(value, screen) for value in values if isinstance(value, Epoch)]
    heading, unit, texts = screen.fit(plain(heading)), "", []
    if quantities and len({(q.unit, q.shown) for q in quantities}) == 1:
        sizes = sorted(abs(q) for q in quantities)
        unit, size = units.display_unit(quantities[0].unit, [sizes[len(sizes) * 3 // 4]], quantities[0].shown)
        texts = [screen.fit(text) for text in _aligned(quantities, size)]
    elif epochs and all(text.endswith(screen.scale) for text in epochs):
        unit, texts = screen.scale, [text.removesuffix(screen.scale)[:19] for text in epochs]
        if len(set(texts)) < len(set(epochs)):
            texts = [text.removesuffix(screen.scale) for text in epochs]
        texts = [text[:10] for text in texts] if all(text.endswith("T00:00:00") for text in texts) else texts
    shared, kind = iter(texts), Quantity if quantities else Epoch
    return (
        heading,
        unit,
        [next(shared) if texts and isinstance(value, kind) else cell(value, screen) for value in values],
    )


def table(view: Table, screen: Screen) -> list[RenderableType]:
    most = view.most if view.most and screen.rows == Screen.rows else screen.rows
    rows = view.rows if view.whole or len(view.rows) <= most + 1 else view.rows[:most]
    if not rows:
        return []
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    columns = [_column(heading, [row.get(heading) for row in rows], screen) for heading in headings]
    widths = [
        max(map(cell_len, [f"{heading} ({unit})" if unit else heading, *cells])) for heading, unit, cells in columns
    ]
    if sum(widths) + 2 * len(widths) - 2 > screen.width:  # break the headings
        widths = [
            max(map(cell_len, [*heading.split(), f"({unit})" * bool(unit), *cells])) for heading, unit, cells in columns
        ]
    lines = _title(view.title, screen)
    if sum(widths) + len(widths) - 1 > screen.width:
        for row in rows:
            first, *rest = row.items()
            lines += facts(Facts(f"{first[0]} {cell(first[1], screen)}".strip(), dict(rest)), screen)
    else:
        roomy = sum(widths) + 2 * len(widths) - 2 <= screen.width
        drawn = RichTable(
            box=_RULED if screen.ascii else box.SIMPLE_HEAD,
            show_edge=False,
            pad_edge=False,
            padding=(0, int(roomy), 0, 0),
            header_style="cyan",
        )
        for (heading, unit, _), width, key in zip(columns, widths, headings):
            words = all(isinstance(row.get(key), str | Epoch | None) for row in rows) and not key.endswith(")")
            title = "\n".join(textwrap.wrap(f"{heading} ({unit})" if unit else heading, max(width, 1)))
            drawn.add_column(Text(title), justify="left" if words else "right", no_wrap=True)
        for k in range(len(rows)):
            drawn.add_row(*(Text(cells[k]) for _, _, cells in columns))
        lines.append(drawn)
    if len(rows) < len(view.rows):
        lines.append(
            wrapped(f"and {len(view.rows) - len(rows)} more rows; `set rows N` or `show` lists them", screen, "dim")
        )
    return lines
