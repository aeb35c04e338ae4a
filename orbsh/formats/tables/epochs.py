"""Computing a table's epochs from its time columns, which `time_plan` has identified.

The columns give a day and a time of day. This module combines them, settles the time scale, and checks that a second
numbered 60 is a true leap second.
"""

import numpy as np

from orbsh.errors import some, warn
from orbsh.formats.registry import Options
from orbsh.formats.tables import counts, stamps
from orbsh.formats.tables.counts import check
from orbsh.formats.tables.layout import Layout
from orbsh.formats.tables.numbers import CellError
from orbsh.formats.tables.scan import Columns, naming_lines
from orbsh.formats.tables.time_plan import SUBSECONDS, Plan, seconds_in
from orbsh.formats.tables.vocabulary import SCALES
from orbsh.numerics.arrays import Array, chunks
from orbsh.reference import time

_LONGEST_DAY = 86401  # seconds
_AGREEMENT = time.DAY // 100  # between a count of days with a fraction and the seconds of day beside it
_FIRST_SATELLITE = 36115  # MJD
_CHUNK = 2**18  # rows converted at a time


def _whole(values: Array, what: str, most: int) -> Array:
    check((values == np.floor(values)) & (values >= 0) & (values <= most), values, what)
    return values.astype(np.int64)


def _calendar(parts: dict[str, Array]) -> tuple[Array, Array]:
    """A day may have a fraction, and so may a year that stands alone."""
    if "yyddd" in parts:
        year, doy = np.divmod(parts["yyddd"], 1000)
        parts = {"year": year, "doy": doy}
    alone = len(parts) == 1
    a_year = f"a year from {time.FIRST_YEAR} to {time.LAST_YEAR}"
    last = time.LAST_YEAR - 1 if alone else time.LAST_YEAR  # a fraction of a year needs the next one's first day
    year = stamps.full_year(_whole(np.floor(parts["year"]) if alone else parts["year"], a_year, last))
    month = _whole(parts["month"], "a month", 12) if "month" in parts else None
    written = parts.get("day", parts.get("doy", np.ones(len(year))))
    day, nanos = counts.split_days(written)
    days, valid = stamps.civil_days(year, month, day)
    check(year >= time.FIRST_YEAR, parts["year"], a_year)
    check(valid, written, "a day of that year" if month is None else "a day of that month")
    if alone:
        length = stamps.civil_days(year + 1, None, day)[0] - days
        day, rest = np.divmod(parts["year"] % 1 * length, 1)
        return days + day.astype(np.int64), counts.nanoseconds(rest * 86400, 1e-5)
    return days, nanos


def _time_of_day(plan: Plan, columns: Columns) -> Array:
    """The time of day in nanoseconds."""
    nanos = columns.stamps[plan.clock.index].nanos if plan.clock else np.zeros(len(columns.lines), np.int64)
    keys = {item.key for item in plan.added}
    longest = 7 * 86400 if plan.count and plan.count.key == "week" else _LONGEST_DAY
    for item in plan.added:
        values = columns.numbers[item.index]
        if item.key == "hhmmss":
            hours, rest = np.divmod(values, 10000)
            minutes, seconds = np.divmod(rest, 100)
            check((minutes < 60) & (seconds < 61), values, "a time of day as hhmmss")
            seconds += hours * 3600 + minutes * 60
        else:
            seconds = values * (seconds_in(item) or 1.0)
        most = longest
        if item.key == "minute" and "hour" in keys:
            most = 3600
        if item.key == "second" and "minute" in keys:
            most = 61
        if item.key == "fraction":  # the second part of a Julian date may be negative
            check(np.abs(values) <= 1, values, "a fraction of a day")
            whole, part = counts.split_days(values)
            nanos = nanos + whole * time.DAY + part
        else:
            check((seconds >= 0) & (seconds <= most), values, f"within the range of {item.shown}")
            nanos = nanos + time.nanoseconds(seconds)
    return nanos


