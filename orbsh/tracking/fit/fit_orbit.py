"""`fit_orbit`: the one entry to the orbit fits, whatever the data."""

from collections.abc import Sequence
from typing import TypedDict, Unpack, overload

from orbsh.dynamics.sgp4_orbit import orbit_around
from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.estimation.parameters import Choice
from orbsh.forces.accelerometer import Accelerometer
from orbsh.forces.model import Model
from orbsh.records.base import Record
from orbsh.records.element_sets import ElementSets, SetsByObject
from orbsh.records.gnss import Antennas, GnssProducts
from orbsh.records.gps import GpsObservations
from orbsh.records.manoeuvres import Burn, Manoeuvres
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Tracking
from orbsh.reference import time
from orbsh.tracking.fit.arcs import ArcsFit, fit_arcs
from orbsh.tracking.fit.constellation import ConstellationFit, fit_all
from orbsh.tracking.fit.result import OrbitFit
from orbsh.tracking.fit.setup import Setup
from orbsh.tracking.fit.single_arc import fit_records
from orbsh.tracking.gps.fit import GpsSetup, fit_gps
from orbsh.tracking.models.measurements import DEFAULT_EDITS, Edits

Data = Tracking | Orbit | GpsObservations
StartOrbit = Orbit | ElementSets | SetsByObject

_LONGEST_GPS_ARC = 30 * time.HOUR  # beyond it, the ambiguities and accelerations of one arc would take minutes
_USUAL_ARC = 86400.0  # s


class _Options(TypedDict, total=False):
    """The keyword arguments of `fit_orbit`, for type checkers."""

    stations: Stations | None
    start: StartOrbit | None
    areas: Areas | None
    choices: Sequence[Choice]
    accelerometer: Accelerometer | None
    edits: Edits
    every: float | None
    manoeuvres: Manoeuvres | Sequence[Burn] | None
    burns: Sequence[Burn]
    stochastic: float | None
    stochastic_sigma: float | None
    validate: bool
    gnss: GnssProducts | Constellation | None
    antenna_offset: Sequence[float] | None
    antenna: Antennas | None
    gps_elevation: float | None


@overload
def fit_orbit(data: Data | Sequence[Data], model: Model, *, arc: float, **options: Unpack[_Options]) -> ArcsFit: ...


@overload
def fit_orbit(
    data: Data | Sequence[Data], model: Model, *, arc: None = None, **options: Unpack[_Options]
) -> OrbitFit: ...


@overload
def fit_orbit(
    data: Constellation | Sequence[Constellation], model: Model, **options: Unpack[_Options]
) -> ConstellationFit: ...


def fit_orbit(
    data: Record | Sequence[Record],
    model: Model,
    *,
    stations: Stations | None = None,
    start: StartOrbit | None = None,
    areas: Areas | None = None,
    choices: Sequence[Choice] = (),
    accelerometer: Accelerometer | None = None,
    edits: Edits = DEFAULT_EDITS,
    every: float | None = None,
    manoeuvres: Manoeuvres | Sequence[Burn] | None = None,
    burns: Sequence[Burn] = (),
    stochastic: float | None = None,
    stochastic_sigma: float | None = None,
    validate: bool = False,
    gnss: GnssProducts | Constellation | None = None,
    antenna_offset: Sequence[float] | None = None,
    antenna: Antennas | None = None,
    gps_elevation: float | None = None,
    arc: float | None = None,
) -> OrbitFit | ConstellationFit | ArcsFit:
    """Without `areas`, the empirical terms come in daily sets. Positions are their own start.

    `manoeuvres` replace the burns that `look` finds, and `burns` are added to them. `stochastic` is the length in
    seconds of piecewise-constant accelerations. `validate` predicts each pass from the others.

    GPS observations need the products `gnss`, are their own start, and get `stochastic` accelerations of 6 minutes
    unless there is an accelerometer. `gps_elevation` is their lowest; that of `edits` is for stations.
    `arc` cuts the data into arcs of that many seconds, each fitted by itself.
    """
    setup = Setup(
        areas=areas,
        choices=choices,
        accelerometer=accelerometer,
        edits=edits,
        every=every,
        manoeuvres=manoeuvres,
        burns=burns,
        stochastic=stochastic,
        stochastic_sigma=stochastic_sigma,
        validate=validate,
    )
    records = [data] if isinstance(data, Record) else list(data)
    if len(records) == 1 and isinstance(records[0], Constellation) and not (start or accelerometer or gnss or arc):
        return fit_all(records[0], model, setup)
    usable = [record for record in records if isinstance(record, Data)]
    if len(usable) < len(records):
        raise OrbshError(
            "an orbit fit takes ranges, Doppler counts, GPS observations and positions of one satellite, "
            "or one constellation alone",
            "name one of a constellation's satellites, as in orbits.G05",
        )
    gps = _gps_setup(usable, gnss, antenna_offset, antenna, gps_elevation)

    def fit(own: list[Data], own_setup: Setup) -> OrbitFit:
        first = _start_orbit(start, own)
        observations = [record for record in own if isinstance(record, GpsObservations)]
        others = [record for record in own if not isinstance(record, GpsObservations)]
        if gps and observations:
            return fit_gps(observations[0], others, model, gps=gps, stations=stations, start=first, setup=own_setup)
        return fit_records(others, model, stations, first, own_setup)

    if arc is not None:
        return fit_arcs(usable, arc, setup, fit)
    if usual_arc(usable):
        raise OrbshError("one arc takes at most 30 hours of GPS observations", "give arc=86400 for daily arcs")
    return fit(usable, setup)


def usual_arc(data: Sequence[Record]) -> float | None:
    """A day, for GPS observations that are too long for one arc."""
    spans = [record.end - record.start for record in data if isinstance(record, GpsObservations)]
    return _USUAL_ARC if spans and max(spans) > _LONGEST_GPS_ARC else None


def _start_orbit(start: StartOrbit | None, data: Sequence[Data]) -> Orbit | None:
    if isinstance(start, ElementSets | SetsByObject):
        return orbit_around(start, min(record.start for record in data)) if data else None
    return start


def _gps_setup(
    data: Sequence[Data],
    gnss: GnssProducts | Constellation | None,
    antenna_offset: Sequence[float] | None,
    antenna: Antennas | None,
    elevation: float | None,
) -> GpsSetup | None:
    count = sum(isinstance(record, GpsObservations) for record in data)
    if not count:
        if gnss or antenna or antenna_offset is not None:
            raise OrbshError("--gnss and the antenna's options are for GPS observations", "leave them out")
        return None
    if count > 1:
        raise OrbshError("a fit takes one record of GPS observations", "load their files together")
    if gnss is None:
        raise OrbshError("GPS observations need the orbits and clocks of the GPS satellites", "add --gnss")
    return GpsSetup(gnss=gnss, elevation=elevation, antenna_offset=antenna_offset, antenna=antenna)
