"""Observation equations of the spherical-harmonic coefficients, in blocks."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbsh.compiled import kernel
from orbsh.forces import harmonics
from orbsh.forces.harmonics import legendre, longitude_waves
from orbsh.records.normals import unknown_count
from orbsh.reference.arrays import Array


@dataclass(frozen=True)
class Basis:
    degree: int
    gm: float
    radius: float

    @property
    def size(self) -> int:
        return unknown_count(self.degree)


@kernel
def _rows(
    position: Array, turn: Array, gm: float, radius: float, factors: Array, table: Array, waves: Array, out: Array
) -> None:
    """out[epoch, 0, unknown] is its potential; or with three rows an epoch, its gradient times turn[epoch]."""
    degree = factors.shape[1] - 1
    for i in range(len(position)):
        r = math.sqrt(position[i, 0] ** 2 + position[i, 1] ** 2 + position[i, 2] ** 2)
        s, t, u = position[i, 0] / r, position[i, 1] / r, position[i, 2] / r
        legendre(u, radius / r, degree, factors, table)
        longitude_waves(s, t, waves)
        for row in range(out.shape[1]):
            x = y = z = outward = 0.0
            plain = gm / r
            if out.shape[1] == 3:  # the gradient's component along (x, y, z), less its part along the radius
                x, y, z = turn[i, 0, row] * gm / r**2, turn[i, 1, row] * gm / r**2, turn[i, 2, row] * gm / r**2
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


def _partials(position: Array, turn: Array, basis: Basis, *, components: int) -> Array:
    out = np.empty((len(position), components, basis.size))
    position = np.require(position, float, ["C", "W"])
    turn = np.require(turn, float, ["C", "W"])
    _rows(position, turn, basis.gm, basis.radius, *harmonics.workspace(basis.degree, basis.degree), out)
    return out


def gradients(position: Array, turn: Array, basis: Basis) -> Array:
    """(epochs, 3, unknowns): each coefficient's GCRF acceleration at Earth-fixed positions.

    `turn` takes GCRF to the Earth-fixed frame.
    """
    return _partials(position, turn, basis, components=3)


@dataclass(frozen=True, kw_only=True, eq=False)
class Block:
    """A few revolutions of observations: one potential or three GCRF accelerations for each epoch.

    `nuisance` (epochs, components, parameters) holds constants or biases of this block alone, which are eliminated.
    `covariance` is that of one coordinate's noise against the lag, counted in `rows`; without it the noise is white.
    """

    epochs: Array
    position: Array  # Earth-fixed
    turn: Array  # GCRF to Earth-fixed
    values: Array  # (epochs, components)
    nuisance: Array
    rows: Array  # of the orbit
    covariance: Array | None = None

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
        if self.covariance is not None:
            from scipy.linalg import blas

            factor = np.linalg.cholesky(self.covariance[np.abs(self.rows[:, None] - self.rows)])
            flat = np.array(columns.reshape(len(columns), -1))
            columns = blas.dtrsm(1.0, factor.T, flat.T, side=1, overwrite_b=True).T.reshape(columns.shape)
        return columns.reshape(self.values.size, -1)

    def design(self, basis: Basis) -> Array:
        return self.whitened(_partials(self.position, self.turn, basis, components=self.values.shape[1]))

    @cached_property
    def eliminated(self) -> Array:
        """An orthonormal basis of the whitened nuisance columns."""
        if not self.nuisance.shape[2]:
            return np.zeros((self.values.size, 0))
        return np.linalg.qr(self.whitened(self.nuisance))[0]

    def reduced(self, rows: Array) -> Array:
        """Whitened rows, less what the block's own parameters can explain."""
        return rows - self.eliminated @ (self.eliminated.T @ rows)

    @property
    def target(self) -> Array:
        return self.reduced(self.whitened(self.values[..., None])[:, 0])
