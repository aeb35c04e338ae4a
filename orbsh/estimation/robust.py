"""Data editing and weighting, for every kind of measurement.

`weigh` rejects the residuals beyond a limit, in sigmas of their own clipped RMS, and weights each group of rows by its
variance component. Where an epoch or pass has parameters of its own, an outlier leaks into its other residuals. The
largest are then rejected first and those parameters solved again, as in the data snooping of Baarda (1968).

A row that the user down-weights has a wider sigma, and its limit widens in the same ratio. It also counts less in the
clipped RMS and in the pooled variance, so that its errors do not change how the other rows are edited and weighted.

`huber_weights` rejects nothing. It multiplies the weight P of a residual of s sigmas by min(1, 1.5 / s), which gives
the M-estimator of Huber (1964), "Robust estimation of a location parameter".
"""

from dataclasses import dataclass

import numpy as np

from orbsh.estimation.blocks import Eliminator, PreEliminated
from orbsh.estimation.variance_components import group_variances
from orbsh.numerics.arrays import Array, stretches
from orbsh.numerics.robust import clipped_rms, robust_sigma

_HUBER = 1.5  # sigmas, beyond which a residual pulls no harder (Huber 1964)
_WORST_FIRST = 0.5  # of the worst residual of an epoch or pass: a blunder spoils the others, by less than this
_IN_A_RUN = 0.5  # of the limit: beside a blunder, white noise seldom reaches this
_WHITE = 1.0  # sigmas between neighbours; white noise has 1.41, and a smooth error far less
_ROUNDS = 60  # each halves the worst residuals that are left


@dataclass(frozen=True, eq=False)
class Observations:
    """One data set, as editing sees it. Its rows cycle through `kinds`, such as radial, along and cross."""

    sigmas: Array  # a priori; only their ratios matter, and `floor`
    usable: Array
    pre_eliminated: PreEliminated
    limit: float  # in sigmas of the residuals themselves; 0 keeps all
    groups: Array  # rows that share a variance, such as those of one station
    kinds: int = 1
    together: bool = False  # one cycle of rows is one observation, kept or rejected whole
    fewest: int = 1  # rows that an epoch or pass with pre-eliminated parameters must keep
    pre_eliminated_is_noise: bool = False  # they only correlate the rows, and stay in the residuals
    floor: float = 0.01  # no row counts as better than this share of its a-priori sigma
    relative_weights: Array | float = 1.0  # the user's factors on 1 / sigma^2; the variance components do not undo them

    @classmethod
    def plain(cls, sigmas: Array, limit: float, kinds: int = 1, together: bool = False) -> "Observations":
        """Every row usable, no pre-eliminated parameters, and a variance for each kind."""
        rows = len(sigmas)
        return cls(
            sigmas, np.ones(rows, bool), PreEliminated.none(rows), limit, np.arange(rows) % kinds, kinds, together
        )

    @property
    def has_pre_eliminated(self) -> bool:
        return bool(self.pre_eliminated.priors) and not self.pre_eliminated_is_noise

    @property
    def down_weights(self) -> Array | float:
        """The user's factors, up to 1. More weight does not narrow a limit, which would reject sound rows."""
        return np.minimum(self.relative_weights, 1.0)

    @property
    def shares(self) -> Array | None:
        """How much each row counts in the statistics of all rows, up to 1. None if they all count alike."""
        weights = np.asarray(self.down_weights)
        return None if weights.min() == weights.max() else weights / weights.max()


