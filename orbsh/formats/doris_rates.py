"""The DORIS range-rate exchange format (1.0, 2.1, 2.2)."""

import re

import numpy as np

from orbsh.errors import some, warn
from orbsh.formats.registry import Format, Options
from orbsh.formats.rinex_doris import number_passes
from orbsh.formats.source import Source
from orbsh.records.tracking import Doppler
from orbsh.reference import time

# year, day, second, microsecond, three flags, count, rate, pressure, temperature, humidity, sigma, two corrections
_EDGES = (16, 18, 21, 26, 32, 33, 34, 35, 45, 56, 60, 63, 66, 72, 80, 87)


def read(source: Source, _options: Options) -> Doppler:
    """Corrections are added to the rate. The troposphere is left to orbsh's model unless already applied."""
    rows, stations, satellites = [], [], set()
    for line in source.numbered():
        if len(line.rstrip()) < 96:
            raise source.error("the line is cut")
        if line[7:11] != "3935":
            raise source.error("only DORIS counts (type 39) dated at the satellite (3) in TAI (5) are read")
        rows.append([int(line[a:b].strip() or 0) for a, b in (*zip(_EDGES, _EDGES[1:]), (90, 96))])  # noqa: RUF007
        stations.append(line[11:16].strip())
        satellites.add(line[:7].strip())
    if len(satellites) > 1:
        raise source.error(f"it holds several satellites: {some(sorted(satellites))}", "split the file")
    table = np.array(rows, np.int64)
    good = (table[:, 6] == 0) & (table[:, 7] > 0)
    if not good.all():
        warn(f"{source.name}: {(~good).sum()} counts edited by the producer are left out")
    (
        year,
        day,
        second,
        micro,
        ionosphere_left,
        troposphere_left,
        _,
        count,
        rate,
        pressure,
        kelvin,
        humidity,
        _,
        ionosphere,
        _,
        centre,
    ) = table[good].T
    calendar = np.c_[year + np.where(year > 60, 1900, 2000), np.ones(len(day)), day, np.zeros((len(day), 3))]
    epochs = time.from_calendar(calendar, "TAI") + second * time.SECOND + micro * 1000
    rates = (rate + ionosphere * (ionosphere_left == 1) + centre) * 1e-6
    values = np.c_[rates, count * 1e-7, pressure * 100, kelvin, humidity / 100, troposphere_left == 0, centre != 0]
    names = np.array(stations)[good]
    passes = number_passes(names, epochs) if good.any() else epochs
    return Doppler(epochs=epochs, values=values, stations=names, passes=passes, satellite=satellites.pop())


FORMAT = Format(
    "DORIS range rate", lambda source: re.match(r"[ \d]{7}39\d\d[ \w]{5}[ \d]{16}[01]{2}", source.head), read
)
