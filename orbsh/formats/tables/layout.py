"""Finding the layout of a table in a text file: its separator, header, row of units and first row of data.

The search finds the first line that looks like data, and scores the lines above it as candidates for the header.
Comments of the form `key: value` are kept as notes, which may give the frame, time scale or satellite.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import NamedTuple

from orbsh.errors import some
from orbsh.formats.source import FileError
from orbsh.formats.tables import headings, numbers, stamps, units, vocabulary
from orbsh.formats.tables.headings import Heading
from orbsh.formats.tables.text import BLANKS, Text, is_comment, is_empty, split

_SEARCHED = 200  # lines, comments apart, in which the first row is looked for
_NEAR = 30  # lines above the first row in which its header may stand
_HEADLESS = 5  # after this many rows of numbers, the search for a header stops
_SAMPLE = 100  # rows that show what the columns hold
_MOST_COLUMNS = 1000
_MOST_NOTES = 200_000  # lines; a large network's eccentricities and loading take a few thousand
_CODE_PAGES = ("cp1251", "gbk", "shift_jis", "euc_kr", "cp1253", "mac_roman", "cp850")  # beside Windows-1252
_NOTE = re.compile(r"""[\s,;"]*[#%]*\s*(\w[\w ]{0,40}?) ?[:=](.*)""")
_BARE_NOTE = re.compile(r"""[\s,;"]*[#%]*\s*(\w[\w ]{0,40}?)"?[,;\t]([^,;\t]+)[\s,;"]*""")  # in two cells
_NOTE_KEYS = {"time origin": "time_origin", "origin": "time_origin", "object name": "satellite"} | dict.fromkeys(
    ("fill value", "fillvalue", "fillval", "fill", "missing value", "missing", "nodata", "no data"), "fill_value"
)
_COLUMNS_REMEDY = "describe them, as in --columns date,time,x_km,y_km,z_km"
_SKIP = ("", "-", "_", "skip")


class Line(NamedTuple):
    number: int
    text: str


class Note(NamedTuple):
    key: str
    value: str
    line: int


def note_of(line: Line) -> Note | None:
    """Read a note from a comment or title of the form `key: value`."""
    match = _NOTE.fullmatch(line.text) or _BARE_NOTE.fullmatch(line.text[: headings.LONGEST])
    if match is None:
        return None
    words = vocabulary.words_of(match[1])
    key = " ".join(words)
    known = vocabulary.QUANTITIES.get(vocabulary.compact(words))
    if known in ("frame", "time_scale", "satellite") and key != "prn":
        key = known
    return Note(_NOTE_KEYS.get(key, key), match[2].strip(' \t,;"'), line.number)


@dataclass(frozen=True, kw_only=True)
class Layout:
    text: Text
    separator: str
    headings: list[Heading]
    header_line: int  # the last line above the rows
    repeated: frozenset[str] = frozenset()  # the header's lines, which joined files repeat among the rows
    joined: slice | None = None  # the fields of a date that blanks have cut apart
    named_by_user: bool = False
    above: tuple[Line, ...] = ()
    notes: tuple[Note, ...] = ()
    sample: tuple[list[str], ...] = ()
    first_line: int = 0

    def note(self, key: str) -> str | None:
        return next((note.value for note in reversed(self.notes) if note.key == key and note.value), None)

    @property
    def is_own(self) -> bool:
        return self.note("orbsh csv") is not None

    @property
    def fields(self) -> int:
        return len(self.headings) + (self.joined.stop - self.joined.start - 1 if self.joined else 0)

    def cells(self, heading: Heading) -> list[str]:
        """The column's cells in the first rows, without the empty ones."""
        return [row[heading.index] for row in self.sample if not numbers.is_missing(row[heading.index])]

    def error(self, cause: str, remedy: str, line: int = 0) -> FileError:
        return self.text.source.error(cause, remedy, line)

    def _misfit(self, row: list[str], line: int) -> FileError:
        hint = "it may be cut"
        if len(row) > self.fields:
            hint = "with decimal commas, separate by semicolons" if self.separator == "," else "it may be two rows"
        remedy = "name every column in --columns; - skips one" if self.named_by_user else f"check the line; {hint}"
        return self.error(f"the row has {len(row)} fields, but there are {self.fields} columns", remedy, line)

    def _check_comment(self, line: Line) -> None:
        """Files that were joined end to end must agree in what changes the meaning of their rows."""
        note = note_of(line)
        if note and note.key in ("frame", "time_scale", "satellite", "time_origin", "axes"):
            before = self.note(note.key)
            if before and before.lower() != note.value.lower():
                cause = f"the {note.key.replace('_', ' ')} changes from {before[:40]} to {note.value[:40]}"
                raise self.error(cause, "split the file there", line.number)

    def rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
        """The numbers and cells of those lines that are rows."""
        fields = self.fields
        for number, line in lines:
            if number <= self.header_line:
                continue
            if not line[:1].isdigit():
                if is_comment(line):
                    self._check_comment(Line(number, line))
                    continue
                if is_empty(line) or line in self.repeated:
                    continue
            row = split(line, self.separator)
            if len(row) != fields:
                if len(row) < fields or any(cell.strip() for cell in row[fields:]):
                    raise self._misfit(row, number)
                del row[fields:]
            if self.joined:
                row[self.joined] = [" ".join(row[self.joined])]
            yield number, row


