"""The long-arc fit (Deleflie et al., sections 3 and 4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbsh import progress
from orbsh.dynamics.propagator import ReEntry
from orbsh.dynamics.terms import area_means
from orbsh.errors import OrbshError, warn
from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate, correlation_factor
from orbsh.estimation.parameters import Choice
from orbsh.forces.measured import Accelerometer
from orbsh.forces.model import Model
from orbsh.mean.problem import Problem
from orbsh.mean.propagator import Tables, distance, propagate_mean
from orbsh.records.base import Record, Series
from orbsh.records.elements import Elements
from orbsh.reference import elements as orbital, eop, time
from orbsh.reference.arrays import Array

_PASSES = 12
_FLOOR = 1e-3  # m: no element is weighted as better than this
_SETTLED = 1.0  # of the residual in a: how far the tables' reference may lie off; the fit errs by a tenth of that
# An instrument's axes wander by a degree or two, so the axis that is left out leaks this share into the others.
_LEAK = 5e-4
_LOST = 0.5  # rad of lambda residual, beyond which whole revolutions are in doubt


@dataclass(frozen=True, kw_only=True, eq=False)
class ArcFit(Record):
    kind = "arc fit"
    problem: Problem
    tables: Tables
    estimate: Estimate
    sigmas: Array  # that weighted the six elements
    residuals: Series
    converged: bool
    iterations: int

    def __len__(self) -> int:
        return len(self.residuals)

    @property
    def rms(self) -> dict[str, float]:
        return dict(zip(orbital.NAMES, np.sqrt(np.mean(self.residuals.values**2, axis=0)).tolist()))

    @property
    def areas(self) -> Areas:
        return self.problem.areas

    @property
    def parameter_count(self) -> int:
        """Limits that were fitted to the data count too."""
        return len(self.estimate.free) + (len(self.areas) - 1) * self.areas.estimated

    @property
    def fitted(self) -> Elements:
        values = self.problem.observed.values - self.residuals.values
        return replace(self.problem.observed, values=values, osculating=None).after("long-arc fit")

    def mean_along_track(self) -> list[float]:
        """For each area, the constant along-track acceleration that would lower the orbit as the surface forces did."""
        propagator = self.problem.propagator
        decay = propagator.forcing(self.tables, self.estimate.by_key).sum(axis=0)[:, 0]
        along = decay * np.sqrt(propagator.averager.field.gm / self.tables.axis[1::2] ** 3) / 2
        shares = self.areas.shares(propagator.halves[1::2], propagator.step)
        return (along @ shares / shares.sum(axis=0)).tolist()

    def propagate(self, end: int, every: float, start: int | None = None) -> Elements:
        """The fitted mean orbit, not windowed. Past the last area, that area's parameters go on."""
        model, observed = self.problem.propagator, self.problem.observed
        first = observed.start if start is None else start
        if end <= first:
            raise OrbshError(
                f"mean elements are propagated forwards only, from {time.Epoch(first)}", "give a later --to"
            )
        epochs = time.grid(first, end, every)
        values = propagate_mean(
            model.dynamics,
            model.start,
            self.estimate.values[:6],
            epochs,
            self.estimate.by_key,
            model.resonances,
            model.constant_forces,
            model.coupled,
        )
        return Elements(
            epochs=epochs, values=values, frame="tod", satellite=observed.satellite, **self.lineage("propagated")
        )


def _variance_components(residuals: Array, design: Array, sigmas: Array, estimate: Estimate, floor: Array) -> Array:
    """Each element's scatter, over the degrees of freedom that the fit leaves it."""
    covariance = estimate.covariance[np.ix_(estimate.free, estimate.free)]
    used = np.einsum("nep,nep->e", design @ covariance, design) / sigmas**2
    return np.maximum(np.sqrt((residuals**2).sum(axis=0) / np.maximum(len(residuals) - used, 1.0)), floor)


def _adjust(
    problem: Problem, tables: Tables, estimate: Estimate, sigmas: Array, floor: Array | None, rounds: int
) -> tuple[Estimate, Array]:
    """Gauss-Newton on fixed tables. With a `floor`, the weights are estimated along the way."""
    residuals = problem.residuals(problem.run(tables, estimate, estimate.values))
    for _ in range(rounds):
        design = problem.design(tables, estimate)
        for _ in range(1 if floor is None else 6):
            better = estimate.improved(
                (design / sigmas[:, None]).reshape(residuals.size, -1), (residuals / sigmas).ravel()
            )
            step = better.values - estimate.values
            if floor is not None:
                sigmas = _variance_components(residuals - design @ step[estimate.free], design, sigmas, better, floor)
        before = np.square(residuals / sigmas).sum()
        for damping in 0.5 ** np.arange(8):
            try:
                trial = problem.residuals(problem.run(tables, estimate, estimate.values + damping * step))
            except ReEntry:  # the step brought the orbit down
                continue
            if np.square(trial / sigmas).sum() < 2 * before + 1:
                break
        else:
            raise _diverged(problem, "no step reduces the residuals")
        change, residuals = np.square((trial - residuals) / sigmas).mean(), trial
        estimate = replace(better, values=estimate.values + damping * step)
        if change < 1e-5:
            break
    return estimate, sigmas


