"""How much of the Sun a satellite sees."""

import numpy as np

from orbsh.forces.base import Track
from orbsh.reference.arrays import Array, dot, norm, unit
from orbsh.reference.constants import EARTH_RADIUS, SUN_RADIUS

_STRETCH = np.array([1, 1, 1 / (1 - 1 / 298.257)])  # makes the Earth a sphere
_TINY = 1e-3  # keeps a quotient finite on the shadow's axis, and for a step of zero


def _lit_integral(x: Array) -> Array:
    """The integral of the Sun's visible share over x, its centre's height above the limb in solar radii."""
    inside = np.clip(x, -1, 1)
    chord = np.sqrt(1 - inside**2)
    return inside - (inside * np.arccos(inside) - chord + chord**3 / 3) / np.pi + np.maximum(x - 1, 0)


def past_the_earth(track: Track) -> Array:
    """The share of the Sun above the Earth's limb, averaged over each point's step so that no impulse is lost."""
    position = track.position * _STRETCH
    velocity = track.velocity * _STRETCH
    to_sun = track.towards("sun") * _STRETCH
    distance, sunward = norm(position), unit(to_sun)
    sun_radius = SUN_RADIUS / norm(to_sun)
    earth_radius = np.arcsin(np.minimum(EARTH_RADIUS / distance, 1 - 1e-9))
    cosine = np.clip(-dot(position, sunward) / distance, -1, 1)  # of the angle from the Earth's centre to the Sun's
    height = (np.arccos(cosine) - earth_radius) / sun_radius

    climb = dot(position, velocity) / distance
    parting = (dot(velocity, sunward) + cosine * climb) / np.maximum(np.sqrt(1 - cosine**2), _TINY)
    shrinking = np.tan(earth_radius) * climb
    height_rate = np.abs(parting + shrinking) / distance / sun_radius
    half_step = np.maximum(height_rate * track.step / 2, _TINY)
    return (_lit_integral(height + half_step) - _lit_integral(height - half_step)) / (2 * half_step)


def lit_share(track: Track) -> Array:
    """The share of the Sun that is seen."""
    return past_the_earth(track)
