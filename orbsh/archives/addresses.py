"""Addresses of files on servers (RFC 3986), and the two settings that decide where a download really goes.

ORBSH_MIRROR=BASE sends every download to BASE/HOST/PATH, where BASE is an address or a folder. ORBSH_OFFLINE, which
`orbsh --offline` sets, forbids the network.
"""

import contextlib
import ipaddress
import os
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import parse_qs, quote, unquote, urlsplit, urlunsplit

from orbsh.errors import OrbshError

SCHEMES = ("http", "https", "ftp")
MIRROR_VARIABLE = "ORBSH_MIRROR"
OFFLINE_VARIABLE = "ORBSH_OFFLINE"
_LONGEST = 2000  # characters, which is what servers commonly accept
_LONGEST_NAME = 120  # characters of a file's name in the cache
_RESERVED = "%/:?=&@!$'()*+,;[]~"


def is_address(text: object) -> bool:
    return isinstance(text, str) and text.lower().startswith(tuple(f"{scheme}://" for scheme in SCHEMES))


def checked(address: str) -> str:
    """The address as it is sent and logged: percent-encoded, and without a fragment."""
    try:
        parts = urlsplit(address)
        is_sound = is_address(address) and address.isprintable() and len(address) <= _LONGEST and parts.port != 0
        has_host = bool(re.fullmatch(r"\w[\w.-]*|[0-9a-f:]+", parts.hostname or "", re.ASCII))
    except ValueError:
        is_sound = has_host = False
    if not (is_sound and has_host):
        raise OrbshError(f"{address[:80]!r} is not an http, https or ftp address", "write it as https://HOST/PATH")
    if parts.username or parts.password:
        raise OrbshError(
            f"the address on {parts.hostname} holds a login, which orbsh does not send",
            "fetch the file with another program, and load it from disk",
        )
    path, query = quote(parts.path, _RESERVED), quote(parts.query, _RESERVED)
    return urlunsplit((parts.scheme, parts.netloc.lower(), path, query, ""))


def host_of(address: str) -> str:
    return urlsplit(address).hostname or ""


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _server_path(address: str) -> str:
    """The path on the server. ESA's Swarm server takes it in the query, as `file`."""
    parts = urlsplit(address)
    return parse_qs(parts.query).get("file", [unquote(parts.path)])[0]


def plain_name(path: str) -> str:
    """The last part of a path that a server gave, made harmless: it cannot name another folder, or be hidden."""
    name = re.sub(r"[^\w.+-]", "_", path.rpartition("/")[2], flags=re.ASCII)
    return name[-_LONGEST_NAME:].lstrip(".") or "download"


def file_name(address: str) -> str:
    return plain_name(_server_path(address))


def is_offline() -> bool:
    return os.environ.get(OFFLINE_VARIABLE, "") not in ("", "0")


def _set_variable(name: str, value: str | None) -> None:
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value


@contextlib.contextmanager
def _with_variable(name: str, value: str | None) -> Iterator[None]:
    """A setting lies in the environment, so that worker processes inherit it. None leaves it as it is."""
    before = os.environ.get(name)
    _set_variable(name, value or before)
    try:
        yield
    finally:
        _set_variable(name, before)


def staying_offline(wanted: bool) -> contextlib.AbstractContextManager[None]:
    return _with_variable(OFFLINE_VARIABLE, "1" if wanted else None)


def mirrored(base: str | None) -> contextlib.AbstractContextManager[None]:
    return _with_variable(MIRROR_VARIABLE, base)


def mirror() -> str | None:
    return os.environ.get(MIRROR_VARIABLE) or None


def mirror_folder(base: str) -> Path:
    return Path(unquote(urlsplit(base).path) if base.startswith("file://") else base).expanduser()


def _in_folder(address: str, folder: Path) -> Path:
    """A file whose name ends with the address's query is preferred, so that a folder can hold several answers."""
    parts = urlsplit(address)
    steps = [parts.netloc, *re.split(r"[/\\]", _server_path(address))]
    if ".." in steps or any("\0" in step for step in steps):
        raise OrbshError(f"{address} leads out of the mirror {folder}", "give an address without '..'")
    place = folder.joinpath(*steps)
    with_query = place.with_name(f"{place.name}?{parts.query.replace('/', '%2F')}")
    return with_query if parts.query and os.path.isfile(with_query) else place


def destination(address: str, base: str | None) -> str | Path:
    """Where the request for an address goes, given the mirror `base`: to an address, or to a file."""
    if base is None:
        return address
    if not is_address(base):
        return _in_folder(address, mirror_folder(base))
    parts = urlsplit(address)
    query = f"?{parts.query}" if parts.query else ""
    return f"{checked(base).rstrip('/')}/{parts.netloc}{parts.path or '/'}{query}"
