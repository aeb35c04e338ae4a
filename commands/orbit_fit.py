"""The precise orbit."""

from typing import TYPE_CHECKING, Annotated, Any

from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Doppler, Ranges
from orbsh.shell import figures
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Result, View
from orbsh.shell.session import Session
from orbsh.shell.units import Duration

from . import _calibration
from ._residuals import Elevation, MinPass, Sigma, StationsOption, edits_of, latest, residual_views
from ._shared import AccelerometerOption, AttitudeOption, accelerometer_of

if TYPE_CHECKING:
    from orbsh.tracking.result import OrbitFit


def _views(fit: "OrbitFit") -> list[View]:
    views = [view for own in fit.data for view in residual_views(own)]
    if fit.calibration:
        views += _calibration.views(fit.calibration)
    facts: dict[str, Any] = {"from, to": [fit.start, fit.end]}
    if fit.radiation is not None and fit.radiation.sigma:
        facts["radiation factor"] = fit.radiation
    state = f"converged in {fit.iterations} iterations" if fit.converged else "NOT converged"
    return [*views, Facts(f"Orbit: {fit.parameter_count} parameters (`params NAME` lists them), {state}", facts)]


@command("fit orbit", "orbits", "fit orbit ranges --stations net --start prediction as poe")
def fit_orbit(
    session: Session,
    data: Annotated[Ranges | Doppler | Orbit, "laser ranges, DORIS counts or positions"],
    *more: Annotated[Ranges | Doppler | Orbit, "more of them"],
    stations: StationsOption = None,
    start: Annotated[Orbit | None, "a prediction or one state (else the positions, or the latest orbit loaded)"] = None,
    accelerometer: AccelerometerOption = None,
    attitude: AttitudeOption = None,
    elevation: Elevation = None,
    min_pass: MinPass = None,
    sigma: Sigma = 3.5,
    every: Annotated[Duration | None, "the step of the fitted orbit (else 30s below 700 km, 60s above)"] = None,
) -> Result:
    """Fit a precise orbit by batch least squares.

    It solves the state, a radiation factor, a drag factor that is linear between nodes, and in each area (else each
    day) a constant and once-per-revolution accelerations; for DORIS also a frequency and a troposphere bias in each
    pass. `thaw range_bias` adds laser station biases. Under two revolutions, only the state is solved. With several
    data sets, rms and residuals are those of the first, and data[k] holds each.
    """
    from orbsh.tracking.fit import fit_orbit as fit_precise_orbit

    records, measured = (data, *more), accelerometer_of(accelerometer, attitude)
    if not all(isinstance(record, Orbit) for record in records):
        stations = stations or latest(session, Stations, "--stations")
    if not any(isinstance(record, Orbit) for record in records):
        start = start or latest(session, Orbit, "--start", data.satellite)
    fit = fit_precise_orbit(
        records,
        session.model,
        stations=stations,
        start=start,
        areas=session.state.areas,
        choices=session.state.choices,
        accelerometer=measured,
        edits=edits_of(elevation, min_pass, sigma),
        every=every and every.seconds(getattr(start or data, "period", 0)),
    )
    return Result(fit, _views(fit), fit, lambda: figures.of_record("Residuals", fit.residuals))
