"""The least-squares adjustment of a long arc of mean elements (Deleflie et al. 2003, section 4).

The averaged rates are costly, so they are tabulated along a reference orbit (see `tables`). `adjust` has two loops. The
inner one is a damped Gauss-Newton iteration on fixed tables (Montenbruck and Gill 2000, section 8.1), which also
estimates a variance for each of the six elements and rejects outlying epochs. The outer one recomputes the tables along
the fitted orbit, until the reference and the fitted orbit agree. One round of the outer loop is a "pass".

The solar radiation pressure factor of a low orbit and the once-per-revolution (Hill) accelerations are optional. They
are added once, and only if the data determine them. The final covariance allows for the serial correlation of the
residuals and for the errors in `uncertainty`.
"""

from dataclasses import dataclass, replace

import numpy as np

from orbsh import progress
from orbsh.dynamics.propagator import ReEntry
from orbsh.estimation import robust
from orbsh.estimation.least_squares import Diverged, Estimate, correlation_factor
from orbsh.estimation.parameters import Parameter
from orbsh.mean import uncertainty
from orbsh.mean.integrator import distance
from orbsh.mean.linear import System
from orbsh.mean.problem import OFFSET_EY, Problem
from orbsh.mean.screening import FEWEST_ROWS
from orbsh.mean.tables import Tables
from orbsh.numerics.arrays import Array

PASSES = 12
_ITERATIONS = 8  # Gauss-Newton iterations in one pass
_FLOOR = 1e-3  # m: the smallest standard deviation that an element is given
# The fit has converged when the tables' reference lies within this multiple of the RMS residual in a. The error that
# this leaves in the fit is about a tenth of the distance.
_CONVERGED = 1.0
_ALWAYS_CONVERGED = 0.2  # m: a smaller distance counts as converged, whatever the residuals
_AMBIGUOUS_LAMBDA = 0.5  # rad: with a larger RMS residual in lambda, the count of revolutions is ambiguous
_DIVERGED_ECCENTRICITY = 0.6  # twice the theory's limit
_FIRST_SIGMAS = np.array([30, 100, 100, 100, 300, 1e5])  # m: typical errors of the first guess
_HALVINGS = 8  # of a step that increases the residuals
_UNCHANGED = 1e-5  # Gauss-Newton stops when a step changes the normalised residuals by a smaller mean square
_BLUNDER = 6.0  # sigmas: the residuals are mostly the model's errors, whose tails are long
_FEW = 25  # epochs: so few correlated residuals may show only half their true scatter, so the limit is doubled
# A model's errors are uneven, tenfold in a stormy month, so the scatter is no less than this share of the rows shows.
_USUAL_SHARE = 0.85
_USUAL_SIGMAS = 1.44  # within which that share of a normal law lies
_LEAST_SCATTER = 0.05  # m: what is left of the window and of the theory; blunders are judged against no less
_EDITING_ROUNDS = 3  # in a pass; after them a row on the limit stays where it is

# An optional group is estimated if its standard deviation is below these limits (m/s2, and a factor). They are a small
# part of the solar radiation pressure on a low satellite.
_DETERMINED = {"hill": 2e-9, "radiation": 0.1}
# The Hill terms are many and represent no particular force. So they must also reduce the scatter of at least one
# element to this fraction.
_NEEDED = 2 / 3
_PLAUSIBLE_RADIATION = (0.5, 2.0)


@dataclass(frozen=True, eq=False)
class Adjusted:
    """The state of the iteration.

    `x` holds the mean elements at the integrator's nodes, `kept` marks the epochs that are not outliers, and `sigmas`
    are the standard deviations that weight the six elements.
    """

    estimate: Estimate
    tables: Tables
    x: Array
    residuals: Array
    kept: Array
    sigmas: Array
    converged: bool = False
    passes: int = 0

    @property
    def rms(self) -> Array:
        return np.sqrt(np.mean(self.residuals[self.kept] ** 2, axis=0))

    @property
    def cost(self) -> float:
        return float(np.square(self.residuals[self.kept] / self.sigmas).sum())


def _diverged(problem: Problem, symptom: str) -> Diverged:
    return Diverged(
        f"the fit of {problem.observed.span} diverged: {symptom}",
        "check the satellite, the frame and the forces with `model` and `params`, and give a long arc more areas",
    )


def _evaluated(problem: Problem, state: Adjusted, estimate: Estimate, tables: Tables) -> Adjusted:
    """Integrate the orbit for a new estimate or new tables, and return the state with its residuals."""
    x = problem.run(tables, estimate)
    residuals = problem.residuals(tables, estimate, x, state.kept)
    return replace(state, estimate=estimate, tables=tables, x=x, residuals=residuals)


def _system(problem: Problem, state: Adjusted) -> System:
    design = problem.design(state.tables, state.estimate, state.x)
    return System.of(design[state.kept], state.residuals[state.kept])


