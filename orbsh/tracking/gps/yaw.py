"""The attitude of GPS satellites: nominal yaw steering, and the times at which they cannot follow it (Kouba 2009).

When the Sun is near the orbit plane, the nominal yaw rate at noon and midnight exceeds what a satellite can do. Some
blocks also leave the nominal attitude in the Earth's shadow. These yaw manoeuvres are only located, not modelled.
Observations made during one get a low weight and an ambiguity of their own.
"""

from typing import NamedTuple

import erfa
import numpy as np

from orbsh.numerics.arrays import Array, dot, norm, rotate, unit
from orbsh.reference import bodies, frames, time
from orbsh.reference.constants import EARTH_RADIUS


class YawLimits(NamedTuple):
    """How a block of satellites departs from nominal yaw steering."""

    fastest: float  # degrees a second
    off_nominal_in_shadow: bool
    recovery: float = 0.0  # s from the end of the shadow until the attitude is nominal again


# The slowest of each block, from Kouba (2009) and, for IIF, Dilssner (2010).
_OLDEST = YawLimits(fastest=0.098, off_nominal_in_shadow=True, recovery=1800.0)
_BLOCKS = {
    "BLOCK I": _OLDEST,
    "BLOCK II": _OLDEST,
    "BLOCK IIA": _OLDEST,
    "BLOCK IIF": YawLimits(fastest=0.11, off_nominal_in_shadow=True),
}
_OTHERS = YawLimits(fastest=0.2, off_nominal_in_shadow=False)  # IIR, and taken for III and for an unknown block
_PENUMBRA = 150e3  # m: half its width at the height of GPS
_LEAD = 0.25  # of a turn's length: block III begins to turn early


def yaw_limits(block: str) -> YawLimits:
    return _BLOCKS.get(block, _OTHERS)


def rough_earth(epochs: Array) -> Array:
    """GCRF-to-ITRF matrices within 0.3 degrees: enough for an attitude, and in need of no Earth-orientation table."""
    days, nanos = time.to_days(epochs, "GPS")
    return erfa.c2t00b(*time.julian_tt(epochs), days + 2400000.5, nanos / time.DAY, 0.0, 0.0)


def sun_directions(epochs: Array) -> Array:
    """Earth-fixed unit vectors to the Sun."""
    return unit(rotate(rough_earth(epochs), bodies.position("sun", epochs)))


def nominal_axes(position: Array, sun: Array) -> Array:
    """Rows x, y, z as the IGS defines them for every block: z to the Earth, and x on the side of the Sun."""
    z = -unit(position)
    y = unit(np.cross(z, sun))
    return np.stack([np.cross(y, z), y, z], -2)


def off_nominal(law: YawLimits, position: Array, velocity: Array, sun: Array) -> Array:
    """Mark the epochs of noon and midnight turns, and of shadow crossings off the nominal yaw.

    The velocity is inertial.
    """
    radial, along, across = rotate(frames.orbital_axes(position, velocity), sun).T
    motion = norm(velocity) / norm(position)
    past_midnight = np.arctan2(along, -radial)

    # The nominal rate peaks at motion / tan(beta) (Kouba 2009, equation 6), and a turn is at most half a circle.
    fastest = np.radians(law.fastest)
    too_fast = np.abs(across) * fastest < motion
    since_turn = ((past_midnight + np.pi / 2) % np.pi - np.pi / 2) / motion
    length = np.pi / fastest
    off = too_fast & (since_turn > -_LEAD * length) & (since_turn < length)
    if law.off_nominal_in_shadow:
        edge = np.sqrt(1 - (EARTH_RADIUS + _PENUMBRA) ** 2 / dot(position, position))
        in_plane = np.hypot(radial, along)
        half_shadow = np.arccos(np.minimum(edge / in_plane, 1))
        inside = (past_midnight > -half_shadow) & (past_midnight < half_shadow + law.recovery * motion)
        off |= inside & (half_shadow > 0)
    return off
