"""The command `fit orbit`: precise orbit determination from laser ranges, DORIS, GPS or positions.

`orbsh.tracking.fit` does the work. This module passes it the options and the session's model, areas and parameter
choices, and lays out the result for one arc, for several arcs or for a constellation.
"""

from typing import TYPE_CHECKING, Annotated, Any

from orbsh.errors import OrbshError
from orbsh.estimation.parameters import with_field
from orbsh.records import names
from orbsh.records.element_sets import ElementSets, SetsByObject
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.tracking import Observed
from orbsh.results import Quantity
from orbsh.shell.language.arguments import Acceleration
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.output import quantities
from orbsh.shell.output.figures import record_figures
from orbsh.shell.output.figures.calibration_figure import calibration_figure
from orbsh.shell.output.result import Facts, Note, Result, Table, View
from orbsh.shell.session.state import Session

from . import _calibration
from ._burns import ManoeuvresOption, burn_table, logged_burns
from ._gps import AntennaOption, GnssOption, OffsetOption, offset_of, products_of
from ._residuals import Elevation, MinPass, Sigma, StationsOption, Weight, edits_of, latest, network, residual_views
from ._shared import AccelerometerOption, AnySatellite, ShapeAttitudeOption, instruments, shown, verdict_note

if TYPE_CHECKING:
    from orbsh.tracking.fit.arcs import ArcsFit
    from orbsh.tracking.fit.constellation import ConstellationFit
    from orbsh.tracking.fit.result import OrbitFit

_Data = Observed | Orbit
_ARCS_SHOWN = 10
_SATELLITES_SHOWN = 12


def _radiation(fit: "OrbitFit") -> list[Any] | None:
    """The factor, and for a sphere the coefficient that it multiplies."""
    if fit.radiation is None or not fit.radiation.sigma:
        return None
    craft = fit.model.craft
    return [fit.radiation] if craft.plates else [fit.radiation, f"on Cr {craft.cr:g}"]


def _by_axis(radial: Quantity, along: Quantity, cross: Quantity) -> str:
    return f"radial {quantities.text(radial)}, along {quantities.text(along)}, cross {quantities.text(cross)}"


def _precision_facts(fit: "OrbitFit") -> dict[str, Any]:
    """The formal errors, and beside them the residuals of any positions."""
    facts = {"formal precision": _by_axis(fit.precision.radial, fit.precision.along, fit.precision.cross)}
    for k, own in enumerate(fit.data):
        if own.radial and own.along and own.cross:
            which = f" of data[{k}]" if len(fit.data) > 1 else ""
            facts[f"residual RMS{which}"] = _by_axis(own.radial.rms, own.along.rms, own.cross.rms)
    return facts


def _scale_notes(fit: "OrbitFit") -> list[Note]:
    """Why the formal errors were enlarged, if they were."""
    scale = round(fit.precision_scale, 1)
    said = f"Passes are predicted {scale} times worse than fitted; the precision allows for it."
    return [Note(said, "dim")] if scale > 1 else []


def _views(fit: "OrbitFit") -> list[View]:
    alone = len(fit.data) == 1
    biases = {"solved bias": fit.range_bias, "time bias": fit.time_bias}
    views = [view for own in fit.data for view in residual_views(own, alone=alone, biases=biases)]
    if fit.calibration:
        views += _calibration.views(fit.calibration)
    facts: dict[str, Any] = {"from, to": [fit.start, fit.end]}
    facts |= _precision_facts(fit)
    if _radiation(fit):
        facts["radiation factor"] = _radiation(fit)
    if fit.field:
        facts["field"] = "in NAME.field; from one satellite its coefficients are lumped values"
    state = f"converged in {fit.iterations} iterations" if fit.converged else "NOT converged"
    title = f"Orbit: {fit.parameter_count} parameters (`params NAME` lists them), {state}"
    return [*views, Facts(title, facts), *_scale_notes(fit), burn_table(fit.manoeuvres), verdict_note(fit)]


def _constellation_views(fit: "ConstellationFit") -> list[View]:
    rows = []
    for name, own in fit.satellites.items():
        axes = {"radial": own.radial, "along": own.along, "cross": own.cross}
        row: dict[str, Any] = {"satellite": names.described(name), "RMS": own.rms} | {
            axis: part.rms for axis, part in axes.items() if part
        }
        rows.append(row | {"rejected": own.rejected, "burns": len(own.manoeuvres), "good": own.good})
    return [
        Note(f"Orbits of {fit.count} satellites, worst first", "bold"),
        Table("", rows, most=_SATELLITES_SHOWN),
        Facts("", {"from, to": [fit.start, fit.end], "RMS, its median": [fit.rms, fit.median_rms]}),
        verdict_note(fit),
    ]


def _arcs_views(fit: "ArcsFit") -> list[View]:
    rows = []
    for number, own in enumerate(fit.arcs):
        row: dict[str, Any] = {"arc": number, "start": own.start, "RMS": own.rms}
        if own.calibration:
            row["scale.x"] = shown(own.calibration.by_area[0].scale.x)
        else:
            row["used"] = own.used
        rows.append(row | {"good": own.good})
    facts: dict[str, Any] = {"from, to": [fit.start, fit.end], "RMS": fit.rms}
    if fit.largest_jump is not None:
        facts["largest jump"] = fit.largest_jump
    title = f"Orbit of {fit.count} arcs (`show NAME.arcs[0]` has the first)"
    return [Table("", rows, most=_ARCS_SHOWN), Facts(title, facts), verdict_note(fit)]


