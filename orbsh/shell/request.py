"""What the program's arguments ask for: `cli` parses them into a `Request`, and `startup` carries it out."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the program was asked to do, in the order in which it is done."""

    list_demos: bool
    resume: str | None  # the name of a log, or "" for the best one
    script: Path | None
    words: Sequence[str]  # the script's arguments; without a script, files to open
    each: Sequence[str]  # the options of `run`, if the script is to run once for each word
    commands: str | None
    stay: bool
    as_json: bool
    quiet: bool
    force: bool
    strict: bool
    offline: bool

    @property
    def interactive(self) -> bool:
        has_own_commands = self.script is not None or self.commands is not None
        return sys.stdin.isatty() and not self.list_demos and (self.stay or not has_own_commands)

    @property
    def only_the_prompt(self) -> bool:
        has_work = self.resume is not None or self.script or self.words or self.commands is not None
        return self.interactive and not has_work


def demos() -> dict[str, Path]:
    """The example scripts that are installed with orbsh, by name."""
    from importlib import resources

    return {path.stem: path for path in sorted(Path(str(resources.files("orbsh.sessions"))).glob("*.orb"))}
