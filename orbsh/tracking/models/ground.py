"""What all measurements from stations share: the stations' positions, weather, data editing and coordinate partials.

A station's position is its ITRF coordinates at the date, with eccentricity and post-seismic terms, plus the tidal
displacements of the IERS Conventions (2010), chapter 7. It is then rotated to GCRF. Data are edited by elevation and by
the length of their pass (Nouel et al. 1994, section 3.3.2).
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Choice, Parameter, Scope, chosen
from orbsh.forces.base import Sky
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, rotate, unrotate
from orbsh.records.satellite import Satellite
from orbsh.records.stations import NoCoordinates, Stations
from orbsh.records.tracking import Tracking
from orbsh.reference import frames
from orbsh.reference.geocentre import tidal_geocentre
from orbsh.tracking.models import displacement, troposphere
from orbsh.tracking.models.measurements import Evaluation, Measurements, ParameterPartials, Usable
from orbsh.tracking.options import Edits, FitOptions

COMPASS = ("east", "north", "up")
STATION_PRIOR = 0.01  # m: the usual error of ITRF coordinates that are extrapolated to the date
_PRESSURE_ERROR = 1e4  # Pa: no weather differs from the standard atmosphere by this much
_PLAUSIBLE_KELVIN = (180.0, 340.0)
_PLAUSIBLE_HUMIDITY = (0.0, 1.1)  # sensors read a little over saturation


class NoPass(OrbshError):
    """The orbit puts the satellite below every station's horizon."""


class Site(NamedTuple):
    """Stations in GCRF, with an entry for each row of the record."""

    position: Array
    velocity: Array
    up: Array


class Weather(NamedTuple):
    pressure: Array
    kelvin: Array
    vapour: Array  # the partial pressure of water vapour, in Pa like `pressure`


def _named(codes: list[str], most: int = 6) -> str:
    """Stations for a message, where a bare number would read as a count."""
    return f"{'station' if len(codes) == 1 else 'stations'} {some(codes, most)}"


class _Located(NamedTuple):
    known: Array  # the rows whose station has coordinates
    places: Array
    loading: Array
    geocentric: Array


def _locate(record: Tracking, stations: Stations) -> _Located:
    """Look up each pass's station in the network. A station without coordinates is left out, with a warning."""
    places = np.zeros((len(record), 3))
    loading = np.zeros((len(record), 6, 11))
    geocentric = np.zeros(len(record), bool)
    faults: dict[str, NoCoordinates] = {}
    unloaded = set()
    for rows in record.by_pass():
        code, epoch = str(record.stations[rows[0]]), int(record.epochs[rows[0]])
        try:
            places[rows] = stations.instrument(code, epoch)
        except NoCoordinates as error:
            faults[code] = error
            continue
        blq = stations.ocean_loading(code, epoch)
        if blq is None:
            unloaded.add(code)
        else:
            loading[rows] = blq
            geocentric[rows] = stations.loading_has_geocentre(code, epoch)
    known = np.asarray(places.any(axis=1))
    if not known.any():
        causes = some((fault.cause for _, fault in sorted(faults.items())), 3)
        remedies = {fault.remedy for fault in faults.values()}
        remedy = remedies.pop() if len(remedies) == 1 else ""
        raise OrbshError(
            f"no station can be placed: {causes}", remedy or "load the station file that goes with these data"
        )
    for code, fault in sorted(faults.items()):
        warn(f"{fault.cause}, so its {(~known & (record.stations == code)).sum()} measurements are left out")
    if unloaded and (stations.loading or not record.simulated):  # a simulation without any loading has none to model
        warn(
            f"there is no ocean loading for {_named(sorted(unloaded), 12)}, which the tides may move by centimetres; "
            "load a BLQ file of these stations with the coordinates"
        )
    return _Located(known, places[known], loading[known], geocentric[known])


