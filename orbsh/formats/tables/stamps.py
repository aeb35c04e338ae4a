"""Parsing dates and times of day that a table gives as text, in ISO 8601 or a local form.

A cell's shape is its text with every digit replaced by 0. A column has few shapes. The positions of the fields are
worked out once for each shape, and all cells of that shape are then converted together.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache

import numpy as np

from orbsh.formats.tables import numbers, vocabulary
from orbsh.formats.tables.numbers import CellError
from orbsh.numerics.arrays import Array
from orbsh.reference import time

WIDTH = 48  # characters, which no date exceeds
ORDERS = ("dmy", "mdy", "ymd")
SCALES = ("", *time.SCALES, "BDT")  # what `Stamps.scales` counts in
MISSING = -1  # in `Stamps.scales`, for an empty cell
NO_DAY = 0  # in `Stamps.days`, for a time of day alone
JD_OF_MJD = 2400000.5
_FIRST_SHORT_YEAR = 57  # nothing flew before 1957
_ZERO = ord("0")
_REMEDY = "write it as 2001-05-25T00:00:19"

_SCALE_WORDS = {word.replace("1", "0"): scale for word, scale in vocabulary.SCALES.items()} | {"z": "UTC"}
_SCALE = re.compile(rf"(?<![^\W\d])({'|'.join(sorted(_SCALE_WORDS, key=len, reverse=True))})(?![^\W\d])", re.IGNORECASE)
_SINEX = re.compile(r"\W*(?P<year>00|0000):(?P<doy>000):(?P<sod>00000)(?:[.,](?P<fraction>0*))?\W*")
_COUNT = re.compile(r"\W*(?:MJD\s*(?P<mjd>0{1,6})|JD\s*(?P<jd>0{7}))(?:[.,](?P<day_fraction>0*))?\W*", re.IGNORECASE)
_COMPACT = re.compile(
    r"\W*(?P<year>0000)(?:(?P<month>00)(?P<day>00)|(?P<doy>000))"
    r"(?:[T _-]*(?P<hour>00)(?P<minute>00)(?:(?P<second>00)(?:[.,](?P<fraction>0*))?)?)?[\s\"']*",
    re.IGNORECASE,
)
_SEPARATE = re.compile(
    r"\W*(?P<year>0000|00(?= ))[ _/.-]+(?P<month>00?)[ _/.-]+(?P<day>00?)[ _/T-]+"
    r"(?P<hour>00?)[ _.-]+(?P<minute>00?)[ _.-]+(?P<second>00?)(?:[.,](?P<fraction>0*))?\W*"
)
_CLOCK = re.compile(
    r"(?<!0)(?P<hour>00?)[:h时時시] ?(?P<minute>00?)"
    r"(?:[:m分분] ?(?P<second>00?)(?:[.,](?P<fraction>0*))?[s秒초]?|[m分분])?(?![0:.])"
    r"(?:\s*(?P<noon>[AP])\.?M\b\.?)?(?:\s*(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?![0/.-]))?",
    re.IGNORECASE,
)
_FILLER = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|t|st|nd|rd|th|er|de|of|at|a|d|à|um|uhr|г|[年月日년월일])", re.IGNORECASE
)


@dataclass
class Shape:
    spans: dict[str, tuple[int, int]] = field(default_factory=dict)  # where each numeric field stands
    unordered: list[tuple[int, int]] = field(default_factory=list)  # day, month and year, in an order not yet known
    dotted: bool = False
    month: int = 0  # if it is a word
    noon: str = ""
    zone_sign: int = 0
    scale: str = ""

    @property
    def has_date(self) -> bool:
        return bool(self.unordered or self.spans.keys() & {"year", "mjd", "jd"})

    @property
    def has_clock(self) -> bool:
        return bool(self.spans.keys() & {"hour", "sod", "day_fraction"})

    def take(self, match: re.Match[str]) -> None:
        self.spans |= {name: match.span(name) for name, text in match.groupdict().items() if text and text[0] == "0"}


@dataclass(frozen=True)
class Stamps:
    days: Array  # MJD
    nanos: Array  # since midnight
    scales: Array

    @classmethod
    def empty(cls, count: int) -> "Stamps":
        return cls(np.zeros(count, np.int32), np.zeros(count, np.int64), np.zeros(count, np.int8))

    def put(self, rows: Array | slice, other: "Stamps") -> None:
        self.days[rows] = other.days
        self.nanos[rows] = other.nanos
        self.scales[rows] = other.scales

    def take(self, rows: Array | slice) -> "Stamps":
        return Stamps(self.days[rows], self.nanos[rows], self.scales[rows])


def _blanked(text: str, match: re.Match[str]) -> str:
    return text[: match.start()] + " " * len(match[0]) + text[match.end() :]


def _with_date(shape: Shape, text: str) -> Shape | None:
    """Place the date's parts, in what is left of the text."""
    parts = [part for part in re.finditer(r"0+|[^\W\d_]+", text) if not _FILLER.fullmatch(part[0])]
    digits = [part.span() for part in parts if part[0][0] == "0"]
    words = [part for part in parts if part[0][0] != "0"]
    sizes = [stop - start for start, stop in digits]
    if words:
        shape.month = vocabulary.month_of(words[0][0]) or 0
        if len(words) > 1 or not shape.month or len(digits) != 2 or min(sizes) > 2 or max(sizes) not in (2, 4):
            return None
        shape.spans |= dict(zip(("year", "day") if sizes[0] == 4 else ("day", "year"), digits))
    elif sizes in ([4, 3], [3, 4], [2, 3]) and not re.search("0[.,]0|^ *00[ ']000 *$", text):
        shape.spans |= dict(zip(("doy", "year") if sizes[0] == 3 else ("year", "doy"), digits))
    elif sizes == [8]:
        start = digits[0][0]
        shape.spans |= {"year": (start, start + 4), "month": (start + 4, start + 6), "day": (start + 6, start + 8)}
    elif len(sizes) == 3 and sizes[0] == 4 and max(sizes[1:]) <= 2:
        shape.spans |= dict(zip(("year", "month", "day"), digits))
    elif len(sizes) == 3 and max(sizes[:2]) <= 2 and sizes[2] in (1, 2, 4):
        shape.unordered = digits
        shape.dotted = text[digits[0][1]] == "." and sizes[2] == 4
    elif sizes or not shape.has_clock:
        return None
    return shape


