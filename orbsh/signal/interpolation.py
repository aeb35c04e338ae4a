"""Orbits and attitude between their samples, by Lagrange interpolation.

A polynomial is valid only where the data are smooth, so none spans a gap, an arc boundary, a manoeuvre or an outlier.
Those that the file does not mark are found from the tenth differences of the positions, which nearly vanish on a
smooth orbit. Quaternions are interpolated component by component, after their signs are made continuous.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, dot, norm, slices, stretches
from orbsh.numerics.robust import is_outlier
from orbsh.records.base import Sampled, label
from orbsh.records.instruments import Attitude, quaternion_matrices
from orbsh.records.orbit import Orbit
from orbsh.reference import time

POINTS = 10
FEWEST = 6  # samples that a stretch needs before anything is interpolated in it
_ROUGH = 20  # times the median tenth difference: far beyond noise and the rounding of the positions
_ROUGH_FLOOR = 4.0  # m in the tenth difference: a spike of 1.6 cm
_FEWEST_STEPS = 24  # a shorter run has no usual tenth difference
_GROWTH = 2.5  # from the eighth difference to the tenth: nearly 4 at a break, and under 1 on a smooth orbit
_SPIKE = np.diff(np.eye(21)[10], 10)  # the tenth differences of one wrong sample
_CHANGE_OF_RATE = 4  # a polynomial does not span steps that differ by more than this factor
BRIDGED = 120.0  # s: a shorter gap in an attitude is interpolated across


class Rough(NamedTuple):
    """A sample where no polynomial fits."""

    row: int
    alone: bool  # whether that one sample explains it


def rough_samples(orbit: Orbit) -> list[Rough]:
    """Differences of a smooth orbit shrink with their order; around a spike, jump or burn they nearly double."""
    found: list[Rough] = []
    for run in orbit.runs():
        spacing = np.diff(orbit.epochs[run])
        if len(spacing) < _FEWEST_STEPS:
            continue
        eighth = np.diff(orbit.position[run], 8, axis=0)
        tenth = np.diff(eighth, 2, axis=0)
        even = np.convolve(np.diff(spacing) != 0, np.ones(9), "valid") == 0
        if not even.any():
            continue
        size = norm(tenth) * even
        usual = float(np.median(size[even]))
        is_rough = is_outlier(size, _ROUGH, usual, smallest=_ROUGH_FLOOR)
        for part in stretches(np.convolve(is_rough, np.ones(3), "same") > 0):
            k = part.start + int(size[part].argmax())
            if size[k] > _GROWTH * norm(eighth[max(k - 1, 0) : k + 4]).max():
                near = np.arange(max(k - 5, 0), min(k + 6, len(size)))
                rest = tenth[near] - np.outer(_SPIKE[near - k + 5] / _SPIKE[5], tenth[k])
                explained = norm(rest).max() < 0.03 * size[k] + 3 * usual
                found.append(Rough(row=run.start + k + 5, alone=bool(explained)))
    return found


def spikes(orbit: Orbit) -> Array:
    """Rows whose position alone disagrees with its neighbours."""
    return np.array([rough.row for rough in rough_samples(orbit) if rough.alone], int)


def smooth_runs(record: Sampled) -> list[slice]:
    """The stretches that one polynomial may span."""
    starts = [run.start for run in record.runs()]
    if isinstance(record, Orbit):
        starts += np.searchsorted(record.epochs, record.flagged_burns).tolist()
        for row, alone in rough_samples(record):
            starts += [row, row + 1] if alone else [row - 1, row, row + 1, row + 2]
        spacing = np.diff(record.epochs).astype(float)
        changes = np.abs(np.log(spacing[1:] / spacing[:-1])) > np.log(_CHANGE_OF_RATE)
        starts += (np.flatnonzero(changes) + 2).tolist()
    return slices(np.array(starts), len(record))


def continuous_quaternions(values: Array) -> Array:
    """q and -q are one rotation; choose the signs that make the series smooth."""
    return values * np.cumprod(np.r_[1, np.where(dot(values[1:], values[:-1]) < 0, -1, 1)])[:, None]


def sample(record: Sampled, epochs: Array, points: int = POINTS, runs: Sequence[slice] = ()) -> tuple[Array, Array]:
    """Values at the epochs, and which of them are covered. Rows that are not covered hold zeros."""
    source = continuous_quaternions(record.values) if isinstance(record, Attitude) else record.values
    nearest = np.minimum(np.searchsorted(record.epochs, epochs), len(record) - 1)
    covered = record.epochs[nearest] == epochs
    values = source[nearest] * covered[:, None]
    between = np.flatnonzero(~covered)
    if not len(between):
        return values, covered
    between = between[np.argsort(epochs[between], kind="stable")]
    wanted = epochs[between]
    for run in runs or smooth_runs(record):
        nodes = record.epochs[run]
        rows = between[np.searchsorted(wanted, nodes[0]) : np.searchsorted(wanted, nodes[-1])]
        if len(rows) and len(nodes) >= min(FEWEST, points):
            values[rows] = lagrange.interpolate(nodes, source[run], epochs[rows], points, 0)[0]
            covered[rows] = True
    return values, covered


def why_uncovered(record: Sampled, epoch: int) -> OrbshError:
    start = f"{label(record)} cannot be interpolated at {time.Epoch(epoch)}"
    if not record.start <= epoch <= record.end:
        return OrbshError(f"{start}: it covers {record.span}", "stay inside that span")
    after = int(np.searchsorted(record.epochs, epoch))
    between = time.span_text(*record.epochs[after - 1 : after + 1])
    if after in record.gaps:
        return OrbshError(f"{start}: that is in its gap from {between}", "choose another epoch or span")
    if after in [run.start for run in smooth_runs(record)]:
        return OrbshError(f"{start}: an arc boundary or a manoeuvre lies in {between}", "choose one of its own epochs")
    return OrbshError(f"{start}: fewer than {FEWEST} samples surround it", "choose one of its own epochs")


def at(record: Sampled, epochs: Array, points: int = POINTS) -> Array:
    """Values at epochs that must all be covered."""
    values, covered = sample(record, epochs, points)
    if not covered.all():
        raise why_uncovered(record, int(epochs[covered.argmin()]))
    return values


def attitude_matrices(attitude: Attitude, epochs: Array, slack: float = 0.0) -> Array:
    """GCRF-to-body matrices. Gaps up to two minutes are bridged, and `slack` seconds at either end extrapolated."""
    spacing = np.diff(attitude.epochs) * 1e-9
    runs = slices(np.flatnonzero(spacing > max(BRIDGED, 1.5 * attitude.step)) + 1, len(attitude))
    values, covered = sample(attitude, epochs, 4, runs)
    margin = time.nanoseconds(slack + attitude.step)
    if not covered.all():
        outside = ~covered & (np.abs(epochs - np.clip(epochs, attitude.start, attitude.end)) <= margin)
        outside &= (epochs < attitude.start) | (epochs > attitude.end)
        smooth = continuous_quaternions(attitude.values)
        values[outside] = lagrange.interpolate(attitude.epochs, smooth, epochs[outside], 2, 0)[0]
        if not (covered | outside).all():
            raise why_uncovered(attitude, int(epochs[(covered | outside).argmin()]))
    return quaternion_matrices(values)
