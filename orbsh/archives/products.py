"""The products that `get` offers and their sources, as the table of archives describes them."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeVar

from orbsh.archives import patterns, table
from orbsh.archives.fetching import Expiry
from orbsh.archives.patterns import DAY, Pattern
from orbsh.archives.table import HOUR, Section, mistake
from orbsh.errors import OrbshError, unknown
from orbsh.records import catalogue, names

E = TypeVar("E", bound=StrEnum)

_SATURDAY = 5
_USUALLY_FINAL = 3  # days after a file's last day; until then its producer may still replace it
_LONGEST_REACH = 400  # days between a file's date and a day that it covers
_SOURCE_KEYS = (
    *("address", "together", "members", "listing", "satellites", "part", "since", "until"),
    *("dates", "covers", "may_cover", "fills_gaps", "final_after_days", "expires_hours", "delay", "warning"),
)


class Dates(StrEnum):
    """The dates that a source's files bear."""

    DAILY = "daily"
    SATURDAYS = "saturdays"
    MONTHLY = "monthly"


class SpanRule(StrEnum):
    """What a product makes of --from and --to."""

    REQUIRED = "required"
    OPTIONAL = "optional"  # without one, the files for today are taken, and not cut
    REFUSED = "refused"


@dataclass(frozen=True, kw_only=True, eq=False)
class Source:
    """One place in which a product is kept. docs/archives.md describes the fields."""

    name: str
    part: str
    patterns: tuple[Pattern, ...]  # alternatives, the best first
    together: tuple[Pattern, ...]
    members: tuple[Pattern, ...]
    listing: str
    satellites: Mapping[str, str]  # the archive's code for each
    since: datetime.date
    until: datetime.date
    dates: Dates
    covers: range  # days from a file's date
    may_cover: range
    fills_gaps: bool
    final_after: float  # s
    lifetime: float  # s
    delay: str
    warning: str

    @property
    def needs_satellite(self) -> bool:
        return any(pattern.has("sat", "norad") for pattern in (*self.patterns, *self.members))

    def code_of(self, satellite: str) -> str | None:
        """What stands for the satellite in the patterns; None if this source does not have it."""
        if not self.needs_satellite:
            return ""
        if self.satellites:
            codes = {names.canonical(name): code for name, code in self.satellites.items()}
            return codes.get(names.canonical(satellite))
        if not any(pattern.has("norad") for pattern in self.patterns):
            return names.canonical(satellite) or None
        if re.fullmatch("[0-9]{1,9}", satellite):
            return str(int(satellite))
        entry = catalogue.named(satellite)
        return str(entry.norad) if entry and entry.norad else None

    def dates_for(self, day: datetime.date) -> list[datetime.date]:
        """The dates of the files that may hold a day, the best first.

        The latest file that covers it is best, because it also covers most of the days that follow.
        """
        if self.dates is Dates.MONTHLY:
            return [day.replace(day=1)]
        doubtful = sorted((offset for offset in self.may_cover if offset not in self.covers), key=abs)
        dates = [day - offset * DAY for offset in (*self.covers, *doubtful)]
        return [date for date in dates if self.dates is Dates.DAILY or date.weekday() == _SATURDAY]

    def days_of(self, date: datetime.date) -> set[datetime.date]:
        """The days that the file of a date covers."""
        if self.dates is Dates.MONTHLY:
            return {day for day in (date + offset * DAY for offset in range(31)) if day.month == date.month}
        return {date + offset * DAY for offset in self.covers}

    def expiry(self, last_day: datetime.date | None) -> Expiry:
        """A dated file stops changing some time after its last day. One without a date never does."""
        if last_day is None:
            return Expiry(self.lifetime)
        end = datetime.datetime.combine(last_day + DAY, datetime.time(), datetime.UTC)
        return Expiry(self.lifetime, end.timestamp() + self.final_after)


@dataclass(frozen=True, kw_only=True, eq=False)
class Product:
    name: str
    about: str
    cite: str
    kinds: tuple[str, ...]  # of the records that its files hold
    span: SpanRule
    days_before: int
    sources: tuple[Source, ...]


