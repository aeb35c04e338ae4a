"""Reading and writing RINEX clock files. Versions 2 and 3 are read.

The satellites' clock offsets (AS records) are read, in seconds. The stations' clocks are skipped.
"""

import re
import sys
from collections.abc import Iterator

import numpy as np

from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.formats.tracking import rinex
from orbsh.numerics.arrays import Array
from orbsh.records.gnss import Clock, Clocks

_BATCH = 10_000  # lines
_WHOLE_VALUE = re.compile(r"[+-]?\d*\.\d+[EeDd][+-]\d\d+")
_LARGEST = 1.0  # s: navigation satellites keep within milliseconds of system time


def _batches(source: Source, first: int) -> Iterator[tuple[list[str], Array, list[int]]]:
    """The satellites, the epochs and values, and the line numbers. Text takes ten times the room of its numbers."""
    names: list[str] = []
    cells: list[list[str]] = []
    lines: list[int] = []
    for line in source.numbered(first):
        if not line.startswith("AS "):
            continue
        words = line.split()
        value = _WHOLE_VALUE.match(words[9]) if len(words) > 9 else None
        if value is None:
            raise source.error("the line is cut, or its clock value is no number")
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
    batches = list(_batches(source, header.body))
    if not batches:
        raise source.error("it holds no satellite clock (no AS line)", "fetch the file with the satellites' clocks")
    owners, table, lines = (np.concatenate(part) for part in zip(*batches))
    absurd = np.flatnonzero(np.abs(table[:, 6]) > _LARGEST)
    if len(absurd):
        raise source.error(f"a clock offset of {table[absurd[0], 6]:g} s is not possible", line=int(lines[absurd[0]]))
    scale = options.scale_of(source, header.first("TIME SYSTEM ID").strip() or "GPS")
    epochs = rinex.epochs_of(source, table[:, :6], lines, scale)
    clocks = {
        name: Clock.in_order(epochs[owners == name], table[owners == name, 6]) for name in np.unique(owners).tolist()
    }
    release = re.search(r"IG[SB]\w\w_\d{4}", header.first("SYS / PCVS APPLIED").upper())
    return Clocks(clocks=clocks, antenna_release=release[0] if release else "")


def write(record: Clocks, scale: str | None) -> str:
    scale = scale or "GPS"
    lines = [
        rinex.labelled(f"{3.0:9.2f}{'':11}{'CLOCK DATA':20}G", "RINEX VERSION / TYPE"),
        rinex.labelled("orbsh", "PGM / RUN BY / DATE"),
        *rinex.comments(record),
        rinex.labelled(f"   {scale}", "TIME SYSTEM ID"),
    ]
    if record.antenna_release:
        lines.append(rinex.labelled(f"G {'':18}{record.antenna_release}", "SYS / PCVS APPLIED"))
    lines += [rinex.labelled("     1    AS", "# / TYPES OF DATA"), rinex.labelled("", "END OF HEADER")]
    stamps = ["{:4d} {:02d} {:02d} {:02d} {:02d}{:10.6f}".format(*f) for f in rinex.calendar_of(record.epochs, scale)]
    by_epoch: list[list[str]] = [[] for _ in stamps]
    for name, clock in record.clocks.items():
        for k, offset in zip(np.searchsorted(record.epochs, clock.epochs).tolist(), clock.offsets.tolist()):
            by_epoch[k].append(f"AS {name:4} {stamps[k]}  1   {offset:19.12E}")
    return "\n".join([*lines, *(line for group in by_epoch for line in group), ""])


def _sniff(source: Source) -> bool:
    return bool(re.match(r"\s*\d\.\d*\s+C.*RINEX VERSION", rinex.first_line(source)))


FORMAT = Format("RINEX clock", _sniff, read, write, (".clk",), (Clocks,))
