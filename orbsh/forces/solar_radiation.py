"""Solar radiation pressure on a sphere or a box-wing model (Montenbruck and Gill, Satellite Orbits, section 3.4).

The pressure falls with the square of the distance from the Sun, and is multiplied by the shadow function. On a sphere
the acceleration is Cr (A / m) times the pressure, away from the Sun. A box-wing model is a sum over flat plates, which
absorb light and reflect it specularly and diffusely. Plates do not shade each other, and emit no heat.
"""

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

    A plate of area A, lit at the angle t from its normal n, feels P A cos t [(1 - s) e - 2 (s cos t + d / 3) n]. Here
    P is the pressure, e the light's direction, and s and d the specular and diffuse reflectivities.
    """
    if not satellite.plates:
        return satellite.cr * satellite.radiation_area / satellite.mass * beam
    area = np.array([plate.area for plate in satellite.plates])
    specular = np.array([plate.specular for plate in satellite.plates])
    diffuse = np.array([plate.diffuse for plate in satellite.plates])
    normals = attitude.plate_normals(satellite, track)
    pressure = norm(beam)[..., None]
    cosine = np.maximum(-rotate(normals, beam) / np.maximum(pressure, 1e-30), 0)
    along_beam = cosine @ (area * (1 - specular))
    along_normals = np.einsum("...p,...pk->...k", 2 * area * cosine * (specular * cosine + diffuse / 3), normals)
    return satellite.cr / satellite.mass * (along_beam[..., None] * beam - pressure * along_normals)


@dataclass(frozen=True)
class SolarRadiationPressure(Force):
    satellite: Satellite

    def acceleration(self, track: Track) -> Array:
        sun = track.towards("sun")
        strength = SOLAR_PRESSURE * AU**2 * track.cached(shadow_function) / norm(sun) ** 3
        return radiation_acceleration(self.satellite, track, -strength[..., None] * sun)
