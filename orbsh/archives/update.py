"""Downloading newer tables, for `update`: the IERS's leap seconds and finals2000A, and CelesTrak's space weather.

Every table is downloaded and checked before any is stored. A table that is cut short, is older than the one in use or
would not be used is refused, and the old tables stay. CelesTrak is asked last, since it may be asked so seldom.
"""

import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from orbsh.archives import addresses, pacing, recognition, transfer
from orbsh.archives.failures import AskedLately, CutShort, DownloadError, Missing, Refused, Unavailable
from orbsh.archives.table import rules_of
from orbsh.errors import OrbshError, warn
from orbsh.reference import eop, leap_seconds, time, weather
from orbsh.results import Outcome
from orbsh.storage import tables_folder, write_atomically

T = TypeVar("T")

ADDRESSES = {
    "leap_seconds": "https://hpiers.obspm.fr/iers/bul/bulc/Leap_Second.dat",
    "eop": "https://datacenter.iers.org/data/9/finals2000A.all",
    "weather": "https://celestrak.org/SpaceData/SW-All.txt",
}
_LARGEST_BYTES = 50 * 2**20
_KEPT = "the old tables are kept"
_STALE = f"{_KEPT}; the source is stale or its file is cut"


@dataclass(frozen=True, kw_only=True, eq=False)
class UpdatedTable(Outcome):
    """For the leap seconds, `observed_until` is the day on which the IERS's list expires."""

    observed_until: str
    file: str


class _Download(NamedTuple):
    address: str
    content: bytes
    has_length: bool  # the server announced its length


def _download(address: str, mirror: str | None = None) -> _Download:
    def attempt() -> _Download:
        buffer = io.BytesIO()
        has_length = transfer.download(address, buffer, mirror, _LARGEST_BYTES)
        return _Download(str(addresses.destination(address, mirror)), buffer.getvalue(), has_length)

    return transfer.with_retries(address, attempt)


def _from_mirror(address: str, mirror: str) -> _Download:
    """A mirror holds a table at its top, as BASE/NAME, or else as BASE/HOST/PATH."""
    name = addresses.file_name(address)
    interval = rules_of(addresses.host_of(address)).interval
    pacing.refuse_if_asked_lately(str(addresses.destination(address, mirror)), interval)
    try:
        if addresses.is_address(mirror):
            return _download(addresses.checked(f"{mirror.rstrip('/')}/{name}"))
        return _download(f"https://{name}", mirror)  # the name stands in the place of a host's folder
    except Missing:
        return _download(address, mirror)


def _from_named(address: str) -> _Download:
    """ORBSH_MIRROR is asked first. It need not hold more than the usual tables, so the address itself comes next."""
    mirror = addresses.mirror()
    if mirror:
        try:
            found = _download(address, mirror)
            recognition.refuse_error_page(found.content.decode("latin-1"), found.address)
            return found
        except AskedLately:
            raise
        except DownloadError as error:
            warn(f"{address} is asked directly, because the mirror did not give it: {error.cause}")
    return _download(address)


def _fetch(kind: str, named: str | None, mirror: str | None) -> _Download:
    if named and not addresses.is_address(named):
        raise OrbshError(
            f"'{named[:80]}' is not an http, https or ftp address",
            "for a file, use `model set eop=FILE weather=FILE`, or give its folder to --from",
        )
    try:
        if named:
            return _from_named(addresses.checked(named))
        return _from_mirror(ADDRESSES[kind], mirror) if mirror else _download(ADDRESSES[kind])
    except AskedLately:
        raise
    except DownloadError as error:
        raise type(error)(error.cause, f"{_KEPT}; {error.remedy}, or name a mirror with --from") from None


def _in_use(table: Callable[[], T], packaged: Callable[[], T]) -> T:
    try:
        return table()
    except OrbshError:  # the stored table is damaged, so any sound one is better
        return packaged()


def _date(epoch: int) -> str:
    """The day of a row, which is dated 0 h UTC. That is the same day in TAI, whatever the list of leap seconds."""
    return time.Epoch(epoch).iso("TAI")[:10]


def _cut(new: _Download, sign: str) -> CutShort:
    return CutShort(f"{new.address} is cut short: {sign}", f"{_KEPT}; try again later")


def _check_leap_seconds(new: _Download) -> leap_seconds.LeapSeconds:
    found = leap_seconds.parse(new.content, new.address)
    current = _in_use(leap_seconds.default_table, leap_seconds.packaged_table)
    if not found.continues(current):
        raise OrbshError(
            f"{new.address} lists {len(found.days)} values of TAI - UTC until {found.expires}, and does not continue "
            f"the {len(current.days)} in use, which hold until {current.expires}",
            _STALE,
        )
    return found


