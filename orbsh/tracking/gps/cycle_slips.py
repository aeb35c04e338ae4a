"""Detects cycle slips in the time-differenced ionosphere-free phase.

The difference between consecutive epochs holds no ambiguity, and all satellites share the receiver's change of position
and clock. Data snooping (Baarda 1968) on these differences therefore finds a slip, whatever the ionosphere does. A slip
of one cycle on one band is 38 or 48 cm, and on both bands 11 cm. A jump that is reversed at the next epoch is an
outlier, and does not end the pass.
"""

from typing import NamedTuple

import numpy as np

from orbsh.estimation.blocks import PreEliminated
from orbsh.numerics.arrays import Array
from orbsh.numerics.robust import sigma_about_zero
from orbsh.tracking.gps.data_snooping import snoop
from orbsh.tracking.gps.lines_of_sight import LinesOfSight

_SIGMAS = 5.0
_SMALLEST = 0.035  # m: no smaller jump counts as a slip. It is a third of a slip of one cycle on both bands


class Slips(NamedTuple):
    passes: Array  # of each row, numbered anew from 0
    spikes: Array  # True for single outliers
    slipped: Array  # True where a slip is found that `combinations` had missed


def previous_rows(lines_of_sight: LinesOfSight) -> Array:
    """For each row, the row of the same pass at the previous epoch; -1 if there is none."""
    order = np.argsort(lines_of_sight.passes, kind="stable")
    follows = (np.diff(lines_of_sight.passes[order]) == 0) & (np.diff(lines_of_sight.epoch[order]) == 1)
    previous = np.full(len(lines_of_sight), -1)
    previous[order[1:][follows]] = order[:-1][follows]
    return previous


def find_slips(
    lines_of_sight: LinesOfSight, pre_eliminated: PreEliminated, residuals: Array, sigmas: Array, clock_steps: Array
) -> Slips:
    """Split the passes at their slips, and mark single outliers.

    `residuals` still hold the ambiguities. `clock_steps` is the variance of the change in each transmitter's clock
    error.
    """
    previous = previous_rows(lines_of_sight)
    turning = lines_of_sight.transmitter.turning
    previous[turning != turning[previous]] = -1  # a yaw manoeuvre may change the wind-up by a whole cycle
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
        breaks[rows] = ~found.kept | found.unresolved
        jumps[rows] = found.remainder * (~found.kept & ~found.unresolved)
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
