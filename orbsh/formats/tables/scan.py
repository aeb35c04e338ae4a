"""Reading the chosen columns of a table into arrays, block by block.

The decimal mark and the order of day and month are first settled for each whole column. A small table is then read by
the general ("careful") parser in Python. A large one goes through the compiled parser in `quick`, and the general
parser reads the lines that it leaves.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orbsh import limits
from orbsh.errors import warn
from orbsh.formats.names_in_files import LONGEST_LABEL
from orbsh.formats.tables import numbers, stamps, vocabulary
from orbsh.formats.tables.headings import Heading
from orbsh.formats.tables.layout import Layout
from orbsh.formats.tables.numbers import CellError
from orbsh.formats.tables.stamps import Stamps
from orbsh.formats.tables.text import Block
from orbsh.numerics.arrays import Array

if TYPE_CHECKING:
    from orbsh.formats.tables.quick import Scanned

QUICK_FROM = 2**22  # bytes: a smaller table is read before the compiled code would be loaded


@dataclass(frozen=True, kw_only=True)
class Wanted:
    numbers: Sequence[Heading] = ()
    stamps: Sequence[Heading] = ()
    labels: Sequence[Heading] = ()
    date_order: str | None = None


@dataclass(frozen=True)
class Columns:
    """Each by its heading's index. NaN stands for a missing number."""

    lines: Array
    matrix: Array  # (row, column) of the numbers
    indices: list[int]  # of its columns' headings
    stamps: dict[int, Stamps] = field(default_factory=dict)
    labels: dict[int, Array] = field(default_factory=dict)

    @property
    def numbers(self) -> dict[int, Array]:
        return dict(zip(self.indices, self.matrix.T))

    def take(self, rows: Array | slice) -> "Columns":
        return Columns(
            self.lines[rows],
            self.matrix[rows],
            self.indices,
            {index: column.take(rows) for index, column in self.stamps.items()},
            {index: column[rows] for index, column in self.labels.items()},
        )

    def put(self, rows: Array | slice, other: "Columns") -> None:
        """All but the labels, whose width may differ."""
        self.lines[rows] = other.lines
        self.matrix[rows] = other.matrix
        for index, column in self.stamps.items():
            column.put(rows, other.stamps[index])


@contextmanager
def naming_lines(layout: Layout, lines: Sequence[int] | Array) -> Iterator[None]:
    try:
        yield
    except CellError as error:
        raise layout.error(error.cause, error.remedy, int(lines[error.row])) from None


def _in_batches(layout: Layout) -> Iterator[tuple[Sequence[int], list[Sequence[str]]]]:
    """The lines and the columns of a few rows at a time."""
    for batch in layout.text.batches():
        rows = list(layout.rows(batch))
        if rows:
            yield [number for number, _ in rows], list(zip(*(row for _, row in rows)))


def _decimal_marks(layout: Layout, wanted: Sequence[Heading]) -> dict[int, str]:
    """Each column's decimal mark: the one that its own cells show, or else the one that the other columns share."""
    proven: dict[int, str] = {}
    doubtful: dict[int, tuple[int, str]] = {}
    has_comma = searched = False
    for lines, columns in _in_batches(layout):
        for item in wanted:
            for line, cell in zip(lines, columns[item.index]):
                if "." in cell or "," in cell:
                    mark = numbers.proven_mark(cell)
                    if mark:
                        proven[item.index] = mark
                        break
                    if numbers.is_number(cell):
                        doubtful.setdefault(item.index, (line, cell))
                        has_comma |= "," in cell
        if proven or (layout.separator == "," and not has_comma):
            break
        if not has_comma and not searched:  # whole numbers, or three decimals: only a comma could make them ambiguous
            searched = True
            if not any(b"," in block.data for block in layout.text.blocks()):
                break
    shared = set(proven.values())
    if len(shared) > 1 or (has_comma and not shared):
        for index, (line, cell) in doubtful.items():
            if index not in proven:
                cause = f"'{cell.strip()[:40]}' may hold a decimal mark or a thousands separator"
                raise layout.error(cause, "save the numbers with a decimal point and no separators", line)
    common = shared.pop() if len(shared) == 1 else "."
    return {item.index: proven.get(item.index, common) for item in wanted}


