"""Reading RINEX DORIS 3.0, and forming ionosphere-free range rates from its carrier phases.

The file gives the phases at 2 GHz and 400 MHz on the receiver's clock. Their ionosphere-free combination is differenced
over 10 s to give a Doppler count, and then a mean range rate (Lemoine et al., 2016). A count that spans a break in the
phase is left out.
"""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Rows, Source, number
from orbsh.numerics.arrays import Array
from orbsh.records.tracking import Doppler
from orbsh.reference import time
from orbsh.reference.constants import C

GAMMA = (543 / 107) ** 2
PASS_BREAK = 20 * 60 * time.SECOND  # a beacon unheard for this long begins a new pass
_NOMINAL = 2036.25e6
_COUNT = 10 * time.SECOND
_JITTER = 1000  # ns, by which the receiver's epochs may miss their spacing
_WANTED = ("L1", "L2", "F", "P", "T", "H")
_NEEDED = ("SATELLITE NAME", "APPROX POSITION XYZ", "CENTER OF MASS: XYZ", "SYS / # / OBS TYPES", "STATION REFERENCE")
_POWER_FAILURE = 1  # epoch flags; 0 is an ordinary epoch
_EVENTS = (2, 3, 4, 5)  # followed by header lines
_SLIP_RECORDS = 6
_FIELDS_A_LINE = 5

_Header = dict[str, list[str]]


class _Beacon(NamedTuple):
    name: str
    shift: int  # k, of its frequencies


class _Readings(NamedTuple):
    """Sorted by beacon, and then by epoch."""

    beacons: Array
    shifts: Array
    clock: Array  # the receiver's epochs
    offset: Array  # s to add to them for TAI
    values: dict[str, Array]  # those of _WANTED
    breaks: Array  # a number that changes at each break of the phase


def number_passes(stations: Array, epochs: Array) -> Array:
    order = np.lexsort((epochs, stations))
    begins = (stations[order][1:] != stations[order][:-1]) | (np.diff(epochs[order]) > PASS_BREAK)
    passes = np.zeros(len(epochs), int)
    passes[order[1:]] = np.cumsum(begins)
    return passes


def _header(source: Source, lines: Iterator[str]) -> _Header:
    header: _Header = {}
    for line in lines:
        if line[60:].startswith("END OF HEADER"):
            for label in _NEEDED:
                if label not in header:
                    raise source.error(f"the header has no line with {label} from column 61")
            return header
        header.setdefault(line[60:].strip(), []).append(line[:60])
    raise source.error("the file ends inside its header")


def _beacons(lines: list[str]) -> dict[str, _Beacon]:
    return {line[:3]: _Beacon(sys.intern(line[5:9]), int(line[52:57])) for line in lines}


def _scale_factors(header: _Header) -> dict[str, float]:
    """What each observable was multiplied by. A line that lists none speaks of all."""
    factors = dict.fromkeys(_WANTED, 1.0)
    for line in header.get("SYS / SCALE FACTOR", []):
        _, factor, *rest = line.split()
        factors.update(dict.fromkeys(rest[1:] or _WANTED, number(factor)))
    return factors


def _cells(source: Source, lines: Iterator[str], types: list[str]) -> tuple[str, dict[str, str]]:
    """One beacon's code, and for each observable 14 characters of number and two of flags."""
    parts = [next(lines, "") for _ in range(0, len(types), _FIELDS_A_LINE)]
    last_field_end = 3 + 16 * ((len(types) - 1) % _FIELDS_A_LINE) + 14
    if len(parts[-1].rstrip()) < last_field_end and source.line in (0, source.last_line):
        raise source.error("the file is cut inside an epoch", line=source.last_line)
    text = "".join(part[3:83].ljust(80) for part in parts)
    return parts[0][:3], {name: text[16 * k : 16 * k + 16] for k, name in enumerate(types)}


