"""The iteration of a long-arc fit: Gauss-Newton on fixed tables, which are renewed along the orbit that it finds."""

from dataclasses import dataclass, replace

import numpy as np

from orbsh import progress
from orbsh.dynamics.propagator import ReEntry
from orbsh.estimation.least_squares import Diverged, Estimate, correlation_factor
from orbsh.mean import uncertainty
from orbsh.mean.problem import Problem
from orbsh.mean.propagator import Tables, distance
from orbsh.reference.arrays import Array

PASSES = 12
_FLOOR = 1e-3  # m: no element is weighted as better than this
_SETTLED = 1.0  # of the residual in a: how far the tables' reference may lie off; the fit errs by a tenth of that
_ALWAYS_SETTLED = 0.2  # m
_LOST = 0.5  # rad of lambda residual, beyond which whole revolutions are in doubt
_WILD_ECCENTRICITY = 0.6  # twice the theory's limit
_FIRST_SIGMAS = np.array([30, 100, 100, 100, 300, 1e5])  # m: about what a first guess misses by
_HALVINGS = 8  # of a step that does not help
_REWEIGHTINGS = 6  # on one linearisation; the weights then change by under a per cent
_UNCHANGED = 1e-5  # mean square of a step's change to the residuals, in sigmas


@dataclass(frozen=True, eq=False)
class Adjusted:
    estimate: Estimate
    tables: Tables
    sigmas: Array
    residuals: Array
    converged: bool
    passes: int


def _diverged(problem: Problem, symptom: str) -> Diverged:
    return Diverged(
        f"the fit of {problem.observed.span} diverged: {symptom}",
        "check the satellite, the frame and the forces with `model` and `params`, and cut the arc at any manoeuvre",
    )


def _improved(estimate: Estimate, design: Array, residuals: Array, sigmas: Array) -> Estimate:
    return estimate.improved((design / sigmas[:, None]).reshape(residuals.size, -1), (residuals / sigmas).ravel())


def _variance_components(residuals: Array, design: Array, sigmas: Array, estimate: Estimate, floor: Array) -> Array:
    """Each element's scatter, over the degrees of freedom that the fit leaves it."""
    covariance = estimate.covariance[np.ix_(estimate.free, estimate.free)]
    used = np.einsum("nep,nep->e", design @ covariance, design) / sigmas**2
    return np.maximum(np.sqrt((residuals**2).sum(axis=0) / np.maximum(len(residuals) - used, 1.0)), floor)


def _damped(
    problem: Problem, tables: Tables, estimate: Estimate, step: Array, residuals: Array, sigmas: Array
) -> tuple[Array, Array]:
    """The values and residuals after the longest part of a step that does not make the fit much worse."""
    allowed = 2 * np.square(residuals / sigmas).sum() + 1
    for damping in 0.5 ** np.arange(_HALVINGS):
        values = estimate.values + damping * step
        try:
            trial = problem.residuals(problem.run(tables, estimate, values))
        except ReEntry:  # the step brought the orbit down
            continue
        if np.square(trial / sigmas).sum() < allowed:
            return values, trial
    raise _diverged(problem, "no step reduces the residuals")


def _gauss_newton(
    problem: Problem, tables: Tables, estimate: Estimate, sigmas: Array, *, rounds: int, reweigh: bool
) -> tuple[Estimate, Array]:
    floor = _FLOOR * problem.per_metre
    residuals = problem.residuals(problem.run(tables, estimate, estimate.values))
    for _ in range(rounds):
        design = problem.design(tables, estimate)
        for _ in range(_REWEIGHTINGS if reweigh else 1):
            better = _improved(estimate, design, residuals, sigmas)
            step = better.values - estimate.values
            if reweigh:
                sigmas = _variance_components(residuals - design @ step[estimate.free], design, sigmas, better, floor)
        values, trial = _damped(problem, tables, estimate, step, residuals, sigmas)
        change = np.square((trial - residuals) / sigmas).mean()
        residuals = trial
        estimate = replace(better, values=values)
        if change < _UNCHANGED:
            break
    return estimate, sigmas


def _check_on_course(problem: Problem, x: Array, scatter: Array) -> None:
    lost = scatter[5] > _LOST or scatter[1:5].max() > _LOST / 10
    if lost or np.hypot(x[:, 1], x[:, 2]).max() > _WILD_ECCENTRICITY:
        misses = f"{scatter[0]:.0f} m in a, {scatter[4]:.2g} rad in the node and {scatter[5]:.2g} in lambda"
        raise _diverged(problem, f"it misses by {misses}")


def _with_errors(problem: Problem, tables: Tables, estimate: Estimate, residuals: Array, sigmas: Array) -> Estimate:
    """Neighbouring residuals are alike, so each element holds fewer independent values than it has epochs."""
    design = problem.design(tables, estimate)
    scatter = _variance_components(residuals, design, sigmas, estimate, _FLOOR * problem.per_metre)
    honest = np.maximum(scatter, sigmas) * [correlation_factor(column) for column in residuals.T]
    estimate = replace(_improved(estimate, design, np.zeros(residuals.shape), honest), values=estimate.values)
    estimate = uncertainty.with_left_out(estimate, problem, tables, design, honest**-2)
    return uncertainty.with_leak(estimate, problem)


def adjust(problem: Problem, given: Array | None) -> Adjusted:
    """`given` are the elements' standard deviations; without them they are estimated."""
    propagator = problem.propagator
    estimate = problem.start()
    tables = propagator.tables(problem.first_guess)
    # The first guess is radians off in lambda, so the slow elements lead, and nothing that depends on phase acts yet.
    plain = replace(tables, gradient=0.0, resonant=propagator.bare_tables().resonant)
    sigmas = _FIRST_SIGMAS * problem.per_metre
    for stage in (sigmas * [1, 1, 1, 1, 1, 1e3], sigmas):
        estimate, _ = _gauss_newton(problem, plain, estimate, stage, rounds=2, reweigh=False)
    if given is not None:
        sigmas = given
    for passes in progress.steps(range(1, PASSES + 1), "fitting"):
        estimate, sigmas = _gauss_newton(problem, tables, estimate, sigmas, rounds=8, reweigh=given is None)
        x = problem.run(tables, estimate, estimate.values)
        residuals = problem.residuals(x)
        scatter = np.sqrt(np.mean(residuals**2, axis=0))
        _check_on_course(problem, x, scatter)
        converged = distance(x, tables.reference) < max(_SETTLED * scatter[0], _ALWAYS_SETTLED)
        if converged or passes == PASSES:
            break
        tables = propagator.tables(x)
    estimate = _with_errors(problem, tables, estimate, residuals, sigmas)
    return Adjusted(estimate, tables, sigmas, residuals, bool(converged), passes)
