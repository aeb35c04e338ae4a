"""The two sides of a force balance: the acceleration that an orbit shows, and the one that a force model gives.

The first comes from differentiating the positions twice (the acceleration approach of Reubelt, Austen and Grafarend
2003), or Hill's variables once (zfv 2/2005). The difference of the two sides is the acceleration that the model lacks.
Accelerometer calibration, density estimation and gravity recovery all start from it.
"""

from collections.abc import Sequence

import numpy as np

from orbsh.forces.base import Force, Sky, Track
from orbsh.numerics.arrays import Array, dot, norm, unrotate
from orbsh.records.orbit import Orbit
from orbsh.reference import elements
from orbsh.reference.frames import orbital_axes
from orbsh.signal.differentiation import derivative


def from_positions(orbit: Orbit, centres: Array, points: int) -> Array:
    """The second derivative of GCRF positions (Reubelt et al., equation 7)."""
    return derivative(orbit.epochs, orbit.position, centres, points, 2)


def from_hill_variables(orbit: Orbit, centres: Array, points: int) -> Array:
    """The GCRF acceleration from the rates of radial velocity, angular momentum, inclination and node (zfv, eq. 2)."""
    radius = norm(orbit.position)
    radial_velocity = dot(orbit.position, orbit.velocity) / radius
    momentum = norm(np.cross(orbit.position, orbit.velocity))
    _, _, _, inclination, node, _ = elements.from_states(orbit.values).T
    hill = np.c_[radial_velocity, momentum, inclination, np.unwrap(node)]
    radial_velocity_rate, g_rate, inclination_rate, node_rate = derivative(orbit.epochs, hill, centres, points, 1).T
    r, g, inclination = radius[centres], momentum[centres], inclination[centres]
    cos_u, sin_u = (dot(orbit.position[centres], axis) / r for axis in elements.plane_axes(inclination, node[centres]))
    radial = radial_velocity_rate - g**2 / r**3
    along = g_rate / r
    cross = g / r * (cos_u * inclination_rate + sin_u * np.sin(inclination) * node_rate)
    return unrotate(orbital_axes(orbit.position[centres], orbit.velocity[centres]), np.c_[radial, along, cross])


def track_of(orbit: Orbit, rows: Array | slice) -> Track:
    """Some rows of a GCRF orbit, as the forces see them."""
    return Track.along(Sky(orbit.epochs[rows]), orbit.values[rows], orbit.step)


def total(forces: Sequence[Force], track: Track) -> Array:
    """The sum of the accelerations of these forces, shaped (epochs, 3)."""
    return sum((force.acceleration(track)[:, 0] for force in forces), np.zeros((len(track.position), 3)))