def _warn_of_missing_terms(stations: Stations, codes: list[str], solved: set[str]) -> None:
    markers = stations.without_eccentricity(codes)
    if markers:
        warn(
            f"there are no eccentricities for {_named(markers)}, whose instruments may be metres from their markers; "
            "load the ILRS eccentricity file with the coordinates"
        )
    moving = [code for code in stations.without_relaxation(codes) if code not in solved]
    if moving:
        warn(
            f"there are no post-seismic terms for {_named(moving)}, which may be decimetres off; load the frame's "
            f"post-seismic file with the coordinates, or solve each, as with `thaw station[{moving[0]}]`"
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class GroundMeasurements(Measurements):
    """Measurements from stations. `places`, `loading` and `geocentric` have an entry for each row of the record."""

    required_options = ("stations",)
    cross_validated = True
    likely_causes = "a burn, a missing force or wrong station coordinates"
    record_type: ClassVar[type[Tracking]]
    simulated_step: ClassVar[float] = 30.0  # s: the default sampling of a simulation
    simulated_pass_errors: ClassVar[tuple[float, ...]] = ()  # the sigmas of a simulation's pass parameters
    record: Tracking
    craft: Satellite
    places: Array  # the instruments' Earth-fixed positions, without tides
    loading: Array  # the coefficients of ocean loading, as in a BLQ file
    geocentric: Array  # True where those coefficients include the tidal motion of the geocentre

    @classmethod
    def corrected(cls, record: Any, stations: Stations) -> Tracking:
        """Apply the corrections and deletions that the network lists for this kind of data."""
        return record

    @classmethod
    def from_record(cls, record: Tracking, model: Model, options: FitOptions) -> Self:
        stations = options["stations"]
        if stations is None:
            raise OrbshError(f"{record.kind} need the coordinates of their stations", "add --stations")
        corrected = cls.corrected(record, stations)
        located = _locate(corrected, stations)
        left_out = {"data handling": len(record) - len(corrected), "no coordinates": int((~located.known).sum())}
        ground = cls(
            record=corrected.take(located.known),
            craft=model.craft,
            places=located.places,
            loading=located.loading,
            geocentric=located.geocentric,
            left_out=+Counter(left_out),
        )
        solved = {str(own.key.index) for own in ground.station_parameters(options["choices"]) if own.free}
        _warn_of_missing_terms(stations, ground.codes, solved)
        return ground

    @classmethod
    def simulated_duration(cls, step: float) -> float:
        """How many seconds one measurement lasts, in a simulation with this sampling."""
        return 0.0

    @classmethod
    def blank_values(cls, distances: Array, weather: Array, craft: Satellite, duration: float) -> Array:
        """The record's columns for a simulation, before anything is measured. `distances` are approximate."""
        raise NotImplementedError

    @cached_property
    def geodetic(self) -> tuple[Array, Array, Array]:
        return frames.geodetic(self.places)

    @cached_property
    def weather(self) -> Weather:
        """The recorded weather. Implausible readings are replaced by the standard atmosphere, with a warning."""
        given = np.column_stack([self.record.column(name) for name in ("pressure", "temperature", "humidity")])
        standard = troposphere.standard_weather(self.geodetic[2])
        broken = np.abs(given[:, 0] - standard[:, 0]) > _PRESSURE_ERROR
        broken |= (given[:, 1] < _PLAUSIBLE_KELVIN[0]) | (given[:, 1] > _PLAUSIBLE_KELVIN[1])
        broken |= (given[:, 2] < _PLAUSIBLE_HUMIDITY[0]) | (given[:, 2] > _PLAUSIBLE_HUMIDITY[1])
        needed = broken & (self.record.column("troposphere_applied") == 0)
        if needed.any():
            codes = some(np.unique(self.record.stations[needed]))
            warn(f"the weather of {codes} is implausible; the standard atmosphere is used there")
        pressure, kelvin, humidity = np.where(broken[:, None], standard, given).T
        return Weather(pressure, kelvin, troposphere.vapour_pressure(kelvin, humidity))

    @cached_property
    def _displaced(self) -> Array:
        """The Earth-fixed positions with tides. They refer to the crust's origin, as published orbits do."""
        displaced = self.places + displacement.displacement(Sky(self.record.epochs), self.places, self.loading)
        if self.geocentric.any():
            displaced -= self.geocentric[:, None] * tidal_geocentre(self.record.epochs)
        return displaced

    def site(self, epochs: Array, height: Array | float = 0.0) -> Site:
        """The stations in GCRF, raised by `height` metres. The epochs must be within seconds of the record's."""
        earth = frames.terrestrial(epochs)
        up = frames.local_axes(self.places)[:, 2]
        position = unrotate(earth.matrix, self._displaced + up * np.reshape(height, (-1, 1)))
        return Site(position, np.cross(earth.spin, position), unrotate(earth.matrix, up))

    @cached_property
    def passes(self) -> Array:
        return self.for_each_column(np.unique(self.record.passes, return_inverse=True)[1])

    @cached_property
    def codes(self) -> list[str]:
        return np.unique(self.record.stations).tolist()

    @property
    def station_codes(self) -> Array:
        return self.record.stations

    @property
    def labels(self) -> dict[str, Array]:
        return {name: self.for_each_column(own) for name, own in self.record.labels().items()}

    @cached_property
    def station_numbers(self) -> Array:
        """For each measurement, the place of its station in `codes`."""
        return self.for_each_column(np.searchsorted(self.codes, self.record.stations))

    @cached_property
    def groups(self) -> Array:
        """Each station has its own variance factor for each column."""
        return self.station_numbers * len(self.columns) + super().groups

    def usable(self, evaluation: Evaluation, edits: Edits) -> Usable:
        shortest, width = edits.shortest or self.shortest_pass, len(self.columns)
        high = evaluation.elevation >= edits.elevation
        long = high & (np.bincount(self.passes, high)[self.passes] >= shortest * width)
        if not long.any():
            raise NoPass(
                f"no pass of the {self.record.kind} has {shortest} measurements above "
                f"{math.degrees(edits.elevation):g} degrees",
                "check that the orbit is of this satellite and near enough, or lower --elevation or --min-pass",
            )
        return Usable(long, {"elevation": ~high, "short pass": high & ~long})

    def relative_weights(self, edits: Edits) -> Array:
        return np.array([edits.weight_of(code) for code in self.codes])[self.station_numbers]

    @cached_property
    def to_local(self) -> Array:
        """(n, k, 3, 3): the rotation from GCRF to the station's east, north and up, at each of `epochs`."""
        local = self.for_each_column(frames.local_axes(self.places))
        return np.stack([local @ frames.terrestrial(epochs).matrix for epochs in self.epochs.T], axis=1)

    def azimuth(self, direction: Array) -> Array:
        """The azimuth of each measurement's GCRF direction from its station, at the first of its `epochs`."""
        east, north, _ = rotate(self.to_local[:, 0], direction).T
        return np.arctan2(east, north)

    def station_partials(self, evaluation: Evaluation) -> Array:
        """(n, 3): the partial derivatives by the station's east, north and up."""
        return -np.einsum("nkij,nkj->ni", self.to_local, evaluation.partials)

    def parameters(self, choices: Sequence[Choice]) -> list[Parameter]:
        return self.station_parameters(choices)

    def station_parameters(self, choices: Sequence[Choice]) -> list[Parameter]:
        """The corrections to each station's coordinates. They are fixed at zero unless the user frees them."""
        keys = [Key("station", axis, code) for code in self.codes for axis in COMPASS]
        return [chosen(Parameter(key, 0.0, "m", False, STATION_PRIOR, Scope.ALL), choices) for key in keys]

    def parameter_partials(self, evaluation: Evaluation) -> list[ParameterPartials]:
        partials = self.station_partials(evaluation)
        return [
            ParameterPartials([Key("station", axis, code) for code in self.codes], self.station_numbers, partials[:, k])
            for k, axis in enumerate(COMPASS)
        ]
