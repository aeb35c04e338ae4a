"""Air drag in a co-rotating NRLMSISE-00 atmosphere."""

from dataclasses import dataclass

import numpy as np

from orbsh.errors import OrbshError
from orbsh.forces import attitude
from orbsh.forces.base import Force, Track
from orbsh.numerics.arrays import Array, chunks, norm, rotate
from orbsh.records.satellite import Satellite
from orbsh.reference import frames, time
from orbsh.reference.weather import WeatherTable

HIGHEST_PERIGEE = 2.5e6  # m: an orbit that stays above this feels no drag
_POINTS_AT_ONCE = 50_000  # pymsis holds eleven numbers and a copy of the indices for each point
_GRADIENT_SAMPLES = 16  # epochs from which the scale height is taken
_GRADIENT_RISE = 1000.0  # m: small beside any scale height


def _msis(weather: WeatherTable, epochs: Array, fixed: Array) -> Array:
    import pymsis

    points = fixed.shape[1]
    longitude, latitude, height = frames.geodetic(fixed.reshape(-1, 3))
    dates = np.repeat(time.to_datetime(epochs, "UTC"), points)
    indices = [np.repeat(values, points, axis=0) for values in weather.indices(epochs)]
    place = (np.degrees(longitude), np.degrees(latitude), height / 1e3)
    air = pymsis.calculate(dates, *place, *indices, version=0, geomagnetic_activity=-1)
    return air[..., 0].reshape(-1, points)


def density(weather: WeatherTable, epochs: Array, fixed: Array) -> Array:
    """kg/m3 at Earth-fixed points (epochs, points, 3), with the 3-hourly ap history."""
    result = np.empty(fixed.shape[:2])
    for part in chunks(len(epochs), max(_POINTS_AT_ONCE // fixed.shape[1], 1)):
        result[part] = _msis(weather, epochs[part], fixed[part])
    finite = np.isfinite(result).all(axis=1)
    if not finite.all():
        epoch = time.Epoch(epochs[finite.argmin()])
        raise OrbshError(f"NRLMSISE-00 gives no density at {epoch}", "check the space weather of that day")
    return result


def swept_volume(satellite: Satellite, track: Track, wind: Array) -> Array:
    """m3/s of air that the satellite meets: its area across the flow, times its speed through the air."""
    if not satellite.plates:
        return satellite.area * norm(wind)
    inflow = np.maximum(rotate(attitude.plate_normals(satellite, track), wind), 0)
    return inflow @ [plate.area for plate in satellite.plates]


@dataclass(frozen=True, eq=False)
class Drag(Force):
    pace = "rapid"
    satellite: Satellite
    weather: WeatherTable

    def acceleration(self, track: Track) -> Array:
        wind = track.velocity - np.cross(track.sky.earth.spin[:, None], track.position)
        mass_flow = density(self.weather, track.sky.epochs, track.fixed) * swept_volume(self.satellite, track, wind)
        return -0.5 * self.satellite.cd / self.satellite.mass * mass_flow[..., None] * wind

    def height_gradient(self, track: Track) -> float:
        rows = slice(None, None, max(len(track.position) // _GRADIENT_SAMPLES, 1))
        epochs, fixed = track.sky.epochs[rows], track.fixed[rows]
        raised = fixed * (1 + _GRADIENT_RISE / norm(fixed)[..., None])
        ratio = density(self.weather, epochs, raised).sum() / density(self.weather, epochs, fixed).sum()
        return float(np.log(ratio) / _GRADIENT_RISE)
