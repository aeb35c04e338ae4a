"""The minor ocean-tide waves, interpolated from the main ones: IERS Conventions (2010), section 6.3.2.

The admittance is the ratio of the ocean's response to the tide-generating potential. It changes slowly with frequency,
so a minor wave is a weighted sum of two main waves, its pivot waves. The minor waves are added to the main waves' time
factors, and so need no coefficients of their own.
"""

from functools import cache

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.reference import tidal
from orbsh.storage import PACKAGE_DATA

# By species, in order of frequency. As in table 6.7, P1 and S2 are not pivots, because they are partly radiational.
_PIVOTS = (
    (57555, 65455, 75555, 85455, 93555),  # Ssa Mm Mf Mtm Msqm
    (135655, 145555, 165555),  # Q1 O1 K1
    (235755, 245655, 255555, 275555),  # 2N2 N2 M2 K2
)
_RATES = np.array([14.4920521, 0.5490165, 0.0410686, 0.0046418, 0.0022064, 0.0000020])  # of Doodson's variables, deg/h


@cache
def potential() -> dict[int, float]:
    """The signed height in metres of each line of the tidal potential, by its Doodson number."""
    with np.load(PACKAGE_DATA / "tide_lines.npz") as data:
        return dict(zip(data["doodson"].tolist(), data["height"].tolist()))


def _frequencies(numbers: tuple[int, ...]) -> Array:
    return tidal.phases(np.array(numbers), _RATES)


def _pivot_weights(line: int) -> dict[int, float]:
    """Equation 6.16: the admittance is linear between the two nearest pivots, and beyond the outermost."""
    pivots = _PIVOTS[line // 100_000]
    known, (frequency,) = _frequencies(pivots), _frequencies((line,))
    upper = int(np.clip(np.searchsorted(known, frequency), 1, len(pivots) - 1))
    weight = (frequency - known[upper - 1]) / (known[upper] - known[upper - 1])
    heights = potential()
    weights = {pivots[upper - 1]: 1 - weight, pivots[upper]: weight}
    return {pivot: factor * heights[line] / heights[pivot] for pivot, factor in weights.items()}


@cache
def _weights(main: tuple[int, ...]) -> tuple[Array, Array]:
    """Every line's Doodson number, and the matrix (lines, main waves) of what each main wave gives to it."""
    lines = [*main, *(line for line in potential() if line not in main)]
    matrix = np.eye(len(lines), len(main))
    for row in range(len(main), len(lines)):
        for pivot, factor in _pivot_weights(lines[row]).items():
            matrix[row, main.index(pivot)] = factor
    return np.array(lines), matrix


def waves(main: tuple[int, ...], epochs: Array) -> Array:
    """(epochs, main waves): exp(i argument) of each, plus that of every minor wave times its weight."""
    lines, matrix = _weights(main)
    return np.exp(1j * tidal.phases(lines, tidal.doodson_variables(epochs))) @ matrix
