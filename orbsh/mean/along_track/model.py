"""The state-space model of the motion along track. Over an interval of h days, its seven states change by

    a  <- a + g h + f D1                        the departure of the semi-major axis
    u  <- u - kappa (a h + g h^2 / 2 + f D2)    the departure along track
    g, f, b stay                                an unexplained da/dt, the drag factor, and the offset of the observed a
    ea, eu <- exp(-h / 1 d) ea, eu              the correlated errors of the observed a and u

where D1 and D2 are the single and the double integral of the modelled decay. The observations are a + b + ea and
u + eu, each with white noise. g, f and b are random walks, and da/dt also has white noise. A burn is a jump of a and u
with a wide prior, so it is process noise in one interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbsh.mean.along_track.departures import Departures
from orbsh.mean.along_track.kalman import StateSpace
from orbsh.numerics.arrays import Array

STATES = 7
AXIS, ALONG, RATE, FACTOR, OFFSET, AXIS_ERROR, ALONG_ERROR = range(STATES)
DESIGN = np.zeros((2, STATES))
DESIGN[0, [AXIS, OFFSET, AXIS_ERROR]] = DESIGN[1, [ALONG, ALONG_ERROR]] = 1

WHITE_SHARE = 0.5  # of the variance of an observation; the rest is correlated, since successive sets share tracking
_CORRELATION_DAYS = 1.0
_DENSITY_NOISE = 0.3  # the relative error of a density model's mean over one day
FACTOR_WALK = 0.02  # the change of the drag factor in a day
_BURN_PRIOR = 3.0  # the a-priori sigma of a burn, in units of its size
_BURN_TIMING = 0.3  # days: the a-priori sigma of its epoch
# Element sets are fitted to days of tracking, and follow a burn late. So those from half a day before it to five days
# after it may err by these shares of the burn in a, and of a day's drift in u. The shares fall to zero in that time.
LAG_DAYS = 5.0
_LEAD_DAYS = 0.5
_LAG_SHARES = (0.25, 0.3)


class Impulse(NamedTuple):
    """The prior of a burn: its day, the size of its change of a, and that of any sudden shift along track."""

    day: float
    size: float
    shift: float = 0.0
    known: bool = False  # it comes from a fit or a log, and is neither moved nor dropped


@dataclass(frozen=True, eq=False)
class Noise:
    """The variances at each row.

    The five columns of `levels` are the variances of the observed a and u, and the spectral densities of the white
    noise in da/dt and of the walks of g and b. `excess` (rows, 2) is the further variance of an outlier.
    """

    levels: Array
    excess: Array

    @property
    def observed(self) -> Array:
        return self.levels[:, :2]


def _symmetric(rows: int, entries: dict[tuple[int, int], Array]) -> Array:
    matrices = np.zeros((rows, STATES, STATES))
    for (i, j), values in entries.items():
        matrices[:, i, j] = matrices[:, j, i] = values
    return matrices


@dataclass(frozen=True, eq=False)
class Motion:
    """The parts of the model that depend on neither the noise levels nor the burns."""

    departures: Departures
    factor_walk: Array | float = FACTOR_WALK

    @cached_property
    def drag_integrals(self) -> tuple[Array, Array]:
        """D1 and D2."""
        drag, days = self.departures.drag, self.departures.days
        return drag.unit.integrals(days) if drag else (np.zeros(len(days)), np.zeros(len(days)))

    @cached_property
    def _elapsed(self) -> Array:
        return np.diff(self.departures.days, prepend=0.0)

    @cached_property
    def transition(self) -> Array:
        h, kappa, drag = self._elapsed, self.departures.kappa, self.departures.drag
        single, double = self.drag_integrals
        matrices = np.tile(np.eye(STATES), (len(h), 1, 1))
        matrices[:, AXIS, RATE] = h
        matrices[:, AXIS, FACTOR] = single
        matrices[:, ALONG, AXIS] = -kappa * h
        matrices[:, ALONG, RATE] = -kappa * h**2 / 2
        matrices[:, ALONG, FACTOR] = -kappa * double
        matrices[:, AXIS_ERROR, AXIS_ERROR] = matrices[:, ALONG_ERROR, ALONG_ERROR] = np.exp(-h / _CORRELATION_DAYS)
        if drag:  # to first order in the departure's growth
            growth, growth_integral = drag.gradient.integrals(self.departures.days)
            matrices[:, AXIS, AXIS] += growth
            matrices[:, ALONG, AXIS] -= kappa * growth_integral
        return matrices

    @cached_property
    def forcing(self) -> Array:
        """The drag that the reference orbit holds is taken out, so that f is the whole factor."""
        forcing = np.zeros((len(self.departures), STATES))
        if self.departures.drag:
            single, double = self.departures.drag.applied.integrals(self.departures.days)
            forcing[:, AXIS], forcing[:, ALONG] = -single, self.departures.kappa * double
        return forcing

    @cached_property
    def _white_rate(self) -> Array:
        """The covariance that white noise of unit density in da/dt builds up over each interval."""
        h, kappa = self._elapsed, self.departures.kappa
        return _symmetric(
            len(h), {(AXIS, AXIS): h, (AXIS, ALONG): -kappa * h**2 / 2, (ALONG, ALONG): kappa**2 * h**3 / 3}
        )

    def _walk(self, state: int, effect: Array | float) -> Array:
        """Return the same for a random walk of a state that adds `effect` times itself to da/dt."""
        h, kappa = self._elapsed, self.departures.kappa
        entries = {
            (state, state): h,
            (AXIS, state): effect * h**2 / 2,
            (ALONG, state): -effect * kappa * h**3 / 6,
            (AXIS, AXIS): effect**2 * h**3 / 3,
            (AXIS, ALONG): -(effect**2) * kappa * h**4 / 8,
            (ALONG, ALONG): effect**2 * kappa**2 * h**5 / 20,
        }
        return _symmetric(len(h), entries)

    @cached_property
    def unit_noises(self) -> Array:
        """The process noise (rows, 5, states, states) for a unit of each of the `Noise.levels`."""
        renewed = (1 - WHITE_SHARE) * (1 - np.exp(-2 * self._elapsed / _CORRELATION_DAYS))
        errors = [_symmetric(len(renewed), {(state, state): renewed}) for state in (AXIS_ERROR, ALONG_ERROR)]
        return np.stack([*errors, self._white_rate, self._walk(RATE, 1.0), self._walk(OFFSET, 0.0)], axis=1)

    @cached_property
    def drag_noise(self) -> Array:
        """The process noise due to the errors of the density, which is proportional to the decay."""
        modelled = self.drag_integrals[0] / np.maximum(self._elapsed, 1e-12)
        white = _DENSITY_NOISE * (np.abs(modelled) + self.departures.decay)
        walk = np.broadcast_to(self.factor_walk, len(white))
        return white[:, None, None] ** 2 * self._white_rate + walk[:, None, None] ** 2 * self._walk(FACTOR, modelled)

    def row_after(self, impulse: Impulse) -> int:
        days = self.departures.days
        return min(max(int(days.searchsorted(impulse.day)), 1), len(days) - 1)

    def prior(self, impulse: Impulse) -> Array:
        """Return the covariance (2, 2) of a burn's jump of a and u, as it is seen at the next row."""
        row = self.row_after(impulse)
        kappa = self.departures.kappa[row]
        drift = -kappa * (self.departures.days[row] - impulse.day)
        variance = (_BURN_PRIOR * impulse.size) ** 2
        along = (_BURN_TIMING * kappa * impulse.size) ** 2 + (_BURN_PRIOR * impulse.shift) ** 2
        return np.array([[variance, variance * drift], [variance * drift, variance * drift**2 + along]])

    def _lag_variances(self, impulses: Sequence[Impulse]) -> Array:
        days, kappa = self.departures.days, self.departures.kappa
        variances = np.zeros((len(days), 2))
        for impulse in impulses if self.departures.lagging else ():
            rows = slice(days.searchsorted(impulse.day - _LEAD_DAYS), days.searchsorted(impulse.day + LAG_DAYS))
            missed = impulse.size * np.minimum(1 - (days[rows] - impulse.day) / LAG_DAYS, 1)
            variances[rows, 0] += (_LAG_SHARES[0] * missed) ** 2
            variances[rows, 1] += (_LAG_SHARES[1] * kappa[rows] * missed) ** 2
        return variances

    def state_space(self, noise: Noise, impulses: Sequence[Impulse] = ()) -> StateSpace:
        """Assemble the model. Its first state is known only loosely, apart from the errors of the observations."""
        process_noise = np.einsum("nk,nkij->nij", noise.levels, self.unit_noises) + self.drag_noise
        for impulse in impulses:
            process_noise[self.row_after(impulse), :2, :2] += self.prior(impulse)
        of_axis, of_along = noise.observed[0]
        first_state = np.zeros(STATES)
        first_state[[AXIS, ALONG, FACTOR]] = *self.departures.values[0], 1.0
        loose = [1e4 * of_axis + 1e4, 1e4 * of_along + 1e8, 100 * of_axis + 1e4, 1.0, 100 * of_axis]
        return StateSpace(
            transition=self.transition,
            forcing=self.forcing,
            process_noise=process_noise,
            design=DESIGN,
            observations=self.departures.values,
            variances=WHITE_SHARE * noise.observed + noise.excess + self._lag_variances(impulses),
            first_state=first_state,
            first_covariance=np.diag([*loose, of_axis, of_along]),
        )
