"""The Gauss-Newton iteration of an orbit fit, with robust weighting and data editing.

Each iteration solves the linearised problem, integrates the orbit again and computes new residuals (Montenbruck and
Gill 2000, section 8.1). The variational equations are integrated again only after a large correction. At first, large
residuals are only down-weighted, because they still show the orbit's error. Rejection begins once the corrections are
small. The iteration ends when the orbit moves by under 2 mm, or when a poor fit stops improving. The final covariance
allows for serial correlation of the residuals. A burn whose duration the data drive through zero becomes an impulse.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbsh import progress
from orbsh.dynamics.burns import GROUP, BurnTerm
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
from orbsh.estimation.station_priors import with_long_tailed_priors
from orbsh.estimation.variance_components import with_variance_components
from orbsh.numerics.arrays import Array, norm, rms
from orbsh.reference.elements import Unbound
from orbsh.tracking.fit import editing
from orbsh.tracking.fit.editing import EditedData
from orbsh.tracking.fit.problem import Problem
from orbsh.tracking.models.measurements import Evaluation

_ITERATIONS = 20
_LINEAR = 5.0  # m: after a smaller correction of the orbit, the partial derivatives are reused
_LINEAR_WITH_BURNS = 0.05  # m: the limit is lower with burns, since the partials by a burn's epoch depend on its size
_LINEAR_DURATION = 0.1  # of a burn's duration: the partials by it are proportional to it
_CONVERGED = 2e-3  # m: the RMS correction at convergence, for data of the usual noise
_MOST_SOFT = 6  # rejection begins after this many iterations at the latest
_VARIANCE_COMPONENT_ROUNDS = 6
_PATIENCE = 3  # a poor fit is given up if this many iterations do not reduce its misfit by the following factor
_GAIN = 0.9
_DIVERGED = 1000  # an RMS of this many times `poor_rms` is an error and gives no orbit. For laser ranges it is 150 m
_FAR_FROM_NOISE = 3.0  # that error also needs a misfit ratio above this, so that very noisy data still give an orbit


@dataclass(frozen=True, eq=False)
class ArcSolution:
    """The state of a fit after its last iteration."""

    problem: Problem  # as it was solved, with any burns that became impulses
    estimate: Estimate
    trajectory: Trajectory
    partials: Partials
    parts: Sequence[EditedData]
    sets: Sequence[Linearised]  # about the final estimate
    converged: bool
    iterations: int


def misfit_ratio(part: EditedData) -> float:
    """The RMS over the largest that a sound fit leaves, or over three times the noise if that is more.

    Above 1 is poor.
    """
    return part.rms / max(part.measurements.tolerated_rms, 3 * (part.noise or 0.0))


def _check_enough(parts: Sequence[EditedData], estimate: Estimate) -> None:
    """Require enough data for the parameters that have no prior. A pass or a position counts as two conditions."""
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
    """Whether a poor fit has stopped improving. `history` is the worst misfit ratio after each iteration."""
    return len(history) > _PATIENCE and history[-1] > max(1.0, _GAIN * history[-1 - _PATIENCE])


def _tolerance_factor(parts: Sequence[EditedData]) -> float:
    """The factor on the convergence limits. Noisy data or a poor fit need not converge to a millimetre."""
    return max(1.0, *(part.rms / part.measurements.usual_sigma / 2 for part in parts))


def _edit_all(problem: Problem, evaluations: Sequence[Evaluation], redundancy_loss: float = 0.0) -> list[EditedData]:
    return [
        editing.edit(own, found, problem.edits, redundancy_loss=redundancy_loss)
        for own, found in zip(problem.sets, evaluations)
    ]


def _linearised(parts: Sequence[EditedData], designs: Sequence[Sequence[Piece]], *, inflated: bool) -> list[Linearised]:
    return [
        Linearised(part.observations, part.evaluation.residuals, pieces, part.sigma_inflation if inflated else 1.0)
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
    """The RMS change of position in metres that a correction of the parameters causes, to first order."""
    step = (after.values - before.values)[problem.orbit_columns(before)]
    return rms(norm(partials.table @ step))


def _edited(problem: Problem, estimate: Estimate, sets: Sequence[Linearised], weighings: list[Weighing]) -> Adjustment:
    """Solve with data editing, and repeat while the estimate asks for other priors."""
    for _ in range(_VARIANCE_COMPONENT_ROUNDS):
        step = edited_step(estimate, sets, weighings)
        revised = with_long_tailed_priors(with_variance_components(step.estimate, problem.adaptive))
        if revised is step.estimate:
            break
        estimate, weighings = replace(estimate, parameters=revised.parameters), step.weighings
    return step


def _durations(estimate: Estimate) -> Array:
    return np.array([estimate.by_key[key] for key in estimate.keys(GROUP) if key.component == "duration"])


def _impulsive(problem: Problem, before: Estimate, after: Estimate) -> list[BurnTerm]:
    """The burns that this step shows to be best fitted as impulses."""
    terms = [term for term in problem.dynamics.burns if isinstance(term, BurnTerm)]
    return [term for term in terms if term.is_impulsive(before.by_key, after.by_key)]


def _with_impulses(problem: Problem, estimate: Estimate, impulsive: Sequence[BurnTerm]) -> tuple[Problem, Estimate]:
    """The problem and its estimate, with the durations of these burns held at zero."""
    burns = list(problem.dynamics.burns)
    parameters, values = list(estimate.parameters), estimate.values.copy()
    for term in impulsive:
        impulse = term.as_impulse()
        burns[burns.index(term)] = impulse
        duration = impulse.parameters[-1]
        place = estimate.index[duration.key]
        parameters[place], values[place] = duration, 0.0
    problem = replace(problem, dynamics=replace(problem.dynamics, burns=tuple(burns)))
    return problem, replace(estimate, parameters=tuple(parameters), values=values)


def _iterate(problem: Problem, estimate: Estimate, trajectory: Trajectory) -> ArcSolution:
    parts = _edit_all(problem, problem.evaluate(trajectory, estimate))
    _check_enough(parts, estimate)
    linear = _LINEAR_WITH_BURNS if estimate.keys(GROUP) else _LINEAR
    # While the orbit's error dominates the residuals, editing would reject good data that never return.
    editing_began = all(measurements.screened for measurements in problem.sets)
    correction, history = np.inf, list[float]()
    impulsive: list[BurnTerm] = []
    linearised_at = estimate
    for _ in progress.steps(range(_ITERATIONS), "fitting"):
        if impulsive:
            problem, estimate = _with_impulses(problem, estimate, impulsive)
            trajectory = problem.integrate(estimate, trajectory)
            parts = _edit_all(problem, problem.evaluate(trajectory, estimate))
        same_durations = np.allclose(_durations(estimate), _durations(linearised_at), _LINEAR_DURATION, 0)
        if correction > linear or not same_durations:
            linearised_at = estimate
            partials = problem.partials(trajectory, estimate)
            designs = [problem.pieces(part.measurements, part.evaluation, partials, estimate) for part in parts]
        sets, weighings = _linearised(parts, designs, inflated=False), [part.weighing for part in parts]
        if editing_began and not history:  # the a-priori orbit's residuals must not rescale screened data
            weighings = [replace(part.weighing, sigmas=part.observations.sigmas) for part in parts]
        if not editing_began:
            step = soft_step(estimate, sets)
            near = _expected_move(problem, partials, estimate, step.estimate) < linear * _tolerance_factor(parts)
            editing_began = near or len(history) >= _MOST_SOFT
            weighings = reweighed(estimate, sets, step)
        if editing_began:
            step = _edited(problem, estimate, sets, weighings)
        is_near = editing_began and bool(history)  # the first step's error of linearisation may pass for a duration
        impulsive = _impulsive(problem, estimate, step.estimate) if is_near else []
        estimate, before = step.estimate, trajectory
        trajectory = problem.integrate(estimate, before)
        parts = _edit_all(problem, problem.evaluate(trajectory, estimate), lost_redundancy(estimate, step.weighings))
        correction = rms(norm(trajectory.states[:, :3] - before.states[:, :3]))
        history.append(max(map(misfit_ratio, parts)))
        converged = editing_began and not impulsive and correction < _CONVERGED * _tolerance_factor(parts)
        if converged or (_has_stalled(history) and not impulsive):
            break
    if any(
        misfit_ratio(part) > _FAR_FROM_NOISE and part.rms > _DIVERGED * part.measurements.poor_rms for part in parts
    ):
        raise _missed(parts)
    final = [part.weighing for part in parts]
    estimate = with_covariance(estimate, all_blocks(_linearised(parts, designs, inflated=True), final))
    sets = _linearised(parts, designs, inflated=False)
    return ArcSolution(problem, estimate, trajectory, partials, parts, sets, converged, len(history))


def iterate(problem: Problem, estimate: Estimate, trajectory: Trajectory) -> ArcSolution:
    """Iterate from an estimate whose trajectory is within the linear range of the measurements."""
    try:
        return _iterate(problem, estimate, trajectory)
    except (ReEntry, Unbound) as error:
        raise _diverged(error.cause) from None
