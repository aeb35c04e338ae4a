"""Linear combinations of the two GPS frequencies, and the detection of cycle slips in them.

The ionosphere-free combination is what the solutions use. The geometry-free phase and the Melbourne-Wübbena combination
do not depend on the orbit or the clocks, so a step in either shows a cycle slip (Blewitt 1990). A pass is a stretch of
one satellite's phases with constant ambiguities. It ends at a gap, a loss of lock or a detected slip.
"""

from typing import NamedTuple

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.numerics.robust import is_outlier
from orbsh.records.gps import BANDS, LONGEST_GAP, GpsObservations
from orbsh.reference.constants import C

_F1, _F2 = (band.frequency for band in BANDS)
IONOSPHERE_FREE = np.array([_F1**2, -(_F2**2)]) / (_F1**2 - _F2**2)
IONOSPHERE = np.array([1.0, (_F1 / _F2) ** 2])  # each band's delay, in units of the first's
NARROW_LANE = C / (_F1 + _F2)  # what a cycle on both bands adds to the ionosphere-free phase
WIDE_LANE = C / (_F1 - _F2)

_SIDE = 5  # readings on either side of a suspected slip
_SIGMAS = 6.0  # times the local median change, which is about four standard deviations of normal noise
# One cycle on one band moves the geometry-free phase by 19 or 24 cm. In low orbit the ionosphere mimics less than that.
_SMALLEST_GEOMETRY_FREE = 0.15
_SMALLEST_WIDE_LANE = 1.5 * WIDE_LANE  # multipath on the codes can imitate a slip of one wide-lane cycle


def geometry_free(phases: Array) -> Array:
    """L1 minus L2 in metres, which holds only the ionosphere and the ambiguities."""
    return phases[..., 0] - phases[..., 1]


def melbourne_wubbena(phases: Array, codes: Array) -> Array:
    """Wide-lane phase less narrow-lane code: constant along a pass, whatever the geometry, clocks and ionosphere."""
    return phases @ [_F1, -_F2] / (_F1 - _F2) - codes @ [_F1, _F2] / (_F1 + _F2)


class _Runs:
    """Consecutive runs of values, with running medians that stay inside each run."""

    def __init__(self, numbers: Array) -> None:
        self.first = np.searchsorted(numbers, numbers, "left")
        self.length = np.searchsorted(numbers, numbers, "right") - self.first
        self.place = np.arange(len(numbers)) - self.first

    def median(self, values: Array, before: int, after: int) -> Array:
        """The running median within each run of rows. At the ends of a run the window is mirrored."""
        length = self.length[:, None]
        places = (self.place[:, None] + np.arange(-before, after + 1)) % (2 * length)
        mirrored = np.minimum(places, 2 * length - 1 - places)
        return np.median(values[self.first[:, None] + mirrored], axis=1)


def _geometry_free_slips(runs: _Runs, changes: Array, seconds: Array) -> Array:
    """Mark each change of the geometry-free phase that is far from the local rate, for the local scatter."""
    rates = changes / seconds
    jumps = (rates - runs.median(rates, 2, 2)) * seconds
    roughness = np.abs(np.diff(rates, prepend=0.0)) * seconds * (runs.place > 0)
    return is_outlier(jumps, _SIGMAS, runs.median(roughness, _SIDE, _SIDE), smallest=_SMALLEST_GEOMETRY_FREE)


def _wide_lane_slips(runs: _Runs, before: Array, after: Array) -> Array:
    """Mark each step of the Melbourne-Wübbena combination that persists. An outlier in a code does not persist."""
    sudden = np.abs(after - before)
    lasting = np.abs(runs.median(after, 0, _SIDE - 1) - runs.median(before, _SIDE - 1, 0))
    usual = runs.median(sudden, _SIDE, _SIDE)
    can_tell = (runs.place >= 2) & (runs.place < runs.length - 2)
    return can_tell & is_outlier(np.minimum(sudden, lasting), _SIGMAS, usual, smallest=_SMALLEST_WIDE_LANE)


class Passes(NamedTuple):
    numbers: Array  # (epochs, transmitters); -1 where a reading is not complete
    flagged: int  # losses of lock that the receiver reports while it tracks
    detected: int  # slips that it does not report


def find_passes(observations: GpsObservations) -> Passes:
    """Number the passes, using only the observations themselves. `cycle_slips` later finds smaller slips."""
    numbers = np.full(observations.locks.shape, -1)
    longest_gap = max(LONGEST_GAP, 1.5 * observations.step)
    all_seconds = observations.seconds
    count = flagged = detected = 0
    for column, complete in enumerate(observations.complete.T):
        rows = np.flatnonzero(complete)
        if not len(rows):
            continue
        seconds = all_seconds[rows]
        phases = observations.phases[rows, column]
        wide_lane = melbourne_wubbena(phases, observations.codes[rows, column])
        gaps = np.diff(seconds) > longest_gap
        breaks = gaps | (np.diff(observations.locks[rows, column]) != 0)
        flagged += int((breaks & ~gaps).sum())
        steps = np.flatnonzero(~breaks)
        runs = _Runs(np.cumsum(breaks)[steps])
        slips = _geometry_free_slips(runs, np.diff(geometry_free(phases))[steps], np.diff(seconds)[steps])
        slips |= _wide_lane_slips(runs, wide_lane[steps], wide_lane[steps + 1])
        slips &= runs.length >= _SIDE
        breaks[steps] = slips
        detected += int(slips.sum())
        numbers[rows, column] = count + np.cumsum(np.r_[0, breaks])
        count += int(breaks.sum()) + 1
    return Passes(numbers, flagged, detected)
