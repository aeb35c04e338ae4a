"""The commands `kinematic` and `antenna`, which process the observations of a GPS receiver on board.

`kinematic` estimates a position at each epoch without a force model. `antenna` maps the phase centre variations from
the phase residuals. Both call `orbsh.tracking.gps`, and docs/gps.md describes the methods.
"""

import math
from typing import TYPE_CHECKING, Annotated

from orbsh.errors import OrbshError, some
from orbsh.records.gnss import Antennas
from orbsh.records.gps import GpsObservations
from orbsh.records.instruments import Attitude
from orbsh.records.orbit import Orbit
from orbsh.shell.language.arguments import Angle
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.output.figures import record_figures
from orbsh.shell.output.quantities import texts
from orbsh.shell.output.result import Facts, Note, Result, Table, View
from orbsh.shell.session.state import Session

from ._gps import AntennaOption, GnssOption, OffsetOption, offset_of, products_of
from ._shared import AnySatellite, describe

if TYPE_CHECKING:
    from orbsh.tracking.gps.kinematic import KinematicOrbit

_Observations = Annotated[GpsObservations, "from the receiver on board"]
_Attitude = Annotated[Attitude | None, "the measured attitude (else the model's, or the nominal one)"]
_HALF_MINUTE = Duration(30)
_THREE_DEGREES = Angle(math.radians(3))


def _views(found: "KinematicOrbit") -> list[View]:
    facts: dict[str, object] = {
        "from, to": [found.start, found.end],
        "solved": f"{found.solved:.1%} of {found.tried} epochs",
    }
    if found.uncovered or found.too_few:
        facts["left out"] = f"{found.uncovered} uncovered, {found.too_few} with under 5 satellites"
    if found.phase_rms is not None:
        facts["phase rms"] = found.phase_rms
        facts["phases"] = f"{found.passes} passes, {found.slips} slips found, {found.phases_rejected} rejected"
    facts["code rms"] = found.code_rms
    facts["formal sigma"] = [f"{axis} {size}" for axis, size in zip(found.sigma, texts(list(found.sigma.values())))]
    antenna = found.antenna
    facts[f"antenna offset ({antenna.origin})"] = list(antenna.offset.values())
    facts["attitude"] = antenna.attitude
    facts["phase-centre variations"] = antenna.variations
    unused = {
        "without orbit or clock": found.without_products,
        "without antenna": found.without_antenna,
        "systems left out": found.other_systems,
    }
    facts.update({label: some(names) for label, names in unused.items() if names})
    return [Note(f"kinematic {describe(found.orbit)}", "bold"), Facts("", facts), Note(f"Verdict: {found.verdict}")]


@command("kinematic", "orbits", "kinematic obs --gnss gps as kin")
def kinematic(
    session: Session,
    observations: _Observations,
    *,
    gnss: GnssOption = None,
    every: Annotated[Duration, "the step of the positions"] = _HALF_MINUTE,
    code: Annotated[bool, "stop after the positions from the codes, which are good to a metre"] = False,
    elevation: Annotated[Angle, "the lowest elevation above the antenna's horizon"] = _THREE_DEGREES,
    antenna_offset: OffsetOption = None,
    antenna: AntennaOption = None,
    attitude: _Attitude = None,
    no_map: Annotated[bool, "do not map the antenna's phase variations from the residuals"] = False,
    any_satellite: AnySatellite = False,
) -> Result:
    """Compute positions from GPS alone, with no force model and no orbit to start from.

    The code observations give approximate positions. The phases then improve them to centimetres, with float
    ambiguities, after cycle slips and outliers are found. The orbit is that of the centre of mass, with a covariance at
    each epoch.

    With 6 hours of data or more and no --antenna, the antenna's phase-centre variations are estimated from the
    residuals and applied. `save NAME.map FILE.atx` keeps them.
    """
    from orbsh.tracking.gps.kinematic import kinematic as solve

    if every.revolutions:
        raise OrbshError("no revolution is known before the orbit is", "give --every in seconds or minutes")
    found = solve(
        observations,
        products_of(session, gnss),
        session.model,
        every=every.seconds(0),
        code=code,
        elevation=elevation,
        antenna_offset=offset_of(antenna_offset),
        antenna=antenna,
        attitude=attitude,
        no_map=no_map,
        any_satellite=any_satellite,
    )
    return Result(found, _views(found), found.orbit, lambda: record_figures.of_record("Formal errors", found.errors))


@command("antenna", "orbits", "antenna obs --gnss gps --orbit rd as pcv")
def antenna_map(
    session: Session,
    observations: _Observations,
    *,
    gnss: GnssOption = None,
    orbit: Annotated[Orbit | None, "a reduced-dynamic orbit to hold fixed (else positions are solved too)"] = None,
    antenna_offset: OffsetOption = None,
    antenna: Annotated[Antennas | None, "an earlier map to improve on"] = None,
    attitude: _Attitude = None,
    any_satellite: AnySatellite = False,
) -> Result:
    """Estimate the phase-centre variations of the GPS antenna on board, from the phase residuals.

    The map is a grid in azimuth and elevation with nodes 10 degrees apart. They are estimated together with the
    receiver's clock and the ambiguities. `save NAME FILE.atx` writes ANTEX. To use the map on other days, give it as
    --antenna, or load it together with the GPS products.
    """
    from orbsh.tracking.gps.antenna_map import map_antenna

    found = map_antenna(
        observations,
        products_of(session, gnss),
        session.model,
        orbit=orbit,
        antenna_offset=offset_of(antenna_offset),
        antenna=antenna,
        attitude=attitude,
        any_satellite=any_satellite,
    )
    rings = [{"elevation": ring.elevation, "mean": ring.mean, "rms": ring.rms} for ring in found.rings]
    facts = Facts(f"Phase variations from {found.phases} phases", {"rms": found.rms, "largest": found.largest})
    return Result(found, [facts, Table("", rings)], found.map)
