"""The zonal field alone, which the averaging evaluates at very many points."""

from dataclasses import dataclass

import numpy as np

from orbsh.compiled import kernel
from orbsh.forces.base import Force, Track
from orbsh.numerics.arrays import Array, norm
from orbsh.records.field import Field

_ROOM = 6  # rows that the kernel works in


@kernel
def _sums(sine: Array, ratio: Array, terms: Array, room: Array, out: Array) -> None:
    """out[0] = sum of (n + 1) c_n ratio^n P_n(sine), and out[1] the sum of c_n ratio^n P_n'(sine), from degree 1.

    Each epoch has its own `terms` c_n. Bonnet's recursion runs over all its points at once, so that it vectorises.
    """
    before, now, slope, power, radial, polar = room[0], room[1], room[2], room[3], room[4], room[5]
    for k in range(len(sine)):
        u, q = sine[k], ratio[k]
        for j in range(len(u)):
            before[j], now[j], slope[j], power[j], radial[j], polar[j] = 0.0, 1.0, 0.0, 1.0, 0.0, 0.0
        for n in range(1, terms.shape[1]):
            term, ahead, behind = terms[k, n], (2 * n - 1) / n, (n - 1) / n
            for j in range(len(u)):
                slope[j] = u[j] * slope[j] + n * now[j]
                following = ahead * u[j] * now[j] - behind * before[j]
                before[j] = now[j]
                now[j] = following
            for j in range(len(u)):
                power[j] *= q[j]
                radial[j] += (n + 1) * term * power[j] * now[j]
                polar[j] += term * power[j] * slope[j]
        for j in range(len(u)):
            out[0, k, j], out[1, k, j] = radial[j], polar[j]


@dataclass(frozen=True, eq=False)
class Zonals(Force):
    """The gradient of GM / r times the sum of c_n (R / r)^n P_n(sin latitude): what `Geopotential.averaged` gives."""

    field: Field

    def _terms(self, epochs: Array) -> Array:
        """(epochs, degrees), not normalised."""
        if self.field.variations is None:
            normalised = np.tile(self.field.coefficients[0, :, 0], (len(epochs), 1))
        else:
            normalised = np.array([self.field.at(epoch).coefficients[0, :, 0] for epoch in epochs.tolist()])
        return normalised * np.sqrt(2 * np.arange(self.field.degree + 1) + 1)

    def acceleration(self, track: Track) -> Array:
        pole = track.sky.earth.matrix[:, None, 2]
        distance = norm(track.position)
        outward = track.position / distance[..., None]
        sine = (outward @ pole.swapaxes(1, 2))[..., 0].copy()
        sums = np.empty((2, *sine.shape))
        _sums(sine, self.field.radius / distance, self._terms(track.sky.epochs), np.empty((_ROOM, sine.shape[1])), sums)
        radial, polar = sums * self.field.gm / distance**2
        return polar[..., None] * pole - (radial + polar * sine)[..., None] * outward
