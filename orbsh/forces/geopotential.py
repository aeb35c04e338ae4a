"""The attraction of the Earth's gravity field, from its spherical harmonics (IERS Conventions 2010, section 6.1).

The series is evaluated in the Earth-fixed frame by `harmonics`, and its gradient is rotated to GCRF.
"""

from dataclasses import dataclass, replace

import numpy as np

from orbsh.forces import harmonics
from orbsh.forces.base import Force, Track
from orbsh.numerics.arrays import Array, chunks
from orbsh.records.field import Field
from orbsh.reference import time

_MOST_HELD = 2000  # epochs over which time-variable terms are held, where they are dense


@dataclass(frozen=True, eq=False)
class Geopotential(Force):
    """The whole field, central term included. Time-variable terms are held over a day at most."""

    field: Field
    zonal: bool = False  # only the zonal terms above degree 0

    def coefficients(self, epoch: int) -> Array:
        coefficients = self.field.at(epoch).coefficients.copy()
        if not self.zonal:
            return coefficients
        coefficients[0, 0, 0] = 0
        return coefficients[:, :, :1]

    def _held_over(self, epochs: Array) -> int:
        """How many epochs share one set of coefficients."""
        if self.field.variations is None:
            return len(epochs)
        span = abs(int(epochs[-1] - epochs[0])) + 1
        return int(np.clip(float(time.DAY) * len(epochs) / span, 1, _MOST_HELD))

    def evaluate(self, epochs: Array, fixed: Array) -> tuple[Array, Array]:
        """Earth-fixed acceleration and potential."""
        acceleration, potential = np.empty(fixed.shape), np.empty(fixed.shape[:2])
        for part in chunks(len(epochs), self._held_over(epochs)):
            coefficients = self.coefficients(int(epochs[(part.start + part.stop) // 2]))
            acceleration[part], potential[part] = harmonics.evaluate(
                fixed[part], coefficients, self.field.gm, self.field.radius
            )
        return acceleration, potential

    def acceleration(self, track: Track) -> Array:
        return track.from_fixed(self.evaluate(track.sky.epochs, track.fixed)[0])

    def averaged(self) -> Force:
        return replace(self, zonal=True)
