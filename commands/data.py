"""Listing, selecting and dropping."""

from typing import Annotated

from orbsh.errors import OrbshError
from orbsh.records.base import Sampled
from orbsh.records.field import Field
from orbsh.records.orbit import Constellation
from orbsh.records.summary import summary
from orbsh.reference.time import Epoch
from orbsh.results import keys_of
from orbsh.shell.command import command
from orbsh.shell.result import Note, Result, Table
from orbsh.shell.session import Session
from orbsh.shell.units import Duration
from orbsh.shell.values import Ref

from ._shared import record_result


@command("list", "data", "list", binds=False)
def list_(session: Session) -> Result:
    """List the names and what they hold."""
    rows = []
    for name, result in session.state.results.items():
        data = keys_of(summary(result.record)) if result.record else {"kind": "result"}
        kind = data["kind"] + " (simulated)" * bool(data.get("simulated"))
        rows.append({"name": name, "kind": kind} | {key: data.get(key) for key in ("count", "start", "end")})
    return Result({"names": rows}, [Table("", rows, whole=True) if rows else Note("nothing is loaded")])


@command("select", "data", "select table --to 2001-336 as obs")
def select(
    session: Session,
    record: Annotated[Sampled | Constellation | Field, "any record with epochs, or a time-variable field"],
    *,
    from_: Annotated[Epoch | None, "the first epoch kept; for a field, the epoch to take it at"] = None,
    to: Annotated[Epoch | None, "the last epoch kept"] = None,
    every: Annotated[Duration | None, "thin to this spacing"] = None,
    sat: Annotated[str | None, "keep this satellite"] = None,
) -> Result:
    """Keep a span, a spacing or a satellite. Nothing is interpolated."""
    if isinstance(record, Field):
        if from_ is None:
            raise OrbshError("a field has no rows to select", "give --from EPOCH to take it at that epoch")
        return record_result(record.at(from_))
    if sat:
        if not isinstance(record, Constellation):
            raise OrbshError("the record holds one satellite only", "leave out --sat")
        record = record.pick(sat)
    if every and every.revolutions and not getattr(record, "period", None):
        raise OrbshError("this record has no single orbital period", "give --every in seconds")
    return record_result(
        record.select(
            from_, to, every.seconds(getattr(record, "period", 0) if every.revolutions else 0) if every else None
        )
    )


@command("drop", "data", "drop table", binds=False)
def drop(session: Session, name: Annotated[Ref, "a name"], *more: Annotated[Ref, "more names"]) -> Result:
    """Forget names. `undo` brings them back."""
    if parts := [ref.text for ref in (name, *more) if not isinstance(ref.value, Result)]:
        raise OrbshError(f"{parts[0]} is a part of a result", "drop the whole name")
    names = [ref.name for ref in (name, *more)]
    session.change(results={key: result for key, result in session.state.results.items() if key not in names})
    return Result({"dropped": names}, [Note(f"dropped {', '.join(names)}")])


@command("undo", "data", "undo", binds=False)
def undo(session: Session) -> Result:
    """Take back the last change to a name, the model, the areas or the parameters.

    The last 50 changes can be taken back. Files that were written stay.
    """
    if not session.history:
        raise OrbshError("there is nothing to undo", "only commands that changed the session can be taken back")
    text, session.state = session.history.pop()
    return Result({"undone": text}, [Note(f"undid: {text}")])
