"""The leap seconds of UTC, from the IERS table of TAI - UTC (Leap_Second.dat, in the astropy-iers-data package).

This module lies below both `time` and `eop`. The UT1 scale of `time` needs the Earth orientation table, and the rows of
that table are dated in UTC.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array

SECOND = 10**9  # ns
DAY = 86400 * SECOND
MJD_2000 = 51544  # epochs count from the start of this day in TAI
FIRST_MJD = 41317  # 1972-01-01, since when TAI - UTC has been a whole number of seconds


@cache
def _table() -> tuple[Array, Array]:
    """The MJD from which each value of TAI - UTC holds, and that value in ns."""
    import astropy_iers_data

    lines = Path(astropy_iers_data.IERS_LEAP_SECOND_FILE).read_text("latin-1").splitlines()
    rows = np.array([line.split() for line in lines if line.strip() and not line.startswith("#")], float)
    return rows[:, 0].astype(np.int64), rows[:, 4].astype(np.int64) * SECOND


def tai_minus_utc(mjd: Any) -> Array:
    """TAI - UTC in ns on the given UTC days."""
    days, offsets = _table()
    index = np.searchsorted(days, mjd, "right") - 1
    if np.any(index < 0):
        raise OrbshError("UTC is supported from 1972 on, when leap seconds began", "give earlier epochs in TAI or TT")
    return offsets[index]


def utc_midnight(mjd: Any) -> Array:
    """The epochs at which the given UTC days begin."""
    days = np.asarray(mjd, np.int64)
    return (days - MJD_2000) * DAY + tai_minus_utc(days)


def utc_day(epochs: Any) -> Array:
    """The UTC days (MJD) in which the epochs lie."""
    tai_days = epochs // DAY + MJD_2000
    return tai_days - (epochs < utc_midnight(tai_days))
