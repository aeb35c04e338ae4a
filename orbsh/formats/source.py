"""An input file as the readers see it: decoded text, numbered lines, and conversion of text to numbers.

Every reader gets a `Source`. It detects the encoding, enforces the size limits, and tracks the current line, so that an
error can name its file and line. Large files are processed in blocks to bound the memory.
"""

import codecs
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from orbsh import limits, progress
from orbsh.errors import OrbshError
from orbsh.formats.unpack import is_packed, read_bytes as read_bytes, unpacked
from orbsh.numerics.arrays import Array

HEAD_BYTES = 32768
DERIVED_VELOCITY = "velocities derived from the positions"  # as a comment in a file
_MARKS = {  # UTF-32's come first, since one of them begins as UTF-16's does
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOKALIKES = {
    "\u00a0": " ",
    "\u202f": " ",
    "\u2009": " ",
    "\u2212": "-",
    "\u201c": '"',
    "\u201d": '"',
    "\u2018": "'",
    "\u2019": "'",
    "\ufeff": "",
    "\u200b": "",
}
_LINE_END = re.compile(rb"[\r\n]")
_BLOCK_CHARACTERS = 2**22  # cut into lines at a time, so that a large file is never held as lines
_QUIET_BLOCKS = 5  # about a second's work, below which no progress is shown
_BLOCK_ROWS = 20_000  # turned into numbers at a time, for the same reason
_MOSTLY = 0.8  # the share of zero high bytes that marks Latin text in UTF-16
_LARGEST = 1e300  # products of anything larger would overflow
_MISSING = ("nan", "+nan", "-nan", "na", "n/a", "null")


class FileError(OrbshError):
    """A failure whose cause already names the file."""


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    start = data[:200]
    if len(start) >= 4 and start.strip(b"\0"):
        for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
            if high_bytes.count(0) > _MOSTLY * len(high_bytes):
                return name
    return None


def decode(data: bytes) -> str:
    """Text with plain line ends, by its byte-order mark, else as UTF-16, UTF-8 or Windows-1252."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding, "replace") if encoding else data.decode()
    except UnicodeDecodeError as error:
        cut_character = error.reason == "unexpected end of data" and len(data) == HEAD_BYTES
        text = data.decode("utf-8" if cut_character else "cp1252", "replace")
    if not text.isascii():
        for lookalike, meant in _LOOKALIKES.items():
            text = text.replace(lookalike, meant)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")


class Source:
    """One file. `line` follows the reading, so that any failure can name its place.

    A file that is not packed has a `path`, and is read from there only when its `data` is first used.
    """

    def __init__(self, name: str, data: bytes | None = None, *, member: bool = False, path: Path | None = None) -> None:
        self.name = name
        self.member = member  # of an archive
        self.path = path
        self.line = 0
        self.tallies: dict[str, Counter[str]] = {}
        if data is not None:
            self.data = data

    @cached_property
    def data(self) -> bytes:
        return read_bytes(self.path) if self.path else b""

    @cached_property
    def start(self) -> bytes:
        """The first bytes, by which a binary format is recognised."""
        return read_bytes(self.path, first=HEAD_BYTES) if self.path else self.data[:HEAD_BYTES]

    @cached_property
    def head(self) -> str:
        """The first characters, by which a text format is recognised."""
        return decode(self.start)

    @cached_property
    def text(self) -> str:
        if not self.head.lstrip().startswith("<"):  # XML may be all one line
            self._check_size()
        text = decode(self.data)
        if self.path:
            del self.data  # it can be read again, and a large file is not held twice
        return text

    @cached_property
    def lines(self) -> list[str]:
        """All the lines at once. `numbered` and `blocks` need far less memory."""
        return [line for _, block in self.blocks() for line in block]

    @cached_property
    def last_line(self) -> int:
        """The number of the last line that is not blank."""
        return self.text.count("\n", 0, len(self.text.rstrip())) + 1

    def _check_size(self) -> None:
        """Check the limits on the raw bytes, so that an oversized file is refused before it is copied."""
        if len(self.data) > limits.LINES and max(self.data.count(b"\n"), self.data.count(b"\r")) > limits.LINES:
            raise self.error(f"it has more than the limit of {limits.LINES:,} lines", "split the file")
        size = 4 * limits.LINE_CHARACTERS  # bytes, in the widest encoding
        for start in range(0, len(self.data) - size, size):
            if not _LINE_END.search(self.data, start, start + size):
                raise self._too_long(self.data.count(b"\n", 0, start) + 1)

    def _too_long(self, line: int) -> FileError:
        return self.error(f"the line is longer than the limit of {limits.LINE_CHARACTERS:,} characters", line=line)

    def blocks(self, first: int = 0) -> Iterator[tuple[int, list[str]]]:
        """The lines from index `first`, some megabytes at a time, each block with the number of its first line."""
        text, starts = self.text, [0]
        while end := text.find("\n", starts[-1] + _BLOCK_CHARACTERS) + 1:
            starts.append(end)
        spans = list(zip(starts, [*starts[1:], len(text) + 1]))
        done = 0
        task = f"reading {Path(self.name).name}"
        for start, end in progress.steps(spans, task) if len(spans) > _QUIET_BLOCKS else spans:
            lines = text[start : end - 1].split("\n")
            if max(map(len, lines)) > limits.LINE_CHARACTERS:
                raise self._too_long(done + lines.index(max(lines, key=len)) + 1)
            skipped = max(first - done, 0)
            if skipped < len(lines):
                yield done + skipped + 1, lines[skipped:]
            done += len(lines)

    def numbered(self, first: int = 0) -> Iterator[str]:
        """The lines that are not blank, from index `first`."""
        for start, lines in self.blocks(first):
            for count, line in enumerate(lines, start):
                self.line = count
                if line.strip():
                    yield line
        self.line = 0

    def remarks(self, words: str) -> bool:
        """Whether a comment near the start of the file begins with these words."""
        return bool(re.search(rf"^[^\w\n]*(comment[^\w\n]*)?{words}\b", self.head, re.IGNORECASE | re.MULTILINE))

    @property
    def simulated(self) -> bool:
        return self.remarks("simulated")

    @property
    def derived_velocity(self) -> bool:
        return self.remarks(DERIVED_VELOCITY)

    def tally(self, what: str, count: int = 1, who: str = "") -> None:
        """Count towards one warning for all the files of a `load`: '<count> <what> (<who>, ...)'."""
        if count:
            self.tallies.setdefault(what, Counter())[who] += int(count)

    def error(self, cause: str, remedy: str = "check the file, or fetch it again", line: int = 0) -> FileError:
        place = line or self.line
        return FileError(f"{self.name}, line {place}: {cause}" if place else f"{self.name}: {cause}", remedy)

    def numbers(self, cells: Any, lines: Sequence[int] | Array, *, gaps: bool = False) -> Array:
        """Rows of text as finite floats, or with `gaps` NaN where a cell says so; `lines` numbers the rows."""
        try:
            values = np.array(cells, dtype=float)
            if ((np.abs(values) < _LARGEST) | (np.isnan(values) & gaps)).all():
                return values
        except ValueError:
            pass
        rows = []
        for row, line in zip(cells, lines):
            try:
                rows.append([_cell(cell, gaps) for cell in np.atleast_1d(row).tolist()])
            except ValueError as error:
                raise self.error(str(error), line=int(line)) from None
            if len(rows[-1]) != len(rows[0]):
                raise self.error("the line is cut, or has too many fields", line=int(line))
        return np.array(rows).reshape(len(rows), *np.shape(cells[0]))


class Rows:
    """Rows of words from the line being read, which become numbers block by block."""

    def __init__(self, source: Source, width: int, *, gaps: bool = False) -> None:
        self._source, self._width, self._gaps = source, width, gaps
        self._blocks = [np.zeros((0, width))]
        self._words: list[Sequence[str]] = []
        self._lines: list[int] = []

    def add(self, words: Sequence[str]) -> None:
        if len(words) != self._width:
            raise self._source.error("the line is cut")
        self._words.append(words)
        self._lines.append(self._source.line)
        if len(self._words) == _BLOCK_ROWS:
            self._convert()

    def _convert(self) -> None:
        if self._words:
            self._blocks.append(self._source.numbers(self._words, self._lines, gaps=self._gaps))
            self._words, self._lines = [], []

    def table(self) -> Array:
        self._convert()
        return np.concatenate(self._blocks)


def _cell(cell: str | bytes, gaps: bool) -> float:
    text = cell.decode("latin-1") if isinstance(cell, bytes) else str(cell)
    return np.nan if gaps and text.strip().lower() in _MISSING else number(text)


def number(text: str) -> float:
    """A finite float, Fortran's D exponent included."""
    try:
        value = float(text.replace("D", "e").replace("d", "e"))
    except ValueError:
        value = np.nan
    if not abs(value) < _LARGEST:
        raise ValueError(f"'{text.strip()[:40]}' is not a number")
    return value


def open_sources(path: Path) -> list[Source]:
    """The file, or each member of an archive, decompressed."""
    if not is_packed(read_bytes(path, first=HEAD_BYTES)):
        return [Source(str(path), path=path)]
    return [Source(file.name, file.data, member=file.member) for file in unpacked(path)]
