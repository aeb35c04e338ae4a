"""Times that a table gives as a count of days or seconds from an origin, such as MJD, GPS seconds or Unix time.

A count is split into whole days and nanoseconds. It is rounded to the precision that its floating-point value has, so
that evenly sampled data stay evenly spaced.
"""

import math
from typing import NamedTuple

import numpy as np

from orbsh.formats.tables import stamps, vocabulary
from orbsh.formats.tables.numbers import CellError
from orbsh.numerics.arrays import Array
from orbsh.reference import time


class Origin(NamedTuple):
    mjd: int
    nanos: int = 0
    scale: str = ""  # that the count implies

    def __str__(self) -> str:
        return time.to_iso(time.from_days([self.mjd], self.nanos, "TAI"), "TAI")[0]


_NOON = time.DAY // 2
GPS = Origin(44244, scale="GPS")
J2000 = Origin(time.MJD_2000, _NOON)
UNIX = Origin(time.MJD_1970, scale="UTC")
DAY_COUNTS = {
    "mjd": Origin(0),
    "jd": Origin(-2400001, _NOON),
    "jd1950": Origin(33282),  # CNES
    "mjd2000": Origin(time.MJD_2000),  # ESA
    "j2000_days": J2000,
    "gmat": Origin(29999, _NOON),  # JD 2430000
    "excel": Origin(15018),
    "datenum": Origin(-678942),  # MATLAB
}
SECOND_COUNTS = {"unix": UNIX, "j2000": J2000}
_NAMED = {"gps": GPS, "unix": UNIX, "j2000": J2000, "j20000": J2000, "cnes": DAY_COUNTS["jd1950"]}
_CENTURIES = 400 * 366 * 86400  # seconds, beyond which a count is no date from any origin but the Julian ones
# A count of days whose written digits are this fine, in seconds, and all agree with a grid, is taken to lie on it.
# The ratio makes a chance agreement unlikely, and coarser digits are left as they are, for `look` to notice.
_GRIDS = {1.0: 1e-4, 0.1: 1e-4, 1e-3: 1e-5}


def origin_of(text: str) -> Origin | None:
    """Read the origin of a count of time from a date, a year, or a name such as J2000."""
    words = [word for word in vocabulary.words_of(text) if word not in ("the", "epoch")]
    if "".join(words) in _NAMED:
        return _NAMED["".join(words)]
    scale = vocabulary.SCALES.get(words[-1], "") if words else ""
    rest = "".join(words[:-1] if scale else words)
    if rest in _NAMED:
        return _NAMED[rest]._replace(scale=scale)
    if rest.isdigit() and len(rest) == 4:
        text = f"{rest}-01-01 {scale}"
    try:
        codes = stamps.codes_of([text.replace("_", " ")])
        orders = stamps.possible_orders(codes)
        readings = [stamps.parse(codes, order, dated=True) for order in orders]
    except CellError:
        return None
    if len({int(reading.days[0]) for reading in readings}) != 1 or readings[0].scales[0] == stamps.MISSING:
        return None
    found = readings[0]
    return Origin(int(found.days[0]), int(found.nanos[0]), stamps.SCALES[found.scales[0]])


def nanoseconds(seconds: Array, precision: float) -> Array:
    """Seconds as nanoseconds, rounded to the last decimal that a float with this `precision` (s) resolves."""
    digits = min(math.floor(-math.log10(2 * max(precision, 1e-12))), 9)
    return time.nanoseconds(np.round(seconds, max(digits, 0)))


def _written_step(values: Array) -> float:
    """The place value of the last decimal that any of the values uses."""
    spacing = float(np.spacing(np.abs(values).max()))
    fractions = values % 1
    for digits in range(16):
        if np.abs(fractions - np.round(fractions, digits)).max() <= spacing:
            return 10.0**-digits
    return 0.0


def split_days(count: Array) -> tuple[Array, Array]:
    """Whole days, and the nanoseconds of the fraction."""
    check(np.abs(count) < 1e7, count, "a count of days")
    days = np.floor(count)
    seconds = (count - days) * 86400
    precision = float(np.spacing(np.abs(count).max())) * 86400
    uncertainty = _written_step(count) * 86400 / 2 + precision
    for grid, finest in _GRIDS.items():
        on_grid = np.rint(seconds / grid)
        if uncertainty <= finest and np.abs(seconds - on_grid * grid).max() <= uncertainty:
            return days.astype(np.int64), on_grid.astype(np.int64) * round(grid * 1e9)
    return days.astype(np.int64), nanoseconds(seconds, min(precision / 2, 5e-7))


def split_count(count: Array, unit: float) -> tuple[Array, Array]:
    """Whole days and nanoseconds, from a count whose unit is `unit` seconds."""
    if unit == 86400:
        return split_days(count)
    seconds = count * unit if unit >= 1 else count / round(1 / unit)
    check(np.abs(seconds) < _CENTURIES, count, "a time in that column's unit")
    days, rest = np.divmod(seconds, 86400)
    return days.astype(np.int64), nanoseconds(rest, float(np.spacing(np.abs(seconds).max())))


def check(valid: Array, values: Array, what: str, remedy: str = "check the value, and its column's heading") -> None:
    if not valid.all():
        row = int(valid.argmin())
        raise CellError(row, f"{values[row]:.15g} is not {what}", remedy)
