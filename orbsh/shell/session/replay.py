"""Checking a log's models and files while it is replayed.

The log's comments name its default models, which the replay takes in place of this version's. They also give the
checksum of each input and the name of each output. An input that has changed gives a warning, or with --strict an
error. An output that exists is kept unless --force is given, and it is reported as stale if it depends on a changed
input.
"""

import os
from dataclasses import astuple, dataclass, field, replace
from itertools import takewhile
from pathlib import Path

from orbsh.archives.addresses import file_name, is_address
from orbsh.errors import OrbshError, some
from orbsh.forces.defaults import FIRST_DEFAULTS, PRESENT_DEFAULTS, Defaults
from orbsh.forces.packaged_fields import is_packaged
from orbsh.shell.language import paths
from orbsh.shell.language.arguments import Call
from orbsh.shell.language.syntax import Word
from orbsh.shell.output.result import Result
from orbsh.shell.session import log
from orbsh.shell.session.policy import Policy
from orbsh.shell.session.relocation import Relocation
from orbsh.shell.session.state import State


@dataclass
class _Marks:
    """What the comments say of the command that follows them."""

    checksums: dict[Path, str] = field(default_factory=dict)
    downloads: dict[str, str] = field(default_factory=dict)  # the checksum for each address
    outputs: set[Path] = field(default_factory=set)
    changed: list[Path] = field(default_factory=list)  # those of its inputs that differ from the log's
    warnings: list[str] = field(default_factory=list)


