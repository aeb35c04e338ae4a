"""`get`: a product of the public archives as a record, found, downloaded, loaded and cut to a span."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar, overload

import numpy as np

from orbsh.archives import addresses, cache, patterns, products, spans, table
from orbsh.archives.failures import Missing
from orbsh.archives.fetching import Fetched, Fetcher
from orbsh.archives.products import Product, SpanRule
from orbsh.archives.search import Day, Failure, Offer, Search, Taken, days_sought
from orbsh.archives.spans import Span
from orbsh.errors import OrbshError, some, unknown, warn
from orbsh.formats import registry
from orbsh.numerics.arrays import Array
from orbsh.records import joining, names
from orbsh.records.base import Record, Sampled
from orbsh.records.manoeuvres import Manoeuvres
from orbsh.records.orbit import Orbit
from orbsh.records.tracking import Passes
from orbsh.reference import time
from orbsh.reference.time import EpochLike
from orbsh.results import Outcome

R = TypeVar("R", bound=Record)


@dataclass(frozen=True, kw_only=True, eq=False)
class Retrieved:
    record: Record
    files: tuple[Fetched, ...]
    missing: tuple[str, ...]  # the days that lack data, wholly or in part


@dataclass(frozen=True, kw_only=True, eq=False)
class SourceAddresses(Outcome):
    source: str
    part: str
    addresses: tuple[str, ...]  # a star stands for what the folder's listing will tell


@dataclass(frozen=True, kw_only=True)
class Query:
    """A request to the archives, checked against their table."""

    product: Product
    satellite: str
    span: Span | None
    parts: dict[str, list[Offer]]

    @classmethod
    def of(cls, name: str, satellite: str | None, span: Span | None, source: str | None = None) -> "Query":
        product = products.product(name)
        offers = _offers(product, satellite or "", source)
        if span is None and product.span is SpanRule.REQUIRED:
            raise OrbshError(f"`get {product.name}` needs a span", "give --from and --to, or --last 3d")
        if span is not None and product.span is SpanRule.REFUSED:
            raise OrbshError(f"the archive has only the newest {product.name}, and no history", "leave out the span")
        parts: dict[str, list[Offer]] = {}
        for offer in offers:
            parts.setdefault(offer.source.part, []).append(offer)
        return cls(product=product, satellite=satellite or "", span=span, parts=parts)

    @property
    def searched(self) -> Span:
        return self.span or Span.today()

    def title(self, part: str = "") -> str:
        return (part or self.product.name) + (f" of {self.satellite}" if self.satellite else "")

    def addresses(self) -> tuple[SourceAddresses, ...]:
        """What would be tried, source by source. Nothing is downloaded, not even a listing."""
        found = []
        for part, offers in self.parts.items():
            days = days_sought(self.product, self.searched, offers)
            for offer in offers:
                own = [
                    patterns.encoded(pattern.with_stars())
                    for day in days
                    for date, first in offer.patterns_for(day)
                    for pattern in (first, *(other.filled(offer.code, date) for other in offer.source.together))
                ]
                if own:
                    found.append(
                        SourceAddresses(source=offer.source.name, part=part, addresses=tuple(dict.fromkeys(own)))
                    )
        return tuple(found)


def _offers(product: Product, satellite: str, chosen: str | None) -> list[Offer]:
    sources = product.sources
    if chosen is not None:
        named = next((source for source in sources if source.name.lower() == chosen.lower()), None)
        if named is None:
            raise unknown(f"source of {product.name}", chosen, [source.name for source in sources])
        sources = tuple(source for source in sources if source is named or source.part != named.part)
    known = dict.fromkeys(name for source in sources for name in source.satellites)
    choices = f"choose from {some(known, 40)}" if known else "give its name in the catalogue, or its NORAD number"
    if any(source.needs_satellite for source in sources) != bool(satellite):
        if satellite:
            raise OrbshError(f"`get {product.name}` takes no satellite", f"leave out '{satellite[:40]}'")
        raise OrbshError(f"`get {product.name}` needs a satellite", choices)
    offers = [Offer(source, code) for source in sources if (code := source.code_of(satellite)) is not None]
    if not offers:
        raise OrbshError(
            f"orbsh knows no archive with {product.name} of '{satellite[:40]}'",
            f"{choices}, or add it in {table.users_file()}",
        )
    return offers


def _telling(failures: Sequence[Failure]) -> Failure:
    """The first failure, unless a later one is more than a missing file."""
    return next((failure for failure in failures if not isinstance(failure.error, Missing)), failures[0])


def _nothing_found(query: Query, part: str, search: Search) -> OrbshError:
    offers = query.parts[part]
    failures = [failure for day in query.searched.days for failure in search.failures.get(day, [])]
    when = f" for {query.span}" if query.span else ""
    if not failures:
        return OrbshError(f"no source of {query.title(part)} has files{when}", f"add one in {table.users_file()}")
    first, telling = failures[0], _telling(failures)
    cause = telling.error.cause
    if first.address not in cause:
        cause = f"it tried {first.address}, and {cause}"
    delays = dict.fromkeys(offer.source.delay for offer in offers if offer.source.delay)
    remedies = [] if isinstance(telling.error, Missing) else [telling.error.remedy]
    remedies += [f"the usual delay is {', or '.join(delays)}"] if delays else []
    key = f"[sources.{query.product.name}.{offers[0].source.name}]"
    remedies.append(f"if the archive has moved, override `address` under {key} in {table.users_file()}")
    return OrbshError(f"`get` found no {query.title(part)}{when}: {cause}", "; ".join(remedies))


def _utc_days(record: Sampled) -> Array:
    return time.to_days(record.epochs, "UTC")[0]


def _on_days(record: Record, days: set[Day]) -> Record:
    """The rows of these days. A pass belongs to the day on which it starts."""
    if not isinstance(record, Sampled):
        return record
    row_days = _utc_days(record).copy()
    if isinstance(record, Passes):
        for rows in record.by_pass():
            row_days[rows] = row_days[rows].min()
    return record.take(np.isin(row_days, [spans.mjd_of(day) for day in days]))


def _loaded(taken: Sequence[Taken]) -> Record:
    whole = [file for own in taken if not own.source.fills_gaps for file in own.readable]
    records = registry.read_all(whole, registry.Options())
    for own in taken:
        if own.source.fills_gaps:
            records += [_on_days(record, own.days) for record in registry.read_all(own.readable, registry.Options())]
    return joining.join([record for record in records if len(record)] or records[:1])


def _of_satellite(record: Record, satellite: str) -> Record:
    if not (satellite and isinstance(record, Sampled)):
        return record
    if names.different_satellites(record.satellite, satellite) and not names.is_unknown_code(satellite):
        warn(f"{some(record.sources, 1)} calls its satellite {record.satellite}, and {satellite} was asked for")
    return record if record.satellite else replace(record, satellite=satellite)


def _cut(record: Record, query: Query) -> Record:
    """Records without rows, such as GNSS products and stations, stay whole."""
    if query.span is None or not isinstance(record, Sampled):
        return record
    inside = (record.epochs >= query.span.start) & (record.epochs <= query.span.last_epoch)
    if not inside.any():
        covered = f", but only {record.span}" if len(record) else ""
        if isinstance(record, Manoeuvres):  # most days have no burn, and a record cannot be empty
            warn(f"the log lists no {query.title()} from {query.span}, so all of it is loaded")
            return record
        raise OrbshError(f"the files hold no {query.title()} from {query.span}{covered}", "ask for another span")
    return record if inside.all() else record.select(query.span.start, query.span.last_epoch)


def _warn_of_sources(taken: Sequence[Taken], title: str) -> None:
    for text in dict.fromkeys(own.source.warning for own in taken if own.source.warning):
        warn(text)
    for own in taken:
        if own.lacking:
            warn(f"{own.fetched[0].address} holds no member {some(own.lacking)}")
    sources = dict.fromkeys(own.source.name for own in taken if not own.source.fills_gaps)
    if len(sources) > 1:
        warn(f"the files of {title} come from the sources {some(sources)}, which may differ; --source keeps to one")


def _warn_of_passed_over(search: Search) -> None:
    """Name each better file that gave way to another for a cause other than its absence."""
    if addresses.is_offline():  # which has its own warning
        return
    served = [day for day in search.span.days if day not in search.waiting]
    errors = [failure.error for day in served for failure in search.failures.get(day, [])]
    causes = dict.fromkeys(error.cause for error in errors if not isinstance(error, Missing))
    if causes:
        warn(f"other files are used, because {some(causes, 1)}")


def _warn_of_ended_sources(search: Search, title: str) -> None:
    """A file without a date is chosen for the first day, and a long span may outlast it."""
    for own in search.taken.values():
        if not own.source.patterns[0].is_dated and own.source.until < search.span.days[-1]:
            warn(
                f"the {title} in {own.readable[0].name} hold only until {own.source.until}; "
                "get the later days by themselves"
            )


def _incomplete_days(record: Record, span: Span) -> tuple[list[Day], list[Day]]:
    """The days without a row, and for an orbit also those with a gap. Tracking data have gaps by nature."""
    if not isinstance(record, Sampled):
        return [], []
    held = set(_utc_days(record).tolist())
    empty = [day for day in span.days if spans.mjd_of(day) not in held]
    if not isinstance(record, Orbit):
        return empty, []
    step = round(record.step * time.SECOND)
    ends = [(record.epochs[run.start] - step, record.epochs[run.stop - 1] + step) for run in record.runs()]
    pieces = [(spans.reading(start), spans.reading(end)) for start, end in ends]
    return empty, [day for day in span.days if spans.uncovered(span.within(day), pieces) > spans.SLIVER]


def _missing_days(query: Query, part: str, search: Search, record: Record) -> set[Day]:
    """Warn of the days that have no file, no data in their files, or only a part of their data."""
    title = query.title(part)
    if not search.taken:
        warn(f"{_nothing_found(query, part, search).cause}; the rest is loaded")
        return set()
    absent = [day for day in query.searched.days if day in search.waiting]
    by_cause: dict[str, list[Day]] = {}
    for day in absent:
        failure = _telling(search.failures[day]).error if day in search.failures else None
        cause = "" if failure is None or isinstance(failure, Missing) else f" ({failure.cause})"
        by_cause.setdefault(cause, []).append(day)
    for cause, days in by_cause.items():
        warn(f"no {title} could be had for {spans.days_text(days)}{cause}; the rest is loaded")
    is_dated = query.parts[part][0].source.patterns[0].is_dated
    empty, broken = _incomplete_days(record, query.span) if query.span and is_dated else ([], [])
    if days := sorted(set(empty) - set(absent)):
        warn(f"the archive's files hold no {title} on {spans.days_text(days)}")
    if days := sorted({*broken, *search.partial_days} - {*absent, *empty}):
        warn(f"only a part of {spans.days_text(days)} is covered by the {title}")
    return {*absent, *empty, *days}


def _searches(query: Query, fetcher: Fetcher, scratch: Path | None) -> dict[str, Search]:
    """The first part is the product itself, without which the others are not sought."""
    searches: dict[str, Search] = {}
    for part, offers in query.parts.items():
        search = Search(
            query.product, query.searched, fetcher, scratch, days_sought(query.product, query.searched, offers)
        )
        search.run(offers)
        if not searches and all(own.days.isdisjoint(query.searched.days) for own in search.taken.values()):
            raise _nothing_found(query, part, search)
        searches[part] = search
    return searches


def retrieve(query: Query, *, refresh: bool = False) -> Retrieved:
    fetcher = Fetcher(refresh)
    has_members = any(offer.source.members for offers in query.parts.values() for offer in offers)
    with cache.writing(), cache.scratch() if has_members else contextlib.nullcontext() as scratch:
        searches = _searches(query, fetcher, scratch)
        taken = [own for search in searches.values() for own in search.in_order()]
        record = _cut(_of_satellite(_loaded(taken), query.satellite), query)
    missing: set[Day] = set()
    for part, search in searches.items():
        _warn_of_sources(search.in_order(), query.title(part))
        _warn_of_passed_over(search)
        _warn_of_ended_sources(search, query.title(part))
        missing |= _missing_days(query, part, search, record)
    files = tuple(file for own in taken for file in own.fetched)
    fetcher.report(files)
    return Retrieved(record=record, files=files, missing=tuple(map(str, sorted(missing))))


@overload
def get(
    product: str,
    satellite: str | None = None,
    start: EpochLike | None = None,
    end: EpochLike | None = None,
    *,
    kind: type[R],
    last: float | None = None,
    source: str | None = None,
    refresh: bool = False,
) -> R: ...


@overload
def get(
    product: str,
    satellite: str | None = None,
    start: EpochLike | None = None,
    end: EpochLike | None = None,
    *,
    last: float | None = None,
    source: str | None = None,
    refresh: bool = False,
) -> Record: ...


def get(
    product: str,
    satellite: str | None = None,
    start: EpochLike | None = None,
    end: EpochLike | None = None,
    *,
    kind: type[Record] = Record,
    last: float | None = None,
    source: str | None = None,
    refresh: bool = False,
) -> Record:
    """Download a product of the public archives through the cache, load it and cut it to the span.

    An `end` at midnight is not part of the span. `last` is in seconds. With `kind`, any other class is an error.
    """
    query = Query.of(product, satellite, Span.asked(start, end, last), source)
    record = retrieve(query, refresh=refresh).record
    if not isinstance(record, kind):
        raise OrbshError(f"{query.title()} gives {type(record).__name__}, not {kind.__name__}", "name that kind")
    return record


def archive_addresses(
    product: str,
    satellite: str | None = None,
    start: EpochLike | None = None,
    end: EpochLike | None = None,
    *,
    last: float | None = None,
    source: str | None = None,
) -> tuple[str, ...]:
    """The addresses that `get` may try, source by source. A star stands for what a folder's listing will tell."""
    listed = Query.of(product, satellite, Span.asked(start, end, last), source).addresses()
    return tuple(address for own in listed for address in own.addresses)