def _date_order(layout: Layout, heading: Heading) -> str | None:
    """Day or month first, where the heading or the dates themselves settle it."""
    cells = layout.cells(heading)
    unordered = [cell for cell in cells if getattr(stamps.shape_of(cell), "unordered", None)]
    if heading.date_order or not unordered:
        return heading.date_order or None
    possible = set(stamps.ORDERS)
    remedy = "add --date-order dmy, mdy or ymd"
    for lines, columns in _in_batches(layout):
        with naming_lines(layout, lines):
            narrowed = possible & stamps.possible_orders(stamps.codes_of(columns[heading.index]))
            if not narrowed:  # find the cell that is a date in no order, or that contradicts those before it
                for line, cell in zip(lines, columns[heading.index]):
                    own = stamps.possible_orders(stamps.codes_of([cell]))
                    possible &= own
                    if not own:
                        raise layout.error(f"'{cell.strip()}' is not a date", "correct it", line)
                    if not possible:
                        raise layout.error("the dates mix day-first and month-first forms", remedy, line)
        possible = narrowed or possible
        if len(possible) == 1:
            return possible.pop()
    words = {word for item in layout.headings if item.is_time for word in vocabulary.words_of(item.written)}
    if possible == {"dmy", "mdy"} and words & vocabulary.DAY_FIRST_WORDS:
        warn(
            f"{layout.text.source.name}: '{unordered[0].strip()}' is read day first, as is usual in the language of "
            "its heading (--date-order says otherwise)"
        )
        return "dmy"
    raise layout.error(f"'{unordered[0].strip()}' may be day or month first", remedy, layout.first_line)


def is_dated(layout: Layout, heading: Heading) -> bool:
    """Whether a column of text holds dates, and not times of day alone."""
    shapes = filter(None, map(stamps.shape_of, layout.cells(heading)))
    return next((shape.has_date for shape in shapes), True)


def _labels(cells: Sequence[str]) -> Array:
    labels = [numbers.bare(cell) for cell in cells]
    for row, label in enumerate(labels):
        if len(label) > LONGEST_LABEL:
            raise CellError(row, f"the name '{label[:20]}...' is longer than {LONGEST_LABEL} characters", "shorten it")
    return np.array(labels, str)


