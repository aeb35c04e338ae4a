"""Epochs and time scales.

An epoch is a whole number of nanoseconds of TAI since 2000-01-01T00:00:00 TAI; arrays of them are int64.
This module converts between epochs and clock readings in the scales of the IERS Conventions (2010), chapter 10. TT and
GPS time differ from TAI by a constant, UTC by leap seconds, TDB by periodic terms, and UT1 by the Earth's rotation.
"""

import calendar
import datetime
import re
from typing import Any, Self, overload

import erfa
import numpy as np

from orbsh import limits
from orbsh.errors import OrbshError, unknown
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array
from orbsh.reference import eop, leap_seconds
from orbsh.reference.leap_seconds import (
    DAY as DAY,
    MJD_2000 as MJD_2000,
    SECOND as SECOND,
    tai_minus_utc as tai_minus_utc,
)

HOUR = 3600 * SECOND
MJD_1970 = 40587  # where datetime64 counts from
SCALES = ("UTC", "TAI", "TT", "GPS", "TDB", "UT1")
FIRST_YEAR, LAST_YEAR = 1900, 2190  # any two epochs in between differ by less than int64 holds

Date = str | datetime.date | np.datetime64  # pandas' Timestamp is a datetime
EpochLike = int | Date  # what a Python program may give for an epoch

_FIRST_MJD, _LAST_MJD = 15_020, 121_300  # of those years
_BEHIND_TAI = {"TAI": 0, "TT": -32_184_000_000, "GPS": 19 * SECOND, "BDT": 33 * SECOND}
_ALIASES = {"GAL": "GPS", "QZS": "GPS", "IRN": "GPS", "GPST": "GPS", "GLO": "UTC", "TDT": "TT", "Z": "UTC"}
_RESOLUTIONS = {"s": SECOND, "ms": 10**6, "us": 1000, "ns": 1}
_ORIGIN = np.datetime64("2000-01-01", "ns")
_EPOCH = re.compile(
    r"(?:MJD\s?(?P<mjd>\d{1,6})(?P<fraction>\.\d*)?|(?P<year>\d{4})-(?:(?P<month>\d\d?)-(?P<day>\d\d?)|(?P<doy>\d{3}))"
    r"(?:[T ](?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d*)?))?)?)?)"
    r"\s?(?:(?P<zone>[+-]\d\d):?(?P<zone_minute>\d\d)|(?P<scale>UT1|[A-Z]{1,4}))?",
    re.IGNORECASE | re.ASCII,
)


def scale_name(word: str) -> str:
    name = _ALIASES.get(word.upper(), word.upper())
    if name not in SCALES and name not in _BEHIND_TAI:
        raise unknown("time scale", word, SCALES)
    return name


def _tdb_minus_tt(epochs: Array) -> Array:
    """TDB - TT in seconds, at the geocentre (Fairhead and Bretagnon, 1990)."""
    return erfa.dtdb(*julian_tt(epochs), 0.0, 0.0, 0.0, 0.0)[:, None]


def _behind_tai(epochs: Any, scale: str) -> Any:
    """TAI minus the reading, in ns, for any scale but UTC. UT1 is the daily table's, without sub-daily terms."""
    if scale in _BEHIND_TAI:
        return _BEHIND_TAI[scale]
    flat = np.ravel(epochs)
    if not len(flat):
        return 0
    if scale == "TDB":
        behind = _BEHIND_TAI["TT"] - nanoseconds(lagrange.tabulated(_tdb_minus_tt, DAY, flat)[:, 0])
    else:
        behind = -nanoseconds(eop.current().at(flat)[0][:, 2])
    return behind.reshape(np.shape(epochs))


def nanoseconds(seconds: Any) -> Array:
    return np.rint(np.asarray(seconds, float) * 1e9).astype(np.int64)


