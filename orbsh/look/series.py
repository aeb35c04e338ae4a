"""The quick look at columns against time: series, attitude, accelerations and tracking data.

A series is checked for gaps, and for outliers from Vondrak's curve (`signal.filters`). Attitude and accelerations are
also checked for rounding, and accelerations for jumps of their bias. Tracking data are checked only for duplicates,
because their outliers show only against an orbit.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orbsh.estimation.verdict import Topic
from orbsh.look.base import Checklist, SampledLook, common_keys, examine
from orbsh.numerics.arrays import Array
from orbsh.numerics.change_points import NORMAL_TAILS, critical_value
from orbsh.records.base import Sampled
from orbsh.records.instruments import Accelerations, Attitude, Firings
from orbsh.records.manoeuvres import Manoeuvre
from orbsh.records.statistics import gaps_of
from orbsh.records.tracking import Passes, Tracking
from orbsh.reference.time import Epoch
from orbsh.results import OPTIONAL, Quantity, fields_of
from orbsh.screening import rounding

_FEWEST_ROWS = 50  # for a smooth curve, and a scatter about it
_COARSE_READING = 1e-8  # m/s2: several times the noise of the coarsest geodetic accelerometer
_COARSE_QUATERNION = 1e-3  # a tenth of a degree


@dataclass(frozen=True, kw_only=True, eq=False)
class SeriesLook(SampledLook):
    manoeuvres: tuple[Manoeuvre, ...] = ()
    mean: Mapping[str, Quantity]
    std: Mapping[str, Quantity]


@dataclass(frozen=True, kw_only=True, eq=False)
class AccelerationsLook(SeriesLook):
    bias_jumps: tuple[Epoch, ...]
    apriori_mean: Mapping[str, Quantity] | None = field(metadata=OPTIONAL)  # after the producer's calibration


@dataclass(frozen=True, kw_only=True, eq=False)
class PassesLook(SeriesLook):
    passes: int


@dataclass(frozen=True, kw_only=True, eq=False)
class TrackingLook(PassesLook):
    stations: Mapping[str, int]  # the measurements of each, most first


def _by_column(record: Sampled, values: Array) -> dict[str, Quantity]:
    return {column.name: Quantity(value, column.unit) for column, value in zip(record.columns, values)}


def moments(record: Sampled) -> dict[str, Any]:
    return {
        "mean": _by_column(record, record.values.mean(axis=0)),
        "std": _by_column(record, record.values.std(axis=0)),
    }


def gaps_and_outliers(record: Sampled, checklist: Checklist) -> dict[str, Any]:
    from orbsh.signal.filters import SeveralAtOnce, find_outliers, revolution

    gaps = gaps_of(record)
    checklist.count(Topic.GAPS, len(gaps), "gap")
    if len(record) < _FEWEST_ROWS:
        checklist.not_made(Topic.OUTLIERS, because="too short")
        return {"gaps": gaps}
    period = max(min(revolution(record), 5000 * record.step), 10 * record.step)
    try:
        rows = find_outliers(record, critical_value(record.values.size, len(record), NORMAL_TAILS), period)
    except SeveralAtOnce:
        checklist.not_made(Topic.OUTLIERS, because="several rows share an epoch")
        return {"gaps": gaps}
    checklist.count(Topic.OUTLIERS, len(rows), "outlier")
    return {"gaps": gaps, "outliers": tuple(Epoch(epoch) for epoch in record.epochs[rows])}


@examine.register
def _series(record: Sampled) -> SeriesLook:
    checklist = Checklist()
    found = gaps_and_outliers(record, checklist)
    return SeriesLook(**common_keys(record, checklist), **found, **moments(record))


@examine.register
def _attitude(record: Attitude) -> SeriesLook:
    checklist = Checklist()
    found = gaps_and_outliers(record, checklist)
    digit = rounding.last_digit(record.values, _COARSE_QUATERNION)
    checklist.check(Topic.ROUNDING)
    if digit:
        cost = np.degrees(2 * digit * rounding.UNIFORM)
        checklist.check(Topic.ROUNDING, f"the quaternions are rounded to {digit:g}, which costs {cost:.1g} degrees")
    checklist.not_applicable(Topic.ATTITUDE, because="that takes an orbit")
    return SeriesLook(**common_keys(record, checklist), **found, **moments(record))


@examine.register
def _accelerations(record: Accelerations) -> AccelerationsLook:
    from orbsh.screening.bias_jumps import can_find_jumps, find_jumps

    checklist = Checklist()
    found = gaps_and_outliers(record, checklist)
    jumps = find_jumps(record)
    if can_find_jumps(record):
        checklist.count(Topic.BIAS_JUMPS, len(jumps), "bias jump")
    else:
        checklist.not_made(Topic.BIAS_JUMPS, because="too short")
    checklist.check(Topic.ROUNDING)
    for column, values in zip(record.columns, record.values.T):
        if digit := rounding.last_digit(values, _COARSE_READING):
            cost = digit * rounding.UNIFORM
            checklist.check(Topic.ROUNDING, f"{column.name} is rounded to {digit:g} m/s2, which costs {cost:.1g} m/s2")
    calibrated = _by_column(record, record.with_apriori().values.mean(axis=0)) if record.apriori else None
    return AccelerationsLook(
        **common_keys(record, checklist),
        **found,
        **moments(record),
        bias_jumps=tuple(jump.epoch for jump in jumps),
        apriori_mean=calibrated,
    )


@examine.register
def _firings(record: Firings) -> SeriesLook:
    return SeriesLook(**common_keys(record, Checklist()), **moments(record))


@examine.register
def _passes(record: Passes) -> PassesLook:
    checklist = Checklist()
    rows = np.c_[record.passes, record.epochs]
    duplicates = len(rows) - len(np.unique(rows, axis=0))
    checklist.count(Topic.DUPLICATES, duplicates, "duplicate epoch")
    checklist.not_applicable(Topic.OUTLIERS, because="that takes an orbit")
    passes = len(np.unique(record.passes))
    return PassesLook(**common_keys(record, checklist), **moments(record), duplicates=duplicates, passes=passes)


@examine.register
def _tracking(record: Tracking) -> TrackingLook:
    stations = dict(Counter(record.stations.tolist()).most_common())
    return TrackingLook(**fields_of(_passes(record)), stations=stations)
