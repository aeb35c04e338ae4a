"""Atmospheric drag, in a thermosphere that turns with the Earth (Montenbruck and Gill, Satellite Orbits, section 3.5).

    a = -(1/2) Cd (A / m) rho |v| v

Here v is the velocity relative to the atmosphere, and A is the area projected along it. The density rho comes from a
model of the folder `atmosphere`. Winds and lift are not modelled.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.forces import attitude
from orbsh.forces.atmosphere.base import Atmosphere
from orbsh.forces.base import Force, Track
from orbsh.numerics.arrays import Array, norm, rotate
from orbsh.records.satellite import Satellite
from orbsh.reference.weather import WeatherTable

HIGHEST_PERIGEE = 2.5e6  # m of height: drag is left out for an orbit that stays above this
_GRADIENT_SAMPLES = 16  # epochs from which the scale height is taken
_GRADIENT_RISE = 1000.0  # m: small beside any scale height


def relative_velocity(track: Track) -> Array:
    """v - w x r: the velocity relative to an atmosphere, or a frame, that rotates with the Earth."""
    return track.velocity - np.cross(track.sky.earth.spin[:, None], track.position)


def _swept_volume(satellite: Satellite, track: Track, velocity: Array) -> Array:
    """The projected area times the relative speed, A |v|, in m3/s. Only the plates that face the flow count."""
    if not satellite.plates:
        return satellite.area * norm(velocity)
    inflow = np.maximum(rotate(attitude.plate_normals(satellite, track), velocity), 0)
    return inflow @ [plate.area for plate in satellite.plates]


@dataclass(frozen=True, eq=False)
class Drag(Force):
    pace = "rapid"
    satellite: Satellite
    weather: WeatherTable
    atmosphere: Atmosphere

    def density(self, epochs: Array, fixed: Array) -> Array:
        """The modelled density in kg/m3 at Earth-fixed positions, shaped (epochs, points, 3)."""
        return self.atmosphere.density_at(epochs, fixed, self.weather)

    def at_unit_density(self, track: Track) -> Array:
        """The acceleration at a density of 1 kg/m3. An observed drag divided by it is a density."""
        velocity = relative_velocity(track)
        swept = _swept_volume(self.satellite, track, velocity)
        return -0.5 * self.satellite.cd / self.satellite.mass * swept[..., None] * velocity

    def acceleration(self, track: Track) -> Array:
        return self.density(track.sky.epochs, track.fixed)[..., None] * self.at_unit_density(track)

    def height_gradient(self, track: Track) -> float:
        """d ln(rho) / dh, which is minus one over the scale height, by a finite difference along the track."""
        rows = slice(None, None, max(len(track.position) // _GRADIENT_SAMPLES, 1))
        epochs, fixed = track.sky.epochs[rows], track.fixed[rows]
        raised = fixed * (1 + _GRADIENT_RISE / norm(fixed)[..., None])
        above, here = self.density(epochs, raised).sum(), self.density(epochs, fixed).sum()
        if not above or not here:  # the orbit lies above the model's top
            return 0.0
        return float(np.log(above / here) / _GRADIENT_RISE)
