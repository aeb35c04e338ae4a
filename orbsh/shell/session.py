"""A session's state. It is one immutable value, so a failed command leaves it alone and `undo` is a step back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from orbsh.estimation.areas import Areas
from orbsh.estimation.parameters import Choice
from orbsh.forces.model import Model
from orbsh.shell.language import Word
from orbsh.shell.log import Log
from orbsh.shell.result import Result

UNDO_DEPTH = 50


@dataclass(frozen=True)
class Settings:
    """None lets the terminal decide."""

    scale: str = "UTC"
    ascii: bool | None = None
    width: int | None = None
    height: int | None = None
    rows: int = 20
    cluster: str | None = None


@dataclass(frozen=True, eq=False)
class State:
    results: Mapping[str, Result] = field(default_factory=dict)
    origins: Mapping[str, str] = field(default_factory=dict)  # the command line that made each name
    model: Model = field(default_factory=Model)
    areas: Areas | None = None
    choices: tuple[Choice, ...] = ()
    settings: Settings = Settings()


@dataclass(frozen=True)
class Performed:
    """What a statement gave. `name` is what its result was bound to."""

    name: str | None
    result: Result
    warnings: tuple[str, ...]


@dataclass
class Session:
    """What every command receives."""

    log: Log
    run_script: Callable[[Path, Sequence[Word]], None]
    perform: Callable[[str], Performed]  # one statement, logged and undoable, with no output; raises OrbshError
    state: State = field(default_factory=State)
    history: list[tuple[str, State]] = field(default_factory=list)  # each change, and the state before it
    finished: bool = False

    @property
    def model(self) -> Model:
        return self.state.model

    def change(self, **changes: Any) -> None:
        self.state = replace(self.state, **changes)

    def bind(self, name: str, result: Result, origin: str | None = None) -> None:
        others = {key: value for key, value in self.state.results.items() if key != name}
        origins = {key: line for key, line in self.state.origins.items() if key in others}
        if origin:
            origins[name] = origin
        self.change(results=others | {name: result}, origins=origins)
