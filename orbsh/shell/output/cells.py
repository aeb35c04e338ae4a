"""Single values and whole columns as text, for the tables of the terminal and of the report.

A column's numbers share one unit and its epochs one time scale, which stands in the heading. Long names may be
shortened, but they stay distinct from each other.
"""

import math
import os
import re
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from orbsh.formats.registry import plain
from orbsh.numerics.arrays import Array
from orbsh.records.base import Record
from orbsh.reference import time
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, Quantity, parts_of
from orbsh.shell.output import quantities
from orbsh.shell.output.screen import Screen

_MILLISECOND = time.SECOND // 1000
_DATE = len("2001-06-22")
_TO_SECONDS = len("2001-06-22T12:00:00")
_TO_MILLISECONDS = len("2001-06-22T12:00:00.000")
_ALIGNED_FROM, _ALIGNED_BELOW = 1e-2, 1e5  # outside these sizes, a column's values each take their own exponent
_SPARE = 8  # characters that a name may run over, to keep the beginning of its own part in one piece
_LEAST_DIGITS = 2  # that a value keeps, however large the others in its column


class TextColumn(NamedTuple):
    heading: str
    unit: str  # or time scale; the cells leave it out
    cells: list[str]
    numeric: bool

    @property
    def title(self) -> str:
        return f"{self.heading} ({self.unit})" if self.unit else self.heading


class ColumnRows(Sequence[Mapping[str, Any]]):
    """Rows of a table that can give whole columns as text, which is much quicker for many."""

    @abstractmethod
    def columns(self, screen: Screen) -> list[TextColumn]: ...


