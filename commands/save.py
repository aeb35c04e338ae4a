"""The command `save`. A record is written in the format that the file's extension names, and other results as CSV."""

from dataclasses import dataclass
from typing import Annotated, Any

from orbsh.errors import OrbshError
from orbsh.formats import registry, saving
from orbsh.records.base import Record, Sampled
from orbsh.records.covariance import Covariance
from orbsh.records.elements import Elements
from orbsh.records.field import Field
from orbsh.records.gnss import Antennas
from orbsh.records.normals import Normals
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.spectrum_curve import SpectrumCurve
from orbsh.records.stations import Stations
from orbsh.results import Outcome
from orbsh.shell.language.arguments import Output
from orbsh.shell.language.command import command
from orbsh.shell.language.values import Ref
from orbsh.shell.output.result import Note, Result
from orbsh.shell.output.results_csv import results_csv
from orbsh.shell.session.state import Session

from ._shared import Force, Frame, Scale, unused


@dataclass(frozen=True, kw_only=True, eq=False)
class Saved(Outcome):
    file: str
    bytes: int


def _numbers(what: Ref) -> Any:
    return what.value.parts if isinstance(what.value, Result) else what.value


def _storable(what: Ref) -> Record | None:
    """The record itself, or the one inside a result, that some format can store."""
    writable = tuple(kind for item in registry.all_formats() for kind in item.writes)
    if isinstance(what.held, writable):
        return what.held
    return what.find(Orbit) or what.find(*writable)


def _record(what: Ref, frame: str | None) -> Record:
    record = _storable(what)
    if record is None:
        raise OrbshError(
            f"{what.text} holds no record that a format can store, so only its numbers can be saved",
            "end the name with .csv, .csv.gz or .csv.bz2" + (", and leave out --frame" if frame else ""),
        )
    if not frame:
        return record
    if not isinstance(record, Orbit | Constellation | Elements):
        raise OrbshError(f"a record of kind '{record.kind}' has no frame to change", "leave out --frame")
    return record.to_frame(frame)


def _file_help() -> str:
    extensions = sorted({extension for item in registry.all_formats() if item.write for extension in item.extensions})
    return f"its extension chooses the format: {', '.join(extensions)}; then perhaps .gz or .bz2"


@command("save", "data", "save orb orbit.sp3 --frame itrf", binds=False)
def save(
    session: Session,
    what: Annotated[Ref, "a name, or a part such as arc.residuals"],
    file: Annotated[Output, _file_help],
    *,
    frame: Annotated[Frame | None, "convert to this frame"] = None,
    time_scale: Annotated[Scale | None, "write epochs in this scale (else TAI, or GPS for SP3)"] = None,
    force: Force = False,
) -> Result:
    """Write a record, or a table of results, to a file.

    The file appears whole or not at all. A fit is saved as its orbit in .sp3 or .oem, and as its numbers in .csv.
    Under .csv.gz or .csv.bz2, a result that holds a record, such as a fit's orbit, is saved as that record.
    """
    is_csv = saving.format_extension(file) == ".csv"
    if isinstance(what.held, Field | Stations | Antennas | Normals) and not is_csv:
        unused(session, "--time-scale", f"the format of the {what.held.kind} has no choice of time scale")
    is_compressed = file.suffix.lower() != saving.format_extension(file)
    held = _storable(what) if is_compressed else what.held  # scripts rely on .csv.gz giving a result's record
    is_data = isinstance(held, Sampled | Stations | Constellation | Field | Covariance | SpectrumCurve)
    if is_csv and not is_data and not frame:
        saving.write_file(file, results_csv(_numbers(what), time_scale or "TAI"), force)
    else:
        saving.save(_record(what, frame), file, force=force, time_scale=time_scale)
    return Result(Saved(file=str(file.absolute()), bytes=file.stat().st_size), [Note(f"wrote {file}")])
