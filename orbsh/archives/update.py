"""Downloading newer tables of Earth orientation (IERS finals2000A) and space weather (CelesTrak), for `update`.

Every table is downloaded and parsed before any is stored. A table that is damaged, or older than the one in use, is
refused, and the old tables stay.
"""

import http.client
import os
import time as clock
import urllib.request

from orbsh.errors import OrbshError
from orbsh.reference import eop, time, weather
from orbsh.storage import tables_folder, write_atomically

EOP_ADDRESS = "https://datacenter.iers.org/data/9/finals2000A.all"
WEATHER_ADDRESS = "https://celestrak.org/SpaceData/SW-All.txt"
_NAMES = {"eop": eop.UPDATED_NAME, "weather": weather.UPDATED_NAME}
_LARGEST_BYTES = 50 * 2**20
_IDLE_TIMEOUT, _TOTAL_TIMEOUT = 20, 300  # seconds


def _fetch(address: str) -> bytes:
    if not address.lower().startswith(("http://", "https://")):
        raise OrbshError(
            f"'{address[:80]}' is not an http or https address", "for a file, use `model set eop=FILE weather=FILE`"
        )
    try:
        with urllib.request.urlopen(address, timeout=_IDLE_TIMEOUT) as response:
            content, deadline = bytearray(), clock.monotonic() + _TOTAL_TIMEOUT
            while block := response.read1(2**16):
                content += block
                if len(content) > _LARGEST_BYTES or clock.monotonic() > deadline:
                    raise OSError(f"it is over {_LARGEST_BYTES // 2**20} MiB, or took over {_TOTAL_TIMEOUT} s")
            if len(content) < int(response.headers.get("Content-Length", 0)):
                raise OSError("the transfer was cut short")
            return bytes(content)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise OrbshError(
            f"cannot fetch {address}: {getattr(error, 'reason', None) or error}",
            "the old tables are kept; try again later, or name a mirror with --from",
        ) from None


def _observed_until(kind: str, content: bytes | None, name: str) -> str:
    """The last observed day of a table, or of the one in use."""
    if kind == "eop":
        table = eop.default_table() if content is None else eop.parse(content, name)
        return time.Epoch(table.last_observed).iso()[:10]
    indices = weather.default_table() if content is None else weather.parse(content, name)
    return indices.observed_until


def _addresses(eop_address: str | None, weather_address: str | None, mirror: str | None) -> dict[str, str]:
    named = {kind: address for kind, address in zip(_NAMES, (eop_address, weather_address)) if address}
    if not mirror and not named:
        mirror = os.environ.get("ORBSH_MIRROR")
    if mirror:
        return {kind: f"{mirror.rstrip('/')}/{name}" for kind, name in _NAMES.items()} | named
    return named or {"eop": EOP_ADDRESS, "weather": WEATHER_ADDRESS}


def _refuse_stale(kind: str, address: str, observed_until: str) -> None:
    try:
        current = _observed_until(kind, None, "")
    except OrbshError:  # the stored table is damaged, so any sound one is better
        return
    if observed_until < current:
        raise OrbshError(
            f"{address} is observed until {observed_until}, and the table in use until {current}",
            "the old tables are kept; the source is stale or its file is cut",
        )


def update_tables(
    eop_address: str | None = None, weather_address: str | None = None, mirror: str | None = None
) -> dict[str, dict[str, str]]:
    """Fetch, check and store the tables. $ORBSH_MIRROR stands in for `mirror`."""
    addresses = _addresses(eop_address, weather_address, mirror)
    contents = {kind: _fetch(address) for kind, address in addresses.items()}
    dates = {kind: _observed_until(kind, content, addresses[kind]) for kind, content in contents.items()}
    for kind, date in dates.items():
        _refuse_stale(kind, addresses[kind], date)
    tables_folder().mkdir(parents=True, exist_ok=True)
    for kind, content in contents.items():
        write_atomically(tables_folder() / _NAMES[kind], content, force=True)
    eop.default_table.cache_clear()
    weather.default_table.cache_clear()
    return {kind: {"observed_until": date, "file": str(tables_folder() / _NAMES[kind])} for kind, date in dates.items()}
