"""The spherical-harmonic series and its gradient, in Pines's form, which has no singularity at the poles.

With (s, t, u) the unit position, V = GM / r * sum (R / r)^n A_nm(u) Re[(C_nm - i S_nm) (s + i t)^m], where A_nm is the
normalised Legendre function divided by cos^m(latitude). The form is from Pines (1973). The series is equation 5
of zfv 2/2005 and equation 1 of Reubelt et al. (2003).
"""

import math
from functools import cache

import numpy as np

from orbsh.compiled import kernel, reduction
from orbsh.numerics.arrays import Array, chunks

_index = np.uint64  # an unsigned index needs no test for wrapping around, so the loops over order vectorise
_POINTS_AT_ONCE = 20_000  # a compiled loop cannot be interrupted, so each call is kept short


@cache
def recursion(degree: int) -> Array:
    """Factors [k, n, m]: A_nm = f0 u A_n-1,m - f1 A_n-2,m; A_nn = f0 A_n-1,n-1; dA_nm/du = f2 A_n,m+1."""
    factors = np.zeros((3, degree + 1, degree + 2))
    n, m = np.tril_indices(degree + 1, -1)
    factors[0, n, m] = np.sqrt((4.0 * n**2 - 1) / (n**2 - m**2))
    factors[1, n, m] = np.sqrt((2 * n + 1) * ((n - 1) ** 2 - m**2) / (np.abs(2 * n - 3) * (n**2 - m**2)))
    factors[2, n, m] = np.sqrt((n - m) * (n + m + 1) / np.where(m == 0, 2, 1))
    n = np.arange(1, degree + 1)
    factors[0, n, n] = np.sqrt((2 * n + 1) / (2 * n) * np.where(n == 1, 2, 1))
    return factors


@kernel
def legendre(u: float, ratio: float, order: int, factors: Array, table: Array) -> None:
    """table[n, m] = ratio^n A_nm(u) for m up to order + 1. Entries above the diagonal must be zero."""
    table[0, 0] = 1.0
    first, second = u * ratio, ratio * ratio
    for n in range(1, factors.shape[1]):
        k, last, before = _index(n), _index(n - 1), _index(max(n - 2, 0))
        for m in range(_index(min(n, order + 2))):
            table[k, m] = factors[0, k, m] * first * table[last, m] - factors[1, k, m] * second * table[before, m]
        if n <= order + 1:
            table[k, k] = factors[0, k, k] * ratio * table[last, last]


@reduction
def _series(
    coefficients: Array, factors: Array, table: Array, waves: Array
) -> tuple[float, float, float, float, float]:
    """The sum above degree 0, the same weighted by n + 1, and its derivatives in s, t and u."""
    value = by_r = by_s = by_t = by_u = 0.0
    for n in range(coefficients.shape[1] - 1, 0, -1):
        k, degree_sum = _index(n), 0.0
        for m in range(_index(min(n + 1, coefficients.shape[2]))):
            c, s = coefficients[0, k, m], coefficients[1, k, m]
            wave = c * waves[0, m] + s * waves[1, m]
            degree_sum += table[k, m] * wave
            by_u += factors[2, k, m] * table[k, m + _index(1)] * wave
            by_s += table[k, m] * (c * waves[2, m] + s * waves[3, m])
            by_t += table[k, m] * (s * waves[2, m] - c * waves[3, m])
        value += degree_sum
        by_r += (n + 1) * degree_sum
    return value, by_r, by_s, by_t, by_u


@kernel
def longitude_waves(s: float, t: float, waves: Array) -> None:
    """Rows: the real and imaginary parts of (s + i t)^m, then of its derivative m (s + i t)^(m - 1)."""
    real, imaginary = 1.0, 0.0
    waves[0, 0] = 1.0
    for m in range(1, waves.shape[1]):
        waves[2, m], waves[3, m] = m * real, m * imaginary
        real, imaginary = s * real - t * imaginary, s * imaginary + t * real
        waves[0, m], waves[1, m] = real, imaginary


