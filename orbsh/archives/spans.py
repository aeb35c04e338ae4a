"""The span that `get` is asked for, and the UTC days by which the archives file their data."""

import datetime
import time as clock
from dataclasses import dataclass

from orbsh import limits
from orbsh.archives.patterns import DAY
from orbsh.errors import OrbshError, some
from orbsh.reference import time
from orbsh.reference.time import Epoch

Interval = tuple[datetime.datetime, datetime.datetime]

# A day in GPS time, TAI or TT begins up to 69 s before that in UTC. So little of a day is not worth its file.
SLIVER = datetime.timedelta(seconds=70)
_MJD_ORIGIN = datetime.datetime(1858, 11, 17)
_DAY_SECONDS = 86400


def from_unix(seconds: float) -> Epoch:
    """To the second."""
    days, rest = divmod(int(seconds), _DAY_SECONDS)
    return Epoch(time.from_days(time.MJD_1970 + days, rest * time.SECOND, "UTC"))


def now() -> Epoch:
    return from_unix(clock.time())


def reading(epoch: int) -> datetime.datetime:
    """In UTC. A leap second reads as the end of its day."""
    mjd, nanos = time.to_days(epoch, "UTC")
    return _MJD_ORIGIN + datetime.timedelta(days=int(mjd), microseconds=min(int(nanos), time.DAY - 1) // 1000)


def mjd_of(day: datetime.date) -> int:
    return (day - _MJD_ORIGIN.date()).days


def _midnight(epoch: int, days_later: int = 0) -> Epoch:
    return Epoch(time.from_days(time.to_days(epoch, "UTC")[0] + days_later, 0, "UTC"))


def whole_day(day: datetime.date) -> Interval:
    start = datetime.datetime.combine(day, datetime.time())
    return start, start + DAY


def overlap(a: Interval, b: Interval) -> datetime.timedelta:
    return min(a[1], b[1]) - max(a[0], b[0])


def uncovered(wanted: Interval, pieces: list[Interval]) -> datetime.timedelta:
    """How much of an interval lies outside all the pieces."""
    reached, lacking = wanted[0], datetime.timedelta()
    for start, end in sorted(pieces):
        lacking += max(min(start, wanted[1]) - reached, datetime.timedelta())
        reached = max(reached, min(end, wanted[1]))
    return lacking + (wanted[1] - reached)


def days_text(days: list[datetime.date]) -> str:
    """Days in order, with each run of more than three as its first and last."""
    runs: list[list[datetime.date]] = []
    for day in sorted(days):
        if runs and runs[-1][-1] + DAY == day:
            runs[-1].append(day)
        else:
            runs.append([day])
    return some((f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(map(str, run)) for run in runs), 12)


@dataclass(frozen=True)
class Span:
    start: Epoch
    end: Epoch

    @classmethod
    def today(cls) -> "Span":
        return cls(_midnight(now()), _midnight(now(), 1))

    @classmethod
    def asked(cls, start: time.EpochLike | None, end: time.EpochLike | None, last: float | None) -> "Span | None":
        """`start` alone means the rest of its day. `last` seconds end at `end`, or else now.

        A whole number of days ends at the last midnight instead of now, so that a daily job takes whole days.
        """
        start, end = time.as_epoch(start), time.as_epoch(end)
        if last is not None:
            if start is not None or not 0 < last <= limits.DAYS_FETCHED * _DAY_SECONDS:
                raise OrbshError(
                    f"--last takes a span of up to {limits.DAYS_FETCHED} days, in place of --from",
                    "give one of the two",
                )
            is_whole_days = end is None and last % _DAY_SECONDS == 0
            end = _midnight(now()) if is_whole_days else now() if end is None else end
            start = _midnight(end, -int(last // _DAY_SECONDS)) if is_whole_days else Epoch(end).after(-last)
        if start is None:
            if end is not None:
                raise OrbshError("--to needs a beginning", "add --from, or --last")
            return None
        span = cls(Epoch(start), _midnight(int(start) + SLIVER.seconds * time.SECOND, 1) if end is None else Epoch(end))
        if span.end <= span.start:
            raise OrbshError(
                f"the span {span} is empty", "give --from before --to; for one day, --to is the midnight that ends it"
            )
        if span.end - span.start > (limits.DAYS_FETCHED + 1) * time.DAY:
            raise OrbshError(f"the span {span} is over the limit of {limits.DAYS_FETCHED} days", "fetch it in parts")
        return span

    def __str__(self) -> str:
        return time.span_text(self.start, self.end)

    @property
    def last_epoch(self) -> int:
        """The end itself belongs to the span, unless it is a midnight."""
        is_midnight = any(time.to_days(self.end, scale)[1] == 0 for scale in ("UTC", "TAI", "GPS", "TT"))
        return self.end - is_midnight

    @property
    def interval(self) -> Interval:
        return reading(self.start), reading(self.end)

    def within(self, day: datetime.date) -> Interval:
        """The part of a day that is asked for."""
        (start, end), (dawn, dusk) = self.interval, whole_day(day)
        return max(start, dawn), min(end, dusk)

    @property
    def days(self) -> list[datetime.date]:
        interval = self.interval
        first, last = (moment.date() for moment in interval)
        days = [first + number * DAY for number in range((last - first).days + 1)]
        return [day for day in days if overlap(interval, whole_day(day)) > SLIVER] or [first]
