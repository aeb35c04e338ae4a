"""How a fit judges itself. Each check gives a finding in words, or None; `judge` makes the verdict of them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbsh.errors import some, warn
from orbsh.estimation.least_squares import Estimate
from orbsh.numerics.arrays import MEDIAN_TO_SIGMA, Array, robust_sigma
from orbsh.results import Outcome

# Blunders are a few per cent of real data. Past this share, it is the model that does not fit what was rejected.
MANY_REJECTED = 0.12
LARGEST_DRAG = 20.0  # times the model's
_SIGNIFICANT = 3.0  # sigmas beyond a physical limit
_STEP_SIGMAS = 10.0  # far beyond the tails of real residuals' changes
_STEP_SIDE = 3  # samples on each side: the fewest whose median ignores one blunder


class Bounds(NamedTuple):
    meaning: str
    low: float
    high: float


# Density models err by a factor of a few, and optical properties by less; published scales lie between 0.75 and 1.
_PHYSICAL = {
    "drag": Bounds("drag factor", 0.0, LARGEST_DRAG),
    "radiation": Bounds("radiation factor", 0.0, 10.0),
    "scale": Bounds("accelerometer scale", 0.5, 1.5),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Judged(Outcome):
    """A result that says what it is worth. A verdict that is not good is also a warning."""

    good: bool
    verdict: str

    @property
    def complaint(self) -> str:
        """The warning that a bad verdict gives."""
        return f"the fit is {self.verdict}"


def judge(findings: Iterable[str | None], passed: str) -> Judged:
    """`passed` says what was checked, for the verdict of a fit in which nothing was found."""
    faults = [finding for finding in findings if finding]
    if not faults:
        return Judged(good=True, verdict=f"good: {passed}")
    judged = Judged(good=False, verdict="bad: " + "; ".join(faults))
    warn(judged.complaint)
    return judged


def unphysical(estimate: Estimate, ignoring: Iterable[str] = ()) -> str | None:
    """Solved values that nothing real has, by more than their errors. `ignoring` names groups that are not judged."""
    found = []
    for parameter, value, sigma in zip(estimate.parameters, estimate.values, estimate.sigmas):
        bounds = _PHYSICAL.get(parameter.key.group)
        if bounds is None or not parameter.free or parameter.key.group in ignoring:
            continue
        margin = _SIGNIFICANT * sigma
        if not bounds.low - margin <= value <= bounds.high + margin:
            kind = "negative" if value < 0 else "implausible"
            found.append(f"the {bounds.meaning} is {kind} ({parameter.key} = {value:.3g})")
    return f"unphysical values: {some(found, 2)}" if found else None


def many_rejected(rejected: int, total: int, what: str) -> str | None:
    if rejected <= max(MANY_REJECTED * total, 2):
        return None
    return f"{rejected} of {total} {what} ({rejected / total:.0%}) are rejected"


def own_noise(residuals: Array, runs: Array | None = None) -> float | None:
    """The white part of residuals, from their second differences; `runs` labels the rows that follow one another.

    Whatever a model lacks changes slowly, and cancels in these. None where there are too few to tell.
    """
    second = np.diff(residuals, 2)
    if runs is not None:
        second = second[(runs[2:] == runs[1:-1]) & (runs[1:-1] == runs[:-2])]
    if len(second) < 5:
        return None
    return MEDIAN_TO_SIGMA * float(np.median(np.abs(second))) / 6**0.5


class Step(NamedTuple):
    row: int  # the first after it
    size: float


def largest_step(residuals: Array, smallest: float) -> Step | None:
    """A sudden and lasting change of level that is over `smallest`, and far beyond the usual changes."""
    if len(residuals) < 2 * _STEP_SIDE + 2:
        return None
    changes = np.diff(residuals)
    changes = changes - np.median(changes)  # a fit answers a step with a slope on either side of it
    level = np.concatenate([[0.0], np.cumsum(changes)])
    medians = np.median(np.lib.stride_tricks.sliding_window_view(level, _STEP_SIDE), axis=1)
    lasting = medians[_STEP_SIDE:] - medians[:-_STEP_SIDE]
    sudden = changes[_STEP_SIDE - 1 : len(changes) - _STEP_SIDE + 1]
    sizes = np.minimum(np.abs(lasting), np.abs(sudden))
    best = int(sizes.argmax())
    if sizes[best] <= max(_STEP_SIGMAS * robust_sigma(changes), smallest):
        return None
    return Step(best + _STEP_SIDE, float(sudden[best]))
