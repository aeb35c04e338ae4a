"""Identifying the columns of a table that give the time.

The result is a `Plan`, which `epochs` evaluates. The time may be a date, calendar fields in separate columns, a GPS
week with seconds, or a count from an origin. An ambiguous case is refused, with the option that settles it.
"""

import re
from dataclasses import dataclass, field

from orbsh.errors import some, warn
from orbsh.formats.registry import Options
from orbsh.formats.tables import counts, numbers, stamps
from orbsh.formats.tables.counts import Origin
from orbsh.formats.tables.headings import Heading
from orbsh.formats.tables.layout import Layout
from orbsh.formats.tables.scan import is_dated, naming_lines
from orbsh.formats.tables.vocabulary import SINCE
from orbsh.reference import time

_COMPACT_DATE = re.compile(r"(19|20)\d\d((0\d|1[012])[0-3]\d(\d{4}|\d{6}([.,]\d*)?)?|[0-3]\d\d)")
_PLAIN_NUMBER = re.compile(r"[+-]?\d*[.,]?\d*")
_SECONDS_IN = {"day": 86400.0, "hour": 3600.0, "minute": 60.0, "second": 1.0, "sod": 1.0, "sow": 1.0}
_SECONDS_IN |= {"dow": 86400.0, "fraction": 86400.0, "millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
SUBSECONDS = ("millisecond", "microsecond", "nanosecond")
# GRACE counts its gps_time from J2000, and GPS itself from 1980. In this range only GRACE's reading is a date on which
# receivers flew (2000 to 2011, against 1980 to 1991); above the second bound only the other is (2014 on, against 2034).
_ONLY_FROM_J2000 = (1.6e7, 3.7e8)
_ONLY_FROM_1980 = (1.1e9, 3e9)
_ORIGIN_REMEDY = "give it with --time-origin: an epoch, or gps, j2000 or unix"


@dataclass
class Plan:
    """Which columns make up an epoch: a day, from `date` or from the numbers in `day`, and the time that is added to
    it.
    """

    date: Heading | None = None  # of text
    day: dict[str, Heading] = field(default_factory=dict)
    count: Heading | None = None  # or else, a count from `origin` in units of `unit` seconds
    origin: Origin = counts.J2000
    unit: float = 1.0
    clock: Heading | None = None  # of text
    added: list[Heading] = field(default_factory=list)

    @property
    def stamps(self) -> list[Heading]:
        return [item for item in (self.date, self.clock) if item]

    @property
    def numbers(self) -> list[Heading]:
        return [*self.day.values(), *filter(None, [self.count]), *self.added]

    @property
    def headings(self) -> list[Heading]:
        return self.stamps + self.numbers


def seconds_in(heading: Heading) -> float | None:
    return heading.unit.factor if heading.unit else _SECONDS_IN.get(heading.key)


class _Planner:
    def __init__(self, layout: Layout, options: Options) -> None:
        self.layout = layout
        self.options = options
        self.dates: list[Heading] = []
        self.clocks: list[Heading] = []
        self.numeric: list[Heading] = []
        for item in layout.headings:
            if item.is_time and layout.cells(item):
                self._sort(item)

    def _sort(self, item: Heading) -> None:
        cells = [numbers.bare(cell) for cell in self.layout.cells(item)]
        may_be_date = item.key in ("epoch", "day") and not (item.unit or item.origin or self.options.time_origin)
        if may_be_date and all(map(_COMPACT_DATE.fullmatch, cells)):
            self.dates.append(item)
        elif any(stamps.shape_of(cell) and not _PLAIN_NUMBER.fullmatch(cell) for cell in cells):
            (self.dates if is_dated(self.layout, item) else self.clocks).append(item)
        elif any(map(numbers.is_number, cells)):
            self.numeric.append(item)
        elif item.key == "epoch" and len([other for other in self.layout.headings if other.is_time]) == 1:
            self.dates.append(item)  # reading will name the cell that is no date

    def _find(self, *keys: str) -> Heading | None:
        return next((item for key in keys for item in self.numeric if item.key == key and not item.origin), None)

    def _first(self, item: Heading) -> float:
        cell = self.layout.cells(item)[0]
        with naming_lines(self.layout, [self.layout.first_line]):
            return float(numbers.parse([cell], numbers.proven_mark(cell) or ".")[0])

    def _is_past_midnight(self, item: Heading) -> bool:
        shapes = [(stamps.shape_of(cell), numbers.bare(cell)) for cell in self.layout.cells(item)]
        for shape, cell in shapes:
            for name in ("hour", "minute", "second", "fraction", "sod", "day_fraction") if shape else ():
                if shape and cell[slice(*shape.spans.get(name, (0, 0)))].strip("0"):
                    return True
        return False

    def _add_time_of_day(self, plan: Plan, *, only_explicit: bool = False) -> Plan:
        """Add the columns of the time of day. With `only_explicit`, a plain column of seconds is not one of them."""
        if self.clocks:
            plan.clock = self.clocks[0]
            return plan
        unused = [item for item in self.numeric if item not in plan.numbers]
        whole = self._find("sod", "hhmmss", "fraction")
        parts = [item for item in (self._find("hour"), self._find("minute"), self._find("second")) if item]
        if whole:
            plan.added = [whole]
        elif parts and not only_explicit:
            plan.added = parts
        elif not only_explicit:
            plan.added = [item for item in unused if item.key in ("epoch", "time_of_day")][:1]
        return plan

    def _by_date(self) -> Plan | None:
        for date in self.dates:
            if self._is_past_midnight(date):
                return Plan(date=date)
        if not self.dates:
            return None
        shape = stamps.shape_of(self.layout.cells(self.dates[0])[0])
        plan = self._add_time_of_day(Plan(date=self.dates[0]), only_explicit=bool(shape and shape.has_clock))
        finer = self._find(*counts.DAY_COUNTS, *counts.SECOND_COUNTS, "week")
        return None if finer and not (plan.clock or plan.added or (shape and shape.has_clock)) else plan

    def _by_calendar(self) -> Plan | None:
        year, month, day = self._find("year"), self._find("month"), self._find("day")
        doy = self._find("doy") or (None if month else day)
        if year and month and day:
            return self._add_time_of_day(Plan(day={"year": year, "month": month, "day": day}))
        if year and doy:
            return self._add_time_of_day(Plan(day={"year": year, "doy": doy}))
        tle = self._find("yyddd")
        return self._add_time_of_day(Plan(day={"yyddd": tle})) if tle else None

    def _by_week(self) -> Plan | None:
        week = self._find("week")
        if week is None:
            return None
        plan = Plan(count=week, origin=counts.GPS, unit=7 * 86400.0)
        if week.scale == "BDT":
            plan.origin = Origin(53736, scale="BDT")
        weekday = self._find("dow", "day")
        within = self._find("sow") or (None if weekday else self._find("second", "epoch"))
        if within:
            plan.added = [within]
        elif weekday:
            self._add_time_of_day(plan).added.append(weekday)
        return plan

    def _by_known_count(self) -> Plan | None:
        days = self._find(*counts.DAY_COUNTS)
        if days and (days.key != "mjd2000" or seconds_in(days) in (None, 86400)):
            return self._add_time_of_day(Plan(count=days, origin=counts.DAY_COUNTS[days.key], unit=86400.0))
        seconds = self._find(*counts.SECOND_COUNTS) or days
        if seconds is None:
            return None
        unit = seconds_in(seconds) or 1.0
        if seconds.key == "unix" and seconds.unit is None:  # also kept in ms, us or ns, which its size tells apart
            unit = next((size for size in (1.0, 1e-3, 1e-6) if abs(self._first(seconds)) * size < 1e10), 1e-9)
        return Plan(count=seconds, origin=(counts.SECOND_COUNTS | counts.DAY_COUNTS)[seconds.key], unit=unit)

    def _noted_origin(self) -> tuple[str | None, float | None]:
        """Read the origin and unit of time from `# time origin: ...`, or from `seconds since ...` above the table."""
        for line in self.layout.above:
            found = re.search(rf"\b(second|day|minute|hour)s (?:{SINCE}) ([^,;()\"]+)", line.text[:1000], re.IGNORECASE)
            if found and counts.origin_of(found[2].strip(". ")):
                return found[2].strip(". "), _SECONDS_IN[found[1].lower()]
        return self.layout.note("time_origin"), None

    def _gps_origin(self, count: Heading) -> Origin | None:
        """The origin of a count of GPS seconds, 1980 or J2000, whichever gives a plausible date."""
        if count.scale != "GPS" or seconds_in(count) not in (None, 1):
            return None
        for origin, (low, high) in ((counts.J2000, _ONLY_FROM_J2000), (counts.GPS, _ONLY_FROM_1980)):
            if low < self._first(count) < high:
                warn(
                    f"{self.layout.text.source.name}: {count.shown} names no origin; it is taken as seconds since "
                    f"{origin}, the only usual one that its size allows (--time-origin says otherwise)"
                )
                return origin
        return None

    def _unnamed_origin(self, count: Heading) -> Exception:
        first = self._first(count)
        remedy = _ORIGIN_REMEDY
        if count.key in ("sod", "time_of_day", "hour"):
            remedy = "give the day with --time-origin, or add a column of dates"
        elif count.key == "sow":
            remedy = "give the week's first day with --time-origin, or add a column of weeks"
        elif count.key == "doy":
            return self.layout.error(f"{count.shown} is a day of no year", "add a column of years")
        elif seconds_in(count) in (None, 86400) and abs(first) < 3e6:
            remedy = (
                f"if it counts days, name the column mjd, jd, jd1950, mjd2000 or excel with --columns; else {remedy}"
            )
        cause = f"{count.shown} counts time, as in {first:.15g}, from an origin that the file does not name"
        return self.layout.error(cause, remedy, self.layout.first_line)

    def _by_stated_origin(self) -> Plan | None:
        count = next((item for item in self.numeric if item.origin), None)
        count = count or self._find("epoch", "second", "sod", "sow", "time_of_day", "day", "minute", "hour", "doy")
        if count is None:
            return None
        noted, noted_unit = self._noted_origin()
        stated = count.origin or noted
        text = self.options.time_origin or stated
        if stated and text != stated and text and counts.origin_of(text) != counts.origin_of(stated):
            warn(f"{self.layout.text.source.name} counts time from {stated[:40]}; it is read from {text}, as asked")
        origin = counts.origin_of(text) if text else self._gps_origin(count)
        if origin is None and text:
            raise self.layout.error(f"the origin of time '{text[:40]}' is not an epoch", _ORIGIN_REMEDY)
        if origin is None or count.key == "doy":
            raise self._unnamed_origin(count)
        unit = seconds_in(count) or noted_unit
        if unit is None and count.scale != "GPS":
            warn(f"{self.layout.text.source.name}: {count.shown} names no unit; it is taken as seconds")
        plan = Plan(count=count, origin=origin, unit=unit or 1.0)
        return self._add_time_of_day(plan) if unit == 86400 else plan

    def _by_year(self) -> Plan | None:
        year = self._find("year")
        if year is None:
            return None
        month = self._find("month")
        return Plan(day={"year": year, "month": month} if month else {"year": year})

    def _clock_alone(self) -> Plan | None:
        text = self.options.time_origin or self.layout.note("time_origin") or self.layout.note("date")
        origin = counts.origin_of(text) if text else None
        if not self.clocks:
            return None
        if origin is None:
            cause = f"{self.clocks[0].shown} holds times of day, and no column their date"
            raise self.layout.error(cause, "give the day with --time-origin", self.layout.first_line)
        return Plan(clock=self.clocks[0], origin=origin)

    def plan(self) -> Plan:
        ways = [self._by_date, self._by_calendar, self._by_week, self._by_known_count]
        if self.options.time_origin or any(item.origin for item in self.numeric):
            ways.append(self._by_stated_origin)
        ways += [self._by_year, self._by_stated_origin, self._clock_alone]
        plan = next(filter(None, (way() for way in ways)), None)
        if plan is None:
            named = [item for item in self.layout.headings if item.is_time]
            if named:
                cause = f"no epoch can be made of {some(item.shown for item in named)}"
                raise self.layout.error(cause, "write it as 2001-05-25T00:00:19", self.layout.first_line)
            raise self.layout.error(
                "no column holds the epoch", "name one epoch, date and time, or mjd, with --columns"
            )
        plan.added += [item for item in self.numeric if item.key in SUBSECONDS]
        self._check(plan)
        return plan

    def _check(self, plan: Plan) -> None:
        for item in plan.headings:
            if item.unread and not self.options.time_scale:
                cause = f"'{item.unread[:40]}', in {item.shown}, is no time scale or form of time that orbsh knows"
                raise self.layout.error(cause, f"if the times are in one of {some(time.SCALES)}, add --time-scale")
        for item in plan.added:
            if seconds_in(item) is None and item.key != "hhmmss" and not (plan.count and plan.count.key == "week"):
                cause = f"{item.shown} is a time of day in no unit"
                raise self.layout.error(cause, "call it sod, hour or hhmmss, in the header or with --columns")
        uses_origin = plan.count is None and plan.date is None and not plan.day
        uses_origin |= bool(plan.count and plan.count.key not in {"week", *counts.DAY_COUNTS, *counts.SECOND_COUNTS})
        if self.options.time_origin and not uses_origin:
            warn(f"{self.layout.text.source.name} gives whole epochs, so --time-origin is not used")


def plan_epochs(layout: Layout, options: Options) -> Plan:
    return _Planner(layout, options).plan()
