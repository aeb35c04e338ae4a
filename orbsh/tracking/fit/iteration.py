"""The iteration of a precise orbit: linearise, take a robust step, and stop when it has settled or is going nowhere."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbsh import progress
from orbsh.dynamics.propagator import ReEntry, Trajectory
from orbsh.dynamics.variational import Partials
from orbsh.errors import OrbshError
from orbsh.estimation.adjustment import (
    Adjustment,
    Linearised,
    Piece,
    all_blocks,
    edited_step,
    lost_redundancy,
    reweighed,
    soft_step,
    with_covariance,
)
from orbsh.estimation.least_squares import Diverged, Estimate
from orbsh.estimation.robust import Weighing
from orbsh.estimation.variance_components import with_variance_components
from orbsh.numerics.arrays import norm, rms
from orbsh.reference.elements import Unbound
from orbsh.tracking.fit import editing
from orbsh.tracking.fit.editing import EditedData
from orbsh.tracking.fit.problem import Problem
from orbsh.tracking.models.measurements import Evaluation

_ITERATIONS = 20
_LINEAR = 5.0  # m: after a step this small the partial derivatives still hold
_LINEAR_WITH_BURNS = 0.05  # m: those by a burn's epoch are proportional to its size, so they age sooner
_SETTLED = 2e-3  # m, for data of the usual noise
_MOST_SOFT = 6  # iterations before editing begins, however far the orbit still moves
_VARIANCE_COMPONENT_ROUNDS = 6
_PATIENCE = 3  # iterations in which a poor fit must gain a tenth
_GAIN = 0.9
_LOST = 1000  # times the RMS of a poor fit: 150 m in a range, and no orbit to hand over
_FAR_FROM_NOISE = 3.0


@dataclass(frozen=True, eq=False)
class ArcSolution:
    estimate: Estimate
    trajectory: Trajectory
    partials: Partials
    parts: Sequence[EditedData]
    sets: Sequence[Linearised]  # about the final estimate
    converged: bool
    iterations: int


def misfit_ratio(part: EditedData) -> float:
    """Over 1, the residuals are more than a sound model leaves, and well above the data's own noise."""
    return part.rms / max(part.measurements.tolerated_rms, 3 * (part.noise or 0.0))


def _check_enough(parts: Sequence[EditedData], estimate: Estimate) -> None:
    """Priors hold most parameters. The others need data: a pass fixes about two, and a position three."""
    rows = sum(int(part.observations.usable.sum()) for part in parts)
    passes = 0
    for part in parts:
        usable = part.observations.usable
        passes += part.used if part.measurements.together else len(np.unique(part.measurements.epoch_or_pass[usable]))
    loose = sum(estimate.parameters[k].prior is None for k in estimate.free)
    if rows <= loose or 2 * passes < loose:
        raise OrbshError(
            f"{passes} passes with {rows} measurements are too few for the {loose} parameters that have no prior",
            "give more data, or `freeze` a part of the state",
        )


def _has_stalled(history: Sequence[float]) -> bool:
    """`history` is the worst poorness after each iteration."""
    return len(history) > _PATIENCE and history[-1] > max(1.0, _GAIN * history[-1 - _PATIENCE])


def _tolerance_factor(parts: Sequence[EditedData]) -> float:
    """Noisy data, or a poor fit, need not settle to the millimetre."""
    return max(1.0, *(part.rms / part.measurements.usual_sigma / 2 for part in parts))


def _edit_all(problem: Problem, evaluations: Sequence[Evaluation], redundancy_loss: float = 0.0) -> list[EditedData]:
    return [
        editing.edit(own, found, problem.edits, redundancy_loss=redundancy_loss)
        for own, found in zip(problem.sets, evaluations)
    ]


def _linearised(parts: Sequence[EditedData], designs: Sequence[Sequence[Piece]], *, inflated: bool) -> list[Linearised]:
    return [
        Linearised(part.observations, part.evaluation.residuals, pieces, part.variance_inflation if inflated else 1.0)
        for part, pieces in zip(parts, designs)
    ]


