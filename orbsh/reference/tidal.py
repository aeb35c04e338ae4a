"""Tidal arguments, and the tables of tidal terms of the IERS Conventions (2010).

A tidal wave is named by its Doodson number, whose digits give the multiples of Doodson's six variables that make up its
argument (section 6.2.1). The solid Earth tides, the ocean tides and the sub-daily Earth orientation all use them.
"""

from functools import cache

import erfa
import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.reference import time
from orbsh.reference.constants import ARCSECOND
from orbsh.storage import PACKAGE_DATA

# Side lines that the lunar node puts on a main wave: (multiple of N', amplitude over the main line's), from the
# Cartwright-Tayler-Edden potential. The ocean's admittance is taken to be that of the main line.
NODAL_LINES = {
    65455: ((-1, -0.0657), (1, -0.0649)),
    75555: ((1, 0.4143), (2, 0.0387)),
    85455: ((1, 0.4143),),
    135655: ((-1, 0.1886),),
    145555: ((-1, 0.1886),),
    163555: ((-1, -0.0113),),
    165555: ((-1, -0.0198), (1, 0.1356)),
    235755: ((-1, -0.0373),),
    245655: ((-1, -0.0373),),
    255555: ((-1, -0.0373),),
    275555: ((-1, -0.0128), (1, 0.2980), (2, 0.0324)),
}


@cache
def table(name: str) -> Array:
    """Rows of a Doodson number followed by that table's amplitudes."""
    with np.load(PACKAGE_DATA / "iers2010.npz") as tables:
        return tables[name]


def doodson_variables(epochs: Array) -> Array:
    """tau, s, h, p, N', ps. UTC stands in for UT1, which moves a phase by under 1e-4 rad."""
    day, fraction = time.julian_tt(epochs)
    centuries = (day - 2451545.0 + fraction) / 36525
    mjd, nanos = time.to_days(epochs, "UTC")
    sidereal = erfa.gmst06(mjd + 2400000.5, nanos / time.DAY, day, fraction)
    node = erfa.faom03(centuries)
    s = erfa.faf03(centuries) + node
    h = s - erfa.fad03(centuries)
    return np.stack([sidereal + np.pi - s, s, h, s - erfa.fal03(centuries), -node, h - erfa.falp03(centuries)], -1)


def phases(numbers: Array, variables: Array) -> Array:
    """The argument of each wave (columns) at each epoch (rows)."""
    digits = numbers.astype(np.int64)[:, None] // 10 ** np.arange(5, -1, -1) % 10
    return variables @ (digits - [0, 5, 5, 5, 5, 5]).T


def modulated_waves(numbers: Array, epochs: Array) -> Array:
    """exp(i argument) of each ocean wave, its nodal side lines included."""
    variables = doodson_variables(epochs)
    waves = np.exp(1j * phases(numbers, variables))
    for k, number in enumerate(numbers):
        waves[:, k] *= 1 + sum(
            ratio * np.exp(1j * n * variables[:, 4]) for n, ratio in NODAL_LINES.get(int(number), ())
        )
    return waves


def subdaily_eop(epochs: Array) -> Array:
    """Ocean-tide terms (tables 8.2, 8.3) and libration (table 5.1a) of xp, yp (rad) and UT1 (s)."""
    variables = doodson_variables(epochs)
    result = np.zeros((len(epochs), 3))
    for name, columns, size in (("8.2ab", [0, 1], ARCSECOND), ("5.1a", [0, 1], ARCSECOND), ("8.3ab", [2], 1.0)):
        rows = table(name)
        angle = phases(rows[:, 0], variables)
        result[:, columns] += (np.sin(angle) @ rows[:, 1::2] + np.cos(angle) @ rows[:, 2::2]) * size * 1e-6
    return result
