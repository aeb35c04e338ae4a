"""The `Session` that every command receives, and its `State`: named results, force model, fit set-up and settings.

The state is one immutable value, so a failed command leaves it alone, and `undo` restores an earlier value.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.estimation.parameters import Choice
from orbsh.forces.base import Force
from orbsh.forces.defaults import PRESENT_DEFAULTS, Defaults
from orbsh.forces.model import Model
from orbsh.records.manoeuvres import Burn
from orbsh.shell.language.paths import working_folder
from orbsh.shell.language.syntax import Word
from orbsh.shell.output.result import Result, View
from orbsh.shell.output.settings import Settings as Settings
from orbsh.shell.session.log import Log
from orbsh.shell.session.policy import Policy

UNDO_DEPTH = 50


@dataclass(frozen=True, eq=False)
class State:
    results: Mapping[str, Result] = field(default_factory=dict)  # by name, in the order of binding
    origins: Mapping[str, str] = field(default_factory=dict)  # the command line that made each name
    model: Model = field(default_factory=Model)
    areas: Areas | None = None  # the spans of time in which a fit solves separate parameters
    choices: tuple[Choice, ...] = ()  # what `freeze` and `thaw` have set
    burns: tuple[Burn, ...] = ()
    settings: Settings = field(default_factory=Settings)


class Change(NamedTuple):
    """A command, and the state on its other side: before it for `undo`, after it for `redo`."""

    line: str
    state: State


@dataclass(frozen=True)
class Performed:
    """What a statement gave. `name` is what its result was bound to."""

    name: str | None
    result: Result
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Step:
    """A command as the user saw it, for the report."""

    line: str
    views: Sequence[View]
    scale: str
    warnings: Sequence[str]
    failure: str | None


@dataclass
class Session:
    """What every command receives."""

    log: Log
    run_script: Callable[[Path, Sequence[Word], Policy], None]
    perform: Callable[[str], Performed]  # one statement, logged and undoable, with no output; raises OrbshError
    state: State = field(default_factory=State)
    history: tuple[Change, ...] = ()
    undone: tuple[Change, ...] = ()
    transcript: list[Step] = field(default_factory=list)
    folder: Path = field(default_factory=working_folder)  # what the present statement's paths are relative to
    policy: Policy = field(default_factory=Policy)  # for the scripts that the present statement runs
    typed: frozenset[str] = frozenset()  # the options that the present statement spells out, such as --sigma
    finished: bool = False
    defaults: Defaults = PRESENT_DEFAULTS  # a log that is being replayed sets its own, which `undo` leaves alone
    result_name: str | None = None  # what the present statement gives after `as`

    @property
    def model(self) -> Model:
        model = self.state.model
        return model if model.defaults == self.defaults else replace(model, defaults=self.defaults)

    def change(self, **changes: Any) -> None:
        self.state = replace(self.state, **changes)

    def add_force(self, force: Force) -> None:
        """Put a plug-in's force into the model, in place of any earlier one of its class."""
        self.remove_force(type(force))
        self.change(model=replace(self.model, extra=(*self.model.extra, force)))

    def remove_force(self, kind: type[Force]) -> None:
        others = tuple(force for force in self.model.extra if type(force) is not kind)
        self.change(model=replace(self.model, extra=others))

    def bind(self, name: str, result: Result, origin: str | None = None) -> None:
        others = {key: value for key, value in self.state.results.items() if key != name}
        origins = {key: line for key, line in self.state.origins.items() if key in others}
        if origin:
            origins[name] = origin
        self.change(results=others | {name: result}, origins=origins)

    def remember(self, line: str, before: State) -> None:
        """Make a change one that can be undone."""
        self.history = (*self.history, Change(line, before))[-UNDO_DEPTH:]
        self.undone = ()

    def undo(self) -> str:
        """Restore the state before the last change, and return the command that made it."""
        if not self.history:
            raise OrbshError("there is nothing to undo", "only commands that changed the session can be taken back")
        change = self.history[-1]
        self.history = self.history[:-1]
        self.undone = (*self.undone, Change(change.line, self.state))
        self.state = change.state
        return change.line

    def redo(self) -> str:
        """Restore the change that was last undone, and return its command."""
        if not self.undone:
            raise OrbshError("there is nothing to redo", "`redo` takes back an `undo`, until something else is changed")
        change = self.undone[-1]
        self.undone = self.undone[:-1]
        self.history = (*self.history, Change(change.line, self.state))
        self.state = change.state
        return change.line