def epoch_texts(epochs: Array, scale: str) -> tuple[list[str], str]:
    """Readings to the millisecond, or finer where two would look alike, and the scale that they are in."""
    if not Epoch(epochs.min()).iso(scale).endswith(scale):  # before UTC had leap seconds
        scale = "TAI"
    rounded = (epochs + _MILLISECOND // 2) // _MILLISECOND * _MILLISECOND
    if np.any((np.diff(rounded) == 0) & (np.diff(epochs) != 0)):
        return time.to_iso(epochs, scale), scale
    return [text[:_TO_MILLISECONDS] for text in time.to_iso(rounded, scale)], scale


def record_text(record: Record) -> str:
    """What stands for a record in a cell, which has no room for its rows."""
    return f"{record.kind}, {len(record)} rows"


def _text(value: Any, scale: str) -> str:
    if isinstance(value, Epoch):
        texts, scale = epoch_texts(np.array([value]), scale)
        return texts[0] + scale
    if isinstance(value, Quantity):
        return quantities.text(value)
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return quantities.number(value)
    if isinstance(value, Record):
        return record_text(value)
    if isinstance(value, np.ndarray):
        return _text(value.tolist(), scale)
    if isinstance(value, list | tuple):
        if all(isinstance(part, Quantity) for part in value):
            value = quantities.texts(value)
        return ", ".join(_text(part, scale) for part in value) or "none"
    if isinstance(value, Outcome | Mapping):
        return ", ".join(f"{key} {_text(part, scale)}" for key, part in parts_of(value).items())
    return "-" if value is None else plain(str(value))


def cell(value: Any, screen: Screen) -> str:
    return screen.fit(_text(value, screen.scale))


def shortened(text: str, most: int) -> str:
    """A name without its middle, since both ends tell files apart."""
    if len(text) <= most:
        return text
    kept = most - len("...")
    return f"{text[: kept // 2]}...{text[len(text) - (kept - kept // 2) :]}"


class Abridged(str):
    """Text that was shortened for the terminal. A report shows it `whole`."""

    whole: str


def _abridged(short: str, whole: str) -> Abridged:
    text = Abridged(short)
    text.whole = whole
    return text


def _shared_words(texts: Sequence[str]) -> int:
    """How many characters the texts begin with in common, without a part of a word or a number."""
    shared = os.path.commonprefix(list(texts))  # noqa: RUF071
    return len(re.sub(r"[^\W_]+$", "", shared))


def _own_parts(texts: Sequence[str]) -> list[str]:
    """Shorten the texts by the beginning and the end that they all share."""
    start = _shared_words(texts)
    end = _shared_words([text[start:][::-1] for text in texts])
    before, after = "..." if start else "", "..." if end else ""
    return [before + text[start : len(text) - end] + after for text in texts]


def _attempts(texts: Sequence[str], most: int) -> Iterator[list[str]]:
    """Ways to shorten them, the best first."""
    without_middle, own = [shortened(text, most) for text in texts], _own_parts(texts)
    cuts_own_part = any(part.strip(".") not in short for part, short in zip(own, without_middle))
    if len(texts) > 1 and cuts_own_part and max(map(len, own)) <= most:
        yield own
    yield without_middle
    for length in range(most, most + _SPARE + 1):
        yield [text if len(text) <= length else text[: length - len("...")] + "..." for text in own]
    for length in range(most, max(most, *map(len, own)) + 1):
        yield [shortened(text, length) for text in own]


def shortened_apart(texts: Sequence[str], most: int) -> list[str]:
    """Names of at most so many characters, or as few more as keep them distinct."""
    long = list(dict.fromkeys(text for text in texts if len(text) > most))
    distinct = next((attempt for attempt in _attempts(long, most) if len(set(attempt)) == len(long)), long)
    short = {whole: _abridged(text, whole) for whole, text in zip(long, distinct)}
    return [short.get(text, text) for text in texts]


def _aligned(values: Sequence[Quantity], size: float) -> list[str]:
    """One count of decimals for a column, except for a value that would lose its digits by it."""
    largest = max(map(abs, values)) / size
    has_errors = any(value.sigma for value in values)
    if has_errors or quantities.is_kilometres(values[0].unit, size) or not _ALIGNED_FROM <= largest < _ALIGNED_BELOW:
        return [quantities.in_unit(value, size) for value in values]
    decimals = max(3 - math.floor(math.log10(largest)), 0)  # four digits of the largest
    if largest >= 1:
        decimals = min(decimals, 2)
    too_small = 10.0 ** (_LEAST_DIGITS - 1 - decimals)
    texts = []
    for value in values:
        shown = value / size
        texts.append(f"{shown:.{_LEAST_DIGITS}g}" if 0 < abs(shown) < too_small else f"{shown:z.{decimals}f}")
    return texts


def _quantity_texts(measured: Sequence[Quantity]) -> tuple[list[str], str]:
    unit, size = quantities.common_unit(measured)
    return _aligned(measured, size), unit


def _compacted(texts: list[str]) -> list[str]:
    """Readings without what a narrow screen can spare: fractions that tell no two apart, and midnight."""
    whole = [text[:_TO_SECONDS] for text in texts]
    if len(set(whole)) < len(set(texts)):
        return texts
    if all(text.endswith("T00:00:00") for text in whole):
        return [text[:_DATE] for text in whole]
    return whole


def _column(heading: str, values: list[Any], screen: Screen, compact: bool) -> TextColumn:
    measured = {k: value for k, value in enumerate(values) if isinstance(value, Quantity)}
    epochs = {k: value for k, value in enumerate(values) if isinstance(value, Epoch)}
    unit = ""
    shared: dict[int, str] = {}  # the cells whose unit or scale stands in the heading, by row
    if len({(quantity.unit, quantity.shown) for quantity in measured.values()}) == 1:
        texts, unit = _quantity_texts(list(measured.values()))
        shared = dict(zip(measured, map(screen.fit, texts)))
    elif epochs and not measured:
        texts, unit = epoch_texts(np.array(list(epochs.values()), np.int64), screen.scale)
        shared = dict(zip(epochs, _compacted(texts) if compact else texts))
    cells = [shared[k] if k in shared else cell(value, screen) for k, value in enumerate(values)]
    all_words = all(isinstance(value, str | Epoch | None) for value in values)
    names_a_unit = heading.endswith(")")
    return TextColumn(screen.fit(plain(heading)), unit, cells, numeric=names_a_unit or not all_words)


def columns_of(rows: Sequence[Mapping[str, Any]], screen: Screen, *, compact: bool = False) -> list[TextColumn]:
    if isinstance(rows, ColumnRows):
        return rows.columns(screen)
    headings = dict.fromkeys(heading for row in rows for heading in row)
    return [_column(heading, [row.get(heading) for row in rows], screen, compact) for heading in headings]
