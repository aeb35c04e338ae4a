"""Reading orbit predictions in the ILRS Consolidated Prediction Format (CPF), versions 1 and 2.

Each record of type 10 gives an MJD, the seconds of the day in UTC, a leap-second flag and a position in metres.
"""

import numpy as np

from orbsh.errors import warn
from orbsh.formats.discovery import has_mark
from orbsh.formats.orbits.states import make_orbit
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Rows, Source
from orbsh.numerics.arrays import Array
from orbsh.records.orbit import Orbit
from orbsh.reference import time

_FRAMES = {"0": "itrf", "1": "tod", "2": "eme2000"}
_FRAME_FIELD, _REFLECTOR_FIELD = 18, 20  # of H2
_LEAP_MEMORY = 60  # days: longer than any prediction, and shorter than the time between two leap seconds
_REFLECTOR = "positions are of the reflector, not of the centre of mass"


def _epochs(mjd: Array, seconds: Array, leap_flag: Array, scale: str) -> Array:
    """CPF's times count on evenly through a leap second. The rows after it are flagged, and are corrected here."""
    epochs = time.from_days(mjd, time.nanoseconds(seconds), scale)
    flagged = leap_flag != 0
    if scale == "UTC" and flagged.any():
        epochs[flagged] -= time.tai_minus_utc(mjd[flagged]) - time.tai_minus_utc(mjd[flagged] - _LEAP_MEMORY)
    return epochs


def read(source: Source, options: Options) -> Orbit:
    name, target, kind = "", list[str](), ""
    rows = Rows(source, 6, gaps=True)
    for line in source.numbered():
        kind, *fields = line.upper().split()
        if kind == "H1":
            name = line.split()[9 if int(fields[1]) == 1 else 10]
        elif kind == "H2":
            target = fields
        elif kind == "10" and fields[0] == "0":
            rows.add(fields[1:7])
        elif kind == "10":
            source.tally("positions are of a leg of the light path, as for the Moon, and are left out")
    table = rows.table()
    if not len(table) and source.tallies:
        raise source.error(
            "it gives light paths, as for the Moon or a transponder", "orbsh reads satellites' positions"
        )
    frame = options.frame_of(source, _FRAMES[target[_FRAME_FIELD]] if target else None)
    epochs = _epochs(table[:, 0], table[:, 1], table[:, 2], options.scale_of(source, "UTC"))
    reflector = target[_REFLECTOR_FIELD : _REFLECTOR_FIELD + 1] == ["1"]
    steps = (_REFLECTOR,) if reflector else ()
    orbit = make_orbit(
        source, epochs, table[:, 3:], None, frame, name, predicted=np.ones(len(table), bool), steps=steps
    )
    remarks = [f"{source.name} is a prediction, not a fitted orbit"]
    if reflector:
        remarks.append(f"its {_REFLECTOR}")
    if kind != "99":
        remarks.append("it has no end record, so it may be cut")
    warn("; ".join(remarks))
    return orbit


MARK = r"(?i)\A(\s*00.*\n)*\s*H1 +CPF"
FORMAT = Format("CPF", lambda source: has_mark(source, MARK), read, uses=("frame", "time_scale"))
