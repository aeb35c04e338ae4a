"""The downloads that one command used, for the session's log, and those that a replayed log asks for."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Ledger:
    """Both map an address to a SHA-256 checksum."""

    logged: Mapping[str, str] = field(default_factory=dict)
    used: dict[str, str] = field(default_factory=dict)


_current: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


@contextmanager
def keeping(logged: Mapping[str, str]) -> Iterator[Ledger]:
    ledger = Ledger(logged)
    token = _current.set(ledger)
    try:
        yield ledger
    finally:
        _current.reset(token)


def current() -> Ledger:
    return _current.get() or Ledger()
