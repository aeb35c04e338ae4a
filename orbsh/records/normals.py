"""The normal equations of a gravity field recovery, stored so that those of several time spans can be stacked.

The unknowns are the spherical harmonic coefficients from degree 2 upwards, in the fixed order of `unknowns`.
"""

from dataclasses import dataclass
from enum import StrEnum
from functools import cache

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.records.base import Record
from orbsh.reference.time import Epoch


class Weighting(StrEnum):
    """Each value begins the text of `Normals.weighting` in saved files, and cannot change."""

    EQUAL = "equal"
    COVARIANCES = "covariances"  # those of the orbit's positions
    STATED_NOISE = "Gauss-Markov"  # its sigma and correlation follow

    @classmethod
    def of(cls, text: str) -> "Weighting | None":
        return next((member for member in cls if text.startswith(member)), None)


def unknown_count(degree: int) -> int:
    return (degree + 1) ** 2 - 4


@cache
def unknowns(degree: int) -> tuple[Array, Array, Array]:
    """Part (0 for C, 1 for S), degree and order of each unknown: by degree from 2, as C_n0, C_n1, S_n1, C_n2...."""
    degrees = np.arange(2, degree + 1)
    n = np.repeat(degrees, 2 * degrees + 1)
    place = np.arange(len(n)) + 4 - n**2  # within its degree
    is_sine = (place > 0) & (place % 2 == 0)
    return is_sine.astype(int), n, (place + 1) // 2


def as_table(degree: int, values: Array) -> Array:
    """One value for each unknown, laid out as a field's coefficients."""
    table = np.zeros((2, degree + 1, degree + 1))
    table[unknowns(degree)] = values
    return table


@dataclass(frozen=True, kw_only=True, eq=False)
class Normals(Record):
    """matrix (x - origin) = right. `squares` is the weighted sum of squares at x = origin."""

    kind = "normals"
    degree: int
    gm: float
    radius: float
    tide_system: str
    method: str
    weighting: str
    prior: str | None  # the field whose higher degrees were subtracted
    matrix: Array
    right: Array
    origin: Array
    squares: float
    freedom: int  # observations, less the constants and biases that were eliminated
    count: int  # epochs
    start: Epoch
    end: Epoch

    def __len__(self) -> int:
        return self.count
