"""The precise orbit."""

from typing import Annotated, Any

from orbsh.estimation.keys import COORDINATES as STATE
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Doppler, Ranges
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.shell import figures
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Result, View
from orbsh.shell.session import Session
from orbsh.shell.units import Duration

from . import _calibration
from ._residuals import Elevation, MinPass, Sigma, StationsOption, edits_of, latest, residual_result
from ._shared import AccelerometerOption, AttitudeOption, accelerometer_of, area_data, estimated, parameter_data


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
    estimate, each = fit.estimate, [residual_result(part, fit.orbit, fit.areas.limits[1:-1]) for part in fit.parts]
    solved = {
        parameter.name: Quantity(value, parameter.unit, error)
        for parameter, value, error in zip(estimate.parameters, estimate.values, estimate.sigmas)
    }
    result: dict[str, Any] = (
        each[0][0]
        | {key: sum(own[key] for own, _ in each) for key in ("used", "rejected", "left_out")}
        | {
            "kind": fit.kind,
            "data": [own for own, _ in each],
            "converged": fit.converged,
            "iterations": fit.iterations,
            "orbit": fit.orbit,
            "start": fit.orbit.start,
            "end": fit.orbit.end,
            "epoch": Epoch(fit.epoch),
            "state": {name: solved[name] for name in STATE},
            "radiation": estimated(estimate, "radiation") if "radiation" in solved else None,
            "drag": [
                {"epoch": Epoch(epoch), "value": solved[name]}
                for k, epoch in enumerate(fit.drag_nodes.limits)
                if (name := f"drag[{k}]") in solved
            ],
            "range_bias": {
                name[len("range_bias[") : -1]: value for name, value in solved.items() if name.startswith("range_bias")
            },
            "areas": [
                {key: value for key, value in row.items() if not key.startswith("drag")}
                for row in area_data(estimate, fit.areas)
            ],
            "parameter_count": len(estimate.free),
            **parameter_data(estimate),
            "simulated": fit.simulated,
        }
    )
    views: list[View] = [view for _, own in each for view in own]
    if measured:
        from orbsh.accelerometer.calibration import from_estimate

        calibration = from_estimate(estimate, fit.areas, measured, "the orbit fit")
        result |= _calibration.data(calibration, result["areas"])
        views += _calibration.views(calibration)
    facts = {"from, to": [fit.orbit.start, fit.orbit.end]} | (
        {"radiation factor": solved["radiation"]} if "radiation" in solved and solved["radiation"].sigma else {}
    )
    state = f"converged in {fit.iterations} iterations" if fit.converged else "NOT converged"
    views.append(Facts(f"Orbit: {len(estimate.free)} parameters (`params NAME` lists them), {state}", facts))
    return Result(result, views, fit, lambda: figures.of_record("Residuals", result["residuals"]))
