"""Solves the summed normal equations of a joint fit under a datum, and makes a network of the result.

The datum `prior` constrains each station to its given coordinates, with a prior that loosens for a station that has
clearly moved. The datum `minimal` frees the stations, and imposes no net translation and no net rotation on a core of
well-determined ones (minimum constraints: Altamimi, Sillard and Boucher 2002). With `fixed`, the stations are not
parameters.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from orbsh.errors import OrbshError
from orbsh.estimation.equations import Equations
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.station_priors import STATION_GROUPS, with_priors, with_station_priors
from orbsh.numerics.arrays import Array, unit
from orbsh.records.stations import Handling, Stations
from orbsh.reference import frames
from orbsh.results import Outcome, Quantity
from orbsh.tracking.models.ground import COMPASS, STATION_PRIOR
from orbsh.tracking.validation.coordinates import moved

Datum = Literal["prior", "minimal", "fixed"]
DATUMS = {
    "prior": f"each station is held to the given network within {STATION_PRIOR * 1e3:g} mm, unless its data say more",
    "minimal": "no net translation or rotation from the given network, over the stations that agree with it",
    "fixed": "the stations stay at the given network",
}
_FREE = 1.0  # m: the prior of a coordinate under minimal constraints
_NET = 1e-4  # m: how closely the net translation and rotation are held
_CORE = 0.03  # m: a station with a larger correction is left out of the datum's core
_FEWEST_IN_CORE = 3


def supported(estimate: Estimate) -> dict[Key, float]:
    """The values of a first solution, with zeros for any station whose correction is large but poorly determined.

    A few bad passes can be fitted by moving their station. With the station put back, the second pass rejects them.
    """
    by_station = [key for key in estimate.index if key.group in STATION_GROUPS]
    far = [key for key in by_station if abs(estimate.quantity(key)) > _CORE]
    doubtful = {key.index for key in far if estimate.sigma(key) > STATION_PRIOR}
    return estimate.by_key | {key: 0.0 for key in by_station if key.index in doubtful}


def _codes(estimate: Estimate) -> list[str]:
    return sorted({str(key.index) for key in estimate.keys("station")})


def _offset(estimate: Estimate, code: str) -> list[Quantity]:
    """A station's correction east, north and up. A component that the user has fixed is zero."""
    keys = (Key("station", axis, code) for axis in COMPASS)
    return [estimate.quantity(key) if key in estimate.index else Quantity(0.0, "m") for key in keys]


def _net_motion(estimate: Estimate, places: Mapping[str, Array]) -> Array:
    """(6, parameters): the mean translation of these stations, and their mean rotation as a length at the ground."""
    rows = np.zeros((6, len(estimate.values)))
    for code, place in places.items():
        for axis, direction in zip(COMPASS, frames.local_axes(place)):
            if Key("station", axis, code) in estimate.index:
                column = estimate.index[Key("station", axis, code)]
                rows[:, column] = np.concatenate([direction, np.cross(unit(place), direction)]) / len(places)
    return rows


def _minimal(equations: Equations, stations: Stations, epoch: int) -> Estimate:
    """Solve under minimum constraints, which are added to the normal equations as six pseudo-observations."""
    first = with_station_priors(equations).estimate()
    core = {}
    for code in _codes(first):
        if all(abs(part) < _CORE and (part.sigma or 0) < STATION_PRIOR * 0.9 for part in _offset(first, code)):
            core[code] = stations.monument(code, epoch)
    if len(core) < _FEWEST_IN_CORE:
        raise OrbshError(
            f"only {len(core)} stations are well enough determined to carry a datum, and it takes {_FEWEST_IN_CORE}",
            "give more data, or use --datum prior",
        )
    priors = {own.key: _FREE if own.key.group == "station" else own.prior or 0.0 for own in first.parameters}
    rows = _net_motion(first, core) / _NET
    loose = with_priors(equations, priors)
    held = replace(loose, matrix=loose.matrix + rows.T @ rows, right=loose.right - rows.T @ (rows @ loose.origin))
    return held.estimate()


def solve(equations: Equations, datum: Datum, stations: Stations | None, epoch: int) -> Estimate:
    has_stations = any(own.key.group == "station" for own in equations.parameters)
    if datum == "minimal" and stations and has_stations:
        return _minimal(equations, stations, epoch)
    return with_station_priors(equations).estimate()


@dataclass(frozen=True, kw_only=True, eq=False)
class StationShift(Outcome):
    """A station's correction to the given network.

    `range_bias` is by satellite, and adds to any bias of that network.
    """

    east: Quantity
    north: Quantity
    up: Quantity
    range_bias: Mapping[str, Quantity]

    @property
    def length(self) -> float:
        return float(np.linalg.norm([self.east, self.north, self.up]))


def shifts_of(estimate: Estimate) -> dict[str, StationShift]:
    biases = estimate.keys("range_bias")
    shifts = {}
    for code in sorted({*_codes(estimate), *(str(key.index) for key in biases)}):
        east, north, up = _offset(estimate, code)
        own = {key.component: estimate.quantity(key) for key in biases if key.index == code}
        shifts[code] = StationShift(east=east, north=north, up=up, range_bias=own)
    return shifts


def network_of(stations: Stations, estimate: Estimate, epoch: int) -> Stations:
    """The given network with each solved station's current solution moved, and with the biases as open-ended rows."""
    solved = {}
    for code in _codes(estimate):
        offset, old = _offset(estimate, code), stations.solution(code, epoch)
        solved[id(old)] = moved(old, epoch, np.array(offset), max(part.sigma or 0.0 for part in offset))
    handling = []
    for key in estimate.keys("range_bias"):
        code, bias = str(key.index), estimate.quantity(key)
        applied = float(stations.range_bias(code, key.component, np.array([epoch]))[0])
        handling.append(Handling(code, "R", applied + bias, key.component, sigma=bias.sigma or 0.0))
    return stations.after(
        "solved in a joint fit",
        solutions=tuple(solved.get(id(solution), solution) for solution in stations.solutions),
        handling=(*stations.handling, *handling),
        relaxing=stations.relaxing - set(_codes(estimate)),
    )