def _diverged(symptom: str) -> Diverged:
    return Diverged(
        f"the fit diverged: {symptom}",
        "check the satellite and the forces with `model`, the frame and any burn with `look`, and the stations",
    )


def _missed(parts: Sequence[EditedData]) -> Diverged:
    worst = max(parts, key=misfit_ratio)
    unit = worst.measurements.columns[0].unit
    return _diverged(f"the {worst.measurements.record.kind} data are still missed by {worst.rms:.3g} {unit}")


def _expected_move(problem: Problem, partials: Partials, before: Estimate, after: Estimate) -> float:
    step = (after.values - before.values)[problem.orbit_columns(before)]
    return rms(norm(partials.table @ step))


def _edited(problem: Problem, estimate: Estimate, sets: Sequence[Linearised], weighings: list[Weighing]) -> Adjustment:
    """Repeat the step until variance-component estimation changes no prior."""
    for _ in range(_VARIANCE_COMPONENT_ROUNDS):
        step = edited_step(estimate, sets, weighings)
        wider = with_variance_components(step.estimate, problem.adaptive)
        if wider is step.estimate:
            break
        estimate, weighings = replace(estimate, parameters=wider.parameters), step.weighings
    return step


def _iterate(problem: Problem, estimate: Estimate, trajectory: Trajectory) -> ArcSolution:
    parts = _edit_all(problem, problem.evaluate(trajectory, estimate))
    _check_enough(parts, estimate)
    linear = _LINEAR_WITH_BURNS if estimate.keys("manoeuvres") else _LINEAR
    # While the residuals are still mostly the orbit's, editing would lose good data for good.
    editing_began = all(measurements.screened for measurements in problem.sets)
    moved, history = np.inf, list[float]()
    for _ in progress.steps(range(_ITERATIONS), "fitting"):
        if moved > linear:
            partials = problem.partials(trajectory, estimate)
            designs = [problem.pieces(part.measurements, part.evaluation, partials, estimate) for part in parts]
        sets, weighings = _linearised(parts, designs, inflated=False), [part.weighing for part in parts]
        if editing_began and not history:  # screened data know their weights, and a start's residuals would spoil them
            weighings = [replace(part.weighing, sigmas=part.observations.sigmas) for part in parts]
        if not editing_began:
            step = soft_step(estimate, sets)
            near = _expected_move(problem, partials, estimate, step.estimate) < linear * _tolerance_factor(parts)
            editing_began = near or len(history) >= _MOST_SOFT
            weighings = reweighed(estimate, sets, step)
        if editing_began:
            step = _edited(problem, estimate, sets, weighings)
        estimate, before = step.estimate, trajectory
        trajectory = problem.integrate(estimate, before)
        parts = _edit_all(problem, problem.evaluate(trajectory, estimate), lost_redundancy(estimate, step.weighings))
        moved = rms(norm(trajectory.states[:, :3] - before.states[:, :3]))
        history.append(max(map(misfit_ratio, parts)))
        converged = editing_began and moved < _SETTLED * _tolerance_factor(parts)
        if converged or _has_stalled(history):
            break
    if any(misfit_ratio(part) > _FAR_FROM_NOISE and part.rms > _LOST * part.measurements.poor_rms for part in parts):
        raise _missed(parts)
    final = [part.weighing for part in parts]
    estimate = with_covariance(estimate, all_blocks(_linearised(parts, designs, inflated=True), final))
    sets = _linearised(parts, designs, inflated=False)
    return ArcSolution(estimate, trajectory, partials, parts, sets, converged, len(history))


def iterate(problem: Problem, estimate: Estimate, trajectory: Trajectory) -> ArcSolution:
    """From an estimate whose trajectory is near enough to be linear."""
    try:
        return _iterate(problem, estimate, trajectory)
    except (ReEntry, Unbound) as error:
        raise _diverged(error.cause) from None
