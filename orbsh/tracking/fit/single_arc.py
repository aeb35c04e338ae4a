"""The precise orbit: batch least squares on ranges, Doppler counts, positions, or a mix (Nouel et al., section 3.3)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.estimation.least_squares import Diverged
from orbsh.forces.model import Model
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Tracking
from orbsh.reference import eop, time
from orbsh.results import fields_of
from orbsh.screening.consistency import diagnose_attitude, diagnose_frame
from orbsh.tracking.fit import quality
from orbsh.tracking.fit.approach import approach
from orbsh.tracking.fit.checks import judged
from orbsh.tracking.fit.iteration import Iterated, iterate
from orbsh.tracking.fit.residuals import summarised
from orbsh.tracking.fit.result import OrbitFit, parameter_keys, residual_keys
from orbsh.tracking.fit.setup import Posed, Setup, pose
from orbsh.tracking.fit.tasks import one_thread
from orbsh.tracking.models.measurements import Measurements
from orbsh.tracking.models.origin import from_crust
from orbsh.tracking.models.prepare import prepare


def solve(posed: Posed) -> Iterated:
    return iterate(posed.problem, *approach(posed.problem, posed.estimate))


def _lineage(sets: Sequence[Measurements]) -> dict[str, Any]:
    return {
        "sources": sum((measurements.record.sources for measurements in sets), ()),
        "steps": ("orbit fit",),
        "simulated": any(measurements.record.simulated for measurements in sets),
    }


def _inertial_orbit(posed: Posed, done: Iterated, satellite: str) -> Orbit:
    columns = posed.problem.orbit_columns(done.estimate)
    covariance = done.estimate.covariance[np.ix_(columns, columns)]
    states = done.trajectory.at(posed.epochs)
    return Orbit(
        epochs=posed.epochs,
        values=from_crust(posed.epochs, states) if posed.on_crust else states,
        covariance=quality.position_covariances(done.partials, covariance, posed.epochs),
        frame="gcrf",
        satellite=satellite,
        **_lineage(posed.problem.sets),
    )


def result_of(posed: Posed, done: Iterated, model: Model, setup: Setup, satellite: str) -> OrbitFit:
    inertial = _inertial_orbit(posed, done, satellite)
    assert inertial.covariance is not None
    orbit = replace(inertial.to_frame("itrf"), steps=inertial.steps)
    lineage = _lineage(posed.problem.sets)
    each = [summarised(part, orbit, posed.areas.limits[1:-1]) for part in done.parts]
    if setup.validate:
        each = [replace(own, predicted=found) for own, found in zip(each, quality.predictions(done))]
    attitude = setup.accelerometer.attitude if setup.accelerometer else model.attitude
    diagnoses = [diagnose_attitude(attitude, orbit)] if attitude else []
    diagnoses += [diagnosis for measurements in posed.problem.sets for diagnosis in measurements.diagnoses]
    middle = (orbit.start + orbit.end) // 2
    return OrbitFit(
        **residual_keys(each),
        **parameter_keys(done.estimate, posed.problem.dynamics, posed.areas, posed.drag_nodes),
        **fields_of(judged(done, posed.problem.dynamics, model, diagnoses)),
        **lineage,
        data=tuple(each),
        orbit=orbit,
        start=orbit.start,
        end=orbit.end,
        epoch=time.Epoch(posed.problem.start),
        converged=done.converged,
        iterations=done.iterations,
        precision=quality.precision(inertial.values, inertial.covariance),
        manoeuvres=tuple(burn.solved(done.estimate) for burn in posed.burns),
        field=posed.field.tuned(model, done.estimate, middle, lineage) if posed.field else None,
        parts=done.parts,
        estimate=done.estimate,
        dynamics=posed.problem.dynamics,
        model=model,
        tidal_origin=posed.on_crust,
    )


def fit_measurements(sets: Sequence[Measurements], start: Orbit, model: Model, setup: Setup) -> OrbitFit:
    """The fit of any kinds of measurement, with the model of their satellite."""
    posed = pose(sets, start, model, setup)
    try:
        with one_thread():  # its matrices are small, and on a busy machine threads wait ten times longer than they work
            done = solve(posed)
    except Diverged as error:
        diagnosis = diagnose_frame(start)
        if diagnosis:
            raise Diverged(error.cause, diagnosis) from None
        if setup.manoeuvres is not None or len(posed.burns) <= len(setup.burns):
            raise
        warn("the fit diverged with the burns that `look` finds, so it is made without them")
        return fit_measurements(sets, start, model, replace(setup, manoeuvres=()))
    return result_of(posed, done, model, setup, start.satellite or sets[0].record.satellite)


def fit_records(
    data: Sequence[Tracking | Orbit], model: Model, stations: Stations | None, start: Orbit | None, setup: Setup
) -> OrbitFit:
    start = start or next((record for record in data if isinstance(record, Orbit)), None)
    if not data or start is None:
        raise OrbshError(
            "an orbit fit needs data and an orbit to start from", "add --start with a prediction or one state"
        )
    model = model.for_data(*data, start)
    with eop.using(model.eop or eop.current()):
        return fit_measurements([prepare(record, stations, model) for record in data], start, model, setup)
