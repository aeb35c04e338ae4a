"""A clock's offset against time, as a series that can be plotted, filtered and saved."""

from dataclasses import dataclass

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.records.base import Column, Record, Series


@dataclass(frozen=True, kw_only=True, eq=False)
class ClockSeries(Series):
    """Its one column is the number of seconds by which the clock is ahead of system time."""

    listed_in_json = False


def clock_series(epochs: Array, offsets: Array, satellite: str, origin: Record) -> ClockSeries:
    """The series of the offsets that are known. `origin` is the record that they come from."""
    known = ~np.isnan(offsets)
    return ClockSeries(
        epochs=epochs[known],
        values=offsets[known, None],
        names=(Column("clock", "s"),),
        satellite=satellite,
        **origin.lineage("clock"),
    )
