"""Tells which navigation satellites may fly in orbit-normal attitude, with their solar arrays along the orbit's normal.

ECOM's axes are those of a satellite that steers its yaw towards the Sun, so they do not describe the radiation pressure
in this attitude. Geostationary satellites keep it always. Some inclined geosynchronous ones take it while the Sun is
near their orbital plane (Montenbruck et al. 2015, GNSS satellite geometry and attitude models).
"""

import math

import numpy as np

from orbsh.forces.attitude import beta_angle
from orbsh.forces.base import Sky, Track
from orbsh.numerics.arrays import Array
from orbsh.records.satellite import Satellite
from orbsh.reference import elements, time
from orbsh.reference.constants import EARTH_SPIN

_SYNCHRONOUS = 0.1  # of a sidereal day; the next longest period of a navigation satellite is Galileo's 14 hours
_EQUATORIAL = math.radians(15)  # an uncontrolled geostationary orbit tilts this far; the inclined ones begin near 29
_LOW_SUN = math.radians(20)  # the beta angle below which QZS-1 flew orbit-normal; that of BeiDou-2 is 4 degrees


def may_fly_orbit_normal(craft: Satellite, state: Array, first: int, last: int) -> bool:
    """Tell whether a geosynchronous satellite with this GCRF state may be orbit-normal at some time in an arc.

    The plane of such an orbit turns by only degrees in a year, so it is held over the arc.
    """
    axis, _, _, inclination, _, _ = elements.from_states(state)
    if abs(elements.period(axis) * EARTH_SPIN / (2 * math.pi) - 1) > _SYNCHRONOUS:
        return False
    if inclination < _EQUATORIAL or craft.steering == "none":
        return True
    days = np.append(time.grid(first, last, 86400.0), last)
    beta = beta_angle(Track.along(Sky(days), np.tile(state, (len(days), 1))))
    return bool(np.abs(beta).min() < _LOW_SUN)
