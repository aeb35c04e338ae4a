"""Filters of any record of rows: smoothing, outlier rejection and gap filling (Deleflie et al., section 3)."""

from typing import TypeVar

import numpy as np

from orbsh import limits, progress
from orbsh.errors import OrbshError
from orbsh.records.base import Sampled
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.reference import lagrange, time
from orbsh.reference.arrays import Array, linear, robust_sigma, slices
from orbsh.signal import interpolation, kernels, spectra
from orbsh.signal.continuous import rebuilt, revolution as revolution, unwrapped as unwrapped
from orbsh.signal.vondrak import vondrak

S = TypeVar("S", bound=Sampled)
_MEDIAN = 9  # samples; a burst of up to four is still seen as outliers


def _smoothed(record: Sampled, values: Array, period: float, used: Array | None = None) -> Array:
    """Vondrak's curve, started anew after a gap longer than the cut-off."""
    parts = slices(np.flatnonzero(np.diff(record.epochs) > period * 1e9) + 1, len(record))
    smooth = np.empty(values.shape)
    for part in parts:
        for k in progress.steps(range(values.shape[1]), "smoothing"):
            column = values[part, k : k + 1]
            smooth[part, k] = vondrak(
                record.epochs[part], column, period, record.step, None if used is None else used[part]
            )[:, 0]
    return smooth


def smooth_vondrak(record: S, period: float) -> S:
    return rebuilt(record, f"vondrak {period:g} s", _smoothed(record, unwrapped(record), period))


def smooth_kernel(record: S, width: int = 30, power: int = 4) -> S:
    smooth = kernels.convolve(unwrapped(record), kernels.landau_weights(width, power), record.runs())
    return rebuilt(record, f"kernel {width} epochs, power {power}", smooth)


def find_outliers(record: Sampled, sigma: float = 3.0, period: float | None = None) -> Array:
    """The rows that stand `sigma` robust deviations off Vondrak's curve, and as far off their neighbours' median.

    The first test is the paper's. The second spares real signal: the median follows a bias jump or a shadow entry.
    An orbit is tested against the polynomial through its neighbours, unless a period is given.
    """
    from scipy.ndimage import median_filter

    if sigma <= 0:
        raise OrbshError(f"a limit of {sigma:g} sigma rejects everything", "give a positive number, such as 3")
    values = unwrapped(record)
    if isinstance(record, Orbit) and period is None:
        return interpolation.spikes(record)
    period = period or max(revolution(record), 10 * record.step)
    used = np.ones(len(record), bool)
    for _ in range(2):
        residuals = values - _smoothed(record, values, period, used)
        used[:] = True
        for column, raw in zip(residuals.T, values.T):
            limit = sigma * max(robust_sigma(column), 1e-9 * float(np.ptp(raw)), 1e-14 * float(np.abs(raw).max()))
            used &= np.minimum(np.abs(column), np.abs(column - median_filter(column, _MEDIAN, mode="mirror"))) <= limit
    return np.flatnonzero(~used)


def remove_outliers(record: S, sigma: float = 3.0, period: float | None = None) -> S:
    keep = np.ones(len(record), bool)
    keep[find_outliers(record, sigma, period)] = False
    if not keep.any():
        raise OrbshError(f"every row fails the {sigma:g}-sigma test", "raise --sigma")
    return record.take(keep).after(f"outliers beyond {sigma:g} sigma removed")


