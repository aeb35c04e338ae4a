"""The long-arc fit: the mean theory adjusted to months of observed mean elements (Deleflie et al. 2003, sections 3, 4).

The parameters are the six initial mean elements, the burns, and for each time interval ("area") either a drag factor or
an accelerometer's scales and biases. `fit_arc` is the entry point. It has `setup` choose the parameters, `adjustment`
estimate them and `checks` give the verdict, and it gathers the outcome in an `ArcFit`. In place of areas, the drag
factor may vary continuously: see `wandering`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from orbsh.dynamics.terms import Term
from orbsh.errors import OrbshError, some, unknown, warn
from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import ELEMENTS, Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Choice
from orbsh.estimation.report import area_values, solved
from orbsh.forces.accelerometer import Accelerometer, records_of
from orbsh.forces.calibration import Calibration, from_estimate
from orbsh.forces.model import Model
from orbsh.mean import validation, wandering
from orbsh.mean.adjustment import Adjusted, adjust
from orbsh.mean.checks import judge_arc
from orbsh.mean.problem import OFFSET, Problem
from orbsh.mean.reference_fit import reference_fit, require_enough
from orbsh.mean.result import ArcArea, ArcFit, ByElement, as_lengths, by_element
from orbsh.mean.screening import FEWEST_ROWS, described
from orbsh.mean.setup import Posed, Request, pose
from orbsh.mean.smoothed_arc import SmoothedArc, smooth_arc
from orbsh.mean.uncertainty import with_weak_drag
from orbsh.mean.zonals import solved_field
from orbsh.numerics.arrays import Array
from orbsh.records.base import Series, columns
from orbsh.records.elements import Elements
from orbsh.records.inputs import warn_of_idle_log
from orbsh.records.manoeuvres import Burn, Manoeuvres
from orbsh.reference.time import Epoch
from orbsh.results import Quantity, fields_of


def _mean_along_track(problem: Problem, adjusted: Adjusted) -> Array:
    """Return for each area the constant along-track acceleration T that gives the modelled decay.

    On a circular orbit, da/dt = 2 T / n (Deleflie et al. 2003, equation 1).
    """
    propagator, tables = problem.propagator, adjusted.tables
    forces = [effect for effect in tables.effects if isinstance(effect.cause, Term)]
    decay = tables.forcing(forces, adjusted.estimate.by_key).sum(axis=0)[:, 0]
    mean_motion = np.sqrt(propagator.averager.field.gm / tables.axis[1::2] ** 3)
    along = decay * mean_motion / 2
    shares = problem.areas.shares(propagator.middles, propagator.step)
    return along @ shares / shares.sum(axis=0)


def _warn_of_weakness(problem: Problem, estimate: Estimate) -> None:
    """Warn of poorly determined parameters.

    The Hill terms that the fit added itself are exempt, and so are parameters with a trusted a-priori value, such as
    the size of a logged burn.
    """
    parameters = []
    for parameter in estimate.parameters:
        added = parameter.key.group == "hill" and parameter.key in problem.optional
        parameters.append(replace(parameter, free=False) if added or parameter.trusted else parameter)
    free = np.array([parameter.free for parameter in parameters])
    others = replace(estimate, parameters=tuple(parameters), covariance=estimate.covariance * np.outer(free, free))
    others.warn_of_weakness()


def _warn_of_burns(problem: Problem, estimate: Estimate) -> None:
    found = [text for jump in problem.propagator.jumps if (text := jump.contradiction(estimate))]
    if found:
        warn(
            f"the elements contradict {len(found)} of the burns: {some(found, 1)}; check them against the operator's "
            "log (--manoeuvres), or add areas, since a burn also takes up errors of the drag"
        )


def _areas(
    problem: Problem, adjusted: Adjusted, estimate: Estimate, calibration: Calibration | None
) -> tuple[ArcArea, ...]:
    rows = area_values(estimate, problem.areas)
    if calibration:
        return tuple(ArcArea(**fields_of(row), calibration=own) for row, own in zip(rows, calibration.by_area))
    along = _mean_along_track(problem, adjusted)
    return tuple(ArcArea(**fields_of(row), along_track=Quantity(own, "m/s2")) for row, own in zip(rows, along))


def _require_drag(problem: Problem) -> None:
    if not any(parameter.key.group == "drag" and parameter.free for parameter in problem.dynamics.parameters):
        raise OrbshError(
            "this fit solves no drag factor, so none can wander",
            "leave out --drag; a factor needs an orbit below 2500 km, drag on and thawed, and no accelerometer",
        )


def _drag_series(problem: Problem, arc: SmoothedArc, formal: Estimate, reported: Estimate) -> Series:
    """Return the factor of each span. Where drag is too weak to measure, the sigmas hold the radiation's error."""
    limits = wandering.span_limits(arc)
    middles = limits[:-1] + np.diff(limits) // 2
    factors = wandering.mean_factors(arc)
    by_area = [formal.index[key] for key in formal.keys("drag")]
    systematic = np.diag(reported.covariance - formal.covariance)[by_area]
    if systematic.any():
        warn("the drag is weaker than the error of the radiation pressure, so its factors do not measure the density")
    factors[:, 1] = np.sqrt(factors[:, 1] ** 2 + systematic[problem.areas.index(middles)])
    return Series(
        epochs=middles,
        values=factors,
        names=columns("drag sigma", ""),
        period=problem.observed.period,
        satellite=problem.observed.satellite,
        **problem.observed.lineage("wandering drag factor"),
    )


