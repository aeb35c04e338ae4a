"""Reading the DORIS range-rate exchange format of the IDS (versions 1.0, 2.1 and 2.2).

Each fixed-column line is one Doppler count: its start, its duration, the mean range rate, the meteorological data and
the corrections. The columns are those of the specification of version 1.0.
"""

import sys

import numpy as np

from orbsh.errors import some
from orbsh.formats.discovery import has_mark
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Rows, Source
from orbsh.formats.tracking.rinex_doris import number_passes
from orbsh.numerics.arrays import Array
from orbsh.records import names
from orbsh.records.tracking import Doppler
from orbsh.reference import time

_FIELDS = {
    "year": slice(16, 18),
    "day": slice(18, 21),
    "second": slice(21, 26),
    "microsecond": slice(26, 32),
    "ionosphere_left": slice(32, 33),  # 1 if the correction is not yet applied
    "troposphere_left": slice(33, 34),
    "edited": slice(34, 35),
    "count": slice(35, 45),  # 0.1 microsecond
    "rate": slice(45, 56),  # um/s, as are the corrections
    "pressure": slice(56, 60),  # hPa
    "temperature": slice(60, 63),  # K
    "humidity": slice(63, 66),  # %
    "ionosphere": slice(72, 80),
    "centre": slice(90, 96),
}
_WIDTH = 96
_KIND = "3935"  # a DORIS count (39), dated at the satellite's reception (3), in TAI (5)
_CENTURY_TURNS = 60


def _table(source: Source, satellite: str | None) -> tuple[dict[str, Array], Array, str]:
    """The fields and the beacons of one satellite's counts, and its name."""
    rows = Rows(source, len(_FIELDS))
    stations, satellites = [], []
    for line in source.numbered():
        if len(line.rstrip()) < _WIDTH:
            raise source.error("the line is cut")
        if line[7:11] != _KIND:
            source.tally("records are left out: only counts (39) dated at the satellite (3) in TAI (5) are read")
            continue
        rows.add([line[columns].strip() or "0" for columns in _FIELDS.values()])
        stations.append(sys.intern(line[11:16].strip()))
        satellites.append(sys.intern(line[:7].strip()))
    held = sorted(set(satellites))
    wanted = [name for name in held if names.same_satellite(name, satellite or "")] or held
    if len(wanted) > 1:
        raise source.error(f"it holds several satellites: {some(held)}", "pick one with --sat")
    own = np.isin(satellites, wanted)
    return dict(zip(_FIELDS, rows.table()[own].T)), np.array(stations, str)[own], "".join(wanted)


def read(source: Source, options: Options) -> Doppler:
    """Corrections are added to the rate. The troposphere is left to orbsh's model unless already applied."""
    fields, stations, satellite = _table(source, options.satellite)
    good = (fields["edited"] == 0) & (fields["count"] > 0)
    source.tally("counts edited by the producer are left out", (~good).sum())
    fields = {name: column[good] for name, column in fields.items()}
    calendar = np.zeros((good.sum(), 6))
    calendar[:, 0] = fields["year"] + np.where(fields["year"] > _CENTURY_TURNS, 1900, 2000)
    calendar[:, 1] = 1
    calendar[:, 2] = fields["day"]
    microseconds = (fields["second"] * 1e6 + fields["microsecond"]).astype(np.int64)
    epochs = time.from_calendar(calendar, options.scale_of(source, "TAI")) + microseconds * 1000
    ionosphere = np.where(fields["ionosphere_left"] == 1, fields["ionosphere"], 0)
    values = np.c_[
        (fields["rate"] + ionosphere + fields["centre"]) * 1e-6,
        fields["count"] * 1e-7,
        fields["pressure"] * 100,
        fields["temperature"],
        fields["humidity"] / 100,
        fields["troposphere_left"] == 0,
        fields["centre"] != 0,
    ]
    passes = number_passes(stations[good], epochs)
    return Doppler(epochs=epochs, values=values, stations=stations[good], passes=passes, satellite=satellite)


MARK = r"\A(?: *\n)*[ \w/-]{7}39\d\d[ \w]{5}[ \d]{16}[01]{2}"
FORMAT = Format("DORIS range rate", lambda source: has_mark(source, MARK), read, uses=("time_scale",))
