"""From a poor start to one on which the whole arc is linear: fits to ever longer beginnings of the data."""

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

_STRAYS = 0.12  # the share of the data that may lie out of reach: the blunders, with room to spare
_SHORTEST = 600 * time.SECOND
_FEWEST_EPOCHS = 4
_LOOK_AHEAD = 8  # times the span that was fitted; further on the orbit may not even stay up
_STEPS = 2  # of Gauss-Newton on each beginning
_HOPELESS = 100  # times a measurement's reach: 200 km in a range
_TRUST = 100  # times the usual noise: a short beginning must not be fitted so closely that the forces go astray
_STATE_PRIORS = (1e4, 1e4, 1e4, 10.0, 10.0, 10.0)  # m and m/s: one pass fixes only a part of the state


def _too_far(symptom: str) -> OrbshError:
    return OrbshError(
        f"the start is too far off, or of another satellite: {symptom}",
        "give a start of this satellite, nearer in time, and check its frame and time scale",
    )


def _scaled_residuals(problem: Problem, evaluations: list[Evaluation]) -> tuple[Array, Array]:
    """The epochs up to the problem's end, in order, and each one's residual as a share of the reach."""
    epochs, misses = [], []
    for measurements, evaluation in zip(problem.sets, evaluations):
        width = len(measurements.columns)
        left = editing.edit(measurements, evaluation, replace(problem.edits, elevation=0.0, sigmas=0)).residuals
        epochs.append(measurements.epochs[::width, 0])
        misses.append(np.abs(left).reshape(-1, width).max(axis=1) / measurements.linear_range)
    order = np.argsort(np.concatenate(epochs), kind="stable")
    ordered = np.concatenate(epochs)[order]
    return ordered[ordered <= problem.end], np.concatenate(misses)[order][ordered <= problem.end]


def _linear_until(epochs: Array, misses: Array) -> int:
    """The end of the longest beginning in which only strays are out of reach."""
    linear = np.cumsum(misses > 1) <= _STRAYS * np.arange(1, len(misses) + 1)
    return int(epochs[linear][-1] if linear.any() else epochs[0])


def _with_state_priors(estimate: Estimate) -> Estimate:
    state = zip(estimate.parameters, estimate.values.tolist(), _STATE_PRIORS)
    held = [replace(parameter, value=value, prior=prior) for parameter, value, prior in state]
    return replace(estimate, parameters=(*held, *estimate.parameters[6:]))


def _fit_short_arc(problem: Problem, estimate: Estimate) -> Estimate:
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
                observations = replace(whole, usable=whole.usable & early, floor=_TRUST)
                pieces = problem.pieces(measurements, evaluation, partials, estimate)
                sets.append(Linearised(observations, evaluation.residuals, pieces))
        estimate = replace(estimate, values=soft_step(_with_state_priors(estimate), sets).estimate.values)
    return estimate


def _first_trajectory(problem: Problem, estimate: Estimate, shortest: int) -> tuple[Problem, Trajectory]:
    """The whole arc; or, if the start comes down on the way, only its beginning."""
    try:
        return problem, problem.integrate(estimate)
    except ReEntry:
        beginning = replace(problem, end=shortest)
        return beginning, beginning.integrate(estimate)


def _extend_arc(problem: Problem, estimate: Estimate) -> tuple[Estimate, Trajectory]:
    every = np.unique(np.concatenate([measurements.epochs[:, -1] for measurements in problem.sets]))
    fitted = max(int(every[0]) + _SHORTEST, int(every[:_FEWEST_EPOCHS][-1]))
    ahead, trajectory = _first_trajectory(problem, estimate, min(fitted, problem.end))
    stages = int(np.log2(max((problem.end - problem.start) / (fitted - problem.start), 1))) + 2
    for stage in progress.steps(range(stages), "approaching"):
        epochs, misses = _scaled_residuals(ahead, ahead.evaluate(trajectory, estimate))
        linear = _linear_until(epochs, misses)
        if ahead.end == problem.end and linear == epochs[-1]:
            break
        if not stage and np.median(misses[epochs <= max(fitted, linear)]) > _HOPELESS:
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
    """A start that is near enough is returned as it is, with its trajectory."""
    try:
        return _extend_arc(problem, estimate)
    except (ReEntry, Unbound, NoPass) as error:
        raise _too_far(error.cause) from None
