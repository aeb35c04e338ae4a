"""The empirical density model NRLMSISE-00 (Picone, Hedin, Drob and Aikin 2002), as the package pymsis computes it.

Its inputs are the previous day's F10.7, the centred 81-day mean of F10.7, and the history of the 3-hourly ap index.
"""

import numpy as np

from orbsh.forces.atmosphere.base import Atmosphere
from orbsh.numerics.arrays import Array
from orbsh.reference import time
from orbsh.reference.weather import WeatherTable

_VERSION = 0  # pymsis's number for NRLMSISE-00
_AP_HISTORY = -1  # the switch that takes the 3-hourly ap in place of the daily Ap
_MASS_DENSITY = 0  # the column of pymsis's output


class Nrlmsise00(Atmosphere):
    name = "nrlmsise00"
    title = "NRLMSISE-00"

    def density(self, epochs: Array, longitude: Array, latitude: Array, height: Array, weather: WeatherTable) -> Array:
        import pymsis

        points = height.shape[1]
        dates = np.repeat(time.to_datetime(epochs, "UTC"), points)
        # pymsis downloads the indices unless it is given all three.
        indices = [np.repeat(values, points, axis=0) for values in weather.indices(epochs)]
        place = (np.degrees(longitude.ravel()), np.degrees(latitude.ravel()), height.ravel() / 1e3)
        output = pymsis.calculate(dates, *place, *indices, version=_VERSION, geomagnetic_activity=_AP_HISTORY)
        return output[..., _MASS_DENSITY].reshape(height.shape)
