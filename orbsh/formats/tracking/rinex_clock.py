"""Reading and writing RINEX clock files. Versions 2 and 3 are read.

The satellites' clock offsets (AS records) are read, in seconds. The stations' clocks are skipped.
The format cannot mark where the clocks of two solutions meet, so orbsh writes a comment for each such break:
`orbsh clocks 1: break EPOCH`, in which 1 is the comment's version.
"""

import re
import sys
from collections.abc import Iterator

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.formats.registry import Format, Options, plain
from orbsh.formats.source import Source
from orbsh.formats.tracking import rinex
from orbsh.numerics.arrays import Array
from orbsh.records.gnss import Clock, Clocks
from orbsh.records.gps import SYSTEMS
from orbsh.records.names import sp3_code
from orbsh.reference import time

_BATCH = 10_000  # lines
_WHOLE_VALUE = re.compile(r"[+-]?\d*\.\d+[EeDd][+-]\d\d+")
_BREAK = "orbsh clocks 1: break "
_OTHER_RECORDS = {"AR ": "stations' clocks", "CR ": "calibrations", "DR ": "discontinuities", "MS ": "monitor records"}
_STANDARD_SCALES = ("GPS", "TAI", "UTC")
_NAMES_A_LINE = 15
_DECIMALS = 6  # of an epoch's second
_LARGEST = 1.0  # s: navigation satellites keep within milliseconds of system time


def _batches(source: Source, first: int, unread: set[str]) -> Iterator[tuple[list[str], Array, list[int]]]:
    """The satellites, the epochs and values, and the line numbers. Text takes ten times the room of its numbers.

    What is passed over is added to `unread`.
    """
    names: list[str] = []
    cells: list[list[str]] = []
    lines: list[int] = []
    for line in source.numbered(first):
        if not line.startswith("AS "):
            if line[:3] in _OTHER_RECORDS:
                unread.add(_OTHER_RECORDS[line[:3]])
            continue
        words = line.split()
        value = _WHOLE_VALUE.match(words[9]) if len(words) > 9 else None
        if value is None:
            raise source.error("the line is cut, or its clock value is no number")
        if words[8] != "1":
            unread.add("clocks' sigmas" if words[8] == "2" else "clocks' sigmas and rates")
        names.append(sys.intern(words[1]))
        cells.append([*words[2:8], value[0]])
        lines.append(source.line)
        if len(lines) == _BATCH:
            yield names, source.numbers(cells, lines), lines
            names, cells, lines = [], [], []
    if lines:
        yield names, source.numbers(cells, lines), lines


def read(source: Source, options: Options) -> Clocks:
    header = rinex.read_header(source)
    unread: set[str] = set()
    batches = list(_batches(source, header.body, unread))
    if not batches:
        raise source.error("it holds no satellite clock (no AS line)", "fetch the file with the satellites' clocks")
    satellites, table, lines = (np.concatenate(part) for part in zip(*batches))
    absurd = np.flatnonzero(np.abs(table[:, 6]) > _LARGEST)
    if len(absurd):
        raise source.error(f"a clock offset of {table[absurd[0], 6]:g} s is not possible", line=int(lines[absurd[0]]))
    scale = options.scale_of(source, header.first("TIME SYSTEM ID").strip() or "GPS")
    epochs = rinex.epochs_of(source, table[:, :6], lines, scale)
    clocks = {
        name: Clock.in_order(epochs[satellites == name], table[satellites == name, 6])
        for name in np.unique(satellites).tolist()
    }
    release = re.search(r"IG[SB]\w\w_\d{4}", header.first("SYS / PCVS APPLIED").upper())
    breaks = [line.removeprefix(_BREAK) for line in header.lines.get("COMMENT", []) if line.startswith(_BREAK)]
    return Clocks(
        clocks=clocks,
        breaks=tuple(int(time.Epoch.parse(text.strip())) for text in breaks),
        antenna_release=release[0] if release else "",
        unread=tuple(sorted(unread)),
    )


def _code(name: str) -> str:
    code = name if re.fullmatch(r"[!-~]{1,3}", name) else sp3_code(name)
    if code is None:
        cause = f"RINEX names a satellite by a code such as G05, and '{plain(name)[:40]}' has none"
        raise OrbshError(cause, "save the orbits as .sp3, which keeps their clocks")
    return code


def _header_lines(record: Clocks, codes: list[str], scale: str) -> list[str]:
    systems = sorted({code[0] for code in codes})
    system = systems[0] if len(systems) == 1 and systems[0] in SYSTEMS else "M"
    lines = [
        rinex.labelled(f"{3.0:9.2f}{'':11}{'CLOCK DATA':20}{system}", "RINEX VERSION / TYPE"),
        rinex.program_line(),
        *rinex.comments(record),
        *(rinex.labelled(_BREAK + time.Epoch(epoch).iso("TAI"), "COMMENT") for epoch in record.breaks),
        rinex.labelled(f"   {scale}", "TIME SYSTEM ID"),
    ]
    if record.antenna_release:
        release = rinex.field(record.antenna_release, 40)
        lines += [rinex.labelled(f"{letter} {'':18}{release}", "SYS / PCVS APPLIED") for letter in systems]
    lines += [
        rinex.labelled("     1    AS", "# / TYPES OF DATA"),
        rinex.labelled("ORB  orbsh", "ANALYSIS CENTER"),
        rinex.labelled(f"{len(codes):6d}", "# OF SOLN SATS"),
    ]
    for first in range(0, len(codes), _NAMES_A_LINE):
        lines.append(rinex.labelled("".join(f"{code:4}" for code in codes[first : first + _NAMES_A_LINE]), "PRN LIST"))
    return [*lines, rinex.labelled("", "END OF HEADER")]


def write(record: Clocks, scale: str | None) -> str:
    if not len(record):
        raise OrbshError("the record holds no clock", "load a clock file, or an SP3 file that has clocks")
    scale = scale or "GPS"
    if scale not in _STANDARD_SCALES:
        warn(f"RINEX has no time scale {scale}, so other programs may refuse the file; choose GPS, TAI or UTC")
    if (time.to_days(record.epochs, scale)[1] % 10 ** (9 - _DECIMALS)).any():
        warn("a RINEX clock file rounds the epochs to microseconds")
    codes = [_code(name) for name in record.clocks]
    lines = _header_lines(record, codes, scale)
    calendar = rinex.calendar_of(record.epochs, scale, _DECIMALS)
    stamps = ["{:4d} {:02d} {:02d} {:02d} {:02d}{:10.6f}".format(*fields) for fields in calendar]
    by_epoch: list[list[str]] = [[] for _ in stamps]
    for code, clock in zip(codes, record.clocks.values()):
        for k, offset in zip(np.searchsorted(record.epochs, clock.epochs).tolist(), clock.offsets.tolist()):
            by_epoch[k].append(f"AS {code:4} {stamps[k]}  1   {offset:19.12E}")
    return "\n".join([*lines, *(line for group in by_epoch for line in group), ""])


def _sniff(source: Source) -> bool:
    return bool(re.match(r"\s*\d\.\d*\s+C.*RINEX VERSION", rinex.first_line(source)))


MARK = r"RINEX VERSION"
FORMAT = Format("RINEX clock", _sniff, read, write, (".clk",), (Clocks,), uses=("time_scale",))
