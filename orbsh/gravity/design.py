"""The observation equations of gravity recovery: partial derivatives with respect to the field's coefficients.

The potential is linear in the coefficients. A row of the design matrix therefore holds each spherical harmonic (for the
energy method, zfv 2/2005) or one component of its gradient (for accelerations, Reubelt et al. 2003). The harmonics are
in the form of `forces.harmonics`. A `Block` holds some revolutions of observations, with their noise model.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbsh.compiled import kernel
from orbsh.forces import harmonics
from orbsh.forces.harmonics import legendre, longitude_waves
from orbsh.gravity.weights import ByEpoch, Stationary
from orbsh.numerics.arrays import Array, chunks, rotate, unrotate
from orbsh.records.normals import unknown_count

_CACHED = 2**19  # partial derivatives that fit in the processor's cache


@dataclass(frozen=True)
class Basis:
    """The spherical harmonics from degree 2 to `degree`, with the constants that scale them."""

    degree: int
    gm: float
    radius: float

    @property
    def size(self) -> int:
        return unknown_count(self.degree)


@kernel
def _rows(
    position: Array, axes: Array, gm: float, radius: float, factors: Array, table: Array, waves: Array, out: Array
) -> None:
    """Fill out[epoch, row, unknown] with each harmonic's gradient along axes[epoch, :, row].

    If there are no axes, the one row holds each harmonic's potential.
    """
    degree = factors.shape[1] - 1
    for i in range(len(position)):
        r = math.sqrt(position[i, 0] ** 2 + position[i, 1] ** 2 + position[i, 2] ** 2)
        s, t, u = position[i, 0] / r, position[i, 1] / r, position[i, 2] / r
        legendre(u, radius / r, degree, factors, table)
        longitude_waves(s, t, waves)
        for row in range(out.shape[1]):
            x = y = z = outward = 0.0
            plain = gm / r
            if axes.shape[2]:  # the gradient's component along (x, y, z), less its part along the radius
                x, y, z = axes[i, 0, row] * gm / r**2, axes[i, 1, row] * gm / r**2, axes[i, 2, row] * gm / r**2
                outward = x * s + y * t + z * u
                x, y, z, plain = x - outward * s, y - outward * t, z - outward * u, 0.0
            line = out[i, row]
            for n in range(2, degree + 1):
                k, first, radial = np.uint64(n), np.uint64(n * n - 4), plain - (n + 1) * outward
                line[first] = radial * table[k, 0] + z * factors[2, k, 0] * table[k, 1]
                for m in range(np.uint64(1), k + np.uint64(1)):
                    along = radial * table[k, m] + z * factors[2, k, m] * table[k, m + np.uint64(1)]
                    line[first + m + m - np.uint64(1)] = along * waves[0, m] + table[k, m] * (
                        x * waves[2, m] - y * waves[3, m]
                    )
                    line[first + m + m] = along * waves[1, m] + table[k, m] * (x * waves[3, m] + y * waves[2, m])


def _partials(position: Array, axes: Array, basis: Basis) -> Array:
    out = np.empty((len(position), max(axes.shape[2], 1), basis.size))
    position = np.require(position, float, ["C", "W"])
    axes = np.require(axes, float, ["C", "W"])
    _rows(position, axes, basis.gm, basis.radius, *harmonics.workspace(basis.degree, basis.degree), out)
    return out


def gradients(position: Array, turn: Array, basis: Basis) -> Array:
    """(epochs, 3, unknowns): each coefficient's GCRF acceleration at Earth-fixed positions.

    `turn` takes GCRF to the Earth-fixed frame.
    """
    return _partials(position, turn, basis)


@dataclass(frozen=True, kw_only=True, eq=False)
class Block:
    """A few revolutions of observations: one potential or three GCRF accelerations for each epoch.

    `nuisance` (epochs, components, parameters) holds the partials of this block's own biases, which are pre-eliminated.
    Without a `noise`, that of the observations is taken as white.
    """

    epochs: Array
    position: Array  # Earth-fixed
    turn: Array  # GCRF to Earth-fixed
    values: Array  # (epochs, components)
    nuisance: Array
    rows: Array  # of the orbit
    noise: Stationary | ByEpoch | None = None

    def take(self, kept: Array | slice) -> "Block":
        return replace(
            self,
            epochs=self.epochs[kept],
            position=self.position[kept],
            turn=self.turn[kept],
            values=self.values[kept],
            nuisance=self.nuisance[kept],
            rows=self.rows[kept],
        )

    def whitened(self, columns: Array) -> Array:
        """(epochs, components, columns) as rows of unit, uncorrelated noise."""
        if self.noise is not None:
            columns = self.noise.whitened(self.rows, columns)
        return columns.reshape(self.values.size, -1)

    def design(self, basis: Basis) -> Array:
        axes = self.turn if self.values.shape[1] == 3 else self.turn[..., :0]
        return self.whitened(_partials(self.position, axes, basis))

    @property
    def is_plain(self) -> bool:
        """Accelerations with white noise and no parameters of their own, for which no design matrix is needed."""
        return self.values.shape[1] == 3 and self.noise is None and not self.nuisance.shape[2]

    def projected(self, basis: Basis, vectors: Array, weights: Array) -> Array:
        """For each column of `weights` (epochs, sums), the weighted sum of every gradient along its epoch's vector.

        That is a third of the design's work, and is done in pieces that stay in the processor's cache.
        """
        axes = rotate(self.turn, vectors)[..., None]
        sums = np.zeros((weights.shape[1], basis.size))
        for part in chunks(len(vectors), max(_CACHED // basis.size, 1)):
            sums += weights[part].T @ _partials(self.position[part], axes[part], basis)[:, 0]
        return sums

    def acceleration(self, basis: Basis, coefficients: Array) -> Array:
        """The GCRF accelerations of a table of coefficients."""
        fixed = harmonics.evaluate(self.position[:, None], coefficients, basis.gm, basis.radius)[0]
        return unrotate(self.turn, fixed[:, 0])

    @cached_property
    def eliminated(self) -> Array:
        """An orthonormal basis of the whitened nuisance columns."""
        if not self.nuisance.shape[2]:
            return np.zeros((self.values.size, 0))
        return np.linalg.qr(self.whitened(self.nuisance))[0]

    def reduced(self, rows: Array) -> Array:
        """Whitened rows, with the block's own parameters pre-eliminated by projection."""
        return rows - self.eliminated @ (self.eliminated.T @ rows)

    @property
    def target(self) -> Array:
        """The observations, whitened and reduced."""
        return self.reduced(self.whitened(self.values[..., None])[:, 0])