def _result(posed: Posed, adjusted: Adjusted, *, wanders: bool, validate: bool) -> ArcFit:
    problem = posed.problem
    observed, areas = problem.observed, problem.areas
    estimate = with_weak_drag(adjusted.estimate, problem, adjusted.tables)
    smoothed = drag_series = predicted = None
    if wanders or (observed.from_sets and adjusted.kept.sum() >= FEWEST_ROWS):
        smoothed = smooth_arc(problem, adjusted)
    reference = adjusted
    if smoothed and wanders:
        adjusted = wandering.with_corrected_residuals(problem, reference, smoothed)
        drag_series = _drag_series(problem, smoothed, reference.estimate, estimate)
        predicted = validation.of_wandering_drag(smoothed, adjusted.kept)
    elif validate:
        predicted = validation.of_areas(problem, adjusted)
    kept = adjusted.kept
    if observed.from_sets and not kept[-1]:
        warn(f"the fit rejects the last set, of {observed.end}: it is bad, or a burn or a storm came before it")
    found = solved(estimate)
    calibration = None
    if problem.dynamics.accelerometer:
        calibration = from_estimate(estimate, areas, problem.dynamics.accelerometer)
        found = replace(found, undetermined=calibration.undetermined)
    period = observed.take(kept).period
    residuals = Series(
        epochs=observed.epochs[kept],
        values=adjusted.residuals[kept],
        names=observed.columns,
        marks=areas.limits[1:-1],
        period=period,
        **observed.lineage("long-arc residuals"),
    )
    fitted = observed.values - problem.as_elements(adjusted.residuals)
    fitted[:, 4:] %= 2 * np.pi
    fitted_limits = len(areas) - 1 if areas.estimated else 0
    return ArcFit(
        converged=adjusted.converged,
        iterations=adjusted.passes,
        count=len(residuals),
        rejected=len(observed) - len(residuals),
        outliers=tuple(Epoch(epoch) for epoch in observed.epochs[~kept]),
        start=observed.start,
        end=observed.end,
        rms=by_element(adjusted.rms),
        rms_metres=as_lengths(adjusted.rms, float(observed.values[kept, 0].mean())),
        sigmas=by_element(adjusted.sigmas),
        epoch=Epoch(problem.propagator.start),
        initial=ByElement.of([estimate.determined(key) for key in ELEMENTS]),
        areas=_areas(problem, adjusted, estimate, calibration),
        radiation=estimate.determined(Key("radiation")),
        offset=estimate.determined(OFFSET),
        manoeuvres=tuple(jump.solved(estimate, period) for jump in problem.propagator.jumps),
        field=solved_field(posed.model.source_field, problem.dynamics.terms, estimate),
        parameter_count=len(estimate.free) + fitted_limits,
        limits_estimated=areas.estimated,
        residuals=residuals,
        fitted=observed.after("long-arc fit", values=fitted, osculating=None),
        drift=calibration.drifts if calibration else None,
        calibration=calibration,
        estimate=estimate,
        problem=problem,
        adjusted=reference,
        smoothed=smoothed,
        predicted=predicted,
        drag_series=drag_series,
        **fields_of(judge_arc(posed, replace(adjusted, estimate=estimate), smoothed)),
        **fields_of(found),
        **observed.lineage("long-arc fit"),
    )


