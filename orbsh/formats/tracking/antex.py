"""Reading and writing the IGS Antenna Exchange Format (ANTEX). Versions 1.3 and 1.4 are read.

For each transmitting or receiving antenna and each frequency, the file gives the phase centre offset and a grid of
phase centre variations, in mm.
"""

import re
from collections.abc import Iterator

import numpy as np

from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, number
from orbsh.formats.tracking import rinex
from orbsh.numerics.arrays import Array
from orbsh.records.antennas import Antenna, Pattern
from orbsh.records.gnss import Antennas
from orbsh.reference import time

_MILLIMETRE = 1e-3
_MOST_ZENITHS = 1801  # a tenth of a degree over the whole sphere
_CUT = "the file is cut inside an antenna"


def _label(line: str) -> str:
    return rinex.content_and_label(line)[1]


def _zeniths(text: str) -> Array:
    first, last, step = rinex.numbers_in(text, 3)
    if not (step > 0 and 1 <= (last - first) / step < _MOST_ZENITHS):
        raise ValueError(f"'{text.strip()}' is no grid of zenith angles")
    return np.radians(first + step * np.arange(round((last - first) / step) + 1))


def _row(line: str, count: int) -> list[str]:
    """The values after the azimuth. Some files run on past the grid that they announce."""
    words = line[8:].split()
    if len(words) < count:  # values may touch
        words = [line[start : start + 8] for start in range(8, len(line.rstrip()) - 7, 8)]
    if len(words) < count:
        raise ValueError(f"the line is cut: it has {len(words)} of {count} values")
    return words[:count]


def _pattern(source: Source, lines: Iterator[str], zeniths: int, azimuth_step: float) -> Pattern:
    offset = np.array(rinex.numbers_in(next(lines, "")[: rinex.LABEL_COLUMN], 3)) * _MILLIMETRE
    cells: list[list[str]] = []
    places: list[int] = []
    for line in lines:
        if "END OF FREQUENCY" in line:
            expected = 1 + (round(360 / azimuth_step) + 1 if azimuth_step else 0)
            if len(cells) != expected or expected == 2:
                raise source.error(f"the pattern has {len(cells)} rows, and its azimuth step implies {expected}")
            table = source.numbers(cells, places) * _MILLIMETRE
            return Pattern(offset, table[0], table[1:] if azimuth_step else None)
        cells.append(_row(line, zeniths))
        places.append(source.line)
    raise source.error(_CUT, line=len(source.lines))


def _epoch(texts: list[str] | None) -> int | None:
    return int(time.from_calendar(np.array(rinex.numbers_in(texts[0], 6)), "GPS")) if texts else None


def _antenna(source: Source, lines: Iterator[str]) -> Antenna:
    said: rinex.Labelled = {}
    patterns = {}
    for line in lines:
        content, label = rinex.content_and_label(line)
        if label == "START OF FREQUENCY":
            zeniths = _zeniths(said["ZEN1 / ZEN2 / DZEN"][0])
            code = (line[3].strip() or "G") + line[4:6].replace(" ", "0")
            patterns[code] = _pattern(source, lines, len(zeniths), number(said["DAZI"][0]))
        elif label == "START OF ANTENNA":
            raise source.error("an antenna begins before the one above has ended")
        elif label == "END OF ANTENNA":
            name = said["TYPE / SERIAL NO"][0]
            return Antenna(
                model=name[:20].strip(),
                serial=name[20:40].strip(),
                vehicle=name[40:50].strip(),
                designator=name[50:60].strip(),
                calibration=said.get("METH / BY / # / DATE", [""])[0].rstrip(),
                release=said.get("SINEX CODE", [""])[0].strip(),
                valid_from=_epoch(said.get("VALID FROM")),
                valid_until=_epoch(said.get("VALID UNTIL")),
                zeniths=_zeniths(said["ZEN1 / ZEN2 / DZEN"][0]),
                patterns=patterns,
            )
        else:
            said.setdefault(label, []).append(content)
    raise source.error(_CUT, line=len(source.lines))