@kernel
def point(
    x: float,
    y: float,
    z: float,
    coefficients: Array,
    gm: float,
    radius: float,
    factors: Array,
    table: Array,
    waves: Array,
) -> tuple[float, float, float, float]:
    """Acceleration and potential at one Earth-fixed point. The last three arguments come from `workspace`."""
    r = math.sqrt(x * x + y * y + z * z)
    s, t, u = x / r, y / r, z / r
    legendre(u, radius / r, coefficients.shape[2] - 1, factors, table)
    longitude_waves(s, t, waves)
    value, by_r, by_s, by_t, by_u = _series(coefficients, factors, table, waves)
    central, size = coefficients[0, 0, 0], gm / (r * r)
    outward = -(by_r + s * by_s + t * by_t + u * by_u) - central
    return (
        size * (by_s + s * outward),
        size * (by_t + t * outward),
        size * (by_u + u * outward),
        gm / r * (value + central),
    )


def workspace(degree: int, order: int) -> tuple[Array, Array, Array]:
    """The recursion's factors, and empty tables for `legendre` and `longitude_waves`."""
    return recursion(degree), np.zeros((degree + 1, order + 2)), np.zeros((4, order + 1))


@kernel
def _points(
    position: Array,
    coefficients: Array,
    gm: float,
    radius: float,
    factors: Array,
    table: Array,
    waves: Array,
    out: Array,
) -> None:
    for i in range(position.shape[0]):
        own = coefficients[min(i, len(coefficients) - 1)]
        for j in range(position.shape[1]):
            out[i, j, 0], out[i, j, 1], out[i, j, 2], out[i, j, 3] = point(
                position[i, j, 0], position[i, j, 1], position[i, j, 2], own, gm, radius, factors, table, waves
            )


def evaluate(position: Array, coefficients: Array, gm: float, radius: float) -> tuple[Array, Array]:
    """Acceleration and potential at Earth-fixed points (epochs, points, 3).

    The coefficients are (2, degree + 1, order + 1), or one such set for each epoch.
    """
    sets = np.require(coefficients if coefficients.ndim == 4 else coefficients[None], float, ["C", "W"])
    work = workspace(sets.shape[2] - 1, sets.shape[3] - 1)
    out = np.empty((*position.shape[:2], 4))
    for part in chunks(len(position), max(_POINTS_AT_ONCE // position.shape[1], 1)):
        points = np.require(position[part], float, ["C", "W"])
        own_sets = sets[part] if len(sets) > 1 else sets
        _points(points, own_sets, gm, radius, *work, out[part])
    return out[..., :3], out[..., 3]


@kernel
def _order_sums(
    u: Array, ratio: Array, coefficients: Array, orders: Array, factors: Array, table: Array, out: Array
) -> None:
    """By point and order, the C and S sums over degree of the series, of n + 1 times it, and of its derivative in u."""
    for i in range(len(u)):
        legendre(u[i], ratio[i], orders.max(), factors, table)
        for j, m in enumerate(orders):
            for part in range(2):
                plain = radial = polar = 0.0
                for n in range(m, coefficients.shape[1]):
                    plain += table[n, m] * coefficients[part, n, m]
                    radial += (n + 1) * table[n, m] * coefficients[part, n, m]
                    polar += factors[2, n, m] * table[n, m + 1] * coefficients[part, n, m]
                out[part, 0, i, j], out[part, 1, i, j], out[part, 2, i, j] = plain, radial, polar


def by_order(position: Array, coefficients: Array, gm: float, radius: float, orders: Array) -> Array:
    """Complex A[point, order, axis]: with the Earth turned by theta, order m accelerates by Re A exp(-i m theta)."""
    r = np.linalg.norm(position, axis=1)
    direction, degree = position / r[:, None], coefficients.shape[1] - 1
    sums = np.empty((2, 3, len(r), len(orders)))
    _order_sums(
        direction[:, 2].copy(), radius / r, coefficients.copy(), orders.copy(), *workspace(degree, degree)[:2], sums
    )
    plain, radial, polar = sums[0] - 1j * sums[1]
    powers = np.vander(direction[:, 0] + 1j * direction[:, 1], degree + 1, increasing=True)
    by_s = orders * plain * powers[:, orders - 1]
    partials = np.stack([by_s, 1j * by_s, polar * powers[:, orders]], -1)
    outward = -radial * powers[:, orders] - np.einsum("pmk,pk->pm", partials, direction)
    return (partials + outward[..., None] * direction[:, None]) * (gm / r**2)[:, None, None]