def _damped(problem: Problem, state: Adjusted, better: Estimate) -> Adjusted:
    """Take the Gauss-Newton step, halving it until the weighted sum of squares is at most about doubled."""
    step = better.values - state.estimate.values
    for damping in 0.5 ** np.arange(_HALVINGS):
        try:
            trial = _evaluated(
                problem, state, replace(better, values=state.estimate.values + damping * step), state.tables
            )
        except ReEntry:  # with this step the satellite re-enters
            continue
        if trial.cost < 2 * state.cost + 1:
            return trial
    raise _diverged(problem, "no step reduces the residuals")


def _gauss_newton(problem: Problem, state: Adjusted, *, rounds: int, reweigh: bool) -> Adjusted:
    for _ in range(rounds):
        system = _system(problem, state)
        if reweigh:
            better, sigmas = system.reweighted(state.estimate, state.sigmas, _FLOOR * problem.per_metre)
            state = replace(state, sigmas=sigmas)
        else:
            better = system.improved(state.estimate, state.sigmas)
        before = state
        state = _damped(problem, state, better)
        change = (state.residuals - before.residuals)[state.kept] / state.sigmas
        if np.square(change).mean() < _UNCHANGED:
            break
    return state


def _accepted_epochs(problem: Problem, state: Adjusted) -> Array:
    """Return the epochs to keep.

    An outlier in one element rejects its whole epoch, and an epoch that was rejected earlier may be accepted again.
    """
    rows = len(state.residuals)
    if rows < FEWEST_ROWS:
        return state.kept
    limit = _BLUNDER * (1 + _FEW / max(rows, _FEW))
    usual = np.quantile(np.abs(state.residuals[state.kept]), _USUAL_SHARE, axis=0) / _USUAL_SIGMAS
    least = np.maximum(usual, _LEAST_SCATTER * problem.per_metre)
    observations = robust.Observations.plain(np.tile(least, rows), limit, kinds=6, together=True)
    kept = robust.weigh(replace(observations, floor=1.0), state.residuals.ravel()).keep[::6]
    return kept if 2 * kept.sum() > rows else state.kept


def _edited(problem: Problem, state: Adjusted, *, reweigh: bool) -> Adjusted:
    """Alternate between fitting and rejecting outliers, until the set of kept epochs hardly changes."""
    state = _gauss_newton(problem, state, rounds=_ITERATIONS, reweigh=reweigh)
    for _ in range(_EDITING_ROUNDS):
        kept = _accepted_epochs(problem, state)
        changed = np.count_nonzero(kept != state.kept)
        if changed <= len(kept) // 500:
            break
        state = _gauss_newton(problem, replace(state, kept=kept), rounds=_ITERATIONS, reweigh=reweigh)
    return state


def _check_divergence(problem: Problem, state: Adjusted) -> None:
    """Raise `Diverged` if the residuals or the eccentricity are too large for the iteration to recover."""
    scatter = state.rms
    lost = scatter[5] > _AMBIGUOUS_LAMBDA or scatter[1:5].max() > _AMBIGUOUS_LAMBDA / 10
    if lost or np.hypot(state.x[:, 1], state.x[:, 2]).max() > _DIVERGED_ECCENTRICITY:
        misses = f"{scatter[0]:.0f} m in a, {scatter[4]:.2g} rad in the node and {scatter[5]:.2g} in lambda"
        raise _diverged(problem, f"it misses by {misses}")


def _extended(estimate: Estimate, more: list[Parameter]) -> Estimate:
    """Append parameters to an estimate, and keep the values that it already has."""
    whole = Estimate.start([*estimate.parameters, *more])
    return replace(whole, values=np.r_[estimate.values, whole.values[len(estimate.values) :]])


def _sigmas_given_offset(estimate: Estimate) -> Array:
    """Return the standard deviations conditional on the offset in ey.

    One Hill term is fully correlated with that offset, which is no reason to leave out the other Hill terms.
    """
    k = estimate.index.get(OFFSET_EY)
    if k is None or not estimate.covariance[k, k]:
        return estimate.sigmas
    shared = estimate.covariance[k] ** 2 / estimate.covariance[k, k]
    return np.sqrt(np.maximum(estimate.sigmas**2 - shared, 0))