def read(source: Source, _options: Options) -> Antennas:
    header = rinex.read_header(source)
    if header.first("PCV TYPE / REFANT").startswith("R"):
        raise source.error("its calibrations are relative", "use absolute ones, as all products since 2006 do")
    entries = []
    lines = source.numbered(header.body)
    for line in lines:
        if _label(line) == "START OF ANTENNA":
            entries.append(_antenna(source, lines))
        elif _label(line) != "COMMENT":
            raise source.error("START OF ANTENNA was expected (is the file cut?)")
    releases = re.findall(r"^(IG[SB]\w\w_\d{4}) +SINEX CODE", source.text, re.MULTILINE)
    unread = ("patterns' RMS errors",) if "START OF FREQ RMS" in source.text else ()
    return Antennas(entries=tuple(entries), release=max(releases, default=""), unread=unread)


def _values(values: Array) -> str:
    """A short row is filled with blanks, since other programs look for a label on every line."""
    return "".join(f"{value:8.2f}" for value in values / _MILLIMETRE).ljust(rinex.LABEL_COLUMN - 8)


def _pattern_lines(code: str, pattern: Pattern) -> list[str]:
    offset = "".join(f"{value:10.2f}" for value in pattern.offset / _MILLIMETRE)
    lines = [
        rinex.labelled(f"   {code}", "START OF FREQUENCY"),
        rinex.labelled(offset, "NORTH / EAST / UP"),
        "   NOAZI" + _values(pattern.mean),
    ]
    if pattern.by_azimuth is not None:
        azimuths = np.linspace(0, 360, len(pattern.by_azimuth))
        lines += [f"{azimuth:8.1f}{_values(row)}" for azimuth, row in zip(azimuths, pattern.by_azimuth)]
    return [*lines, rinex.labelled(f"   {code}", "END OF FREQUENCY")]


def _antenna_lines(antenna: Antenna, release: str) -> list[str]:
    grids = [pattern.by_azimuth for pattern in antenna.patterns.values() if pattern.by_azimuth is not None]
    azimuth_step = 360 / (len(grids[0]) - 1) if grids else 0.0
    zeniths = np.degrees(antenna.zeniths)
    parts = ((antenna.model, 20), (antenna.serial, 20), (antenna.vehicle, 10), (antenna.designator, 10))
    name = "".join(rinex.field(text, width) for text, width in parts)
    lines = [
        rinex.labelled("", "START OF ANTENNA"),
        rinex.labelled(name, "TYPE / SERIAL NO"),
        rinex.labelled(antenna.calibration or f"{'':20}{'orbsh':20}{0:6d}", "METH / BY / # / DATE"),
        rinex.labelled(f"{azimuth_step:8.1f}", "DAZI"),
        rinex.labelled(f"{zeniths[0]:8.1f}{zeniths[-1]:6.1f}{zeniths[1] - zeniths[0]:6.1f}", "ZEN1 / ZEN2 / DZEN"),
        rinex.labelled(f"{len(antenna.patterns):6d}", "# OF FREQUENCIES"),
    ]
    for epoch, label in ((antenna.valid_from, "VALID FROM"), (antenna.valid_until, "VALID UNTIL")):
        if epoch is not None:
            (fields,) = rinex.calendar_of(np.array([epoch]), "GPS")
            lines.append(rinex.labelled("{:6d}{:6d}{:6d}{:6d}{:6d}{:13.7f}".format(*fields), label))
    if antenna.release or release:
        lines.append(rinex.labelled(antenna.release or release, "SINEX CODE"))
    for code, pattern in antenna.patterns.items():
        lines += _pattern_lines(code, pattern)
    return [*lines, rinex.labelled("", "END OF ANTENNA")]


def write(record: Antennas, _scale: str | None) -> str:
    lines = [
        rinex.labelled(f"{1.4:8.1f}{'':12}M", "ANTEX VERSION / SYST"),
        rinex.labelled("A", "PCV TYPE / REFANT"),
        *rinex.comments(record),
        rinex.labelled("", "END OF HEADER"),
    ]
    named_by_entries = any(antenna.release for antenna in record.entries)
    for antenna in record.entries:
        lines += _antenna_lines(antenna, "" if named_by_entries else record.release)
    return "\n".join([*lines, ""])


MARK = r"ANTEX VERSION"
FORMAT = Format(
    "ANTEX", lambda source: "ANTEX VERSION" in rinex.first_line(source), read, write, (".atx",), (Antennas,), uses=()
)
