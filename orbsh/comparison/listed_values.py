"""A fit's parameters of each area, beside values from elsewhere, such as a paper's table of drag factors.

Each row of the table belongs to the area that holds its epoch. Factors from two sources seldom refer to the same
Cd A / m, so the comparison gives their ratios and their correlation, which do not depend on it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from orbsh.comparison.fits import Fit, values_of_area
from orbsh.errors import OrbshError, some
from orbsh.records.base import Series
from orbsh.reference.time import Epoch
from orbsh.results import SPREAD, Outcome, Quantity

_FEWEST_TO_CORRELATE = 3  # two points always lie on a line


@dataclass(frozen=True, kw_only=True, eq=False)
class ListedValue(Outcome):
    area: int
    start: Epoch
    fitted: Quantity | None  # None if the fit does not determine it
    listed: Quantity
    ratio: float | None  # fitted over listed


@dataclass(frozen=True, kw_only=True, eq=False)
class ListedParameter(Outcome):
    """One column of the table. `ratio` is the mean of the rows' ratios, and its sigma is their standard deviation."""

    rows: tuple[ListedValue, ...]
    ratio: Quantity | None
    correlation: float | None


@dataclass(frozen=True, kw_only=True, eq=False)
class ListedComparison(Outcome):
    columns: Mapping[str, ListedParameter] = field(metadata=SPREAD)


def _area_of(fit: Fit, epoch: int) -> int:
    for k, area in reversed(list(enumerate(fit.areas))):  # a limit belongs to the area that it begins
        if area.start <= epoch <= area.end:
            return k
    raise OrbshError(f"the table's row of {Epoch(epoch)} lies in no area of the fit", "cut the table with `select`")


def _summary(rows: list[ListedValue]) -> ListedParameter:
    ratios = np.array([row.ratio for row in rows if row.ratio is not None])
    pairs = np.array([(row.fitted, row.listed) for row in rows if row.fitted is not None])
    ratio = correlation = None
    if len(ratios):
        ratio = Quantity(ratios.mean(), "", ratios.std(ddof=1) if len(ratios) > 1 else None)
    if len(pairs) >= _FEWEST_TO_CORRELATE and np.ptp(pairs, axis=0).all():
        correlation = float(np.corrcoef(pairs.T)[0, 1])
    return ListedParameter(rows=tuple(rows), ratio=ratio, correlation=correlation)


def compare_with_table(fit: Fit, table: Series) -> ListedComparison:
    """Compare each column of the table with the parameter of its name, such as `drag`."""
    areas = [_area_of(fit, epoch) for epoch in table.epochs]
    values = [values_of_area(area) for area in fit.areas]
    columns = {}
    for name, unit in table.columns:
        rows = []
        for k, listed in zip(areas, table.column(name)):
            if name not in values[k]:
                remedy = f"name the table's columns after {some(values[k])}" if values[k] else "compare like with like"
                raise OrbshError(f"the fit's areas have no parameter '{name}'", remedy)
            fitted = values[k][name]
            if fitted is not None and fitted.unit != unit:
                raise OrbshError(
                    f"the table's {name} has {unit or 'no unit'}, but the fit's has {fitted.unit or 'none'}",
                    "correct the unit in the column's heading",
                )
            if np.isfinite(listed):
                ratio = float(fitted / listed) if fitted is not None and listed else None
                start = fit.areas[k].start
                rows.append(ListedValue(area=k, start=start, fitted=fitted, listed=Quantity(listed, unit), ratio=ratio))
        columns[name] = _summary(rows)
    return ListedComparison(columns=columns)
