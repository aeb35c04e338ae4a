"""The precise orbit: batch least squares on ranges, Doppler counts, positions, or a mix (Nouel et al., section 3.3)."""

from collections.abc import Sequence
from typing import Any

from orbsh.dynamics import manoeuvres, propagator
from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.areas import Areas
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Choice
from orbsh.forces.measured import Accelerometer
from orbsh.forces.model import Model
from orbsh.records.base import Record
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Tracking
from orbsh.reference import eop, frames, time
from orbsh.tracking import setup
from orbsh.tracking.editing import DEFAULT_EDITS, Edits
from orbsh.tracking.iteration import Problem, iterate, misfit
from orbsh.tracking.prepare import one_satellite, prepare
from orbsh.tracking.residuals import summarised
from orbsh.tracking.result import OrbitFit, parameter_keys, residual_keys

_MINUTE = 60 * time.SECOND
_POOR_FIT = 10.0  # times a measurement's usual noise: 10 cm in a range


def _warn_of_manoeuvres(records: Sequence[Record], first: int, last: int) -> None:
    burns = {
        time.Epoch(burn.epoch)
        for orbit in set(records)
        if isinstance(orbit, Orbit)
        for burn in manoeuvres.survey(orbit).manoeuvres
        if first < burn.epoch < last
    }
    if burns:
        warn(
            f"the fit is poor, and no parameter models the manoeuvre near {some(sorted(burns), 3)}; fit each side alone"
        )


def fit_orbit(
    data: Sequence[Tracking | Orbit],
    model: Model,
    *,
    stations: Stations | None = None,
    start: Orbit | None = None,
    areas: Areas | None = None,
    choices: Sequence[Choice] = (),
    accelerometer: Accelerometer | None = None,
    edits: Edits = DEFAULT_EDITS,
    every: float | None = None,
) -> OrbitFit:
    """Without `areas`, the empirical terms come in daily sets. Positions are their own start."""
    start = start or next((record for record in data if isinstance(record, Orbit)), None)
    if not data or start is None:
        raise OrbshError(
            "an orbit fit needs data and an orbit to start from", "add --start with a prediction or one state"
        )
    model = one_satellite(model, *data, start)
    with eop.using(model.eop or eop.current()):
        sets = [prepare(record, stations, model) for record in data]
        first, last = min(int(part.epochs.min()) for part in sets), max(int(part.epochs.max()) for part in sets)
        epoch = (
            start.start + (first - start.start) // _MINUTE * _MINUTE
            if first < start.start or len(start) == 1
            else int(start.epochs[start.epochs <= first][-1])
        )
        epoch = max(
            epoch,
            first - 30 * _MINUTE,
            accelerometer.readings.start if accelerometer and accelerometer.readings.start <= first else epoch,
        )
        state = setup.starting_state(start, model, epoch)
        areas = areas or Areas.regular(first, last, 86400.0)
        areas.check(first, last)
        dynamics, nodes = setup.dynamics_for(model, state, (first, last), areas, choices, accelerometer)
        initial, biases = setup.own_parameters(state, sets, choices)
        step = every or (
            start.step if start in data and start.step else 30.0 if propagator.perigee_height(state) < 700e3 else 60.0
        )
        epochs = time.grid(epoch, last + int(step * 1e9) - 1, step)
        problem = Problem(sets, dynamics, epoch, max(int(epochs[-1]), last), edits)
        estimate, trajectory, parts, converged, iterations = iterate(
            problem, Estimate.start([*initial, *dynamics.parameters, *biases])
        )
        states = frames.convert(epochs, trajectory.at(epochs), "gcrf", "itrf")
        if misfit(parts) > _POOR_FIT:
            _warn_of_manoeuvres([*data, start], first, last)
    lineage: dict[str, Any] = {
        "sources": sum((record.sources for record in data), ()),
        "steps": ("orbit fit",),
        "simulated": any(record.simulated for record in data),
    }
    orbit = Orbit(epochs=epochs, values=states, frame="itrf", satellite=start.satellite or data[0].satellite, **lineage)
    each = tuple(summarised(part, orbit, areas.limits[1:-1]) for part in parts)
    return OrbitFit(
        **residual_keys(each),
        **parameter_keys(estimate, dynamics, areas, nodes),
        data=each,
        orbit=orbit,
        start=orbit.start,
        end=orbit.end,
        epoch=time.Epoch(epoch),
        converged=converged,
        iterations=iterations,
        parts=parts,
        estimate=estimate,
        dynamics=dynamics,
        model=model,
        **lineage,
    )