class _Scanner:
    def __init__(self, layout: Layout, wanted: Wanted) -> None:
        self.layout = layout
        self.wanted = wanted
        self.indices = [item.index for item in wanted.numbers]
        self.marks = _decimal_marks(layout, wanted.numbers)
        self.orders = {item.index: wanted.date_order or _date_order(layout, item) for item in wanted.stamps}
        self.dated = {item.index: is_dated(layout, item) for item in wanted.stamps}

    def _stamps(self, index: int, codes: Array) -> Stamps:
        return stamps.parse(codes, self.orders[index], dated=self.dated[index])

    def careful(self, numbered: Iterator[tuple[int, str]]) -> Columns:
        rows = list(self.layout.rows(numbered))
        lines = np.array([number for number, _ in rows], np.int32)
        found = Columns(lines, np.empty((len(rows), len(self.indices))), self.indices)

        def cells(index: int) -> list[str]:
            return [row[index] for _, row in rows]

        with naming_lines(self.layout, found.lines):
            for place, index in enumerate(self.indices if rows else []):
                found.matrix[:, place] = numbers.parse(cells(index), self.marks[index])
            for item in self.wanted.stamps:
                found.stamps[item.index] = self._stamps(item.index, stamps.codes_of(cells(item.index)))
            for item in self.wanted.labels:
                found.labels[item.index] = _labels(cells(item.index))
        return found

    def fields(self) -> Array:
        """What the compiled code is to do with each field of a line."""
        from orbsh.formats.tables import quick

        fields = np.full((len(self.layout.headings), 3), quick.SKIPPED)
        for place, item in enumerate(self.wanted.numbers):
            fields[item.index] = quick.NUMBER, place, ord(self.marks[item.index])
        for place, item in enumerate([*self.wanted.stamps, *self.wanted.labels]):
            fields[item.index] = quick.TEXT, place, 0
        repeats = np.ones(len(fields), int)
        if self.layout.joined:
            repeats[self.layout.joined.start] += self.layout.fields - len(fields)
        return np.repeat(fields, repeats, axis=0)

    def completed(self, block: Block, scanned: "Scanned") -> Columns:
        """What the compiled code read, with the lines that it left."""
        lines = np.arange(block.first, block.first + block.count, dtype=np.int32)
        plain = scanned.plain & (lines > self.layout.header_line)
        others = np.flatnonzero(~plain)
        if 2 * len(others) > block.count:
            return self.careful(enumerate(self.layout.text.lines(block), block.first))
        starts = np.r_[0, scanned.ends]
        left = b"".join(block.data[starts[row] : starts[row + 1]] for row in others)
        texts = self.layout.text.lines(Block(left, block.first, len(others)), lines[others])
        careful = self.careful(zip(lines[others].tolist(), texts))
        rows = careful.lines - block.first
        found = Columns(lines, scanned.numbers, self.indices)
        for item, codes in zip([*self.wanted.stamps, *self.wanted.labels], scanned.texts):
            codes[:, others] = codes[:, [plain.argmax()]]  # a line that was read stands in for those that were not
            if item.index in careful.labels:
                labels = np.ascontiguousarray(codes.T).view(f"S{len(codes)}")[:, 0]
                found.labels[item.index] = labels.astype(np.result_type(labels, careful.labels[item.index]))
                found.labels[item.index][rows] = careful.labels[item.index]
            else:
                with naming_lines(self.layout, np.where(plain, lines, lines[plain.argmax()])):
                    found.stamps[item.index] = self._stamps(item.index, codes)
        found.put(rows, careful)
        plain[rows] = True
        return found if plain.all() else found.take(plain)


def _careful_parts(scanner: _Scanner, blocks: Iterator[Block]) -> Iterator[Columns]:
    for block in blocks:
        yield scanner.careful(enumerate(scanner.layout.text.lines(block), block.first))


def _quick_parts(scanner: _Scanner, blocks: Iterator[Block]) -> Iterator[Columns]:
    """A second thread scans each block while this one completes the block before it."""
    from concurrent.futures import ThreadPoolExecutor

    from orbsh.formats.tables import quick

    scan_block = partial(quick.scan, separator=scanner.layout.separator, fields=scanner.fields())
    previous = next(blocks)
    scanned = scan_block(previous)  # here, so that any compiling is announced and can be interrupted
    with ThreadPoolExecutor(1) as worker:
        for block in blocks:
            pending = worker.submit(scan_block, block)
            yield scanner.completed(previous, scanned)
            previous, scanned = block, pending.result()
    yield scanner.completed(previous, scanned)


def _room(layout: Layout, wanted: Wanted) -> Columns:
    """Allocate for as many rows as the text could hold.

    The system commits memory only for the rows that are written.
    """
    most = min(layout.text.size // layout.fields + 1, limits.LINES)
    return Columns(
        np.empty(most, np.int32),
        np.empty((most, len(wanted.numbers))),
        [item.index for item in wanted.numbers],
        {item.index: Stamps.empty(most) for item in wanted.stamps},
    )


def scan(layout: Layout, wanted: Wanted) -> Columns:
    text = layout.text
    scanner = _Scanner(layout, wanted)
    whole = _room(layout, wanted)
    labels = []
    count = 0
    parts = _quick_parts if text.size >= QUICK_FROM else _careful_parts
    for part in parts(scanner, text.blocks("reading the table")):
        whole.put(slice(count, count + len(part.lines)), part)
        labels.append(part.labels)
        count += len(part.lines)
    text.close()
    whole = whole.take(slice(count))
    for item in wanted.labels:
        whole.labels[item.index] = np.concatenate([part[item.index] for part in labels])
    return whole
