"""The long-arc fit (Deleflie et al., sections 3 and 4)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orbsh.dynamics.calibration import Calibration, from_estimate
from orbsh.errors import OrbshError, warn
from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import ELEMENTS, Key
from orbsh.estimation.parameters import Choice
from orbsh.estimation.report import area_values, solved
from orbsh.forces.measured import Accelerometer
from orbsh.forces.model import Model
from orbsh.mean.adjustment import PASSES, Adjusted, adjust
from orbsh.mean.problem import Problem
from orbsh.mean.result import ArcArea, ArcFit, ByElement, as_lengths, by_element
from orbsh.records.base import Series
from orbsh.records.elements import Elements
from orbsh.reference import eop
from orbsh.reference.arrays import Array
from orbsh.reference.time import Epoch
from orbsh.results import Quantity, fields_of


def _mean_along_track(problem: Problem, adjusted: Adjusted) -> Array:
    propagator, tables = problem.propagator, adjusted.tables
    decay = propagator.forcing(tables, adjusted.estimate.by_key).sum(axis=0)[:, 0]
    along = decay * np.sqrt(propagator.averager.field.gm / tables.axis[1::2] ** 3) / 2
    shares = problem.areas.shares(propagator.middles, propagator.step)
    return along @ shares / shares.sum(axis=0)


def _areas(problem: Problem, adjusted: Adjusted, calibration: Calibration | None) -> tuple[ArcArea, ...]:
    rows = area_values(adjusted.estimate, problem.areas)
    if calibration:
        return tuple(ArcArea(**fields_of(row), calibration=own) for row, own in zip(rows, calibration.by_area))
    along = _mean_along_track(problem, adjusted)
    return tuple(ArcArea(**fields_of(row), along_track=Quantity(own, "m/s2")) for row, own in zip(rows, along))


def _result(problem: Problem, adjusted: Adjusted) -> ArcFit:
    observed, areas, estimate = problem.observed, problem.areas, adjusted.estimate
    found = solved(estimate)
    calibration = None
    if problem.dynamics.accelerometer:
        calibration = from_estimate(estimate, areas, problem.dynamics.accelerometer)
        found = replace(found, undetermined=calibration.undetermined)
    residuals = Series(
        epochs=observed.epochs,
        values=adjusted.residuals,
        names=observed.columns,
        marks=areas.limits[1:-1],
        period=observed.period,
        **observed.lineage("long-arc residuals"),
    )
    rms = np.sqrt(np.mean(adjusted.residuals**2, axis=0))
    fitted_limits = len(areas) - 1 if areas.estimated else 0
    return ArcFit(
        converged=adjusted.converged,
        iterations=adjusted.passes,
        count=len(observed),
        start=observed.start,
        end=observed.end,
        rms=by_element(rms),
        rms_metres=as_lengths(rms, float(observed.values[:, 0].mean())),
        sigmas=by_element(adjusted.sigmas),
        epoch=Epoch(problem.propagator.start),
        initial=ByElement.of([estimate.determined(key) for key in ELEMENTS]),
        areas=_areas(problem, adjusted, calibration),
        radiation=estimate.determined(Key("radiation")),
        parameter_count=len(estimate.free) + fitted_limits,
        limits_estimated=areas.estimated,
        residuals=residuals,
        fitted=observed.after("long-arc fit", values=observed.values - adjusted.residuals, osculating=None),
        drift=calibration.drifts if calibration else None,
        calibration=calibration,
        estimate=estimate,
        problem=problem,
        tables=adjusted.tables,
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
) -> ArcFit:
    """Fit the mean theory to observed mean elements. Without `sigmas` (six, SI) the weights are estimated."""
    if sigmas is not None and (len(sigmas) != 6 or min(sigmas) <= 0):
        raise OrbshError(
            "the weights need six positive standard deviations", "give those of a, ex, ey, i, raan and lambda"
        )
    with eop.using(model.eop or eop.current()):
        problem = Problem.pose(observed, model, areas, choices, accelerometer, constant_forces=constant_forces)
        adjusted = adjust(problem, None if sigmas is None else np.array(sigmas, float))
        if not adjusted.converged:
            warn(f"the fit has not settled after {PASSES} passes, so its values are approximate")
        adjusted.estimate.warn_of_weakness()
        return _result(problem, adjusted)