def _separators(line: str) -> list[str]:
    """The separators that the line may have, the likeliest first.

    A comma comes late, since it may be a decimal mark.
    """
    unquoted = re.sub(r'"[^"]*"', "", line)
    return [mark for mark in "\t;|," if mark in unquoted] + [BLANKS]


def _is_value(cell: str) -> bool:
    return (numbers.is_number(cell) and len(cell.split()) <= 4) or stamps.shape_of(cell) is not None


def _is_date(cell: str) -> bool:
    shape = stamps.shape_of(cell)
    return bool(shape and shape.has_date and not numbers.is_number(cell))


def _is_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells[:_MOST_COLUMNS] if cell.strip()]
    values = sum(map(_is_value, filled))
    return values >= 2 and (values >= 3 or 2 * values >= len(filled))


def _looks_like_row(line: str) -> bool:
    if is_comment(line):
        return False
    without_units = re.sub(r"[(\[][^()\[\]]*[a-df-z][^()\[\]]*[)\]]", "unit", line[: 20 * headings.LONGEST].lower())
    return any(_is_row(split(without_units, mark)) for mark in _separators(line))


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells = cells[:-1]
    return cells


def _uncommented(line: str) -> str:
    return re.sub(r'^(\s*"?)([#%/]+ *)', lambda match: match[1] + " " * len(match[2]), line)


