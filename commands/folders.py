"""The commands `ls`, `pwd`, `cd` and `mkdir`. They work through Python, and never start a system shell."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from orbsh.errors import OrbshError
from orbsh.results import Outcome
from orbsh.shell.language import paths
from orbsh.shell.language.command import command
from orbsh.shell.language.syntax import Word
from orbsh.shell.output.result import Note, Result
from orbsh.shell.session.state import Session

_SIZE_UNITS = ("B", "kB", "MB", "GB", "TB")


@dataclass(frozen=True, kw_only=True, eq=False)
class Folder(Outcome):
    folder: str


@dataclass(frozen=True, kw_only=True, eq=False)
class File(Outcome):
    name: str  # that of a folder ends in a slash
    bytes: int | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Listing(Outcome):
    files: tuple[File, ...]


def _file(path: Path, name: str) -> File:
    if os.path.isdir(path):
        return File(name=name + os.sep, bytes=None)
    return File(name=name, bytes=path.stat().st_size if os.path.exists(path) else None)


def _listed(word: Word, *, hidden: bool) -> list[File]:
    found = paths.matches(word)
    if os.path.isdir(paths.absolute(word)):
        names = sorted(name for name in os.listdir(found[0]) if hidden or not name.startswith("."))
        return [_file(found[0] / name, name) for name in names]
    return [_file(path, str(paths.as_typed(path, word))) for path in found]


def _size(count: int | None) -> str:
    if count is None:
        return ""
    power = min((len(str(count)) - 1) // 3, len(_SIZE_UNITS) - 1)
    return f"{count / 1000**power:.{1 if power else 0}f} {_SIZE_UNITS[power]}"


def _line(file: File) -> Note:
    return Note(f"{_size(file.bytes):>8}  {ascii(file.name) if os.linesep in file.name else file.name}", verbatim=True)


@command("ls", "shell", "ls orbits/*.sp3", binds=False, logged=False)
def ls(session: Session, *places: Annotated[Word, "folders, files or patterns; -a adds hidden files"]) -> Result:
    """List files, with their sizes."""
    switches = [word for word in places if word.text.startswith("-") and not word.quoted]  # ls -l is a habit
    hidden = any("a" in word.text for word in switches)
    words = [word for word in places if word not in switches] or [Word(os.curdir, session.folder)]
    files = tuple(file for word in words for file in _listed(word, hidden=hidden))
    return Result(Listing(files=files), [*map(_line, files)] or [Note("the folder is empty", "dim")])


@command("pwd", "shell", "pwd", binds=False, logged=False)
def pwd(session: Session) -> Result:
    """Show the folder that paths are relative to."""
    return Result(Folder(folder=str(session.folder)), [Note(str(session.folder), verbatim=True)])


@command("cd", "shell", "cd orbits", binds=False, logged=False)
def cd(session: Session, folder: Annotated[Word | None, "where to go (else home)"] = None) -> Result:
    """Change the folder that paths are relative to. In a script, that lasts until the script ends."""
    word = folder or Word("~", session.folder)
    place = paths.absolute(word)
    try:
        os.chdir(place)
    except OSError as error:
        raise OrbshError(f"cannot enter {word.text}: {error.strerror}", "`ls` lists the folders") from None
    session.folder = paths.working_folder()
    return pwd(session)


@command("mkdir", "shell", "mkdir out", binds=False, logged=False)
def mkdir(session: Session, folder: Annotated[Word, "the folder; it may exist already"]) -> Result:
    """Make a folder, and any above it.

    A script creates the folders of its outputs itself, if they lie under its own folder or the working folder.
    """
    place = paths.absolute(folder)
    existed = os.path.isdir(place)
    try:
        place.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OrbshError(f"cannot make the folder {folder.text}: {error.strerror}", "choose another name") from None
    return Result(Folder(folder=str(place)), [Note(f"{folder.text} exists" if existed else f"made {folder.text}")])
