"""Loading, listing, selecting and dropping."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from orbsh.errors import OrbshError
from orbsh.formats import registry
from orbsh.records.base import Record, Sampled
from orbsh.records.field import Field
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Constellation, Orbit
from orbsh.reference.time import Epoch
from orbsh.shell import values
from orbsh.shell.arguments import Input
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Note, Result, Table, View
from orbsh.shell.session import Session
from orbsh.shell.units import Duration, Quantity
from orbsh.shell.values import Ref

from ._shared import Frame, Scale, record_result


def _name_for(files: Sequence[Path]) -> str:
    stems = [path.name.partition(".")[0] for path in files]
    stem = stems[0] if len(set(stems)) == 1 else re.sub(r"[\W_\d]*$", "", os.path.commonprefix(stems))  # noqa: RUF071
    name = re.sub(r"[^A-Za-z0-9]+", "_", stem).strip("_")[:60] or "data"
    return name if name[0].isalpha() and name.lower() != "as" else f"_{name}"


def _boundaries(record: Record) -> tuple[dict[str, Any], list[View]]:
    if not isinstance(record, Orbit):
        return {}, []
    jumps = [
        {"epoch": Epoch(b.epoch), "overlap": Quantity(b.overlap, "s"), "jump": Quantity(b.jump, "m")}
        for b in record.boundaries
        if b.jump is not None
    ]
    facts: dict[str, Any] = {"arcs": len(record.arcs)} if record.arcs else {}
    if jumps:
        facts["largest jump"] = max(row["jump"] for row in jumps)
    return {"arcs": len(record.arcs) or 1, "jumps": jumps}, [Facts("", facts)]


@command("load", "data", "load orbits/*.sp3.gz as orb")
def load(
    session: Session,
    *files: Annotated[Input, "files or patterns; plain, .gz, .Z, .bz2 or .zip"],
    sat: Annotated[str | None, "the satellite to keep, or its name where the file has none"] = None,
    frame: Annotated[Frame | None, "the frame that the file is in"] = None,
    time_scale: Annotated[Scale | None, "the time scale that the file is in"] = None,
    columns: Annotated[str | None, "the columns of a CSV file, as in date,time,x_km,y_km,z_km"] = None,
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, "how to read 01/02/2024"] = None,
    apriori: Annotated[bool, "apply the producer's accelerometer calibration (GRACE TN-02, or CHAMP's header)"] = False,
) -> Result:
    """Read files into one record.

    The format is told by content: SP3, CCSDS OEM, ESA EOF, CPF, CHORB, GROOPS text, GRACE Level-1B, CHAMP ACC, Swarm
    CDF, ICGEM, CRD, SINEX, BLQ, RINEX DORIS, DORIS range rates, netCDF altimetry or CSV. Where orbits overlap, the
    later takes over at the middle of the overlap. Attitude and thruster files may be loaded together with
    accelerations.
    """
    record = registry.load(
        *files, satellite=sat, frame=frame, time_scale=time_scale, columns=columns, date_order=date_order
    )
    if apriori:
        if not isinstance(record, Accelerations):
            raise OrbshError(f"--apriori is for accelerations, and this is of kind '{record.kind}'", "leave it out")
        record = record.with_apriori()
    return record_result(record, *_boundaries(record), name=_name_for(files))


@command("list", "data", "list", binds=False)
def list_(session: Session) -> Result:
    """List the names and what they hold."""
    rows = []
    for name, result in session.state.results.items():
        data = values.summary(result.record) if result.record else {"kind": "result"}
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
