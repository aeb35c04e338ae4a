"""The session log: a script that replays to the same numbers."""

import datetime
import hashlib
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from orbsh import __version__
from orbsh.errors import OrbshError
from orbsh.formats.registry import plain
from orbsh.storage import state_folder

VERSION = 1
MARK = re.compile(r"#\s*(orbsh script|tables:|input sha256|output)\s+(.*\S)")


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def table_versions() -> str:
    from orbsh.reference import eop, weather
    from orbsh.storage import tables_folder

    updated = [
        f"{path.name} {checksum(path)[:12]}"
        for name in (eop.UPDATED_NAME, weather.UPDATED_NAME)
        if (path := tables_folder() / name).is_file() and os.access(path, os.R_OK)
    ]
    packaged = (
        f"EGM2008, FES2004, space weather of orbsh {__version__}, astropy-iers-data {version('astropy-iers-data')}"
    )
    return ", ".join([packaged, *updated])


def header() -> list[str]:
    return [f"# orbsh script {VERSION}", f"# orbsh {__version__}", f"# tables: {table_versions()}"]


def logs_folder() -> Path:
    return state_folder() / "logs"


def latest() -> Path:
    try:
        return max(
            (path for path in logs_folder().glob("*.orb") if path.stat().st_size),
            key=lambda path: path.stat().st_mtime_ns,
        )
    except (ValueError, OSError):
        raise OrbshError(f"there is no log to resume in {logs_folder()}", "start with `orbsh`") from None


def new_path() -> Path:
    return logs_folder() / f"{datetime.datetime.now(datetime.UTC):%Y%m%dT%H%M%S}Z-{os.getpid()}.orb"


@dataclass
class Log:
    """Kept in memory, and also in `path` for an interactive session.

    Lines that could not be written are tried again.
    """

    path: Path | None = None
    lines: list[str] = field(default_factory=list)
    _written: int = 0
    _size: int = 0

    @property
    def behind(self) -> bool:
        """Whether a command is missing from the file."""
        return any(not line.startswith("#") for line in self.lines[self._written :])

    def add(self, command: str, inputs: Iterable[Path] = (), outputs: Iterable[Path] = ()) -> str | None:
        """Returns what went wrong on disk, if anything did."""
        self.lines += [f"# input sha256 {checksum(path)} {path}" for path in inputs if path.is_file()]
        self.lines += [*(f"# output {path}" for path in outputs), command]
        return self._flush()

    def add_failure(self, command: str, error: str) -> str | None:
        self.lines.append(plain(f"# failed: {command}  ({error})")[:2000])
        return self._flush() if self._written else None  # a typo alone is not worth resuming

    def _flush(self) -> str | None:
        if self.path is None:
            return None
        pending = ([] if self._size else header()) + self.lines[self._written :]
        data = "".join(line + "\n" for line in pending).encode(errors="surrogateescape")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab", buffering=0) as stream:
                try:
                    if stream.write(data) != len(data):
                        raise OSError(28, "No space left on device")
                    os.fsync(stream.fileno())
                except OSError:
                    stream.truncate(self._size)  # half a command must never replay
                    raise
        except OSError as error:
            return (
                f"cannot write the log {self.path}: {error.strerror}; it is kept in memory, "
                "and `log save FILE` writes it elsewhere"
            )
        self._written, self._size = len(self.lines), self._size + len(data)
        return None

    def tidy(self) -> str:
        return "".join(line + "\n" for line in (*header(), *self.lines) if not line.startswith("# failed"))
