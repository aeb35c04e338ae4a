"""One orbit fit from beginning to end: set up the arc, solve it, and collect the result.

The method is batch least squares on any mix of registered measurements (Nouel et al. 1994, section 3.3; Montenbruck and
Gill 2000, chapter 8). With pseudo-stochastic accelerations the orbit is reduced-dynamic (Jäggi, Hugentobler and Beutler
2006).
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from orbsh.dynamics.burns import flags
from orbsh.dynamics.sgp4_orbit import orbit_around
from orbsh.errors import OrbshError, warn, warn_unused
from orbsh.estimation.least_squares import Diverged
from orbsh.estimation.station_priors import with_named_stations_loose
from orbsh.forces.accelerometer import records_of
from orbsh.forces.model import Model
from orbsh.numerics.arrays import rms
from orbsh.records.base import Sampled
from orbsh.records.element_sets import ElementSets, SetsByObject
from orbsh.records.manoeuvres import Manoeuvres
from orbsh.records.orbit import Orbit
from orbsh.reference import time
from orbsh.results import fields_of
from orbsh.screening.consistency import diagnose_frame, judge_attitude
from orbsh.tracking.fit import priors, quality
from orbsh.tracking.fit.arc_extension import extend_arc
from orbsh.tracking.fit.checks import judged
from orbsh.tracking.fit.editing import EditedData
from orbsh.tracking.fit.iteration import ArcSolution, iterate
from orbsh.tracking.fit.parallel import one_thread
from orbsh.tracking.fit.residuals import summarised
from orbsh.tracking.fit.result import OrbitFit, parameter_keys, residual_keys
from orbsh.tracking.fit.setup import ArcSetup, set_up_arc
from orbsh.tracking.models.geocentre import from_crust
from orbsh.tracking.models.measurements import Measurements
from orbsh.tracking.models.registry import kind_of, prepare, required_options
from orbsh.tracking.options import FitOptions

# The residuals' RMS over the independent noise. A sound fit leaves about 1, and at this limit the orbit is 3 cm off.
_LARGEST_EXCESS = 1.25
# The prior grows by this factor times the square of that ratio. On simulated days one such step was enough.
_PRIOR_GROWTH = 3.0
_LOOSEST_PRIOR = 1e-5  # m/s2: the orbit is then as free as a kinematic one
_MOST_FITS = 3


def solve(arc_setup: ArcSetup) -> ArcSolution:
    """Bring the a-priori orbit within the linear range, and iterate to convergence."""
    return iterate(arc_setup.problem, *extend_arc(arc_setup.problem, arc_setup.estimate))


def _lineage(sets: Sequence[Measurements]) -> dict[str, Any]:
    return {
        "sources": sum((measurements.record.sources for measurements in sets), ()),
        "steps": ("orbit fit",),
        "simulated": any(measurements.record.simulated for measurements in sets),
    }


def _inertial_orbit(arc_setup: ArcSetup, solution: ArcSolution, satellite: str, error_scale: float) -> Orbit:
    """The fitted orbit in GCRF at the output epochs, with the scaled formal covariance of each position."""
    columns = arc_setup.problem.orbit_columns(solution.estimate)
    covariance = error_scale**2 * solution.estimate.covariance[np.ix_(columns, columns)]
    states = solution.trajectory.at(arc_setup.epochs)
    return Orbit(
        epochs=arc_setup.epochs,
        values=from_crust(arc_setup.epochs, states) if arc_setup.on_crust else states,
        covariance=quality.position_covariances(solution.partials, covariance, arc_setup.epochs),
        frame="gcrf",
        flagged_burns=flags(arc_setup.problem.dynamics, solution.estimate.by_key, arc_setup.epochs),
        satellite=satellite,
        **_lineage(arc_setup.problem.sets),
    )


def _with_position_residuals(inertial: Orbit, parts: Sequence[EditedData]) -> Orbit:
    """Add the mean squares of any positions' residuals to the orbit's covariance.

    Thousands of positions fix the parameters far better than the force model can follow the orbit.
    """
    of_positions = [part for part in parts if part.measurements.as_orbit(part.measurements.record)]
    sizes = [[rms(part.column(axis)) for axis in range(3)] for part in of_positions]
    if not sizes:
        return inertial
    misfit = quality.residual_covariances(inertial.values, np.max(sizes, axis=0))
    return replace(inertial, covariance=inertial.covariance + misfit)


def result_of(
    arc_setup: ArcSetup, solution: ArcSolution, model: Model, options: FitOptions, satellite: str
) -> OrbitFit:
    """Collect the orbit, the residuals, the parameters and the verdict of a solved arc."""
    arc_setup = replace(arc_setup, problem=solution.problem)
    predicted = quality.predictions(solution, of_all=options["validate"])
    error_scale = quality.error_scale(solution.parts, predicted)
    inertial = _inertial_orbit(arc_setup, solution, satellite, error_scale)
    assert inertial.covariance is not None
    orbit = replace(_with_position_residuals(inertial, solution.parts).to_frame("itrf"), steps=inertial.steps)
    lineage = _lineage(arc_setup.problem.sets)
    each = [summarised(part, orbit, arc_setup.areas.limits[1:-1]) for part in solution.parts]
    each = [replace(own, predicted=found) for own, found in zip(each, predicted)]
    attitude = options["accelerometer"].attitude if options["accelerometer"] else model.attitude
    checks = [judge_attitude(attitude, orbit)] if attitude else []
    checks += [check for measurements in arc_setup.problem.sets for check in measurements.checks]
    middle = (orbit.start + orbit.end) // 2
    return OrbitFit(
        **residual_keys(each),
        **parameter_keys(solution.estimate, arc_setup.problem.dynamics, arc_setup.areas, arc_setup.drag_nodes),
        **fields_of(judged(solution, arc_setup.problem.dynamics, model, checks, predicted)),
        **lineage,
        data=tuple(each),
        orbit=orbit,
        start=orbit.start,
        end=orbit.end,
        epoch=time.Epoch(arc_setup.problem.start),
        converged=solution.converged,
        iterations=solution.iterations,
        precision=quality.precision(inertial.values, inertial.covariance),
        precision_scale=error_scale,
        manoeuvres=tuple(burn.solved(solution.estimate) for burn in arc_setup.burns),
        field=arc_setup.field.tuned(model, solution.estimate, middle, lineage) if arc_setup.field else None,
        parts=solution.parts,
        estimate=solution.estimate,
        dynamics=arc_setup.problem.dynamics,
        model=model,
        tidal_origin=arc_setup.on_crust,
    )


def fit_measurements(sets: Sequence[Measurements], start: Orbit, model: Model, options: FitOptions) -> OrbitFit:
    """Fit prepared measurements. If the fit diverges with automatically detected burns, it is repeated without them."""
    arc_setup = set_up_arc(sets, start, model, options)
    arc_setup = replace(arc_setup, estimate=with_named_stations_loose(arc_setup.estimate, options["choices"]))
    try:
        with one_thread():  # its matrices are small, and on a busy machine threads wait ten times longer than they work
            solution = solve(arc_setup)
    except Diverged as error:
        diagnosis = diagnose_frame(start)
        if diagnosis:
            raise Diverged(error.cause, diagnosis) from None
        if options["manoeuvres"] is not None or len(arc_setup.burns) <= len(options["burns"]):
            raise
        warn("the fit diverged with the burns that `look` finds, so it is made without them")
        return fit_measurements(sets, start, model, options | {"manoeuvres": ()})
    return result_of(arc_setup, solution, model, options, start.satellite or sets[0].record.satellite)


def excess(fit: OrbitFit) -> float:
    """The RMS of the first data set's residuals, each divided by the noise that was found without a force model."""
    part = fit.parts[0]
    return rms((part.residuals / part.measurements.independent_noise)[part.keep])


