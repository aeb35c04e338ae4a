"""Outlier rejection for any sampled record.

The general test rejects rows that lie far from a smoothed curve (`signal.filters`). Orbits and element sets also get
the tests of `look`, which use orbital dynamics, so that this module removes the outliers that `look` reports.
"""

from typing import TypeVar

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.estimation.verdict import Topic
from orbsh.records.base import Sampled
from orbsh.records.element_sets import ElementSets
from orbsh.records.orbit import Orbit
from orbsh.signal import filters

S = TypeVar("S", bound=Sampled)


def _without_bad_sets(record: S) -> S:
    from orbsh.look import look

    found = look(record)
    if not {Topic.BAD_SETS, Topic.OUTLIERS} & set(found.checks.made):
        warn("the sets are too few to tell a bad one from the others")
    bad = np.isin(record.epochs, getattr(found, "outliers", ()))
    if bad.all():
        raise OrbshError("every set is bad", "`look` says why")
    return record.take(~bad).after("bad sets removed")


def remove_outliers(record: S, sigma: float = 3.0, period: float | None = None) -> S:
    """Remove the rows that `filters.find_outliers` gives, and from an orbit also the outliers that `look` reports.

    Element sets, and mean elements made from them, lose only the outliers that `look` reports, because manoeuvres and
    long-period terms would also depart from a smooth curve. If `period` is given, every kind of record is tested as a
    plain series.
    """
    if period is None and (isinstance(record, ElementSets) or getattr(record, "from_sets", None)):
        return _without_bad_sets(record)
    rows = filters.find_outliers(record, sigma, period)
    if isinstance(record, Orbit) and period is None:
        from orbsh.look.orbits import outlying_epochs

        rows = np.union1d(rows, np.flatnonzero(np.isin(record.epochs, outlying_epochs(record)))).astype(int)
    return filters.without_outliers(record, rows, sigma)
