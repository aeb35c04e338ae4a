"""Estimate the limits of the areas, the time intervals over which a drag factor or a calibration is constant.

Deleflie et al. (2003) chose the limits by inspection. Here they are change points, found by least squares. A trial fit
with evenly spaced areas is linearised. For each candidate midnight, the variational equations give the response of a
and lambda to a step of the force at that time. The search then picks the candidates whose responses best explain the
observations: it moves one limit at a time to its best place, until none moves. The number of areas minimises the
Bayesian information criterion (Schwarz 1978).
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbsh import progress
from orbsh.dynamics.burns import GROUP as BURNS
from orbsh.dynamics.terms import Term
from orbsh.errors import OrbshError, OrbshWarning
from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import ELEMENTS, Key
from orbsh.estimation.least_squares import solve
from orbsh.estimation.parameters import Choice
from orbsh.forces.model import Model
from orbsh.mean.fit import fit_arc
from orbsh.mean.linear import triangle
from orbsh.mean.problem import OFFSET
from orbsh.mean.result import ArcFit
from orbsh.mean.tables import Column
from orbsh.numerics.arrays import Array
from orbsh.records.elements import Elements
from orbsh.records.manoeuvres import Burn
from orbsh.reference import time

_MAX_AREAS = 12  # areas tried when no count is given
_MAX_AREAS_OF_LONG_ARC = 48  # an arc of over a year may have one area for each solar rotation, up to this many
_SOLAR_ROTATION = 27 * time.DAY
_TRIAL_AREAS = 5
_LONGEST_TRIAL = 45 * time.DAY  # with one drag factor for longer, a low orbit's lambda may slip a revolution
_CANDIDATES = 200
_CANDIDATES_PER_AREA = 3  # at least
_STARTS = 12  # random starts, for up to _MAX_AREAS areas in up to a year
_YEAR = 366 * time.DAY
_REFINEMENTS = 20
_RANK_TOLERANCE = 1e-10  # a singular value below this fraction of the largest is taken as zero
_ALONG = [0, 5]  # a and lambda: the elements that an along-track force moves


class _Solution(NamedTuple):
    cost: float  # -2 log likelihood
    limits: list[int]
    sigmas: tuple[float, ...]


def _basis(columns: Array) -> Array:
    """Return an orthonormal basis of the space that the columns span."""
    size = np.linalg.norm(columns, axis=0)
    vectors, singular, _ = np.linalg.svd(columns[:, size > 0] / size[size > 0], full_matrices=False)
    return vectors[:, singular > _RANK_TOLERANCE * singular.max(initial=0)]


@dataclass(frozen=True)
class _Search:
    """The linearised fit, in which the limits are chosen.

    The model is target = fixed columns + one column of `steps` for each limit, each times a free coefficient. The first
    index of every array selects a or lambda. The second runs over the rows of the triangular QR factor, which stands in
    for the epochs.
    """

    fixed: Array
    steps: Array
    target: Array
    epochs: int
    spacing: int  # the least distance between two limits, counted in candidates

    @classmethod
    def of(cls, fixed: Array, steps: Array, target: Array, spacing: int) -> "_Search":
        """Reduce arrays whose first two dimensions are (epochs, 2) to their triangular factors."""
        triangles = triangle(np.concatenate([fixed, steps, target[..., None]], axis=2).swapaxes(0, 1))
        count = fixed.shape[2]
        return cls(triangles[..., :count], triangles[..., count:-1], triangles[..., -1], len(target), spacing)

    def _beyond_fixed(self, sigmas: Array) -> Array:
        """Return the weighted steps, and the target as a last column, with the fixed columns projected out."""
        weights = 1 / sigmas[:, None, None]
        rest = (np.concatenate([self.steps, self.target[..., None]], axis=2) * weights).reshape(self.target.size, -1)
        basis = _basis((self.fixed * weights).reshape(self.target.size, -1))
        return rest - basis @ (basis.T @ rest)

    def _best_addition(self, rest: Array, limits: list[int]) -> int | None:
        """Return the candidate that most reduces the sum of squares when it joins `limits`, or None if none fits in."""
        basis = np.linalg.qr(rest[:, limits])[0]
        rest = rest - basis @ (basis.T @ rest)
        steps, target = rest[:, :-1], rest[:, -1]
        gain = (target @ steps) ** 2 / np.maximum(np.square(steps).sum(axis=0), 1e-300)
        taken = [-1, *limits, len(gain)]  # with both ends of the arc
        allowed = np.abs(np.arange(len(gain))[:, None] - taken).min(axis=1) >= self.spacing
        return int(np.where(allowed, gain, -1).argmax()) if allowed.any() else None

    def refine(self, limits: list[int], sigmas: Array, rounds: int) -> _Solution:
        """Move one limit at a time to its best place, renewing the weights, until none moves."""
        for _ in range(rounds):
            before = list(limits)
            rest = self._beyond_fixed(sigmas)
            reduced = triangle(rest)
            for k in range(len(limits)):
                best = self._best_addition(reduced, limits[:k] + limits[k + 1 :])
                if best is not None:
                    limits[k] = best
            residuals = rest[:, -1] - rest[:, limits] @ solve(rest[:, limits], rest[:, -1]).step
            normalised_rms = np.sqrt(np.square(residuals).reshape(2, -1).sum(axis=1) / self.epochs)
            sigmas = sigmas * (normalised_rms + 1e-9)
            if limits == before:
                break
        return _Solution(float(2 * self.epochs * np.log(sigmas).sum()), sorted(limits), tuple(sigmas))

    def from_random_starts(self, count: int, sigmas: Array) -> _Solution:
        """Refine several random sets of limits and return the best. The seed is fixed, so every run agrees."""
        random = np.random.default_rng(0)
        slack = self.steps.shape[2] + 1 - count * self.spacing
        even = self.spacing * np.arange(1, count) - 1
        starts = [even + np.sort(random.integers(0, slack + 1, count - 1)) for _ in range(_STARTS if count > 1 else 1)]
        return min(self.refine(start.tolist(), sigmas, _REFINEMENTS) for start in starts)

    def from_even_start(self, count: int, sigmas: Array) -> _Solution:
        even = (self.steps.shape[2] + 1) * np.arange(1, count) // count - 1
        return self.refine(even.tolist(), sigmas, _REFINEMENTS)

    def with_one_more(self, found: _Solution) -> _Solution | None:
        sigmas = np.array(found.sigmas)
        best = self._best_addition(self._beyond_fixed(sigmas), found.limits)
        return None if best is None else self.refine([*found.limits, best], sigmas, rounds=1)


def _moves_along(key: Key) -> bool:
    return key in (ELEMENTS[0], ELEMENTS[5], OFFSET) or (key.group == BURNS and key.component in ("along", "lambda"))


def _linearise(fit: ArcFit, candidates: Array, spacing: int) -> _Search:
    """Linearise a trial fit for the search, in the first force whose parameters differ from area to area."""
    problem, state, estimate = fit.problem, fit.adjusted, fit.estimate
    propagator, tables = problem.propagator, state.tables
    varied = [
        effect
        for effect in tables.effects
        if isinstance(effect.cause, Term)
        and effect.cause.areas
        and any(parameter.free and parameter.key in estimate.index for parameter in effect.cause.parameters)
    ]
    if not varied:
        raise OrbshError("no free parameter differs from area to area", "thaw drag or along first")
    effect = varied[0]
    rates = np.zeros((tables.steps, 6))
    for column in effect.columns:
        rates[column.rows] += column.rates
    linearised = problem.linearised(tables, estimate, state.x)

    def response(epoch: int) -> Array:
        share = np.clip((propagator.epochs[1:] - epoch) * 1e-9 / propagator.step, 0, 1)
        change = linearised.from_rates(
            Column(0, share[:, None] * rates), scales_with_density=effect.scales_with_density
        )
        return problem.as_observed(change)[state.kept][:, _ALONG]

    steps = np.stack([response(epoch) for epoch in [propagator.start, *candidates]], axis=2)
    design = problem.design(tables, estimate, state.x)[:, _ALONG][state.kept]
    keys = [estimate.parameters[k].key for k in estimate.free]
    own = {parameter.key for parameter in effect.cause.parameters}
    estimated = np.array([value if key in own else 0.0 for key, value in zip(keys, estimate.values[estimate.free])])
    target = fit.residuals.values[:, _ALONG] + design @ estimated
    fixed = np.concatenate([design[..., [_moves_along(key) for key in keys]], steps[..., :1]], axis=2)
    return _Search.of(fixed, steps[..., 1:], target, spacing)


def _built_up(search: _Search, sigmas: Array, most: int) -> dict[int, _Solution]:
    """Add one limit at a time, and return the solution for each number of areas up to `most`."""
    found = {1: search.refine([], sigmas, rounds=1)}
    for count in progress.steps(range(2, most + 1), "searching"):
        more = search.with_one_more(found[count - 1])
        if more is None:
            break
        found[count] = more
    return found


def find_areas(
    observed: Elements,
    model: Model,
    count: int | None = None,
    choices: Sequence[Choice] = (),
    burns: Sequence[Burn] = (),
) -> tuple[Areas, dict[int, float]]:
    """Find the limits, at midnights, that best explain a and lambda.

    Return the areas, and the Bayesian information criterion of each count that was tried. The criterion is -2 log
    likelihood, plus log(2 epochs) for each factor and each limit. The count with the smallest value is chosen.
    """
    length = observed.end - observed.start
    shortest = round(2 * max(observed.step, (observed.window or 0) / 2) * 1e9)
    most = max(min(length // (shortest + time.DAY), len(observed) // 2), 1)
    if count is not None and not 1 <= count <= most:
        raise OrbshError(
            f"{len(observed)} epochs over {observed.span} cannot hold {count} areas", f"ask for 1 to {most}"
        )
    trial_count = max(count or min(most, _TRIAL_AREAS), min(most, length // _LONGEST_TRIAL))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OrbshWarning)  # they concern the trial areas
        trial = Areas.regular(observed.start, observed.end, observed.seconds[-1] / trial_count)
        fit = fit_arc(observed, model, trial, choices=choices, burns=burns)
    stride = math.ceil(length / max(_CANDIDATES, _CANDIDATES_PER_AREA * (count or 0)) / time.DAY) * time.DAY
    midnight = int(time.from_days(time.to_days(observed.start, "UTC")[0], 0, "UTC"))
    candidates = np.arange(midnight + stride, observed.end, stride)
    search = _linearise(fit, candidates, math.ceil(shortest / stride))
    most = max(min(most, (len(candidates) + 1) // search.spacing), 1)
    sigmas = np.array([fit.sigmas.a, fit.sigmas.lambda_])
    if count:
        count = min(count, most)
        start = search.from_random_starts if count <= _MAX_AREAS else search.from_even_start
        found = {count: start(count, sigmas)}
    elif length > _YEAR:
        found = _built_up(
            search, sigmas, min(most, len(observed) // 3, length // _SOLAR_ROTATION, _MAX_AREAS_OF_LONG_ARC)
        )
    else:
        counts = range(1, min(most, len(observed) // 3, _MAX_AREAS) + 1)
        found = {k: search.from_random_starts(k, sigmas) for k in progress.steps(counts, "searching")}
    criteria = {k: own.cost + (2 * k - 1) * math.log(2 * search.epochs) for k, own in found.items()}
    limits = candidates[found[min(criteria, key=lambda k: criteria[k])].limits]
    return Areas((observed.start, *limits.tolist(), observed.end), estimated=True), criteria
