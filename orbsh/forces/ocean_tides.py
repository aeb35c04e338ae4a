"""FES2004 ocean tides and the ocean pole tide: IERS Conventions (2010), sections 6.3 and 6.5."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from orbsh.forces import harmonics
from orbsh.forces.base import Force, Track
from orbsh.reference import eop, lagrange, tidal, time
from orbsh.reference.arrays import Array, chunks
from orbsh.reference.constants import EARTH_RADIUS, GM
from orbsh.storage import PACKAGE_DATA

DEGREE = 30


@cache
def _model() -> tuple[Array, Array]:
    """Doodson numbers, and C+, S+, C-, S- for each wave."""
    with np.load(PACKAGE_DATA / "fes2004.npz") as data:
        return data["doodson"], data["coefficients"].astype(float)


def _waves(epochs: Array) -> Array:
    return tidal.modulated_waves(_model()[0], epochs).view(float)


@cache
def _patterns(degree: int, long_period: bool) -> Array:
    """What the cosine and the sine of each wave add to C and S (equation 6.15), then the same for m1 and m2."""
    numbers, table = _model()
    table = table[:, :, : degree + 1, : degree + 1].copy()
    if long_period:  # only the prograde term whose order is the wave's species stands still as the Earth turns
        table *= (np.arange(degree + 1) == numbers[:, None] // 100_000)[:, None, None]
        table[:, 2:, :, 1:] = 0
        table = table[..., :5]
    c_plus, s_plus, c_minus, s_minus = np.moveaxis(table, 1, 0)
    waves = np.stack([c_plus + c_minus, s_plus - s_minus, s_plus + s_minus, c_minus - c_plus], 1)
    pole = np.zeros((2, 2, *table.shape[2:]))
    if not long_period:  # equation 6.24
        pole[:, :, 2, 1] = [[-2.1778e-10, 1.7232e-10 * 0.03365], [2.1778e-10 * 0.01724, -1.7232e-10]]
    return np.r_[waves.reshape(-1, *pole.shape[1:]), pole]


@dataclass(frozen=True)
class OceanTides(Force):
    degree: int = DEGREE
    long_period: bool = False

    def acceleration(self, track: Track) -> Array:
        epochs, patterns = track.sky.epochs, _patterns(self.degree, self.long_period)
        factors = track.sky.kept(
            self, lambda: np.column_stack([lagrange.tabulated(_waves, time.HOUR // 2, epochs), *eop.wobble(epochs)])
        )
        result = np.empty(track.position.shape)
        for part in chunks(len(epochs), 128):
            result[part] = harmonics.evaluate(
                track.fixed[part], np.tensordot(factors[part], patterns, 1), GM, EARTH_RADIUS
            )[0]
        return track.from_fixed(result)

    def averaged(self) -> Force:
        return replace(self, long_period=True)
