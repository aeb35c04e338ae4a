"""Baarda's (1968) data snooping within each epoch of GPS observations.

The position and the clock of an epoch are fitted to its rows. Each residual is divided by its own standard deviation,
which gives the w-test statistic. The row with the largest w above a limit is removed, and the epoch is fitted again.
Identifying an outlier needs two more rows than the epoch has parameters.
"""

from typing import NamedTuple

import numpy as np

from orbsh.estimation.blocks import Eliminator, PreEliminated
from orbsh.numerics.arrays import Array, dot, rotate

_LOOSE = 1e4  # m: the a-priori sigma of a correction. It only keeps an epoch with too few rows from being singular
_LEAST_REDUNDANCY = 1e-3  # a row with a smaller redundancy number is not checked by any other
_MOST_ROUNDS = 12


def position_and_clock(epoch: Array, towards: Array) -> PreEliminated:
    """The partials by each epoch's position and clock. `towards` are unit vectors from transmitter to receiver."""
    return PreEliminated(epoch, np.c_[towards, np.ones(len(epoch))], (_LOOSE,) * 4)


def clock_alone(epoch: Array) -> PreEliminated:
    """The partials by each epoch's clock, where the position is held fixed."""
    return PreEliminated(epoch, np.ones((len(epoch), 1)), (_LOOSE,))


def standardised(eliminator: Eliminator, remainder: Array, sigmas: Array) -> Array:
    """Baarda's w: each residual over its own standard deviation. An excluded row is tested as a prediction."""
    columns = eliminator.pre_eliminated.columns
    explained = dot(columns, rotate(eliminator.covariance[eliminator.epoch_or_pass], columns)) / sigmas**2
    redundancy = np.where(eliminator.weights > 0, 1 - explained, 1 + explained)
    return remainder / sigmas / np.sqrt(np.maximum(redundancy, _LEAST_REDUNDANCY))


def worst_of_each(epoch: Array, sizes: Array, limit: float) -> Array:
    """The row with the largest size in each epoch, if it exceeds the limit.

    One outlier affects all rows of its epoch.
    """
    over = np.flatnonzero(sizes > limit)
    order = over[np.lexsort((-sizes[over], epoch[over]))]
    return order[np.diff(epoch[order], prepend=-1) != 0]


class Snooped(NamedTuple):
    kept: Array  # rows
    remainder: Array  # what the pre-eliminated parameters leave of each residual
    scores: Array  # the same, standardised
    unresolved: Array  # True for all rows of an epoch that holds an outlier, but has too few rows to identify it


def snoop(pre_eliminated: PreEliminated, residuals: Array, sigmas: Array, candidates: Array, limit: float) -> Snooped:
    """Remove outliers from the `candidates`, one from each epoch in each round, until no w exceeds `limit`."""
    kept = candidates.copy()
    remainder = np.zeros(len(kept))
    scores = np.zeros(len(kept))
    unresolved = np.zeros(len(kept), bool)
    rows = np.arange(len(kept))
    for _ in range(_MOST_ROUNDS):
        if not len(rows):
            break
        eliminator = Eliminator(pre_eliminated.take(rows), kept[rows] / sigmas[rows])
        remainder[rows] = eliminator.remainder(residuals[rows])
        scores[rows] = standardised(eliminator, remainder[rows], sigmas[rows])
        epoch = eliminator.epoch_or_pass
        worst = worst_of_each(epoch, np.abs(scores[rows]) * kept[rows], limit)
        identifiable = np.bincount(epoch, kept[rows])[epoch[worst]] >= len(pre_eliminated.priors) + 2
        unresolved[rows[np.isin(epoch, epoch[worst[~identifiable]])]] = True
        kept[rows[worst[identifiable]]] = False
        rows = rows[np.isin(epoch, epoch[worst[identifiable]])]
    unresolved[rows] = True
    return Snooped(kept, remainder, scores, unresolved)