def _readings(source: Source, lines: Iterator[str], header: _Header, scale: str) -> _Readings:
    types = " ".join(header["SYS / # / OBS TYPES"]).split()[2:]
    known = _beacons(header["STATION REFERENCE"])
    rows = Rows(source, 7 + len(_WANTED))
    beacons, slips, outages = [], [], []
    failures = 0
    for line in lines:
        if not line.startswith(">"):
            raise source.error("an epoch line was expected")
        words = line[1:].split()
        flag, count = map(int, words[:2] if len(words) < 8 else words[6:8])  # an event may have no date
        if flag in _EVENTS:
            inserted = [next(lines, "") for _ in range(min(count, 999))]
            known |= _beacons([text for text in inserted if text[60:].startswith("STATION REFERENCE")])
            continue
        if flag == _POWER_FAILURE:
            failures += 1
        for _ in range(count):
            code, cells = _cells(source, lines, types)
            if flag == _SLIP_RECORDS:
                continue
            if not all(cells[name][:14].strip() for name in _WANTED):
                source.tally("readings lack a phase, the frequency or the weather, and are left out")
                continue
            rows.add([*words[:6], words[8], *(cells[name][:14] for name in _WANTED)])
            beacons.append(known[code])
            slips.append(cells["L1"][15] not in " 0" or cells["L2"][15] not in " 0")
            outages.append(failures)
    if not beacons:
        raise source.error("the file holds no reading")
    table = rows.table()
    names = np.array([beacon.name for beacon in beacons])
    clock = time.from_calendar(table[:, :6], scale)
    order = np.lexsort((clock, names))
    factors = _scale_factors(header)
    applied = header.get("RCV CLOCK OFFS APPL", ["0"])[0].strip() == "1"
    return _Readings(
        beacons=names[order],
        shifts=np.array([beacon.shift for beacon in beacons])[order],
        clock=clock[order],
        offset=np.zeros(len(order)) if applied else table[order, 6],
        values={name: table[order, column] / factors[name] for column, name in enumerate(_WANTED, 7)},
        breaks=np.cumsum(np.array(slips)[order]) + np.array(outages)[order],
    )


def _counts(source: Source, readings: _Readings) -> tuple[Array, Array]:
    """The rows at which each count starts and ends.

    Samples alternate 3 s and 7 s apart. Counts that start on a whole 10 s of the first one's series do not overlap.
    """
    clock = readings.clock
    in_series = (clock - clock.min() + time.SECOND // 10) % _COUNT < time.SECOND
    starts, ends = [], []
    for beacon in np.unique(readings.beacons):
        rows = np.flatnonzero(readings.beacons == beacon)
        later = rows[np.minimum(np.searchsorted(clock[rows], clock[rows] + _COUNT - _JITTER), len(rows) - 1)]
        paired = in_series[rows] & (np.abs(clock[later] - clock[rows] - _COUNT) <= _JITTER)
        whole = readings.breaks[later] == readings.breaks[rows]
        source.tally("counts that span a flagged phase break are left out", (paired & ~whole).sum())
        starts.append(rows[paired & whole])
        ends.append(later[paired & whole])
    return np.concatenate(starts), np.concatenate(ends)


def _range_rates(readings: _Readings, first: Array, last: Array) -> Array:
    """(c / f1) (N / dtau + f1 - fr), with both frequencies as offsets from the nominal one (Lemoine et al., 2016)."""
    elapsed = (readings.clock - readings.clock.min()) * 1e-9
    degree = 1 if elapsed.any() else 0
    drift = np.polynomial.Polynomial.fit(elapsed, readings.values["F"], degree, domain=[0, elapsed.max() + 1])
    receiver = _NOMINAL * 1e-11 * drift(elapsed[first])
    beacon = 543 * 5e6 * 87 * readings.shifts[first] / (5 * 2**26)
    l1, l2 = readings.values["L1"], readings.values["L2"]
    phase = l1 + (l1 - np.sqrt(GAMMA) * l2) / (GAMMA - 1)
    duration = (readings.clock[last] - readings.clock[first]) * 1e-9
    return C / (_NOMINAL + beacon) * ((phase[last] - phase[first]) / duration + beacon - receiver)


def read(source: Source, options: Options) -> Doppler:
    lines = source.numbered()
    header = _header(source, lines)
    readings = _readings(source, lines, header, options.scale_of(source, "TAI"))
    first, last = _counts(source, readings)
    epochs = readings.clock + time.nanoseconds(readings.offset)
    meteorology = np.c_[readings.values["P"] * 100, readings.values["T"] + 273.15, readings.values["H"] / 100]
    duration = (epochs[last] - epochs[first]) * 1e-9
    centre, mass = (np.array(header[key][0].split(), float) for key in ("APPROX POSITION XYZ", "CENTER OF MASS: XYZ"))
    return Doppler(
        epochs=epochs[first],
        values=np.c_[_range_rates(readings, first, last), duration, meteorology[first], np.zeros((len(first), 2))],
        stations=readings.beacons[first],
        passes=number_passes(readings.beacons[first], epochs[first]),
        satellite=header["SATELLITE NAME"][0].strip(),
        antenna=tuple((centre - mass).tolist()),
    )


def _sniff(source: Source) -> bool:
    first = source.head.lstrip("\n")[:100]
    return "RINEX VERSION" in first and first[40:41] == "D"


MARK = r"RINEX VERSION"
FORMAT = Format("RINEX DORIS", _sniff, read, uses=("time_scale",))
