"""What measurements from the ground share: stations in the inertial frame, their weather and their parameters."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Choice, Parameter, Scope, chosen
from orbsh.forces.base import Sky
from orbsh.numerics.arrays import Array, unrotate
from orbsh.records.satellite import Satellite
from orbsh.records.tracking import Tracking
from orbsh.reference import frames
from orbsh.reference.geocentre import tidal_geocentre
from orbsh.tracking.models import displacement, troposphere
from orbsh.tracking.models.measurements import Edits, Evaluation, Measurements, ParameterPartials, Usable

COMPASS = ("east", "north", "up")
STATION_PRIOR = 0.01  # m: how far the ITRF has carried most stations from where they are
_PRESSURE_ERROR = 1e4  # Pa from the standard atmosphere: more than any weather
_KELVIN = (180.0, 340.0)
_HUMIDITY = (0.0, 1.1)  # sensors read a little over saturation


class NoPass(OrbshError):
    """The orbit puts the satellite below every station's horizon."""


class Site(NamedTuple):
    """Stations in GCRF, one row for each measurement."""

    position: Array
    velocity: Array
    up: Array


class Weather(NamedTuple):
    pressure: Array
    kelvin: Array
    vapour: Array  # its pressure


@dataclass(frozen=True, eq=False, kw_only=True)
class GroundMeasurements(Measurements):
    record: Tracking
    craft: Satellite
    places: Array  # Earth-fixed instruments, without tides
    loading: Array  # BLQ rows
    geocentric: Array  # True where those hold the geocentre's tidal motion

    @cached_property
    def geodetic(self) -> tuple[Array, Array, Array]:
        return frames.geodetic(self.places)

    @cached_property
    def weather(self) -> Weather:
        """A broken sensor is replaced by the standard atmosphere."""
        given = np.column_stack([self.record.column(name) for name in ("pressure", "temperature", "humidity")])
        standard = troposphere.standard_weather(self.geodetic[2])
        broken = np.abs(given[:, 0] - standard[:, 0]) > _PRESSURE_ERROR
        broken |= (given[:, 1] < _KELVIN[0]) | (given[:, 1] > _KELVIN[1])
        broken |= (given[:, 2] < _HUMIDITY[0]) | (given[:, 2] > _HUMIDITY[1])
        needed = broken & (self.record.column("troposphere_applied") == 0)
        if needed.any():
            codes = some(np.unique(self.record.stations[needed]))
            warn(f"the weather of {codes} is implausible; the standard atmosphere is used there")
        pressure, kelvin, humidity = np.where(broken[:, None], standard, given).T
        return Weather(pressure, kelvin, troposphere.vapour_pressure(kelvin, humidity))

    @cached_property
    def _displaced(self) -> Array:
        """In the crust's frame, like the orbits that the centres publish. A fit moves its orbit there."""
        displaced = self.places + displacement.displacement(Sky(self.record.epochs), self.places, self.loading)
        if self.geocentric.any():
            displaced -= self.geocentric[:, None] * tidal_geocentre(self.record.epochs)
        return displaced

    def site(self, epochs: Array, height: Array | float = 0.0) -> Site:
        """The stations at epochs within seconds of the measurements, raised by `height`."""
        earth = frames.terrestrial(epochs)
        up = frames.local_axes(self.places)[:, 2]
        position = unrotate(earth.matrix, self._displaced + up * np.reshape(height, (-1, 1)))
        return Site(position, np.cross(earth.spin, position), unrotate(earth.matrix, up))

    @cached_property
    def passes(self) -> Array:
        return np.unique(self.record.passes, return_inverse=True)[1]

    @cached_property
    def codes(self) -> list[str]:
        return np.unique(self.record.stations).tolist()

    @cached_property
    def groups(self) -> Array:
        """Each station has its own weight."""
        return np.searchsorted(self.codes, self.record.stations)

    def usable(self, evaluation: Evaluation, edits: Edits) -> Usable:
        shortest = edits.shortest or self.shortest_pass
        high = evaluation.elevation >= edits.elevation
        long = high & (np.bincount(self.passes, high)[self.passes] >= shortest)
        if not long.any():
            raise NoPass(
                f"no pass of the {self.record.kind} has {shortest} measurements above "
                f"{math.degrees(edits.elevation):g} degrees",
                "check that the orbit is of this satellite and near enough, or lower --elevation or --min-pass",
            )
        return Usable(long, +Counter({"elevation": int((~high).sum()), "short pass": int((high & ~long).sum())}))

    @cached_property
    def _to_local(self) -> Array:
        """(n, k, 3, 3): from GCRF to east, north and up."""
        local = frames.local_axes(self.places)
        return np.stack([local @ frames.terrestrial(epochs).matrix for epochs in self.epochs.T], axis=1)

    def station_partials(self, evaluation: Evaluation) -> Array:
        """(n, 3): the partial derivatives by the station's east, north and up."""
        return -np.einsum("nkij,nkj->ni", self._to_local, evaluation.partials)

    def parameters(self, choices: Sequence[Choice]) -> list[Parameter]:
        keys = [Key("station", axis, code) for code in self.codes for axis in COMPASS]
        return [chosen(Parameter(key, 0.0, "m", False, STATION_PRIOR, Scope.ALL), choices) for key in keys]

    def parameter_partials(self, evaluation: Evaluation) -> list[ParameterPartials]:
        partials = self.station_partials(evaluation)
        return [
            ParameterPartials([Key("station", axis, code) for code in self.codes], self.groups, partials[:, k])
            for k, axis in enumerate(COMPASS)
        ]
