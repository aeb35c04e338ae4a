"""The tropospheric delay of light and of radio signals, as a zenith delay times a mapping function.

Light uses the zenith delay of Mendes and Pavlis (2004) and the mapping function FCULa. Radio uses Saastamoinen's zenith
delays and the mapping functions of Niell (1996), without their seasonal and height terms. Equation numbers are those of
the IERS Conventions (2010), chapter 9. `sine` is the sine of the elevation.
"""

import numpy as np

from orbsh.numerics.arrays import Array

_HECTOPASCAL = 100.0
# FCULa (table 9.1): each of a1, a2, a3 against 1, temperature (C), cos latitude and height (m).
_FCULA = np.array([[12100.8e-7, 1729.5e-9, 319.1e-7, -1847.8e-11],
                   [30496.5e-7, 234.6e-8, -103.5e-6, -185.6e-10],
                   [6877.7e-5, 197.2e-7, -345.8e-5, 106.0e-9]])  # fmt: skip
# Niell (1996), yearly means at latitudes 15, 30, 45, 60 and 75 degrees.
_NIELL_DRY = np.array([[1.2769934e-3, 1.2683230e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3],
                       [2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3],
                       [62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3]])  # fmt: skip
_NIELL_WET = (5.8118019e-4, 1.4572752e-3, 4.3908931e-2)


def _mapping(sine: Array, a: Array | float, b: Array | float, c: Array | float) -> Array:
    """Marini's continued fraction, one at the zenith (equation 9.9). Below 3 degrees it is held."""
    sine = np.maximum(sine, 0.05)
    return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))


def vapour_pressure(kelvin: Array, humidity: Array) -> Array:
    """Pa, by Giacomo's (1982) formula."""
    return humidity * np.exp(1.2378847e-5 * kelvin**2 - 1.9121316e-2 * kelvin + 33.93711047 - 6343.1645 / kelvin)


def _gravity_factor(latitude: Array, height: Array) -> Array:
    return 1 - 0.00266 * np.cos(2 * latitude) - 0.00000028 * height


def optical_zenith(pressure: Array, vapour: Array, wavelength: Array, latitude: Array, height: Array) -> Array:
    """Mendes and Pavlis (equations 9.3 to 9.7), in metres, from pascals and a wavelength in metres."""
    s2 = (1e-6 / wavelength) ** 2  # the square of the wave number, in 1/um2
    lines = 19990.975 * (238.0185 + s2) / (238.0185 - s2) ** 2 + 579.55174 * (57.362 + s2) / (57.362 - s2) ** 2
    dry = 1e-2 * lines * 0.99995995  # for 375 ppm of carbon dioxide
    wet = 0.003101 * (295.235 + 3 * 2.6422 * s2 - 5 * 0.032380 * s2**2 + 7 * 0.004028 * s2**3)
    hydrostatic = 0.002416579 * dry * pressure / _HECTOPASCAL
    moist = 1e-4 * (5.316 * wet - 3.759 * dry) * vapour / _HECTOPASCAL
    return (hydrostatic + moist) / _gravity_factor(latitude, height)


def optical_mapping(sine: Array, kelvin: Array, latitude: Array, height: Array) -> Array:
    """The mapping function FCULa (Mendes et al. 2002)."""
    return _mapping(sine, *(_FCULA @ np.array([np.ones(len(sine)), kelvin - 273.15, np.cos(latitude), height])))


def radio_zenith(pressure: Array, kelvin: Array, vapour: Array, latitude: Array, height: Array) -> tuple[Array, Array]:
    """Saastamoinen's hydrostatic (equation 9.11) and wet delays, in metres."""
    dry = 0.0022768 * pressure / _HECTOPASCAL / _gravity_factor(latitude, height)
    wet = 0.002277 * (1255 / kelvin + 0.05) * vapour / _HECTOPASCAL
    return dry, wet


def radio_mapping(sine: Array, latitude: Array) -> tuple[Array, Array]:
    """Niell's hydrostatic and wet mapping functions."""
    dry = (np.interp(np.abs(np.degrees(latitude)), [15, 30, 45, 60, 75], row) for row in _NIELL_DRY)
    return _mapping(sine, *dry), _mapping(sine, *_NIELL_WET)


def standard_weather(height: Array) -> Array:
    """Columns of pressure, temperature and humidity in the standard atmosphere."""
    kelvin = 288.15 - 0.0065 * height
    return np.c_[101325 * (kelvin / 288.15) ** 5.2559, kelvin, np.full(len(height), 0.5)]
