"""Gauss's equations in the non-singular elements, exact and averaged."""

import numpy as np

from orbsh.numerics.arrays import Array, dot, norm
from orbsh.reference import elements as orbital


def matrix(elements: Array, position: Array, gm: float) -> Array:
    """(..., 6, 3): the rate of each element for a unit radial, along-track and cross-track acceleration."""
    a, ex, ey, inclination, node, _ = np.moveaxis(elements, -1, 0)
    r, eta = norm(position), np.sqrt(1 - ex**2 - ey**2)
    to_node, ahead = orbital.plane_axes(inclination, node)
    cos, sin, p = dot(position, to_node) / r, dot(position, ahead) / r, a * eta**2
    e_cos, e_sin, zero = ex * cos + ey * sin, ex * sin - ey * cos, np.zeros_like(r)
    swing = r * sin / ahead[..., 2]
    twist = swing * np.cos(inclination)
    rows = np.array([
        [2 * a**2 * e_sin, 2 * a**2 * p / r, zero],
        [p * sin, (p + r) * cos + r * ex, ey * twist],
        [-p * cos, (p + r) * sin + r * ey, -ex * twist],
        [zero, zero, r * cos],
        [zero, zero, swing],
        [-p * e_cos / (1 + eta) - 2 * eta * r, (p + r) * e_sin / (1 + eta), -twist],
    ])  # fmt: skip
    return np.moveaxis(rows / np.sqrt(gm * p), (0, 1), (-2, -1))


def equation_1(elements: Array, gm: float) -> Array:
    """The same for forces that are constant over a revolution: equation 1 of Deleflie et al.

    Two misprints are mended: the radial term of dS/dt is divided by a, and the last term of dlambda/dt multiplies N.
    """
    a, c, s, inclination, _, _ = np.moveaxis(elements, -1, 0)
    eta, zero = np.sqrt(1 - c**2 - s**2), np.zeros_like(a)
    along = -eta - 0.5 + (c**2 + s**2) / (2 * (1 + eta))
    cross = 1.5 * s / (eta * np.tan(inclination))
    rows = np.array([
        [zero, 2 * eta * a, zero],
        [-s * eta, c * along, -s * cross],
        [c * eta, s * along, c * cross],
        [zero, zero, -1.5 * c / eta],
        [zero, zero, -1.5 * s / (eta * np.sin(inclination))],
        [eta - 3, zero, cross],
    ])  # fmt: skip
    return np.moveaxis(rows / np.sqrt(gm / a), (0, 1), (-2, -1))


def frame_rates(elements: Array, spin: Array) -> Array:
    """The rates that the elements take from a frame that turns with `spin`, given along its own axes."""
    _, ex, ey, inclination, node, _ = elements.T
    to_node, ahead = orbital.plane_axes(inclination, node)
    node_rate = -dot(spin, ahead) / np.sin(inclination)
    perigee_rate = -dot(spin, np.cross(to_node, ahead)) - node_rate * np.cos(inclination)
    return np.stack([0 * ex, -ey * perigee_rate, ex * perigee_rate, -dot(spin, to_node), node_rate, perigee_rate], 1)
