"""The pressure of direct sunlight on a sphere or a box and wing."""

from dataclasses import dataclass

import numpy as np

from orbsh.forces import attitude
from orbsh.forces.base import Force, Track
from orbsh.forces.shadow import shadow_function
from orbsh.numerics.arrays import Array, norm, rotate
from orbsh.records.satellite import Satellite
from orbsh.reference.constants import AU, SOLAR_PRESSURE


def radiation_acceleration(satellite: Satellite, track: Track, beam: Array) -> Array:
    """The acceleration from light whose pressure and direction of travel are the vector `beam`.

    A plate stops all the light that it does not mirror, and recoils along its normal from what it sends back.
    """
    if not satellite.plates:
        return satellite.cr * satellite.radiation_area / satellite.mass * beam
    area = np.array([plate.area for plate in satellite.plates])
    specular = np.array([plate.specular for plate in satellite.plates])
    diffuse = np.array([plate.diffuse for plate in satellite.plates])
    normals = attitude.plate_normals(satellite, track)
    pressure = norm(beam)[..., None]
    cosine = np.maximum(-rotate(normals, beam) / np.maximum(pressure, 1e-30), 0)
    stopped = cosine @ (area * (1 - specular))
    recoil = np.einsum("...p,...pk->...k", 2 * area * cosine * (specular * cosine + diffuse / 3), normals)
    return satellite.cr / satellite.mass * (stopped[..., None] * beam - pressure * recoil)


@dataclass(frozen=True)
class SolarRadiationPressure(Force):
    satellite: Satellite

    def acceleration(self, track: Track) -> Array:
        sun = track.towards("sun")
        strength = SOLAR_PRESSURE * AU**2 * track.cached(shadow_function) / norm(sun) ** 3
        return radiation_acceleration(self.satellite, track, -strength[..., None] * sun)
