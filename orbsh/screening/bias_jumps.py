"""Jumps in the bias of an accelerometer, from its readings alone.

The signal nearly repeats with each revolution, so each minute's reading is differenced with that of one revolution
before. A jump of the bias is a step in those differences, which `numerics.change_points` detects and identifies.
It must be abrupt, and it must last, since a storm changes the drag gradually and only for a time.
"""

import math
from itertools import islice

import numpy as np

from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.numerics.arrays import Array
from orbsh.numerics.change_points import INDEPENDENT_MEANS, Signature, Window, critical_value, lasts, likeliest, peaks
from orbsh.numerics.robust import robust_sigma
from orbsh.records.events import Event
from orbsh.records.instruments import Accelerations
from orbsh.reference import time
from orbsh.results import Quantity
from orbsh.signal import spectra

_CELL = 60.0  # s
_LASTING = 6  # revolutions on each side, over which a jump must hold
_LONGEST_JUMP = 480.0  # s: a bias changes at once, and the density along an orbit takes longer than this
_FEWEST_REVOLUTIONS = 4
_FEWEST_ROWS = 100
_MOST_CANDIDATES = 1000
_LIFT = 0.1  # of a change of drag may show in y and z, through winds and misalignment
_SIDEWAYS_SIGMAS = 8.0  # in y or z, under which their own wander could have made the step
_RESHAPED = 0.05  # of a change of drag, at least, varies around the orbit, since the density does
_UNUSUAL = 1.5  # times the usual scatter between revolutions, which that variation must also exceed
_SHAPE_ERROR = 0.1  # of a jump: the change of the true signal beside it, which the signatures do not model


