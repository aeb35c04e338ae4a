"""The positions of a given orbit, used as pseudo-observations.

Each epoch gives three measurements: the radial, along-track and cross-track differences from the computed orbit. They
are weighted by the given orbit's covariances, if it has any. A fit to them turns a kinematic or published orbit into a
dynamic one.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, norm, rotate
from orbsh.records import satellite_choice
from orbsh.records.base import Column
from orbsh.records.orbit import Orbit
from orbsh.reference import elements, frames
from orbsh.reference.constants import EARTH_RADIUS
from orbsh.screening.consistency import diagnose_frame
from orbsh.tracking.models.geocentre import orbits_refer_to_crust
from orbsh.tracking.models.measurements import Evaluation, Measurements
from orbsh.tracking.options import FitOptions

_LOW_HEIGHT = 550e3  # m: below it the density changes too quickly for a drag factor every half day
_POOR_RMS_WHEN_LOW = 1.5  # m: a sound fit of such an orbit leaves up to this RMS


@dataclass(frozen=True, eq=False, kw_only=True)
class Positions(Measurements):
    record_type = Orbit
    columns = (Column("radial", "m"), Column("along", "m"), Column("cross", "m"))
    usual_sigma = 0.02
    poor_rms = 0.5  # daily parameters follow a precise orbit to a decimetre
    linear_range = 3e5
    usual_limit = 6.0  # errors of the force model have longer tails than noise, and are not outliers
    together = True
    continuous = True
    gives_start = True
    record: Orbit
    one_variance: bool = False  # for the three axes together

    @classmethod
    def from_record(cls, record: Orbit, model: Model, options: FitOptions) -> Self:
        """The axes of a navigation satellite share one variance.

        Its residuals are the error of the radiation model, and not noise. With a variance for each axis, the fit
        would give ever more weight to one axis, and push that error into another at ten times the size.
        """
        return cls(record=record, one_variance=model.craft.gnss)

    @property
    def groups(self) -> Array:
        return np.zeros(len(self), int) if self.one_variance else super().groups

    @classmethod
    def noun(cls) -> str:
        return "positions"

    @classmethod
    def as_orbit(cls, record: Orbit) -> Orbit:
        return record

    def diagnose_misfit(self) -> str | None:
        return diagnose_frame(self.record)

    @cached_property
    def epochs(self) -> Array:
        return np.repeat(self.record.epochs, 3)[:, None]

    @cached_property
    def _inertial(self) -> Orbit:
        return self.record.to_frame("gcrf")

    @cached_property
    def passes(self) -> Array:
        revolution = elements.period(float(np.median(norm(self.record.position))))
        return np.repeat(self.record.seconds // revolution, 3).astype(int)

    @property
    def tracks(self) -> Array:
        return np.zeros(len(self), int)

    @cached_property
    def sigmas(self) -> Array:
        """The radial, along-track and cross-track sigmas from the covariances.

        An epoch without any takes the median.
        """
        orbit = self._inertial
        if orbit.covariance is None or not orbit.covariance.any():
            return super().sigmas
        heading = np.where(orbit.has_velocity[:, None], orbit.velocity, np.gradient(orbit.position, axis=0))
        axes = frames.orbital_axes(orbit.position, heading)
        variances = np.einsum("nij,njk,nik->ni", axes, orbit.covariance, axes)
        known = np.asarray((variances > 0).all(axis=1))
        if not known.any():
            return super().sigmas
        return np.sqrt(np.where(known[:, None], variances, np.median(variances[known], axis=0))).ravel()

    @cached_property
    def tolerated_rms(self) -> float:
        low = np.percentile(norm(self.record.position), 10) < EARTH_RADIUS + _LOW_HEIGHT
        return _POOR_RMS_WHEN_LOW if low else self.poor_rms

    @property
    def crust_fixed(self) -> bool:
        real = self.record.frame == "itrf" and not self.record.simulated
        return real and orbits_refer_to_crust(satellite_choice.guess(self.record.satellite))

    def evaluate(self, states: Array) -> Evaluation:
        """The residuals are curvilinear, so they stay linear for errors of hundreds of kilometres along track."""
        position, velocity = states[::3, 0, :3], states[::3, 0, 3:]
        axes = frames.orbital_axes(position, velocity)
        up, along, across = rotate(axes, self._inertial.position).T
        radius = norm(position)
        residuals = np.column_stack([np.hypot(up, along) - radius, radius * np.arctan2(along, up), across])
        count = residuals.size
        return Evaluation(residuals.ravel(), axes.reshape(count, 1, 3), np.full(count, np.pi / 2), np.zeros((count, 0)))
