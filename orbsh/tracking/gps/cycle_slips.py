"""Cycle slips in the ionosphere-free phase, from its change between epochs.

Those changes hold no ambiguity, and all of one epoch share a change of position and clock. So a slip stands out against
the other satellites, whatever the ionosphere does. One cycle on one band is 38 or 48 cm, and one on both 11 cm.
"""

from typing import NamedTuple

import numpy as np

from orbsh.estimation.blocks import PreEliminated
from orbsh.numerics.arrays import Array
from orbsh.numerics.robust import sigma_about_zero
from orbsh.tracking.gps.data_snooping import snoop
from orbsh.tracking.gps.lines_of_sight import LinesOfSight

_SIGMAS = 5.0
_SMALLEST = 0.035  # m: a third of the smallest common slip


class Slips(NamedTuple):
    passes: Array  # of each row, numbered anew from 0
    spikes: Array  # rows that jump away and straight back
    slipped: Array  # rows at which a pass is broken that the readings alone had left whole


def previous_rows(lines_of_sight: LinesOfSight) -> Array:
    """For each row, that of the same pass at the epoch before; -1 if there is none."""
    order = np.argsort(lines_of_sight.passes, kind="stable")
    follows = (np.diff(lines_of_sight.passes[order]) == 0) & (np.diff(lines_of_sight.epoch[order]) == 1)
    previous = np.full(len(lines_of_sight), -1)
    previous[order[1:][follows]] = order[:-1][follows]
    return previous


def find_slips(
    lines_of_sight: LinesOfSight, pre_eliminated: PreEliminated, residuals: Array, sigmas: Array, clock_steps: Array
) -> Slips:
    """`residuals` still hold the ambiguities. `clock_steps` is the variance of the change of each clock's error."""
    previous = previous_rows(lines_of_sight)
    turning = lines_of_sight.transmitter.turning
    previous[turning != turning[previous]] = -1  # a turn may end a whole cycle from the nominal one
    rows = np.flatnonzero(previous >= 0)
    breaks = previous < 0
    jumps = np.zeros(len(lines_of_sight))
    limits = np.zeros(len(lines_of_sight))
    if len(rows):
        changes = residuals[rows] - residuals[previous[rows]]
        spread = np.sqrt(2 * sigmas[rows] ** 2 + clock_steps[rows])
        everything = np.ones(len(rows), bool)
        scores = snoop(pre_eliminated.take(rows), changes, spread, everything, _SIGMAS).scores
        spread = spread * sigma_about_zero(scores)
        spread = np.maximum(spread, _SMALLEST / _SIGMAS)
        found = snoop(pre_eliminated.take(rows), changes, spread, everything, _SIGMAS)
        breaks[rows] = ~found.kept | found.doubtful
        jumps[rows] = found.left * (~found.kept & ~found.doubtful)
        limits[rows] = _SIGMAS * spread

    back = rows[(jumps[rows] != 0) & (jumps[previous[rows]] != 0)]
    back = back[np.abs(jumps[back] + jumps[previous[back]]) < limits[back] / 2]
    spikes = np.zeros(len(lines_of_sight), bool)
    spikes[previous[back]] = True
    back = back[~spikes[back]]  # in a row of spikes, the breaks stay
    breaks[back] = breaks[previous[back]] = False

    order = np.argsort(lines_of_sight.passes, kind="stable")
    passes = np.empty(len(lines_of_sight), int)
    passes[order] = np.cumsum(breaks[order]) - 1
    return Slips(passes, spikes, breaks & (previous >= 0))
