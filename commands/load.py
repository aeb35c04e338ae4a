"""Loading files."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from orbsh.errors import OrbshError
from orbsh.formats import registry
from orbsh.records.base import Record
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.shell.arguments import Input
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Result, View
from orbsh.shell.session import Session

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
