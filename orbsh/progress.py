"""Progress reports from long computations.

Library code wraps a loop in `steps`, and the shell installs a `Listener` that draws a progress bar. A `notice` says why
the work has to wait. Notices go their own way, so that they still reach the user where the steps are hidden.
In a Python program, neither is shown.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeVar

T = TypeVar("T")


class Listener(Protocol):
    def advance(self, task: str, done: int, total: int) -> None: ...


_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)
_announce: ContextVar[Callable[[str], None] | None] = ContextVar("notices", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def steps(items: Sequence[T], task: str) -> Iterator[T]:
    """Yield the items, reporting how many are done."""
    listener = _listener.get()
    for done, item in enumerate(items):
        if listener:
            listener.advance(task, done, len(items))
        yield item


def advance(task: str, done: int, total: int) -> None:
    """Report work that is no loop over items, such as the bytes of a download. A total of zero is not known."""
    listener = _listener.get()
    if listener:
        listener.advance(task, done, total)


@contextmanager
def announcing(announce: Callable[[str], None]) -> Iterator[None]:
    """Inside this block, `announce` receives each notice. The same one may come many times."""
    token = _announce.set(announce)
    try:
        yield
    finally:
        _announce.reset(token)


def notice(message: str) -> None:
    announce = _announce.get()
    if announce:
        announce(message)
