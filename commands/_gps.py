"""The options that every command on GPS observations takes."""

from typing import Annotated

from orbsh.errors import OrbshError
from orbsh.records.gnss import Antennas, GnssProducts
from orbsh.records.orbit import Constellation
from orbsh.shell.session import Session

from ._shared import triple

GnssOption = Annotated[
    GnssProducts | Constellation | None, "GPS orbits, clocks and antennas, loaded together (else the latest loaded)"
]
OffsetOption = Annotated[
    str | None, "X,Y,Z of the GPS phase centre from the centre of mass (else the header's, or the catalogue's)"
]
AntennaOption = Annotated[Antennas | None, "the GPS antenna's phase variations: an ANTEX file, or a map"]


def products_of(session: Session, gnss: GnssProducts | Constellation | None) -> GnssProducts | Constellation:
    if gnss:
        return gnss
    for result in reversed(list(session.state.results.values())):
        if isinstance(result.record, GnssProducts | Constellation):
            return result.record
    raise OrbshError(
        "GPS observations need the orbits and clocks of the GPS satellites",
        "`load x.sp3 x.clk x.atx as gps`, and add --gnss gps",
    )


def offset_of(text: str | None) -> list[float] | None:
    return triple(text, "m") if text else None
