"""Splitting the body of a RINEX observation file into epochs and satellites, for `rinex_observations`.

This module handles the record layouts of version 2 and of versions 3 and 4, event records that change the observation
types, and files that end inside an epoch. It keeps only GPS satellites, and leaves the numbers as text.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from orbsh.errors import warn
from orbsh.formats.source import Source
from orbsh.formats.tracking import rinex
from orbsh.records.gps import SYSTEM

CELL = 16  # columns: 14 for the value, then the loss-of-lock and the signal-strength digit
VALUE = 14
_CELLS_A_LINE = 5  # in version 2
_SATELLITES_A_LINE = 12  # likewise
_POWER_FAILURE = 1
_SLIP_RECORDS = 6


class Layout(NamedTuple):
    """The observation types of GPS in their order, and what each was multiplied by."""

    types: tuple[str, ...]
    factors: dict[str, float]


@dataclass
class Section:
    """The readings under one layout. An event in the file may announce a new one."""

    layout: Layout
    texts: list[str] = field(default_factory=list)  # each satellite's cells, on one line
    satellites: list[str] = field(default_factory=list)
    epochs: list[int] = field(default_factory=list)  # indices
    lines: list[int] = field(default_factory=list)


def _own_lines(lines: list[str]) -> list[str]:
    """Select the GPS lines, with their continuations, from a RINEX 3 header list that is ordered by system."""
    own, system = [], ""
    for line in lines:
        system = line[0].strip() or system
        if system == SYSTEM:
            own.append(line)
    return own


def _factors(said: rinex.Labelled, types: tuple[str, ...]) -> dict[str, float]:
    factors = {}
    factor = 1.0
    lines = [line[1:] for line in _own_lines(said.get("SYS / SCALE FACTOR", []))] + said.get("OBS SCALE FACTOR", [])
    for line in lines:
        words = line.split()
        if words[0].isdecimal():
            factor = float(words[0])
        named = [word for word in words if not word.isdecimal()]
        factors.update(dict.fromkeys(named or types, factor))
    return factors


def layout_of(said: rinex.Labelled) -> Layout | None:
    lines = _own_lines(said.get("SYS / # / OBS TYPES", [])) or said.get("# / TYPES OF OBSERV")
    if not lines:
        return None
    types = tuple(word.upper() for line in lines for word in line[6:].split())
    announced = int(lines[0][1:6])
    if announced != len(types) or not types:
        raise ValueError(f"the header announces {announced} observation types, and lists {len(types)}")
    return Layout(types, _factors(said, types))


class _Cut(Exception):
    """The file ends inside an epoch."""


class Body:
    """Walks through the epochs. Numbers stay text, to be converted all at once."""

    def __init__(self, source: Source, start: int, layout: Layout, *, modern: bool) -> None:
        self.sections = [Section(layout)]
        self.calendar: list[list[str]] = []
        self.epoch_lines: list[int] = []
        self.power_failures: list[int] = []
        self.other_systems: set[str] = set()
        self.has_clock_offsets = False
        self.has_events = False
        self._source = source
        self._modern = modern
        self._next = start
        self._lines = source.lines[:-1] if not source.lines[-1] else source.lines
        try:
            self._walk()
        except _Cut:
            warn(f"{source.name} is cut inside the epoch at line {source.line}; the epochs before it are kept")
        source.line = 0

    def _take(self, count: int) -> list[str]:
        taken = self._lines[self._next : self._next + count]
        self._next += count
        if len(taken) < count:
            raise _Cut
        return taken

    def _walk(self) -> None:
        flag_column = 31 if self._modern else 28
        while self._next < len(self._lines):
            (line,) = self._take(1)
            if not line.strip():
                continue
            self._source.line = self._next
            if len(line) < flag_column + 4 and self._next == len(self._lines):
                raise _Cut
            flag = line[flag_column : flag_column + 1].replace(" ", "0")
            count = line[flag_column + 1 : flag_column + 4].strip()
            marked = line.startswith(">") if self._modern else line[26:28] == "  "
            if not (marked and flag.isdecimal() and count.isdecimal()):
                raise self._source.error(
                    "an epoch line was expected (is a line missing, or are two files run together?)"
                )
            if _POWER_FAILURE < int(flag) < _SLIP_RECORDS:
                self._event(self._take(int(count)))
            else:
                self._epoch(line, int(flag), int(count))

    def _event(self, lines: list[str]) -> None:
        self.has_events = True
        layout = layout_of(rinex.by_label(lines))
        if layout:
            self.sections.append(Section(layout))

    def _modern_readings(self, count: int) -> tuple[list[str], list[str]]:
        lines = self._take(count)
        if any(line.startswith(">") for line in lines):
            raise self._source.error(f"the epoch has fewer lines than its {count} satellites")
        return [line[:3] for line in lines], [line[3:] for line in lines]

    def _old_readings(self, line: str, count: int) -> tuple[list[str], list[str]]:
        lists = [line, *self._take(max(count - 1, 0) // _SATELLITES_A_LINE)]
        listed = "".join(part[32:68].ljust(36) for part in lists)
        satellites = [listed[3 * k : 3 * k + 3] for k in range(count)]
        height = -(-len(self.sections[-1].layout.types) // _CELLS_A_LINE)
        lines = self._take(count * height)
        if height == 1:
            return satellites, lines
        padded = [part[:80].ljust(80) for part in lines]
        return satellites, ["".join(padded[k : k + height]) for k in range(0, len(padded), height)]

    def _ends_inside_a_value(self) -> bool:
        if self._next < len(self._source.lines):  # a line end follows
            return False
        width = len(self._lines[-1].rstrip()) - (3 if self._modern else 0)
        return 0 < width % CELL < VALUE or width < 0

    def _epoch(self, line: str, flag: int, count: int) -> None:
        satellites, texts = self._modern_readings(count) if self._modern else self._old_readings(line, count)
        if count and self._ends_inside_a_value():
            raise _Cut
        if flag >= _SLIP_RECORDS:  # slips that were repaired already
            return
        date = (line[1:29] if self._modern else line[:26]).split()
        if len(date) != 6:
            raise self._source.error("the epoch is not a date and a time")
        self.has_clock_offsets |= bool(line[35 if self._modern else 68 :].strip(" 0.-"))
        index = len(self.calendar)
        self.calendar.append(date)
        self.epoch_lines.append(self._source.line)
        if flag == _POWER_FAILURE:
            self.power_failures.append(index)
        section = self.sections[-1]
        first = self._next - count if self._modern else self._source.line
        for k, (satellite, text) in enumerate(zip(satellites, texts)):
            if satellite[:1] not in (SYSTEM, " "):
                self.other_systems.add(satellite[:1])
                continue
            section.texts.append(text)
            section.satellites.append(satellite[1:])
            section.epochs.append(index)
            section.lines.append(first + k + 1)
