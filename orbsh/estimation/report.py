"""An estimate as the keys of a result: its parameters one by one, their covariance, and a row for each area.

Nothing is computed here. A parameter that the data do not determine is reported with its sigma and without a value.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import GROUPS
from orbsh.records.base import Record
from orbsh.records.covariance import Covariance
from orbsh.reference.time import Epoch
from orbsh.results import OPTIONAL, Outcome, Quantity

AMBIGUITY = "ambiguity"
_HIGH_CORRELATION = 0.9
_FEWEST_PAIRS, _MOST_PAIRS = 5, 50  # that are listed; pairs that the fit warns of are listed beyond that
_BY_AREA = ("drag", "radial", "along", "cross")


@dataclass(frozen=True, kw_only=True, eq=False)
class ParameterValue(Outcome):
    name: str
    value: Quantity | None  # None where the data do not determine it
    sigma: Quantity
    free: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Correlation(Outcome):
    first: str
    second: str
    correlation: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Solved(Outcome):
    """What every fit says of its parameters."""

    parameters: tuple[ParameterValue, ...]
    undetermined: tuple[str, ...]
    correlations: tuple[Correlation, ...]  # the strongest
    covariance: Covariance  # of those that are free

    def __post_init__(self) -> None:
        """A fit is also a record, and its covariance is saved with the same sources."""
        if isinstance(self, Record):
            object.__setattr__(self, "covariance", replace(self.covariance, **self.lineage("covariance")))
            Record.__post_init__(self)


def solved(estimate: Estimate) -> Solved:
    """Ambiguities are left out: they are many, and mean nothing outside their fit."""
    values = [
        ParameterValue(name=p.name, value=estimate.determined(p.key), sigma=estimate.sigma(p.key), free=p.free)
        for p in estimate.parameters
        if p.key.group != AMBIGUITY
    ]
    places = np.array([k for k in estimate.free if estimate.parameters[k].key.group != AMBIGUITY], int)
    covariance = Covariance(
        names=tuple(estimate.parameters[k].name for k in places),
        units=tuple(estimate.parameters[k].unit for k in places),
        matrix=estimate.covariance[np.ix_(places, places)],
    )
    strongest = estimate.correlations(_MOST_PAIRS, places)
    pairs = [
        Correlation(first=str(pair.first), second=str(pair.second), correlation=pair.value)
        for rank, pair in enumerate(strongest)
        if rank < _FEWEST_PAIRS or abs(pair.value) > _HIGH_CORRELATION
    ]
    weak = tuple(str(key) for key in estimate.undetermined if key.group != AMBIGUITY)
    return Solved(parameters=tuple(values), undetermined=weak, correlations=tuple(pairs), covariance=covariance)


@dataclass(frozen=True, kw_only=True, eq=False)
class AreaValues(Outcome):
    """One area's parameters. One that the fit does not have has no sigma; one that it cannot determine, no value."""

    start: Epoch
    end: Epoch
    drag: Quantity | None = field(default=None, metadata=OPTIONAL)
    drag_sigma: Quantity | None = field(default=None, metadata=OPTIONAL)
    radial: Quantity | None = field(default=None, metadata=OPTIONAL)
    radial_sigma: Quantity | None = field(default=None, metadata=OPTIONAL)
    along: Quantity | None = field(default=None, metadata=OPTIONAL)
    along_sigma: Quantity | None = field(default=None, metadata=OPTIONAL)
    cross: Quantity | None = field(default=None, metadata=OPTIONAL)
    cross_sigma: Quantity | None = field(default=None, metadata=OPTIONAL)
    hill: Mapping[str, Quantity | None] | None = field(default=None, metadata=OPTIONAL)
    hill_sigma: Mapping[str, Quantity] | None = field(default=None, metadata=OPTIONAL)


def area_values(estimate: Estimate, areas: Areas, groups: tuple[str, ...] = _BY_AREA) -> list[AreaValues]:
    """`groups` are those, beside hill, whose index counts these areas."""
    rows = []
    for k, (start, end) in enumerate(areas.spans()):
        found: dict[str, Any] = {}
        for key in (Key(group, index=k) for group in groups):
            if key in estimate.index:
                found[key.group] = estimate.determined(key)
                found[f"{key.group}_sigma"] = estimate.sigma(key)
        hill = [Key("hill", component, k) for component in GROUPS["hill"].components]
        hill = [key for key in hill if key in estimate.index]
        if hill:
            found["hill"] = {key.component: estimate.determined(key) for key in hill}
            found["hill_sigma"] = {key.component: estimate.sigma(key) for key in hill}
        rows.append(AreaValues(start=start, end=end, **found))
    return rows
