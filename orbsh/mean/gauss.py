"""Gauss's variational equations in the non-singular elements (a, ex, ey, i, node, lambda).

They give the rates of the osculating elements that a perturbing acceleration causes (Vallado, Fundamentals of
Astrodynamics and Applications, chapter 9). `matrix` is their exact form, and `equation_1` is their average for a
constant acceleration (Deleflie et al. 2003). Neither includes the Keplerian mean motion in the rate of lambda. They
hold for circular orbits, but are singular for equatorial ones.
"""

import numpy as np

from orbsh.numerics.arrays import Array, dot, norm
from orbsh.reference import elements as orbital


def matrix(elements: Array, position: Array, gm: float) -> Array:
    """Return the rates of the elements for a unit radial, along-track and cross-track acceleration, as (..., 6, 3).

    Below, u is the argument of latitude, v the true anomaly, p the semi-latus rectum, and eta = sqrt(1 - e^2).
    """
    a, ex, ey, inclination, node, _ = np.moveaxis(elements, -1, 0)
    r, eta = norm(position), np.sqrt(1 - ex**2 - ey**2)
    to_node, ahead = orbital.plane_axes(inclination, node)
    p = a * eta**2
    cos_u, sin_u = dot(position, to_node) / r, dot(position, ahead) / r
    e_cos_v, e_sin_v = ex * cos_u + ey * sin_u, ex * sin_u - ey * cos_u
    sin_i = ahead[..., 2]
    node_term = r * sin_u / sin_i
    in_plane = node_term * np.cos(inclination)  # the node's motion shifts the origin of perigee and lambda
    zero = np.zeros_like(r)
    rows = np.array([
        [2 * a**2 * e_sin_v, 2 * a**2 * p / r, zero],
        [p * sin_u, (p + r) * cos_u + r * ex, ey * in_plane],
        [-p * cos_u, (p + r) * sin_u + r * ey, -ex * in_plane],
        [zero, zero, r * cos_u],
        [zero, zero, node_term],
        [-p * e_cos_v / (1 + eta) - 2 * eta * r, (p + r) * e_sin_v / (1 + eta), -in_plane],
    ])  # fmt: skip
    rows /= np.sqrt(gm * p)  # the angular momentum
    return np.moveaxis(rows, (0, 1), (-2, -1))


def equation_1(elements: Array, gm: float) -> Array:
    """Return the mean rates for unit accelerations that are constant over a revolution, as (..., 6, 3).

    This is equation 1 of Deleflie et al. (2003), whose C and S are ex and ey. Two misprints are corrected: the radial
    term of dS/dt is divided by a, and the last term of dlambda/dt multiplies the cross-track acceleration N.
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
    """Return the apparent rates of the elements in a rotating frame.

    `spin` is the frame's angular velocity in rad/s, along its own axes.
    """
    _, ex, ey, inclination, node, _ = elements.T
    to_node, ahead = orbital.plane_axes(inclination, node)
    node_rate = -dot(spin, ahead) / np.sin(inclination)
    perigee_rate = -dot(spin, np.cross(to_node, ahead)) - node_rate * np.cos(inclination)
    return np.stack([0 * ex, -ey * perigee_rate, ex * perigee_rate, -dot(spin, to_node), node_rate, perigee_rate], 1)
