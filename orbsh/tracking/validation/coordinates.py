"""Station coordinates from tracking data and an orbit that is held fixed (Nouel et al. 1994, section 3.3.7).

With the orbit fixed, each station is an independent least-squares problem in east, north and up. Solution and data
editing alternate. Each station is also solved from parts of the span, such as days, and the weighted scatter of those
solutions is its repeatability.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.least_squares import Solution, solve
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array
from orbsh.records import stations as network
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.statistics import ByCompass, by_compass
from orbsh.records.summary import Summary, summary
from orbsh.records.tracking import Tracking
from orbsh.reference import frames
from orbsh.results import INTERNAL, Outcome, Quantity, fields_of
from orbsh.tracking.fit import editing
from orbsh.tracking.fit.editing import EditedData
from orbsh.tracking.models.ground import GroundMeasurements
from orbsh.tracking.models.prepare import against_orbit, require_one_column
from orbsh.tracking.options import DEFAULT_EDITS, Edits, check_stations

_FEWEST_PASSES = 3  # for a station's three coordinates
_FEWEST_IN_A_PART = 2  # passes, for a solution that counts towards the repeatability
# Rounds of editing and solving. The first rejects nothing, or a station that has moved would lose all its data.
_ROUNDS = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Shift(Outcome):
    """A station's correction to its a-priori coordinates. `repeatability` is the scatter of the partial solutions."""

    passes: int
    east: Quantity
    north: Quantity
    up: Quantity
    sigma: ByCompass[Quantity]
    repeatability: ByCompass[Quantity] | None

    @property
    def significance(self) -> float:
        """The length of the shift in sigmas."""
        return float(np.linalg.norm(np.array([self.east, self.north, self.up]) / list(self.sigma.values())))


@dataclass(frozen=True, kw_only=True, eq=False)
class Coordinates(Summary):
    sources: tuple[str, ...]
    steps: tuple[str, ...]
    stations: Mapping[str, Shift]
    repeatability: ByCompass[Quantity] | None
    rms: Quantity
    network: Stations = field(metadata=INTERNAL)


@dataclass(frozen=True, eq=False)
class _System:
    """The edited measurements, with their partial derivatives by east, north and up."""

    part: EditedData
    design: Array
    passes: Array

    def pass_count(self, rows: Array) -> int:
        return len(np.unique(self.passes[rows & self.part.keep]))

    def solve(self, rows: Array) -> Solution:
        reduced = self.part.block(np.flatnonzero(rows), np.arange(3), self.design[rows]).reduced()
        return solve(reduced[:, :3], reduced[:, 3])


def _edit_and_solve(ground: GroundMeasurements, states: Array, edits: Edits) -> tuple[_System, EditedData]:
    """Alternate editing and solving. Return the last system of equations, and the residuals after its solution."""
    record, evaluation = ground.record, ground.evaluate(states)
    design = ground.station_partials(evaluation)
    left = evaluation.residuals
    for number in progress.steps(range(_ROUNDS), "solving stations"):
        own = edits if number else replace(edits, sigmas=0)
        system = _System(editing.edit(ground, evaluation, own, residuals=left), design, record.passes)
        left = evaluation.residuals.copy()
        for code in np.unique(record.stations):
            rows = record.stations == code
            if system.pass_count(rows) >= _FEWEST_PASSES:
                left[rows] -= design[rows] @ system.solve(rows).step
    return system, editing.edit(ground, evaluation, edits, residuals=left)


def _slots(record: Tracking, length: float) -> Array:
    """For each row, the number of its part of the span. A pass belongs whole to the part in which it begins."""
    begun = np.empty(len(record))
    seconds = record.seconds
    for rows in record.by_pass():
        begun[rows] = seconds[rows[0]]
    return begun // length


