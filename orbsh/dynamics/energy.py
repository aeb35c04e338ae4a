"""The energy integral along an orbit (zfv 2/2005, equations 12 to 15).

In a field V that rotates with the Earth's angular velocity w, Jacobi's integral v.v / 2 - w.(r x v) - V is constant,
where r and v are inertial. It changes by the work of every other force, and by the change of w. All values here are per
unit mass, in m2/s2.
"""

import numpy as np

from orbsh.forces import drag
from orbsh.forces.base import Track
from orbsh.numerics.arrays import Array, cumulative, dot


def kinetic(track: Track) -> Array:
    """v.v / 2 - w.(r x v): Jacobi's integral without the potential."""
    r, v = track.position[:, 0], track.velocity[:, 0]
    return dot(v, v) / 2 - dot(track.sky.earth.spin, np.cross(r, v))


def relative_velocity(track: Track) -> Array:
    """v - w x r, on which forces work in the rotating frame. The paper's equation 15 has the sign of w x r wrong."""
    return drag.relative_velocity(track)[:, 0]


def work(track: Track, acceleration: Array) -> Array:
    """The running work of the forces that are not in the potential, and of the change in the Earth's spin."""
    seconds = (track.sky.epochs - track.sky.epochs[0]) * 1e-9
    momentum = np.cross(track.position[:, 0], track.velocity[:, 0])
    power = dot(acceleration, relative_velocity(track)) - dot(
        np.gradient(track.sky.earth.spin, seconds, axis=0), momentum
    )
    return cumulative(seconds, power)
