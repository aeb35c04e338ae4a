"""Loading, listing, showing, selecting and saving."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from orbsh.errors import OrbshError, unknown
from orbsh.formats import csv, registry
from orbsh.records.base import Column, Record, Sampled
from orbsh.records.elements import Elements
from orbsh.records.field import Field
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import Stations
from orbsh.reference.time import Epoch
from orbsh.shell import units, values
from orbsh.shell.arguments import Input, Output
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Note, Result, Table, View
from orbsh.shell.session import Session
from orbsh.shell.units import Duration, Quantity
from orbsh.shell.values import Ref
from orbsh.storage import write_atomically

from ._shared import Force, Frame, Scale, record_result

_DIGITS = {"m": ".4f", "m/s": ".7f", "rad": ".9f", "m/s2": ".6e"}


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


def _rows(record: Sampled, most: int | None) -> list[View]:
    """The first and last rows, with every digit that the data can hold."""
    count = len(record)
    picked = range(count) if most is None or count <= most else [*range(most // 2), *range(count - most // 2, count)]
    rows = [
        {"epoch": Epoch(record.epochs[k])}
        | ({"station": record.stations[k]} if hasattr(record, "stations") else {})
        | {
            f"{name} ({unit})" if unit else name: format(value, _DIGITS.get(unit, ".8g"))
            for (name, unit), value in zip(record.columns, record.values[k])
        }
        for k in picked
    ]
    return [
        Table("", rows, whole=True),
        *(
            [Note(f"{count - len(rows)} rows between are left out; --all lists them", "dim")]
            if len(rows) < count
            else []
        ),
    ]


def _table(value: Any) -> list[dict[str, Any]] | None:
    """A list of results, or results by name, as rows."""
    if isinstance(value, list) and value and all(isinstance(row, Mapping) for row in value):
        return [{"item": k} | values.leaves(row) for k, row in enumerate(value)]
    if isinstance(value, Mapping) and value and all(isinstance(row, Mapping) for row in value.values()):
        return [{"item": key} | values.leaves(row) for key, row in value.items()]
    return None


def _beside(what: Ref, references: str) -> Result:
    parts, rows = values.children(what.value), dict[str, dict[str, Any]]()
    for key, _, text in (item.partition("=") for item in references.split(",")):
        if not isinstance(part := parts.get(key), Quantity):
            raise unknown(
                f"number of {what.text}", key, [name for name, held in parts.items() if isinstance(held, Quantity)]
            )
        reference = Quantity(units.parse(text, part.unit, bare=True), part.unit)
        rows[key] = {"value": part, "reference": reference, "ratio": part / reference if reference else None}
    shown = [
        {
            "key": key,
            "value": units.text(row["value"]),
            "reference": units.text(row["reference"]),
            "ratio": row["ratio"],
        }
        for key, row in rows.items()
    ]
    return Result(rows, [Table(what.text, shown)])


@command("show", "data", "show arc.rms", binds=False)
def show(
    session: Session,
    what: Annotated[Ref, "a name, or a part such as arc.areas[0].drag"],
    *,
    all_: Annotated[bool, "every row of a record"] = False,
    keys: Annotated[bool, "every key of a result, with its value"] = False,
    beside: Annotated[str | None, "reference values to set beside a group of keys, as a=5mm,i=0.2m"] = None,
) -> Result:
    """Show a result again, a part of it, or a record's rows."""
    value, scale = what.value, session.state.settings.scale
    if beside:
        return _beside(what, beside)
    if isinstance(value, Result):
        record = value.record
        views: list[View] = (
            [Facts(what.text, values.leaves(value.data))]
            if keys
            else [v for v in value.views if isinstance(v, Note | Facts | Table)]
        )
        if isinstance(record, Sampled) and not keys:
            views += [
                Facts("", {"steps": list(record.steps)} if record.steps else {}),
                *_rows(record, None if all_ else 6),
            ]
        if isinstance(record, Stations) and not keys:
            places = {
                s.code: dict(zip(("x (m)", "y (m)", "z (m)"), (f"{x:.4f}" for x in s.position)))
                for s in record.solutions
            }
            views.append(Table("", [{"station": code} | place for code, place in sorted(places.items())], all_))
        return Result(
            {**value.data, **(values.rows(record, scale) if all_ and isinstance(record, Sampled) else {})}, views
        )
    if isinstance(value, Sampled):
        return Result(
            values.summary(value) | values.rows(value, scale),
            _rows(value, None if all_ else session.state.settings.rows),
        )
    data = (
        values.summary(value)
        if isinstance(value, Record)
        else value
        if isinstance(value, Mapping)
        else {"value": value}
    )
    rows = _table(value)
    return Result(
        data,
        [
            Table(what.text, rows, whole=True)
            if rows
            else Facts("", values.leaves(data if data is value or isinstance(value, Record) else value, what.text))
        ],
    )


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


def _results_csv(value: Any) -> str:
    """A table of results, or keys and values, in SI."""
    rows = _table(value) or [
        {"key": key, "value": part, "unit": getattr(part, "unit", "")}
        for key, part in values.leaves(value).items()
        if not isinstance(part, Record)
    ]

    def text(part: Any) -> str:
        if isinstance(part, Epoch):
            return part.iso("TAI")
        return (
            repr(float(part))
            if isinstance(part, float)
            else str(part)
            if isinstance(part, int)
            else csv.text_cell("" if part is None else str(part))
        )

    dimensions = {
        key: "" if key == "value" else getattr(part, "unit", "")
        for row in rows
        for key, part in row.items()
        if part is not None
    }
    headings = [csv.heading(Column(key, unit)) for key, unit in dimensions.items()]
    return csv.document(["kind: results"], headings, ([text(row.get(key)) for key in dimensions] for row in rows))


@command("save", "data", "save orb orbit.sp3 --frame itrf", binds=False)
def save(
    session: Session,
    what: Annotated[Ref, "a name, or a part such as arc.residuals"],
    file: Annotated[Output, "its extension chooses the format: .csv, .sp3, .oem, .gfc or .neq, then perhaps .gz"],
    *,
    frame: Annotated[Frame | None, "convert to this frame"] = None,
    time_scale: Annotated[Scale | None, "write epochs in this scale (else TAI, or GPS for SP3)"] = None,
    force: Force = False,
) -> Result:
    """Write a record, or a table of results, to a file.

    The file appears whole or not at all. A fit is saved as its orbit in .sp3 or .oem, and as its numbers in .csv.
    """
    held = what.held
    as_table = file.suffix.lower() == ".csv" and not isinstance(held, Sampled | Stations | Constellation | Field)
    if as_table and not frame:
        write_atomically(
            file, _results_csv(what.value.data if isinstance(what.value, Result) else what.value).encode(), force
        )
    else:
        kinds = tuple(kind for item in registry.all_formats() for kind in item.writes)
        record: Record = held if isinstance(held, kinds) else what.find(Orbit) or what.record(*kinds)
        if frame:
            if not isinstance(record, Orbit | Constellation | Elements):
                raise OrbshError(f"a record of kind '{record.kind}' has no frame to change", "leave out --frame")
            record = record.to_frame(frame)
        registry.save(record, file, force=force, time_scale=time_scale)
    return Result({"file": str(file), "bytes": file.stat().st_size}, [Note(f"wrote {file}")])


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
