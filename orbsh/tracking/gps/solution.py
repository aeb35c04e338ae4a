"""Runs the steps of a kinematic GPS solution over a span of any length.

The span is cut into overlapping windows of up to 30 hours, so that time and memory grow only linearly. Each window is
solved from its codes, and then twice from its phases (`positioning`). If the antenna has no calibration, its
phase-centre variations are estimated from all windows (Jäggi et al. 2009), and the phases are solved once more.
"""

from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from operator import add
from typing import NamedTuple

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, warn
from orbsh.numerics.arrays import Array
from orbsh.records.antennas import Antenna
from orbsh.records.gnss import GnssProducts
from orbsh.records.gps import GpsObservations
from orbsh.reference import time
from orbsh.tracking.gps import combinations, lines_of_sight, positioning, transmitters
from orbsh.tracking.gps.adjustment import ObservationEquations
from orbsh.tracking.gps.lines_of_sight import FEWEST, LinesOfSight, Paired
from orbsh.tracking.gps.phase_centre_variations import Grid, map_equations
from orbsh.tracking.gps.positioning import PositionSolution
from orbsh.tracking.gps.receiver import Receiver
from orbsh.tracking.gps.transmitters import files

USUAL_STEP = 30.0  # s: that of the precise clocks
USUAL_ELEVATION = np.radians(3.0)  # below it the phases are several times noisier, and slip often
MAP_GRID = Grid(rings=9)
_LONGEST_WINDOW = 30 * time.HOUR
_MARGIN = time.HOUR  # this overlap is solved on both sides of a window and then dropped. It is longer than any pass
_SHORTEST_FOR_MAP = 6 * time.HOUR  # a shorter span of phases observes most directions once or never


class Window(NamedTuple):
    positions: PositionSolution
    own: Array  # a mask of its epochs outside the margins

    @property
    def own_rows(self) -> Array:
        return self.own[self.positions.lines_of_sight.epoch]


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    windows: list[Window]
    receiver: Receiver  # with the map that was used
    tried: Array  # the epochs that were asked for
    paired: Paired
    passes: combinations.Passes
    mapped: bool  # whether the map is from these residuals


def _spans(everything: LinesOfSight) -> list[tuple[LinesOfSight, int, int]]:
    """For each window: its lines of sight with the margins, its own first epoch, and the epoch after its last."""
    first, end = int(everything.epochs[0]), int(everything.epochs[-1]) + 1
    count = -(-(end - first) // _LONGEST_WINDOW)
    limits = [first + (end - first) * k // count for k in range(count + 1)]
    row_epochs = everything.epochs[everything.epoch]
    spans = []
    for start, stop in pairwise(limits):
        low, high = np.searchsorted(row_epochs, [start - _MARGIN, stop + _MARGIN])
        if high > low:
            spans.append((everything.take(slice(low, high)), start, stop))
    return spans


def _own_equation(window: Window, orbit: Array | None, usable: Array) -> ObservationEquations:
    equation = positioning.phase_equation(window.positions, orbit)
    rows = (window.own & usable)[window.positions.lines_of_sight.epoch]
    return replace(equation, weights=equation.weights * rows)


def antenna_map(
    windows: list[Window], receiver: Receiver, name: str, orbits: list[tuple[Array, Array]] | None = None
) -> Antenna:
    """Estimate the phase-centre variations from the sum of all windows' normal equations.

    `orbits` gives, for each window, positions to hold fixed and a mask of the epochs at which they are known.
    """
    parts = []
    for k, window in enumerate(progress.steps(windows, "mapping the antenna")):
        orbit, usable = orbits[k] if orbits else (None, window.positions.solved)
        found = window.positions.modelled
        parts.append(map_equations(MAP_GRID, _own_equation(window, orbit, usable), found.zenith, found.azimuth))
    return MAP_GRID.antenna(name, reduce(add, parts).estimate().values, receiver.calibration)


def _improved(windows: list[Window], receiver: Receiver, task: str) -> list[Window]:
    return [
        window._replace(positions=positioning.from_phases(window.positions, receiver))
        for window in progress.steps(windows, task)
    ]


def _check_solved(windows: list[Window], observations: GpsObservations, products: GnssProducts) -> None:
    if not any((window.positions.solved & window.own).any() for window in windows):
        raise OrbshError(
            f"no epoch of {files(observations)} has {FEWEST} satellites that agree with {files(products)}",
            "check the time scale and the elevation, and `look` at the observations",
        )


def has_enough_for_map(windows: list[Window], usable: list[Array]) -> bool:
    solved = np.concatenate([w.positions.lines_of_sight.epochs[known & w.own] for w, known in zip(windows, usable)])
    return bool(np.minimum(np.diff(solved), 2 * USUAL_STEP * time.SECOND).sum() >= _SHORTEST_FOR_MAP)


def solve(
    observations: GpsObservations,
    products: GnssProducts,
    receiver: Receiver,
    *,
    every: float = USUAL_STEP,
    elevation: float = USUAL_ELEVATION,
    code: bool = False,
    self_map: bool = True,
) -> Solution:
    """Solve the positions each `every` seconds, from the codes alone if `code`.

    With `self_map`, an antenna without a calibration gets one from the residuals.
    """
    if not every > 0:
        raise OrbshError(f"a step of {every:g} s is not possible", "give a positive one")
    if not -np.pi / 2 <= elevation < np.pi / 2:
        raise OrbshError(f"an elevation of {np.degrees(elevation):g} degrees is not possible", "give one below 90deg")
    if every < 0.999 * observations.step and every != USUAL_STEP:
        warn(f"{files(observations)} has an epoch every {observations.step:g} s, so the positions are that far apart")
    lines_of_sight.check_inputs(observations, products)
    passes = combinations.find_passes(observations)
    tried = lines_of_sight.on_grid(observations, every)
    # Slips and velocities are found between neighbouring epochs, so a long step is solved more densely than asked.
    chosen = tried | lines_of_sight.on_grid(observations, USUAL_STEP) if every > USUAL_STEP else tried
    paired = lines_of_sight.pair(observations, passes, products, chosen)
    diagnosis = transmitters.diagnose_antennas(products, observations.end)
    if diagnosis:
        warn(diagnosis)

    windows = []
    for part, start, stop in progress.steps(_spans(paired.lines_of_sight), "solving the codes"):
        positions = positioning.from_codes(part, receiver, elevation)
        if positions:
            epochs = positions.lines_of_sight.epochs
            windows.append(Window(positions, (epochs >= start) & (epochs < stop)))
    _check_solved(windows, observations, products)
    mapped = False
    if not code:
        windows = _improved(windows, receiver, "solving the phases")
        windows = _improved(windows, receiver, "finding slips")
        _check_solved(windows, observations, products)
        solved = [window.positions.solved for window in windows]
        mapped = self_map and receiver.calibration is None and has_enough_for_map(windows, solved)
    if mapped:
        receiver = replace(receiver, calibration=antenna_map(windows, receiver, observations.satellite))
        windows = _improved(windows, receiver, "solving with the map")
    return Solution(
        windows=windows,
        receiver=receiver,
        tried=observations.epochs[tried],
        paired=paired,
        passes=passes,
        mapped=mapped,
    )