def _diverged(problem: Problem, symptom: str) -> OrbshError:
    return OrbshError(
        f"the fit of {problem.observed.span} diverged: {symptom}",
        "check the satellite, the frame and the forces with `model` and `params`, and cut the arc at any manoeuvre",
    )


def _with_leak(estimate: Estimate, problem: Problem) -> Estimate:
    """Add what no residual shows: an error of each scale about its mean reading, and one of the whole calibrated
    signal.
    """
    if not (accelerometer := problem.propagator.dynamics.accelerometer):
        return estimate
    covariance, means = estimate.covariance.copy(), area_means(accelerometer, problem.areas)
    for k, axis in np.ndindex(means.shape):
        rows = [estimate.index.get(Key(part, "xyz"[axis], k), 0) for part in ("scale", "bias")]
        if all(rows):
            (scale, bias), free = estimate.values[rows], np.array([estimate.parameters[row].free for row in rows])
            for error in (
                np.array([1, -means[k, axis]]) * scale * free.all(),
                np.array([0, scale * means[k, axis] + bias]) * free,
            ):
                covariance[np.ix_(rows, rows)] += _LEAK**2 * np.outer(error, error)
    return replace(estimate, covariance=covariance)


def _with_left_out(estimate: Estimate, problem: Problem, tables: Tables, design: Array, sigmas: Array) -> Estimate:
    """Add the shift that the axes left out would cause.

    Radial sunlight turns the eccentricity as a wrong scale does.
    """
    propagator, free = problem.propagator, np.ix_(estimate.free, estimate.free)
    if not propagator.dynamics.left_out:
        return estimate
    without, whole = (
        propagator.run(tables, estimate.values[:6], propagator.forcing(tables, estimate.by_key, every))
        for every in (False, True)
    )
    covariance = estimate.covariance.copy()
    shift = covariance[free] @ np.einsum("nep,ne->p", design, problem.seen(whole - without) / sigmas**2)
    covariance[free] += np.outer(shift, shift)
    return replace(estimate, covariance=covariance)


def _solve(problem: Problem, given: Array | None) -> ArcFit:
    observed, propagator = problem.observed, problem.propagator
    metres = np.r_[1, np.full(5, 1 / observed.values[0, 0])]
    estimate, tables = problem.start(), propagator.tables(problem.first_guess)
    # The first guess is radians off in lambda, so the slow elements lead, and nothing that depends on phase acts yet.
    plain = replace(tables, gradient=0.0, resonant=propagator.bare_tables().resonant)
    sigmas = metres * [30, 100, 100, 100, 300, 1e5]
    for lambda_weight in (1e-3, 1):
        estimate = _adjust(problem, plain, estimate, sigmas / [1, 1, 1, 1, 1, lambda_weight], None, 2)[0]
    sigmas, converged, passes = sigmas if given is None else given, False, 0
    for passes in progress.steps(range(1, _PASSES + 1), "fitting"):  # noqa: B007
        estimate, sigmas = _adjust(problem, tables, estimate, sigmas, _FLOOR * metres if given is None else None, 8)
        x = problem.run(tables, estimate, estimate.values)
        residuals = problem.residuals(x)
        scatter = np.sqrt(np.mean(residuals**2, axis=0))
        if scatter[5] > _LOST or scatter[1:5].max() > _LOST / 10 or np.hypot(x[:, 1], x[:, 2]).max() > 0.6:
            raise _diverged(
                problem,
                f"it misses by {scatter[0]:.0f} m in a, {scatter[4]:.2g} rad in the node and {scatter[5]:.2g} in "
                "lambda",
            )
        if converged := distance(x, tables.reference) < max(_SETTLED * scatter[0], 0.2):
            break
        tables = propagator.tables(x)
    if not converged:
        warn(f"the fit has not settled after {_PASSES} passes, so its values are approximate")

    # Neighbouring residuals are alike, so each element holds fewer independent values than it has epochs.
    design = problem.design(tables, estimate)
    scatter = _variance_components(residuals, design, sigmas, estimate, _FLOOR * metres)
    honest = np.maximum(scatter, sigmas) * [correlation_factor(column) for column in residuals.T]
    covariance = estimate.improved((design / honest[:, None]).reshape(residuals.size, -1), np.zeros(residuals.size))
    estimate = _with_left_out(replace(covariance, values=estimate.values), problem, tables, design, honest)
    estimate = _with_leak(estimate, problem)
    estimate.warn_of_weakness()
    series = Series(
        epochs=observed.epochs,
        values=residuals,
        names=observed.columns,
        marks=problem.areas.limits[1:-1],
        period=observed.period,
        **observed.lineage("long-arc residuals"),
    )
    return ArcFit(
        problem=problem,
        tables=tables,
        estimate=estimate,
        sigmas=sigmas,
        residuals=series,
        converged=converged,
        iterations=passes,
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
        problem = Problem.pose(observed, model, areas, choices, accelerometer, constant_forces)
        return _solve(problem, None if sigmas is None else np.array(sigmas, float))
