"""What all measurement models share: their interface, and the stations in the inertial frame."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.forces.base import Sky
from orbsh.forces.satellites import Satellite
from orbsh.records.base import Column, Sampled
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Tracking
from orbsh.reference import frames
from orbsh.reference.arrays import Array, rotate, unrotate
from orbsh.tracking import displacement, troposphere


class Evaluation(NamedTuple):
    """For n measurements that each look at the satellite k times."""

    residuals: Array  # observed minus computed
    slopes: Array  # (n, k, 3): of the computed value, by the satellite's GCRF position
    elevation: Array
    by_pass: Array  # (n, j): by the parameters that each pass has to itself


@dataclass(frozen=True, eq=False)
class Measurements:
    """A record ready to be modelled. `left_out` counts, by reason, the rows that were dropped before any modelling."""

    columns: ClassVar[tuple[Column, ...]]
    usual_sigma: ClassVar[float]
    pass_priors: ClassVar[tuple[float, ...]] = ()
    record: Sampled
    left_out: Counter[str] = field(default_factory=Counter)

    @property
    def epochs(self) -> Array:
        """(n, k): when the satellite's state is needed."""
        raise NotImplementedError

    def evaluate(self, states: Array) -> Evaluation:
        """From GCRF states (n, k, 6)."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Positions(Measurements):
    """An orbit's positions: three measurements an epoch, radial, along and cross."""

    columns = (Column("radial", "m"), Column("along", "m"), Column("cross", "m"))
    usual_sigma = 0.02

    @property
    def epochs(self) -> Array:
        return np.repeat(self.record.epochs, 3)[:, None]

    @cached_property
    def _inertial(self) -> Array:
        assert isinstance(self.record, Orbit)
        return np.repeat(self.record.to_frame("gcrf").position, 3, axis=0)

    def evaluate(self, states: Array) -> Evaluation:
        axes = frames.orbital_axes(states[::3, 0, :3], states[::3, 0, 3:]).reshape(-1, 3)
        residuals = np.einsum("ni,ni->n", axes, self._inertial - states[:, 0, :3])
        return Evaluation(residuals, axes[:, None], np.full(len(axes), np.pi / 2), np.zeros((len(axes), 0)))


class Site(NamedTuple):
    """Stations in GCRF, one row for each measurement."""

    position: Array
    velocity: Array
    up: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class GroundMeasurements(Measurements):
    record: Tracking
    craft: Satellite
    places: Array  # Earth-fixed instruments, without tides
    loading: Array  # BLQ rows

    @cached_property
    def geodetic(self) -> tuple[Array, Array, Array]:
        return frames.geodetic(self.places)

    @cached_property
    def weather(self) -> tuple[Array, Array, Array]:
        """Pressure, temperature and vapour pressure. A broken sensor is replaced by the standard atmosphere."""
        given = np.c_[tuple(self.record.column(name) for name in ("pressure", "temperature", "humidity"))]
        standard = troposphere.standard_weather(self.geodetic[2])
        broken = (
            (np.abs(given[:, 0] - standard[:, 0]) > 1e4)
            | (np.abs(given[:, 1] - 260) > 80)
            | (np.abs(given[:, 2] - 0.55) > 0.55)
        )
        if (needed := broken & (self.record.column("troposphere_applied") == 0)).any():
            warn(
                f"the weather of {some(np.unique(self.record.stations[needed]))} is implausible; the standard "
                "atmosphere is used there"
            )
        pressure, kelvin, humidity = np.where(broken[:, None], standard, given).T
        return pressure, kelvin, troposphere.vapour_pressure(kelvin, humidity)

    @cached_property
    def _displaced(self) -> Array:
        return self.places + displacement.displacement(Sky(self.record.epochs), self.places, self.loading)

    def site(self, epochs: Array, height: Array | float = 0.0) -> Site:
        """The stations at epochs within seconds of the measurements, raised by `height`."""
        earth, up = frames.terrestrial(epochs), frames.local_axes(self.places)[:, 2]
        position = unrotate(earth.matrix, self._displaced + up * np.reshape(height, (-1, 1)))
        return Site(position, np.cross(earth.spin, position), unrotate(earth.matrix, up))

    def station_slopes(self, evaluation: Evaluation) -> Array:
        """(n, 3): the partial derivatives by the station's east, north and up."""
        fixed = np.zeros((len(self.places), 3))
        for epochs, slopes in zip(self.epochs.T, evaluation.slopes.swapaxes(0, 1)):
            fixed += rotate(frames.terrestrial(epochs).matrix, slopes)
        return -rotate(frames.local_axes(self.places), fixed)


def locate(record: Tracking, stations: Stations) -> tuple[Array, Array, Array]:
    """Which rows have a station with coordinates, and for those its place and its ocean loading."""
    places, loading = np.zeros((len(record), 3)), np.zeros((len(record), 6, 11))
    faults, unloaded = {}, set()
    for rows in record.by_pass():
        code, epoch = str(record.stations[rows[0]]), int(record.epochs[rows[0]])
        try:
            places[rows] = stations.instrument(code, epoch)
        except OrbshError as error:
            faults[code] = error.cause
            continue
        if (blq := stations.ocean_loading(code, epoch)) is None:
            unloaded.add(code)
        loading[rows] = 0 if blq is None else blq
    known = np.asarray(places.any(axis=1))
    if not known.any():
        raise OrbshError(
            f"none of the stations {some(sorted(faults))} has coordinates",
            "load the station file that goes with these data",
        )
    for code, cause in sorted(faults.items()):
        warn(f"{cause}, so its {(~known & (record.stations == code)).sum()} measurements are left out")
    if unloaded and stations.loading:
        warn(f"there is no ocean loading for {some(sorted(unloaded), 12)}")
    return known, places[known], loading[known]
