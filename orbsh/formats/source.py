"""The one place where input is opened, decompressed and decoded."""

import bz2
import codecs
import gzip
import io
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from orbsh import limits
from orbsh.errors import OrbshError
from orbsh.reference.arrays import Array

_MARKS = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
          (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))  # fmt: skip
_LOOKALIKES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\u201c": '"', "\u201d": '"',
                             "\u2018": "'", "\u2019": "'", "\ufeff": None, "\u200b": None})  # fmt: skip
_LINE_END = re.compile(rb"[\r\n]")
_BLOCK = 2**22
_PACKED = (b"\x1f\x8b", b"\x1f\x9d", b"BZh", b"PK\x03\x04")


def decode(data: bytes) -> str:
    """Text with plain line ends, by its byte-order mark, else as UTF-16, UTF-8 or Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "")
    if not encoding and len(start := data[:200]) >= 4:
        for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
            if high_bytes.count(0) > 0.8 * len(high_bytes) and start.strip(b"\0"):
                encoding = name
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    if not text.isascii():
        text = text.translate(_LOOKALIKES)
    return (text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text).rstrip(
        "\x1a"
    )


class FileError(OrbshError):
    """A failure whose cause already names the file."""


@dataclass
class Source:
    """One file's bytes. `line` follows the reading, so that any failure can name its place."""

    name: str
    data: bytes
    line: int = 0

    @cached_property
    def head(self) -> str:
        """The beginning, to tell the format by."""
        return decode(self.data[:32768])

    @cached_property
    def text(self) -> str:
        return decode(self.data)

    @cached_property
    def lines(self) -> list[str]:
        # The bytes are checked first, so that a hostile file is refused before it is copied.
        if max(self.data.count(b"\n"), self.data.count(b"\r")) > limits.LINES:
            raise self.error(f"it has more than the limit of {limits.LINES:,} lines", "split the file")
        size = 4 * limits.LINE_CHARACTERS
        for start in range(0, len(self.data) - size, size):
            if not _LINE_END.search(self.data, start, start + size):
                raise self._too_long(self.data.count(b"\n", 0, start) + 1)
        lines = self.text.split("\n")
        if max(map(len, lines)) > limits.LINE_CHARACTERS:
            raise self._too_long(next(k for k, line in enumerate(lines, 1) if len(line) > limits.LINE_CHARACTERS))
        return lines

    def _too_long(self, line: int) -> OrbshError:
        return self.error(f"the line is longer than the limit of {limits.LINE_CHARACTERS:,} characters", line=line)

    @property
    def simulated(self) -> bool:
        return bool(re.search(r"^\W*(comment\W*)?simulated\b", self.head, re.IGNORECASE | re.MULTILINE))

    def numbered(self, first: int = 0) -> Iterator[str]:
        """The lines that are not blank, from index `first`."""
        for count, line in enumerate(self.lines[first:], first + 1):
            self.line = count
            if line.strip():
                yield line
        self.line = 0

    def error(self, cause: str, remedy: str = "check the file, or fetch it again", line: int = 0) -> FileError:
        place = line or self.line
        return FileError(f"{self.name}{f', line {place}' if place else ''}: {cause}", remedy)

    def numbers(self, cells: Any, lines: Sequence[int] | Array) -> Array:
        """Rows of text as finite floats; `lines` numbers the rows for the error."""
        try:
            values = np.array(cells, dtype=float)
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass
        for row, line in zip(cells, lines):
            for cell in np.atleast_1d(row):
                try:
                    number(cell.decode("latin-1") if isinstance(cell, bytes) else cell)
                except ValueError as error:
                    raise self.error(str(error), line=int(line)) from None
            if np.shape(row) != np.shape(cells[0]):
                raise self.error("the line is cut, or has too many fields", line=int(line))
        return np.vectorize(lambda cell: number(cell.decode() if isinstance(cell, bytes) else cell))(cells)


