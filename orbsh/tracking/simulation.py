"""Simulated DORIS counts and laser ranges, made with the models that fit them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from orbsh.errors import OrbshError, unknown
from orbsh.forces.model import Model
from orbsh.formats.rinex_doris import number_passes
from orbsh.records.orbit import Orbit
from orbsh.records.stations import PLACEHOLDER_SIGMA, Stations
from orbsh.records.tracking import Doppler, Ranges, Tracking
from orbsh.reference import frames, time
from orbsh.reference.arrays import Array, dot, norm, unit
from orbsh.signal import interpolation, noise
from orbsh.tracking import troposphere
from orbsh.tracking.prepare import against_orbit

_FREQUENCY_ERROR, _WET_ERROR = 0.1, 0.05  # m/s and m, for each pass
_WAVELENGTH = 532e-9


def _displaced(stations: Stations, moved: Mapping[str, Sequence[float]]) -> Stations:
    for code in moved.keys() - set(stations.codes):
        raise unknown("station", code, stations.codes)
    return replace(
        stations,
        solutions=tuple(
            s._replace(position=s.position + np.array(moved[s.code]) @ frames.local_axes(s.position))
            if s.code in moved
            else s
            for s in stations.solutions
        ),
    )


def _sightings(
    orbit: Orbit, places: Mapping[str, Array], every: float, elevation: float, count: float
) -> tuple[Array, Array, Array]:
    """Epoch, station and distance wherever the satellite is high enough, and the orbit covers `count` seconds more."""
    epochs = (
        time.grid(orbit.start + time.SECOND, orbit.end - time.SECOND, every) if len(orbit) > 1 else orbit.epochs[:0]
    )
    states, covered = interpolation.sample(orbit, epochs)
    for later in (-1, count + 1):
        covered &= interpolation.sample(orbit, epochs + time.nanoseconds(later))[1]
    epochs, position = epochs[covered], frames.convert(epochs[covered], states[covered], orbit.frame, "itrf")[:, :3]
    seen = []
    for code, place in places.items():
        rows = np.flatnonzero(dot(unit(position - place), frames.local_axes(place)[2]) >= math.sin(elevation))
        seen.append((epochs[rows], np.full(len(rows), code), norm(position[rows] - place)))
    when, codes, distances = (np.concatenate(part) for part in zip(*seen))
    if not len(when):
        raise OrbshError(f"no station sees the satellite in {orbit.span}", "give a longer orbit, or lower --elevation")
    order = np.argsort(when, kind="stable")
    return when[order], codes[order], distances[order]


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
) -> Tracking:
    """`moved` displaces stations east, north and up.

    With `time_bias`, each measurement is made that long after its epoch.
    """
    every, sigma = every or (30.0 if laser else 10.0), (0.01 if laser else 4e-4) if sigma is None else sigma
    if sigma < 0 or abs(time_bias) > 0.5:
        raise OrbshError(
            "the noise is negative, or the time bias is over half a second", "give smaller, positive values"
        )
    stations, craft, random = (
        _displaced(stations, moved or {}),
        model.for_satellite(orbit.satellite).craft,
        noise.generator(seed),
    )
    codes = only or sorted({s.code for s in stations.solutions if s.sigma <= PLACEHOLDER_SIGMA})
    if not codes:
        raise OrbshError("the network holds no coordinates", "load a station file that does")
    places, count = {code: stations.monument(code, orbit.start) for code in codes}, 0.0 if laser else min(every, 10.0)
    epochs, seen, distances = _sightings(
        orbit, places, every, math.radians(10) if elevation is None else elevation, count
    )
    weather = troposphere.standard_weather(frames.geodetic(np.array([places[code] for code in seen]))[2])
    centred = (
        craft.laser_offset if laser else craft.doris_antenna
    ) is None  # with no known offset, measure the centre of mass
    values = np.c_[
        distances * laser,
        np.full(len(epochs), _WAVELENGTH if laser else count),
        weather,
        np.tile([0, centred], (len(epochs), 1)),
    ]
    late, lineage = (
        int(time.nanoseconds(time_bias)),
        orbit.lineage(f"tracking simulated, seed {seed}", simulated=True),
    )
    record: Tracking = (Ranges if laser else Doppler)(
        epochs=epochs + late,
        values=values,
        stations=seen,
        passes=number_passes(seen, epochs),
        satellite=orbit.satellite,
        **lineage,
    )
    ground, states = against_orbit(record, orbit, stations, model)
    found, record = ground.evaluate(states), ground.record
    errors = random.normal(0, [_FREQUENCY_ERROR, _WET_ERROR], (record.passes.max() + 1, 2))[
        record.passes, : found.by_pass.shape[1]
    ]
    measured = record.values[:, 0] - found.residuals + dot(found.by_pass, errors) + random.normal(0, sigma, len(record))
    return replace(record, epochs=record.epochs - late, values=np.c_[measured, record.values[:, 1:]])
