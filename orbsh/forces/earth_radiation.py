"""Sunlight reflected by the Earth, and its infrared, with the zonal model of Knocke, Ries and Tapley (1988)."""

import math
from dataclasses import dataclass

import numpy as np

from orbsh.compiled import kernel
from orbsh.forces.base import Force, Track
from orbsh.forces.solar_radiation import radiation_acceleration
from orbsh.numerics.arrays import Array, norm, rotate, unit, unrotate
from orbsh.records.satellite import Satellite
from orbsh.reference.constants import AU, EARTH_RADIUS, SOLAR_PRESSURE, YEAR

_RINGS = (0.2113248654, 0.7886751346)  # Gauss's two nodes on [0, 1]
_SPOKES = 6
_SOLSTICE = -10 * 86400  # seconds from the origin of epochs to 22 December 1999


@kernel
def _beams(distance: Array, sun: Array, pole: Array, season: Array, out: Array) -> None:
    """Radiance summed over twelve patches of the Earth's disc, in radial, along and cross, for unit sunlight."""
    for i in range(len(distance)):
        ratio = distance[i] / EARTH_RADIUS
        disc = 1 - math.sqrt(1 - 1 / ratio**2)  # its solid angle over 2 pi
        for ring in _RINGS:
            down = 1 - ring * disc
            aside = math.sqrt(1 - down**2)
            reach = ratio * down - math.sqrt(1 - (ratio * aside) ** 2)
            for spoke in range(_SPOKES):
                azimuth = 2 * math.pi * spoke / _SPOKES
                along = aside * math.cos(azimuth)
                cross = aside * math.sin(azimuth)
                x, y, z = ratio - reach * down, reach * along, reach * cross  # the patch, in Earth radii
                p1 = x * pole[i, 0] + y * pole[i, 1] + z * pole[i, 2]  # Legendre's polynomials of its latitude
                p2 = 1.5 * p1**2 - 0.5
                albedo = 0.34 + 0.10 * season[i] * p1 + 0.29 * p2
                emissivity = 0.68 - 0.07 * season[i] * p1 - 0.18 * p2
                lit = max(x * sun[i, 0] + y * sun[i, 1] + z * sun[i, 2], 0.0)
                share = (albedo * lit + emissivity / 4) * disc / _SPOKES
                out[i, 0] += share * down
                out[i, 1] -= share * along
                out[i, 2] -= share * cross


@dataclass(frozen=True)
class EarthRadiation(Force):
    """A box and wing takes the whole disc's light as one beam."""

    satellite: Satellite

    def acceleration(self, track: Track) -> Array:
        sun, shape = track.towards("sun"), track.position.shape
        season = np.repeat(np.cos(2 * np.pi * (track.sky.epochs * 1e-9 - _SOLSTICE) / YEAR), shape[1])
        local_sun = np.array(rotate(track.axes, unit(sun)).reshape(-1, 3), order="C")
        pole = np.array(track.axes[..., 2].reshape(-1, 3), order="C")
        beams = np.zeros_like(pole)
        _beams(norm(track.position).ravel(), local_sun, pole, season, beams)
        pressure = SOLAR_PRESSURE * (AU / norm(sun)[..., None]) ** 2
        return radiation_acceleration(self.satellite, track, pressure * unrotate(track.axes, beams.reshape(shape)))
