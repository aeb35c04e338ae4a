"""The least-squares estimate of the seven-parameter (Helmert) transformation between two sets of positions.

The model is the linearised similarity transformation of the IERS Conventions (2010, chapter 4), from B to A:

    A - B = T + R x r + D r    (+ v dt for orbits)

T is the translation, R the vector of small rotations, D the scale difference, and dt a time bias. All positions have
equal weight. The formal errors are scaled by the residuals, and for orbits they are inflated for serial correlation.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from orbsh.comparison.difference import Difference
from orbsh.errors import OrbshError
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate, correlation_factor
from orbsh.estimation.parameters import Parameter
from orbsh.numerics.arrays import Array, rotate
from orbsh.records.statistics import ByCompass, ByDirection, by_compass, by_direction
from orbsh.reference import frames
from orbsh.results import Outcome, Quantity

_UNITS = {"tx": "m", "ty": "m", "tz": "m", "rx": "rad", "ry": "rad", "rz": "rad", "scale": "", "time_bias": "s"}
_SHOWN_IN = {"rad": "mas", "": "ppb", "s": "us", "m": "mm"}
FEWEST_POSITIONS = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class Helmert(Outcome):
    """The translation, rotation and scale from B to A. A parameter that the positions do not determine is None."""

    tx: Quantity | None
    ty: Quantity | None
    tz: Quantity | None
    rx: Quantity | None
    ry: Quantity | None
    rz: Quantity | None
    scale: Quantity | None


@dataclass(frozen=True, kw_only=True, eq=False)
class OrbitHelmert(Helmert):
    time_bias: Quantity | None  # dt in the term v dt
    sigma: Mapping[str, Quantity]
    rms: ByDirection[Quantity]  # of the residuals after the transformation


@dataclass(frozen=True, kw_only=True, eq=False)
class NetworkHelmert(Helmert):
    sigma: Mapping[str, Quantity]
    rms: ByCompass[Quantity]  # of the residuals after the transformation


class _Fit(NamedTuple):
    keys: dict[str, Any]  # the parameters, and `sigma`
    residuals: Array


def _fit(position: Array, differences: Array, velocity: Array | None = None) -> _Fit:
    """Estimate the seven parameters, and a time bias if `velocity` is given."""
    if len(position) < FEWEST_POSITIONS:
        raise OrbshError(f"{len(position)} positions cannot fix seven parameters", "it takes at least three")
    translation = np.broadcast_to(np.eye(3), (len(position), 3, 3))
    rotation = np.cross(np.eye(3), position[:, None]).swapaxes(1, 2)
    design = np.concatenate([translation, rotation, position[..., None]], axis=2)
    if velocity is not None:
        design = np.concatenate([design, velocity[..., None]], axis=2)
    rows = design.reshape(differences.size, -1)
    names = list(_UNITS)[: rows.shape[1]]
    start = Estimate.start([Parameter(Key(name), 0.0, _UNITS[name]) for name in names])

    residuals = differences - design @ start.improved(rows, differences.ravel()).values
    redundancy = max(residuals.size - len(names), 1)
    sigma = np.sqrt(np.square(residuals).sum() / redundancy) + 1e-12
    if velocity is not None:  # the residuals along an orbit are serially correlated
        sigma *= max(correlation_factor(column) for column in residuals.T)
    estimate = start.improved(rows / sigma, differences.ravel() / sigma)
    estimate.warn_of_weakness()

    keys: dict[str, Any] = {"sigma": {name: estimate.sigma(Key(name)) for name in names}}
    for name in names:
        value = estimate.determined(Key(name))
        keys[name] = None if value is None else Quantity(value, value.unit, value.sigma, _SHOWN_IN[value.unit])
    return _Fit(keys, residuals)


def _column_rms(values: Array) -> Array:
    return np.sqrt(np.square(values).mean(axis=0))


def orbit_helmert(parts: Sequence[Difference]) -> OrbitHelmert:
    """Fit one transformation to the orbit differences of one or more satellites."""
    states = np.concatenate([part.reference.values for part in parts])
    fit = _fit(states[:, :3], np.concatenate([part.vectors for part in parts]), states[:, 3:])
    local = rotate(np.concatenate([part.axes for part in parts]), fit.residuals)
    return OrbitHelmert(**fit.keys, rms=by_direction(_column_rms(local), "m"))


def network_helmert(position: Array, differences: Array) -> NetworkHelmert:
    """Fit the transformation to the differences of station positions."""
    fit = _fit(position, differences)
    local = rotate(frames.local_axes(position), fit.residuals)
    return NetworkHelmert(**fit.keys, rms=by_compass(_column_rms(local), "m"))
