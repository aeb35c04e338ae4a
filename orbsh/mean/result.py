"""The result of a long-arc fit (see `fit`), and the prediction of mean elements from it.

The fields of these classes are the keys of the JSON output and of `show`, apart from those marked INTERNAL.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np

from orbsh.dynamics.burns import beyond_fit
from orbsh.errors import OrbshError
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.report import AreaValues, Solved
from orbsh.estimation.verdict import Judged
from orbsh.forces.calibration import CalibratedArea, Calibration, Drifts
from orbsh.mean import wandering
from orbsh.mean.adjustment import Adjusted
from orbsh.mean.problem import Problem
from orbsh.mean.propagator import planned_jumps, propagate_mean
from orbsh.mean.smoothed_arc import SmoothedArc
from orbsh.mean.validation import Predicted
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
    """One value for each of the six non-singular elements."""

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
    """Express differences of the elements in metres, by multiplying all but a by the semi-major axis `axis`."""
    return ByElement.of([Quantity(value, "m") for value in values * np.r_[1, np.full(5, axis)]])


@dataclass(frozen=True, kw_only=True, eq=False)
class ArcArea(AreaValues):
    """The estimates of one area.

    `along_track` is the constant along-track acceleration that would cause the same decay as the modelled
    non-gravitational forces.
    """

    along_track: Quantity | None = field(default=None, metadata=OPTIONAL)
    calibration: CalibratedArea | None = field(default=None, metadata=SPREAD)


@dataclass(frozen=True, kw_only=True, eq=False)
class ArcFit(Judged, Solved, Record):
    """A fitted long arc.

    `initial` holds the mean elements at `epoch`. `count`, `rms` and `residuals` refer to the epochs that were kept, and
    `outliers` lists the others. `parameter_count` includes any limits of areas that were estimated from the data.
    `offset` is the constant bias of the observed a. `field` is the model's whole gravity field with the estimated zonal
    coefficients in it, or None if there are none.

    If the drag wanders, `drag_series` holds the factor and its sigma. `residuals` and `fitted` then refer to the
    orbit with these factors, while `areas` and the other parameters describe the reference orbit. That orbit passes
    through almost every epoch, so judge it by `predicted` and not by `rms`.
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
    sigmas: ByElement[Quantity]  # the standard deviations that weighted the elements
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
    predicted: Predicted | None = field(default=None, metadata=OPTIONAL)
    drag_series: Series | None = field(default=None, metadata=OPTIONAL)
    smoothed: SmoothedArc | None = field(default=None, metadata=INTERNAL)
    calibration: Calibration | None = field(metadata=INTERNAL)
    estimate: Estimate = field(metadata=INTERNAL)
    problem: Problem = field(metadata=INTERNAL)
    adjusted: Adjusted = field(metadata=INTERNAL)
    field: Field | None = None

    def __len__(self) -> int:
        return self.count

    def propagate(
        self, end: time.EpochLike, every: float, start: time.EpochLike | None = None, *, burns: Sequence[Burn] = ()
    ) -> Elements:
        """Propagate the fitted mean orbit, without the low-pass window.

        Beyond the last area, that area's parameters continue to apply, or the last value of a wandering drag factor.
        The fit's own burns are applied, and so are those of `burns` that come after its end.
        """
        start, end = time.as_epoch(start), time.as_epoch(end)
        first = self.start if start is None else start
        if end <= first:
            raise OrbshError(
                f"mean elements are propagated forwards only, from {time.Epoch(first)}", "give a later --to"
            )
        epochs = time.grid(first, end, every)
        theory = self.problem.propagator.theory
        own, last = [jump.burn for jump in theory.jumps], int(epochs[-1])
        planned = beyond_fit(burns, [burn.epoch for burn in own], (self.start, self.end), (self.start, last))
        theory = replace(theory, jumps=[*theory.jumps, *planned_jumps(planned, epochs, len(own))])
        with eop.using(self.problem.eop):
            if self.drag_series and self.smoothed:
                values = wandering.propagated(self.problem, self.adjusted, self.smoothed, theory, epochs)
            else:
                values = propagate_mean(theory, self.epoch, self.estimate.values[:6], epochs, self.estimate.by_key)
        within = tuple(burn for burn in (*own, *planned) if first <= burn.epoch < last)
        lineage = self.lineage("propagated")
        return Elements(
            epochs=epochs, values=values, frame="tod", satellite=self.fitted.satellite, burns=within, **lineage
        )
