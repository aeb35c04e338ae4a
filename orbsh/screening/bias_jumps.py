"""Finding the jumps in an accelerometer's bias."""

import numpy as np

from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.numerics.arrays import Array, robust_sigma
from orbsh.records.events import Event
from orbsh.records.instruments import Accelerations
from orbsh.reference import time
from orbsh.results import Quantity
from orbsh.signal import spectra

_CELL = 60.0  # s
_SIGMAS = 12.0
_LASTING = 8  # revolutions over which a jump must hold
_FEWEST_TURNS = 4
_FEWEST_ROWS = 100
_MOST_CANDIDATES = 1000
_ABRUPT = 0.6  # of a jump must happen within _EDGE cells on each side
_EDGE = 5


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
    """At each cell, the mean change from one `lag` before over the `lag` cells that follow, and the share of them
    known.
    """
    paired = present[lag:] & present[:-lag]
    table = np.c_[(values[lag:] - values[:-lag]) * paired[:, None], paired]
    total = np.cumsum(np.r_[np.zeros((1, table.shape[1])), table], axis=0)
    sums = total[lag:] - total[:-lag]
    sums = np.pad(sums, ((lag, len(values) - lag - len(sums)), (0, 0)))
    return sums[:, :-1] / np.maximum(sums[:, -1:], 1) * (sums[:, -1:] > lag / 4), sums[:, -1] / lag


def _like_weather(values: Array, present: Array, k: int, turn: int, step: Array, noise: Array) -> bool:
    """A change of density moves x alone, and reshapes its curve around the orbit. A change of bias only lifts it."""
    if (np.abs(step[1:]) > np.maximum(8 * noise[1:], 0.1 * abs(step[0]))).any():
        return False
    change, paired = values[turn:, 0] - values[:-turn, 0], present[turn:] & present[:-turn]
    own = change[k - turn : k][paired[k - turn : k]]
    return robust_sigma(own) > max(0.05 * abs(step[0]), 1.5 * robust_sigma(change[paired]))


def can_find_jumps(readings: Accelerations) -> bool:
    return bool(readings.seconds[-1] >= _FEWEST_TURNS * spectra.LOW_ORBITS[0] and len(readings) >= _FEWEST_ROWS)


def _lasting_change(values: Array, present: Array, k: int, turn: int) -> Array:
    """From the mean of several revolutions before a cell to that of as many after it."""
    before, after = slice(max(k - _LASTING * turn, 0), k), slice(k, k + _LASTING * turn)
    return values[after][present[after]].mean(axis=0) - values[before][present[before]].mean(axis=0)


def _edge(values: Array, present: Array, k: int, turn: int, direction: Array) -> tuple[int, bool]:
    """Against the revolution before, a jump is a plain step: the cell where it fits best, and whether it is abrupt."""
    near = np.arange(max(k - turn // 2, turn), min(k + turn // 2, len(values)))
    change = ((values[near] - values[near - turn]) @ direction - 0.5) * (present[near] & present[near - turn])
    running = np.r_[0, np.cumsum(change)]
    best = np.flatnonzero(running == running.min())
    edge = int(best[len(best) // 2])
    before, after = (side[side != 0][:_EDGE] for side in (change[:edge][::-1], change[edge:]))
    abrupt = len(before) > 0 and len(after) > 0 and after.mean() - before.mean() > _ABRUPT
    return int(near[0]) + edge, bool(abrupt)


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
    turn = max(round(spectra.orbital_period(readings.seconds, readings.values[:, 0]) / width), 4)
    steps, known = _steps(values, present, turn)
    judged = steps.any(axis=1)
    if not judged.any():
        return []
    noise = np.array([max(robust_sigma(column), 1e-13) for column in steps[judged].T])
    score = np.linalg.norm(steps / noise, axis=1) * known
    found: list[Event] = []
    doubtful: list[Event] = []
    for _ in range(_MOST_CANDIDATES):
        k = int(score.argmax())
        sigmas = float(score[k])
        if sigmas <= (_SIGMAS if count is None else 0) or len(found) == count:
            break
        score[max(k - turn, 0) : k + turn + 1] = 0
        direction = steps[k] / noise**2 / np.square(steps[k] / noise).sum()  # projects a change onto this jump
        lasting = _lasting_change(values, present, k, turn) @ direction
        cell, abrupt = _edge(values, present, k, turn, direction)
        size = {axis: Quantity(step, "m/s2") for axis, step in zip(readings.measured, steps[k])}
        jump = Event(epoch=time.Epoch(readings.start + int(time.nanoseconds(cell * width))), size=size, sigmas=sigmas)
        if abrupt and 0.5 < lasting < 2 and not _like_weather(values, present, k, turn, steps[k], noise):
            found.append(jump)
        else:
            doubtful.append(jump)
    found += doubtful[: max((count or 0) - len(found), 0)]
    if count and len(found) < count:
        raise OrbshError(f"{readings.span} has room for only {len(found) + 1} areas", "ask for fewer")
    return sorted(found, key=lambda jump: jump.epoch)


def areas_between(readings: Accelerations, jumps: list[Event]) -> Areas:
    end = readings.end + int(time.nanoseconds(max(readings.step, 1)))
    return Areas((readings.start, *(int(jump.epoch) for jump in jumps), end))