def _fit_to_noise_level(sets: Sequence[Measurements], start: Orbit, model: Model, options: FitOptions) -> OrbitFit:
    """Loosen the prior of the pseudo-stochastic accelerations only until the residuals reach the data's noise.

    Variance-component estimation would take the correlated errors of GPS phases for forces, and loosen a prior that is
    sound. On GRACE that costs 6 mm.
    """
    sigma = priors.STOCHASTIC
    for fits_left in reversed(range(_MOST_FITS)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit = fit_measurements(sets, start, model, options | {"stochastic_sigma": sigma})
        solved = any(parameter.free for parameter in fit.estimate.parameters if parameter.key.group == "stochastic")
        if excess(fit) <= _LARGEST_EXCESS or not solved or sigma >= _LOOSEST_PRIOR or not fits_left:
            break
        sigma = min(sigma * _PRIOR_GROWTH * excess(fit) ** 2, _LOOSEST_PRIOR)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    if sigma > priors.STOCHASTIC:
        warn(f"the force model's errors are larger than usual, so --stochastic-sigma is widened to {sigma:.0e}m/s2")
    return fit


def _given_start(data: Sequence[Sampled], options: FitOptions) -> Orbit | None:
    start = options["start"]
    if isinstance(start, ElementSets | SetsByObject):
        return orbit_around(start, min(record.start for record in data))
    return start


def checked_model(records: Sequence[Sampled], model: Model, options: FitOptions) -> Model:
    """Check that the inputs of a fit belong together, and give the model for their satellite."""
    log = options["manoeuvres"] if isinstance(options["manoeuvres"], Manoeuvres) else None
    others = [*records_of(options["accelerometer"]), log]
    return model.for_data(*records, others=others, any_satellite=options["any_satellite"])


def _warn_of_unused(data: Sequence[Sampled], model: Model, options: FitOptions) -> None:
    if not options["stochastic"]:
        because = "no pseudo-stochastic accelerations are solved without --stochastic"
        warn_unused(because, {"--stochastic-sigma": options["stochastic_sigma"]})
    has_no_instrument = model.craft.passive_sphere or all(isinstance(record, Orbit) for record in data)
    if has_no_instrument and not options["accelerometer"]:
        model.warn_of_idle_attitude()


def fit_records(data: Sequence[Sampled], model: Model, options: FitOptions) -> OrbitFit:
    """Fit one arc to records of any registered kinds."""
    if not data or (options["start"] is None and "start" in required_options(data)):
        raise OrbshError(
            "an orbit fit needs data and an orbit to start from", "add --start with a prediction or one state"
        )
    data = sorted(data, key=lambda record: not kind_of(record).primary)
    for kind in dict.fromkeys(map(kind_of, data)):
        model, options = kind.adapt(model, options)
    start = _given_start(data, options)
    model = checked_model([*data, start] if start else data, model, options)
    _warn_of_unused(data, model, options)
    with model.in_use():
        sets = [prepare(record, model, options) for record in data]
        start = start or next(own.own_start for own in sets if own.own_start)
        if options["stochastic"] and options["stochastic_sigma"] is None and sets[0].independent_noise is not None:
            return _fit_to_noise_level(sets, start, model, options)
        return fit_measurements(sets, start, model, options)
