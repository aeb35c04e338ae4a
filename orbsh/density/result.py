"""What `density` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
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


@dataclass(frozen=True, kw_only=True, eq=False)
class Marked(Outcome):
    """A span that gives no row, or whose row is to be doubted."""

    start: Epoch
    end: Epoch
    reason: str
    left_out: bool = True


@dataclass(frozen=True, kw_only=True, eq=False)
class Density(Outcome):
    """`series` has the columns density, model and sigma.

    Every density is inversely proportional to `cd_area_over_mass`, whose own error is not in sigma. `mean` is over
    time, and `ratio` is that over the model's. Rows with too little drag count, since the rest alone would be too high.
    """

    series: Series = field(metadata=INTERNAL)
    method: str
    cd_area_over_mass: Quantity
    cd: float
    mass: Quantity
    mean: Quantity
    ratio: float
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
    method: str,
    drag: Drag,
    cd_area_over_mass: float,
    marked: Sequence[Marked],
    places: Array,
    period: float,
    about: dict[str, Any],
    lengths: Array | None = None,
) -> Density:
    """`about` is the series' satellite and lineage. `lengths` are those of the rows' spans, if they differ."""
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
    return Density(
        series=series.after(f"with Cd A / m = {cd_area_over_mass:.4g} m2/kg"),
        method=method,
        cd_area_over_mass=Quantity(cd_area_over_mass, "m2/kg"),
        cd=drag.satellite.cd,
        mass=Quantity(drag.satellite.mass, "kg"),
        mean=Quantity(mean, UNIT),
        ratio=mean / float(np.average(rows.model, weights=lengths)),
        atmosphere=drag.atmosphere.title,
        marked=tuple(marked),
    )
