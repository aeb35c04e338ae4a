"""Outlier rejection that knows of gravity, and so finds the runs of blunders in an orbit."""

from typing import TypeVar

import numpy as np

from orbsh.records.base import Sampled
from orbsh.records.orbit import Orbit
from orbsh.signal import filters

S = TypeVar("S", bound=Sampled)


def remove_outliers(record: S, sigma: float = 3.0, period: float | None = None) -> S:
    """Without the rows that `filters.find_outliers` gives. An orbit also loses those that a look names as outliers.

    With a `period`, an orbit is tested like any other series.
    """
    rows = filters.find_outliers(record, sigma, period)
    if isinstance(record, Orbit) and period is None:
        from orbsh.comparison.looks.orbits import outlying_epochs

        rows = np.union1d(rows, np.flatnonzero(np.isin(record.epochs, outlying_epochs(record)))).astype(int)
    return filters.without_outliers(record, rows, sigma)
