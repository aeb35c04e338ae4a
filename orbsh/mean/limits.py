"""Choosing the limits of the areas from the data, which the paper did by eye."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, OrbshWarning
from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import ELEMENTS
from orbsh.estimation.least_squares import solve
from orbsh.estimation.parameters import Choice
from orbsh.forces.model import Model
from orbsh.mean.fit import fit_arc
from orbsh.mean.result import ArcFit
from orbsh.records.elements import Elements
from orbsh.reference import time
from orbsh.reference.arrays import Array

_MOST = 12  # areas tried when no count is given
_CANDIDATES = 200
_STARTS = 12
_ALONG = [0, 5]  # a and lambda: the elements that an along-track force moves


@dataclass(frozen=True)
class _Search:
    """The fit made linear: target = fixed columns + for each limit, the response to a change of the force after it."""

    target: Array  # (epochs, 2)
    fixed: Array  # (epochs, 2, columns)
    steps: Array  # (epochs, 2, candidates)
    spacing: int  # candidates between two limits, at least

    def scatter(self, limits: list[int], sigmas: Array) -> Array:
        design = np.concatenate([self.fixed, self.steps[..., limits]], axis=2)
        step = solve((design / sigmas[:, None]).reshape(self.target.size, -1), (self.target / sigmas).ravel()).step
        return np.sqrt(np.mean((self.target - design @ step) ** 2, axis=0)) + 1e-9 * sigmas

    def best_addition(self, limits: list[int], sigmas: Array) -> int | None:
        rows = self.target.size
        held = (np.concatenate([self.fixed, self.steps[..., limits]], axis=2) / sigmas[:, None]).reshape(rows, -1)
        rest = (np.concatenate([self.target[..., None], self.steps], axis=2) / sigmas[:, None]).reshape(rows, -1)
        basis = np.linalg.qr(held)[0]
        rest = rest - basis @ (basis.T @ rest)
        gain = (rest[:, 0] @ rest[:, 1:]) ** 2 / np.maximum(np.square(rest[:, 1:]).sum(axis=0), 1e-300)
        allowed = np.abs(np.arange(len(gain))[:, None] - [-1, *limits, len(gain)]).min(axis=1) >= self.spacing
        return int(np.where(allowed, gain, -1).argmax()) if allowed.any() else None

    def refine(self, limits: list[int], sigmas: Array) -> tuple[float, list[int]]:
        """Move one limit at a time to its best place, renewing the weights, until none moves."""
        for _ in range(20):
            before = list(limits)
            for k in range(len(limits)):
                best = self.best_addition(limits[:k] + limits[k + 1 :], sigmas)
                limits[k] = limits[k] if best is None else best
            sigmas = self.scatter(limits, sigmas)
            if limits == before:
                break
        return float(2 * len(self.target) * np.log(sigmas).sum()), sorted(limits)

    def best(self, count: int, sigmas: Array) -> tuple[float, list[int]]:
        """The least -2 log likelihood over several starts, the same on every run."""
        random, slack = np.random.default_rng(0), self.steps.shape[2] + 1 - count * self.spacing
        even = self.spacing * np.arange(1, count) - 1
        starts = [even + np.sort(random.integers(0, slack + 1, count - 1)) for _ in range(_STARTS if count > 1 else 1)]
        return min(self.refine(start.tolist(), sigmas) for start in starts)


def _linearise(fit: ArcFit, spacing: int) -> tuple[_Search, Array]:
    problem, tables, estimate = fit.problem, fit.tables, fit.estimate
    propagator, observed = problem.propagator, problem.observed
    varied = [
        (term, columns) for term, columns in tables.columns if term.areas and any(p.free for p in term.parameters)
    ]
    if not varied:
        raise OrbshError("no free parameter differs from area to area", "thaw drag or along first")
    term, columns = varied[0]
    stride = -(-(observed.end - observed.start) // (_CANDIDATES * time.DAY)) * time.DAY
    midnight = int(time.from_days(time.to_days(observed.start, "UTC")[0], 0, "UTC"))
    candidates = np.arange(midnight + stride, observed.end, stride)
    forcing, initial = propagator.forcing(tables, estimate.by_key), estimate.values[:6]
    base, nudge = propagator.run(tables, initial, forcing), 1e-3 if not term.parameters[0].unit else 1e-12

    def response(epoch: int) -> Array:
        changed = forcing.copy()
        share = np.clip((propagator.epochs[1:] - epoch) * 1e-9 / propagator.step, 0, 1)
        changed[int(term.force.pace == "rapid")] += nudge * share[:, None] * columns.sum(axis=2)
        return (propagator.run(tables, initial, changed) - base)[:, _ALONG] / nudge

    steps = problem.seen_columns(np.stack([response(epoch) for epoch in [propagator.start, *candidates]], 2))
    design, own = problem.design(tables, estimate)[:, _ALONG], [p.key for p in term.parameters]
    names = [estimate.parameters[k].key for k in estimate.free]
    target = fit.residuals.values[:, _ALONG] + sum(
        design[..., k] * estimate.by_key[name] for k, name in enumerate(names) if name in own
    )
    fixed = np.concatenate(
        [design[..., [k for k, name in enumerate(names) if name in (ELEMENTS[0], ELEMENTS[5])]], steps[..., :1]], axis=2
    )
    return _Search(target, fixed, steps[..., 1:], -(-spacing // stride)), candidates


def find_areas(
    observed: Elements, model: Model, count: int | None = None, choices: Sequence[Choice] = ()
) -> tuple[Areas, dict[int, float]]:
    """Limits, at midnights, that best explain a and lambda; and the criterion for each count that was tried.

    The criterion is Schwarz's: -2 log likelihood + log(2 epochs) for each factor and each limit. The least wins.
    """
    spacing = round(2 * max(observed.step, (observed.window or 0) / 2) * 1e9)
    most = max(min((observed.end - observed.start) // max(spacing + time.DAY, 1), len(observed) // 2), 1)
    if count is not None and not 1 <= count <= most:
        raise OrbshError(
            f"{len(observed)} epochs over {observed.span} cannot hold {count} areas", f"ask for 1 to {most}"
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OrbshWarning)  # they concern the trial areas
        trial = Areas.regular(observed.start, observed.end, observed.seconds[-1] / (count or min(most, 5)))
        fit = fit_arc(observed, model, trial, choices=choices)
    search, candidates = _linearise(fit, spacing)
    most = max(min(most, (len(candidates) + 1) // search.spacing), 1)
    counts = [min(count, most)] if count else range(1, min(most, len(observed) // 3, _MOST) + 1)
    found = {
        k: search.best(k, np.array([fit.sigmas.a, fit.sigmas.lambda_])) for k in progress.steps(counts, "searching")
    }
    criteria = {k: cost + (2 * k - 1) * float(np.log(2 * len(observed))) for k, (cost, _) in found.items()}
    limits = candidates[found[min(criteria, key=lambda k: criteria[k])][1]]
    return Areas((observed.start, *limits.tolist(), observed.end), estimated=True), criteria
