"""The difference of two time series with the same columns, such as elements, accelerations or residuals.

Only the epochs that both records share exactly are compared, and nothing is interpolated. Elements are converted to one
frame first, and differences of angles are wrapped to between -pi and pi. The result holds the differences, and the
statistics of each column.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import wrap
from orbsh.records.base import Sampled, Series
from orbsh.records.elements import Elements
from orbsh.records.inputs import check_satellite
from orbsh.records.statistics import Moments
from orbsh.records.tracking import Passes
from orbsh.results import SPREAD, Outcome


@dataclass(frozen=True, kw_only=True, eq=False)
class SeriesComparison(Outcome):
    count: int
    columns: Mapping[str, Moments] = field(metadata=SPREAD)
    differences: Series


def compare_series(a: Sampled, b: Sampled, *, any_satellite: bool = False) -> SeriesComparison:
    """A minus B, at the epochs that they share."""
    if a.columns != b.columns or isinstance(a, Passes):
        raise OrbshError(
            f"a record of kind '{a.kind}' cannot be compared with one of kind '{b.kind}' and these columns",
            "compare like with like",
        )
    check_satellite([a, b], any_satellite=any_satellite)
    if isinstance(a, Elements) and isinstance(b, Elements):
        a = a.to_frame(b.frame)
    epochs, first, second = np.intersect1d(a.epochs, b.epochs, return_indices=True)
    if not len(epochs):
        raise OrbshError(
            f"the records share no epoch: the first covers {a.span}, the second {b.span}", "sample them alike"
        )
    change = a.values[first] - b.values[second]
    change = np.where([column.unit == "rad" for column in a.columns], wrap(change), change)
    period = getattr(a, "period", None)
    return SeriesComparison(
        count=len(epochs),
        columns={name: Moments.of(values, unit) for (name, unit), values in zip(a.columns, change.T)},
        differences=Series(epochs=epochs, values=change, names=a.columns, period=period, **a.lineage("difference")),
    )
