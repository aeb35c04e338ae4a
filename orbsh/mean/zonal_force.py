"""The acceleration of the zonal harmonics alone, in a fast form for the many quadrature points of `averaging`.

The zonal part of the geopotential (Montenbruck and Gill 2000, section 3.2) is

    V = GM / r * sum_n c_n (R / r)^n P_n(u),    n >= 1,

with the unnormalised coefficients c_n = -J_n and u = sin(latitude). With the unit vectors e_r outwards and e_z along
the Earth's axis, its gradient is

    GM / r^2 * sum_n c_n (R / r)^n [P_n'(u) (e_z - u e_r) - (n + 1) P_n(u) e_r].

This form needs no longitude and has no singularity at the poles.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.compiled import kernel
from orbsh.forces.base import Force, Track
from orbsh.numerics.arrays import Array, norm
from orbsh.records.field import Field

_WORK_ROWS = 6  # rows of the kernel's work array


@kernel
def _legendre_sums(sine: Array, ratio: Array, coefficients: Array, work: Array, out: Array) -> None:
    """Compute the two sums of the gradient at each epoch and point, from degree 1.

    out[0] is the sum of (n + 1) c_n ratio^n P_n(sine), and out[1] is the sum of c_n ratio^n P_n'(sine). Each epoch has
    its own row of coefficients c_n in `coefficients`. The recursions are

        n P_n = (2n - 1) u P_(n-1) - (n - 1) P_(n-2)    (Bonnet)
        P_n' = u P_(n-1)' + n P_(n-1)

    The loops over the points are innermost, so that the compiler can vectorise them.
    """
    previous, legendre, derivative = work[0], work[1], work[2]
    power, radial, polar = work[3], work[4], work[5]
    for k in range(len(sine)):
        u, q = sine[k], ratio[k]
        for j in range(len(u)):
            previous[j], legendre[j], derivative[j], power[j], radial[j], polar[j] = 0.0, 1.0, 0.0, 1.0, 0.0, 0.0
        for n in range(1, coefficients.shape[1]):
            c_n, ahead, behind = coefficients[k, n], (2 * n - 1) / n, (n - 1) / n
            for j in range(len(u)):
                derivative[j] = u[j] * derivative[j] + n * legendre[j]
                following = ahead * u[j] * legendre[j] - behind * previous[j]
                previous[j] = legendre[j]
                legendre[j] = following
            for j in range(len(u)):
                power[j] *= q[j]
                radial[j] += (n + 1) * c_n * power[j] * legendre[j]
                polar[j] += c_n * power[j] * derivative[j]
        for j in range(len(u)):
            out[0, k, j], out[1, k, j] = radial[j], polar[j]


@dataclass(frozen=True, eq=False)
class Zonals(Force):
    """The zonal part of a field as a force. It equals `Geopotential.averaged`, and is faster."""

    field: Field

    def _coefficients(self, epochs: Array) -> Array:
        """Return the unnormalised zonal coefficients, with shape (epochs, degrees)."""
        return self.field.zonals_at(epochs) * np.sqrt(2 * np.arange(self.field.degree + 1) + 1)

    def acceleration(self, track: Track) -> Array:
        pole = track.sky.earth.matrix[:, None, 2]
        distance = norm(track.position)
        outward = track.position / distance[..., None]
        sine = (outward @ pole.swapaxes(1, 2))[..., 0].copy()
        sums = np.empty((2, *sine.shape))
        work = np.empty((_WORK_ROWS, sine.shape[1]))
        _legendre_sums(sine, self.field.radius / distance, self._coefficients(track.sky.epochs), work, sums)
        radial, polar = sums * self.field.gm / distance**2
        return polar[..., None] * pole - (radial + polar * sine)[..., None] * outward
