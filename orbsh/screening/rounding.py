"""Numbers and time tags that have lost digits, as they do on their way through a spreadsheet.

Rounded values are multiples of a power of ten, or of the spacing of 32-bit numbers. Rounding to a digit q adds an error
with the standard deviation q / sqrt(12). An error in a time tag displaces the position along the track alone, so it
shows as white noise in that component of the velocity discontinuities (`dynamics.short_arcs`).
"""

from typing import NamedTuple

import numpy as np

from orbsh.dynamics.short_arcs import ShortArcs, angles
from orbsh.numerics.arrays import Array, dot, norm, unit

UNIFORM = 12**-0.5  # the standard deviation of a rounding error, in units of the last digit
_FEWEST_VALUES = 9
_MOSTLY = 0.45  # of the values must be multiples: by chance a tenth are, and small ones may keep more digits
_FEWEST_DISCONTINUITIES = 8
_LOPSIDED = 8.0  # errors of timing lie along the track alone; no other noise is this much larger there
_WHITE = 1.3  # differencing enlarges the discontinuities of white noise 1.8 times, and shrinks those of drag
_TAG_PRECISION = 3e-6  # s: what a day number in a double keeps
_LEAST_TIMING = 0.03  # m along the track
# Decimals of a day and of a second, and the spacing of a Julian date held in a double.
_TIME_DIGITS = sorted(
    [*(86400 / 10**k for k in range(2, 11)), 60, 1, 0.1, 0.01, 1e-3, 1e-4, 86400 / 2**31], reverse=True
)


def last_digit(values: Array, finest: float) -> float | None:
    """The coarsest power of ten, from `finest` up, of which the values are multiples."""
    values = values.ravel()
    values = np.unique(values[:: values.size // 3000 + 1])
    values = values[values != 0]
    if len(values) < _FEWEST_VALUES:
        return None
    found, digit = None, finest
    while digit < np.abs(values).max():
        counts = values / digit
        if np.mean(np.abs(counts - np.rint(counts)) < 1e-5) < _MOSTLY:
            break
        found, digit = digit, digit * 10
    return found


def single_precision(values: Array) -> float | None:
    """The spacing of values that were held as 32-bit numbers, in metres or kilometres."""
    values = values[:: len(values) // 1000 + 1].ravel()
    values = values[np.abs(values) > np.abs(values).max() / 4]
    for size in (1.0, 1e3):
        single = (values / size).astype(np.float32)
        spacing = np.abs(np.spacing(single)).astype(float)
        if len(np.unique(single)) >= _FEWEST_VALUES and (np.abs(values / size - single) < spacing / 20).all():
            return float(spacing.max() * size)
    return None


class Timing(NamedTuple):
    error: float  # s
    along: float  # m that this makes
    digit: float | None  # s to which the tags are rounded, if the steps between them show it


def _time_digit(epochs: Array) -> float | None:
    steps = np.diff(epochs) * 1e-9
    for digit in _TIME_DIGITS:
        counts = steps / digit
        whole = np.rint(counts)
        if np.median(whole) > 4 and (np.abs(counts - whole) * digit < _TAG_PRECISION).all():
            return digit if (np.abs(np.diff(whole)) == 1).any() else None
    return None


def timing_error(arcs: ShortArcs, epochs: Array) -> Timing | None:
    """Errors of the time tags, which displace the positions along the track alone. `epochs` are all the orbit's."""
    rows = np.flatnonzero(arcs.interior[:-1] & arcs.interior[1:])
    if len(rows) < _FEWEST_DISCONTINUITIES:
        return None
    digit = _time_digit(epochs)
    share = 0.95 if digit else 0.68  # a rounded even grid may slip only now and then

    def size(values: Array) -> float:
        return float(np.quantile(np.abs(values - np.median(values)), share))

    with np.errstate(invalid="ignore"):  # where no arc is solved, there is no velocity
        forward = unit(arcs.velocity)
    along = dot(arcs.discontinuities, forward) * arcs.intervals
    inward = dot(arcs.discontinuities, np.cross(forward, arcs.axes[:, 2])) * arcs.intervals
    across = arcs.local_discontinuities[:, 2] * arcs.intervals
    change, inward_change, across_change = (size(part[rows + 1] - part[rows]) for part in (along, inward, across))
    angle = float(np.median(angles(arcs.epochs, arcs.position)))  # the track bends by this much in an arc
    lopsided = change > _LOPSIDED * across_change and change > min(_LOPSIDED, 0.4 / angle) * inward_change
    if not lopsided or change < _WHITE * size(along[rows]):
        return None
    speed = float(np.median(norm(arcs.velocity[rows])))
    error = digit * UNIFORM if digit else change / np.sqrt(20) / speed  # a third difference has variance 20
    return Timing(error, error * speed, digit) if error * speed > _LEAST_TIMING else None
