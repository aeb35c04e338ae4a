"""Empirical accelerations: radial, along-track or cross-track, and constant or once per revolution.

They absorb the errors of the other models (Nouel et al. 1994, section 4.3). Each is given here at 1 m/s2, and a fit
estimates its coefficient. The once-per-revolution terms are called Hill terms elsewhere in orbsh.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.forces.base import Force, Track
from orbsh.numerics.arrays import Array

AXES = ("radial", "along", "cross")
WAVES = {"cos": np.cos, "sin": np.sin}


@dataclass(frozen=True)
class Empirical(Force):
    axis: str
    wave: str = ""  # "cos" or "sin" of the argument of latitude

    def acceleration(self, track: Track) -> Array:
        direction = track.axes[..., AXES.index(self.axis), :]
        if not self.wave:
            return direction
        latitude = np.arctan2(track.axes[..., 0, 2], track.axes[..., 1, 2])
        return WAVES[self.wave](latitude)[..., None] * direction
