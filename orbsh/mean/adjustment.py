"""The iteration of a long-arc fit: Gauss-Newton on fixed tables, which are renewed along the orbit that it finds."""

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
_ROUNDS = 8  # of Gauss-Newton in a pass
_FLOOR = 1e-3  # m: no element is weighted as better than this
_SETTLED = 1.0  # of the residual in a: how far the tables' reference may lie off; the fit errs by a tenth of that
_ALWAYS_SETTLED = 0.2  # m
_LOST = 0.5  # rad of lambda residual, beyond which whole revolutions are in doubt
_WILD_ECCENTRICITY = 0.6  # twice the theory's limit
_FIRST_SIGMAS = np.array([30, 100, 100, 100, 300, 1e5])  # m: about what a first guess misses by
_HALVINGS = 8  # of a step that does not help
_UNCHANGED = 1e-5  # mean square of a step's change to the residuals, in sigmas
_BLUNDER = 6.0  # sigmas: the residuals are mostly the model's errors, whose tails are long
_FEW = 25  # epochs: so few alike residuals may show half their true scatter, so the limit is then doubled
# A model's errors are uneven, tenfold in a stormy month, so the scatter is no less than this share of the rows shows.
_USUAL_SHARE = 0.85
_USUAL_SIGMAS = 1.44  # within which that share of a normal law lies
_LEAST_SCATTER = 0.05  # m: what is left of the window and of the theory; blunders are judged against no less
_EDITING_ROUNDS = 3  # in a pass; after them a row on the limit stays where it is

# An optional group is solved if its errors are below these, which are a small part of what sunlight does to a low
# satellite. Hill terms are many and stand for no one force, so they must also take some scatter below this share.
_DETERMINED = {"hill": 2e-9, "radiation": 0.1}
_NEEDED = 2 / 3
_PLAUSIBLE_RADIATION = (0.5, 2.0)


@dataclass(frozen=True, eq=False)
class Adjusted:
    """The state of the iteration. `x` is the run at the nodes, and `kept` marks the rows that are not blunders."""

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


def _moved(problem: Problem, state: Adjusted, estimate: Estimate, tables: Tables) -> Adjusted:
    x = problem.run(tables, estimate)
    residuals = problem.residuals(tables, estimate, x, state.kept)
    return replace(state, estimate=estimate, tables=tables, x=x, residuals=residuals)


def _system(problem: Problem, state: Adjusted) -> System:
    design = problem.design(state.tables, state.estimate, state.x)
    return System.of(design[state.kept], state.residuals[state.kept])


def _damped(problem: Problem, state: Adjusted, better: Estimate) -> Adjusted:
    """After the longest part of a step that does not make the fit much worse."""
    step = better.values - state.estimate.values
    for damping in 0.5 ** np.arange(_HALVINGS):
        try:
            trial = _moved(problem, state, replace(better, values=state.estimate.values + damping * step), state.tables)
        except ReEntry:  # the step brought the orbit down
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
        if np.square((state.residuals - before.residuals)[state.kept] / state.sigmas).mean() < _UNCHANGED:
            break
    return state


def _survivors(problem: Problem, state: Adjusted) -> Array:
    """A blunder in one element rejects its epoch. Rows that were rejected before may come back."""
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
    state = _gauss_newton(problem, state, rounds=_ROUNDS, reweigh=reweigh)
    for _ in range(_EDITING_ROUNDS):
        kept = _survivors(problem, state)
        changed = np.count_nonzero(kept != state.kept)
        if changed <= len(kept) // 500:
            break
        state = _gauss_newton(problem, replace(state, kept=kept), rounds=_ROUNDS, reweigh=reweigh)
    return state


def _check_on_course(problem: Problem, state: Adjusted) -> None:
    scatter = state.rms
    lost = scatter[5] > _LOST or scatter[1:5].max() > _LOST / 10
    if lost or np.hypot(state.x[:, 1], state.x[:, 2]).max() > _WILD_ECCENTRICITY:
        misses = f"{scatter[0]:.0f} m in a, {scatter[4]:.2g} rad in the node and {scatter[5]:.2g} in lambda"
        raise _diverged(problem, f"it misses by {misses}")


