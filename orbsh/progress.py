"""Progress reports from long computations.

Library code wraps a loop in `steps`, or calls `notice`. The shell installs a `Listener` that draws a progress bar.
Without a listener, as in a Python program, nothing is shown.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeVar

T = TypeVar("T")


class Listener(Protocol):
    def advance(self, task: str, done: int, total: int) -> None: ...

    def notice(self, message: str) -> None: ...


_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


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


def notice(message: str) -> None:
    listener = _listener.get()
    if listener:
        listener.notice(message)
