"""The attraction of the Sun, the Moon and the planets as point masses (Montenbruck and Gill, section 3.3.1).

    a = GM [(s - r) / |s - r|^3 - s / |s|^3]

Here s is the body's geocentric position and r the satellite's. The second term is the acceleration of the Earth itself.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.compiled import kernel
from orbsh.forces.base import Force, Sky, Track
from orbsh.numerics.arrays import Array
from orbsh.reference.bodies import GM_BODY


@kernel
def point_mass_acceleration(x: float, y: float, z: float, bodies: Array) -> tuple[float, float, float]:
    """The attraction on the satellite less that on the Earth. Each row of `bodies` is a position and a GM."""
    ax = ay = az = 0.0
    for k in range(len(bodies)):
        bx, by, bz, gm = bodies[k, 0], bodies[k, 1], bodies[k, 2], bodies[k, 3]
        near, far = (bx - x) ** 2 + (by - y) ** 2 + (bz - z) ** 2, bx * bx + by * by + bz * bz
        direct, indirect = gm / (near * np.sqrt(near)), gm / (far * np.sqrt(far))
        ax += direct * (bx - x) - indirect * bx
        ay += direct * (by - y) - indirect * by
        az += direct * (bz - z) - indirect * bz
    return ax, ay, az


@kernel
def _accelerations(position: Array, bodies: Array, out: Array) -> None:
    for i in range(position.shape[0]):
        for j in range(position.shape[1]):
            out[i, j, 0], out[i, j, 1], out[i, j, 2] = point_mass_acceleration(
                position[i, j, 0], position[i, j, 1], position[i, j, 2], bodies[i]
            )


@dataclass(frozen=True)
class ThirdBodies(Force):
    names: tuple[str, ...]

    def table(self, sky: Sky) -> Array:
        """Each body's position and GM, shaped (epochs, bodies, 4)."""
        table = np.empty((len(sky.epochs), len(self.names), 4))
        for k, name in enumerate(self.names):
            table[:, k, :3], table[:, k, 3] = sky.body(name), GM_BODY[name]
        return table

    def acceleration(self, track: Track) -> Array:
        out = np.empty(track.position.shape)
        _accelerations(np.require(track.position, float, ["C", "W"]), self.table(track.sky), out)
        return out
