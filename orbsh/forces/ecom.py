"""The empirical CODE orbit model of solar radiation pressure: ECOM (Beutler et al. 1994), ECOM2 (Arnold et al. 2015).

Its terms are constant or periodic accelerations along three Sun-oriented axes, D, Y and B. Each is given here at unit
size, and a fit of a GNSS orbit estimates its coefficient.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.forces.attitude import angle_from_sun
from orbsh.forces.base import Force, Track
from orbsh.forces.empirical import WAVES
from orbsh.forces.shadow import shadow_function
from orbsh.numerics.arrays import Array, dot, unit
from orbsh.reference.constants import AU

AXES = "DYB"


def sun_axes(track: Track) -> Array:
    """Rows: D towards the Sun, Y along the axis of the solar arrays under yaw steering, and B = D x Y."""
    d = unit(track.towards("sun"))
    y = unit(np.cross(d, track.position))
    return np.stack([d, y, np.cross(d, y)], -2)


@dataclass(frozen=True)
class Ecom(Force):
    """1 m/s2 at 1 au along one axis: constant, or a wave of `multiple` times the angle from the Sun.

    The terms fall with the square of the Sun's distance, and are multiplied by the shadow function.
    """

    axis: str
    wave: str = ""  # "cos" or "sin"
    multiple: int = 1

    @property
    def name(self) -> str:
        """The term's name, such as D0, B1_cos or D2_sin."""
        return f"{self.axis}{self.multiple}_{self.wave}" if self.wave else f"{self.axis}0"

    def acceleration(self, track: Track) -> Array:
        sun = track.towards("sun")
        size = AU**2 / dot(sun, sun) * track.cached(shadow_function)
        if self.wave:
            size = size * WAVES[self.wave](self.multiple * angle_from_sun(track))
        return size[..., None] * track.cached(sun_axes)[..., AXES.index(self.axis), :]


def _waves(axis: str, multiple: int) -> tuple[Ecom, ...]:
    return tuple(Ecom(axis, wave, multiple) for wave in WAVES)


ECOM = (Ecom("D"), Ecom("Y"), Ecom("B"), *_waves("B", 1))  # the usual five of the first model's nine
ECOM2 = (*ECOM, *_waves("D", 2), *_waves("D", 4))
ONCE_IN_D_AND_Y = (*_waves("D", 1), *_waves("Y", 1))  # the other four of the first model
