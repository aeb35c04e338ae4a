"""RINEX DORIS 3: dual-frequency phases, turned into ionosphere-free range rates over 10 s."""

from collections.abc import Iterator

import numpy as np

from orbsh.errors import warn
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, number
from orbsh.records.tracking import Doppler
from orbsh.reference import time
from orbsh.reference.arrays import Array
from orbsh.reference.constants import C

GAMMA = (543 / 107) ** 2
PASS_BREAK = 20 * 60 * time.SECOND  # a beacon unheard for this long begins a new pass
_NOMINAL = 2036.25e6
_COUNT = 10 * time.SECOND
_WANTED = ("L1", "L2", "F", "P", "T", "H")


def number_passes(stations: Array, epochs: Array) -> Array:
    order = np.lexsort((epochs, stations))
    passes = np.empty(len(epochs), int)
    passes[order] = np.cumsum(
        np.r_[0, (stations[order][1:] != stations[order][:-1]) | (np.diff(epochs[order]) > PASS_BREAK)]
    )
    return passes


def _header(source: Source, lines: Iterator[str]) -> dict[str, list[str]]:
    header: dict[str, list[str]] = {}
    for line in lines:
        if line[60:].startswith("END OF HEADER"):
            return header
        header.setdefault(line[60:].strip(), []).append(line[:60])
    raise source.error("the file ends inside its header")


def _samples(source: Source, lines: Iterator[str], types: list[str]) -> tuple[Array, Array, Array]:
    """For each reading: the beacon, the receiver's epoch, and clock offset, the wanted values and a break flag."""
    codes, calendars, rows = [], [], []
    for line in lines:
        if not line.startswith(">"):
            raise source.error("an epoch line was expected")
        words = line[1:].split()
        for _ in range(int(words[7])):
            parts = [next(lines, "") for _ in range(-(-len(types) // 5))]
            if int(words[6]) > 1:  # an event, not a reading
                continue
            if len(parts[-1].rstrip()) < 3 + 16 * ((len(types) - 1) % 5) + 14 and source.line in (0, len(source.lines)):
                raise source.error("the file is cut inside an epoch", line=len(source.lines))
            text = "".join(part[3:83].ljust(80) for part in parts)
            cells = {name: text[16 * k : 16 * k + 16] for k, name in enumerate(types)}
            if all(cells[name][:14].strip() for name in _WANTED):
                broken = any(cells[name][15] not in " 0" for name in ("L1", "L2"))
                codes.append(parts[0][:3])
                calendars.append([number(word) for word in words[:6]])
                rows.append([number(words[8]), *(number(cells[name][:14]) for name in _WANTED), broken])
    if not rows:
        raise source.error("the file holds no reading")
    return np.array(codes), time.from_calendar(np.array(calendars), "TAI"), np.array(rows)


def read(source: Source, _options: Options) -> Doppler:
    lines = source.numbered()
    header = _header(source, lines)
    beacons = {line[:3]: (line[5:9], int(line[52:57])) for line in header["STATION REFERENCE"]}
    codes, clock, table = _samples(source, lines, header["SYS / # / OBS TYPES"][0].split()[2:])
    order = np.lexsort((clock, codes))
    codes, clock, table = codes[order], clock[order], table[order]
    offset, l1, l2, drift, pressure, celsius, humidity, broken = table.T
    epochs = clock + time.nanoseconds(offset)

    # Samples alternate 3 s and 7 s apart. Counts that start on a whole 10 s of the first one's series do not overlap.
    starts, ends, spoilt = [], [], 0
    breaks = np.cumsum(broken)
    for code in np.unique(codes):
        rows = np.flatnonzero(codes == code)
        later = rows[np.minimum(np.searchsorted(clock[rows], clock[rows] + _COUNT - 1000), len(rows) - 1)]
        paired = (np.abs(clock[later] - clock[rows] - _COUNT) <= 1000) & (
            (clock[rows] - clock.min() + 10**8) % _COUNT < 10**9
        )
        whole = breaks[later] == breaks[rows]
        spoilt += int((paired & ~whole).sum())
        starts.append(rows[paired & whole])
        ends.append(later[paired & whole])
    first, last = np.concatenate(starts), np.concatenate(ends)
    if spoilt:
        warn(f"{source.name}: {spoilt} counts that span a flagged phase break are left out")

    elapsed = (clock - clock.min()) * 1e-9
    receiver = (
        _NOMINAL
        * 1e-11
        * np.polynomial.Polynomial.fit(elapsed, drift, int(np.ptp(elapsed) > 0), domain=[0, elapsed.max() + 1])(
            elapsed[first]
        )
    )
    shift = np.array([beacons[code][1] for code in codes[first]])
    beacon = 543 * 5e6 * 87 * shift / (5 * 2**26)  # both frequencies as offsets from the nominal one
    phase = l1 + (l1 - np.sqrt(GAMMA) * l2) / (GAMMA - 1)
    rate = (
        C
        / (_NOMINAL + beacon)
        * ((phase[last] - phase[first]) / ((clock[last] - clock[first]) * 1e-9) + beacon - receiver)
    )
    stations = np.array([beacons[code][0] for code in codes[first]], str)
    air = np.c_[pressure * 100, celsius + 273.15, humidity / 100][first]
    centre, mass = (np.array(header[key][0].split(), float) for key in ("APPROX POSITION XYZ", "CENTER OF MASS: XYZ"))
    return Doppler(
        epochs=epochs[first],
        values=np.c_[rate, (epochs[last] - epochs[first]) * 1e-9, air, np.zeros((len(first), 2))],
        stations=stations,
        passes=number_passes(stations, epochs[first]) if len(first) else first,
        satellite=header["SATELLITE NAME"][0].strip(),
        antenna=tuple((centre - mass).tolist()),
    )


def _sniff(source: Source) -> bool:
    return "RINEX VERSION" in source.head[:100] and source.head[40:41] == "D"


FORMAT = Format("RINEX DORIS", _sniff, read)