def _repeatability(system: _System, rows: Array, slots: Array, offset: Array) -> ByCompass[Quantity] | None:
    """The weighted RMS of the partial solutions about the full one, `offset`; None if there are fewer than two."""
    parts = [rows & (slots == slot) for slot in np.unique(slots[rows])]
    solutions = [system.solve(part) for part in parts if system.pass_count(part) >= _FEWEST_IN_A_PART]
    solutions = [solution for solution in solutions if solution.seen.all()]
    if len(solutions) < 2:
        return None
    weights = np.array([1 / np.diag(solution.covariance) for solution in solutions])
    scatter = np.average([(solution.step - offset) ** 2 for solution in solutions], axis=0, weights=weights)
    return by_compass(np.sqrt(scatter * len(solutions) / (len(solutions) - 1)), "m")


def _shift(system: _System, rows: Array, slots: Array) -> Shift | None:
    if system.pass_count(rows) < _FEWEST_PASSES:
        return None
    solution = system.solve(rows)
    if not solution.seen.all():
        return None
    sigmas = np.sqrt(np.diag(solution.covariance))
    east, north, up = (Quantity(value, "m", sigma) for value, sigma in zip(solution.step, sigmas))
    return Shift(
        passes=system.pass_count(rows),
        east=east,
        north=north,
        up=up,
        sigma=by_compass(sigmas, "m"),
        repeatability=_repeatability(system, rows, slots, solution.step),
    )


def moved(old: network.Solution, epoch: int, offset: Array, sigma: float) -> network.Solution:
    """A station's solution, referred to an epoch and displaced east, north and up. It keeps its velocity."""
    position = old.position + old.velocity * (epoch - old.epoch) * 1e-9 + offset @ frames.local_axes(old.position)
    return old._replace(position=position, epoch=epoch, sigma=sigma, details=None)


def _network(stations: Stations, shifts: Mapping[str, Shift], record: Tracking) -> Stations:
    middle = (record.start + record.end) // 2
    solutions = []
    for code, shift in shifts.items():
        offset = np.array([shift.east, shift.north, shift.up])
        solutions.append(moved(stations.solution(code, middle), middle, offset, float(max(shift.sigma.values()))))
    return replace(stations, solutions=tuple(solutions), **record.lineage("stations solved on a fixed orbit"))


def solve_stations(
    data: Tracking,
    orbit: Orbit,
    stations: Stations | None,
    model: Model | None = None,
    *,
    per: float = 86400.0,
    edits: Edits = DEFAULT_EDITS,
    any_satellite: bool = False,
) -> Coordinates:
    """Solve each station from all the data, and again from each `per` seconds of them for its repeatability."""
    model = model or Model()
    check_stations([data], edits)
    with model.in_use():
        ground, states = against_orbit(data, orbit, stations, model, any_satellite=any_satellite)
        require_one_column(ground, "a solution of stations on a fixed orbit")
        system, final = _edit_and_solve(ground, states, edits)
    assert stations is not None  # or `against_orbit` would have refused
    record, slots = ground.record, _slots(ground.record, per)
    found = {code: _shift(system, record.stations == code, slots) for code in np.unique(record.stations).tolist()}
    shifts = {code: shift for code, shift in found.items() if shift}
    if not shifts:
        raise OrbshError(f"no station has the {_FEWEST_PASSES} passes that its coordinates need", "give a longer span")
    weak = [code for code in found if code not in shifts]
    if weak:
        warn(f"{some(weak, 12)} have under {_FEWEST_PASSES} good passes, and are not solved")
    repeats = [list(shift.repeatability.values()) for shift in shifts.values() if shift.repeatability]
    solved = _network(stations, shifts, record)
    return Coordinates(
        **fields_of(summary(solved)),
        sources=solved.sources,
        steps=solved.steps,
        stations=shifts,
        repeatability=by_compass(np.sqrt(np.square(repeats).mean(axis=0)), "m") if repeats else None,
        rms=Quantity(final.rms, record.columns[0].unit),
        network=solved,
    )
