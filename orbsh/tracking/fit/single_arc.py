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
from orbsh.tracking.fit.arc_extension import extend_arc
from orbsh.tracking.fit.checks import judged
from orbsh.tracking.fit.iteration import ArcSolution, iterate
from orbsh.tracking.fit.parallel import one_thread
from orbsh.tracking.fit.residuals import summarised
from orbsh.tracking.fit.result import OrbitFit, parameter_keys, residual_keys
from orbsh.tracking.fit.setup import ArcSetup, Setup, set_up_arc
from orbsh.tracking.models.geocentre import from_crust
from orbsh.tracking.models.measurements import Measurements
from orbsh.tracking.models.prepare import prepare


def solve(arc_setup: ArcSetup) -> ArcSolution:
    return iterate(arc_setup.problem, *extend_arc(arc_setup.problem, arc_setup.estimate))


def _lineage(sets: Sequence[Measurements]) -> dict[str, Any]:
    return {
        "sources": sum((measurements.record.sources for measurements in sets), ()),
        "steps": ("orbit fit",),
        "simulated": any(measurements.record.simulated for measurements in sets),
    }


def _inertial_orbit(arc_setup: ArcSetup, solution: ArcSolution, satellite: str) -> Orbit:
    columns = arc_setup.problem.orbit_columns(solution.estimate)
    covariance = solution.estimate.covariance[np.ix_(columns, columns)]
    states = solution.trajectory.at(arc_setup.epochs)
    return Orbit(
        epochs=arc_setup.epochs,
        values=from_crust(arc_setup.epochs, states) if arc_setup.on_crust else states,
        covariance=quality.position_covariances(solution.partials, covariance, arc_setup.epochs),
        frame="gcrf",
        satellite=satellite,
        **_lineage(arc_setup.problem.sets),
    )


def result_of(arc_setup: ArcSetup, solution: ArcSolution, model: Model, setup: Setup, satellite: str) -> OrbitFit:
    inertial = _inertial_orbit(arc_setup, solution, satellite)
    assert inertial.covariance is not None
    orbit = replace(inertial.to_frame("itrf"), steps=inertial.steps)
    lineage = _lineage(arc_setup.problem.sets)
    each = [summarised(part, orbit, arc_setup.areas.limits[1:-1]) for part in solution.parts]
    if setup.validate:
        each = [replace(own, predicted=found) for own, found in zip(each, quality.predictions(solution))]
    attitude = setup.accelerometer.attitude if setup.accelerometer else model.attitude
    diagnoses = [diagnose_attitude(attitude, orbit)] if attitude else []
    diagnoses += [diagnosis for measurements in arc_setup.problem.sets for diagnosis in measurements.diagnoses]
    middle = (orbit.start + orbit.end) // 2
    return OrbitFit(
        **residual_keys(each),
        **parameter_keys(solution.estimate, arc_setup.problem.dynamics, arc_setup.areas, arc_setup.drag_nodes),
        **fields_of(judged(solution, arc_setup.problem.dynamics, model, diagnoses)),
        **lineage,
        data=tuple(each),
        orbit=orbit,
        start=orbit.start,
        end=orbit.end,
        epoch=time.Epoch(arc_setup.problem.start),
        converged=solution.converged,
        iterations=solution.iterations,
        precision=quality.precision(inertial.values, inertial.covariance),
        manoeuvres=tuple(burn.solved(solution.estimate) for burn in arc_setup.burns),
        field=arc_setup.field.tuned(model, solution.estimate, middle, lineage) if arc_setup.field else None,
        parts=solution.parts,
        estimate=solution.estimate,
        dynamics=arc_setup.problem.dynamics,
        model=model,
        tidal_origin=arc_setup.on_crust,
    )


def fit_measurements(sets: Sequence[Measurements], start: Orbit, model: Model, setup: Setup) -> OrbitFit:
    """The fit of any kinds of measurement, with the model of their satellite."""
    arc_setup = set_up_arc(sets, start, model, setup)
    try:
        with one_thread():  # its matrices are small, and on a busy machine threads wait ten times longer than they work
            solution = solve(arc_setup)
    except Diverged as error:
        diagnosis = diagnose_frame(start)
        if diagnosis:
            raise Diverged(error.cause, diagnosis) from None
        if setup.manoeuvres is not None or len(arc_setup.burns) <= len(setup.burns):
            raise
        warn("the fit diverged with the burns that `look` finds, so it is made without them")
        return fit_measurements(sets, start, model, replace(setup, manoeuvres=()))
    return result_of(arc_setup, solution, model, setup, start.satellite or sets[0].record.satellite)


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
