"""An accelerometer's calibration: true = scale * raw + bias, with a scale and a bias for each area and axis.

An area is a span of time in which the parameters are constant (Deleflie et al. 2003). The calibration may come from a
long arc, an orbit fit or the force balance (zfv 2/2005). This module holds it with its covariance, derives other forms
of it by error propagation, tests it for a drift, and applies it to readings.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate, solve
from orbsh.forces.accelerometer import Accelerometer, area_means
from orbsh.numerics.arrays import Array
from orbsh.records.base import Processing
from orbsh.records.instruments import Accelerations
from orbsh.records.statistics import ByAxis
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, Quantity

V = TypeVar("V")

AXES = "xyz"
SCALE, BIAS = 0, 1  # places on the last index of a calibration's arrays
_FEWEST_FOR_A_DRIFT = 3  # areas: a line through two has no scatter to judge it by
_SIGNIFICANT = 3.0  # sigmas


class Drift(NamedTuple):
    rate: float  # per second
    sigma: float


@dataclass(frozen=True, kw_only=True, eq=False)
class CalibratedArea(Outcome):
    """One area's calibration. A value is None, and is named in `undetermined`, where the data leave it open."""

    start: Epoch
    end: Epoch
    undetermined: tuple[str, ...]
    scale: ByAxis[Quantity | None]
    scale_sigma: ByAxis[Quantity | None]
    bias: ByAxis[Quantity | None]
    bias_sigma: ByAxis[Quantity | None]
    beta: ByAxis[Quantity | None]  # GINS's rule: true = scale * (raw + beta)
    beta_sigma: ByAxis[Quantity | None]
    mean: ByAxis[Quantity | None]  # of the calibrated readings
    mean_sigma: ByAxis[Quantity | None]


@dataclass(frozen=True, kw_only=True, eq=False)
class Trend(Outcome):
    rate: Quantity
    sigma: Quantity
    significant: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Drifts(Outcome):
    """The trends from area to area; None where fewer than three areas are known."""

    scale: ByAxis[Trend | None]
    bias: ByAxis[Trend | None]


def _along_axes(values: list[V]) -> ByAxis[V]:
    x, y, z = values
    return ByAxis(x=x, y=y, z=z)


def _sigmas(values: ByAxis[Quantity | None]) -> ByAxis[Quantity | None]:
    return _along_axes([None if value is None else Quantity(value.sigma or 0, value.unit) for value in values.values()])


