"""Fetching a file through the cache: when a cached copy serves, and when the server is asked."""

import math
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from orbsh import limits
from orbsh.archives import addresses, cache, ledger, pacing, transfer
from orbsh.archives.failures import DownloadError, Unavailable
from orbsh.archives.table import HOUR
from orbsh.errors import some, warn
from orbsh.results import Outcome

# It raises a DownloadError for a file that must not enter the cache. It is told whether the length was announced.
Check = Callable[[Path, bool], None]


class Expiry(NamedTuple):
    """A cached copy serves for `lifetime` seconds, or for ever if it was fetched after the Unix time `final_from`."""

    lifetime: float = HOUR
    final_from: float = math.inf

    def has_passed(self, fetched: float) -> bool:
        return fetched < self.final_from and abs(time.time() - fetched) >= self.lifetime


@dataclass(frozen=True, kw_only=True, eq=False)
class Fetched(Outcome):
    address: str
    file: str  # in the cache
    sha256: str
    bytes: int
    cached: bool  # it was not downloaded this time

    @classmethod
    def of(cls, entry: cache.Entry, cached: bool) -> "Fetched":
        return cls(address=entry.address, file=str(entry.path), sha256=entry.sha256, bytes=entry.size, cached=cached)


@dataclass
class Fetcher:
    """The downloads of one command. A server that has proved unavailable is not asked again."""

    refresh: bool = False  # take every cached copy to have expired
    _unavailable: dict[str, Unavailable] = field(default_factory=dict)
    _not_renewed: dict[str, DownloadError] = field(default_factory=dict)
    _began: float = field(default_factory=time.time)

    def _serves(self, entry: cache.Entry, expiry: Expiry) -> bool:
        logged = ledger.current().logged.get(entry.address)
        if entry.sha256 == logged or self._began <= entry.fetched <= time.time():
            return True
        return not (logged or self.refresh or expiry.has_passed(entry.fetched))

    def _renewed(self, address: str, make: Callable[[Path], None], expiry: Expiry) -> Fetched:
        def attempt() -> cache.Entry:
            with cache.scratch() as folder:
                file = folder / addresses.file_name(address)
                make(file)
                return cache.admit(address, file)

        host = addresses.host_of(address)
        if host in self._unavailable:
            raise self._unavailable[host]
        with cache.writing(), pacing.in_turn(cache.folder() / ".locks" / pacing.key_of(host), host):
            meanwhile = cache.find(address)  # another process may have fetched it while this one waited
            if meanwhile and self._serves(meanwhile, expiry):
                return Fetched.of(meanwhile, cached=True)
            try:
                return Fetched.of(transfer.with_retries(address, attempt), cached=False)
            except Unavailable as error:
                self._unavailable[host] = error
                raise

    def through_cache(self, address: str, make: Callable[[Path], None], expiry: Expiry) -> Fetched:
        """`make` writes the file anew. If that fails, an expired copy serves, and `report` says so."""
        held = cache.find(address, ledger.current().logged.get(address))
        if held and self._serves(held, expiry):
            return Fetched.of(held, cached=True)
        try:
            return self._renewed(address, make, expiry)
        except DownloadError as error:
            if held is None:
                raise
            self._not_renewed[address] = error
            return Fetched.of(held, cached=True)

    def file(self, address: str, check: Check, expiry: Expiry) -> Fetched:
        def make(path: Path) -> None:
            with path.open("wb") as stream:
                has_length = transfer.download(address, stream, addresses.mirror(), limits.FILE_BYTES)
                stream.flush()
                os.fsync(stream.fileno())
            check(path, has_length)

        return self.through_cache(address, make, expiry)

    def report(self, used: Sequence[Fetched]) -> None:
        """Enter the files that were used in the ledger, and say which came from the cache for want of a network."""
        ledger.current().used.update({file.address: file.sha256 for file in used})
        cached = [Path(file.file).name for file in used if file.cached]
        if addresses.is_offline() and cached:
            warn(f"orbsh is offline, so the cache serves {some(cached, 2)}")
        elif self._not_renewed:
            cause = next(iter(self._not_renewed.values())).cause
            warn(f"the cache serves an older copy of {some(self._not_renewed, 1)}, because {cause}")
