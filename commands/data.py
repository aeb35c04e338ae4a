"""The commands `list`, `select`, `drop`, `undo` and `redo`, which manage the session's named records and results."""

from dataclasses import dataclass
from typing import Annotated

from orbsh.errors import OrbshError
from orbsh.records.base import Sampled
from orbsh.records.field import Field
from orbsh.records.orbit import Constellation
from orbsh.records.summary import common_summary
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, keys_of
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.language.values import Ref
from orbsh.shell.output.cells import shortened_apart
from orbsh.shell.output.result import Note, Result, Table
from orbsh.shell.output.screen import Screen
from orbsh.shell.session.state import Session

from ._shared import record_result, unused
from ._spans import SpanLength, span_in

_BESIDE_NAME = 46  # characters of a row of `list` that its two epochs and its gaps take
_SHORTEST_NAME = 12


@dataclass(frozen=True, kw_only=True, eq=False)
class Named(Outcome):
    name: str
    kind: str
    count: int | None = None
    start: Epoch | None = None
    end: Epoch | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Names(Outcome):
    names: tuple[Named, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Dropped(Outcome):
    dropped: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Undone(Outcome):
    undone: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Redone(Outcome):
    redone: str


def _named(name: str, result: Result) -> Named:
    if not result.record:
        return Named(name=name, kind="result")
    known = common_summary(result.record)
    kind = f"{known.kind} (simulated)" if known.simulated else known.kind
    return Named(name=name, kind=kind, count=known.count, start=known.start, end=known.end)


def _names_table(names: tuple[Named, ...], width: int) -> Table:
    kind_width = max(len(named.kind) for named in names)
    count_width = max(len("count"), *(len(str(named.count)) for named in names))
    room = max(width - _BESIDE_NAME - kind_width - count_width, _SHORTEST_NAME)
    short = shortened_apart([named.name for named in names], room)
    return Table("", [keys_of(named) | {"name": name} for named, name in zip(names, short)], whole=True)


@command("list", "data", "list", binds=False)
def list_(session: Session) -> Result:
    """List the session's records and results by name. A long name is shortened; Tab completes it."""
    names = tuple(_named(name, result) for name, result in session.state.results.items())
    if not names:
        return Result(Names(names=names), [Note("nothing is loaded")])
    return Result(Names(names=names), [_names_table(names, Screen.current(session.state.settings).width)])


def _seconds(every: Duration, record: Sampled | Constellation) -> float:
    if not every.revolutions:
        return every.amount
    period = getattr(record, "period", None)
    if not period:
        raise OrbshError("this record has no single orbital period", "give --every in seconds")
    return every.seconds(period)


@command("select", "data", "select table --to 2001-336 as obs")
def select(
    session: Session,
    record: Annotated[Sampled | Constellation | Field, "any record with epochs, or a time-variable field"],
    *,
    from_: Annotated[Epoch | None, "the first epoch kept; for a field, the epoch to take it at"] = None,
    to: Annotated[Epoch | None, "the last epoch kept"] = None,
    for_: SpanLength = None,
    every: Annotated[Duration | None, "thin to this spacing"] = None,
    where: Annotated[str | None, 'keep the rows where this holds: "elevation > 20deg and used == 1"'] = None,
    station: Annotated[str | None, "keep the rows of this station, or of several with commas between"] = None,
    sat: Annotated[str | None, "keep these satellites: G05, a list G05,E11, a system E, or a pattern G0*"] = None,
) -> Result:
    """Keep the rows that meet all the options given, and thin them if --every is given. Nothing is interpolated.

    `select orb --for 2d` keeps the first two days, with the rows at both limits. --where takes the conditions of `cut`.
    """
    from orbsh.records import editing
    from orbsh.shell.language.conditions import Where

    if isinstance(record, Field):
        if from_ is None:
            raise OrbshError("a field has no rows to select", "give --from EPOCH to take it at that epoch")
        unused(session, "--to --for --every --where --station --sat", "a field is taken at one epoch")
        return record_result(record.at(from_))
    if sat and isinstance(record, Constellation):  # one of its satellites has a period, for --every
        record, sat = record.only(sat), None
    step = _seconds(every, record) if every else None
    condition = None if where is None else Where(where)
    start, end = span_in(record, from_, to, for_)
    return record_result(editing.select(record, start, end, step, where=condition, station=station, satellite=sat))


@command("drop", "data", "drop table", binds=False)
def drop(session: Session, name: Annotated[Ref, "a name"], *more: Annotated[Ref, "more names"]) -> Result:
    """Remove records or results from the session. `undo` brings them back."""
    for ref in (name, *more):
        if not isinstance(ref.value, Result):
            raise OrbshError(f"{ref.text} is a part of a result", "drop the whole name")
    names = tuple(ref.bound_name() for ref in (name, *more))
    session.change(results={key: result for key, result in session.state.results.items() if key not in names})
    return Result(Dropped(dropped=names), [Note(f"dropped {', '.join(names)}")])


@command("undo", "data", "undo", binds=False)
def undo(session: Session) -> Result:
    """Take back the last change to a name, the model, the areas or the parameters.

    The last 50 changes can be taken back. Files that were written stay.
    """
    line = session.undo()
    return Result(Undone(undone=line), [Note(f"undid: {line}")])


@command("redo", "data", "redo", binds=False)
def redo(session: Session) -> Result:
    """Take back the last `undo`. Nothing is computed again."""
    line = session.redo()
    return Result(Redone(redone=line), [Note(f"redid: {line}")])
