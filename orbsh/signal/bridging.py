"""Values for the inside of a gap, for `filters.fill_gaps`.

An orbit is bridged by a Lagrange polynomial, and any other record by a smoothing spline. Deleflie et al. (2003)
also bridge an accelerometer's gaps by splines. Drag nearly repeats with each revolution, so a long gap in accelerations
can instead be filled from the revolutions before and after it.
"""

from collections.abc import Sequence

import numpy as np

from orbsh import progress
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, linear, slices
from orbsh.records.base import Sampled
from orbsh.records.orbit import Orbit
from orbsh.reference import time
from orbsh.signal.vondrak import smooth_pieces

_ORBIT_POINTS = 10  # of the polynomial across a gap in an orbit
_SHORTEST_CUTOFF = 8  # steps: the shortest cut-off of a spline, however short its gap
_SUPPORT = 3  # cut-off periods of data on either side; farther rows have no influence
_FEWEST_ROWS = 6  # within that support, for a spline; with fewer the bridge is straight
_BATCH = 200_000  # rows of splines that are solved at once
_MARGIN = 1 / 40  # of a revolution: the data on either side to which a copy is levelled
_LONGEST_HOLE = 1 / 50  # of a revolution: a longer gap in a neighbouring revolution disqualifies it


def _across_an_orbit(record: Sampled, values: Array, after: int, wanted: Array) -> Array:
    near = slice(max(after - _ORBIT_POINTS // 2, 0), after + _ORBIT_POINTS // 2)
    return lagrange.interpolate(record.epochs[near], values[near], wanted, _ORBIT_POINTS, 0)[0]


def _spline_batch(record: Sampled, values: Array, near: Array, wanted: Sequence[Array], periods: Array) -> list[Array]:
    """Lay the gaps end to end, each with the rows around it, and smooth each piece with no weight on its inside.

    A row of `near` has the first row used, the first after the gap, and the one after the last used.
    """
    first, after, last = near.T
    counts = np.array([len(epochs) for epochs in wanted])
    edges = np.r_[0, np.cumsum(last - first + counts)]
    piece = np.repeat(np.arange(len(wanted)), np.diff(edges))
    rows = first[piece] + np.arange(edges[-1]) - edges[piece]  # as if the gap's epochs were rows of the record
    is_beyond = rows >= (after + counts)[piece]
    used = (rows < after[piece]) | is_beyond
    rows = np.minimum(rows - is_beyond * counts[piece], len(record) - 1)

    epochs, padded = record.epochs[rows], np.array(values[rows], float, order="C")
    epochs[~used] = np.concatenate(wanted)
    smooth_pieces(epochs, padded, edges, periods, record.step, used)
    return np.split(padded[~used], np.cumsum(counts)[:-1])


def splines(record: Sampled, values: Array, gaps: Array, wanted: Sequence[Array]) -> list[Array]:
    """For each gap, the values at its `wanted` epochs.

    The smoothing spline is as stiff as its gap is long: one through every noisy sample would swing wildly across it.
    """
    if isinstance(record, Orbit):
        each = progress.steps(list(zip(gaps.tolist(), wanted)), "filling")
        return [_across_an_orbit(record, values, after, epochs) for after, epochs in each]
    if not len(gaps):
        return []
    periods = np.array([max(len(epochs) + 1, _SHORTEST_CUTOFF) for epochs in wanted]) * record.step
    support = time.nanoseconds(_SUPPORT * periods)
    first = np.searchsorted(record.epochs, np.array([epochs[0] for epochs in wanted]) - support)
    last = np.searchsorted(record.epochs, np.array([epochs[-1] for epochs in wanted]) + support)
    near = np.c_[first, gaps, last]

    filled = []
    batches = slices(np.flatnonzero(np.diff(np.cumsum(last - first) // _BATCH)) + 1, len(gaps))
    for batch in progress.steps(batches, "filling"):
        filled += _spline_batch(record, values, near[batch], wanted[batch], periods[batch])
    for k in np.flatnonzero(last - first < _FEWEST_ROWS).tolist():
        rows = slice(first[k], last[k])
        filled[k] = lagrange.interpolate(record.epochs[rows], values[rows], wanted[k], 2, 0)[0]
    return filled


def _a_revolution_away(record: Sampled, epochs: Array, shift: float) -> Array | None:
    """The values `shift` seconds from the epochs, unless a gap or an end of the data is there."""
    moved = epochs + int(time.nanoseconds(shift))
    right = np.searchsorted(record.epochs, moved)
    if right.min() == 0 or right.max() == len(record):
        return None
    if (record.epochs[right] - record.epochs[right - 1]).max() * 1e-9 >= _LONGEST_HOLE * abs(shift):
        return None
    rows = slice(right.min() - 1, right.max() + 1)
    return linear(moved, record.epochs[rows], record.values[rows])


def like_its_neighbours(record: Sampled, wanted: Array, period: float) -> Array | None:
    """The revolutions before and after, bent by a linear spline to meet the data at both ends of the gap.

    A spline alone cannot know that drag repeats with the orbit: across half a revolution it errs by more than the
    signal. None if neither revolution has data.
    """
    margin = max(round(_MARGIN * period / record.step), 3)
    after = int(np.searchsorted(record.epochs, wanted[0]))
    left, right = np.arange(max(after - margin, 0), after), np.arange(after, min(after + margin, len(record)))
    epochs = np.r_[record.epochs[left], record.epochs[right], wanted]
    neighbours = [_a_revolution_away(record, epochs, shift) for shift in (-period, period)]
    copies = [copy for copy in neighbours if copy is not None]
    if not copies:
        return None
    at_left, at_right, inside = np.split(np.mean(copies, axis=0), [len(left), len(left) + len(right)])
    offsets = [np.median(record.values[left] - at_left, axis=0), np.median(record.values[right] - at_right, axis=0)]
    middles = record.epochs[[left[len(left) // 2], right[len(right) // 2]]]
    return inside + linear(wanted, middles, np.array(offsets))
