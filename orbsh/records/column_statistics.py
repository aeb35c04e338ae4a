"""The mean, standard deviation, RMS, median and extremes of each column of a record, for the command `stats`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import overload

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array, rms
from orbsh.records.base import Sampled, label
from orbsh.records.labels import groups_of, label_named
from orbsh.records.spectrum_curve import SpectrumCurve
from orbsh.reference.time import Epoch, EpochLike
from orbsh.results import OPTIONAL, SPREAD, Outcome, Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class _Sizes(Outcome):
    """`std` divides by the count, so that rms^2 = mean^2 + std^2."""

    mean: Quantity
    std: Quantity
    rms: Quantity
    median: Quantity
    min: Quantity
    max: Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class ColumnStatistics(_Sizes):
    """An extreme that recurs has its first epoch."""

    min_epoch: Epoch
    max_epoch: Epoch


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectrumColumnStatistics(_Sizes):
    min_frequency: Quantity
    max_frequency: Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class SpectrumStatistics(Outcome):
    count: int
    columns: Mapping[str, SpectrumColumnStatistics] = field(metadata=SPREAD)


@dataclass(frozen=True, kw_only=True, eq=False)
class Statistics(Outcome):
    """Each column is a key: `stats.ax` is `stats.columns["ax"]`.

    `groups` has the statistics of each station or satellite. The one with the largest RMS in the first column is first.
    """

    count: int
    start: Epoch
    end: Epoch
    columns: Mapping[str, ColumnStatistics] = field(metadata=SPREAD)
    groups: "Mapping[str, Statistics] | None" = field(default=None, metadata=OPTIONAL)


def _sizes(values: Array, unit: str) -> dict[str, Quantity]:
    sizes = {"mean": values.mean(), "std": values.std(), "rms": rms(values), "median": float(np.median(values))}
    return {key: Quantity(size, unit) for key, size in (sizes | {"min": values.min(), "max": values.max()}).items()}


def _of_column(epochs: Array, values: Array, unit: str) -> ColumnStatistics:
    least, greatest = epochs[[values.argmin(), values.argmax()]]
    return ColumnStatistics(**_sizes(values, unit), min_epoch=Epoch(least), max_epoch=Epoch(greatest))


def _of_spectrum(spectrum: SpectrumCurve) -> SpectrumStatistics:
    columns = {}
    for (name, unit), values in zip(spectrum.columns, spectrum.values.T):
        least, greatest = spectrum.frequencies[[values.argmin(), values.argmax()]]
        columns[name] = SpectrumColumnStatistics(
            **_sizes(values, unit), min_frequency=Quantity(least, "Hz"), max_frequency=Quantity(greatest, "Hz")
        )
    return SpectrumStatistics(count=len(spectrum), columns=columns)


def _by_label(record: Sampled, by: str) -> dict[str, Statistics]:
    groups = groups_of(label_named(by, record.labels(), label(record)))
    found = {name: stats(record.take(rows)) for name, rows in groups.items()}
    return dict(sorted(found.items(), key=lambda item: -item[1].columns[record.columns[0].name].rms))


@overload
def stats(
    record: Sampled, start: EpochLike | None = None, end: EpochLike | None = None, *, by: str | None = None
) -> Statistics: ...
@overload
def stats(record: SpectrumCurve) -> SpectrumStatistics: ...
def stats(
    record: Sampled | SpectrumCurve,
    start: EpochLike | None = None,
    end: EpochLike | None = None,
    *,
    by: str | None = None,
) -> Statistics | SpectrumStatistics:
    """The statistics of all rows, or of those from `start` to `end`.

    Rows have equal weights, whatever their spacing. `by` names a label, such as "station", that divides them into
    `groups`.
    """
    if isinstance(record, SpectrumCurve):
        if start is not None or end is not None or by:
            raise OrbshError("a spectrum has no epochs and no labels", "select the rows before taking their spectrum")
        return _of_spectrum(record)
    if start is not None or end is not None:
        record = record.select(start, end)
    columns = {name: _of_column(record.epochs, record.column(name), unit) for name, unit in record.columns}
    groups = _by_label(record, by) if by else None
    return Statistics(count=len(record), start=record.start, end=record.end, columns=columns, groups=groups)
