"""The pressure of direct sunlight, with the Earth's penumbra, on a sphere or a box and wing."""

from dataclasses import dataclass

import numpy as np

from orbsh.forces import attitude
from orbsh.forces.base import Force, Track
from orbsh.forces.satellites import Satellite
from orbsh.reference.arrays import Array, dot, norm, rotate, unit
from orbsh.reference.constants import AU, EARTH_RADIUS, SOLAR_PRESSURE, SUN_RADIUS

_STRETCH = np.array([1, 1, 1 / (1 - 1 / 298.257)])  # makes the Earth a sphere


def _lit_integral(x: Array) -> Array:
    """The integral of the Sun's visible share over x, its centre's height above the limb in solar radii."""
    inside = np.clip(x, -1, 1)
    chord = np.sqrt(1 - inside**2)
    return inside - (inside * np.arccos(inside) - chord + chord**3 / 3) / np.pi + np.maximum(x - 1, 0)


def lit_share(track: Track) -> Array:
    """The share of the Sun that is seen, averaged over each point's step so that a fixed step loses no impulse."""
    r, v, sun = track.position * _STRETCH, track.velocity * _STRETCH, track.towards("sun") * _STRETCH
    distance, solar_radius, sun = norm(r), SUN_RADIUS / norm(sun), unit(sun)
    cosine, climb = np.clip(-dot(r, sun) / distance, -1, 1), dot(r, v) / distance
    earth_radius = np.arcsin(np.minimum(EARTH_RADIUS / distance, 1 - 1e-9))
    x = (np.arccos(cosine) - earth_radius) / solar_radius
    rate = (dot(v, sun) + cosine * climb) / np.maximum(np.sqrt(1 - cosine**2), 1e-3) + np.tan(earth_radius) * climb
    half = np.maximum(np.abs(rate) / distance / solar_radius * track.step / 2, 1e-3)
    return (_lit_integral(x + half) - _lit_integral(x - half)) / (2 * half)


def push(satellite: Satellite, track: Track, beam: Array) -> Array:
    """The acceleration from light whose pressure and direction of travel are the vector `beam`."""
    if not satellite.plates:
        return satellite.cr * satellite.radiation_area / satellite.mass * beam
    area, specular, diffuse = np.array([plate[1:4] for plate in satellite.plates]).T
    normals, pressure = attitude.plate_normals(satellite, track), norm(beam)[..., None]
    cosine = np.maximum(-rotate(normals, beam) / np.maximum(pressure, 1e-30), 0)
    recoil = np.einsum("...p,...pk->...k", 2 * area * cosine * (specular * cosine + diffuse / 3), normals)
    return satellite.cr / satellite.mass * ((cosine @ (area * (1 - specular)))[..., None] * beam - pressure * recoil)


@dataclass(frozen=True)
class Sunlight(Force):
    satellite: Satellite

    def acceleration(self, track: Track) -> Array:
        sun = track.towards("sun")
        return push(
            self.satellite, track, -(SOLAR_PRESSURE * AU**2 * lit_share(track) / norm(sun) ** 3)[..., None] * sun
        )