def _choice(section: Section, key: str, default: E) -> E:
    word = section.text(key, default)
    choices = [str(choice) for choice in type(default)]
    if word not in choices:
        raise mistake(section.name, f"{key} cannot be '{word[:40]}'", f"choose from {', '.join(choices)}")
    return type(default)(word)


def _patterns(section: Section, key: str, *, are_addresses: bool = True) -> tuple[Pattern, ...]:
    found = tuple(Pattern(text) for text in section.texts(key))
    for pattern in found:
        try:
            pattern.check()
            if are_addresses:
                patterns.encoded(pattern.filled("x", datetime.date.today()).with_stars())
        except OrbshError as error:
            raise mistake(f"{section.name}.{key}", error.cause, error.remedy) from None
    return found


def _offsets(section: Section, key: str, default: list[int]) -> range:
    ends = section.value(key, list, "two whole numbers", default)
    if len(ends) != 2 or not all(type(end) is int and abs(end) <= _LONGEST_REACH for end in ends) or ends[0] > ends[1]:
        raise mistake(section.name, f"{key} must be the first and the last day from the file's date, as in [-6, 0]")
    return range(ends[0], ends[1] + 1)


def _satellites(section: Section) -> Mapping[str, str]:
    """A table of codes, or the name of one under `satellites`."""
    name, shared = section.items.get("satellites"), table.table().inner("satellites")
    if isinstance(name, str) and name not in shared.items:
        raise mistake(section.name, f"there is no table satellites.{name}")
    codes = shared.inner(name) if isinstance(name, str) else section.inner("satellites")
    return {satellite: codes.text(satellite) for satellite in codes.items}


def _source(name: str, section: Section) -> Source:
    section.allow(*_SOURCE_KEYS)
    alternatives, together = _patterns(section, "address"), _patterns(section, "together")
    if any(pattern.needs_listing for pattern in together):
        raise mistake(section.name, "the addresses under `together` cannot need a listing")
    if len({(pattern.is_dated, pattern.has("start")) for pattern in alternatives}) != 1:
        raise mistake(section.name, "address is missing, or its alternatives are not dated alike")
    covers = _offsets(section, "covers", [0, 0])
    return Source(
        name=name,
        part=section.text("part"),
        patterns=alternatives,
        together=together,
        members=_patterns(section, "members", are_addresses=False),
        listing=section.text("listing"),
        satellites=_satellites(section),
        since=section.value("since", datetime.date, "a date without quotes", datetime.date.min),
        until=section.value("until", datetime.date, "a date without quotes", datetime.date.max),
        dates=_choice(section, "dates", Dates.DAILY),
        covers=covers,
        may_cover=_offsets(section, "may_cover", [covers[0], covers[-1]]),
        fills_gaps=section.value("fills_gaps", bool, "true or false", False),
        final_after=section.number("final_after_days", _USUALLY_FINAL) * 24 * HOUR,
        lifetime=section.number("expires_hours", 1) * HOUR,
        delay=section.text("delay"),
        warning=section.text("warning"),
    )


def product_names() -> list[str]:
    return list({**table.table().inner("products").items, **table.table().inner("sources").items})


def product(name: str) -> Product:
    known = {own.lower(): own for own in product_names()}
    if name.lower() not in known:
        raise unknown("product", name, known)
    name = known[name.lower()]
    section, sources = table.table().inner("products").inner(name), table.table().inner("sources").inner(name)
    section.allow("about", "cite", "kinds", "span", "days_before")
    found = tuple(_source(key, sources.inner(key)) for key in sources.items)
    if not found:
        raise mistake(section.name, "the product has no source")
    is_dated = any(source.patterns[0].is_dated for source in found)
    return Product(
        name=name,
        about=section.text("about"),
        cite=section.text("cite"),
        kinds=section.texts("kinds"),
        span=_choice(section, "span", SpanRule.REQUIRED if is_dated else SpanRule.OPTIONAL),
        days_before=int(section.number("days_before", 0, most=_LONGEST_REACH)),
        sources=found,
    )
