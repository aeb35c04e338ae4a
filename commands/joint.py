"""The command `fit joint`: many arcs and satellites in one least-squares solution.

The arcs share the gravity field, station coordinates and range biases. `orbsh.tracking.joint` pre-eliminates each arc's
own parameters and adds the normal equations.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from orbsh.errors import OrbshError, warn_unused
from orbsh.formats import registry
from orbsh.records import names
from orbsh.records.normals import Normals
from orbsh.records.orbit import Orbit
from orbsh.records.tracking import Tracking
from orbsh.shell.language.arguments import Input
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.language.values import Ref
from orbsh.shell.output.result import Facts, Note, Result, Table, View
from orbsh.shell.session.state import Session

from ._residuals import Elevation, MinPass, Sigma, StationsOption, Weight, edits_of, network
from ._shared import AnySatellite, unused, verdict_note

if TYPE_CHECKING:
    from orbsh.tracking.joint.fit import JointFit

_Data = Tracking | Orbit | Normals
_WEEK = Duration(7 * 86400)
_ARCS_SHOWN, _STATIONS_SHOWN = 5, 3


def _views(fit: "JointFit") -> list[View]:
    arcs = [
        {"arc": k, "satellite": names.described(arc.satellite), "start": arc.start, "used": arc.used, "RMS": arc.rms}
        for k, arc in sorted(enumerate(fit.arcs), key=lambda item: -item[1].rms)
    ]
    largest = sorted(fit.shifts.items(), key=lambda item: -item[1].length)[:_STATIONS_SHOWN]
    shifts = [{"largest shifts": code, "east": own.east, "north": own.north, "up": own.up} for code, own in largest]
    facts: dict[str, Any] = {"from, to": [fit.start, fit.end]}
    if fit.shifts:
        facts["datum"] = fit.datum
    if fit.field:
        facts["field"] = f"{len(fit.coefficients)} coefficients, in NAME.field"
    if fit.solutions:
        facts["periods"] = f"{len(fit.solutions)}, in NAME.solutions"
    title = f"Joint fit: {fit.count} arcs, {fit.used} measurements, {fit.parameter_count} common parameters"
    return [
        Note(title, "bold"),
        Table("", arcs, most=_ARCS_SHOWN),
        Table("", shifts),
        Facts("", facts),
        verdict_note(fit),
    ]


def _record(item: Path | _Data) -> _Data:
    if not isinstance(item, Path):
        return item
    found: Any = Ref(str(item), "", registry.load(item)).record(Tracking, Orbit, Normals)
    return found


def _seconds(duration: Duration) -> float:
    if duration.revolutions:
        raise OrbshError("the satellites have no single orbital period", "give the length in days")
    return duration.amount


@command("fit joint", "orbits", "fit joint lageos1 lageos2 --stations net --field 4 as joint")
def fit_joint(
    session: Session,
    *data: Annotated[Input | _Data, "ranges, DORIS counts, positions or earlier normals, as names or files"],
    stations: StationsOption = None,
    arc: Annotated[Duration, "the length of the arcs, from the first midnight"] = _WEEK,
    field: Annotated[int | None, "solve the gravity field to this degree"] = None,
    per: Annotated[Duration | None, "also solve each period of this length alone"] = None,
    datum: Annotated[Literal["prior", "minimal", "fixed"], "how the stations are tied to the given network"] = "prior",
    elevation: Elevation = None,
    min_pass: MinPass = None,
    sigma: Sigma = None,
    weight: Weight = None,
    any_satellite: AnySatellite = False,
) -> Result:
    """Fit many arcs and satellites for what they share: the field, station coordinates and range biases.

    The first guess of each arc is a loaded orbit of its satellite, or else the fit of the neighbouring arc. An arc that
    fails is named and left out. The arcs are fitted on all cores, or on a Dask cluster after `set cluster`.

    NAME.field can be given to `model set gravity=`. NAME.stations can be given to --stations, or saved as .snx.
    NAME.normals holds the normal equations. Saved as .neq, they can be given as DATA to a later joint fit.

    --datum prior constrains each station to its given coordinates. --datum minimal imposes only no net translation and
    no net rotation. --datum fixed holds the coordinates.
    """
    from orbsh.tracking.joint.fit import fit_joint as fit_together
    from orbsh.tracking.models.registry import required_options

    records = [_record(item) for item in data]
    if any(isinstance(record, Normals) or "stations" in required_options([record]) for record in records):
        stations = network(session, stations)
    else:
        unused(session, "--datum", "no data come from stations")
    if all(isinstance(record, Normals) for record in records):
        unused(session, "--elevation --min-pass --sigma", "stored normal equations are edited already")
    warn_unused("a joint fit takes no added burns", {"the list of `manoeuvres add`": bool(session.state.burns)})
    held = (Ref(name, name, result).find(Orbit) for name, result in session.state.results.items())
    fit = fit_together(
        records,
        session.model,
        stations=stations,
        starts=[orbit for orbit in held if orbit],
        arc=_seconds(arc),
        field=field,
        per=_seconds(per) if per else None,
        datum=datum,
        choices=session.state.choices,
        edits=edits_of(elevation, min_pass, sigma, weight),
        cluster=session.state.settings.cluster,
        any_satellite=any_satellite,
    )
    return Result(fit, _views(fit), fit)
