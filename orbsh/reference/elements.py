"""Conversion between Cartesian states and the non-singular orbital elements of Deleflie et al. (2003).

The elements are a, ex = e cos w, ey = e sin w, i, the right ascension of the ascending node, and lambda = w + M. Here w
is the argument of perigee and M the mean anomaly. Unlike Keplerian elements, they stay defined on a circular orbit.
"""

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array, dot, norm, unit
from orbsh.reference import frames
from orbsh.reference.constants import EARTH_RADIUS, GM

NAMES = ("a", "ex", "ey", "i", "raan", "lambda")
UNITS = ("m", "", "", "rad", "rad", "rad")
_LAST_STEP = 1e-8  # rad: Newton's method converges quadratically, so the next step would be 1e-16


class Unbound(OrbshError):
    """A state that is on no ellipse."""


def plane_axes(inclination: Array, node: Array) -> tuple[Array, Array]:
    """Unit vectors to the ascending node, and a quarter of a turn further along the orbit."""
    cos_node, sin_node, cos_i = np.cos(node), np.sin(node), np.cos(inclination)
    to_node = np.stack([cos_node, sin_node, np.zeros_like(node)], -1)
    return to_node, np.stack([-cos_i * sin_node, cos_i * cos_node, np.sin(inclination)], -1)


def from_states(states: Array, gm: float = GM) -> Array:
    """Elements of inertial states (..., 6). An equatorial orbit has its node on the x axis."""
    r, v = states[..., :3], states[..., 3:]
    momentum = np.cross(r, v)
    inverse_a = 2 / norm(r) - dot(v, v) / gm
    if not (np.all(inverse_a > 0) and np.all(norm(momentum) > 0)):
        raise Unbound("the state is not on a bound orbit around the Earth", "check its units and its frame")
    tilt = np.hypot(momentum[..., 0], momentum[..., 1])
    inclination = np.arctan2(tilt, momentum[..., 2])
    node = np.where(tilt > 0, np.arctan2(momentum[..., 0], -momentum[..., 1]), 0.0)
    p, q = plane_axes(inclination, node)
    eccentricity_vector = np.cross(v, momentum) / gm - unit(r)
    ex, ey = dot(eccentricity_vector, p), dot(eccentricity_vector, q)
    argument_of_latitude = np.arctan2(dot(r, q), dot(r, p))
    e_cos, e_sin = (
        ex * np.cos(argument_of_latitude) + ey * np.sin(argument_of_latitude),
        ex * np.sin(argument_of_latitude) - ey * np.cos(argument_of_latitude),
    )
    eccentric = argument_of_latitude - 2 * np.arctan(e_sin / (1 + np.sqrt(1 - ex**2 - ey**2) + e_cos))
    mean = eccentric - ex * np.sin(eccentric) + ey * np.cos(eccentric)
    return np.stack([1 / inverse_a, ex, ey, inclination, node % (2 * np.pi), mean % (2 * np.pi)], -1)


def to_states(elements: Array, gm: float = GM) -> Array:
    """Inertial states of elements (..., 6). Kepler's equation is solved for w + E by Newton's method."""
    a, ex, ey, inclination, node, mean = np.moveaxis(elements, -1, 0)
    # Danby's starting value
    eccentric = mean + 0.85 * np.hypot(ex, ey) * np.sign(ex * np.sin(mean) - ey * np.cos(mean))
    for _ in range(50):
        cos, sin = np.cos(eccentric), np.sin(eccentric)
        step = (eccentric - ex * sin + ey * cos - mean) / (1 - ex * cos - ey * sin)
        eccentric = eccentric - step
        if np.all(np.abs(step) < _LAST_STEP):
            break
    cos, sin = cos + step * sin, sin - step * cos
    beta = 1 / (1 + np.sqrt(1 - ex**2 - ey**2))
    xx, xy, yy = 1 - beta * ey**2, beta * ex * ey, 1 - beta * ex**2
    speed = np.sqrt(gm / a) / (1 - ex * cos - ey * sin)
    p, q = plane_axes(inclination, node)
    r = (a * (xx * cos + xy * sin - ex))[..., None] * p + (a * (yy * sin + xy * cos - ey))[..., None] * q
    v = (speed * (xy * cos - xx * sin))[..., None] * p + (speed * (yy * cos - xy * sin))[..., None] * q
    return np.concatenate([r, v], -1)


def convert(epochs: Array, elements: Array, source: str, target: str) -> Array:
    """The same ellipses referred to another inertial frame."""
    if "itrf" in (source, target):
        raise OrbshError("orbital elements have no meaning in the rotating ITRF", "choose tod, gcrf or eme2000")
    if source == target:
        return np.array(elements)
    return from_states(frames.convert(epochs, to_states(elements), source, target, spin=False))


def perigee_height(elements: Array) -> float:
    """The lowest perigee of one or many rows of elements, in metres above the equatorial radius."""
    return float(np.min(elements[..., 0] * (1 - np.hypot(elements[..., 1], elements[..., 2]))) - EARTH_RADIUS)


def period(a: float) -> float:
    return float(2 * np.pi * np.sqrt(a**3 / GM))
