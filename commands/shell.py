"""The commands `help`, `set`, `quit` and `expect`, and `update` for the tables that age."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from orbsh.errors import OrbshError, unknown
from orbsh.reference import time
from orbsh.results import SPREAD, Outcome, keys_of
from orbsh.shell import manual
from orbsh.shell.language import expectations
from orbsh.shell.language.command import all_commands, command
from orbsh.shell.output.result import Facts, Note, Result, View
from orbsh.shell.output.settings import Settings
from orbsh.shell.session.state import Session

if TYPE_CHECKING:
    from orbsh.archives.update import UpdatedTable


class _Range(NamedTuple):
    least: int
    most: int


_DEFAULTS = keys_of(Settings())
_RANGES = {"width": _Range(30, 1000), "height": _Range(10, 500), "rows": _Range(2, 10**6)}


@dataclass(frozen=True, kw_only=True, eq=False)
class Topic(Outcome):
    name: str
    usage: str
    summary: str
    example: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Help(Outcome):
    commands: tuple[Topic, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Updated(Outcome):
    tables: Mapping[str, "UpdatedTable"] = field(metadata=SPREAD)  # of `leap_seconds`, `eop` and `weather`


def _command_words() -> list[str]:
    return sorted({word for name in all_commands() for word in name.split()})


@command("help", "shell", "help fit arc", binds=False, logged=False, words=_command_words)
def help_(session: Session, *topic: Annotated[str, "a command"]) -> Result:
    """List the commands, or explain one. `COMMAND --help` does the same."""
    commands = all_commands()
    name = " ".join(topic).lower()
    found = [item for key, item in sorted(commands.items()) if not name or f"{key} ".startswith(f"{name} ")]
    if not found:
        raise unknown("command", name, commands, otherwise="`help` lists the commands")
    topics = tuple(
        Topic(name=item.name, usage=item.usage, summary=item.summary, example=item.example) for item in found
    )
    if not name:
        return Result(Help(commands=topics), manual.overview())
    views: list[View] = manual.page(commands[name]) if name in commands else []
    views.append(Facts("", {item.name: item.summary for item in found if item.name != name}))
    return Result(Help(commands=topics), views)


def _whole_number(key: str, text: str) -> int:
    least, most = _RANGES[key]
    if not (text.isdecimal() and len(text) <= len(str(most)) and least <= int(text) <= most):
        raise OrbshError(f"{key} cannot be '{text[:30]}'", f"give a whole number from {least} to {most}, or auto")
    return int(text)


def _setting(key: str, text: str) -> Any:
    if key not in _DEFAULTS:
        raise unknown("setting", key, _DEFAULTS)
    if text.lower() in ("auto", "default"):
        return _DEFAULTS[key]
    if key in _RANGES:
        return _whole_number(key, text)
    if key == "scale":
        return time.scale_name(text)
    if key == "cluster":
        return None if text.lower() in ("off", "none") else text
    if key == "ascii":
        return expectations.switch(key, text, "give on, off or auto")
    return expectations.switch(key, text)


def _as_typed(key: str, value: object) -> object:
    if isinstance(value, bool):
        return "on" if value else "off"
    if value is None:
        return "off" if key == "cluster" else "auto"
    return value


@command("set", "shell", "set scale GPS", binds=False, words=lambda: list(_DEFAULTS))
def set_(session: Session, *words: Annotated[str, "KEY VALUE, or KEY=VALUE"]) -> Result:
    """Show or change the settings.

    `scale` is the time scale in which epochs are shown. An epoch that you type is still UTC unless it names a scale.

    `ascii` is on, off or auto. `width` and `height` give the size of the output in characters, or are auto. `rows` is
    the number of rows after which a long table is cut. `pager` is on or off.

    `cluster` is the address of a Dask scheduler, `local` or off. It serves gravity recovery, joint fits, daily arcs,
    constellations and `run --each`.
    """
    parts = [part for word in words for part in word.split("=", 1) if part]
    if len(parts) % 2:
        raise OrbshError(f"'{parts[-1][:30]}' has no value", "write `set KEY VALUE`")
    changes = {key.lower(): _setting(key.lower(), text) for key, text in zip(parts[::2], parts[1::2])}
    if changes:
        session.change(settings=replace(session.state.settings, **changes))
    settings = session.state.settings
    shown = {key: _as_typed(key, value) for key, value in (changes or keys_of(settings)).items()}
    return Result(settings, [Facts("", shown)])


@command("quit", "shell", "quit", binds=False, logged=False)
def quit_(session: Session) -> Result:
    """Leave the shell. Ctrl-D does the same."""
    session.finished = True
    return Result()


@command("expect", "validation", "expect arc.rms.a < 45m", binds=False)
def expect(
    session: Session, *check: Annotated[str, "PART, a test (< <= > >= == !=) and a value; == may end in +- MARGIN"]
) -> Result:
    """Check a result. A failure sets the exit status to 1, and the script goes on.

    A number without a unit is in SI. A list is tested by its length, so `expect look.gaps == 0` checks that there is no
    gap. A part without a test, as in `expect fit.good`, must be true. Two parts can be compared, as in `expect a.rms <
    b.rms`.
    """
    found = expectations.check(" ".join(check), session.state.results, session.state.settings.scale)
    if found.passed:
        return Result(found, [Note(found.account, "green")])
    return Result(found, failure=found.account)


@command("update", "shell", "update", binds=False, logged=False)
def update(
    session: Session,
    *,
    eop: Annotated[str | None, "the address of finals2000A.all (else the IERS's)"] = None,
    weather: Annotated[str | None, "the address of SW-All.txt (else CelesTrak's)"] = None,
    leap_seconds: Annotated[str | None, "the address of Leap_Second.dat (else the IERS's)"] = None,
    from_: Annotated[str | None, "a folder that holds the tables, or its address"] = None,
) -> Result:
    """Fetch newer leap seconds, Earth orientation and space weather.

    With --eop, --weather or --leap-seconds alone, only that table is fetched. Nothing is replaced until every table has
    been read whole. CelesTrak is asked for the space weather at most once in two hours.
    """
    from orbsh.archives.update import update_tables

    tables = update_tables(eop, weather, from_, leap_seconds)
    shown = {name: f"known until {table.observed_until}, in {table.file}" for name, table in tables.items()}
    return Result(Updated(tables=tables), [Facts("", shown)])
