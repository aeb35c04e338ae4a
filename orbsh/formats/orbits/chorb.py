"""Reading CHORB, the format of GFZ's orbits of CHAMP (products CH-OG-3-RSO and CH-OG-4-PSO).

Each line holds fixed-width integers: the day since J2000.0 in tenths, the time of day in microseconds of TT, the
position in mm and the velocity in 1e-7 m/s. This reader has not been tested on a real file.
"""

import re
from itertools import pairwise, takewhile

import numpy as np

from orbsh.formats.discovery import has_mark
from orbsh.formats.orbits.states import make_orbit
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Rows, Source
from orbsh.numerics.arrays import stretches
from orbsh.records.orbit import Boundary, Orbit
from orbsh.reference import time

_FIELDS = list(pairwise((0, 6, 17, 29, 41, 53, 65, 77, 89)))  # tenths of a day, microseconds, position, velocity
_FLAGS_FROM = 110
_ORIGIN_MJD = 51544.5
_FRAMES = {"CTS": "itrf", "TDS": "tod"}


def read(source: Source, options: Options) -> Orbit:
    lines = source.numbered()
    header = "\n".join(takewhile(lambda line: not line.startswith("ORBIT"), lines))
    rows = Rows(source, len(_FIELDS))
    flagged = []
    for line in lines:
        if line.startswith(("EOF", "%eof")):
            break
        if len(line) < _FIELDS[-1][1]:
            raise source.error("the line is cut")
        rows.add([line[first:last] for first, last in _FIELDS])
        flagged.append("M" in line[_FLAGS_FROM:])
    table = rows.table()
    source.line = 0
    days = np.rint(table[:, 0] / 10 + _ORIGIN_MJD)
    epochs = time.from_days(days, table[:, 1].astype(np.int64) * 1000, options.scale_of(source, "TT"))
    label = re.search(r"\b(CTS|TDS)\b", f"{header} {source.name.replace('_', ' ')}")
    burns = tuple(int(epochs[run.start]) for run in stretches(np.array(flagged, bool)))
    return make_orbit(
        source,
        epochs,
        table[:, 2:5] * 1e-3,
        table[:, 5:] * 1e-7,
        options.frame_of(source, _FRAMES[label[1]] if label else None),
        "champ",
        flagged_burns=burns,
        boundaries=tuple(Boundary(epoch, 0.0, None) for epoch in burns),
    )


MARK = r"(?m)^ORBIT.*\n[ \d+-]{89}"
FORMAT = Format("CHORB", lambda source: has_mark(source, MARK), read, uses=("frame", "time_scale"))
