"""Geocentric positions of the Sun, the Moon and four planets, in metres in GCRF.

They come from ERFA's analytical theories: epv00 for the Earth, moon98 (Meeus) for the Moon, and plan94 (Simon et al.,
1994) for the planets. Each is computed on a fixed grid of epochs and interpolated. No light time is applied.
"""

import erfa
import numpy as np

from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array
from orbsh.reference import time
from orbsh.reference.constants import AU, GM_MOON, GM_SUN

PLANETS = {"venus": 2, "mars": 4, "jupiter": 5, "saturn": 6}
GM_BODY = {
    "sun": GM_SUN,
    "moon": GM_MOON,
    "venus": 3.24858592e14,
    "mars": 4.2828375e13,
    "jupiter": 1.26712764e17,
    "saturn": 3.7940585e16,
}


def _sun(epochs: Array) -> Array:
    return -erfa.epv00(*time.julian_tt(epochs))[0]["p"] * AU


def _moon(epochs: Array) -> Array:
    return erfa.moon98(*time.julian_tt(epochs))["p"] * AU


def _planets(epochs: Array) -> Array:
    return np.hstack([erfa.plan94(*time.julian_tt(epochs), number)["p"] * AU for number in PLANETS.values()])


def position(body: str, epochs: Array) -> Array:
    if body == "moon":
        return lagrange.tabulated(_moon, 12 * time.HOUR, epochs)
    sun = lagrange.tabulated(_sun, time.DAY, epochs)
    if body == "sun":
        return sun
    column = 3 * list(PLANETS).index(body)
    return sun + lagrange.tabulated(_planets, 4 * time.DAY, epochs)[:, column : column + 3]
