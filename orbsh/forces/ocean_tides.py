"""The attraction of the ocean tides and the ocean pole tide: IERS Conventions (2010), sections 6.3 and 6.5.

Each wave of the model FES2004 changes the field's coefficients by a fixed pattern times the cosine and the sine of its
argument. The changes are summed for each epoch, and their gradient is evaluated like that of the static field.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from orbsh.compiled import kernel
from orbsh.forces import admittance, harmonics
from orbsh.forces.base import Force, Sky, Track
from orbsh.numerics.arrays import Array, norm
from orbsh.records.field import attenuated_degree
from orbsh.reference import eop, time
from orbsh.reference.constants import EARTH_RADIUS, GM
from orbsh.storage import PACKAGE_DATA

DEGREE = 30
_LEAST_ATTENUATION_FACTOR = 1e-3  # a degree n is left out where (R / r)^n is below this
_LOWEST_CUT = 6  # degrees that are kept at any height, because resonance amplifies their effect
# The IERS's file gives the waves of 18.6 and 9.3 years the sign opposite to their potential's, unlike every other
# long wave. They are equilibrium tides, and must add to the solid Earth's. The difference is 1.3e-10 in C20.
_NODAL_WAVES = (55565, 55575)
_HIGHEST_SPECIES = 4  # M4
_EPOCHS_AT_ONCE = 128  # their coefficients fit in the processor's cache


@cache
def _model() -> tuple[tuple[int, ...], Array]:
    """Doodson numbers, and C+, S+, C-, S- for each wave."""
    with np.load(PACKAGE_DATA / "fes2004.npz") as data:
        numbers, table = data["doodson"], data["coefficients"].astype(float)
    table[np.isin(numbers, _NODAL_WAVES)] *= -1
    return tuple(numbers.tolist()), table


def _waves(epochs: Array) -> Array:
    return admittance.waves(_model()[0], epochs).view(float)


def _factors(sky: Sky) -> Array:
    """The cosine and the sine of each wave, then the pole's wobble m1 and m2."""
    waves = sky.tidal_series(_waves, time.HOUR // 2)
    return np.column_stack([waves, *eop.wobble(sky.epochs)]).astype(np.float32)


def patterns(degree: int, *, long_period: bool) -> Array:
    """[factor, C or S, n, m]: what each of `_factors` adds to the coefficients (equations 6.15 and 6.24)."""
    numbers, table = _model()
    table = table[:, :, : degree + 1, : degree + 1].copy()
    if long_period:  # only the prograde term whose order is the wave's species stands still as the Earth turns
        species = np.array(numbers)[:, None] // 100_000
        table *= (np.arange(degree + 1) == species)[:, None, None]
        table[:, 2:, :, 1:] = 0
        table = table[..., : _HIGHEST_SPECIES + 1]
    c_plus, s_plus, c_minus, s_minus = np.moveaxis(table, 1, 0)
    waves = np.stack([c_plus + c_minus, s_plus - s_minus, s_plus + s_minus, c_minus - c_plus], 1)
    pole = np.zeros((2, 2, *table.shape[2:]))
    if not long_period:
        pole[:, :, 2, 1] = [[-2.1778e-10, 1.7232e-10 * 0.03365], [2.1778e-10 * 0.01724, -1.7232e-10]]
    return np.r_[waves.reshape(-1, *pole.shape[1:]), pole]


@cache
def _packed(degree: int, long_period: bool) -> tuple[Array, Array, tuple[int, ...]]:
    """The patterns without their zeros, the place of each column in a flat set of coefficients, and a set's shape.

    Summing the waves is most of the work. Single precision halves it, and the model has only five digits.
    """
    full = patterns(degree, long_period=long_period)
    flat = full.reshape(len(full), -1)
    places = np.flatnonzero(flat.any(axis=0))
    return np.ascontiguousarray(flat[:, places], np.float32), places.astype(np.uint64), full.shape[1:]


@kernel
def _attraction(
    position: Array,
    packed: Array,
    places: Array,
    coefficients: Array,
    factors: Array,
    table: Array,
    waves: Array,
    out: Array,
) -> None:
    flat = coefficients.reshape(-1)
    for i in range(position.shape[0]):
        for k in range(len(places)):
            flat[places[k]] = packed[i, k]
        for j in range(position.shape[1]):
            x, y, z = position[i, j, 0], position[i, j, 1], position[i, j, 2]
            out[i, j, 0], out[i, j, 1], out[i, j, 2], _ = harmonics.point(
                x, y, z, coefficients, GM, EARTH_RADIUS, factors, table, waves
            )


def truncation_degree(distance: float) -> int:
    """The highest degree that matters at this distance from the Earth's centre."""
    degree = attenuated_degree(max(distance / EARTH_RADIUS, 1.001), _LEAST_ATTENUATION_FACTOR)
    return max(math.ceil(degree), _LOWEST_CUT)


@dataclass(frozen=True)
class OceanTides(Force):
    degree: int = DEGREE
    long_period: bool = False

    def acceleration(self, track: Track) -> Array:
        degree = min(self.degree, truncation_degree(float(norm(track.position).min())))
        packed, places, shape = _packed(degree, self.long_period)
        factors = track.sky.cached("ocean waves", lambda: _factors(track.sky))
        work = (np.zeros(shape), *harmonics.workspace(degree, shape[2] - 1))
        fixed, result = np.require(track.fixed, float, ["C", "W"]), np.empty(track.position.shape)
        for first in range(0, len(factors), _EPOCHS_AT_ONCE):
            part = slice(first, first + _EPOCHS_AT_ONCE)
            _attraction(fixed[part], factors[part] @ packed, places, *work, result[part])
        return track.from_fixed(result)

    def averaged(self) -> Force:
        return replace(self, long_period=True)