def _extended(estimate: Estimate, more: list[Parameter]) -> Estimate:
    whole = Estimate.start([*estimate.parameters, *more])
    return replace(whole, values=np.r_[estimate.values, whole.values[len(estimate.values) :]])


def _sigmas_beside_offset(estimate: Estimate) -> Array:
    """As if the offset in ey were known. One Hill term mimics it, and that is no reason to leave out the others."""
    k = estimate.index.get(OFFSET_EY)
    if k is None or not estimate.covariance[k, k]:
        return estimate.sigmas
    shared = estimate.covariance[k] ** 2 / estimate.covariance[k, k]
    return np.sqrt(np.maximum(estimate.sigmas**2 - shared, 0))


def _is_called_for(problem: Problem, state: Adjusted, more: list[Parameter]) -> bool:
    """Whether the data determine these parameters, and if they are Hill terms, need them."""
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
    return bool(np.median(_sigmas_beside_offset(better)[-len(more) :]) < _DETERMINED[group])


def _with_optional(problem: Problem, state: Adjusted, *, reweigh: bool) -> Adjusted:
    """Sunlight may be all that is lacking, or show only once the Hill terms are solved. Else it is listed as held."""
    waiting = [parameter for parameter in problem.dynamics.parameters if parameter.key in problem.optional]
    for group in ("radiation", "hill", "radiation"):
        more = [parameter for parameter in waiting if parameter.key.group == group]
        if more and _is_called_for(problem, state, more):
            state = _edited(problem, replace(state, estimate=_extended(state.estimate, more)), reweigh=reweigh)
            waiting = [parameter for parameter in waiting if parameter.key.group != group]
        elif group == "hill":
            break
    held = [replace(parameter, free=False) for parameter in waiting if parameter.key.group == "radiation"]
    return replace(state, estimate=_extended(state.estimate, held))


def _with_errors(problem: Problem, state: Adjusted) -> Estimate:
    """Neighbouring residuals are alike, so each element holds fewer independent values than it has epochs."""
    estimate, residuals = state.estimate, state.residuals[state.kept]
    design = problem.design(state.tables, estimate, state.x)
    system = System.of(design[state.kept], residuals)
    held = replace(system.improved(estimate, state.sigmas), values=estimate.values)
    scatter = system.scatter(estimate, held, state.sigmas)
    honest = np.maximum(scatter, state.sigmas) * [correlation_factor(column) for column in residuals.T]
    estimate = replace(system.improved(estimate, honest), values=estimate.values)
    estimate = uncertainty.with_left_out(estimate, problem, state.tables, design, state.kept[:, None] / honest**2)
    return uncertainty.with_leak(estimate, problem)


def _approach(problem: Problem, tables: Tables) -> Adjusted:
    """The first guess is radians off in lambda, so the slow elements lead, and nothing that depends on phase acts."""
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
    """`given` are the elements' standard deviations; without them they are estimated."""
    reweigh = given is None
    # Windowed elements are so good a first guess that its tables may be the last. Others are too noisy or too sparse.
    rough = not problem.observed.window
    tables = problem.propagator.tables(problem.first_guess, rough=rough)
    state = _approach(problem, tables)
    if given is not None:
        state = replace(state, sigmas=given)
    for passes in progress.steps(range(1, PASSES + 1), "fitting"):
        state = _edited(problem, _moved(problem, state, state.estimate, tables), reweigh=reweigh)
        _check_on_course(problem, state)
        if rough and passes == 1:
            tables = problem.propagator.tables(state.x)
            continue
        if passes == (2 if rough else 1):
            state = _with_optional(problem, state, reweigh=reweigh)
        converged = distance(state.x, tables.reference) < max(_SETTLED * state.rms[0], _ALWAYS_SETTLED)
        if converged or passes == PASSES:
            break
        tables = problem.propagator.tables(state.x)
    return replace(state, estimate=_with_errors(problem, state), converged=bool(converged), passes=passes)
