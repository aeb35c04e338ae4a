"""Earth radiation pressure: reflected sunlight (albedo) and emitted infrared (Knocke, Ries and Tapley 1988).

The albedo and the emissivity are series in the Legendre polynomials of latitude to degree 2, with a seasonal term of
degree 1. Their radiance is integrated over the visible disc of the Earth, on two rings of six elements each.
"""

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
_AZIMUTHS = 6
_SOLSTICE = -10 * 86400  # seconds from the origin of epochs to 22 December 1999


@kernel
def _irradiance(distance: Array, sun: Array, pole: Array, season: Array, out: Array) -> None:
    """Add the Earth's irradiance to `out`, as radial, along-track and cross-track parts of the solar irradiance."""
    for i in range(len(distance)):
        ratio = distance[i] / EARTH_RADIUS
        disc = 1 - math.sqrt(1 - 1 / ratio**2)  # its solid angle over 2 pi
        for ring in _RINGS:
            cos_nadir = 1 - ring * disc
            sin_nadir = math.sqrt(1 - cos_nadir**2)
            slant_range = ratio * cos_nadir - math.sqrt(1 - (ratio * sin_nadir) ** 2)
            for sector in range(_AZIMUTHS):
                azimuth = 2 * math.pi * sector / _AZIMUTHS
                along = sin_nadir * math.cos(azimuth)
                cross = sin_nadir * math.sin(azimuth)
                # The element's position, in Earth radii.
                x, y, z = ratio - slant_range * cos_nadir, slant_range * along, slant_range * cross
                p1 = x * pole[i, 0] + y * pole[i, 1] + z * pole[i, 2]  # Legendre's polynomials of its latitude
                p2 = 1.5 * p1**2 - 0.5
                albedo = 0.34 + 0.10 * season[i] * p1 + 0.29 * p2
                emissivity = 0.68 - 0.07 * season[i] * p1 - 0.18 * p2
                lit = max(x * sun[i, 0] + y * sun[i, 1] + z * sun[i, 2], 0.0)
                radiance = (albedo * lit + emissivity / 4) * disc / _AZIMUTHS
                out[i, 0] += radiance * cos_nadir
                out[i, 1] -= radiance * along
                out[i, 2] -= radiance * cross


@dataclass(frozen=True)
class EarthRadiation(Force):
    """The light of the whole disc is summed into one vector before it falls on the plates of a box-wing model."""

    satellite: Satellite

    def acceleration(self, track: Track) -> Array:
        sun, shape = track.towards("sun"), track.position.shape
        season = np.repeat(np.cos(2 * np.pi * (track.sky.epochs * 1e-9 - _SOLSTICE) / YEAR), shape[1])
        local_sun = np.array(rotate(track.axes, unit(sun)).reshape(-1, 3), order="C")
        pole = np.array(track.axes[..., 2].reshape(-1, 3), order="C")
        irradiance = np.zeros_like(pole)
        _irradiance(norm(track.position).ravel(), local_sun, pole, season, irradiance)
        pressure = SOLAR_PRESSURE * (AU / norm(sun)[..., None]) ** 2
        return radiation_acceleration(self.satellite, track, pressure * unrotate(track.axes, irradiance.reshape(shape)))
