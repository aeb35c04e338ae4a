"""The command `load`, which reads one or more files into one record through `orbsh.formats.registry`.

Without `as`, the record is named after the beginning that the files' names share.
"""

from pathlib import Path
from typing import Annotated, Literal

from orbsh.archives import addresses, loading
from orbsh.errors import OrbshError
from orbsh.records.arc_boundaries import arc_boundaries
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.shell.language.arguments import Address, Input
from orbsh.shell.language.command import command
from orbsh.shell.language.paths import name_for
from orbsh.shell.output.result import Result
from orbsh.shell.session.state import Session

from ._shared import Frame, Scale, arc_facts, record_result


@command("load", "data", "load orbits/*.sp3.gz as orb")
def load(
    session: Session,
    *files: Annotated[Input | Address, "files, patterns or addresses; plain, .gz, .Z, .bz2, .xz, .zip or .tar"],
    sat: Annotated[
        str | None,
        "the satellite to keep (of SP3 or OEM also G05,E11 or E or G0*), or its name where the file has none",
    ] = None,
    frame: Annotated[Frame | None, "the frame that the file is in"] = None,
    time_scale: Annotated[Scale | None, "the time scale that the file is in"] = None,
    columns: Annotated[str | None, "the columns of a CSV file, as in date,time,x_km,y_km,z_km"] = None,
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, "how to read 01/02/2024"] = None,
    apriori: Annotated[bool, "apply the producer's accelerometer calibration (GRACE TN-02, or CHAMP's header)"] = False,
    osculating: Annotated[bool, "the table's elements are osculating, so read it as an orbit"] = False,
    quaternion: Annotated[
        str | None, "for quaternions unlike GRACE's: inverse, scalar-last, or both with a comma"
    ] = None,
    time_origin: Annotated[
        str | None, "what a table's seconds or days count from: an epoch, gps, j2000 or unix"
    ] = None,
) -> Result:
    """Read files into one record.

    The format is recognised from the content. Orbits: SP3, CCSDS OEM, ESA EOF, CPF, CHORB, TLE, OMM. Instruments: GRACE
    Level-1B, CHAMP ACC, Swarm CDF, GROOPS text. Fields: ICGEM, GRACE GSM, SHM, EGM, GRGS, TN-14. Tracking: CRD, RINEX
    DORIS, DORIS range rates, RINEX observations and clocks, ANTEX, netCDF altimetry. Stations: SINEX, BLQ. Any other
    table of numbers against time, such as a CSV file, is read too. Where orbits overlap, the later one is used from the
    middle of the overlap. Attitude and thruster files may be loaded together with accelerations.

    An http, https or ftp address is downloaded into the cache, and is fetched again when its copy is an hour old.
    """
    record = loading.load(
        *files,
        satellite=sat,
        frame=frame,
        time_scale=time_scale,
        columns=columns,
        date_order=date_order,
        osculating=osculating,
        quaternion=quaternion,
        time_origin=time_origin,
    )
    if apriori:
        if not isinstance(record, Accelerations):
            raise OrbshError(f"--apriori is for accelerations, and this is of kind '{record.kind}'", "leave it out")
        record = record.with_apriori()
    name = name_for([file if isinstance(file, Path) else Path(addresses.file_name(file)) for file in files])
    if isinstance(record, Orbit):
        boundaries = arc_boundaries(record)
        return record_result(record, boundaries, [arc_facts(boundaries)], name=name)
    return record_result(record, name=name)
