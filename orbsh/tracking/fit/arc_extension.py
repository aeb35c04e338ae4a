"""Improves a poor a-priori orbit by fitting ever longer arcs from the start of the data.

Gauss-Newton iteration converges only while the residuals are linear in the orbit's error (Montenbruck and Gill 2000,
section 8.1), and that error grows with time. So the first minutes of data are fitted first. The improved state predicts
further, and the next fit takes all the data that it predicts within their `linear_range`, or at least twice the span.
This ends when the whole arc is linear.
"""

from dataclasses import replace

import numpy as np

from orbsh import progress
from orbsh.dynamics.propagator import ReEntry, Trajectory
from orbsh.errors import OrbshError
from orbsh.estimation.adjustment import Linearised, soft_step
from orbsh.estimation.least_squares import Estimate
from orbsh.numerics.arrays import Array
from orbsh.reference import time
from orbsh.reference.elements import Unbound
from orbsh.tracking.fit import editing
from orbsh.tracking.fit.problem import Problem
from orbsh.tracking.models.ground import NoPass
from orbsh.tracking.models.measurements import Evaluation

_OUTLIER_SHARE = 0.12  # this fraction of the data may lie beyond the linear range, to allow for outliers
_FIRST_SPAN = 600 * time.SECOND  # the first arc is at least this long, and has at least the following number of epochs
_FEWEST_EPOCHS = 4
_LOOK_AHEAD = 8  # an orbit is predicted over this many times its fitted span; further on it might re-enter
_STEPS = 2  # Gauss-Newton steps on each short arc
_HOPELESS = 100  # residuals of this many times the linear range, 200 km for laser ranges, refuse the a-priori orbit
# Sigmas are at least this many times the a-priori ones, so that a short arc cannot distort the force parameters.
_SIGMA_FLOOR = 100
# A-priori sigmas in m and m/s, which constrain the part of the state that one pass cannot determine.
_STATE_PRIORS = (1e4, 1e4, 1e4, 10.0, 10.0, 10.0)


def _too_far(symptom: str) -> OrbshError:
    return OrbshError(
        f"the start is too far off, or of another satellite: {symptom}",
        "give a start of this satellite, nearer in time, and check its frame and time scale",
    )


def _scaled_residuals(problem: Problem, evaluations: list[Evaluation]) -> tuple[Array, Array]:
    """The epochs up to the problem's end, in order, and each one's residual divided by the linear range."""
    epochs, scaled = [], []
    for measurements, evaluation in zip(problem.sets, evaluations):
        width = len(measurements.columns)
        left = editing.edit(measurements, evaluation, replace(problem.edits, elevation=0.0, sigmas=0)).residuals
        epochs.append(measurements.epochs[::width, 0])
        scaled.append(np.abs(left).reshape(-1, width).max(axis=1) / measurements.linear_range)
    order = np.argsort(np.concatenate(epochs), kind="stable")
    ordered = np.concatenate(epochs)[order]
    return ordered[ordered <= problem.end], np.concatenate(scaled)[order][ordered <= problem.end]


def _linear_until(epochs: Array, scaled: Array) -> int:
    """The last epoch up to which all residuals but a few outliers are within the linear range."""
    linear = np.cumsum(scaled > 1) <= _OUTLIER_SHARE * np.arange(1, len(scaled) + 1)
    return int(epochs[linear][-1] if linear.any() else epochs[0])


def _with_state_priors(estimate: Estimate) -> Estimate:
    state = zip(estimate.parameters, estimate.values.tolist(), _STATE_PRIORS)
    held = [replace(parameter, value=value, prior=prior) for parameter, value, prior in state]
    return replace(estimate, parameters=(*held, *estimate.parameters[6:]))


def _fit_short_arc(problem: Problem, estimate: Estimate) -> Estimate:
    """Fit the data up to the problem's end with robust weights. Nothing is rejected yet."""
    edits = replace(problem.edits, elevation=0.0)
    trajectory = None
    for _ in range(_STEPS):
        trajectory = problem.integrate(estimate, trajectory)
        partials = problem.partials(trajectory, estimate)
        sets = []
        for measurements, evaluation in zip(problem.sets, problem.evaluate(trajectory, estimate)):
            early = measurements.epochs.max(axis=1) <= problem.end
            if early.any():
                whole = editing.observations_of(measurements, evaluation, edits)
                observations = replace(whole, usable=whole.usable & early, floor=_SIGMA_FLOOR)
                pieces = problem.pieces(measurements, evaluation, partials, estimate)
                sets.append(Linearised(observations, evaluation.residuals, pieces))
        estimate = replace(estimate, values=soft_step(_with_state_priors(estimate), sets).estimate.values)
    return estimate


def _first_trajectory(problem: Problem, estimate: Estimate, shortest: int) -> tuple[Problem, Trajectory]:
    """Integrate the whole arc, or only up to the epoch `shortest` if the a-priori orbit re-enters."""
    try:
        return problem, problem.integrate(estimate)
    except ReEntry:
        beginning = replace(problem, end=shortest)
        return beginning, beginning.integrate(estimate)


def _extend_arc(problem: Problem, estimate: Estimate) -> tuple[Estimate, Trajectory]:
    every = np.unique(np.concatenate([measurements.epochs[:, -1] for measurements in problem.sets]))
    fitted = max(int(every[0]) + _FIRST_SPAN, int(every[:_FEWEST_EPOCHS][-1]))
    ahead, trajectory = _first_trajectory(problem, estimate, min(fitted, problem.end))
    stages = int(np.log2(max((problem.end - problem.start) / (fitted - problem.start), 1))) + 2
    for stage in progress.steps(range(stages), "approaching"):
        epochs, scaled = _scaled_residuals(ahead, ahead.evaluate(trajectory, estimate))
        linear = _linear_until(epochs, scaled)
        if ahead.end == problem.end and linear == epochs[-1]:
            break
        if not stage and np.median(scaled[epochs <= max(fitted, linear)]) > _HOPELESS:
            raise _too_far(f"the first {problem.sets[0].record.kind} miss it by hundreds of kilometres")
        least = problem.start + 2 * (fitted - problem.start) if stage else fitted
        fitted = min(max(linear, least), problem.end)
        estimate = _fit_short_arc(replace(problem, end=fitted), estimate)
        ahead = replace(problem, end=min(problem.start + _LOOK_AHEAD * (fitted - problem.start), problem.end))
        trajectory = ahead.integrate(estimate)
        if fitted == problem.end:
            break
    return estimate, trajectory


def extend_arc(problem: Problem, estimate: Estimate) -> tuple[Estimate, Trajectory]:
    """Return an estimate about which the whole arc is linear, and its trajectory.

    A good start is returned unchanged.
    """
    try:
        return _extend_arc(problem, estimate)
    except (ReEntry, Unbound, NoPass) as error:
        raise _too_far(error.cause) from None
