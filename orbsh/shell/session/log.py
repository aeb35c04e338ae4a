"""The session log, which is a script that replays to the same numbers.

Each command is written as it was parsed. Comments give the version of orbsh, its default models and data tables, the
SHA-256 checksum of each input and each download, and the name of each output. `replay` reads those comments. A session
that has replayed an older log has run under two sets of defaults, so its log names them again wherever they change.
"""

import errno
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field
from importlib.metadata import version
from pathlib import Path

from orbsh import __version__
from orbsh.errors import abridged
from orbsh.forces.defaults import PRESENT_DEFAULTS, Defaults
from orbsh.formats.registry import plain
from orbsh.shell.language.paths import LoggedPath, checksum
from orbsh.shell.language.syntax import NAME, quote
from orbsh.storage import tables_folder

VERSION = 1
MARK = re.compile(
    r"#\s*(?P<kind>orbsh script|orbsh(?= +\d)|tables:|input sha256|download sha256|output)\s+(?P<text>.*\S)"
)
_LONGEST_FAILURE = 2000  # characters
_RELEASES_WITH_THIS_WEATHER = ("0.1.0", "0.2.0")  # empty this when the packaged table is rebuilt


def table_versions() -> str:
    """The tables of Earth orientation and space weather, which a later release cannot give back."""
    from orbsh.reference import eop, leap_seconds, weather

    versions = [f"space weather of orbsh {__version__}, astropy-iers-data {version('astropy-iers-data')}"]
    for name in (eop.UPDATED_NAME, weather.UPDATED_NAME, leap_seconds.UPDATED_NAME):
        digest = checksum(tables_folder() / name)
        if digest:
            versions.append(f"{name} {digest[:12]}")
    return ", ".join(versions)


def are_present_tables(logged: str) -> bool:
    """Whether the tables that a log names hold the same values as those in use now."""
    for release in _RELEASES_WITH_THIS_WEATHER:
        logged = logged.replace(f"of orbsh {release},", f"of orbsh {__version__},")
    return logged == table_versions()


def models_and_tables(defaults: Defaults) -> str:
    return ", ".join([*astuple(defaults), table_versions()])


def _tables_line(defaults: Defaults) -> str:
    return f"# tables: {models_and_tables(defaults)}"


def _spelt(path: Path, folder: Path | None) -> str:
    """A path from a script's folder. One that shares only the root with it will not move with it, and stays whole."""
    if folder is None or path.parts[:2] != folder.parts[:2]:
        return str(path)
    text = os.path.relpath(path, folder)
    could_be_misread = NAME.fullmatch(text) or text.startswith(("-", "~", " "))
    return os.path.join(os.curdir, text) if could_be_misread else text


def command_line(words: Sequence[str | LoggedPath], folder: Path | None = None) -> str:
    """Words other than paths come quoted already."""
    return " ".join(word if isinstance(word, str) else quote(word.prefix + _spelt(word.path, folder)) for word in words)


@dataclass(frozen=True)
class Entry:
    """A command that succeeded, with the checksum of each file that it read, and the files that it wrote."""

    words: Sequence[str | LoggedPath]
    inputs: Mapping[Path, str] = field(default_factory=dict)
    outputs: Sequence[Path] = ()
    defaults: Defaults = PRESENT_DEFAULTS
    downloads: Mapping[str, str] = field(default_factory=dict)  # the checksum for each address

    def lines(self, previous: "Entry | None", folder: Path | None = None) -> list[str]:
        tables = [_tables_line(self.defaults)] if previous and previous.defaults != self.defaults else []
        inputs = [f"# input sha256 {digest} {_spelt(path, folder)}" for path, digest in self.inputs.items()]
        downloads = [f"# download sha256 {digest} {address}" for address, digest in self.downloads.items()]
        outputs = [f"# output {_spelt(path, folder)}" for path in self.outputs]
        return [*tables, *inputs, *downloads, *outputs, command_line(self.words, folder)]


@dataclass
class Log:
    """Kept in memory, and also in `path` for an interactive session.

    Lines that could not be written are tried again.
    """

    path: Path | None = None
    entries: list[Entry] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)  # of the entries and the failures, with absolute paths
    _written: int = 0
    _size: int = 0

    @property
    def behind(self) -> bool:
        """Whether a command is missing from the file."""
        return any(not line.startswith("#") for line in self.lines[self._written :])

    def add(self, entry: Entry) -> str | None:
        """Returns what went wrong on disk, if anything did."""
        self.lines += entry.lines(self.entries[-1] if self.entries else None)
        self.entries.append(entry)
        return self._flush()

    def add_failure(self, command: str, error: str) -> str | None:
        self.lines.append(abridged(plain(f"# failed: {command}  ({error})"), _LONGEST_FAILURE))
        return self._flush() if self._written else None  # a typo alone is not worth resuming

    def _header(self) -> list[str]:
        defaults = self.entries[0].defaults if self.entries else PRESENT_DEFAULTS
        return [f"# orbsh script {VERSION}", f"# orbsh {__version__}", _tables_line(defaults)]

    def _flush(self) -> str | None:
        if self.path is None:
            return None
        pending = self.lines[self._written :]
        data = _encoded(pending if self._size else self._header() + pending)
        try:
            self._append(self.path, data)
        except OSError as error:
            return (
                f"cannot write the log {self.path}: {error.strerror}; it is kept in memory, "
                "and `log save FILE` writes it elsewhere"
            )
        self._written = len(self.lines)
        self._size += len(data)
        return None

    def _append(self, path: Path, data: bytes) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab", buffering=0) as stream:
            try:
                if stream.write(data) != len(data):
                    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
                os.fsync(stream.fileno())
            except OSError:
                stream.truncate(self._size)  # half a command must never replay
                raise

    def script(self, folder: Path) -> bytes:
        """The commands that succeeded, as a script to be kept in a folder."""
        lines = self._header()
        for previous, entry in zip([None, *self.entries], self.entries):
            lines += entry.lines(previous, folder)
        return _encoded(lines)


def _encoded(lines: Sequence[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode(errors="surrogateescape")
