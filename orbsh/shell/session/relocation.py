"""Finding the inputs and outputs of a log that was moved to another folder or machine.

An input is searched for under the script's folder, and is accepted only if its checksum is the logged one. Outputs
follow the folders of the inputs that moved.
"""

import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from orbsh import limits
from orbsh.shell.language.paths import checksum

_MOST_FOLDERS = 2000  # that are searched, since a script may lie at the top of a whole disk


def _shared_end(old: Path, new: Path) -> int:
    """How many last parts two paths have in common."""
    pairs = zip(reversed(old.parts[1:]), reversed(new.parts[1:]))
    return sum(1 for _ in itertools.takewhile(lambda pair: pair[0] == pair[1], pairs))


@dataclass
class Relocation:
    """Where the files that a script in `folder` names are now."""

    folder: Path
    _moved_folders: dict[Path, Path] = field(default_factory=dict)
    _moved_outputs: dict[Path, Path] = field(default_factory=dict)
    _checksums: dict[Path, str | None] = field(default_factory=dict)

    @cached_property
    def _files(self) -> list[Path]:
        """The files in the script's folder and under it."""
        found = []
        for folder, subfolders, names in itertools.islice(os.walk(self.folder), _MOST_FOLDERS):
            subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
            found += [Path(folder, name) for name in sorted(names)]
        return found

    def _candidates(self, logged: Path, *, renamed: bool) -> Iterator[Path]:
        for first in range(1, len(logged.parts)):
            yield self.folder.joinpath(*logged.parts[first:])
        yield from (path for path in self._files if path.name == logged.name)
        if renamed:
            yield from (path for path in self._files if path.parent == self.folder)
            yield from (path for path in self._files if path.parent.name == logged.parent.name)

    def _checksum(self, path: Path) -> str | None:
        if path not in self._checksums:
            could_be_input = os.path.isfile(path) and path.stat().st_size <= limits.FILE_BYTES
            self._checksums[path] = checksum(path) if could_be_input else None
        return self._checksums[path]

    def _learn(self, old: Path, new: Path) -> None:
        """The folder that moved is what stands before the parts that the two paths share."""
        depth = len(new.relative_to(self.folder).parts)
        shared = min(max(_shared_end(old, new), 1), depth)
        self._moved_folders[old.parents[shared - 1]] = new.parents[shared - 1]

    def input(self, logged: Path, digest: str) -> Path:
        """The logged file; or one beside the script that has its checksum, if it is gone, or changed and far away."""
        if logged in self._moved_outputs:
            return self._moved_outputs[logged]
        exists = os.path.exists(logged)
        if exists and (logged.is_relative_to(self.folder) or checksum(logged) == digest):
            return logged
        for candidate in self._candidates(logged, renamed=not exists):
            if self._checksum(candidate) == digest:
                self._learn(logged, candidate)
                return candidate
        return logged

    def output(self, logged: Path) -> Path:
        """An output follows the inputs that moved; if its folder is gone, it goes beside the script."""
        if logged.is_relative_to(self.folder):
            return logged
        place = logged
        for old, new in self._moved_folders.items():
            if logged.is_relative_to(old):
                place = new / logged.relative_to(old)
        if not os.path.isdir(place.parent):
            place = self.folder / logged.name
        if place != logged:
            self._moved_outputs[logged] = place
        return place