def _seconds(duration: Duration | None, orbit: object) -> float | None:
    """The period of sparse positions cannot be known before the fit, so it is asked for only where it is needed."""
    if duration is None:
        return None
    if not duration.revolutions:
        return duration.amount
    if not isinstance(orbit, Orbit | ElementSets):
        raise OrbshError("these data have no single orbital period", "give the length in seconds or minutes")
    return duration.seconds(orbit.period)


@command("fit orbit", "orbits", "fit orbit ranges --stations net --start prediction as poe")
def fit_orbit(
    session: Session,
    data: Annotated[_Data | Constellation, "ranges, DORIS counts, GPS observations, positions, or a constellation"],
    *more: Annotated[_Data, "more of them"],
    stations: StationsOption = None,
    start: Annotated[
        Orbit | ElementSets | SetsByObject | None,
        "a prediction, one state or two-line elements (else the data's own positions, or the latest orbit loaded)",
    ] = None,
    gnss: GnssOption = None,
    antenna_offset: OffsetOption = None,
    antenna: AntennaOption = None,
    arc: Annotated[Duration | None, "fit arcs of this length, each by itself (else 1d for over 30 h of GPS)"] = None,
    accelerometer: AccelerometerOption = None,
    attitude: ShapeAttitudeOption = None,
    manoeuvres: ManoeuvresOption = None,
    stochastic: Annotated[
        Duration | None, "solve pseudo-stochastic accelerations, constant over this length (else 6min for GPS data)"
    ] = None,
    stochastic_sigma: Annotated[
        Acceleration | None, "their a-priori sigma (else 1e-8m/s2, or more if the data need it)"
    ] = None,
    field: Annotated[int | None, "solve the gravity field to this degree, as `thaw field[N]` does"] = None,
    validate: Annotated[bool, "for positions or GPS data, also predict each revolution from the others"] = False,
    elevation: Elevation = None,
    min_pass: MinPass = None,
    sigma: Sigma = None,
    weight: Weight = None,
    every: Annotated[Duration | None, "the step of the fitted orbit (else 30s below 700 km, 60s above)"] = None,
    any_satellite: AnySatellite = False,
) -> Result:
    """Fit a precise orbit by robust batch least squares, and judge it.

    It estimates the state, a radiation factor, a piecewise-linear drag factor and each burn. Each area, or else each
    day, gets constant and once-per-revolution accelerations. A GNSS satellite gets the ECOM terms instead, or both
    kinds if it may fly in orbit-normal attitude, as a geostationary one does. Each laser station gets a bias and a
    weight, and each DORIS pass a frequency bias and a troposphere bias. Priors constrain what a short arc cannot
    determine.

    With several data sets, NAME.rms and NAME.residuals are those of the first, and NAME.data[k] has those of set k,
    counted from 0. A bad verdict is a warning, and `expect NAME.good` turns it into a failure.

    As a cross-validation, each laser or DORIS pass is predicted from all the others. NAME.predicted.rms is the RMS of
    these errors, and NAME.predicted.robust is 1.48 times their median size. The orbit's formal error, NAME.precision,
    is multiplied by the ratio of that robust value to the fit's RMS, if the ratio exceeds 1. The verdict is bad if it
    exceeds 5.

    GPS phases are used every 30 s, from 3deg above the antenna's horizon. The fit estimates the receiver's clock at
    each epoch, and an ambiguity for each pass of a GPS satellite. With --accelerometer, a scale and biases replace the
    stochastic accelerations. `thaw antenna.z` solves the antenna's offset.
    """
    from orbsh.tracking.fit.fit_orbit import fit_orbit as fit_precise_orbit, usual_arc
    from orbsh.tracking.models.registry import required_options

    records = (data, *more)
    of_one_satellite = [record for record in records if not isinstance(record, Constellation)]
    required = set() if isinstance(data, Constellation) else required_options(of_one_satellite)
    if "stations" in required:
        stations = network(session, stations)
    if "start" in required:
        start = start or latest(session, Orbit, "--start", of_one_satellite[0].satellite)
    if "gnss" in required:
        gnss = products_of(session, gnss)
    arc_length = _seconds(arc, start or data) or usual_arc(of_one_satellite)
    model, measured = instruments(session, accelerometer, attitude)
    entry: Any = fit_precise_orbit  # which of its three results the data call for is known only now
    fit = entry(
        records,
        model,
        stations=stations,
        start=start,
        areas=session.state.areas,
        choices=with_field(session.state.choices, field),
        accelerometer=measured,
        edits=edits_of(elevation, min_pass, sigma, weight),
        every=_seconds(every, start or data),
        manoeuvres=logged_burns(manoeuvres),
        burns=session.state.burns,
        stochastic=_seconds(stochastic, start or data),
        stochastic_sigma=stochastic_sigma,
        validate=validate,
        gnss=gnss,
        antenna_offset=offset_of(antenna_offset),
        antenna=antenna,
        gps_elevation=elevation,
        arc=arc_length,
        any_satellite=any_satellite,
    )
    if arc_length:
        figure = calibration_figure({"arcs": fit.areas})
        return Result(
            fit, _arcs_views(fit), fit, lambda: figure or record_figures.of_record("Residuals", fit.residuals)
        )
    if isinstance(data, Constellation):
        return Result(fit, _constellation_views(fit), fit)
    return Result(fit, _views(fit), fit, lambda: record_figures.of_record("Residuals", fit.residuals))