@dataclass(frozen=True, eq=False)
class Calibration:
    """Arrays are (areas, axes, ...); the last index of `values` and `known` is SCALE or BIAS."""

    method: str
    areas: Areas
    values: Array
    covariance: Array
    known: Array  # False where the data do not determine it
    raw_mean: Array

    def _with_error(self, value: Array, *, by_scale: Array | float, by_bias: Array | float) -> tuple[Array, Array]:
        """A function of scale and bias, and its error from the partial derivatives."""
        partials = np.empty(self.values.shape)
        partials[..., SCALE] = by_scale
        partials[..., BIAS] = by_bias
        variance = np.einsum("kai,kaij,kaj->ka", partials, self.covariance, partials)
        return value, np.sqrt(np.maximum(variance, 0))

    def quantity(self, name: str) -> tuple[Array, Array]:
        """Values and errors of scale, bias, beta (GINS's scale * (raw + beta)), or the mean calibrated reading."""
        scale, bias = self.values[..., SCALE], self.values[..., BIAS]
        if name == "scale":
            return self._with_error(scale, by_scale=1, by_bias=0)
        if name == "bias":
            return self._with_error(bias, by_scale=0, by_bias=1)
        if name == "beta":
            divisor = np.where(scale == 0, 1, scale)  # an axis that is left out has a scale of zero
            return self._with_error(bias / divisor, by_scale=-bias / divisor**2, by_bias=1 / divisor)
        if name == "mean":
            return self._with_error(scale * self.raw_mean + bias, by_scale=self.raw_mean, by_bias=1)
        raise KeyError(name)

    def is_known(self, name: str) -> Array:
        return self.known[..., SCALE if name == "scale" else BIAS]

    def drift(self, name: str, axis: int) -> Drift | None:
        """The trend from area to area. Its sigma is scaled by the scatter, so that a jump is not taken for a drift."""
        values, sigmas = (part[:, axis] for part in self.quantity(name))
        used = self.is_known(name)[:, axis] & (sigmas > 0)
        count = used.sum()
        if count < _FEWEST_FOR_A_DRIFT:
            return None
        middles = np.array([(start + end) / 2 - self.areas.limits[0] for start, end in self.areas.spans()]) * 1e-9
        design = np.c_[np.ones(count), middles[used]] / sigmas[used, None]
        target = values[used] / sigmas[used]
        line = solve(design, target)
        misfit = np.square(target - design @ line.step).sum() / (count - 2)
        return Drift(float(line.step[1]), float(np.sqrt(line.covariance[1, 1] * max(misfit, 1))))

    @property
    def axes(self) -> str:
        """The names of the axes that were calibrated."""
        return "".join(name for axis, name in enumerate(AXES) if self.values[:, axis].any())

    def _by_axis(self, name: str, unit: str) -> list[ByAxis[Quantity | None]]:
        values, sigmas = self.quantity(name)
        rows = zip(values, sigmas, self.is_known(name))
        return [
            _along_axes([Quantity(value, unit, sigma) if known else None for value, sigma, known in zip(*row)])
            for row in rows
        ]

    @cached_property
    def by_area(self) -> tuple[CalibratedArea, ...]:
        """The key `areas` of a result."""
        scales = self._by_axis("scale", "")
        biases = self._by_axis("bias", "m/s2")
        betas = self._by_axis("beta", "m/s2")
        means = self._by_axis("mean", "m/s2")
        areas = []
        for k, (start, end) in enumerate(self.areas.spans()):
            open_scales = [f"scale.{axis}" for axis, value in scales[k].items() if value is None]
            open_biases = [f"bias.{axis}" for axis, value in biases[k].items() if value is None]
            area = CalibratedArea(
                start=start,
                end=end,
                undetermined=(*open_scales, *open_biases),
                scale=scales[k],
                scale_sigma=_sigmas(scales[k]),
                bias=biases[k],
                bias_sigma=_sigmas(biases[k]),
                beta=betas[k],
                beta_sigma=_sigmas(betas[k]),
                mean=means[k],
                mean_sigma=_sigmas(means[k]),
            )
            areas.append(area)
        return tuple(areas)

    def _trend(self, name: str, axis: int, unit: str) -> Trend | None:
        found = self.drift(name, axis)
        if found is None:
            return None
        return Trend(
            rate=Quantity(found.rate, unit, found.sigma),
            sigma=Quantity(found.sigma, unit),
            significant=abs(found.rate) > _SIGNIFICANT * found.sigma,
        )

    @cached_property
    def drifts(self) -> Drifts:
        """The key `drift` of a result."""
        return Drifts(
            scale=_along_axes([self._trend("scale", axis, "1/s") for axis in range(3)]),
            bias=_along_axes([self._trend("bias", axis, "m/s3") for axis in range(3)]),
        )

    @property
    def undetermined(self) -> tuple[str, ...]:
        """The key `undetermined` of a result."""
        return tuple(
            str(Key(group, AXES[axis], k))
            for k in range(len(self.areas))
            for group in ("scale", "bias")
            for axis in np.flatnonzero(~self.is_known(group)[k])
        )

    def apply(self, readings: Accelerations) -> Accelerations:
        """An axis that was left out reads zero."""
        axes = ["xyz".index(axis) for axis in readings.measured]
        own = self.values[self.areas.index(readings.epochs)][:, axes]
        return readings.after(
            f"{Processing.CALIBRATION} by {self.method}", values=own[..., 0] * readings.values + own[..., 1], apriori=()
        )


def from_estimate(
    estimate: Estimate, areas: Areas, accelerometer: Accelerometer, method: str = "the long arc"
) -> Calibration:
    """The calibration inside an orbit or long-arc fit."""
    values = np.zeros((len(areas), 3, 2))
    covariance = np.zeros((len(areas), 3, 2, 2))
    known = np.zeros((len(areas), 3, 2), bool)
    weak = estimate.undetermined
    for k, axis in np.ndindex(len(areas), 3):
        keys = [Key(group, AXES[axis], k) for group in ("scale", "bias")]
        if keys[SCALE] in estimate.index:
            rows = [estimate.index[key] for key in keys]
            values[k, axis] = estimate.values[rows]
            covariance[k, axis] = estimate.covariance[np.ix_(rows, rows)]
            known[k, axis] = [key not in weak for key in keys]
    return Calibration(method, areas, values, covariance, known, area_means(accelerometer, areas))
