"""Two-way laser ranges: light time, refraction, Shapiro's delay and the centre of mass."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh.errors import warn
from orbsh.records.base import Column
from orbsh.reference import time
from orbsh.reference.arrays import Array, dot, norm, unit
from orbsh.reference.constants import GM, C
from orbsh.tracking import troposphere
from orbsh.tracking.measurements import Evaluation, GroundMeasurements, Site


@dataclass(frozen=True, eq=False, kw_only=True)
class Laser(GroundMeasurements):
    columns = (Column("range", "m"),)
    usual_sigma = 0.01

    @cached_property
    def epochs(self) -> Array:
        """The bounce, as the observed flight time puts it."""
        return (self.record.epochs + time.nanoseconds(self.record.values[:, 0] / C))[:, None]

    @cached_property
    def _ends(self) -> tuple[Site, Site]:
        return self.site(self.record.epochs), self.site(2 * self.epochs[:, 0] - self.record.epochs)

    @cached_property
    def _offset(self) -> Array:
        wanted = self.record.column("centre_applied") == 0
        if self.craft.laser_offset is None and wanted.any():
            warn(
                f"the reflector of {self.craft.name} is taken to lie at its centre of mass; `model set "
                "laser_offset=...` corrects a sphere"
            )
        return wanted * (self.craft.laser_offset or 0.0)

    def evaluate(self, states: Array) -> Evaluation:
        (sender, receiver), (_, latitude, height), (pressure, kelvin, vapour) = self._ends, self.geodetic, self.weather
        late = norm(states[:, 0, :3] - sender.position) / C - (self.epochs[:, 0] - self.record.epochs) * 1e-9
        satellite = states[:, 0, :3] + states[:, 0, 3:] * late[:, None]
        up, down = satellite - sender.position, satellite - receiver.position - 2 * late[:, None] * receiver.velocity
        distance, radii = (norm(up) + norm(down)) / 2, norm(satellite) + norm(sender.position)
        direction = unit(up + down)
        sine = dot(direction, sender.up)
        refraction = troposphere.optical_zenith(pressure, vapour, self.record.column("wavelength"), latitude, height)
        refraction *= troposphere.optical_mapping(sine, kelvin, latitude, height) * (
            self.record.column("troposphere_applied") == 0
        )
        shapiro = (
            2 * GM / C**2 * np.log((radii + distance) / np.maximum(radii - distance, 1.0))
        )  # IERS Conventions, 11.17
        computed = distance + refraction + shapiro - self._offset
        return Evaluation(
            self.record.values[:, 0] - computed,
            direction[:, None],
            np.arcsin(np.clip(sine, -1, 1)),
            np.zeros((len(sine), 0)),
        )
