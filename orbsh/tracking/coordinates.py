"""Station coordinates solved on a fixed orbit (Nouel et al., section 3.3.7)."""

from dataclasses import dataclass, replace

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.least_squares import Solution, solve
from orbsh.records.stations import Stations
from orbsh.reference import frames
from orbsh.reference.arrays import Array, rotate
from orbsh.tracking import editing
from orbsh.tracking.editing import Edits, Screened
from orbsh.tracking.measurements import GroundMeasurements

_FEWEST_PASSES = 3  # for a station; a part of the span needs two


@dataclass(frozen=True)
class Shift:
    """East, north and up, from the a-priori coordinates."""

    offset: Array
    sigma: Array
    repeatability: Array | None  # the weighted scatter of the solutions from each part of the span
    passes: int


@dataclass(frozen=True, eq=False)
class Coordinates:
    network: Stations
    shifts: dict[str, Shift]
    screened: Screened


def _solve(part: Screened, reduced: Array, priors: Array, rows: Array) -> tuple[Solution, int]:
    passes = np.unique(part.solver.passes[rows & part.keep])
    system = np.r_[reduced[rows & part.keep], priors[passes].reshape(-1, 4)] * part.sigma / part.noise
    return solve(system[:, :3], system[:, 3]), len(passes)


def _repeatability(solutions: list[Solution], offset: Array) -> Array | None:
    if len(solutions) < 2:
        return None
    weights = np.array([1 / np.diag(solution.covariance) for solution in solutions])
    scatter = np.average([(solution.step - offset) ** 2 for solution in solutions], axis=0, weights=weights)
    return np.sqrt(scatter * len(solutions) / (len(solutions) - 1))


def solve_stations(
    ground: GroundMeasurements, states: Array, stations: Stations, edits: Edits, every: float = 86400.0
) -> Coordinates:
    """Each station from all the data, and again from each `every` seconds of them."""
    record, found = ground.record, ground.evaluate(states)
    slopes = sum(
        rotate(frames.terrestrial(epochs).matrix, own)
        for epochs, own in zip(ground.epochs.T, found.slopes.swapaxes(0, 1))
    )
    design = -rotate(frames.local_axes(ground.places), np.asarray(slopes))
    codes, owner = np.unique(record.stations, return_inverse=True)
    offsets = np.zeros((len(codes), 3))
    for attempt in progress.steps(range(4), "solving stations"):  # a moved station must be found before it is edited
        part = editing.screen(
            ground, found, edits, found.residuals - (design * offsets[owner]).sum(axis=1), clip=attempt > 0
        )
        reduced, priors = part.solver.reduce(np.c_[design, found.residuals] / part.sigma)
        priors = priors.reshape(part.solver.passes.max() + 1, len(ground.pass_priors), 4)
        solutions = [_solve(part, reduced, priors, owner == k) for k in range(len(codes))]
        offsets = np.array([solution.step * (passes >= _FEWEST_PASSES) for solution, passes in solutions])
    part = editing.screen(ground, found, edits, found.residuals - (design * offsets[owner]).sum(axis=1))

    begun = np.full(part.solver.passes.max() + 1, np.inf)
    np.minimum.at(begun, part.solver.passes, record.seconds)
    slot, middle = begun[part.solver.passes] // every, (record.start + record.end) // 2
    shifts, moved = {}, []
    for k, (code, (solution, passes)) in enumerate(zip(codes.tolist(), solutions)):
        if passes >= _FEWEST_PASSES and solution.seen.all():
            parts = (
                _solve(part, reduced, priors, (owner == k) & (slot == number)) for number in np.unique(slot[owner == k])
            )
            repeats = _repeatability([own for own, count in parts if count >= 2 and own.seen.all()], solution.step)
            shifts[code] = Shift(solution.step, np.sqrt(np.diag(solution.covariance)), repeats, passes)
            old = stations.solution(code, middle)
            position = (
                old.position
                + old.velocity * (middle - old.epoch) * 1e-9
                + solution.step @ frames.local_axes(old.position)
            )
            moved.append(old._replace(position=position, epoch=middle, sigma=float(shifts[code].sigma.max())))
    if not shifts:
        raise OrbshError(f"no station has the {_FEWEST_PASSES} passes that its coordinates need", "give a longer span")
    if weak := [code for code in codes.tolist() if code not in shifts]:
        warn(f"{some(weak, 12)} have under {_FEWEST_PASSES} good passes, and are not solved")
    return Coordinates(
        replace(stations, solutions=tuple(moved), **record.lineage("stations solved on a fixed orbit")), shifts, part
    )
