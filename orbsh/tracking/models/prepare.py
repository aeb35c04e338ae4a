"""Making measurements of a record, and evaluating them on a given orbit."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, rms
from orbsh.records.base import common_span
from orbsh.records.orbit import Orbit
from orbsh.records.stations import NoCoordinates, Stations
from orbsh.records.tracking import Ranges, Tracking
from orbsh.reference import frames
from orbsh.screening import sampling as orbit_states
from orbsh.tracking.models.doris import Doris
from orbsh.tracking.models.geocentre import from_crust, orbits_refer_to_crust
from orbsh.tracking.models.ground import GroundMeasurements
from orbsh.tracking.models.laser import Laser
from orbsh.tracking.models.measurements import Measurements
from orbsh.tracking.models.positions import Positions

_NOTABLE_INTERPOLATION = 0.005  # m: half the noise of a good range


class _Located(NamedTuple):
    known: Array  # the rows whose station has coordinates
    places: Array
    loading: Array
    geocentric: Array


def _locate(record: Tracking, stations: Stations) -> _Located:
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
        raise OrbshError(
            f"none of the stations {some(sorted(faults))} has coordinates",
            "load the station file that goes with these data",
        )
    for code, fault in sorted(faults.items()):
        warn(f"{fault.cause}, so its {(~known & (record.stations == code)).sum()} measurements are left out")
    if unloaded and stations.loading:
        warn(f"there is no ocean loading for {some(sorted(unloaded), 12)}")
    return _Located(known, places[known], loading[known], geocentric[known])


def _warn_of_missing_terms(stations: Stations, codes: list[str], *, solved: bool) -> None:
    markers = stations.without_eccentricity(codes)
    if markers:
        warn(
            f"there are no eccentricities for {some(markers)}, whose instruments may be metres from their markers; "
            "load the ILRS eccentricity file with the coordinates"
        )
    moving = stations.without_relaxation(codes)
    if moving and not solved:
        warn(
            f"there are no post-seismic terms for {some(moving)}, which may be centimetres off; load the frame's "
            "post-seismic file with the coordinates, or `thaw station`"
        )


def on_ground(record: Tracking, stations: Stations | None, model: Model, *, solved: bool = False) -> GroundMeasurements:
    """Stations that are being `solved` need no post-seismic terms."""
    if stations is None:
        raise OrbshError(f"{record.kind} need the coordinates of their stations", "add --stations")
    given = len(record)
    if isinstance(record, Ranges):
        record = stations.handled(record)
        if not len(record):
            raise OrbshError("the network's data-handling rows delete every range", "load the network without them")
    located = _locate(record, stations)
    left_out = Counter({"data handling": given - len(record), "no coordinates": int((~located.known).sum())})
    kind = Laser if isinstance(record, Ranges) else Doris
    ground = kind(
        record=record.take(located.known),
        craft=model.craft,
        places=located.places,
        loading=located.loading,
        geocentric=located.geocentric,
        left_out=+left_out,
    )
    _warn_of_missing_terms(stations, ground.codes, solved=solved)
    return ground


def prepare(record: Tracking | Orbit, stations: Stations | None, model: Model) -> Measurements:
    if isinstance(record, Tracking):
        return on_ground(record, stations, model)
    return Positions(record=record)


def against_orbit(
    record: Tracking, orbit: Orbit, stations: Stations | None, model: Model
) -> tuple[GroundMeasurements, Array]:
    """The measurements that a given orbit covers, and its GCRF states for them."""
    common_span(record, orbit)
    model = model.for_data(record, orbit)
    ground = on_ground(record, stations, model)
    shape = ground.epochs.shape
    sampled = orbit_states.sample(orbit, ground.epochs.ravel())
    rows = np.asarray(sampled.covered.reshape(shape).all(axis=1))
    if not rows.any():
        raise orbit_states.why_uncovered(orbit, int(ground.epochs.ravel()[sampled.covered.argmin()]))
    if not rows.all():
        warn(f"{(~rows).sum()} measurements lie outside the orbit or in its gaps, and are left out")
    error = rms(sampled.error[sampled.covered])
    if error > _NOTABLE_INTERPOLATION:
        warn(f"the orbit's samples are so far apart that it is known between them to {error:.2g} m only")
    ground = replace(
        ground,
        record=ground.record.take(rows),
        places=ground.places[rows],
        loading=ground.loading[rows],
        geocentric=ground.geocentric[rows],
        left_out=ground.left_out + Counter({"no orbit": int((~rows).sum())}),
    )
    states = sampled.values.reshape(*shape, 6)[rows]
    inertial = frames.convert(ground.epochs.ravel(), states.reshape(-1, 6), orbit.frame, "gcrf")
    if model.ocean_tides and ground.crust_fixed and not orbits_refer_to_crust(model.craft):
        inertial = from_crust(ground.epochs.ravel(), inertial)
    return ground, inertial.reshape(states.shape)
