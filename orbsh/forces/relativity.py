"""The relativistic correction to a satellite's acceleration: IERS Conventions (2010), equation 10.12.

It has three terms: Schwarzschild's from the Earth's mass, Lense-Thirring's from its rotation, and de Sitter's from its
motion about the Sun. The PPN parameters beta and gamma are 1, as in general relativity.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.forces.base import Force, Track
from orbsh.numerics.arrays import Array, dot, norm
from orbsh.reference.constants import GM, GM_SUN, C

_EARTH_MOMENTUM = 9.8e8  # m2/s: the Earth's angular momentum for each unit of mass
_ECLIPTIC_POLE = np.array([0.0, -0.397777, 0.917482])
_EARTH_AREAL_RATE = 4.4551e15  # |R x dR/dt| of the Earth about the Sun, m2/s


@dataclass(frozen=True)
class Relativity(Force):
    def acceleration(self, track: Track) -> Array:
        r, v = track.position, track.velocity
        distance = norm(r)[..., None]
        schwarzschild = (4 * GM / distance - dot(v, v)[..., None]) * r + 4 * dot(r, v)[..., None] * v
        lense_thirring = (
            2 * _EARTH_MOMENTUM * (3 * np.cross(r, v) * r[..., 2:] / distance**2 + np.cross(v, [0.0, 0.0, 1.0]))
        )
        de_sitter = 3 * GM_SUN * _EARTH_AREAL_RATE / norm(track.sky.body("sun"))[:, None, None] ** 3
        return (GM / distance**3 * (schwarzschild + lense_thirring) + de_sitter * np.cross(_ECLIPTIC_POLE, v)) / C**2