def missing_epochs(record: Sampled, gaps: Array) -> list[Array]:
    """For each gap, the evenly spaced epochs that would close it."""
    before, after = record.epochs[gaps - 1], record.epochs[gaps]
    counts = np.maximum(np.rint((after - before) / (record.step * 1e9)).astype(int), 2)
    limits.check_epochs(len(record) + counts.sum(), "the filled record")
    return [a + np.arange(1, n) * ((b - a) // n) for a, b, n in zip(before, after, counts)]


def insert_rows(record: S, step: str, epochs: Array, values: Array) -> S:
    order = np.argsort(np.r_[record.epochs, epochs], kind="stable")
    return rebuilt(record, step, np.r_[unwrapped(record), values][order], np.r_[record.epochs, epochs][order])


def _spline(record: Sampled, values: Array, after: int, wanted: Array) -> Array:
    """A smoothing spline as stiff as the gap is long: one through every noisy sample would swing wildly across it."""
    if isinstance(record, Orbit):
        near = slice(max(after - 5, 0), after + 5)
        return lagrange.interpolate(record.epochs[near], values[near], wanted, 10, 0)[0]
    period = max((len(wanted) + 1) * record.step, 8 * record.step)
    reach = time.nanoseconds(3 * period)
    first, last = np.searchsorted(record.epochs, [wanted[0] - reach, wanted[-1] + reach])
    epochs = np.r_[record.epochs[first:after], wanted, record.epochs[after:last]]
    used = ~np.isin(epochs, wanted)
    if used.sum() < 6:
        return lagrange.interpolate(record.epochs[first:last], values[first:last], wanted, 2, 0)[0]
    padded = np.zeros((len(epochs), values.shape[1]))
    padded[used] = values[first:last]
    return vondrak(epochs, padded, period, record.step, used)[~used]


def _like_its_neighbours(record: Sampled, wanted: Array, period: float) -> Array | None:
    """The revolutions before and after, bent by a linear spline to meet the data at both ends of the gap.

    A spline alone cannot know that drag repeats with the orbit: across half a revolution it errs by more than the
    signal.
    """
    margin = max(round(period / 40 / record.step), 3)
    after = int(np.searchsorted(record.epochs, wanted[0]))
    sides = np.arange(max(after - margin, 0), after), np.arange(after, min(after + margin, len(record)))
    epochs, copies = np.r_[record.epochs[sides[0]], record.epochs[sides[1]], wanted], []
    for turns in (-1, 1):
        moved = epochs + int(time.nanoseconds(turns * period))
        right = np.searchsorted(record.epochs, moved)
        if (
            right.min() > 0
            and right.max() < len(record)
            and (record.epochs[right] - record.epochs[right - 1]).max() < period * 2e7
        ):
            rows = slice(right.min() - 1, right.max() + 1)
            copies.append(linear(moved, record.epochs[rows], record.values[rows]))
    if not copies:
        return None
    first, second, inside = np.split(np.mean(copies, axis=0), np.cumsum([len(side) for side in sides]))
    offsets = np.array([np.median(record.values[side] - copy, axis=0) for side, copy in zip(sides, (first, second))])
    return inside + linear(wanted, np.array([record.epochs[side[len(side) // 2]] for side in sides]), offsets)


def fill_gaps(record: S, longest: float | None = None, plain: bool = False) -> S:
    """Fill gaps up to `longest` seconds: one revolution by default, or a twentieth of one for an orbit.

    Accelerations follow the neighbouring revolutions across a gap of over five minutes, unless `plain`.
    """
    values = unwrapped(record)
    longest = longest or revolution(record) / (20 if isinstance(record, Orbit) else 1)
    gaps = record.gaps[np.diff(record.epochs)[record.gaps - 1] <= longest * 1e9]
    if not len(gaps):
        return record
    wanted, filled = missing_epochs(record, gaps), []
    period = (
        spectra.orbital_period(record.seconds, values[:, 0])
        if isinstance(record, Accelerations) and not plain
        else None
    )
    for k in progress.steps(range(len(gaps)), "filling"):
        guided = (
            _like_its_neighbours(record, wanted[k], period) if period and len(wanted[k]) * record.step > 300 else None
        )
        filled.append(_spline(record, values, int(gaps[k]), wanted[k]) if guided is None else guided)
    return insert_rows(record, f"gaps up to {longest:g} s filled", np.concatenate(wanted), np.concatenate(filled))
