"""The folder of session logs: which there are, how each session ended, and which one to resume.

A running session holds a lock on an empty file of its log's name, in a folder beside the logs, and removes that file
when it ends. One that is left without its lock belongs to a session that was cut off.
"""

import contextlib
import datetime
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from orbsh.errors import OrbshError, unknown
from orbsh.results import Outcome
from orbsh.storage import claim, is_abandoned, state_folder

if TYPE_CHECKING:
    from orbsh.reference.time import Epoch

Ending = Literal["running", "cut off", "ended"]
_HEADER_BYTES = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class PastLog(Outcome):
    name: str
    file: str
    written: "Epoch"
    state: Ending
    commands: int
    last: str


def logs_folder() -> Path:
    return state_folder() / "logs"


def new_path() -> Path:
    """A name that no log has, even if two containers with one home give their shells the same number."""
    name = f"{datetime.datetime.now(datetime.UTC):%Y%m%dT%H%M%S}Z-{os.getpid()}"
    path = logs_folder() / f"{name}.orb"
    while os.path.exists(path) or os.path.exists(_marker(path)):
        path = path.with_stem(path.stem + "a")
    return path


def _marker(log: Path) -> Path:
    return state_folder() / "open" / log.stem


def _mark_ended(log: Path) -> None:
    with contextlib.suppress(OSError):
        _marker(log).unlink()


def mark_resumed(log: Path) -> None:
    """Its commands live on in another log, so it is preferred no longer."""
    if _state(log) == "cut off":
        _mark_ended(log)


@contextlib.contextmanager
def running(log: Path) -> Iterator[None]:
    """Mark a session as running. It counts as cut off unless the block ends in the ordinary way."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # the log itself says so when its folder cannot be written
            _marker(log).parent.mkdir(parents=True, exist_ok=True)
            if not claim(held.enter_context(_marker(log).open("wb"))):
                held.close()
                _mark_ended(log)  # without locks, nobody could tell it from one that was cut off
        yield
        _mark_ended(log)


def _state(log: Path) -> Ending:
    if not os.path.exists(_marker(log)):
        return "ended"
    return "cut off" if is_abandoned(_marker(log)) else "running"


def _newest_first() -> list[Path]:
    written = {}
    for path in logs_folder().glob("*.orb"):
        with contextlib.suppress(OSError):  # it may be removed meanwhile
            status = path.stat()
            if status.st_size:
                written[path] = status.st_mtime_ns
    return sorted(written, key=written.__getitem__, reverse=True)


def _described(path: Path) -> PastLog:
    from orbsh.reference.time import Epoch  # late, since the prompt needs this module and not numpy

    lines = path.read_text("utf-8", "replace").splitlines()
    commands = [line for line in lines if line.strip() and not line.startswith("#")]
    written = datetime.datetime.fromtimestamp(path.stat().st_mtime, datetime.UTC)
    return PastLog(
        name=path.stem,
        file=str(path),
        written=Epoch.parse(f"{written:%Y-%m-%dT%H:%M:%S}"),
        state=_state(path),
        commands=len(commands),
        last=commands[-1] if commands else "",
    )


def past_logs() -> tuple[PastLog, ...]:
    return tuple(_described(path) for path in _newest_first() if os.access(path, os.R_OK))


def means_a_log(word: str) -> bool:
    """Whether the word after --resume is the log, and not a demo, data or a script for the resumed session."""
    if word.lower().endswith(".orb") and os.path.isfile(word) and os.access(word, os.R_OK):
        with open(word, "rb") as stream:
            has_log_header = b"\n# tables: " in stream.read(_HEADER_BYTES)
        return has_log_header or not _newest_first()
    is_pattern = any(character in word for character in "*?[")
    return word != "demo" and not is_pattern and not os.path.exists(word)


def to_resume(name: str = "") -> Path:
    """A file, or the log whose name begins so; with no name, the latest that was cut off, else the latest."""
    if os.path.isfile(name):
        return Path(name).absolute()
    logs = _newest_first()
    if not logs:
        raise OrbshError(f"there is no log to resume in {logs_folder()}", "start with `orbsh`")
    if not name:
        preferred = ("cut off", "ended", "running")
        return min(logs, key=lambda log: preferred.index(_state(log)))
    named = [log for log in logs if log.stem == name] or [log for log in logs if log.name.startswith(name)]
    if not named:
        raise unknown("log", name, [log.stem for log in logs], otherwise="`orbsh -c 'log list'` shows the logs")
    if len(named) > 1:
        raise OrbshError(f"{len(named)} logs begin with '{name}'", "give more of the name")
    return named[0]
