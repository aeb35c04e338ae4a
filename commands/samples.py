"""The command `samples`: a copy of the demos' scripts and data, on which the manual's examples run."""

import contextlib
import os
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Annotated

from orbsh.errors import OrbshError, some
from orbsh.results import Outcome
from orbsh.shell.language import paths
from orbsh.shell.language.command import command
from orbsh.shell.language.syntax import Word
from orbsh.shell.output.result import Note, Result
from orbsh.shell.request import demos
from orbsh.shell.session.state import Session
from orbsh.storage import write_atomically


@dataclass(frozen=True, kw_only=True, eq=False)
class Samples(Outcome):
    folder: str
    copied: tuple[str, ...]
    kept: tuple[str, ...]  # the files that existed, and were left as they were
    different: tuple[str, ...]  # those of them that differ from the sample of the same name


def _originals() -> dict[str, Path]:
    """The installed scripts and data, by their paths within the copy."""
    data = paths.files_in(Path(str(resources.files("orbsh.sessions.data"))))
    scripts = {path.name: path for path in demos().values()}
    return scripts | {f"data/{path.name}": path for path in data if path.suffix != ".py"}


def _copy_all_or_none(originals: dict[str, Path], place: Path) -> None:
    """A command that fails or is cancelled changes nothing, so the files that it had copied are removed again."""
    with contextlib.ExitStack() as removals:
        for name, original in originals.items():
            write_atomically(place / name, original.read_bytes())
            removals.callback((place / name).unlink, missing_ok=True)
        removals.pop_all()


def _notes(found: Samples) -> list[Note]:
    notes = []
    if found.copied:
        total = len(found.copied) + len(found.kept)
        notes.append(Note(f"copied {len(found.copied)} of the {total} sample files into {found.folder}"))
    same = [name for name in found.kept if name not in found.different]
    if same:
        notes.append(Note(f"already there, and the same as the samples: {some(same, 3)}"))
    if found.different:
        notes.append(
            Note(f"left as they are, though they differ from the samples: {', '.join(found.different)}", "yellow")
        )
    return notes


@command("samples", "shell", "samples", binds=False)
def samples(
    session: Session, folder: Annotated[Word | None, "where to put them (else the present folder)"] = None
) -> Result:
    """Copy the demos' scripts into a folder, and their data into its subfolder `data`.

    The examples of the manual run on these files. A file that exists is never overwritten.
    """
    word = folder or Word(os.curdir, session.folder)
    place = paths.absolute(word)
    if any(character in str(place) for character in "\n\r"):
        raise OrbshError(f"{str(place)!r} has a line break, which no log could hold", "choose another folder")
    try:
        (place / "data").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OrbshError(
            f"cannot make the folder {paths.nearby(place / 'data')}: {error.strerror}",
            "name another folder, as in `samples examples`",
        ) from None
    originals = _originals()
    kept = tuple(name for name in originals if os.path.lexists(place / name))
    copied = tuple(name for name in originals if name not in kept)
    _copy_all_or_none({name: originals[name] for name in copied}, place)
    different = tuple(name for name in kept if paths.checksum(place / name) != paths.checksum(originals[name]))
    found = Samples(folder=str(place), copied=copied, kept=kept, different=different)
    return Result(found, _notes(found), logged_folder=place)
