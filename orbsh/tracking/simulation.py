"""Simulated DORIS counts and laser ranges along a given orbit.

A record with empty measurements is made wherever a station sees the satellite above the cut-off angle. The measurement
model of the fit then computes each value. White noise is added, and a frequency offset and a wet zenith delay for each
DORIS pass. Since the fit uses the same model, these data test the estimator and the geometry, and not the model.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError, unknown
from orbsh.forces.model import Model
from orbsh.formats.tracking.rinex_doris import number_passes
from orbsh.numerics.arrays import Array, dot, norm, unit
from orbsh.records.orbit import Orbit
from orbsh.records.stations import PLACEHOLDER_SIGMA, Stations
from orbsh.records.tracking import Doppler, Ranges, Tracking
from orbsh.reference import frames, time
from orbsh.screening.sampling import sample
from orbsh.signal import noise
from orbsh.tracking.models import troposphere
from orbsh.tracking.models.prepare import against_orbit, ground_kind_of
from orbsh.tracking.options import DEFAULT_EDITS

_MOST_PASS_ERRORS = 2  # this many are drawn for every kind, so that a seed gives the same noise in every release
_LARGEST_TIME_BIAS = 0.5  # s: the simulated epochs keep a margin of one second from the orbit's ends


class _Visibility(NamedTuple):
    """The epochs at which a station sees the satellite, with that station and its distance in metres."""

    epochs: Array
    stations: Array
    distances: Array


def _displaced(stations: Stations, moved: Mapping[str, Sequence[float]]) -> Stations:
    """The network with some stations moved east, north and up, by metres."""
    for code in moved:
        if code not in stations.codes:
            raise unknown("station", code, stations.codes)
    solutions = []
    for solution in stations.solutions:
        offset = np.array(moved.get(solution.code, (0.0, 0.0, 0.0)))
        solutions.append(solution._replace(position=solution.position + offset @ frames.local_axes(solution.position)))
    return replace(stations, solutions=tuple(solutions))


def _visibility(orbit: Orbit, places: Mapping[str, Array], every: float, elevation: float, count: float) -> _Visibility:
    """Find where the satellite is above the cut-off angle, and the orbit covers a further `count` seconds."""
    unseen = OrbshError(f"no station sees the satellite in {orbit.span}", "give a longer orbit, or lower --elevation")
    if orbit.end - orbit.start <= 2 * time.SECOND:
        raise unseen
    epochs = time.grid(orbit.start + time.SECOND, orbit.end - time.SECOND, every)
    states, covered, _ = sample(orbit, epochs)
    for later in (-1, count + 1):
        covered &= sample(orbit, epochs + time.nanoseconds(later)).covered
    epochs = epochs[covered]
    position = frames.convert(epochs, states[covered], orbit.frame, "itrf")[:, :3]
    seen = []
    for code, place in places.items():
        rows = np.flatnonzero(dot(unit(position - place), frames.local_axes(place)[2]) >= math.sin(elevation))
        seen.append(_Visibility(epochs[rows], np.full(len(rows), code), norm(position[rows] - place)))
    every_one = _Visibility(*(np.concatenate(column) for column in zip(*seen)))
    if not len(every_one.epochs):
        raise unseen
    order = np.argsort(every_one.epochs, kind="stable")
    return _Visibility(*(column[order] for column in every_one))


def simulate_tracking(
    orbit: Orbit,
    stations: Stations,
    model: Model,
    *,
    laser: bool = False,
    sigma: float | None = None,
    every: float | None = None,
    elevation: float | None = None,
    only: Sequence[str] | None = None,
    time_bias: float = 0.0,
    moved: Mapping[str, Sequence[float]] | None = None,
    seed: int = 1,
    any_satellite: bool = False,
) -> Tracking:
    """Simulate DORIS counts, or with `laser` ranges, from the network's stations or from those named in `only`.

    `sigma` is the white noise, `every` the sampling in seconds, and `elevation` the cut-off angle in radians. `moved`
    displaces stations east, north and up, in metres. With `time_bias`, each measurement is made that many seconds after
    the epoch that it carries.
    """
    kind = ground_kind_of(Ranges if laser else Doppler)
    every = every or kind.simulated_step
    sigma = kind.usual_sigma if sigma is None else sigma
    if sigma < 0 or abs(time_bias) > _LARGEST_TIME_BIAS:
        raise OrbshError(
            "the noise is negative, or the time bias is over half a second", "give smaller, positive values"
        )
    stations = _displaced(stations, moved or {})
    codes = only or sorted({solution.code for solution in stations.solutions if solution.sigma <= PLACEHOLDER_SIGMA})
    if not codes:
        raise OrbshError("the network holds no coordinates", "load a station file that does")
    places = {code: stations.monument(code, orbit.start) for code in codes}
    count = kind.simulated_duration(every)
    late = int(time.nanoseconds(time_bias))
    with model.in_use():
        seen = _visibility(orbit, places, every, DEFAULT_EDITS.elevation if elevation is None else elevation, count)
        heights = frames.geodetic(np.array([places[code] for code in seen.stations]))[2]
        craft = model.for_satellite(orbit.satellite).craft
        blank = kind.record_type(
            epochs=seen.epochs + late,
            values=kind.blank_values(seen.distances, troposphere.standard_weather(heights), craft, count),
            stations=seen.stations,
            passes=number_passes(seen.stations, seen.epochs),
            satellite=orbit.satellite,
            **orbit.lineage(f"tracking simulated, seed {seed}", simulated=True),
        )
        ground, states = against_orbit(blank, orbit, replace(stations, handling=()), model, any_satellite=any_satellite)
        evaluation = ground.evaluate(states)
    record, random = ground.record, noise.generator(seed)
    draws = random.standard_normal((record.passes.max() + 1, _MOST_PASS_ERRORS))
    pass_errors = draws[record.passes, : len(kind.simulated_pass_errors)] * kind.simulated_pass_errors
    measured = record.values[:, 0] - evaluation.residuals + random.normal(0, sigma, len(record))
    measured += dot(evaluation.by_pass, pass_errors)
    return replace(record, epochs=record.epochs - late, values=np.column_stack([measured, record.values[:, 1:]]))
