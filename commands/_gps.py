"""The options that the commands on GPS observations share.

Without `--gnss`, a command takes the GPS orbits and clocks that were most recently loaded or simulated.
"""

from typing import Annotated

from orbsh.errors import OrbshError
from orbsh.records.gnss import Antennas, GnssProducts
from orbsh.records.orbit import Constellation
from orbsh.shell.session.state import Session

from ._shared import triple

GnssOption = Annotated[
    GnssProducts | Constellation | None, "GPS orbits, clocks and antennas, loaded together (else the latest loaded)"
]
OffsetOption = Annotated[
    str | None, "X,Y,Z of the GPS phase centre from the centre of mass (else the header's, or the catalogue's)"
]
AntennaOption = Annotated[Antennas | None, "the GPS antenna's phase variations: an ANTEX file, or a map"]


def _latest_products(session: Session) -> GnssProducts | Constellation | None:
    """Loaded ones, or those that observations were simulated with."""
    for result in reversed(list(session.state.results.values())):
        for part in (result.record, result.parts.get("gnss")):
            if isinstance(part, GnssProducts | Constellation):
                return part
    return None


def products_of(session: Session, gnss: GnssProducts | Constellation | None) -> GnssProducts | Constellation:
    products = gnss or _latest_products(session)
    if products is None:
        raise OrbshError(
            "GPS observations need the orbits and clocks of the GPS satellites",
            "`load x.sp3 x.clk x.atx as gps`, and add --gnss gps",
        )
    return products


def offset_of(text: str | None) -> list[float] | None:
    return triple(text, "m") if text else None