def from_days(mjd: Any, nanos: Any, scale: str) -> Array:
    """Epochs from whole days (MJD) and the nanoseconds elapsed since their midnight in `scale`."""
    scale, days = scale_name(scale), np.asarray(mjd, float)
    if not np.all((days >= _FIRST_MJD) & (days < _LAST_MJD)):
        raise OrbshError(f"a date lies outside the years {FIRST_YEAR} to {LAST_YEAR}", "check the date and its form")
    whole = days.astype(np.int64)
    reading = (whole - MJD_2000) * DAY + nanos
    if scale in _BEHIND_TAI:
        return reading + _BEHIND_TAI[scale]
    if scale == "UTC":
        return reading + tai_minus_utc(whole)
    # The offset depends on the epoch sought, but drifts by under 1e-7 s a second: two rounds give the nanosecond.
    epochs = reading + (tai_minus_utc(whole) if scale == "UT1" else _BEHIND_TAI["TT"])
    for _ in range(2):
        epochs = reading + _behind_tai(epochs, scale)
    return epochs


def from_mjd(mjd: Array, scale: str) -> Array:
    """Epochs from float MJDs, to the 10 microseconds that a float can be trusted for."""
    days = np.floor(mjd)
    return from_days(days, nanoseconds(np.round((mjd - days) * 86400, 5)), scale)


def from_count(seconds: Array, origin_mjd: float, scale: str) -> Array:
    """Epochs, to the microsecond, from a count of seconds in which every day has 86400."""
    days, rest = np.divmod(seconds + origin_mjd % 1 * 86400, 86400)
    return from_days(int(origin_mjd) + days, nanoseconds(np.round(rest, 6)), scale)


