"""The normal matrix of equally weighted observations, assembled without forming the design matrix.

An entry is a sum over the epochs of three factors: (R / r)^(n + n'), a trigonometric polynomial of degree 2N in
colatitude, and the cosine or sine of (m +- m') times the longitude. The whole matrix therefore follows from the sums of
products of those three kinds of function. These sums are the moments, and cost N^2 operations an epoch instead of N^4.

The polynomial in colatitude is interpolated exactly on 2N + 1 nodes. The power of the radius is interpolated on a few
Chebyshev nodes, to 1e-13. This is a rearrangement of the ordinary sum A'A, against which it is tested.
"""

import math
from dataclasses import dataclass

import numpy as np

from orbsh.compiled import reduction
from orbsh.forces import harmonics
from orbsh.gravity.design import Basis
from orbsh.numerics.arrays import Array, norm

_MOST_RADII = 24
_TOLERANCE = 1e-13  # of the interpolation in radius
_MARGIN = 1e-9  # in log(R / r), so that a circular orbit's interval is not empty
_LARGEST_EXPONENT = 99  # keeps the error bound of a very eccentric orbit from overflowing


@reduction
def _assemble(n1: int, functions: Array, weights: Array, out: Array) -> None:
    """The rows of degree n1. `functions[k, n, m, node]`: the radial, southward and eastward factors.

    `weights[n + n', order, cos or sin, node]`.
    """
    for m1 in range(n1 + 1):
        for n2 in range(2, n1 + 1):
            for m2 in range(n2 + 1):
                by_difference, by_sum = weights[n1 + n2, abs(m1 - m2)], weights[n1 + n2, m1 + m2]
                cos_difference = sin_difference = cos_sum = sin_sum = 0.0
                for i in range(functions.shape[3]):
                    in_meridian = (
                        functions[0, n1, m1, i] * functions[0, n2, m2, i]
                        + functions[1, n1, m1, i] * functions[1, n2, m2, i]
                    )
                    eastward = functions[2, n1, m1, i] * functions[2, n2, m2, i]
                    cos_difference += (in_meridian + eastward) * by_difference[0, i]
                    sin_difference += (in_meridian + eastward) * by_difference[1, i]
                    cos_sum += (in_meridian - eastward) * by_sum[0, i]
                    sin_sum += (in_meridian - eastward) * by_sum[1, i]
                sin_difference = sin_difference if m1 >= m2 else -sin_difference
                a, b = n1 * n1 - 4 + max(2 * m1 - 1, 0), n2 * n2 - 4 + max(2 * m2 - 1, 0)
                out[a, b] = out[b, a] = (cos_difference + cos_sum) / 2
                if m1:
                    out[a + 1, b] = out[b, a + 1] = (sin_sum + sin_difference) / 2
                if m2:
                    out[a, b + 1] = out[b + 1, a] = (sin_sum - sin_difference) / 2
                if m1 and m2:
                    out[a + 1, b + 1] = out[b + 1, a + 1] = (cos_difference - cos_sum) / 2


@dataclass(frozen=True)
class Moments:
    """The layout of the moments: `low` and `high` bound log(R / r), which `radii` nodes interpolate."""

    basis: Basis
    low: float
    high: float
    radii: int

    @classmethod
    def for_distances(cls, basis: Basis, nearest: float, farthest: float) -> "Moments | None":
        """None for an orbit so eccentric that forming the design matrix is as quick."""
        low = math.log(basis.radius / farthest) - _MARGIN
        high = math.log(basis.radius / nearest) + _MARGIN
        half_exponent = (2 * basis.degree + 4) * (high - low) / 4
        for radii in range(2, _MOST_RADII + 1):
            # Chebyshev's bound on the error of interpolating the highest power of R / r.
            error = (
                2 * math.exp(min(4 * half_exponent, _LARGEST_EXPONENT)) * half_exponent**radii / math.factorial(radii)
            )
            if error < _TOLERANCE:
                return cls(basis, low, high, radii)
        return None

    @property
    def _count(self) -> int:
        return 2 * self.basis.degree + 1

    def of(self, position: Array) -> Array:
        """The moments of these positions, indexed [Chebyshev degree, multiple of colatitude, multiple of longitude].

        Odd orders go with sines of the colatitude.
        """
        r, count = norm(position), self._count
        x = (2 * np.log(self.basis.radius / r) - self.low - self.high) / (self.high - self.low)
        radial = np.polynomial.chebyshev.chebvander(x, self.radii - 1)
        polar = np.vander((position[:, 2] + 1j * np.hypot(position[:, 0], position[:, 1])) / r, count, increasing=True)
        around = np.vander(np.exp(1j * np.arctan2(position[:, 1], position[:, 0])), count, increasing=True)
        sums = np.empty((self.radii, count, count), complex)
        for parity, waves in enumerate((polar.real, polar.imag)):
            left = (radial[:, :, None] * np.ascontiguousarray(waves)[:, None]).reshape(len(r), -1)
            right = np.ascontiguousarray(around[:, parity::2]).view(float)  # real and imaginary parts side by side
            sums[..., parity::2] = (left.T @ right).view(complex).reshape(self.radii, count, -1)
        return sums

    def _functions(self, colatitude: Array, *, vector: bool) -> Array:
        degree = self.basis.degree
        factors, table, _ = harmonics.workspace(degree, degree)
        n, m = np.ogrid[: degree + 1, : degree + 1]
        functions = np.zeros((3, degree + 1, degree + 1, len(colatitude)))
        for i, (cos, sin) in enumerate(zip(np.cos(colatitude), np.sin(colatitude))):
            harmonics.legendre(cos, 1.0, degree, factors, table)
            plain = table[:, :-1] * sin**m
            if vector:
                functions[0, ..., i] = (n + 1) * plain
                functions[1, ..., i] = m * plain * cos / sin - factors[2, :, :-1] * table[:, 1:] * sin ** (m + 1)
                functions[2, ..., i] = m * plain / sin
            else:
                functions[0, ..., i] = plain
        return functions

    def normal_matrix(self, sums: Array, *, vector: bool) -> Array:
        """For gradients if `vector`, else for potentials."""
        basis, count = self.basis, self._count
        multiples = np.arange(count)
        colatitude = (multiples + 0.5) * np.pi / count
        at_nodes = np.empty((self.radii, count, count), complex)  # [Chebyshev degree, order, node]
        for parity, wave in enumerate((np.cos, np.sin)):
            cardinal = wave(np.outer(multiples, colatitude)) * np.where(multiples, 2, 1)[:, None] / count
            at_nodes[:, parity::2] = sums[..., parity::2].swapaxes(1, 2) @ cardinal
        x = np.polynomial.chebyshev.chebpts1(self.radii)
        log_ratio = (self.low + self.high + x * (self.high - self.low)) / 2
        leading = 2 if vector else 1  # a potential begins with GM / r, and its gradient with GM / r^2
        powers = np.exp(np.outer(log_ratio, multiples + 2 * leading))
        series = np.polynomial.chebyshev.chebfit(x, powers, self.radii - 1) * (basis.gm / basis.radius**leading) ** 2
        weights = np.tensordot(series, np.stack([at_nodes.real, at_nodes.imag], 2), (0, 0))
        functions = self._functions(colatitude, vector=vector)
        matrix = np.empty((basis.size, basis.size))
        for degree in range(2, basis.degree + 1):
            _assemble(degree, functions, weights, matrix)
        return matrix
