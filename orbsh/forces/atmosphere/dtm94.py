"""The empirical density model DTM-94 (Berger, Biancale, Ill and Barlier 1998, Journal of Geodesy 72, 161-178).

H, He, O, N2 and O2 are each in diffusive equilibrium above 120 km, under Bates's temperature profile. The thermopause
temperature, and the density at 120 km of each gas but O2, vary by a function G of latitude, season, local time, solar
flux and Kp. Its coefficients a1 to a39 are the paper's Table 3.

The inputs are the previous day's F10.7, its mean over the 81 days before the date, and the 3-hourly Kp.
"""

from functools import cache

import numpy as np

from orbsh.errors import OrbshError
from orbsh.forces.atmosphere.base import Atmosphere
from orbsh.numerics.arrays import Array
from orbsh.reference import time
from orbsh.reference.weather import WeatherTable
from orbsh.storage import PACKAGE_DATA

_BASE_HEIGHT = 120e3  # m: the model's lower boundary
_BASE_TEMPERATURE = 380.0  # K
_BASE_GRADIENT = 14.348e-3  # K/m
_BASE_GRAVITY = 9.4466  # m/s2
_BASE_O2 = 4.475e10  # molecules per cm3
_POLAR_RADIUS = 6356.77e3  # m
_BOLTZMANN = 1.380649e-23  # J/K
_ATOMIC_MASS = 1.66053907e-27  # kg
_PER_CM3 = 1e6  # in 1/m3
_ANNUAL = 2 * np.pi / 365  # rad a day

# For H, He, O, N2 and O2:
_MASSES = np.array([1, 4, 16, 28, 32]) * _ATOMIC_MASS
_THERMAL_DIFFUSION = np.array([-0.38, -0.38, 0, 0, 0])
# For the columns of Table 3, which are the temperature, H, He, O and N2:
_IS_TEMPERATURE = np.array([True, False, False, False, False])
_WAVES_GROW_WITH_FLUX = np.array([True, False, False, True, True])


@cache
def _coefficients() -> dict[int, Array]:
    """Table 3: a[j] holds the coefficient a_j of each column."""
    lines = (PACKAGE_DATA / "dtm94_coefficients.csv").read_text(encoding="utf-8").splitlines()
    table = np.loadtxt([line for line in lines if line[:1].isdigit()], delimiter=",")
    return {int(row[0]): row[1:] for row in table}


def _variation(latitude: Array, t: Array, day: Array, flux: Array, mean_flux: Array, kp: Array) -> Array:
    """The function G, with a last axis for the columns of Table 3. The local time `t` is an angle from midnight."""
    a = _coefficients()
    latitude, t, day, flux, mean_flux, kp = (x[..., None] for x in (latitude, t, day, flux, mean_flux, kp))

    # Legendre functions, unnormalised and without the Condon-Shortley sign
    s, c = np.sin(latitude), np.cos(latitude)
    s2 = s * s
    p10, p20, p30 = s, (3 * s2 - 1) / 2, (5 * s2 - 3) * s / 2
    p40, p50 = (35 * s2**2 - 30 * s2 + 3) / 8, (63 * s2**2 - 70 * s2 + 15) * s / 8
    p11, p21, p31, p51 = c, 3 * s * c, 3 * (5 * s2 - 1) * c / 2, 15 * (21 * s2**2 - 14 * s2 + 1) * c / 8
    p22, p32, p33 = 3 * c**2, 15 * s * c**2, 15 * c**2 * c

    zonal = a[2] * p20 + a[3] * p40 + a[37] * p10
    daily_excess, mean_excess = flux - mean_flux, mean_flux - 150
    solar = a[4] * daily_excess + a[5] * daily_excess**2 + a[6] * mean_excess + a[38] * mean_excess**2
    geomagnetic = (a[7] + a[8] * p20) * kp + a[39] * np.where(_IS_TEMPERATURE, np.exp(kp), kp**2)

    season = np.cos(_ANNUAL * (day - a[18]))
    annual = (a[9] + a[10] * p20) * np.cos(_ANNUAL * (day - a[11])) + (a[15] * p10 + a[16] * p30 + a[17] * p50) * season
    semiannual = (a[12] + a[13] * p20) * np.cos(2 * _ANNUAL * (day - a[14]))
    semiannual += a[19] * p10 * np.cos(2 * _ANNUAL * (day - a[20]))
    diurnal = (a[21] * p11 + a[22] * p31 + a[23] * p51 + (a[24] * p11 + a[25] * p21) * season) * np.cos(t)
    diurnal += (a[26] * p11 + a[27] * p31 + a[28] * p51 + (a[29] * p11 + a[30] * p21) * season) * np.sin(t)
    semidiurnal = (a[31] * p22 + a[32] * p32 * season) * np.cos(2 * t)
    semidiurnal += (a[33] * p22 + a[34] * p32 * season) * np.sin(2 * t)
    terdiurnal = a[35] * p33 * np.cos(3 * t) + a[36] * p33 * np.sin(3 * t)
    waves = annual + semiannual + diurnal + semidiurnal + terdiurnal

    return zonal + solar + geomagnetic + np.where(_WAVES_GROW_WITH_FLUX, 1 + solar, 1) * waves


def _mass_density(height: Array, variation: Array) -> Array:
    """The sum over the gases, each in diffusive equilibrium from 120 km up to `height`, for these values of G."""
    a1 = _coefficients()[1]
    thermopause = a1[0] * (1 + variation[..., :1])
    at_base = np.concatenate([a1[1:] * np.exp(variation[..., 1:]), np.full(thermopause.shape, _BASE_O2)], axis=-1)

    geopotential_height = (height - _BASE_HEIGHT) * (_POLAR_RADIUS + _BASE_HEIGHT) / (_POLAR_RADIUS + height)
    z = geopotential_height[..., None]
    sigma = _BASE_GRADIENT / (thermopause - _BASE_TEMPERATURE)
    temperature = thermopause - (thermopause - _BASE_TEMPERATURE) * np.exp(-sigma * z)  # Bates's profile
    gamma = _MASSES * _BASE_GRAVITY / (sigma * _BOLTZMANN * thermopause)
    thinning = (_BASE_TEMPERATURE / temperature) ** (1 + _THERMAL_DIFFUSION + gamma) * np.exp(-sigma * gamma * z)
    return (at_base * _PER_CM3 * thinning) @ _MASSES


class Dtm94(Atmosphere):
    name = "dtm94"
    title = "DTM-94"

    def density(self, epochs: Array, longitude: Array, latitude: Array, height: Array, weather: WeatherTable) -> Array:
        too_low = (height < _BASE_HEIGHT).any(axis=1)
        if too_low.any():
            row = too_low.argmax()
            raise OrbshError(
                f"DTM-94 begins at a height of 120 km, but the orbit is at {np.floor(height[row].min() / 1e3):.0f} km "
                f"at {time.Epoch(epochs[row])}",
                "end the span earlier, or use `model set atmosphere=nrlmsise00`",
            )
        dates = time.to_datetime(epochs, "UTC")[:, None]
        day = 1 + (dates - dates.astype("datetime64[Y]")) / np.timedelta64(1, "D")
        local_time = 2 * np.pi * (day % 1) + longitude  # mean solar time
        flux, mean_flux = weather.trailing_flux(epochs[:, None])
        lag_hours = 6 - 3 * np.abs(latitude) / (np.pi / 2)  # a storm heats the poles first
        kp = weather.kp(epochs[:, None] - (lag_hours * time.HOUR).astype(np.int64))
        return _mass_density(height, _variation(latitude, local_time, day, flux, mean_flux, kp))
