"""The Shapiro delay: the lengthening of a signal's path by the Earth's gravitation, for laser ranges and GPS."""

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.reference.constants import GM, C


def shapiro_delay(radii: Array, distance: Array) -> Array:
    """The delay in metres (IERS Conventions 2010, equation 11.17).

    `radii` is the sum of the two ends' distances from the geocentre, and `distance` is that between them.
    """
    detour = np.maximum(radii - distance, 1.0)  # m: a poor a-priori orbit may put the path through the geocentre
    return 2 * GM / C**2 * np.log((radii + distance) / detour)
