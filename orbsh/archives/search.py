"""Finding and fetching the files that cover a span.

The sources of a product are tried in order, each for the days that the earlier ones lacked. A file that is missing,
damaged or empty gives way to the next candidate, and the cause is kept for the message.
"""

import datetime
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from orbsh import progress
from orbsh.archives import addresses, bundles, cache, ledger, listings, patterns, recognition, spans
from orbsh.archives.failures import DownloadError, Missing
from orbsh.archives.fetching import Expiry, Fetched, Fetcher
from orbsh.archives.patterns import DAY, Match, Pattern
from orbsh.archives.products import Product, Source
from orbsh.archives.spans import SLIVER, Span
from orbsh.formats.registry import Named, Options

Day = datetime.date


class Offer(NamedTuple):
    """A source that has the satellite, with its code for it."""

    source: Source
    code: str

    def patterns_for(self, day: Day) -> Iterator[tuple[Day, Pattern]]:
        """The date and the pattern of each file that may hold a day, the best first."""
        if self.source.since <= day <= self.source.until:
            for date in self.source.dates_for(day):
                yield from ((date, pattern.filled(self.code, date)) for pattern in self.source.patterns)


class Failure(NamedTuple):
    address: str
    error: DownloadError


@dataclass(frozen=True, kw_only=True)
class Taken:
    """A file and those that go together with it."""

    source: Source
    fetched: list[Fetched]
    readable: list[Named]  # the files themselves, or their members
    lacking: list[str]  # the patterns of members that were not there
    days: set[Day] = field(default_factory=set)  # for which it was taken