def _with_units_joined(words: list[str], width: int) -> list[str]:
    """`x km y km` as two headings, if that gives one for each field."""
    joined: list[str] = []
    for word in words:
        if joined and " " not in joined[-1] and word.lower() != "y" and units.parse(word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined if len(joined) == width else words


def _header_cells(line: str, separator: str, width: int) -> list[str]:
    line = _uncommented(line)
    if separator != BLANKS or '"' in line:
        return _trimmed(split(line, separator))
    # A heading keeps its brackets, and its single blanks where wider ones part the columns.
    single = re.findall(r"(?:\s*\([^()]*\)|\s*\[[^\[\]]*\]|\S)+", line.strip())
    wide = re.split(r"\s{2,}|\t", line.strip())
    if len(single) == width:
        return single
    # A date may take several of the row's fields, so the header can have fewer cells than the row.
    wide_fits = len(wide) == width or (2 < len(wide) < width and len(single) > len(wide))
    return wide if wide_fits else _with_units_joined(single, width)


def _units_under(cells: list[str], header: str, line: str, separator: str) -> list[str] | None:
    """One remark for each heading, if the line is a row of units. Between blanks, an absent one leaves only a space."""
    line = _uncommented(line)
    if separator == BLANKS:
        found = list(re.finditer(r"\([^()]*\)|\[[^\[\]]*\]|\S+", line))
        remarks = [match[0] for match in found]
    else:
        remarks = _trimmed(split(line, separator))
    if any(map(_is_date, remarks)):  # a row of data whose other cells are not numbers
        return None
    understood = [remark for remark in remarks if remark.strip() and headings.is_remark(remark)]
    if not understood or len(remarks) > len(cells) or 2 * len(understood) < sum(map(bool, map(str.strip, remarks))):
        return None
    if separator == BLANKS and len(remarks) < len(cells):
        centres, place = [], 0
        for cell in cells:
            place = header.find(cell.strip(), place) + len(cell.strip())
            centres.append(place - len(cell.strip()) / 2)
        remarks = [""] * len(cells)
        for match in found:
            remarks[min(range(len(cells)), key=lambda k: abs(centres[k] - sum(match.span()) / 2))] = match[0]
    return remarks + [""] * (len(cells) - len(remarks))


def _with_remark(cell: str, remark: str) -> str:
    remark = remark.strip().strip("()[]")
    return f"{cell.strip()} [{remark}]" if remark else cell


def _joined(found: list[Heading], row: list[str], separator: str) -> slice | None:
    """The fields that make one date, where a row parted by blanks has more of them than headings."""
    extra = len(row) - len(found)
    if separator == BLANKS and extra > 0:
        for item in found:
            fields = slice(item.index, item.index + extra + 1)
            if item.is_time and stamps.shape_of(" ".join(row[fields])):
                return fields
    return None


def _with_unnamed_epoch(found: list[Heading], row: list[str]) -> list[Heading]:
    """Recognise a column of dates by its cells. A table's index often has no heading, or an arbitrary one."""
    if any(item.is_time for item in found):
        return found
    for item, cell in zip(found, row):
        if not item.known and _is_date(cell):
            scales = [
                vocabulary.SCALES[word] for word in vocabulary.words_of(item.written) if word in vocabulary.SCALES
            ]
            dated = replace(item, key="epoch", is_time=True, scale=scales[0] if scales else "")
            return [dated if other is item else other for other in found]
    return found


def _holds_only_units(cells: list[str]) -> bool:
    """`UTC` or `mjd` may be the unit of a time or its heading. It is the heading if the first cell is no unit."""
    if not all(map(headings.is_remark, cells[1:])):
        return False
    if any(cell.strip().lower() in ("time", "epoch") for cell in cells):
        return False
    return headings.is_remark(cells[0]) or not any(headings.heading(cell).is_time for cell in cells[1:])


def _candidates(text: Text, above: list[Line], first: Line) -> Iterator[Layout]:
    """Each way to take one of the lines above the first row for its header."""
    for place, line in list(enumerate(above))[-_NEAR:]:
        if _looks_like_row(line.text) or (is_comment(line.text) and _NOTE.fullmatch(line.text)):
            continue
        for separator in _separators(first.text):
            row = split(first.text, separator)
            cells = _header_cells(line.text, separator, len(_trimmed(row)))
            if not 2 <= len(cells) <= _MOST_COLUMNS or len(row) < 2 or _holds_only_units(cells):
                continue
            if any(_is_date(cell) and _is_date(below) for cell, below in zip(cells, row)):
                continue  # a row of data whose other cells are not numbers
            header = [line]
            for below in above[place + 1 : place + 2]:
                remarks = _units_under(cells, line.text, below.text, separator)
                if remarks:
                    cells = list(map(_with_remark, cells, remarks))
                    header.append(below)
            found = _with_unnamed_epoch(headings.read_header(cells), row)
            yield Layout(
                text=text,
                separator=separator,
                headings=found,
                header_line=header[-1].number,
                repeated=frozenset(part.text for part in header),
                joined=_joined(found, row, separator),
            )


def _has_key_column(layout: Layout) -> bool:
    return any(item.is_time or item.key == "station" for item in layout.headings)


def _fits(layout: Layout, first: Line) -> bool:
    row = split(first.text, layout.separator)
    return len(_trimmed(row)) <= layout.fields <= len(row)


def _merit(layout: Layout, first: Line) -> tuple[bool, bool, int, int]:
    known = sum(bool(item.key) + bool(item.unit) for item in layout.headings)
    return _has_key_column(layout), _fits(layout, first), known, layout.header_line


def _as_named(text: Text, columns: str, first: Line) -> Layout:
    cells = [cell.strip() for cell in re.split(r",(?![^(\[]*[)\]])", columns)]
    found = headings.read_header(["" if cell.lower() in _SKIP else cell for cell in cells])
    layouts = []
    for separator in _separators(first.text):
        joined = _joined(found, split(first.text, separator), separator)
        layouts.append(
            Layout(
                text=text,
                separator=separator,
                headings=found,
                header_line=first.number - 1,
                joined=joined,
                named_by_user=True,
            )
        )
    return max(layouts, key=lambda layout: _fits(layout, first))


def _beginning(text: Text) -> list[Line]:
    """The lines with content, as far as the first row is looked for and a sample beyond."""
    lines = []
    uncommented = 0
    for number, line in chain.from_iterable(text.batches()):
        if not is_empty(line) and line.strip().lower() not in ("sep=", "sep=;", "sep=,", "sep=|"):
            lines.append(Line(number, line))
            uncommented += not is_comment(line)
        if uncommented > _SEARCHED + _SAMPLE or len(lines) > _MOST_NOTES:
            break
    return lines


def _refusal(text: Text, lines: list[Line], rows: list[Line], nearest: Layout | None) -> FileError:
    """Why no table was found."""
    error = text.source.error
    if not rows:
        return error("the format is not one that orbsh knows", "`help load` lists those that it reads", 1)
    if nearest:
        names = some((item.written[:20] for item in nearest.headings), 8)
        cause = f"none of the headings ({names}) is known as a time or a station"
        return error(cause, f"rename that column, or {_COLUMNS_REMEDY}", nearest.header_line)
    return error("no header names the columns and their units", _COLUMNS_REMEDY, rows[0].number)


def _header_alone(text: Text, lines: list[Line]) -> Layout | None:
    """The layout of a file with a header but no valid row, so that the reader can report the faulty rows."""
    for place, line in list(enumerate(lines))[-_SEARCHED - _SAMPLE :]:
        if not is_comment(line.text) and len(line.text) < headings.LONGEST * 20:
            for layout in _candidates(text, [line], line):
                others = [item for item in layout.headings if item.known and not item.is_time]
                if _has_key_column(layout) and others and 2 * len(others) >= len(layout.headings) - 1:
                    return replace(layout, header_line=lines[place].number)
    return None


def _search(text: Text, lines: list[Line], columns: str | None) -> Layout:
    rows: list[Line] = []
    nearest = None
    for place, line in enumerate(lines):
        if not _looks_like_row(line.text):
            continue
        rows.append(line)
        if columns:
            best: Layout | None = _as_named(text, columns, line)
        else:
            best = max(_candidates(text, lines[:place], line), key=lambda one: _merit(one, line), default=None)
        if best and _fits(best, line) and (columns or _has_key_column(best)):
            return best
        if best and nearest is None and (columns or _has_key_column(best) or _fits(best, line)):
            nearest = best
        if len(rows) == _HEADLESS:
            break
    if nearest and (columns or _has_key_column(nearest)):
        return nearest  # its first row does not fit it, as reading will say
    if columns:
        raise text.source.error("it holds no row of numbers")
    alone = None if rows else _header_alone(text, lines)
    if alone is None:
        raise _refusal(text, lines, rows, nearest)
    return alone


def _choose_code_page(text: Text) -> None:
    """Bytes that are not UTF-8 are taken as Windows-1252, unless another code page makes more headings known."""
    block = next(text.blocks(), None)
    odd = [line for line in block.data.split(b"\n", _SEARCHED)[:_SEARCHED] if not line.isascii()] if block else []
    start = b"\n".join(line[: 20 * headings.LONGEST] for line in odd[:_NEAR])
    if "\ufffd" not in start.decode("utf-8", "replace"):
        return

    def known(code_page: str) -> int:
        cells = re.split(r"[\t;,|\n]", start.decode(code_page, "replace"))[:_SEARCHED]
        found = [headings.heading(cell) for cell in cells if not cell.isascii() and "\ufffd" not in cell]
        return sum(bool(item.key) + bool(item.unit) for item in found)

    best = max(("cp1252", *_CODE_PAGES), key=known)
    text.code_page = "" if best == "cp1252" else best


def find_layout(text: Text, columns: str | None) -> Layout:
    _choose_code_page(text)
    lines = _beginning(text)
    layout = _search(text, lines, columns)
    first_row = next(
        (line.number for line in lines if line.number > layout.header_line and not is_comment(line.text)), 0
    )
    above = tuple(line for line in lines if not first_row or line.number < first_row)
    notes = [note_of(line) for line in above if line.text not in layout.repeated]
    layout = replace(layout, above=above, notes=tuple(filter(None, notes)), first_line=first_row)
    return replace(layout, sample=tuple(row for _, row in islice(layout.rows(lines), _SAMPLE)))
