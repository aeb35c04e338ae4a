"""Reading the table of archives: the packaged archives.toml, and then the user's file of the same name.

The user's keys replace the packaged ones, table by table. docs/archives.md describes every key.
"""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from orbsh import limits
from orbsh.errors import OrbshError, unknown
from orbsh.formats.source import decode, read_bytes
from orbsh.storage import PACKAGE_DATA, config_folder

VERSION = 1
_NAME = "archives.toml"
_SECTIONS = ("version", "servers", "satellites", "products", "sources")
HOUR = 3600.0  # s


def users_file() -> Path:
    return config_folder() / _NAME


def mistake(where: str, cause: str, remedy: str = "docs/archives.md describes the table") -> OrbshError:
    return OrbshError(f"{users_file()}, {where}: {cause}", remedy)


@dataclass(frozen=True)
class Section:
    """One TOML table. Reading a key checks its type, so that a mistake is reported with its place."""

    name: str
    items: Mapping[str, Any]

    def allow(self, *keys: str) -> None:
        for key in self.items:
            if key not in keys:
                error = unknown("key", key, keys)
                raise mistake(self.name, error.cause, error.remedy)

    def value(self, key: str, kind: type, what: str, default: Any = None) -> Any:
        if key in self.items and type(self.items[key]) is not kind:
            raise mistake(self.name, f"{key} must be {what}")
        return self.items.get(key, default)

    def text(self, key: str, default: str = "") -> str:
        return self.value(key, str, "text in quotes", default)

    def texts(self, key: str) -> tuple[str, ...]:
        """A list of texts, or a single one."""
        given = self.items.get(key, [])
        given = given if isinstance(given, list) else [given]
        if not all(isinstance(item, str) for item in given):
            raise mistake(self.name, f"{key} must be text in quotes, or a list of such")
        return tuple(given)

    def number(self, key: str, default: float, least: float = 0.0, most: float = math.inf) -> float:
        given = self.items.get(key, default)
        if type(given) not in (int, float) or not least <= given <= most:
            raise mistake(self.name, f"{key} must be a number from {least:g} to {most:g}")
        return float(given)

    def inner(self, key: str) -> "Section":
        return Section(f"{self.name}.{key}".lstrip("."), self.value(key, dict, "a table", {}))


def _overlaid(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Keys that are new come first, so that a user's source is tried before the packaged ones."""
    merged = {key: value for key, value in changes.items() if key not in base}
    for key, value in base.items():
        change = changes.get(key, value)
        are_tables = key in changes and isinstance(value, dict) and isinstance(change, dict)
        merged[key] = _overlaid(value, change) if are_tables else change
    return merged


@lru_cache(maxsize=1)
def _parsed(users_text: str) -> Section:
    try:
        own = Section("the top level", tomllib.loads(users_text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise OrbshError(f"{users_file()} is not valid TOML: {error}", "mend it, or remove it") from None
    if own.value("version", int, "a whole number", VERSION) > VERSION:
        raise mistake("version", f"this orbsh reads version {VERSION}", "upgrade orbsh")
    own.allow(*_SECTIONS)
    return Section("", _overlaid(tomllib.loads((PACKAGE_DATA / _NAME).read_text("utf-8")), own.items))


def table() -> Section:
    path = users_file()
    return _parsed(decode(read_bytes(path, limits.SCRIPT_BYTES)) if path.exists() else "")


@dataclass(frozen=True)
class Rules:
    """How to treat a server. Times are in seconds."""

    timeout: float  # the longest silence
    retries: int
    interval: float  # the least between two requests for one address; there is then no retry


def rules_of(host: str) -> Rules:
    servers = table().inner("servers")
    name = host if host in servers.items else host.removeprefix("www.")
    own = Section(f"servers.{name}", {**servers.inner("default").items, **servers.inner(name).items})
    own.allow("timeout_seconds", "retries", "interval_hours")
    return Rules(
        timeout=own.number("timeout_seconds", 0, least=0.01, most=limits.DOWNLOAD_SECONDS),
        retries=int(own.number("retries", 0, most=10)),
        interval=own.number("interval_hours", 0, most=1000) * HOUR,
    )
