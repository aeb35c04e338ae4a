"""Air drag in a co-rotating NRLMSISE-00 atmosphere."""

from dataclasses import dataclass

import numpy as np

from orbsh.errors import OrbshError
from orbsh.forces import attitude
from orbsh.forces.base import Force, Track
from orbsh.forces.satellites import Satellite
from orbsh.reference import frames, time
from orbsh.reference.arrays import Array, chunks, norm, rotate
from orbsh.reference.weather import WeatherTable

TOP = 2.5e6  # m: an orbit that stays above this feels no drag


def density(weather: WeatherTable, epochs: Array, fixed: Array) -> Array:
    """kg/m3 at Earth-fixed points (epochs, points, 3), with the 3-hourly ap history."""
    import pymsis

    result = np.empty(fixed.shape[:2])
    for part in chunks(len(epochs), max(50_000 // fixed.shape[1], 1)):
        longitude, latitude, height = frames.geodetic(fixed[part].reshape(-1, 3))
        dates, flux, mean, aps = (
            np.repeat(values, fixed.shape[1], axis=0)
            for values in (time.to_datetime(epochs[part], "UTC"), *weather.indices(epochs[part]))
        )
        air = pymsis.calculate(
            dates,
            np.degrees(longitude),
            np.degrees(latitude),
            height / 1e3,
            flux,
            mean,
            aps,
            version=0,
            geomagnetic_activity=-1,
        )
        result[part] = air[..., 0].reshape(-1, fixed.shape[1])
    if not np.isfinite(result).all():
        epoch = time.Epoch(epochs[np.isfinite(result).all(axis=1).argmin()])
        raise OrbshError(f"NRLMSISE-00 gives no density at {epoch}", "check the space weather of that day")
    return result


@dataclass(frozen=True, eq=False)
class Drag(Force):
    pace = "rapid"
    satellite: Satellite
    weather: WeatherTable

    def acceleration(self, track: Track) -> Array:
        wind = track.velocity - np.cross(track.sky.earth.spin[:, None], track.position)
        swept = self.satellite.area * norm(wind)
        if self.satellite.plates:
            facing = np.maximum(rotate(attitude.plate_normals(self.satellite, track), wind), 0)
            swept = facing @ [plate.area for plate in self.satellite.plates]
        rho = density(self.weather, track.sky.epochs, track.fixed)
        return -0.5 * self.satellite.cd / self.satellite.mass * (rho * swept)[..., None] * wind

    def height_gradient(self, track: Track) -> float:
        rows = slice(None, None, max(len(track.position) // 16, 1))
        fixed, rise = track.fixed[rows], 1000.0
        low, high = (
            density(self.weather, track.sky.epochs[rows], fixed * (1 + h / norm(fixed)[..., None])) for h in (0, rise)
        )
        return float(np.log(high.sum() / low.sum()) / rise)