@dataclass
class Search:
    """The search for one part of a product, such as the stations' eccentricities."""

    product: Product
    span: Span
    fetcher: Fetcher
    scratch: Path | None  # for the members of tar archives
    waiting: list[Day]
    taken: dict[str, Taken] = field(default_factory=dict)
    partial_days: list[Day] = field(default_factory=list)
    failures: dict[Day, list[Failure]] = field(default_factory=dict)
    _only_logged: bool = False
    _listings: dict[str, list[str] | DownloadError] = field(default_factory=dict)
    _failed: dict[str, DownloadError] = field(default_factory=dict)

    def run(self, offers: Sequence[Offer]) -> None:
        """A replay first takes the files that its log names, even if the archive has better ones by now."""
        for only_logged in (True, False) if ledger.current().logged else (False,):
            self._only_logged = only_logged
            for offer in offers:
                if offer.source.patterns[0].has("start"):
                    self._take_by_spans(offer)
                else:
                    self._take_by_dates(offer)

    def in_order(self) -> list[Taken]:
        return sorted(self.taken.values(), key=lambda own: (min(own.days), own.fetched[0].address))

    def _note(self, days: Sequence[Day], address: str, error: DownloadError) -> None:
        for day in days:
            self.failures.setdefault(day, []).append(Failure(address, error))

    def _names(self, offer: Offer, folder: str) -> list[str] | DownloadError:
        if self._only_logged:
            return [addresses.file_name(address) for address in ledger.current().logged]
        if folder not in self._listings:
            shapes = [pattern.filled(offer.code) for pattern in offer.source.patterns]
            try:
                self._listings[folder] = listings.names_in(
                    self.fetcher, folder, offer.source.listing, lambda names: any(s.fits_any(names) for s in shapes)
                )
            except DownloadError as error:
                self._listings[folder] = error
        return self._listings[folder]

    def _matches(self, offer: Offer, pattern: Pattern, day: Day) -> list[Match]:
        """The files that fit a pattern and may hold the day, the highest version first."""
        if not pattern.needs_listing:
            found = [Match(patterns.encoded(pattern.text), (), None)]
        else:
            names = self._names(offer, pattern.folder)
            found = [] if isinstance(names, DownloadError) else pattern.matches(names)
            found = [own for own in found if own.span is None or self._is_wanted(own.span, day)]
            if not found and not self._only_logged:
                absent = Missing(f"the folder lists no such file as {pattern.with_stars()}")
                self._note([day], pattern.with_stars(), names if isinstance(names, DownloadError) else absent)
        if self._only_logged:
            found = [own for own in found if own.address in ledger.current().logged]
        return sorted(found, key=lambda own: own.version, reverse=True)

    def _is_wanted(self, interval: spans.Interval, day: Day) -> bool:
        return spans.overlap(interval, self.span.within(day)) > datetime.timedelta()

    def _check(self, address: str) -> partial[None]:
        return partial(recognition.check_file, address=address, options=Options(), kinds=self.product.kinds)

    def _fetch_bundle(self, offer: Offer, address: str, expiry: Expiry) -> Taken:
        wanted = [pattern.filled(offer.code).text for pattern in offer.source.members]
        members: dict[str, Path] = {}

        def unpack(path: Path) -> dict[str, Path]:
            with cache.writing():
                return bundles.unpack(path, address, wanted, Path(tempfile.mkdtemp(dir=self.scratch)))

        def check(path: Path, _has_length: bool) -> None:
            found = unpack(path)
            self._check(f"{address}:{found[wanted[0]].name}")(found[wanted[0]], True)
            members.update(found)

        file = self.fetcher.file(address, check, expiry)
        members = members or unpack(Path(file.file))
        readable = [Named(path, path.name) for path in members.values()]
        lacking = [pattern for pattern in wanted if pattern not in members]
        return Taken(source=offer.source, fetched=[file], readable=readable, lacking=lacking)

    def _fetch(self, offer: Offer, address: str, date: Day, expiry: Expiry) -> Taken:
        if offer.source.members:
            return self._fetch_bundle(offer, address, expiry)
        others = [patterns.encoded(pattern.filled(offer.code, date).text) for pattern in offer.source.together]
        files = [self.fetcher.file(own, self._check(own), expiry) for own in (address, *others)]
        readable = [Named(Path(file.file), Path(file.file).name) for file in files]
        return Taken(source=offer.source, fetched=files, readable=readable, lacking=[])

    def _take(self, offer: Offer, address: str, date: Day, expiry: Expiry, days: Sequence[Day]) -> bool:
        if address not in self.taken and address not in self._failed:
            try:
                self.taken[address] = self._fetch(offer, address, date, expiry)
            except DownloadError as error:
                self._failed[address] = error
        if address in self._failed:
            self._note(days, address, self._failed[address])
            return False
        self.taken[address].days.update(days)
        return True

    def _take_by_dates(self, offer: Offer) -> None:
        source = offer.source
        for day in progress.steps(list(self.waiting), f"getting {self.product.name}"):
            if day not in self.waiting:
                continue
            candidates = (
                (date, match) for date, own in offer.patterns_for(day) for match in self._matches(offer, own, day)
            )
            for date, match in candidates:
                covered = source.days_of(date) | {day}
                expiry = source.expiry(max(covered) if source.patterns[0].is_dated else None)
                if self._take(offer, match.address, date, expiry, [own for own in self.waiting if own in covered]):
                    self.waiting = [own for own in self.waiting if own not in covered]
                    break

    def _take_by_spans(self, offer: Offer) -> None:
        """Take each file that overlaps the span, unless files of higher versions cover all of it."""
        listed = {
            match: date
            for day in self.waiting
            for date, pattern in offer.patterns_for(day)
            for match in self._matches(offer, pattern, day)
        }
        held: list[tuple[tuple[int, ...], spans.Interval]] = []
        ranked = sorted(listed, key=lambda match: match.version, reverse=True)
        for match in progress.steps(ranked, f"getting {self.product.name}"):
            assert match.span is not None
            better = [own for version, own in held if version > match.version or own == match.span]
            if not spans.uncovered(match.span, better):
                continue
            days = [day for day in self.waiting if self._is_wanted(match.span, day)]
            if self._take(offer, match.address, listed[match], offer.source.expiry(match.span[1].date()), days):
                held.append((match.version, match.span))
        for day in list(self.waiting):
            start, end = wanted = self.span.within(day)
            lacking = spans.uncovered(wanted, [own for _, own in held])
            if lacking < max(end - start - SLIVER, (end - start) / 2):  # another source would overlap these files
                self.waiting.remove(day)
                self.partial_days += [day] if lacking > SLIVER else []


def days_sought(product: Product, span: Span, offers: Sequence[Offer]) -> list[Day]:
    """Files without a date are sought once, for the first day."""
    days = span.days
    if not any(offer.source.patterns[0].is_dated for offer in offers):
        return days[:1]
    return [days[0] - number * DAY for number in range(product.days_before, 0, -1)] + days
