"""Turning typed words into files: absolute paths, patterns such as `*.sp3`, and SHA-256 checksums.

The log and the replay use absolute paths. A command receives a path as it was typed, so that the user recognises it in
messages.
"""

import glob
import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from orbsh.errors import OrbshError, unknown
from orbsh.shell.language.syntax import Word


class LoggedPath(NamedTuple):
    """A file among the words of a statement. The log writes it relative to its own folder."""

    path: Path  # absolute
    prefix: str = ""  # as in gravity=FILE


def working_folder() -> Path:
    try:
        return Path.cwd()
    except OSError:  # it has been deleted; the shell must live on, so that `cd` can leave it
        return Path(os.environ.get("PWD", os.sep))


def absolute(word: Word) -> Path:
    return Path(os.path.normpath(working_folder() / word.folder / os.path.expanduser(word.text)))


def nearby(path: Path) -> Path:
    """A path from the working folder if it lies under it, and otherwise whole."""
    here = working_folder()
    return path.relative_to(here) if path.is_relative_to(here) else path


def as_typed(path: Path, word: Word) -> Path:
    """The file that a word led to, spelt so that the user knows it and the system finds it."""
    if os.path.isabs(os.path.expanduser(word.text)):
        return path
    if word.folder == working_folder():
        return Path(os.path.relpath(path, word.folder))
    return nearby(path)


def _no_match(word: Word) -> OrbshError:
    path = absolute(word)
    try:
        neighbours = os.listdir(path.parent)
    except OSError:
        neighbours = []
    guess = unknown("file", path.name, neighbours)
    remedy = guess.remedy if guess.nearest else "check the name and the folder"
    return OrbshError(f"no file matches {as_typed(path, word)}", remedy)


def is_pattern(word: Word) -> bool:
    return any(character in word.text for character in "*?[")


def has_matches(word: Word) -> bool:
    return is_pattern(word) and bool(glob.glob(os.path.expanduser(word.text), root_dir=word.folder))


def matches(word: Word) -> list[Path]:
    """The file that a word names, or else all that it matches as a pattern."""
    if os.path.lexists(absolute(word)):
        return [absolute(word)]
    names = sorted(glob.glob(os.path.expanduser(word.text), root_dir=word.folder))
    if not names:
        raise _no_match(word)
    return [absolute(word._replace(text=os.path.join(os.curdir, name))) for name in names]


def name_for(files: Sequence[Path]) -> str:
    """A name for the record of these files: the beginning that their own names share."""
    stems = [path.name.partition(".")[0] for path in files]
    stem = stems[0]
    if len(set(stems)) > 1:
        shared = os.path.commonprefix(stems)  # noqa: RUF071
        stem = re.sub(r"[\W_\d]*$", "", shared)
    name = re.sub(r"[^A-Za-z0-9]+", "_", stem).strip("_")[:60] or "data"
    return name if name[0].isalpha() and name.lower() != "as" else f"_{name}"


def files_in(folder: Path) -> list[Path]:
    """The folder's files that are not hidden, sorted by name."""
    return sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))


def checksum(path: Path) -> str | None:
    """SHA-256, or None for what is not a file that can be read."""
    if not os.path.isfile(path):
        return None
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None
