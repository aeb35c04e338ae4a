"""The commands `get` and `cache`: products of the public archives, and the files that were downloaded."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated

from orbsh.errors import OrbshError
from orbsh.records.arc_boundaries import ArcBoundaries, arc_boundaries
from orbsh.records.orbit import Orbit
from orbsh.reference.time import Epoch
from orbsh.results import SPREAD, Outcome
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.output.cells import shortened
from orbsh.shell.output.result import Facts, Note, Result, Table, View
from orbsh.shell.output.screen import Screen
from orbsh.shell.session.state import Session

from ._shared import arc_facts, record_result

if TYPE_CHECKING:
    from orbsh.archives.cache import Entry
    from orbsh.archives.fetching import Fetched
    from orbsh.archives.get import Query, SourceAddresses

_BESIDE_NAME = 36  # characters of a row of the cache
_SHORTEST_NAME = 12


@dataclass(frozen=True, kw_only=True, eq=False)
class Offered(Outcome):
    name: str
    about: str
    cite: str
    sources: tuple[str, ...]
    satellites: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Products(Outcome):
    products: tuple[Offered, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Addresses(Outcome):
    addresses: tuple[str, ...]
    sources: tuple["SourceAddresses", ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Got(Outcome):
    boundaries: ArcBoundaries | None = field(metadata=SPREAD)
    files: tuple["Fetched", ...]
    missing: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class CachedFile(Outcome):
    address: str
    file: str
    sha256: str
    bytes: int
    fetched: Epoch


@dataclass(frozen=True, kw_only=True, eq=False)
class Cached(Outcome):
    folder: str
    count: int
    bytes: int
    files: tuple[CachedFile, ...]


def _product_names() -> list[str]:
    from orbsh.archives.products import product_names

    return product_names()


def _products() -> Result:
    from orbsh.archives import products

    offered = tuple(
        Offered(
            name=product.name,
            about=product.about,
            cite=product.cite,
            sources=tuple(source.name for source in product.sources),
            satellites=tuple(dict.fromkeys(name for source in product.sources for name in source.satellites)),
        )
        for product in map(products.product, products.product_names())
    )
    facts = {own.name: f"{own.about}. Cite {own.cite}" if own.cite else own.about for own in offered}
    hint = Note("a product that needs a satellite lists them if you give none, as in `get orbit`", "dim")
    return Result(Products(products=offered), [Facts("", facts), hint])


def _addresses(query: "Query") -> Result:
    sources = query.addresses()
    views: list[View] = []
    for place, own in enumerate(sources):
        is_fallback = any(earlier.part == own.part for earlier in sources[:place])
        views.append(Note(f"{own.source}, for what is still missing" if is_fallback else own.source, "bold"))
        views += map(Note, own.addresses)
    addresses = tuple(address for own in sources for address in own.addresses)
    return Result(Addresses(addresses=addresses, sources=sources), views)


def _files(count: int, size: int) -> str:
    amount = f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{size / 1e3:.1f} kB"
    return f"{count} file{'' if count == 1 else 's'} of {amount}"


def _seconds(duration: Duration) -> float:
    if duration.revolutions:
        raise OrbshError("revolutions need an orbit, and there is none here", "give hours or days, as in 3d")
    return duration.amount


@command("get", "data", "get ranges lageos1 --from 2026-04-20 --to 2026-04-25 as r", words=_product_names)
def get(
    session: Session,
    product: Annotated[str | None, "what to fetch; without it, the products are listed"] = None,
    satellite: Annotated[str | None, "its name or code; for tle also any NORAD number"] = None,
    *,
    from_: Annotated[Epoch | None, "the start of the span; alone, it means that day"] = None,
    to: Annotated[Epoch | None, "the end of the span; a date alone means the midnight that begins it"] = None,
    last: Annotated[Duration | None, "in place of --from: 3d is the three whole days before today"] = None,
    source: Annotated[str | None, "download only from this source; --list names the sources"] = None,
    refresh: Annotated[bool, "download again what the cache holds"] = False,
    list_: Annotated[bool, "show the addresses, and download nothing"] = False,
) -> Result:
    """Download a product of the public archives, load it and cut it to the span.

    The products are ranges, stations, orbit, prediction, gnss, gps, doris, accelerometer, tle and manoeuvres. `get`
    alone says what each is, and whom to cite. Files are kept in a cache. A missing day is named in a warning, and the
    rest is loaded. The result is that of `load`. In addition, NAME.files lists the files, and NAME.missing the days
    that lack data.
    """
    from orbsh.archives.get import Query, retrieve
    from orbsh.archives.spans import Span

    if product is None:
        if from_ is not None or to is not None or last or source or refresh:
            raise OrbshError("`get` lacks PRODUCT", "`get` alone lists the products")
        return _products()
    span = Span.asked(from_, to, _seconds(last) if last else None)
    query = Query.of(product, satellite, span, source)
    if list_:
        return _addresses(query)
    found = retrieve(query, refresh=refresh)
    boundaries = arc_boundaries(found.record) if isinstance(found.record, Orbit) else None
    cached = sum(file.cached for file in found.files)
    size = sum(file.bytes for file in found.files)
    views: list[View] = [arc_facts(boundaries)] if boundaries else []
    views.append(Note(f"{_files(len(found.files), size)}, {cached or 'none'} from the cache", "dim"))
    got = Got(boundaries=boundaries, files=found.files, missing=found.missing)
    result = record_result(found.record, got, views, name=query.product.name.replace("-", "_"))
    if span and last:  # the log must mean the same days on any later day
        return replace(result, logged_options={"--last": None, "--from": str(span.start), "--to": str(span.end)})
    return result


def _cached(entries: "list[Entry]") -> Cached:
    from orbsh.archives import cache, spans

    files = tuple(
        CachedFile(
            address=entry.address,
            file=str(entry.path),
            sha256=entry.sha256,
            bytes=entry.size,
            fetched=spans.from_unix(entry.fetched),
        )
        for entry in entries
    )
    return Cached(folder=str(cache.folder()), count=len(files), bytes=sum(file.bytes for file in files), files=files)


@command("cache", "shell", "cache", binds=False, logged=False, aliases=["cache list"])
def cache_list(session: Session) -> Result:
    """List the files that `get` and `load` have downloaded, the newest first."""
    from orbsh.archives import cache

    found = _cached(cache.entries())
    room = max(Screen.current(session.state.settings).width - _BESIDE_NAME, _SHORTEST_NAME)
    rows = [
        {"address": shortened(own.address, room), "bytes": own.bytes, "fetched": own.fetched} for own in found.files
    ]
    return Result(
        found, [Table("", rows, whole=True), Note(f"{_files(found.count, found.bytes)} in {found.folder}", "dim")]
    )


@command("cache clear", "shell", "cache clear gracefo --older-than 30d", binds=False, logged=False)
def cache_clear(
    session: Session,
    text: Annotated[str, "remove only the files whose address holds this"] = "",
    *,
    older_than: Annotated[Duration | None, "remove only those that were fetched longer ago"] = None,
) -> Result:
    """Remove downloaded files from the cache. The result lists them."""
    from orbsh.archives import cache

    removed = _cached(cache.clear(text, _seconds(older_than) if older_than else 0.0))
    return Result(removed, [Note(f"removed {_files(removed.count, removed.bytes)}")])