def from_calendar(fields: Array, scale: str) -> Array:
    """Epochs from rows of year, month, day, hour, minute, second. Day 0, hour 24 and minute 60 carry over."""
    fields = np.asarray(fields, float)
    low, high = [FIRST_YEAR, 1, 0, 0, 0, 0], [LAST_YEAR, 12, 366, 24, 60, 61]
    wrong = ~((fields >= low) & (fields <= high)).all(axis=-1)
    if wrong.any():
        shown = " ".join(f"{x:g}" for x in fields[wrong][0])
        raise OrbshError(f"'{shown}' is not a date between {FIRST_YEAR} and {LAST_YEAR}", "check the date")
    year, month, day, hour, minute = np.moveaxis(fields[..., :5].astype(np.int64), -1, 0)
    months = np.asarray((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    carry, minutes = np.divmod(hour * 60 + minute, 1440)
    mjd = months.astype("datetime64[D]").astype(np.int64) + MJD_1970 + day - 1 + carry
    return from_days(mjd, minutes * 60 * SECOND + nanoseconds(fields[..., 5]), scale)


def to_days(epochs: Any, scale: str) -> tuple[Array, Array]:
    """Whole days (MJD) and nanoseconds since midnight in `scale`; inside a leap second these pass 86400 s."""
    epochs, scale = np.asarray(epochs, np.int64), scale_name(scale)
    if scale != "UTC":
        days, nanos = np.divmod(epochs - _behind_tai(epochs, scale), DAY)
        return days + MJD_2000, nanos
    days = leap_seconds.utc_day(epochs)
    return days, epochs - from_days(days, 0, scale)


def to_datetime(epochs: Any, scale: str) -> Array:
    """Clock readings as datetime64, which cannot show a leap second."""
    days, nanos = to_days(epochs, scale)
    return _ORIGIN + ((days - MJD_2000) * DAY + nanos).astype("timedelta64[ns]")


def to_iso(epochs: Array, scale: str) -> list[str]:
    """ISO 8601 readings, all with as many decimals as the finest needs."""
    nanos = to_days(epochs, scale)[1]
    leap = nanos >= DAY
    resolution: Any = next(unit for unit, size in _RESOLUTIONS.items() if not (nanos % size).any())
    texts: list[str] = np.datetime_as_string(to_datetime(epochs - leap * SECOND, scale), resolution).tolist()
    for k in np.flatnonzero(leap):
        texts[k] = texts[k][:17] + "60" + texts[k][19:]
    return texts


def julian_tt(epochs: Array) -> tuple[Array, Array]:
    """The two-part Julian date in TT that ERFA takes."""
    days, nanos = to_days(epochs, "TT")
    return days + 2400000.5, nanos / DAY


@overload
def as_epoch(given: EpochLike) -> int: ...
@overload
def as_epoch(given: EpochLike | None) -> int | None: ...
def as_epoch(given: EpochLike | None) -> int | None:
    """The epoch that a Python program gives. None stands for one that is left out."""
    if given is None or (isinstance(given, int | float | np.number) and not isinstance(given, np.timedelta64)):
        return given
    return Epoch.parse(given)


def _as_text(date: object) -> str:
    if isinstance(date, datetime.date):
        return date.isoformat()
    if isinstance(date, np.datetime64):
        is_coarse = np.datetime_data(date.dtype)[0] in ("Y", "M", "W")
        return str(date.astype("datetime64[D]") if is_coarse else date)
    if not isinstance(date, str):
        raise OrbshError(f"{date!r:.60} is not an epoch", "give text, a datetime, a datetime64 or an orbsh.Epoch")
    return date


def grid(start: int, end: int, step: float) -> Array:
    """Epochs `step` seconds apart from `start`, not past `end`."""
    limits.check_epochs((end - start) * 1e-9 / step, "the result")
    stride = max(round(step * 1e9), 1)
    return int(start) + stride * np.arange((int(end) - int(start)) // stride + 1, dtype=np.int64)


class Epoch(int):
    """One epoch. It prints in UTC, with the scale named."""

    def __new__(cls, given: Any = 0) -> Self:
        """A date is read as `parse` does. `int` would take a datetime64 for its count since 1970."""
        is_date = isinstance(given, Date) and not str(given).lstrip("-").isdecimal()
        return super().__new__(cls, Epoch.parse(given) if is_date else given)

    @classmethod
    def parse(cls, text: Date, scale: str = "UTC") -> "Epoch":
        """Read ISO 8601, year and day (2001-173) or MJD52082.5, or a date of Python, numpy or pandas.

        A trailing scale or a time zone overrides `scale`.
        """
        text = _as_text(text)
        match = _EPOCH.fullmatch(text.strip())
        if not match:
            raise OrbshError(
                f"'{text[:60]}' is not an epoch", "write 2001-06-22T12:00:00, 2001-173 or MJD52082.5, then any scale"
            )
        scale = "UTC" if match["zone"] else scale_name(match["scale"] or scale)
        if match["mjd"]:
            return cls(from_days(int(match["mjd"]), round(float("0" + (match["fraction"] or "")) * DAY), scale))
        year, hour, minute = int(match["year"]), int(match["hour"] or 0), int(match["minute"] or 0)
        second = float(match["second"] or 0)
        try:
            if match["doy"] and not 1 <= int(match["doy"]) <= 365 + calendar.isleap(year):
                raise ValueError(f"{year} has no day {match['doy']}")
            moment = datetime.datetime(year, int(match["month"] or 1), int(match["day"] or 1), hour % 24, minute)
            if hour > 24 or (hour == 24 and minute + second > 0) or second >= 61:
                raise ValueError("no such time of day")
            moment += datetime.timedelta(days=int(match["doy"] or 1) - 1 + hour // 24)
            if match["zone"]:
                minutes = int(match["zone"][0] + match["zone_minute"])
                moment -= datetime.timedelta(hours=int(match["zone"]), minutes=minutes)
        except (ValueError, OverflowError) as error:
            raise OrbshError(f"'{text}' is not a date: {error}", "check it") from None
        epoch = cls(from_calendar(np.array([*moment.timetuple()[:5], second]), scale))
        if second >= 60 and to_days(epoch, scale)[1] < DAY:
            raise OrbshError(f"'{text}' is not a leap second of {scale}", "write the next minute instead")
        return epoch

    def after(self, seconds: float) -> "Epoch":
        """The epoch that is so many seconds later, or earlier if they are negative."""
        return Epoch(self + round(seconds * SECOND))

    def iso(self, scale: str = "UTC") -> str:
        """The reading followed by its scale, as `parse` takes it."""
        if scale == "UTC" and self < leap_seconds.utc_midnight(leap_seconds.FIRST_MJD + 1):
            scale = "TAI"
        return to_iso(np.array([self]), scale)[0] + scale

    def __str__(self) -> str:
        return self.iso()

    def __format__(self, spec: str) -> str:
        return format(self.iso(), spec)

    def __repr__(self) -> str:
        return f"Epoch.parse('{self.iso('TAI')}')"


def span_text(start: int, end: int) -> str:
    """Two epochs for a message, to the second."""
    first, last = (Epoch((int(epoch) + SECOND // 2) // SECOND * SECOND) for epoch in (start, end))
    return f"{first} to {last}"