@lru_cache(maxsize=4096)
def _shape(text: str) -> Shape | None:
    shape = Shape()
    scale = _SCALE.search(text)
    if scale:
        shape.scale = _SCALE_WORDS[scale[1].casefold()]
        text = _blanked(text, scale)
    for pattern in (_SINEX, _COUNT, _COMPACT, _SEPARATE):
        whole = pattern.fullmatch(text)
        if whole:
            shape.take(whole)
            return shape
    clock = _CLOCK.search(text)
    if clock:
        shape.take(clock)
        shape.noon = (clock["noon"] or "").upper()
        if clock["sign"]:
            shape.zone_sign = int(clock["sign"] + "1")
            shape.scale = shape.scale or "UTC"
        text = _blanked(text, clock)
    return _with_date(shape, text)


def shape_of(cell: str) -> Shape | None:
    """The shape of a cell's text, or None if it is neither a date nor a time of day."""
    cell = numbers.bare(cell)
    return _shape(re.sub("[0-9]", "0", cell)) if len(cell) <= WIDTH else None


def codes_of(cells: Sequence[str]) -> Array:
    """The characters' numbers, (place, cell), with zeros after a cell's end."""
    texts = [numbers.bare(cell) for cell in cells]
    if max(map(len, texts), default=0) > WIDTH:
        row = max(range(len(texts)), key=lambda k: len(texts[k]))
        raise CellError(row, f"'{texts[row][:40]}' is not a date", _REMEDY)
    array = np.array(texts, str)
    return np.ascontiguousarray(array.view(np.uint32).reshape(len(texts), array.itemsize // 4).T)


def text_of(codes: Array) -> str:
    return "".join(map(chr, codes.tolist())).rstrip("\0")


def _groups(codes: Array) -> Iterator[tuple[str, Array]]:
    """Each shape's text, and the cells that have it."""
    digits = codes - codes.dtype.type(_ZERO)  # unsigned: what lies below the digits wraps round to above them
    shapes = codes - digits * (digits < 10)
    if (shapes == shapes[:, :1]).all():
        yield text_of(shapes[:, 0]), np.arange(codes.shape[1])
        return
    whole = np.ascontiguousarray(shapes.T).view(f"V{shapes.itemsize * len(shapes)}")[:, 0]
    _, firsts, members = np.unique(whole, return_index=True, return_inverse=True)
    for kind in np.argsort(firsts):
        yield text_of(shapes[:, firsts[kind]]), np.flatnonzero(members == kind)


def _integer(codes: Array, span: tuple[int, int]) -> Array:
    start, stop = span
    value: Array = np.zeros(codes.shape[1], np.int32 if stop - start <= 9 else np.int64)
    for place in range(start, stop):
        value *= 10
        value += (codes[place] & 0x0F).astype(np.uint8)
    return value


@cache
def _month_starts() -> Array:
    months = np.arange(f"{time.FIRST_YEAR}-01", f"{time.LAST_YEAR + 1}-02", dtype="datetime64[M]")
    return (months.astype("datetime64[D]").astype(np.int64) + time.MJD_1970).astype(np.int32)


def full_year(year: Array) -> Array:
    if year.min() >= 100:
        return year
    return np.where(year < 100, year + np.where(year < _FIRST_SHORT_YEAR, 2000, 1900), year)


def civil_days(year: Array, month: Array | None, day: Array) -> tuple[Array, Array]:
    """The MJD, and whether there is such a date. Without `month`, `day` is of the year."""
    valid = (year >= time.FIRST_YEAR) & (year <= time.LAST_YEAR) & (day >= 1)
    index = (year - time.FIRST_YEAR) * 12
    if month is not None:
        valid &= (month >= 1) & (month <= 12)
        index += month - 1
    index *= valid
    starts = _month_starts()
    days = starts.take(index) + (day - 1)
    return days, valid & (days < starts.take(index + (12 if month is None else 1)))


class _Cells:
    """The cells of one shape."""

    def __init__(self, codes: Array, shape: Shape, order: str | None) -> None:
        self.codes = codes
        self.shape = shape
        self.spans = dict(shape.spans)
        if shape.unordered:
            names = {"d": "day", "m": "month", "y": "year"}
            self.spans |= {names[letter]: span for letter, span in zip(order or ORDERS[0], shape.unordered)}

    def __getitem__(self, name: str) -> Array:
        return _integer(self.codes, self.spans.get(name, (0, 0)))

    def _fraction(self, name: str, whole: int) -> Array | int:
        """Convert a field's decimals to nanoseconds. Fifteen decimals resolve a nanosecond, even those of a day."""
        if name not in self.spans:
            return 0
        start, stop = self.spans[name]
        stop = min(stop, start + 15)
        return np.rint(_integer(self.codes, (start, stop)) * (whole / 10 ** (stop - start))).astype(np.int64)

    def days(self) -> tuple[Array, Array]:
        if "year" not in self.spans:
            days = self["jd"] - int(JD_OF_MJD + 0.5) if "jd" in self.spans else self["mjd"]
            return days, (days > NO_DAY) | (not self.shape.has_date)
        start, stop = self.spans["year"]
        year = full_year(self["year"]) if stop - start <= 2 else self["year"]
        if "doy" in self.spans:
            return civil_days(year, None, self["doy"])
        return civil_days(year, self["month"] + self.shape.month, self["day"])

    def read(self) -> tuple[Stamps, Array]:
        """The dates and times, and which are valid. A second 60 is checked later, with the time scale."""
        days, valid = self.days()
        hour, minute, second = self["hour"], self["minute"], self["second"]
        if self.shape.noon:
            valid &= hour <= 12
            hour = hour % 12 + (12 if self.shape.noon == "P" else 0)
        minutes = hour * 60 + minute
        valid &= (minute < 60) & (minutes * 60 + second <= 86400)
        if self.shape.zone_sign:
            minutes -= self.shape.zone_sign * (self["zone_hour"] * 60 + self["zone_minute"])
        if self.shape.has_date and (self.shape.zone_sign or hour.max() == 24):
            carried, minutes = np.divmod(minutes, 1440)
            days = days + carried
        valid &= (second < 60) | ((second == 60) & (minutes == 1439))
        seconds = minutes * 60 + second
        if "sod" in self.spans:
            seconds = self["sod"]
            valid &= seconds <= 86400
        nanos = seconds.astype(np.int64) * time.SECOND + self._fraction("fraction", time.SECOND)
        nanos += self._fraction("day_fraction", time.DAY)
        if "jd" in self.spans:
            carried, nanos = np.divmod(nanos + time.DAY // 2, time.DAY)
            days = days + carried
        return Stamps(days, nanos, np.full(len(days), SCALES.index(self.shape.scale), np.int8)), valid


def possible_orders(codes: Array) -> set[str]:
    """The orders of day, month and year that make all these cells valid. With dots, the month is never first."""
    orders = set(ORDERS)
    for text, rows in _groups(codes):
        shape = _shape(text)
        if shape and shape.unordered:
            valid = {order for order in ORDERS if _Cells(codes[:, rows], shape, order).days()[1].all()}
            orders &= {"dmy"} if shape.dotted and "dmy" in valid else valid
    return orders


def _check_year(cell: Array, shape: Shape, order: str | None, row: int) -> None:
    cells = _Cells(cell[:, None], shape, order)
    start, stop = cells.spans.get("year", (0, 0))
    if stop - start == 4 and not time.FIRST_YEAR <= cells["year"][0] <= time.LAST_YEAR:
        cause = f"'{text_of(cell)[:40]}' is outside the limit of the years {time.FIRST_YEAR} to {time.LAST_YEAR}"
        raise CellError(row, cause, "check its year")


def parse(codes: Array, order: str | None, *, dated: bool) -> Stamps:
    """`dated` says whether the column holds dates, or times of day alone."""
    stamps = Stamps.empty(codes.shape[1])
    if not codes.shape[1]:
        return stamps
    for text, rows in _groups(codes):
        part = slice(None) if len(rows) == codes.shape[1] else rows
        shape = _shape(text)
        wrong = rows
        if numbers.is_missing(text):
            stamps.scales[part] = MISSING
            continue
        if shape and shape.unordered and not order:
            raise CellError(rows[0], f"'{text_of(codes[:, rows[0]])}' may be day or month first", "add --date-order")
        if shape and shape.has_date == dated:
            found, valid = _Cells(codes[:, part], shape, order).read()
            stamps.put(part, found)
            wrong = rows[~valid]
            if len(wrong):
                _check_year(codes[:, wrong[0]], shape, order, wrong[0])
        if len(wrong):
            what = "a date" if dated else "a time of day"
            raise CellError(wrong[0], f"'{text_of(codes[:, wrong[0]])[:40]}' is not {what}", _REMEDY)
    return stamps
