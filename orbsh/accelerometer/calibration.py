"""A scale and a bias for each area and axis, whichever method found them: true = scale * raw + bias."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbsh.dynamics.terms import area_means
from orbsh.estimation.areas import Areas
from orbsh.estimation.least_squares import Estimate, solve
from orbsh.forces.measured import Accelerometer
from orbsh.records.instruments import Accelerations
from orbsh.reference.arrays import Array

CALIBRATED = "calibrated"  # begins the step that a calibration leaves on a record


class Drift(NamedTuple):
    rate: float  # per second
    sigma: float


@dataclass(frozen=True, eq=False)
class Calibration:
    """Arrays are (areas, axes, ...); the last index of `values` and `known` is 0 for the scale and 1 for the bias."""

    method: str
    areas: Areas
    values: Array
    covariance: Array
    known: Array  # False where the data do not determine it
    raw_mean: Array

    def _combined(self, value: Array, by_scale: Array, by_bias: Array) -> tuple[Array, Array]:
        slope = np.stack([by_scale, by_bias], -1)
        return value, np.sqrt(np.maximum(np.einsum("kai,kaij,kaj->ka", slope, self.covariance, slope), 0))

    def quantity(self, name: str) -> tuple[Array, Array]:
        """Values and errors of scale, bias, beta (GINS's scale * (raw + beta)), or the mean calibrated reading."""
        scale, bias = np.moveaxis(self.values, -1, 0)
        one, safe = np.ones(scale.shape), np.where(scale == 0, 1, scale)
        return self._combined(
            *{
                "scale": (scale, one, 0 * one),
                "bias": (bias, 0 * one, one),
                "beta": (bias / safe, -bias / safe**2, 1 / safe),
                "mean": (scale * self.raw_mean + bias, self.raw_mean, one),
            }[name]
        )

    def is_known(self, name: str) -> Array:
        return self.known[..., int(name != "scale")]

    def drift(self, name: str, axis: int) -> Drift | None:
        """The trend from area to area. Its error grows with their scatter about it, so that jumps are not a drift."""
        values, sigmas = (part[:, axis] for part in self.quantity(name))
        used = self.is_known(name)[:, axis] & (sigmas > 0)
        if used.sum() < 3:
            return None
        middles = np.array([(a + b) / 2 - self.areas.limits[0] for a, b in self.areas.spans()])[used] * 1e-9
        design, target = np.c_[np.ones(used.sum()), middles] / sigmas[used, None], values[used] / sigmas[used]
        line = solve(design, target)
        misfit = np.square(target - design @ line.step).sum() / (used.sum() - 2)
        return Drift(float(line.step[1]), float(np.sqrt(line.covariance[1, 1] * max(misfit, 1))))

    def apply(self, readings: Accelerations) -> Accelerations:
        """An axis that was left out reads zero."""
        axes = ["xyz".index(axis) for axis in readings.measured]
        own = self.values[self.areas.index(readings.epochs)][:, axes]
        return readings.after(
            f"{CALIBRATED} by {self.method}", values=own[..., 0] * readings.values + own[..., 1], apriori=()
        )


def from_estimate(
    estimate: Estimate, areas: Areas, accelerometer: Accelerometer, method: str = "the long arc"
) -> Calibration:
    """The calibration inside an orbit or long-arc fit."""
    values, covariance, known = (
        np.zeros((len(areas), 3, 2)),
        np.zeros((len(areas), 3, 2, 2)),
        np.zeros((len(areas), 3, 2), bool),
    )
    weak = estimate.undetermined
    for k, axis in np.ndindex(len(areas), 3):
        names = [f"{part}.{'xyz'[axis]}[{k}]" for part in ("scale", "bias")]
        if names[0] in estimate.index:
            rows = [estimate.index[name] for name in names]
            values[k, axis], covariance[k, axis] = estimate.values[rows], estimate.covariance[np.ix_(rows, rows)]
            known[k, axis] = [name not in weak for name in names]
    return Calibration(method, areas, values, covariance, known, area_means(accelerometer, areas))
