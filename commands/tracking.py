"""The commands `residuals`, `guier` and `stations`, which test a fixed orbit against laser or DORIS data.

`residuals` gives observed minus computed values. `guier` estimates each pass's offsets along track and in slant range.
`stations` estimates station coordinates.
"""

from typing import Annotated

from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.output.quantities import texts
from orbsh.shell.output.result import Facts, Result, Table
from orbsh.shell.session.state import Session

from ._lines import if_resolved
from ._residuals import (
    DataArgument,
    Elevation,
    MinPass,
    OrbitOption,
    Sigma,
    StationsOption,
    edits_of,
    network,
    residual_views,
)
from ._shared import AnySatellite, record_result

_ONE_DAY = Duration(86400)
_CYCLES_SHOWN = 5


@command("residuals", "validation", "residuals ranges --orbit orb --stations net")
def residuals(
    session: Session,
    data: DataArgument,
    *,
    orbit: OrbitOption,
    stations: StationsOption = None,
    elevation: Elevation = None,
    min_pass: MinPass = None,
    sigma: Sigma = None,
    any_satellite: AnySatellite = False,
) -> Result:
    """Compare tracking data with a given orbit. Nothing is fitted but each DORIS pass's frequency and troposphere."""
    from orbsh.tracking.fit.residuals import residuals as residuals_on

    edits = edits_of(elevation, min_pass, sigma)
    found = residuals_on(
        data, orbit, network(session, stations), session.model, edits=edits, any_satellite=any_satellite
    )
    return Result(found, residual_views(found))


@command("guier", "validation", "guier doris --orbit poe --stations net")
def guier(
    session: Session,
    data: DataArgument,
    *,
    orbit: OrbitOption,
    stations: StationsOption = None,
    per: Annotated[Duration | None, "also give a row for each cycle of this length"] = None,
    elevation: Elevation = None,
    min_pass: MinPass = None,
    sigma: Sigma = None,
    any_satellite: AnySatellite = False,
) -> Result:
    """Estimate the orbit's error along track and in slant range from each pass (Guier's analysis).

    A DORIS pass also gets a frequency bias. Each along-track offset is divided by the speed, which gives a time bias.
    The spectrum of the detrended time biases shows periodic errors of the force model. A positive time bias means that
    the satellite was ahead of the orbit.
    """
    from orbsh.tracking.validation.guier import guier as analyse

    found = analyse(
        data,
        orbit,
        network(session, stations),
        session.model,
        edits=edits_of(elevation, min_pass, sigma),
        per=per.seconds(orbit.period) if per else None,
        any_satellite=any_satellite,
    )
    before, after = texts([found.rms_before, found.rms])
    along, slant = texts([found.along.rms, found.slant.rms])
    facts = {
        "residual RMS": f"{before}, or {after} without the offsets",
        "RMS of the offsets": f"{along} along track, {slant} in slant range",
        "time bias": found.time_bias,
        "trend of the time bias": found.trend,
    }
    rows = [
        {
            "period": if_resolved(line, line.period),
            "cycles a rev": if_resolved(line, line.cycles_per_rev),
            "amplitude": line.amplitude,
        }
        for line in found.lines
    ]
    lines = Table("Strongest lines of the detrended time biases", rows)
    cycles = [
        {
            "start": cycle.start,
            "passes": cycle.count,
            "before": cycle.rms_before,
            "after": cycle.rms,
            "along": cycle.along.rms,
            "slant": cycle.slant.rms,
        }
        for cycle in found.cycles or ()
    ]
    by_cycle = [Table("RMS by cycle", cycles, most=_CYCLES_SHOWN)] if cycles else []
    return Result(found, [Facts(f"Guier analysis of {found.count} passes", facts), lines, *by_cycle])


@command("stations", "validation", "stations doris --orbit poe --stations net as solved")
def stations_(
    session: Session,
    data: DataArgument,
    *,
    orbit: OrbitOption,
    stations: StationsOption = None,
    per: Annotated[Duration, "also solve each span of this length, to give the repeatability"] = _ONE_DAY,
    elevation: Elevation = None,
    min_pass: MinPass = None,
    sigma: Sigma = None,
    any_satellite: AnySatellite = False,
) -> Result:
    """Estimate station coordinates with the orbit held fixed. `compare` compares the result with another network."""
    from orbsh.tracking.validation.coordinates import solve_stations

    edits = edits_of(elevation, min_pass, sigma)
    length = per.seconds(orbit.period)
    found = solve_stations(
        data, orbit, network(session, stations), session.model, per=length, edits=edits, any_satellite=any_satellite
    )
    rows = [
        {"station": code, "passes": shift.passes, "east": shift.east, "north": shift.north, "up": shift.up}
        for code, shift in sorted(found.stations.items(), key=lambda item: -item[1].significance)
    ]
    repeatability = list(found.repeatability.values()) if found.repeatability else None
    facts = Facts("", {"residual RMS": found.rms, "repeatability east, north, up": repeatability})
    return record_result(found.network, found, [Table("Shifts, the most significant first", rows, most=12), facts])
