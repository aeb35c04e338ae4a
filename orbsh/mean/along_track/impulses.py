"""The tests that add burns to the along-track model, and renew or drop them (de Jong and Penzer 1998).

One run of the smoother tests every interval at once. A jump c of the state before a row has the least-squares size
c'r / c'N c, and its square in sigmas is the likelihood-ratio statistic (c'r)^2 / c'N c. Three hypotheses compete:

    a burn x days before the row    c = (1, -kappa x) in a and u
    a shift along track             c = (0, 1), as from two burns that cancel, or from old sets that catch up
    an outlier                      E^2 / D, for either observation
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbsh.mean.along_track.kalman import Smoothed
from orbsh.mean.along_track.model import ALONG, AXIS, Impulse, Motion, Noise
from orbsh.numerics.arrays import Array

SUSPECT = 4.5  # sigmas, at which a burn is added to the model
_KEPT = 3.5  # sigmas, below which it is dropped again
_SHIFT = 8.0  # sigmas. A shift must also beat the burn by a tenth, since burns are far more common.
_SHIFT_MARGIN = 1.1
_PLACES = np.array([0.1, 0.3, 0.5, 0.7, 0.9])  # the epochs that are tried, as shares of an interval
# A large burn raises the statistics of the rows around it until it is in the model. So a pass adds only the greatest
# within ten rows, and only if it reaches a fifth of the greatest within sixty.
_NEAR_ROWS, _FAR_ROWS, _FAR_SHARE = 10, 60, 0.2
_RIVAL_ROWS = 12  # of burns this close, only the weakest is dropped in a pass, since they may share one signal
_BARRED_ROWS = 5  # no burn is added this close to one that was just dropped
_TIMED = 2.0  # sigmas: a weaker burn does not determine its epoch
_LARGEST_MOVE = 1.5  # days, in one pass
_LONGEST_DELAY = 12.0  # days: old sets may ignore a small burn for this long, and then catch up with a shift
_TINY = 1e-300


def nearby_maximum(values: Array, rows: int) -> Array:
    """Return the greatest value within `rows` rows of each. The values are not negative."""
    return np.lib.stride_tricks.sliding_window_view(np.pad(values, rows), 2 * rows + 1).max(axis=1)


@dataclass(frozen=True, eq=False)
class Tests:
    """For each row, the best new jump in the interval before it, and the statistics of its observations."""

    jump: Array  # in sigmas
    day: Array
    size: Array
    shift: Array  # zero, unless a shift beats the burn
    outlier: Array  # (rows, 2), in sigmas

    @cached_property
    def greatest(self) -> Array:
        return np.maximum(self.jump, self.outlier.max(axis=1))


class Jump(NamedTuple):
    """The estimate of a burn that is in the model."""

    impulse: Impulse
    row: int
    day: float
    day_sigma: float
    delta_a: float
    sigmas: float  # delta_a over its standard deviation
    shift: float
    shift_sigmas: float


def tested(motion: Motion, smoothed: Smoothed, impulses: Sequence[Impulse]) -> Tests:
    """Test each interval that has no burn yet. A jump needs two rows on each side to be told from an outlier."""
    departures, r, n = motion.departures, smoothed.score, smoothed.information
    before = departures.intervals[:, None] * _PLACES
    drift = -departures.kappa[:, None] * before
    score = r[:, [AXIS]] + drift * r[:, [ALONG]]
    information = n[:, AXIS, [AXIS]] + 2 * drift * n[:, AXIS, [ALONG]] + drift**2 * n[:, ALONG, [ALONG]]
    information = np.where(information > 0, information, np.inf)
    statistics = np.abs(score) / np.sqrt(information)
    best = (np.arange(len(r)), statistics.argmax(axis=1))
    burn = statistics[best]
    along_information = np.where(n[:, ALONG, ALONG] > 0, n[:, ALONG, ALONG], np.inf)
    shift = np.abs(r[:, ALONG]) / np.sqrt(along_information)
    shift[-2:] = 0
    is_shift = (shift > _SHIFT) & (shift > _SHIFT_MARGIN * burn)
    jump = np.where(is_shift, shift, burn)
    jump[[0, 1, -1, *(motion.row_after(impulse) for impulse in impulses)]] = 0
    return Tests(
        jump=jump,
        day=departures.days - before[best],
        size=np.abs(score / information)[best],
        shift=is_shift * np.abs(r[:, ALONG]) / along_information,
        outlier=np.abs(smoothed.errors) / np.sqrt(smoothed.error_variances),
    )


def new_impulses(tests: Tests, just_dropped: Sequence[int]) -> list[Impulse]:
    """Return the burns to add, away from the rows at which burns were just dropped."""
    chosen = (tests.jump > SUSPECT) & (tests.jump >= nearby_maximum(tests.greatest, _NEAR_ROWS))
    chosen &= tests.jump > _FAR_SHARE * nearby_maximum(tests.greatest, _FAR_ROWS)
    for row in just_dropped:
        chosen[max(row - _BARRED_ROWS, 0) : row + _BARRED_ROWS + 1] = False
    return [Impulse(tests.day[row], tests.size[row], tests.shift[row]) for row in np.flatnonzero(chosen)]


def estimated(motion: Motion, smoothed: Smoothed, impulse: Impulse) -> Jump:
    """Estimate a burn whose prior covariance is V: its jump is V r, with the covariance V - V N V."""
    row, prior, days = motion.row_after(impulse), motion.prior(impulse), motion.departures.days
    delta_a, shift = (prior @ smoothed.score[row, :2]).tolist()
    covariance = prior - prior @ smoothed.information[row, :2, :2] @ prior
    variance_a, variance_shift = max(covariance[0, 0], _TINY), max(covariance[1, 1], _TINY)
    sigmas = abs(delta_a) / variance_a**0.5
    day, day_sigma = impulse.day, motion.departures.intervals[row]
    if sigmas > _TIMED:
        drift = motion.departures.kappa[row] * delta_a  # m/d
        implied = days[row] + shift / drift  # a burn of that day has drifted by just this shift
        if not impulse.shift:
            day += min(max(implied - day, -_LARGEST_MOVE), _LARGEST_MOVE)
            day, day_sigma = min(max(day, days[0]), days[-1]), variance_shift**0.5 / abs(drift)
        elif max(day - _LONGEST_DELAY, days[0]) < implied < day:
            day, day_sigma = implied, (day - implied) / 3
    return Jump(impulse, row, day, day_sigma, delta_a, sigmas, shift, abs(shift) / variance_shift**0.5)


def renewed(jumps: Sequence[Jump], noise: Noise) -> tuple[list[Impulse], list[int]]:
    """Return the priors for the next pass, and the rows of the burns that are dropped.

    A prior follows the estimated size and never its sigma. Otherwise that of an unobserved burn would grow for ever.
    """
    shortfalls = np.zeros(len(noise.levels))
    own = [max(jump.sigmas, jump.shift_sigmas if jump.impulse.shift else 0) for jump in jumps]
    for jump, strength in zip(jumps, own):
        if not jump.impulse.known:
            shortfalls[jump.row] = max(shortfalls[jump.row], _KEPT - strength)
    weakest = nearby_maximum(shortfalls, _RIVAL_ROWS)
    impulses, dropped = [], []
    for jump, strength in zip(jumps, own):
        if jump.impulse.known:
            impulses.append(jump.impulse)
        elif strength < _KEPT and _KEPT - strength >= weakest[jump.row]:
            dropped.append(jump.row)
        else:
            size = max(abs(jump.delta_a), jump.impulse.size / 2, noise.observed[jump.row, 0] ** 0.5)
            if jump.impulse.shift:  # it stays where the sets show it
                impulses.append(Impulse(jump.impulse.day, size, abs(jump.shift)))
            else:
                impulses.append(Impulse(jump.day, size))
    return impulses, dropped
