"""Saving records and tables of results."""

from typing import Annotated, Any

from orbsh.errors import OrbshError
from orbsh.formats import csv, registry
from orbsh.records.base import Column, Record, Sampled
from orbsh.records.elements import Elements
from orbsh.records.field import Field
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import Stations
from orbsh.reference.time import Epoch
from orbsh.shell import values
from orbsh.shell.arguments import Output
from orbsh.shell.command import command
from orbsh.shell.result import Note, Result
from orbsh.shell.session import Session
from orbsh.shell.values import Ref
from orbsh.storage import write_atomically

from ._shared import Force, Frame, Scale


def _results_csv(value: Any) -> str:
    """A table of results, or keys and values, in SI."""
    rows = values.as_rows(value) or [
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
            file, _results_csv(what.value.parts if isinstance(what.value, Result) else what.value).encode(), force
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
