"""The download client that `load`, `get` and `update` share.

It applies the mirror, the ban of `--offline`, each server's rules, and the limits of time and size. It reports
progress, and repeats a transfer that was cut or found the server busy.
"""

import contextlib
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, TypeVar

from orbsh import limits, progress
from orbsh.archives import addresses, pacing, protocols
from orbsh.archives.failures import CutShort, Transient, Unavailable, Unreachable, Unusable
from orbsh.archives.table import rules_of

T = TypeVar("T")

_FIRST_PAUSE = 1.0  # s; each later pause is `_GROWTH` times the one before
_GROWTH = 4
_LONGEST_PAUSE = 60.0  # s; if the server asks for more, the download fails at once


def _copy(body: protocols.Body, target: IO[bytes], place: str | Path, largest: int) -> None:
    too_large = Unusable(f"{place} is larger than the limit of {largest // 2**20} MiB", "fetch a smaller file")
    if (body.length or 0) > largest:
        raise too_large
    task = f"fetching {addresses.file_name(str(place))}"
    deadline = time.monotonic() + limits.DOWNLOAD_SECONDS
    size = 0
    progress.advance(task, 0, body.length or 0)
    for block in body.blocks:
        size += len(block)
        if size > largest:
            raise too_large
        if time.monotonic() > deadline:
            raise Unavailable(f"{place} took over the limit of {limits.DOWNLOAD_SECONDS:g} s", "try again later")
        target.write(block)
        progress.advance(task, size, body.length or 0)
    if size < (body.length or 0):
        raise CutShort(f"the transfer of {place} was cut short, at {size} of {body.length} bytes", "try again later")


def download(address: str, target: IO[bytes], mirror: str | None, largest: int) -> bool:
    """Make one attempt to copy a file into `target`. Returns whether the server announced the length that arrived."""
    rules = rules_of(addresses.host_of(address))
    place = addresses.destination(address, mirror)
    with contextlib.ExitStack() as stack:
        if isinstance(place, Path):
            if mirror and not os.path.isdir(addresses.mirror_folder(mirror)):
                raise Unreachable(f"the mirror '{mirror[:200]}' is no folder and no address", "check ORBSH_MIRROR")
        elif addresses.is_offline():
            raise Unreachable(f"{address} is not fetched, because orbsh is offline", "run it without --offline")
        elif rules.interval:
            stack.enter_context(pacing.paced(place, rules.interval))
        body = stack.enter_context(protocols.opened(place, rules.timeout))
        _copy(body, target, place, largest)
    return body.length is not None


def with_retries(address: str, attempt: Callable[[], T]) -> T:
    """Repeat an attempt that fails in a passing way, as often as the server's rules allow."""
    rules = rules_of(addresses.host_of(address))
    for number in range(0 if rules.interval else rules.retries):
        try:
            return attempt()
        except Transient as failure:
            if failure.wait > _LONGEST_PAUSE:
                raise type(failure)(failure.cause, f"the server asks for a pause of {failure.wait:g} s") from None
            pause = max(min(_FIRST_PAUSE * _GROWTH**number, _LONGEST_PAUSE), failure.wait)
            progress.notice(f"{failure.cause}; trying again in {pause:g} s")
            time.sleep(pause)
    return attempt()
