"""The text of a table, decoded in blocks of whole lines so that a large file is never held as one string.

The module also recognises comments and empty lines, and splits a line into cells.
"""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from orbsh import limits, progress
from orbsh.formats.source import FileError, Source, decode
from orbsh.numerics.arrays import Array

BLOCK = 2**21  # bytes
_LONGEST_LINE = 4 * limits.LINE_CHARACTERS  # bytes
_BATCH = 2**16  # bytes
BLANKS = " "  # as a separator: any run of white space
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_COMMENT = re.compile(r"%|```|//|#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])")  # a spreadsheet's #VALUE! or #### is no comment
_PADDING = ' \t,;"|'
_RULE = _PADDING + "-=+:─━═┼"


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line.lstrip(_PADDING)))


def is_empty(line: str) -> bool:
    """Whether the line has no content: it is blank, a spreadsheet's row of separators, or a horizontal rule."""
    return not line.strip(_RULE).strip()


def split(line: str, separator: str) -> list[str]:
    if '"' not in line or line.count('"') % 2:
        return line.split() if separator == BLANKS else line.split(separator)
    if separator == BLANKS:
        line = line.strip().replace("\t", " ")
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


@dataclass(frozen=True)
class Block:
    data: bytes  # whole lines, each ending in a line feed; then perhaps the start of one that is the next block's
    first: int  # the number of its first line
    count: int


class Text:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.code_page = ""  # other than what `decode` finds, where the headings show one
        self._path = source.path
        self._data = b""
        if source.start.startswith(_WIDE_MARKS) or b"\0" in source.start[:200]:
            self._path, self._data = None, decode(source.data).encode()
        elif source.path is None:
            self._data = source.data
        self.size = self._path.stat().st_size if self._path else len(self._data)

    def close(self) -> None:
        """Release the file's bytes, to make room for the numbers. Only the source's head is needed afterwards."""
        self._data = self.source.data = b""

    def _open(self) -> IO[bytes]:
        return self._path.open("rb") if self._path else io.BytesIO(self._data)

    def too_long(self, line: int) -> FileError:
        return self.source.error(
            f"the line is longer than the limit of {limits.LINE_CHARACTERS:,} characters", line=line
        )

    def _pieces(self, stream: IO[bytes]) -> Iterator[bytes]:
        """The bytes in pieces. Each holds a line feed, unless its one line is too long or is the last."""
        while stream.tell() < self.size:
            start = stream.tell()
            data = stream.read(BLOCK)
            end = data.rfind(b"\n") + 1
            if not end:  # a long line, or carriage returns alone: of those, the last may be half of a line end
                data += stream.read(_LONGEST_LINE)
                end = data.rfind(b"\n") + 1 or data.rstrip(b"\r").rfind(b"\r") + 1
            if end:
                stream.seek(start + end)
            elif not data:
                raise self.source.error("it was cut while it was being read")
            elif len(data) < _LONGEST_LINE:
                data = data.rstrip(b"\x1a\r") + b"\n"
                end = len(data)
            if b"\r" in data:
                data = data[:end].replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            yield data

    def blocks(self, task: str | None = None) -> Iterator[Block]:
        first = 1
        steps = range(self.size // BLOCK)
        ticks = progress.steps(steps, task) if task else iter(steps)
        try:
            with self._open() as stream:
                for data in self._pieces(stream):
                    next(ticks, None)
                    count = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
                    if not count:
                        raise self.too_long(first)
                    if first + count - 1 > limits.LINES:
                        cause = f"it has more than the limit of {limits.LINES:,} lines"
                        raise self.source.error(cause, "split the file")
                    yield Block(data, first, count)
                    first += count
        except OSError as error:
            raise self.source.error(f"it can no longer be read: {error.strerror}") from None

    def decode(self, data: bytes) -> str:
        if b"\0" in data:
            raise self.source.error("it is damaged: its text holds zero bytes")
        if self.code_page:
            data = data.decode(self.code_page, "replace").encode()
        return decode(data)

    def lines(self, block: Block, numbers: Array | None = None) -> list[str]:
        """`numbers` are those of the lines, if they do not follow one another."""
        lines = self.decode(block.data[: block.data.rfind(b"\n") + 1]).split("\n")[:-1]
        if max(map(len, lines), default=0) > limits.LINE_CHARACTERS:
            longest = max(range(len(lines)), key=lambda k: len(lines[k]))
            raise self.too_long(block.first + longest if numbers is None else int(numbers[longest]))
        return lines

    def batches(self) -> Iterator[list[tuple[int, str]]]:
        """The lines with their numbers, a few at a time, for questions that the first few nearly always settle."""
        for block in self.blocks():
            start = 0
            first = block.first
            while first < block.first + block.count:
                end = block.data.find(b"\n", start + _BATCH) + 1 or len(block.data)
                lines = self.lines(Block(block.data[start:end], first, 0))
                yield list(enumerate(lines, first))
                start = end
                first += len(lines)
