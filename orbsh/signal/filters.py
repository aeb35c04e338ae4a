"""Smoothing, outlier rejection and gap filling of any record of rows (Deleflie et al. 2003, section 3).

The paper cleans an accelerometer's readings in three steps. It smooths them with Vondrak's filter at a cut-off of one
revolution, rejects what lies three sigmas from that curve, and bridges the gaps that are shorter than a revolution.
Each step is a function here, which returns a new record and notes itself in the record's `steps`.
"""

from typing import TypeVar

import numpy as np

from orbsh import limits, progress
from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array
from orbsh.numerics.robust import is_outlier, robust_sigma, running_median_at
from orbsh.records.base import Sampled
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Orbit
from orbsh.signal import bridging, interpolation, kernels, spectra
from orbsh.signal.continuous import check_curves, rebuilt, revolution as revolution, unwrapped as unwrapped
from orbsh.signal.vondrak import smooth_pieces

S = TypeVar("S", bound=Sampled)
_NEIGHBOURS = 4  # on either side, in a median of nine: a burst of up to four is still seen as outliers
_ROUNDS = 2  # the first curve is pulled by the outliers; the second is made without them
_FEWEST_STEPS = 10  # in the cut-off of the curve that outliers are measured from
_FLAT, _ROUNDING = 1e-9, 1e-14  # of a column's range and of its size: scatter below these is no scatter
_ORBIT_GAP = 20  # an orbit's polynomial is good across this fraction of a revolution
_GUIDED = 300.0  # s: across a longer gap, accelerations follow the neighbouring revolutions


class SeveralAtOnce(OrbshError):
    """Rows that share an epoch, such as residuals from several stations, are no single curve."""


def _smoothed(record: Sampled, values: Array, period: float, used: Array) -> Array:
    """Vondrak's curve, started anew after a gap longer than the cut-off."""
    edges = np.r_[0, np.flatnonzero(np.diff(record.epochs) > period * 1e9) + 1, len(record)]
    smooth = np.array(values, float, order="C")
    smooth_pieces(record.epochs, smooth, edges, np.full(len(edges) - 1, float(period)), record.step, used)
    return smooth


def _check_distinct(record: Sampled) -> None:
    if (record.epochs[1:] == record.epochs[:-1]).any():
        raise SeveralAtOnce(
            "some epochs have several rows, so these are no single curve", "`filter bin` makes them one"
        )


def smooth_vondrak(record: S, period: float) -> S:
    check_curves(record)
    values = unwrapped(record)
    _check_distinct(record)
    return rebuilt(record, f"vondrak {period:g} s", _smoothed(record, values, period, np.ones(len(record), bool)))


def smooth_kernel(record: S, width: int = 30, power: int = 4) -> S:
    check_curves(record)
    smooth = kernels.convolve(unwrapped(record), kernels.landau_weights(width, power), record.runs())
    return rebuilt(record, f"kernel {width} epochs, power {power}", smooth)


def _outlying_rows(residuals: Array, limit: float, sigma: float) -> Array:
    """The rows that are outliers both about zero and about the median of their neighbours."""
    far = np.flatnonzero(is_outlier(residuals, limit, sigma))
    medians = running_median_at(residuals, 2 * _NEIGHBOURS + 1, far)
    return far[is_outlier(residuals[far] - medians, limit, sigma)]


def find_outliers(record: Sampled, sigma: float = 3.0, period: float | None = None) -> Array:
    """The rows that stand `sigma` robust deviations off Vondrak's curve, and as far off their neighbours' median.

    The first test is the paper's. The second spares real signal: the median follows a bias jump or a shadow entry.
    An orbit is tested against the polynomial through its neighbours, unless a period is given.
    """
    if sigma <= 0:
        raise OrbshError(f"a limit of {sigma:g} sigma rejects everything", "give a positive number, such as 3")
    values = unwrapped(record)
    _check_distinct(record)
    if isinstance(record, Orbit) and period is None:
        return interpolation.spikes(record)
    period = period or max(revolution(record), _FEWEST_STEPS * record.step)
    ranges = [(column.min(), column.max()) for column in values.T]
    floors = [max(_FLAT * (high - low), _ROUNDING * max(high, -low)) for low, high in ranges]
    used = np.ones(len(record), bool)
    for _ in progress.steps(range(_ROUNDS), "finding outliers"):
        smooth = _smoothed(record, values, period, used)
        used[:] = True
        for k, floor in enumerate(floors):
            residuals = values[:, k] - smooth[:, k]
            used[_outlying_rows(residuals, sigma, max(robust_sigma(residuals), floor))] = False
        del smooth  # as large as the record, and the next round makes another
    return np.flatnonzero(~used)


def remove_outliers(record: S, sigma: float = 3.0, period: float | None = None) -> S:
    return without_outliers(record, find_outliers(record, sigma, period), sigma)


def without_outliers(record: S, rows: Array, sigma: float) -> S:
    keep = np.ones(len(record), bool)
    keep[rows] = False
    if not keep.any():
        raise OrbshError(f"every row fails the {sigma:g}-sigma test", "raise --sigma")
    return record.take(keep).after(f"outliers beyond {sigma:g} sigma removed")


def missing_epochs(record: Sampled, gaps: Array) -> list[Array]:
    """For each gap, the evenly spaced epochs that would close it."""
    before, after = record.epochs[gaps - 1], record.epochs[gaps]
    counts = np.maximum(np.rint((after - before) / (record.step * 1e9)).astype(int), 2)
    limits.check_epochs(len(record) + counts.sum(), "the filled record")
    strides = (after - before) // counts
    return [
        np.arange(1, count) * stride + start
        for start, stride, count in zip(before.tolist(), strides.tolist(), counts.tolist())
    ]


def insert_rows(record: S, step: str, epochs: Array, values: Array) -> S:
    if record.labels():
        raise OrbshError(f"a new row would have no {', '.join(record.labels())}", "`filter bin` gives plain rows")
    order = np.argsort(epochs, kind="stable")
    places = np.searchsorted(record.epochs, epochs[order], "right")
    filled = np.insert(unwrapped(record), places, values[order], axis=0)
    return rebuilt(record, step, filled, np.insert(record.epochs, places, epochs[order]))


def fill_gaps(record: S, longest: float | None = None, plain: bool = False) -> S:
    """Fill gaps up to `longest` seconds: one revolution by default, or a twentieth of one for an orbit.

    Accelerations follow the neighbouring revolutions across a gap of over five minutes, unless `plain`.
    """
    check_curves(record)
    values = unwrapped(record)
    _check_distinct(record)
    if not longest:
        longest = revolution(record) / _ORBIT_GAP if isinstance(record, Orbit) else revolution(record)
    before, after = record.gap_spans.T
    gaps = record.gaps[after - before <= longest * 1e9]
    if not len(gaps):
        return record
    wanted = missing_epochs(record, gaps)

    filled: dict[int, Array] = {}
    long_gaps = [k for k, epochs in enumerate(wanted) if len(epochs) * record.step > _GUIDED]
    if long_gaps and isinstance(record, Accelerations) and not plain:
        period = spectra.orbital_period(record.seconds, values[:, 0])
        for k in long_gaps:
            guided = bridging.like_its_neighbours(record, wanted[k], period)
            if guided is not None:
                filled[k] = guided
    others = [k for k in range(len(gaps)) if k not in filled]
    filled.update(zip(others, bridging.splines(record, values, gaps[others], [wanted[k] for k in others])))
    rows = np.concatenate([filled[k] for k in range(len(gaps))])
    return insert_rows(record, f"gaps up to {longest:g} s filled", np.concatenate(wanted), rows)
