"""The shadow function: the fraction of the Sun's disc that a satellite sees, from 0 in the umbra to 1 in full light.

This is the conical model of Montenbruck and Gill (Satellite Orbits, section 3.4.2), for the Earth and the Moon. The
Earth is oblate, and its limb is taken as a straight edge across the Sun. Refraction in the atmosphere is left out.
"""

import numpy as np

from orbsh.forces.base import Track
from orbsh.numerics.arrays import Array, dot, norm, unit
from orbsh.reference.constants import EARTH_RADIUS, SUN_RADIUS

_STRETCH = np.array([1, 1, 1 / (1 - 1 / 298.257)])  # scaling z by this turns the Earth's ellipsoid into a sphere
_MOON_RADIUS = 1737.4e3
_TINY = 1e-3  # keeps a quotient finite on the shadow's axis, and for a step of zero


def _lit_integral(x: Array) -> Array:
    """The integral of the Sun's visible fraction over x, its centre's height above the limb in solar radii."""
    inside = np.clip(x, -1, 1)
    chord = np.sqrt(1 - inside**2)
    return inside - (inside * np.arccos(inside) - chord + chord**3 / 3) / np.pi + np.maximum(x - 1, 0)


def earth_shadow_function(track: Track) -> Array:
    """The fraction of the Sun above the Earth's limb.

    A low orbit crosses the penumbra within one step of the integrator. The fraction is therefore averaged over each
    point's step, so that the impulse is right.
    """
    position = track.position * _STRETCH
    velocity = track.velocity * _STRETCH
    to_sun = track.towards("sun") * _STRETCH
    distance, sunward = norm(position), unit(to_sun)
    sun_radius = SUN_RADIUS / norm(to_sun)
    earth_radius = np.arcsin(np.minimum(EARTH_RADIUS / distance, 1 - 1e-9))
    cosine = np.clip(-dot(position, sunward) / distance, -1, 1)  # of the angle from the Earth's centre to the Sun's
    height = (np.arccos(cosine) - earth_radius) / sun_radius

    radial_speed = dot(position, velocity) / distance
    separation_rate = (dot(velocity, sunward) + cosine * radial_speed) / np.maximum(np.sqrt(1 - cosine**2), _TINY)
    limb_rate = np.tan(earth_radius) * radial_speed
    height_rate = np.abs(separation_rate + limb_rate) / distance / sun_radius
    half_step = np.maximum(height_rate * track.step / 2, _TINY)
    return (_lit_integral(height + half_step) - _lit_integral(height - half_step)) / (2 * half_step)


def _occulted_fraction(sun: Array, moon: Array, apart: Array) -> Array:
    """The fraction of a disc of radius `sun` behind one of radius `moon`. The overlap is two circular segments."""
    apart = np.maximum(apart, 1e-12)
    to_chord = (apart**2 + sun**2 - moon**2) / (2 * apart)
    area = np.zeros(apart.shape)
    for radius, height in ((sun, to_chord), (moon, apart - to_chord)):
        angle = np.arccos(np.clip(height / radius, -1, 1))
        area += radius**2 * (angle - np.sin(angle) * np.cos(angle))
    return area / (np.pi * sun**2)


def moon_shadow_function(track: Track) -> Array:
    """The fraction of the Sun beside the Moon. Its penumbra takes minutes to cross, so no average is needed."""
    if dot(unit(track.sky.body("sun")), unit(track.sky.body("moon"))).max() < 0:  # far from a new Moon
        return np.ones(track.position.shape[:2])
    to_sun, to_moon = track.towards("sun"), track.towards("moon")
    sun_radius, moon_radius = SUN_RADIUS / norm(to_sun), _MOON_RADIUS / norm(to_moon)
    apart = norm(unit(to_sun) - unit(to_moon))
    fraction = np.ones(apart.shape)
    eclipsed = apart < sun_radius + moon_radius
    fraction[eclipsed] -= _occulted_fraction(sun_radius[eclipsed], moon_radius[eclipsed], apart[eclipsed])
    return fraction


def shadow_function(track: Track) -> Array:
    """The fraction of the Sun that is seen.

    The mean theory leaves out the Moon's shadow. It samples once a day, and would stretch an eclipse over that day.
    """
    if track.sky.smooth:
        return earth_shadow_function(track)
    return earth_shadow_function(track) * moon_shadow_function(track)
