"""The one test for a change in a series: a spike, a step or a ramp.

Each signature is a hypothesis that adds one term to a known background. For a term that is linear in its size, the
likelihood ratio against no change is a function of the estimated size over its standard deviation (Baarda 1968, "A
testing procedure for use in geodetic networks"; Willsky and Jones 1976, IEEE Trans. Automatic Control 21, 108).
A search has two stages:

1. Detection. That ratio is compared at every place with `critical_value`, which holds the whole search to
   `FALSE_ALARM_RATE`. The caller adds the physical floor below which a change means nothing.
2. Identification. Each signature is fitted to a `Window` around a detection, and `likeliest` takes the one with the
   least Bayesian information criterion, BIC (Schwarz 1978, Annals of Statistics 6, 461).
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from orbsh.numerics.arrays import Array, dot
from orbsh.numerics.robust import robust_sigma

FALSE_ALARM_RATE = 0.01  # the chance that one search of a whole record finds a change in noise alone

# The tails of the noise, as degrees of freedom of Student's t. An instrument's white noise is normal. What a model
# leaves is not: its scatter varies along the record, over mountains and in storms, and a normal law whose variance
# varies so is Student's t. Ten degrees of freedom stand for a scatter that varies by about a quarter.
NORMAL_TAILS = math.inf
HEAVY_TAILS = 10.0

# Running means over one revolution overlap. For their scatter, this many in each revolution count as independent.
INDEPENDENT_MEANS = 8

_MEDIAN_EFFICIENCY = 0.37  # a scatter from the median deviation of n samples is as good as an RMS of 0.37 n
_GRID = 13  # middles, and as many durations, in each round of a search
_ROUNDS = 5  # each narrows the grid threefold
_SIDE = 3  # samples on each side of a step in residuals: the fewest that tell it from two blunders in a row
FEWEST_FOR_A_STEP = 2 * _SIDE + 2  # residuals: a level on each side of it, and a scatter to compare it with


def critical_value(
    trials: float, samples: float = math.inf, tails: float = HEAVY_TAILS, rate: float = FALSE_ALARM_RATE
) -> float:
    """The size, in sigmas, that noise exceeds in any of `trials` tests with a probability of at most `rate`.

    `samples` is the number of independent values from which `robust_sigma` gave the sigma. The rate is shared among the
    trials (Bonferroni's inequality). The quantile of Student's t follows from the normal quantile z by
    z = (8 f + 1) / (8 f + 3) sqrt(f ln(1 + t^2 / f)) (Wallace 1959, Annals of Mathematical Statistics 30, 1121).
    """
    z = -NormalDist().inv_cdf(rate / (2 * max(trials, 1)))
    uncertainty = 1 / tails + 1 / (_MEDIAN_EFFICIENCY * max(samples, 3))  # the variances of the two scales add
    if uncertainty == 0:
        return z
    freedom = 1 / uncertainty
    return math.sqrt(freedom * math.expm1((z * (8 * freedom + 3) / (8 * freedom + 1)) ** 2 / freedom))


def peaks(scores: Array, times: Array, separation: float) -> Iterator[int]:
    """The rows of the positive scores, largest first, leaving out those within `separation` of a larger one."""
    taken = np.zeros(len(scores), bool)
    rows = np.flatnonzero(scores > 0)
    for row in rows[np.argsort(-scores[rows], kind="stable")].tolist():
        if not taken[row]:
            first = np.searchsorted(times, times[row] - separation)
            taken[first : np.searchsorted(times, times[row] + separation, "right")] = True
            yield row


class Signature(Enum):
    SPIKE = auto()  # some samples leave the series, which then goes on as before
    STEP = auto()  # the level changes
    RAMP = auto()  # the slope changes


class Change(NamedTuple):
    """A fitted signature. Of several changes, `middle` and `size` describe the largest."""

    signature: Signature
    middle: float
    duration: float  # over which the level or the slope changes evenly; zero if it changes at once
    size: Array  # on each axis, in the sigmas of the window; for a ramp, in sigmas per unit of time
    misfit: float  # the sum of the squared residuals, in sigmas
    bic: float


def likeliest(*changes: Change) -> Change:
    """The change with the least BIC. Of equal ones it is the first."""
    return min(changes, key=lambda change: change.bic)


def spikes(times: Array, middles: Array, durations: Array) -> Array:
    """One row for each middle and duration: a series that is 1 for that long, and 0 elsewhere."""
    return (np.abs(times - middles[:, None]) <= durations[:, None] / 2).astype(float)


def steps(times: Array, middles: Array, durations: Array) -> Array:
    """One row for each middle and duration: a level that rises evenly from 0 to 1."""
    return np.clip((times - middles[:, None]) / np.maximum(durations, 1e-6)[:, None] + 0.5, 0, 1)


def ramps(times: Array, middles: Array, durations: Array) -> Array:
    """One row for each middle and duration: a series whose slope rises evenly from 0 to 1. It integrates `steps`."""
    since = times - (middles - durations / 2)[:, None]
    durations = np.maximum(durations, 1e-6)[:, None]
    return np.clip(since, 0, durations) ** 2 / (2 * durations) + np.maximum(since - durations, 0)


_SHAPES = {Signature.SPIKE: spikes, Signature.STEP: steps, Signature.RAMP: ramps}


def without_polynomial(times: Array, degree: int) -> Callable[[Array], Array]:
    """The function that removes the best polynomial of this degree from each row of values at the times."""
    basis = np.linalg.qr(np.vander((times - times[0]) / (times[-1] - times[0]), degree + 1))[0]
    return lambda rows: rows - rows @ basis @ basis.T


@dataclass(frozen=True)
class Window:
    """The part of a series in which signatures are fitted by least squares.

    `reduce` is linear. It takes rows of values at the `times` to rows that hold no background and whose noise is white.
    `observed` is the series so reduced and divided by its sigma, with one row for each axis.
    """

    times: Array
    observed: Array
    reduce: Callable[[Array], Array]

    @classmethod
    def of(cls, times: Array, values: Array, sigma: Array | float, degree: int = 0) -> "Window":
        """For values, shaped (samples,) or (samples, axes), that are a polynomial and white noise."""
        reduce = without_polynomial(times, degree)
        return cls(times, reduce(np.atleast_2d((values / sigma).T)), reduce)

    def _bic(self, explained: Array | float, terms: Array | int, shape_parameters: int) -> Array:
        """BIC = chi^2 + k ln n. Each term has a size on every axis, and its shape parameters."""
        axes, count = self.observed.shape
        return np.square(self.observed).sum() - explained + terms * (axes + shape_parameters) * np.log(axes * count)

    def _best(self, signature: Signature, middles: Array, durations: Array, shape_parameters: int) -> Change:
        """The best of these shapes. A shape s explains (s.y)^2 / (s.s), which is twice the log-likelihood ratio."""
        shapes = self.reduce(_SHAPES[signature](self.times, middles, durations))
        sizes = shapes @ self.observed.T / np.maximum(dot(shapes, shapes), 1e-9)[:, None]
        explained = dot(sizes, shapes @ self.observed.T)
        k = int(explained.argmax())
        misfit = float(np.square(self.observed - np.outer(sizes[k], shapes[k])).sum())
        bic = float(self._bic(explained[k], 1, shape_parameters))
        return Change(signature, float(middles[k]), float(durations[k]), sizes[k], misfit, bic)

    def _search(self, signature: Signature, earliest: float, latest: float, longest: float) -> Change:
        """The middle and the duration are not linear, so they are sought on ever finer grids."""
        middle, duration = (earliest + latest) / 2, longest / 2
        offsets = np.linspace(-0.5, 0.5, _GRID)
        for narrowing in 3.0 ** -np.arange(_ROUNDS):
            middles = np.repeat(np.clip(middle + offsets * narrowing * (latest - earliest), earliest, latest), _GRID)
            durations = np.tile(np.clip(duration + offsets * narrowing * longest, 0, longest), _GRID)
            best = self._best(signature, middles, durations, 2 if longest else 1)
            middle, duration = best.middle, best.duration
        return best

    def step(self, earliest: float, latest: float, longest: float = 0.0) -> Change:
        """The best step that has its middle between these times, and takes no longer than `longest`."""
        if longest:
            return self._search(Signature.STEP, earliest, latest, longest)
        middles = (self.times[1:] + self.times[:-1]) / 2
        middles = middles[(middles >= earliest) & (middles <= latest)]
        return self._best(Signature.STEP, middles, np.zeros(len(middles)), 1)

    def ramp(self, earliest: float, latest: float, longest: float = 0.0) -> Change:
        """The best ramp that has its middle between these times, and takes no longer than `longest` to set in."""
        return self._search(Signature.RAMP, earliest, latest, longest)

    def several(self, signature: Signature, places: Array, most: int | None = None) -> Change:
        """The best set of sudden changes at these times. They enter by size, and the least BIC ends the set."""
        shapes = self.reduce(_SHAPES[signature](self.times, places, np.zeros(len(places))))
        sizes = np.linalg.lstsq(shapes.T, self.observed.T, rcond=None)[0]
        order = np.argsort(-dot(sizes, sizes), kind="stable")[:most]
        basis, triangle = np.linalg.qr(shapes[order].T)
        independent = np.abs(np.diag(triangle)) > 1e-9 * np.abs(triangle).max()
        explained = np.cumsum(np.square(self.observed @ basis).sum(axis=0) * independent)
        bics = self._bic(explained, np.arange(1, len(explained) + 1), 1)
        last = int(bics.argmin())
        size = np.linalg.lstsq(shapes[order[: last + 1]].T, self.observed.T, rcond=None)[0][0]
        misfit = max(float(np.square(self.observed).sum() - explained[last]), 0.0)
        return Change(signature, float(places[order[0]]), 0.0, size, misfit, float(bics[last]))


def lasts(times: Array, values: Array, row: int, sigma: float) -> bool:
    """Whether a step or a ramp just before this row explains the values better than a few spikes do."""
    few = min(row, len(values) - row) - 1  # one more could be all the values on one side, which is the step itself
    if few < 1:
        return True
    window, before, after = Window.of(times, values, sigma), times[row - 1], times[row]
    passing = window.several(Signature.SPIKE, times, few)
    return likeliest(window.step(before, after), window.ramp(before, after), passing) is not passing


class Step(NamedTuple):
    row: int  # the first after it
    size: float


def largest_step(residuals: Array, smallest: float) -> Step | None:
    """The largest sudden and lasting change in the level of a fit's residuals that is over `smallest`."""
    if len(residuals) < FEWEST_FOR_A_STEP:
        return None
    changes = np.diff(residuals)
    changes = changes - np.median(changes)  # a fit answers a step with a slope on either side of it
    level = np.r_[0, np.cumsum(changes)]
    critical = critical_value(len(changes), len(changes))
    limit = max(critical * robust_sigma(changes), smallest)
    rows = np.arange(_SIDE, len(residuals) - _SIDE + 1)
    sizes = np.abs(changes[rows - 1])
    for k in peaks(sizes * (sizes > limit), rows, 0):
        row = int(rows[k])
        near = np.arange(row - _SIDE, row + _SIDE)
        if lasts(near, level[near], _SIDE, sizes[k] / critical):
            return Step(row, float(changes[row - 1]))
    return None