def _readings(plan: Plan, columns: Columns) -> tuple[Array, Array]:
    """The MJD and the nanoseconds since its midnight, which pass a day's only in a leap second."""
    if plan.date:
        days, nanos = columns.stamps[plan.date.index].days, columns.stamps[plan.date.index].nanos
    elif plan.day:
        days, nanos = _calendar({part: columns.numbers[item.index] for part, item in plan.day.items()})
    else:
        count = columns.numbers[plan.count.index] if plan.count else np.zeros(len(columns.lines))
        days, nanos = counts.split_count(count, plan.unit)
        carried, nanos = np.divmod(nanos + plan.origin.nanos, time.DAY)
        days = days + carried + plan.origin.mjd
    if not (plan.clock or plan.added):
        return days, nanos
    added = _time_of_day(plan, columns)
    keys = {item.key for item in plan.added}
    if plan.count and plan.count.key == "week":
        carried, nanos = np.divmod(nanos + added, time.DAY)
        return days + carried, nanos
    if not plan.clock and keys <= {"fraction", *SUBSECONDS}:
        carried, nanos = np.divmod(nanos + added, time.DAY)
        return days + carried, nanos
    if not nanos.any():
        return days, added
    # The day has a fraction of its own, which must tell the same time, though perhaps less finely.
    carried, apart = np.divmod(nanos - added + time.DAY // 2, time.DAY)
    agrees = np.abs(apart - time.DAY // 2) <= _AGREEMENT
    if not agrees.all():
        names = some(item.shown for item in plan.headings)
        raise CellError(agrees.argmin(), f"{names} tell different times of day", "skip one with - in --columns")
    return days + carried, added


def _check_days(layout: Layout, plan: Plan, columns: Columns, days: Array) -> None:
    if plan.count:
        first, last = stamps.civil_days(np.array([time.FIRST_YEAR, time.LAST_YEAR]), None, np.ones(2, int))[0]
        what = f"a date between {time.FIRST_YEAR} and {time.LAST_YEAR}, as {plan.count.shown}"
        remedy = "name the column mjd, jd, jd1950 (CNES), mjd2000 or excel with --columns, or check its unit and origin"
        check((days >= first) & (days < last), columns.numbers[plan.count.index], what, remedy)
        if days.min() < _FIRST_SATELLITE:
            warn(
                f"{layout.text.source.name}: {plan.count.shown} gives dates before 1957; does it count from elsewhere?"
            )


def _scale(layout: Layout, options: Options, plan: Plan, written: set[str], column_scale: str | None) -> str:
    """The time scale of the cells that name none themselves. `written` holds "" if there are such cells."""
    source = layout.text.source
    named = list(dict.fromkeys(item.scale for item in plan.headings if item.scale))
    noted = column_scale or layout.note("time_scale")
    if noted and not named:
        named.append(SCALES.get(noted.split()[0].lower(), noted))
    if plan.origin.scale and not named:
        named.append(plan.origin.scale)
    others = sorted(written - {"", *named[:1]})
    if not options.time_scale:
        if len(named) > 1 or (named and others):
            cause = f"the header says {named[0]}, but {'also' if len(named) > 1 else 'the epochs say'} "
            raise layout.error(cause + [*named[1:], *others][0], "choose with --time-scale", layout.first_line)
        if not (named or others):
            warn(f"{source.name} names no time scale; UTC is assumed (--time-scale says otherwise)")
    return options.scale_of(source, [*named, *others, options.time_scale or "UTC"][0])


def _check_leaps(plan: Plan, days: Array, nanos: Array, scale: str) -> None:
    """A written second 60 must be a leap second. A count that reaches a whole day is only the next midnight."""
    text = plan.clock or plan.date
    if text and not plan.added:
        late = np.flatnonzero(nanos >= time.DAY)
        if len(late) and scale == "UTC":
            late = late[time.tai_minus_utc(days[late] + 1) == time.tai_minus_utc(days[late])]
        late = late[nanos[late] > time.DAY]
        if len(late):
            raise CellError(late[0], f"its second 60 is not a leap second of {scale}", "write the next minute instead")


def _warn_of_leaps(layout: Layout, plan: Plan, days: Array) -> None:
    counted = plan.count and plan.unit < 86400 and plan.origin != counts.UNIX
    if counted and plan.count:
        first_utc_day = 41317  # 1972
        ends = np.maximum([plan.origin.mjd, days.max()], first_utc_day)
        leaps = int(np.diff(time.tai_minus_utc(ends))[0]) // time.SECOND
        if leaps:
            warn(
                f"{layout.text.source.name}: {plan.count.shown} is taken to count 86400 s in every day of UTC; if it "
                f"counts the {leaps} leap seconds since its origin too, give that origin in TAI"
            )


def epochs_of(layout: Layout, options: Options, plan: Plan, columns: Columns, column_scale: str | None) -> Array:
    with naming_lines(layout, columns.lines):
        days, nanos = _readings(plan, columns)
        _check_days(layout, plan, columns, days)
        codes = np.zeros(len(days), np.int8)
        for item in plan.stamps:
            codes = np.maximum(codes, columns.stamps[item.index].scales)
        present = [code for code in range(codes.min(), codes.max() + 1) if (codes == code).any()]
        scale = _scale(layout, options, plan, {stamps.SCALES[code] for code in present}, column_scale)
        if scale == "UTC":
            _warn_of_leaps(layout, plan, days)
        _check_leaps(plan, days, nanos, scale)
    epochs = np.empty(len(days), np.int64)
    for part in chunks(len(days), _CHUNK):
        epochs[part] = time.from_days(days[part], nanos[part], scale)
    for code in present:
        if code and stamps.SCALES[code] != scale and not options.time_scale:
            rows = codes == code
            epochs[rows] = time.from_days(days[rows], nanos[rows], stamps.SCALES[code])
    return epochs
