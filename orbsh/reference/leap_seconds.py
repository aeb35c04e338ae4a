"""The leap seconds of UTC, from the IERS table of TAI - UTC (Leap_Second.dat).

The astropy-iers-data package holds the list, and `update` fetches a newer one. This module lies below both `time` and
`eop`. The UT1 scale of `time` needs the Earth orientation table, and the rows of that table are dated in UTC.
"""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array
from orbsh.storage import tables_folder

UPDATED_NAME = "Leap_Second.dat"
SECOND = 10**9  # ns
DAY = 86400 * SECOND
MJD_2000 = 51544  # epochs count from the start of this day in TAI
FIRST_MJD = 41317  # 1972-01-01, since when TAI - UTC has been a whole number of seconds
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


@dataclass(frozen=True, eq=False)
class LeapSeconds:
    days: Array  # the MJD from which each value of TAI - UTC holds
    offsets: Array  # that value in ns
    expires: str  # the date until which the IERS vouches for the list, as 2027-06-28

    def at(self, mjd: Any) -> Array:
        index = np.searchsorted(self.days, mjd, "right") - 1
        if np.any(index < 0):
            raise OrbshError(
                "UTC is supported from 1972 on, when leap seconds began", "give earlier epochs in TAI or TT"
            )
        return self.offsets[index]

    def continues(self, earlier: "LeapSeconds") -> bool:
        """Whether this list holds all of the earlier one, and expires no sooner."""
        count = len(earlier.days)
        agrees = np.array_equal(self.days[:count], earlier.days) and np.array_equal(
            self.offsets[:count], earlier.offsets
        )
        return agrees and self.expires >= earlier.expires


def parse(content: bytes, name: str) -> LeapSeconds:
    """Read Leap_Second.dat, whose rows give the MJD, the day, month and year, and TAI - UTC in seconds."""
    text = content.decode("latin-1")
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    try:
        days, *_, seconds = np.array([[round(float(word)) for word in line.split()] for line in lines], np.int64).T
        day, month, year = re.findall(r"expires on +(\d+) +([a-z]{3})[a-z]* +(\d{4})", text.lower())[0]
        expires = f"{year}-{_MONTHS.index(month) + 1:02d}-{int(day):02d}"
        if days[0] != FIRST_MJD or (np.diff(days) <= 0).any() or (np.abs(np.diff(seconds)) != 1).any():
            raise ValueError
    except (ValueError, IndexError, OverflowError):
        raise OrbshError(
            f"{name} is not a list of leap seconds, or is cut short", "`update` fetches the IERS's Leap_Second.dat"
        ) from None
    return LeapSeconds(days, seconds * SECOND, expires)


def packaged_table() -> LeapSeconds:
    import astropy_iers_data

    return parse(Path(astropy_iers_data.IERS_LEAP_SECOND_FILE).read_bytes(), "the list of astropy-iers-data")


@cache
def default_table() -> LeapSeconds:
    """The packaged list, or the one from `update` if that continues it."""
    packaged, updated = packaged_table(), tables_folder() / UPDATED_NAME
    if not updated.is_file():
        return packaged
    newer = parse(updated.read_bytes(), str(updated))
    return newer if newer.continues(packaged) else packaged


def tai_minus_utc(mjd: Any) -> Array:
    """TAI - UTC in ns on the given UTC days."""
    return default_table().at(mjd)


def utc_midnight(mjd: Any) -> Array:
    """The epochs at which the given UTC days begin."""
    days = np.asarray(mjd, np.int64)
    return (days - MJD_2000) * DAY + tai_minus_utc(days)


def utc_day(epochs: Any) -> Array:
    """The UTC days (MJD) in which the epochs lie."""
    tai_days = epochs // DAY + MJD_2000
    return tai_days - (epochs < utc_midnight(tai_days))