@dataclass(frozen=True, eq=False)
class Weighing:
    """The outcome of editing one data set: which rows are kept, and with what weight."""

    residuals: Array  # less what the pre-eliminated parameters explain
    keep: Array
    sigmas: Array  # of each row, from the data
    damping: Array | float = 1.0  # Huber's, on the weight

    @property
    def weights(self) -> Array:
        return self.keep * self.damping / self.sigmas

    def resembles(self, other: "Weighing") -> bool:
        """Whether solving again with these weights would change nothing that matters."""
        changed = np.count_nonzero(self.keep != other.keep)
        return bool(changed <= len(self.keep) // 2000 and np.allclose(self.sigmas, other.sigmas, 0.05, 0))


def _reduced_residuals(observations: Observations, residuals: Array, weights: Array) -> Array:
    if not observations.has_pre_eliminated:
        return residuals
    return Eliminator(observations.pre_eliminated, weights).remainder(residuals)


def _in_sigmas(observations: Observations, left: Array, rows: Array, limit: float) -> tuple[Array, Array]:
    """The size of each residual in the sigmas that `rows` show for its kind; and those sigmas.

    The sizes allow for the wider sigmas of down-weighted rows. The sigmas are returned without the user's factors.
    """
    kinds, shares = observations.kinds, observations.shares
    sizes = (np.abs(left) / observations.sigmas).reshape(-1, kinds)
    counted = rows.reshape(-1, kinds)
    scales = np.empty(kinds)
    for k in range(kinds):
        own_shares = None if shares is None else shares[k::kinds][counted[:, k]]
        scales[k] = max(clipped_rms(sizes[counted[:, k], k], limit, own_shares), observations.floor)
    sizes = ((sizes / scales).ravel() * np.sqrt(observations.down_weights)).reshape(-1, kinds)
    if observations.together:
        sizes = np.repeat(sizes.max(axis=1, keepdims=True), kinds, axis=1)
    return sizes.ravel(), np.tile(scales, len(sizes)) * observations.sigmas


def _worst_of_each(epoch_or_pass: Array, sizes: Array) -> Array:
    worst = np.zeros(epoch_or_pass.max() + 1)
    np.maximum.at(worst, epoch_or_pass, sizes)
    return worst[epoch_or_pass]


def _beyond(observations: Observations, residuals: Array) -> Array:
    """The rows over the limit. In white noise, a whole run of large residuals goes if one of them is over it."""
    limit, kinds = observations.limit, observations.kinds
    sizes, sigmas = _in_sigmas(observations, residuals, observations.usable, limit)
    beyond = sizes > limit
    if not observations.together or not beyond.any() or len(sizes) <= kinds:
        return beyond
    if robust_sigma(np.diff((residuals / sigmas).reshape(-1, kinds), axis=0).ravel()) > _WHITE:
        for run in stretches(sizes > _IN_A_RUN * limit):
            beyond[run] = beyond[run].any()
    return beyond


def _accepted(observations: Observations, residuals: Array) -> Array:
    """The usable rows within the limit."""
    usable, limit = observations.usable, observations.limit
    if not observations.has_pre_eliminated:
        return usable & ~_beyond(observations, residuals)
    epoch_or_pass, keep, sigmas = observations.pre_eliminated.epoch_or_pass, usable.copy(), observations.sigmas
    for _ in range(_ROUNDS):
        left = _reduced_residuals(observations, residuals, keep / sigmas)
        sizes, sigmas = _in_sigmas(observations, left, keep, limit)
        beyond = keep & (sizes > limit) & (sizes > _WORST_FIRST * _worst_of_each(epoch_or_pass, sizes * keep))
        if not beyond.any():
            break
        keep &= ~beyond
    keep = usable & (sizes <= limit)  # those that only a neighbour's blunder had spoilt come back
    spoilt = np.bincount(epoch_or_pass, keep) < np.minimum(observations.fewest, np.bincount(epoch_or_pass, usable))
    return keep & ~spoilt[epoch_or_pass]


def _group_sigmas(observations: Observations, left: Array, keep: Array, redundancy_loss: float) -> Array:
    """Each group's own RMS, divided by the mean redundancy number, 1 - `redundancy_loss`."""
    kinds = np.arange(len(left)) % observations.kinds
    own = group_variances(left / observations.sigmas, keep, observations.groups, kinds, observations.shares)
    return observations.sigmas * np.maximum(np.sqrt(own / (1 - redundancy_loss)), observations.floor)


def weigh(observations: Observations, residuals: Array, redundancy_loss: float = 0.0) -> Weighing:
    """Reject what lies beyond the limit, and weight each group by what is left. Nothing stays rejected from before."""
    keep = _accepted(observations, residuals) if observations.limit else observations.usable
    widening = 1 / np.sqrt(observations.relative_weights)
    sigmas = widening * observations.sigmas
    for _ in range(2 if observations.has_pre_eliminated else 1):  # the pre-eliminated parameters depend on the weights
        left = _reduced_residuals(observations, residuals, keep / sigmas)
        sigmas = widening * _group_sigmas(observations, left, keep, redundancy_loss)
    return Weighing(left, keep, sigmas)


def huber_weights(observations: Observations, residuals: Array) -> Weighing:
    """Huber's weights, for a fit that is still far off. They reject nothing, so no good stretch is lost for good."""
    if not observations.limit:
        return weigh(observations, residuals)
    usable = observations.usable
    keep = _accepted(observations, residuals) if observations.has_pre_eliminated else usable
    left = _reduced_residuals(observations, residuals, keep / observations.sigmas)
    sizes, sigmas = _in_sigmas(observations, left, usable, limit=0.0)
    damping = np.sqrt(_HUBER / np.maximum(sizes, _HUBER))
    return Weighing(left, usable, sigmas / np.sqrt(observations.relative_weights), damping)
