"""Unit accelerations along the orbit's axes, constant or once per revolution (Nouel et al., section 4.3)."""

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
