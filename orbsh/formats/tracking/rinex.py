"""Header parsing and epochs for the RINEX family of formats: observations, clocks and ANTEX.

In all of them a header line has its content in columns 1 to 60, and a label from column 61.
"""

import datetime
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from orbsh.errors import OrbshError
from orbsh.formats.names_in_files import fitted
from orbsh.formats.registry import plain
from orbsh.formats.saving import provenance
from orbsh.formats.source import Source, number
from orbsh.numerics.arrays import Array
from orbsh.records.base import Record
from orbsh.reference import time

LABEL_COLUMN = 60

# Those that are read. They are known by the line's end, since a letter of several bytes in a name shifts the columns.
_LABELS = re.compile(
    r"(COMMENT|RINEX VERSION / TYPE|MARKER NAME|ANT # / TYPE|ANTENNA: [A-Z./ ]+|CENTER OF MASS: XYZ|TIME OF \w+ OBS"
    r"|# / TYPES OF OBSERV|SYS / [A-Z#/ ]+|OBS SCALE FACTOR|TYPE / SERIAL NO|(START|END) OF ANTENNA)$"
)

Labelled = dict[str, list[str]]


class Header(NamedTuple):
    lines: Labelled
    body: int  # the index of the first line after it

    def first(self, label: str) -> str:
        """The content of the first such line; blank if there is none."""
        return self.lines.get(label, [""])[0]


def first_line(source: Source) -> str:
    return next((line for line in source.head.split("\n") if line.strip()), "")


def content_and_label(line: str, column: int = LABEL_COLUMN) -> tuple[str, str]:
    line = line.rstrip()
    known = _LABELS.search(line, column // 2)
    start = known.start() if known else column
    return line[:start], line[start:].strip().upper()


def by_label(lines: Iterable[str], column: int = LABEL_COLUMN) -> Labelled:
    found: Labelled = {}
    for line in lines:
        content, label = content_and_label(line, column)
        found.setdefault(label, []).append(content)
    return found


def read_header(source: Source) -> Header:
    """Version 3.04 of the clock format moved the labels five columns to the right, and its last line shows that."""
    for index, line in enumerate(source.lines):
        if line.rstrip().endswith("END OF HEADER"):
            column = line.index("END OF HEADER")
            if column < LABEL_COLUMN:
                raise source.error(
                    "the header's labels do not begin in column 61", "use the file as it was published", index + 1
                )
            return Header(by_label(source.lines[:index], column), index + 1)
    raise source.error("the file is cut inside its header", line=len(source.lines))


def numbers_in(text: str, count: int) -> tuple[float, ...]:
    """The first numbers of a header line, which may touch one another at a minus sign."""
    words = re.sub(r"(?<=\d)-", " -", text).split()
    if len(words) < count:
        raise ValueError(f"'{text.strip()[:40]}' is not {count} numbers")
    return tuple(number(word) for word in words[:count])


def epochs_of(source: Source, calendar: Array, lines: Sequence[int] | Array, scale: str) -> Array:
    """Epochs from rows of year to second. An impossible date is reported with its line."""
    try:
        return time.from_calendar(calendar, scale)
    except OrbshError:
        for fields, line in zip(calendar, lines):
            source.line = int(line)
            time.from_calendar(fields, scale)
        raise


def calendar_of(epochs: Array, scale: str, decimals: int = 7) -> list[tuple[int, int, int, int, int, float]]:
    """Year to second, rounded to the decimals that the format has, so that no second is written as 60."""
    tick = 10 ** (9 - decimals)  # ns
    excess = (time.to_days(epochs, scale)[1] + tick // 2) % tick - tick // 2
    return [
        (int(text[:4]), int(text[5:7]), int(text[8:10]), int(text[11:13]), int(text[14:16]), float(text[17:]))
        for text in time.to_iso(epochs - excess, scale)
    ]


def field(name: str, width: int = LABEL_COLUMN) -> str:
    """A name in its columns."""
    return fitted(name, "RINEX or ANTEX", width, only_ascii=True).ljust(width)


def program_line() -> str:
    return labelled(f"{'orbsh':40}{datetime.datetime.now(datetime.UTC):%Y%m%d %H%M%S} UTC", "PGM / RUN BY / DATE")


def labelled(content: str, label: str) -> str:
    return plain(content).encode("ascii", "replace").decode()[:LABEL_COLUMN].ljust(LABEL_COLUMN) + label


def comments(record: Record) -> list[str]:
    return [labelled(line, "COMMENT") for line in provenance(record)]
