"""The result of `density`, and its assembly from the rows that any of the three methods gives.

Each row holds the derived density, the model atmosphere's density averaged in the same way, and the standard deviation
of the derived value. Spans that give no value, or an unreliable one, are listed with the reason.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.forces.drag import Drag
from orbsh.numerics.arrays import Array
from orbsh.records.base import Series, columns
from orbsh.reference.time import Epoch, span_text
from orbsh.results import INTERNAL, Outcome, Quantity

UNIT = "kg/m3"
BURN = "burn"
GAP = "gap"
TOO_LITTLE = "too little drag"


class Method(StrEnum):
    """The values of the result key `method`."""

    FORCE_BALANCE = "force balance"
    ACCELEROMETER = "accelerometer"
    LONG_ARC = "long arc"


@dataclass(frozen=True, kw_only=True, eq=False)
class Marked(Outcome):
    """A span that gives no density (`left_out`), or whose density is unreliable."""

    start: Epoch
    end: Epoch
    reason: str
    left_out: bool = True


@dataclass(frozen=True, kw_only=True, eq=False)
class Density(Outcome):
    """A series of densities, with its summary. `series` has the columns density, model and sigma.

    Every density is inversely proportional to `cd_area_over_mass`, whose own error is not included in sigma. `mean` is
    the time average, and `ratio` is that average divided by the model's. Both include the rows that are not
    significant, because leaving out the low values would bias them upwards. `ratio_series` holds each row's
    density divided by the model's.
    """

    series: Series = field(metadata=INTERNAL)
    method: str
    cd_area_over_mass: Quantity
    cd: float
    mass: Quantity
    mean: Quantity
    ratio: float
    ratio_series: Series
    atmosphere: str  # the title of the density model
    marked: tuple[Marked, ...]


class Rows(NamedTuple):
    epochs: Array
    density: Array
    model: Array
    sigma: Array

    def take(self, rows: Array) -> "Rows":
        return Rows(*(column[rows] for column in self))


def nothing_left(marked: Sequence[Marked]) -> OrbshError:
    reasons = some(dict.fromkeys(span.reason for span in marked))
    return OrbshError(
        f"no span of {span_text(marked[0].start, marked[-1].end)} gives a density ({reasons})",
        "choose other spans, or see `look`",
    )


def assembled(
    rows: Rows,
    *,
    method: Method,
    drag: Drag,
    cd_area_over_mass: float,
    marked: Sequence[Marked],
    places: Array,
    period: float,
    about: dict[str, Any],
    lengths: Array | None = None,
) -> Density:
    """Build the result from its rows.

    `about` holds the satellite and the lineage of the series. `lengths` holds the durations of the rows' spans, if they
    differ.
    """
    mean = float(np.average(rows.density, weights=lengths))
    lost = [f"{span.start} ({span.reason})" for span in marked if span.left_out]
    if lost:
        warn(f"{len(lost)} spans give no density: {some(lost, 2)}")
    series = Series(
        epochs=rows.epochs,
        values=np.c_[rows.density, rows.model, rows.sigma],
        names=columns("density model sigma", UNIT),
        period=period,
        places=places,
        **about,
    )
    series = series.after(f"with Cd A / m = {cd_area_over_mass:.4g} m2/kg")
    ratios = replace(series, values=np.c_[rows.density / rows.model], names=columns("ratio", ""))
    return Density(
        series=series,
        method=method.value,
        cd_area_over_mass=Quantity(cd_area_over_mass, "m2/kg"),
        cd=drag.satellite.cd,
        mass=Quantity(drag.satellite.mass, "kg"),
        mean=Quantity(mean, UNIT),
        ratio=mean / float(np.average(rows.model, weights=lengths)),
        ratio_series=ratios.after(f"divided by {drag.atmosphere.title}"),
        atmosphere=drag.atmosphere.title,
        marked=tuple(marked),
    )