@dataclass
class Replay:
    """One run of one script. It follows each changed input through the results and files that are made from it."""

    folder: Path
    policy: Policy = field(default_factory=Policy)
    defaults: Defaults | None = None  # those that the log has named
    _names_a_version: bool = False  # of orbsh, as every log does
    _marks: _Marks = field(default_factory=_Marks)
    # Each of the next four gives the changed input on which it depends.
    _results: list[tuple[Result, Path]] = field(default_factory=list)
    _set_up: Path | None = None
    _stale: dict[Path, Path] = field(default_factory=dict)
    _written: dict[Path, Path | None] = field(default_factory=dict)
    _read: set[Path] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._places = Relocation(self.folder)

    def read(self, line: str) -> None:
        """Take note of a line, if it is one of the log's comments."""
        mark = log.MARK.match(line)
        if not mark:
            return
        kind, text = mark["kind"], mark["text"]
        if kind == "orbsh script" and text.isdecimal() and float(text) > log.VERSION:
            raise OrbshError(
                f"the script is of version {text}, and this orbsh reads version {log.VERSION}", "upgrade orbsh"
            )
        if kind == "orbsh":
            self._names_a_version = True
        if kind == "tables:":
            self._read_tables(text)
        if kind == "input sha256":
            digest, _, name = text.partition(" ")
            self._marks.checksums[paths.absolute(Word(name, self.folder))] = digest
        if kind == "download sha256":
            digest, _, address = text.partition(" ")
            if is_address(address):
                self._marks.downloads[address] = digest
        if kind == "output":
            self._marks.outputs.add(paths.absolute(Word(text, self.folder)))

    def _read_tables(self, text: str) -> None:
        """The line names the default models, each in one word, and then the tables."""
        items = [item.strip() for item in text.split(",")]
        first = astuple(FIRST_DEFAULTS)
        names = list(takewhile(lambda item: len(item.split()) == 1, items[: len(first)]))
        is_from_a_log = self._names_a_version or is_packaged(items[0]) or FIRST_DEFAULTS.ocean_tides in names
        if not (names and is_from_a_log):  # a comment of the user's that happens to begin so
            return
        defaults = Defaults(*names, *first[len(names) :])
        if lacking := defaults.lacking():
            raise OrbshError(
                f"the log was made with {' and '.join(lacking)}, which this version of orbsh lacks",
                "upgrade orbsh; or delete the log's `# tables:` line, and get other numbers from this version's models",
            )
        self.defaults = defaults
        pairs = [pair for pair in zip(astuple(defaults), astuple(PRESENT_DEFAULTS)) if pair[0] != pair[1]]
        if pairs:
            then, now = (" and ".join(side) for side in zip(*pairs))
            what = "session goes on" if self.policy.resuming else "log replays"
            self._marks.warnings.append(f"the {what} with {then}, as it was made; new work uses {now}")
        tables = ", ".join(items[len(names) :])
        if tables and not log.are_present_tables(tables):
            self._marks.warnings.append(f"the data tables have changed since this was logged with {tables}")

    def next_command(self) -> list[str]:
        """Forget the comments of the command that has run; returns the warnings that they led to."""
        warnings = self._marks.warnings
        self._marks = _Marks()
        return warnings

    def input(self, logged: Path) -> Path:
        """Where an input is now."""
        digest = self._marks.checksums.get(logged)
        if digest is None:
            return logged
        found = self._places.input(logged, digest)
        self._marks.checksums[found] = digest
        if found.name != logged.name:
            self._marks.warnings.append(f"{logged} is gone; {paths.nearby(found)} has its checksum and is read instead")
        return found

    def output(self, logged: Path) -> Path:
        """Where an output goes now."""
        if logged not in self._marks.outputs:
            return logged
        place = self._places.output(logged)
        self._marks.outputs.add(place)
        return place

    def check_inputs(self, checksums: dict[Path, str]) -> None:
        for path, digest in checksums.items():
            name = paths.nearby(path)
            if path in self._stale:
                raise OrbshError(
                    f"{name} is stale: it was written before {paths.nearby(self._stale[path])} changed, "
                    "and would give the old numbers",
                    "replay with --force to write it again",
                )
            if path in self._written or digest == self._marks.checksums.get(path, digest):
                continue
            if self.policy.strict:
                raise OrbshError(f"{name} has changed since it was logged", "restore it, or replay without --strict")
            self._marks.changed.append(path)
            self._marks.warnings.append(f"{name} has changed since it was logged, so the numbers may differ")

    @property
    def downloads(self) -> dict[str, str]:
        """Those that the log names for the present command, or for the `run --each` that it is a part of."""
        return {**self.policy.downloads, **self._marks.downloads}

    def check_downloads(self, used: dict[str, str]) -> None:
        logged = self._marks.downloads
        if not logged:
            return
        differences = {
            "has changed since it was logged": [own for own in used if logged.get(own, used[own]) != used[own]],
            "was logged, and is missing now": [own for own in logged if own not in used],
            "is used now, and was not when this was logged": [own for own in used if own not in logged],
        }
        for what, found in differences.items():
            if found and self.policy.strict:
                raise OrbshError(f"{some(found, 1)} {what}", "replay without --strict")
            if found:
                self._marks.changed.append(Path(file_name(found[0])))
                self._marks.warnings.append(f"{some(found, 1)} {what}, so the numbers may differ")

    def _changed_input(self, call: Call) -> Path | None:
        """A changed input on which a command depends, if there is one."""
        causes: list[Path | None] = [*self._marks.changed]
        causes += [path if path in self.policy.changed else self._written.get(path) for path in call.inputs]
        # A command that names nothing, such as `report`, may use anything.
        uses_anything = not call.used and not call.inputs and bool(call.outputs or call.command.binds)
        for result, cause in self._results:
            if uses_anything or any(result is used for used in call.used):
                causes.append(cause)
        if call.command.name not in ("load", "save"):
            causes.append(self._set_up)
        return next(filter(None, causes), None)

    def forces(self, call: Call) -> bool:
        """Whether to add --force to a command. A file that the script began by reading is never lost in that way."""
        is_source = any(path in self._read and path not in self._written for path in call.outputs)
        since = self.policy.again_since
        is_own = since is not None and all(
            os.path.exists(path) and path.stat().st_mtime >= since for path in call.outputs
        )
        return (
            (self.policy.force or is_own) and bool(call.outputs) and "--force" in call.command.options and not is_source
        )

    def keeps_outputs(self, call: Call) -> bool:
        """Whether a command's files exist from the session that was logged, and are to be left as they are."""
        asked = call.options.get("force") and not self.policy.resuming
        if self.policy.force or asked:
            return False
        logged = [path for path in call.outputs if self.policy.repeated or path in self._marks.outputs]
        kept = [path for path in logged if os.path.exists(path)]
        cause = self._changed_input(call) if kept else None
        for path in kept:
            if cause:
                self._stale[path] = cause
                self._marks.warnings.append(
                    f"{paths.nearby(path)} is stale: it was written before {paths.nearby(cause)} changed; "
                    "replay with --force to write it again"
                )
            elif not self.policy.resuming:
                self._marks.warnings.append(f"{paths.nearby(path)} exists, so the replay leaves it as it is")
        return bool(kept)

    def inner_policy(self) -> Policy:
        """For the scripts that the present command runs."""
        was_logged = bool(self._marks.checksums)
        changed = self.policy.changed.union(self._marks.changed)
        return replace(self.policy, repeated=self.policy.repeated or was_logged, changed=changed)

    def follow(self, call: Call, before: State, after: State) -> None:
        """Note what a command that has run owes to a changed input."""
        cause = self._changed_input(call)
        self._read.update(call.inputs)
        if not call.kept:
            for path in call.outputs:
                self._written[path] = cause
                self._stale.pop(path, None)
        if cause is None:
            return
        old = {id(result) for result in before.results.values()}
        self._results += [(result, cause) for result in after.results.values() if id(result) not in old]
        set_up = ("model", "areas", "choices", "burns")
        if any(getattr(after, part) is not getattr(before, part) for part in set_up):
            self._set_up = cause
