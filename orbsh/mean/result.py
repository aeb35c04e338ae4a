"""What a long-arc fit returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np

from orbsh.dynamics.burns import to_fly
from orbsh.errors import OrbshError
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.report import AreaValues, Solved
from orbsh.estimation.verdict import Judged
from orbsh.forces.calibration import CalibratedArea, Calibration, Drifts
from orbsh.mean.adjustment import Adjusted
from orbsh.mean.burns import Jump
from orbsh.mean.problem import Problem
from orbsh.mean.propagator import propagate_mean
from orbsh.numerics.arrays import Array
from orbsh.records.base import Record, Series
from orbsh.records.elements import Elements
from orbsh.records.field import Field
from orbsh.records.manoeuvres import Burn, SolvedBurn
from orbsh.reference import elements as orbital, eop, time
from orbsh.results import INTERNAL, OPTIONAL, SPREAD, Keyed, Quantity

V = TypeVar("V")


@dataclass(frozen=True, kw_only=True, eq=False)
class ByElement(Keyed[V], Generic[V]):
    a: V
    ex: V
    ey: V
    i: V
    raan: V
    lambda_: V

    @classmethod
    def of(cls, values: list[V]) -> "ByElement[V]":
        a, ex, ey, i, raan, lambda_ = values
        return cls(a=a, ex=ex, ey=ey, i=i, raan=raan, lambda_=lambda_)


def by_element(values: Array) -> ByElement[Quantity]:
    return ByElement.of([Quantity(value, unit) for value, unit in zip(values, orbital.UNITS)])


def as_lengths(values: Array, axis: float) -> ByElement[Quantity]:
    """Each element as the distance that it stands for, on an orbit with this semi-major axis."""
    return ByElement.of([Quantity(value, "m") for value in values * np.r_[1, np.full(5, axis)]])


@dataclass(frozen=True, kw_only=True, eq=False)
class ArcArea(AreaValues):
    """`along_track` is the constant acceleration that would lower the orbit as the modelled surface forces did."""

    along_track: Quantity | None = field(default=None, metadata=OPTIONAL)
    calibration: CalibratedArea | None = field(default=None, metadata=SPREAD)


@dataclass(frozen=True, kw_only=True, eq=False)
class ArcFit(Judged, Solved, Record):
    """`initial` holds the elements at `epoch`. `parameter_count` includes area limits that were fitted to the data.

    `count`, `rms` and `residuals` are of the epochs that were kept, and `outliers` are the others. `offset` is what the
    observed a has beyond the fitted one. `field` is the model's whole field, with the zonals that were solved.
    """

    kind = "arc fit"
    converged: bool
    iterations: int
    count: int
    rejected: int
    outliers: tuple[time.Epoch, ...]
    start: time.Epoch
    end: time.Epoch
    rms: ByElement[Quantity]
    rms_metres: ByElement[Quantity]
    sigmas: ByElement[Quantity]  # that weighted the elements
    epoch: time.Epoch
    initial: ByElement[Quantity | None]
    areas: tuple[ArcArea, ...]
    radiation: Quantity | None
    offset: Quantity | None
    manoeuvres: tuple[SolvedBurn, ...]
    parameter_count: int
    limits_estimated: bool
    residuals: Series
    fitted: Elements
    drift: Drifts | None = field(default=None, metadata=OPTIONAL)
    calibration: Calibration | None = field(metadata=INTERNAL)
    estimate: Estimate = field(metadata=INTERNAL)
    problem: Problem = field(metadata=INTERNAL)
    adjusted: Adjusted = field(metadata=INTERNAL)
    field: Field | None = None

    def __len__(self) -> int:
        return self.count

    def propagate(self, end: int, every: float, start: int | None = None, *, burns: Sequence[Burn] = ()) -> Elements:
        """The fitted mean orbit, not windowed. Past the last area, that area's parameters go on.

        The fit's own burns act, and so do those of `burns` that come after its end.
        """
        first = self.start if start is None else start
        if end <= first:
            raise OrbshError(
                f"mean elements are propagated forwards only, from {time.Epoch(first)}", "give a later --to"
            )
        epochs = time.grid(first, end, every)
        theory = self.problem.propagator.theory
        planned = to_fly(burns, self.end, max(end, self.end))
        flown = [Jump.flown(burn, k) for k, burn in enumerate(planned, len(theory.jumps))]
        theory = replace(theory, jumps=[*theory.jumps, *flown])
        with eop.using(self.problem.eop):
            values = propagate_mean(theory, self.epoch, self.estimate.values[:6], epochs, self.estimate.by_key)
        within = tuple(jump.burn for jump in theory.jumps if first < jump.burn.epoch < end)
        lineage = self.lineage("propagated")
        return Elements(
            epochs=epochs, values=values, frame="tod", satellite=self.fitted.satellite, burns=within, **lineage
        )
