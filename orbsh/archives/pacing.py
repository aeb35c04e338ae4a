"""Keeping to a server's rules: one download at a time, and a least interval between requests for one address.

Both hold across processes. The time of each paced request is kept in the state folder, so that clearing the cache
does not forget it.
"""

import contextlib
import hashlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from orbsh import limits, progress
from orbsh.archives.failures import AskedLately, Unavailable, Unreachable
from orbsh.storage import state_folder

_POLL = 0.05  # s


def key_of(text: str) -> str:
    """A short name for any text, fit for a file."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _is_taken(stream: IO[bytes]) -> bool:
    """Lock the file, unless another process has. Where the system has no locks, nobody waits."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


@contextlib.contextmanager
def in_turn(lock: Path, what: str) -> Iterator[None]:
    """Wait until no other process is inside this block with the same lock. A process that dies frees it."""
    lock.parent.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + limits.DOWNLOAD_SECONDS
    with lock.open("ab") as stream:
        while _is_taken(stream):
            progress.notice(f"waiting for another orbsh, which is downloading from {what}")
            if time.monotonic() > deadline:
                raise Unavailable(f"another orbsh is still downloading from {what}", "end it, or wait for it")
            time.sleep(_POLL)
        yield


def _stamp(address: str) -> Path:
    return state_folder() / "asked" / key_of(address)


def refuse_if_asked_lately(address: str, interval: float) -> None:
    try:
        elapsed = time.time() - _stamp(address).stat().st_mtime
    except OSError:
        return
    if abs(elapsed) < interval:  # the clock may have been set back
        raise AskedLately(
            f"{address} was asked for {max(elapsed, 0) / 60:.0f} minutes ago, and its server blocks those who ask "
            f"more than once in {interval / 3600:g} hours",
            f"try again in {(interval - elapsed) / 60:.0f} minutes",
        )


@contextlib.contextmanager
def paced(address: str, interval: float) -> Iterator[None]:
    """Let one request for an address go in `interval` seconds. One that reached no server does not count."""
    stamp = _stamp(address)
    with in_turn(stamp.with_suffix(".lock"), address):
        refuse_if_asked_lately(address, interval)
        stamp.touch()
    try:
        yield
    except Unreachable:
        stamp.unlink(missing_ok=True)
        raise
