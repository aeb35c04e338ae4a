"""The mean, standard deviation, RMS, median and extremes of each column of a record, for the command `stats`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from orbsh.numerics.arrays import Array, rms
from orbsh.records.base import Sampled, label
from orbsh.records.labels import groups_of, label_named
from orbsh.reference.time import Epoch
from orbsh.results import OPTIONAL, SPREAD, Outcome, Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class ColumnStatistics(Outcome):
    """`std` divides by the count, so that rms^2 = mean^2 + std^2. An extreme that recurs has its first epoch."""

    mean: Quantity
    std: Quantity
    rms: Quantity
    median: Quantity
    min: Quantity
    max: Quantity
    min_epoch: Epoch
    max_epoch: Epoch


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


def _of_column(epochs: Array, values: Array, unit: str) -> ColumnStatistics:
    least, greatest = values.argmin(), values.argmax()
    return ColumnStatistics(
        mean=Quantity(values.mean(), unit),
        std=Quantity(values.std(), unit),
        rms=Quantity(rms(values), unit),
        median=Quantity(float(np.median(values)), unit),
        min=Quantity(values[least], unit),
        max=Quantity(values[greatest], unit),
        min_epoch=Epoch(epochs[least]),
        max_epoch=Epoch(epochs[greatest]),
    )


def _by_label(record: Sampled, by: str) -> dict[str, Statistics]:
    groups = groups_of(label_named(by, record.labels(), label(record)))
    found = {name: stats(record.take(rows)) for name, rows in groups.items()}
    return dict(sorted(found.items(), key=lambda item: -item[1].columns[record.columns[0].name].rms))


def stats(record: Sampled, start: int | None = None, end: int | None = None, *, by: str | None = None) -> Statistics:
    """The statistics of all rows, or of those from `start` to `end`.

    Rows have equal weights, whatever their spacing. `by` names a label, such as "station", that divides them into
    `groups`.
    """
    if start is not None or end is not None:
        record = record.select(start, end)
    columns = {name: _of_column(record.epochs, record.column(name), unit) for name, unit in record.columns}
    groups = _by_label(record, by) if by else None
    return Statistics(count=len(record), start=record.start, end=record.end, columns=columns, groups=groups)