def fixed_point(cells: Array) -> Array | None:
    """Rows of up to 15 characters, right-aligned and with any point in one column; None for all else.

    The digits make an exact integer, so one division gives what `float` would, ten times sooner.
    """
    columns = np.ascontiguousarray(cells.view(np.uint8).T)
    point = next(iter(np.flatnonzero(columns[:, :1] == ord("."))), len(columns))
    digits = columns - np.uint8(ord("0"))
    is_digit, minus = digits < 10, columns[:point] == ord("-")
    blank = columns[:point] == ord(" ")
    if not (
        point
        and (is_digit[:point] | minus | blank).all()
        and (blank[:-1] | is_digit[1:point]).all()  # only a blank comes before a blank or a sign
        and is_digit[point - 1].all()
        and is_digit[point + 1 :].all()
        and (columns[point : point + 1] == ord(".")).all()
    ):
        return None
    whole = np.zeros(len(cells))
    for k, column in enumerate(digits * is_digit):
        whole = whole if k == point else whole * 10 + column
    return np.where(minus.any(axis=0), -whole, whole) / 10.0 ** max(len(columns) - point - 1, 0)


def number(text: str) -> float:
    """A finite float, Fortran's D exponent included."""
    try:
        value = float(text.replace("D", "e").replace("d", "e"))
    except ValueError:
        value = np.nan
    if not abs(value) < 1e300:
        raise ValueError(f"'{text.strip()[:40]}' is not a number")
    return value


class _Capped(io.BytesIO):
    def write(self, block: Any) -> int:
        if self.tell() + len(block) > limits.UNPACKED_BYTES:
            raise OverflowError
        return super().write(block)


def _drain(stream: IO[bytes] | io.BufferedIOBase) -> bytes:
    shutil.copyfileobj(stream, output := _Capped(), _BLOCK)
    return output.getvalue()


def _unpack(name: str, data: bytes, depth: int = 0) -> Iterator[Source]:
    if not data.startswith(_PACKED):
        yield Source(name, data)
        return
    if depth == 3:
        raise OrbshError(f"{name} is compressed more than three times over", "unpack it first")
    if data.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "[Content_Types].xml" in archive.namelist():
                raise OrbshError(f"{name} is an office document", "save the sheet as CSV")
            members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
            if sum(member.file_size for member in members) > limits.UNPACKED_BYTES:
                raise OverflowError
            # ESA packs a descriptive XML header beside each data file.
            for member in [m for m in members if not m.filename.upper().endswith(".HDR")]:
                with archive.open(member) as stream:
                    yield from _unpack(f"{name}:{member.filename}", _drain(stream), depth + 1)
    elif data.startswith(b"\x1f\x9d"):
        import ncompress

        ncompress.decompress(io.BytesIO(data), output := _Capped())
        yield from _unpack(name, output.getvalue(), depth + 1)
    else:
        opener = bz2.open if data.startswith(b"BZh") else gzip.open
        with opener(io.BytesIO(data)) as packed:
            yield from _unpack(name, _drain(packed), depth + 1)


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    limit = limit or limits.FILE_BYTES
    try:
        if path.is_dir():
            raise OrbshError(f"{path} is a folder", f"name its files, as in {path}/*")
        if path.exists() and not path.is_file():
            raise OrbshError(f"{path} is not an ordinary file", "save its content to a file first")
        if path.stat().st_size > limit:
            raise OrbshError(f"{path} is larger than the limit of {limit // 2**20} MiB", "split it")
        return path.read_bytes()
    except OSError as error:
        raise OrbshError(f"cannot read {path}: {error.strerror}", "check the name and its permissions") from None


def open_sources(path: Path) -> list[Source]:
    """The file, or each member of a zip archive, decompressed."""
    sources, size = [], 0
    try:
        for source in _unpack(str(path), read_bytes(path)):
            sources.append(source)
            size += len(source.data)
            if len(sources) > 1 and size > limits.UNPACKED_BYTES:
                raise OverflowError
    except OverflowError:
        raise OrbshError(
            f"{path} unpacks to more than the limit of {limits.UNPACKED_BYTES // 2**20} MiB",
            "unpack it first, or split it",
        ) from None
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise OrbshError(f"{path} is cut or damaged and cannot be unpacked ({error})", "fetch it again") from None
    if not sources:
        raise OrbshError(f"{path} is an empty archive", "fetch it again")
    return sources