def _is_supported(problem: Problem, state: Adjusted, more: list[Parameter]) -> bool:
    """Tell whether the data determine a group of optional parameters.

    Hill terms must also reduce the scatter, and a solar radiation pressure factor must come out plausible.
    """
    trial = replace(state, estimate=_extended(state.estimate, more))
    design = problem.design(trial.tables, trial.estimate, trial.x)[state.kept]
    residuals = state.residuals[state.kept]
    floor = _FLOOR * problem.per_metre
    _, without = System.of(design[..., : -len(more)], residuals).reweighted(state.estimate, state.sigmas, floor)
    system = System.of(design, residuals)
    better, scatter = system.reweighted(trial.estimate, without, floor)
    group = more[0].key.group
    needed = (scatter < _NEEDED * without) & (without > _LEAST_SCATTER * problem.per_metre)
    if group == "hill" and not needed.any():
        return False
    left = residuals - design @ (better.values - trial.estimate.values)[better.free]
    better = system.improved(trial.estimate, scatter * [correlation_factor(column) for column in left.T])
    low, high = _PLAUSIBLE_RADIATION
    if group == "radiation" and not low < better.values[-1] < high:
        return False
    return bool(np.median(_sigmas_given_offset(better)[-len(more) :]) < _DETERMINED[group])


def _with_optional(problem: Problem, state: Adjusted, *, reweigh: bool) -> Adjusted:
    """Add the optional parameters that the data support.

    The solar radiation pressure factor is tried first, since it may be all that the model lacks. It is tried again
    after the Hill terms, since it may be determined only together with them. If it is not estimated, it is listed as
    fixed.
    """
    waiting = [parameter for parameter in problem.dynamics.parameters if parameter.key in problem.optional]
    for group in ("radiation", "hill", "radiation"):
        more = [parameter for parameter in waiting if parameter.key.group == group]
        if more and _is_supported(problem, state, more):
            state = _edited(problem, replace(state, estimate=_extended(state.estimate, more)), reweigh=reweigh)
            waiting = [parameter for parameter in waiting if parameter.key.group != group]
        elif group == "hill":
            break
    held = [replace(parameter, free=False) for parameter in waiting if parameter.key.group == "radiation"]
    return replace(state, estimate=_extended(state.estimate, held))


def _with_covariance(problem: Problem, state: Adjusted) -> Estimate:
    """Return the estimate with a realistic covariance.

    The residuals are serially correlated, so each element's standard deviation is inflated to allow for its smaller
    number of independent values.
    """
    estimate, residuals = state.estimate, state.residuals[state.kept]
    design = problem.design(state.tables, estimate, state.x)
    system = System.of(design[state.kept], residuals)
    held = replace(system.improved(estimate, state.sigmas), values=estimate.values)
    scatter = system.scatter(estimate, held, state.sigmas)
    inflated = np.maximum(scatter, state.sigmas) * [correlation_factor(column) for column in residuals.T]
    estimate = replace(system.improved(estimate, inflated), values=estimate.values)
    estimate = uncertainty.with_left_out(estimate, problem, state.tables, design, state.kept[:, None] / inflated**2)
    return uncertainty.with_cross_axis_coupling(estimate, problem)


def _coarse_fit(problem: Problem, tables: Tables) -> Adjusted:
    """Make a first, coarse fit.

    The first guess may be radians off in lambda. So lambda is down-weighted until the slow elements fit. The
    resonances, which depend on lambda, and the variation of drag with height are switched off.
    """
    plain = replace(tables, gradient=0.0, resonant=problem.propagator.bare_tables().resonant)
    estimate = problem.start()
    x = problem.run(plain, estimate)
    sigmas = _FIRST_SIGMAS * problem.per_metre
    residuals = problem.residuals(plain, estimate, x, problem.trusted)
    state = Adjusted(estimate, plain, x, residuals, problem.trusted, sigmas)
    for stage in (sigmas * [1, 1, 1, 1, 1, 1e3], sigmas):
        state = _gauss_newton(problem, replace(state, sigmas=stage), rounds=2, reweigh=False)
    return state


def adjust(problem: Problem, given: Array | None) -> Adjusted:
    """Fit the long arc. `given` holds the standard deviations of the six elements, or None to estimate them."""
    reweigh = given is None
    # Filtered elements give so good a first guess that the first tables may be final. Other elements are too noisy or
    # too sparse for that, so their first tables are computed on a coarse grid.
    rough = not problem.observed.window
    tables = problem.propagator.tables(problem.first_guess, rough=rough)
    state = _coarse_fit(problem, tables)
    if given is not None:
        state = replace(state, sigmas=given)
    for passes in progress.steps(range(1, PASSES + 1), "fitting"):
        state = _edited(problem, _evaluated(problem, state, state.estimate, tables), reweigh=reweigh)
        _check_divergence(problem, state)
        if rough and passes == 1:
            tables = problem.propagator.tables(state.x)
            continue
        if passes == (2 if rough else 1):
            state = _with_optional(problem, state, reweigh=reweigh)
        converged = distance(state.x, tables.reference) < max(_CONVERGED * state.rms[0], _ALWAYS_CONVERGED)
        if converged or passes == PASSES:
            break
        tables = problem.propagator.tables(state.x)
    return replace(state, estimate=_with_covariance(problem, state), converged=bool(converged), passes=passes)