def _check_eop(new: _Download, leaps: leap_seconds.LeapSeconds) -> str:
    """Returns the last observed day."""
    found = eop.parse(new.content, new.address, leaps)
    *_, last_whole, last = new.content.split(b"\n")
    if 0 < len(last) < len(last_whole.rstrip(b"\r")):
        raise _cut(new, "it ends inside a line")
    packaged = eop.packaged_table(leaps)
    current = _in_use(eop.default_table, lambda: packaged)
    observed, observed_now = _date(found.last_observed), _date(current.last_observed)
    if observed < observed_now:
        raise OrbshError(
            f"{new.address} is observed until {observed}, and the table in use until {observed_now}", _STALE
        )
    if not found.continues(packaged):
        raise OrbshError(
            f"{new.address} would not be used: it begins on {_date(found.epochs[0])}, and leaves a gap after the "
            f"packaged observations, which end on {_date(packaged.last_observed)}",
            f"{_KEPT}; give the whole finals2000A.all, or use this file with `model set eop=FILE`",
        )
    if _date(found.epochs[-1]) < _date(current.epochs[-1]):
        raise _cut(new, f"it ends on {_date(found.epochs[-1])}, and the table in use on {_date(current.epochs[-1])}")
    if found.unlisted_leap is not None:
        raise eop.unlisted_leap_error(new.address, found.unlisted_leap)
    return observed


def _check_weather(new: _Download) -> str:
    """Returns the last observed day."""
    found = weather.parse(new.content, new.address)
    if new.content.count(b"\nBEGIN ") != new.content.count(b"\nEND "):
        raise _cut(new, "its last section has no END")
    current = _in_use(weather.default_table, weather.packaged_table)
    if found.last_observed_mjd < current.last_observed_mjd:
        raise OrbshError(
            f"{new.address} is observed until {found.observed_until}, "
            f"and the table in use until {current.observed_until}",
            _STALE,
        )
    if not new.has_length and found.last_mjd == found.last_observed_mjd:
        raise _cut(new, "it has no predictions, and the server did not announce its length")
    return found.observed_until


def update_tables(
    eop_address: str | None = None,
    weather_address: str | None = None,
    mirror: str | None = None,
    leap_address: str | None = None,
) -> dict[str, UpdatedTable]:
    """Fetch, check and store the tables. Without `mirror`, only those that are named are fetched, if any is."""
    named = {"leap_seconds": leap_address, "eop": eop_address, "weather": weather_address}
    wanted = [kind for kind, address in named.items() if address or mirror or not any(named.values())]
    mirror = mirror or addresses.mirror()
    files = {"leap_seconds": leap_seconds.UPDATED_NAME, "eop": eop.UPDATED_NAME, "weather": weather.UPDATED_NAME}
    leaps = _in_use(leap_seconds.default_table, leap_seconds.packaged_table)
    contents, dates = {}, {}
    for kind in wanted:
        try:
            new = _fetch(kind, named[kind], mirror)
        except AskedLately as error:
            warn(f"the table in use is kept: {error}")
            if kind == "weather":
                dates[kind] = _in_use(weather.default_table, weather.packaged_table).observed_until
            continue
        except (Missing, Refused, Unavailable) as error:
            if kind != "leap_seconds" or named[kind]:
                raise
            # The check of the Earth-orientation table will tell whether the old list lacks a leap second.
            warn(f"the leap seconds were not fetched, and those in use hold until {leaps.expires}: {error.cause}")
            continue
        if kind == "leap_seconds":
            leaps = _check_leap_seconds(new)
            dates[kind] = leaps.expires
        else:
            dates[kind] = _check_eop(new, leaps) if kind == "eop" else _check_weather(new)
        contents[kind] = new.content
    for kind, content in contents.items():
        tables_folder().mkdir(parents=True, exist_ok=True)
        write_atomically(tables_folder() / files[kind], content, force=True)
    forget_tables()
    return {
        kind: UpdatedTable(observed_until=day, file=str(tables_folder() / files[kind])) for kind, day in dates.items()
    }


def forget_tables() -> None:
    """Have the tables read again when they are next needed."""
    leap_seconds.default_table.cache_clear()
    eop.default_table.cache_clear()
    weather.default_table.cache_clear()