def _cells(readings: Accelerations, width: float) -> tuple[Array, Array]:
    """A spike-free value for each cell of time, and which cells hold data."""
    from scipy.ndimage import median_filter

    cell = (readings.seconds // width).astype(int)
    counts = np.bincount(cell)
    sums = [
        np.bincount(cell, median_filter(column - np.median(column), 5, mode="mirror")) for column in readings.values.T
    ]
    return np.stack(sums, 1) / np.maximum(counts, 1)[:, None], counts > 0


def _steps(values: Array, present: Array, lag: int) -> tuple[Array, Array]:
    """For each cell, the mean of the `lag` cells after it less that of those before, and the share with data."""
    paired = present[lag:] & present[:-lag]
    table = np.c_[(values[lag:] - values[:-lag]) * paired[:, None], paired]
    total = np.cumsum(np.r_[np.zeros((1, table.shape[1])), table], axis=0)
    sums = total[lag:] - total[:-lag]
    sums = np.pad(sums, ((lag, len(values) - lag - len(sums)), (0, 0)))
    return sums[:, :-1] / np.maximum(sums[:, -1:], 1) * (sums[:, -1:] > lag / 4), sums[:, -1] / lag


def _is_change_of_density(values: Array, present: Array, k: int, revolution: int, step: Array, noise: Array) -> bool:
    """A change of density moves x alone, and reshapes its curve around the orbit. A change of bias only lifts it."""
    if (np.abs(step[1:]) > np.maximum(_SIDEWAYS_SIGMAS * noise[1:], _LIFT * abs(step[0]))).any():
        return False
    change, paired = values[revolution:, 0] - values[:-revolution, 0], present[revolution:] & present[:-revolution]
    own = change[k - revolution : k][paired[k - revolution : k]]
    return robust_sigma(own) > max(_RESHAPED * abs(step[0]), _UNUSUAL * robust_sigma(change[paired]))


def can_find_jumps(readings: Accelerations) -> bool:
    return bool(readings.seconds[-1] >= _FEWEST_REVOLUTIONS * spectra.LOW_ORBITS[0] and len(readings) >= _FEWEST_ROWS)


def _lasts(levels: Array, present: Array, cell: int, revolution: int) -> bool:
    """Whether the means of the revolutions around a cell show a step there. `levels` are in units of the jump."""
    cells = np.arange(max(cell - _LASTING * revolution, 0), min(cell + _LASTING * revolution, len(levels)))
    cells = cells[present[cells]]
    revolutions, group, counts = np.unique((cells - cell) // revolution, return_inverse=True, return_counts=True)
    full = counts > counts.max() / 2  # the mean of a small part of a revolution holds the signal
    revolutions, means = revolutions[full], (np.bincount(group, levels[cells]) / counts)[full]
    after = int(np.searchsorted(revolutions, 0))
    return lasts(revolutions, means, after, _SHAPE_ERROR)


def _edge(levels: Array, present: Array, k: int, revolution: int, width: float) -> tuple[int, bool]:
    """The first cell after the step that lies within half a revolution of cell k, and whether that step is abrupt."""
    cells = np.arange(max(k - revolution // 2, revolution), min(k + revolution // 2, len(levels)))
    cells = cells[present[cells] & present[cells - revolution]]
    if len(cells) < 2:
        return k, False
    window = Window.of(cells, levels[cells] - levels[cells - revolution], _SHAPE_ERROR)
    sudden = window.step(cells[0], cells[-1])
    best = likeliest(sudden, window.step(cells[0], cells[-1], revolution), window.ramp(cells[0], cells[-1]))
    is_the_jump = best.signature is Signature.STEP and best.size[0] * _SHAPE_ERROR > 0.5  # it makes most of the change
    return math.ceil(sudden.middle), bool(is_the_jump and best.duration * width < _LONGEST_JUMP)


def find_jumps(readings: Accelerations, count: int | None = None) -> list[Event]:
    """The steps from one revolution to the next that stand out, are abrupt and last; or the `count` strongest.

    Comparing whole revolutions cancels what repeats, such as shadow entries.
    """
    width = max(_CELL, readings.step)
    if count is not None and count < 0:
        raise OrbshError("there must be at least one area", "give --count 1 or more")
    if not can_find_jumps(readings):
        if count:
            raise OrbshError(f"{readings.span} is too short to look for jumps", "it takes four revolutions")
        return []
    values, present = _cells(readings, width)
    revolution = max(round(spectra.orbital_period(readings.seconds, readings.values[:, 0]) / width), 4)
    steps, known = _steps(values, present, revolution)
    judged = steps.any(axis=1)
    if not judged.any():
        return []
    noise = np.array([max(robust_sigma(column), 1e-13) for column in steps[judged].T])
    score = np.linalg.norm(steps / noise, axis=1) * known
    independent = INDEPENDENT_MEANS * judged.sum() / revolution
    limit = critical_value(steps[judged].size, independent) if count is None else 0.0
    found: list[Event] = []
    rejected: list[Event] = []
    for k in islice(peaks(score * (score > limit), np.arange(len(score)), revolution), _MOST_CANDIDATES):
        if len(found) == count:
            break
        direction = steps[k] / noise**2 / np.square(steps[k] / noise).sum()  # projects a change onto this jump
        levels = values @ direction
        cell, abrupt = _edge(levels, present, k, revolution, width)
        size = {axis: Quantity(step, "m/s2") for axis, step in zip(readings.measured, steps[k])}
        jump = Event(
            epoch=time.Epoch(readings.start + int(time.nanoseconds(cell * width))), size=size, sigmas=float(score[k])
        )
        if (
            abrupt
            and _lasts(levels, present, cell, revolution)
            and not _is_change_of_density(values, present, k, revolution, steps[k], noise)
        ):
            found.append(jump)
        else:
            rejected.append(jump)
    found += rejected[: max((count or 0) - len(found), 0)]
    if count and len(found) < count:
        raise OrbshError(f"{readings.span} has room for only {len(found) + 1} areas", "ask for fewer")
    return sorted(found, key=lambda jump: jump.epoch)


def areas_between(readings: Accelerations, jumps: list[Event]) -> Areas:
    end = readings.end + int(time.nanoseconds(max(readings.step, 1)))
    return Areas((readings.start, *(int(jump.epoch) for jump in jumps), end))
