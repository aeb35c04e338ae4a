"""The seven-parameter transformation between two sets of positions, with a time bias for orbits."""

from dataclasses import dataclass

import numpy as np

from orbsh.errors import OrbshError, some
from orbsh.estimation.least_squares import Estimate, correlation_factor
from orbsh.estimation.parameters import Parameter
from orbsh.records.stations import Stations
from orbsh.reference.arrays import Array

UNITS = {"tx": "m", "ty": "m", "tz": "m", "rx": "rad", "ry": "rad", "rz": "rad", "scale": "", "time_bias": "s"}


@dataclass(frozen=True)
class Helmert:
    estimate: Estimate
    residuals: Array


def fit_helmert(position: Array, differences: Array, velocity: Array | None = None) -> Helmert:
    """A - B = T + R x r + D r (+ v dt), the sense of the IERS Conventions' equation 4.1 from B to A."""
    if len(position) < 3:
        raise OrbshError(f"{len(position)} positions cannot fix seven parameters", "it takes at least three")
    eye = np.eye(3)
    parts = [
        np.broadcast_to(eye, (len(position), 3, 3)),
        np.cross(eye, position[:, None]).swapaxes(1, 2),
        position[..., None],
    ]
    design = np.concatenate(parts if velocity is None else [*parts, velocity[..., None]], axis=2)
    flat = design.reshape(differences.size, -1)
    start = Estimate.start([Parameter(name, 0.0, unit) for name, unit in list(UNITS.items())[: flat.shape[1]]])
    residuals = differences - design @ start.improved(flat, differences.ravel()).values
    sigma = np.sqrt(np.square(residuals).sum() / max(residuals.size - flat.shape[1], 1)) + 1e-12
    sigma *= 1 if velocity is None else max(correlation_factor(column) for column in residuals.T)
    estimate = start.improved(flat / sigma, differences.ravel() / sigma)
    estimate.warn_of_weakness()
    return Helmert(estimate, residuals)


def station_differences(a: Stations, b: Stations, epoch: int) -> tuple[list[str], Array, Array]:
    """The common stations, B's monuments at the epoch, and A minus B."""
    rows = {}
    for code in sorted(set(a.codes) & set(b.codes)):
        try:
            rows[code] = b.monument(code, epoch), a.monument(code, epoch)
        except OrbshError:  # placeholder coordinates
            continue
    if not rows:
        raise OrbshError(
            f"the networks share no station: the first has {some(a.codes) or 'none'}, the second "
            f"{some(b.codes) or 'none'}",
            "load station files that hold coordinates",
        )
    second, first = np.moveaxis(np.array(list(rows.values())), 1, 0)
    return list(rows), second, first - second
