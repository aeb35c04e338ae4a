"""What `run --each --new` remembers: the files that a script has run well on, and the numbers that it collected.

Each script has a journal in the state folder, named after its path and its checksum. A line of JSON is appended as each
run ends, so a job that is killed keeps what it had done. A later line about a file replaces an earlier one.
"""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orbsh.archives.pacing import key_of
from orbsh.errors import OrbshError
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.shell.language.paths import checksum
from orbsh.storage import state_folder

VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Done:
    file: str  # absolute
    sha256: str
    parts: Sequence[str]  # what --collect named
    epoch: Epoch | None
    values: Mapping[str, Quantity]
    simulated: bool

    def values_of(self, parts: Sequence[str]) -> dict[str, Quantity]:
        """A part may be a group, whose members have longer keys."""
        beginnings = tuple(f"{part}{mark}" for part in parts for mark in ".[")
        return {key: value for key, value in self.values.items() if key in parts or key.startswith(beginnings)}


def _encoded(done: Done) -> dict[str, Any]:
    values = {
        key: {"value": float(value), "unit": value.unit, "sigma": value.sigma, "shown": value.shown}
        for key, value in done.values.items()
    }
    return {
        "version": VERSION,
        "file": done.file,
        "sha256": done.sha256,
        "parts": list(done.parts),
        "epoch": None if done.epoch is None else done.epoch.iso("TAI"),
        "values": values,
        "simulated": done.simulated,
    }


def _decoded(row: dict[str, Any]) -> Done:
    return Done(
        file=row["file"],
        sha256=row["sha256"],
        parts=row["parts"],
        epoch=None if row["epoch"] is None else Epoch.parse(row["epoch"]),
        values={
            key: Quantity(own["value"], own["unit"], own["sigma"], own["shown"]) for key, own in row["values"].items()
        },
        simulated=row["simulated"],
    )


@dataclass(frozen=True)
class Journal:
    path: Path

    @classmethod
    def of(cls, script: Path) -> "Journal":
        key = key_of(f"{os.path.realpath(script)!a} {checksum(script)}")
        return cls(state_folder() / "each" / f"{script.stem[:40]}-{key}.jsonl")

    def read(self) -> dict[str, Done]:
        """By file. A line that a crash has cut is passed over, so its file is run again."""
        found = {}
        for line in self.path.read_bytes().splitlines() if self.path.exists() else ():
            try:
                row = json.loads(line)
                if row["version"] > VERSION:
                    raise OrbshError(f"{self.path} was written by a later orbsh", "upgrade orbsh, or remove it")
                found[row["file"]] = _decoded(row)
            except (ValueError, LookupError, TypeError):
                continue
        return found

    def add(self, done: Done) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as stream:
                stream.write(b"\n" + json.dumps(_encoded(done)).encode())  # the line before may have been cut
        except OSError as error:
            raise OrbshError(
                f"--new cannot note its progress in {self.path}: {error.strerror}",
                "free some space, or set XDG_STATE_HOME to another folder",
            ) from None
