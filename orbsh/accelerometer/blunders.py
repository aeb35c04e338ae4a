"""Mending the blunders of both sides of a force balance, before smoothing spreads each over a quarter of an hour."""

from dataclasses import replace

import numpy as np

from orbsh.dynamics.short_arcs import (
    FOR_DISCONTINUITIES,
    FOR_POSITIONS,
    best_fitting_gravitation,
    reference_arcs,
    solve_arcs,
)
from orbsh.numerics.arrays import Array
from orbsh.numerics.change_points import NORMAL_TAILS, critical_value
from orbsh.numerics.robust import is_outlier, robust_sigma, running_median
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.screening.discontinuities import find_events
from orbsh.signal.interpolation import rough_samples

_NEIGHBOURS = 31  # readings in a running median, which follows a shadow entry and ignores a run of fifteen
_LONGEST_MEDIAN = 600.0  # s: a longer one would cut into the curve of a revolution
_SIGNAL_SHARE = 0.15  # of the signal's own spread counts as noise, so that its peaks stay in noiseless data
_ROUNDS = 5  # a large outlier hides small ones beside it


def without_spikes(readings: Accelerations) -> tuple[Accelerations, int]:
    """Each reading that stands far off its neighbours' median takes that value. Also how many rows had one."""
    size = int(np.clip(_LONGEST_MEDIAN // max(readings.step, 1.0), 5, _NEIGHBOURS)) | 1
    values = np.array(readings.values)
    spiked = np.zeros(values.shape, bool)
    critical = critical_value(values.size, len(values), NORMAL_TAILS)
    for column, hit in zip(values.T, spiked.T):
        median = running_median(column, size)
        scatter = max(robust_sigma(np.diff(column)) / np.sqrt(2), _SIGNAL_SHARE * robust_sigma(median))
        hit[:] = is_outlier(column - median, critical, scatter) if scatter else False
        column[hit] = median[hit]
    return replace(readings, values=values), int(spiked.any(axis=1).sum())


def _sound_rows(orbit: Orbit) -> Array:
    sound = np.ones(len(orbit), bool)
    for _ in range(_ROUNDS):
        arcs = reference_arcs(orbit.epochs[sound], orbit.position[sound], FOR_DISCONTINUITIES)
        found = find_events(arcs)
        if found is None:
            break
        stranded = np.r_[False, arcs.failed] & np.r_[arcs.failed, False]
        outliers = np.r_[found.outliers, arcs.epochs[stranded]].astype(np.int64)
        if not len(outliers):
            break
        sound &= ~np.isin(orbit.epochs, outliers)
    return sound


def without_outliers(orbit: Orbit, *, sparse: bool) -> tuple[Orbit, int]:
    """Outliers of a GCRF orbit are put on the short arc between their sound neighbours. Also how many there were."""
    if not (sparse or rough_samples(orbit)):
        return orbit, 0
    sound = _sound_rows(orbit)
    wrong = np.flatnonzero(~sound)
    if not len(wrong):
        return orbit, 0
    epochs, position = orbit.epochs[sound], orbit.position[sound]
    arc = np.searchsorted(epochs, orbit.epochs[wrong]) - 1
    model = best_fitting_gravitation(epochs, position, FOR_POSITIONS)
    arcs = solve_arcs(epochs, position, model, FOR_POSITIONS, np.isin(np.arange(len(epochs) - 1), arc))
    bridged = np.isin(arc, np.flatnonzero(arcs.solved))
    rows, arc = wrong[bridged], arc[bridged]
    values = np.array(orbit.values)
    values[rows] = arcs.at(arc, (orbit.epochs[rows] - epochs[arc]) * 1e-9 / arcs.lengths[arc])
    sound[rows] = True
    mended = replace(orbit, values=values).take(sound)
    return mended.with_derived_velocity() if orbit.derived_velocity else mended, len(wrong)