def fit_arc(
    observed: Elements,
    model: Model,
    areas: Areas | None = None,
    *,
    choices: Sequence[Choice] = (),
    accelerometer: Accelerometer | None = None,
    sigmas: Sequence[float] | None = None,
    constant_forces: bool = False,
    manoeuvres: Manoeuvres | Sequence[Burn] | None = None,
    burns: Sequence[Burn] = (),
    drag: Literal["areas", "wandering"] = "areas",
    validate: bool = False,
    any_satellite: bool = False,
) -> ArcFit:
    """Fit the mean theory to observed mean elements.

    `sigmas` are the standard deviations of the six elements, in SI units. Without them, the weights are estimated.

    By default the fit solves the burns that the elements carry or show as steps. `manoeuvres` replaces those by a list,
    and `burns` are added in either case.

    With `drag="wandering"` the drag factor varies continuously, and `areas` is not used. That option and `validate`
    give `predicted`, the errors of epochs that are left out.
    """
    if drag not in ("areas", "wandering"):
        raise unknown("kind of drag factor", str(drag), ("areas", "wandering"))
    if sigmas is not None and (len(sigmas) != 6 or min(sigmas) <= 0):
        raise OrbshError(
            "the weights need six positive standard deviations", "give those of a, ex, ey, i, raan and lambda"
        )
    if not isinstance(observed, Elements):
        raise OrbshError(
            f"a long arc is fitted to Elements, not to {type(observed).__name__}",
            "make them with `reduce_orbit`",
        )
    log = manoeuvres if isinstance(manoeuvres, Manoeuvres) else None
    if log:
        warn_of_idle_log(log, observed.start, observed.end)
    suited = model.for_data(observed, others=[*records_of(accelerometer), log], any_satellite=any_satellite)
    if not accelerometer:
        suited.warn_of_idle_attitude()
    request = Request(
        areas=areas,
        choices=choices,
        accelerometer=accelerometer,
        constant_forces=constant_forces,
        manoeuvres=manoeuvres,
        burns=burns,
    )
    with model.in_use():
        given = None if sigmas is None else np.array(sigmas, float)
        if drag == "wandering":
            require_enough(len(observed), "a wandering drag factor")
            posed, adjusted = reference_fit(observed, model, request, given)
            _require_drag(posed.problem)
        else:
            posed = pose(observed, model, request)
            adjusted = adjust(posed.problem, given)
        if posed.adopted:
            listed = some(map(described, posed.adopted), 2)
            warn(f"the elements step: {listed}; each step is solved as a burn, unless you give `--manoeuvres none`")
        _warn_of_weakness(posed.problem, adjusted.estimate)
        _warn_of_burns(posed.problem, adjusted.estimate)
        return _result(posed, adjusted, wanders=drag == "wandering", validate=validate)
