"""Ctrl-C during a command, postponed where Python cannot safely raise it.

A package whose import is interrupted, such as numba or scipy, stays half loaded, and fails for the rest of the session.
While the compiler generates machine code, it calls back into Python. An exception there is printed as a traceback and
then lost, and code that is left half generated causes such a traceback at the next compilation.
"""

import _thread
import signal
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_UNSAFE_MODULES = (
    "importlib._bootstrap",
    "_frozen_importlib",
    "numba.core.codegen",
    "llvmlite.binding.executionengine",
)
_RETRY = 0.02  # s
_LONGEST_DELAY = 5.0  # s, so that an import that hangs can still be cancelled


def _is_unsafe(frame: FrameType | None) -> bool:
    return any(caller.f_globals.get("__name__") in _UNSAFE_MODULES for caller, _ in traceback.walk_stack(frame))


def _interrupt_main_thread() -> None:
    """Only a real signal also ends a wait, such as that for a download. Windows cannot send one to a thread."""
    if hasattr(signal, "pthread_kill"):
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        _thread.interrupt_main()


class _Handler:
    def __init__(self) -> None:
        self.retry: threading.Timer | None = None  # while an interruption is postponed
        self._deadline = 0.0

    def __call__(self, _number: int, frame: FrameType | None) -> None:
        if self.retry:
            self.retry.cancel()
        else:
            self._deadline = time.monotonic() + _LONGEST_DELAY
        if not _is_unsafe(frame) or time.monotonic() > self._deadline:
            self.retry = None
            raise KeyboardInterrupt
        self.retry = threading.Timer(_RETRY, _interrupt_main_thread)
        self.retry.start()


@contextmanager
def at_safe_places() -> Iterator[None]:
    """Inside this block, Ctrl-C raises `KeyboardInterrupt` as soon as that is safe, and at its end at the latest.

    Where Ctrl-C is ignored or has another handler, as in a worker process, nothing changes.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    handler = _Handler()
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if handler.retry:
            handler.retry.cancel()
    if handler.retry:
        raise KeyboardInterrupt
