"""Choosing the model for a record, and evaluating it on a given orbit."""

from collections import Counter
from dataclasses import replace

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.forces import satellites
from orbsh.forces.model import Model
from orbsh.records import names
from orbsh.records.base import Sampled, common_span
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Ranges, Tracking
from orbsh.reference import frames
from orbsh.reference.arrays import Array
from orbsh.signal import interpolation
from orbsh.tracking.doris import Doris
from orbsh.tracking.laser import Laser
from orbsh.tracking.measurements import GroundMeasurements, Measurements, Positions, locate


def one_satellite(model: Model, *records: Sampled) -> Model:
    """The model for the satellite that all the records must be of."""
    named = [record for record in records if record.satellite and not record.satellite.isdigit()]
    for other in named[1:]:
        if not names.same_satellite(named[0].satellite, other.satellite):
            raise OrbshError(
                f"the {named[0].kind} are of {names.described(named[0].satellite)}, but the {other.kind} of another "
                "satellite, "
                f"{names.described(other.satellite)}".replace("the orbit are", "the orbit is"),
                "load data and orbits of one satellite",
            )
    known = next((record.satellite for record in records if satellites.guess(record.satellite)), "")
    if model.satellite and known and satellites.guess(known) is not satellites.preset(model.satellite):
        raise OrbshError(
            f"the data are of {names.described(known)}, but the model is of another satellite, {model.satellite}",
            "choose the right one with `model satellite`",
        )
    return model.for_satellite(known)


def on_ground(record: Tracking, stations: Stations | None, model: Model) -> GroundMeasurements:
    if stations is None:
        raise OrbshError(f"{record.kind} need the coordinates of their stations", "add --stations")
    known, places, loading = locate(record, stations)
    return (Laser if isinstance(record, Ranges) else Doris)(
        record=record.take(known),
        craft=model.craft,
        places=places,
        loading=loading,
        left_out=+Counter({"no coordinates": int((~known).sum())}),
    )


def prepare(record: Tracking | Orbit, stations: Stations | None, model: Model) -> Measurements:
    if isinstance(record, Tracking):
        return on_ground(record, stations, model)
    spikes = interpolation.spikes(record)
    return Positions(record.take(np.delete(np.arange(len(record)), spikes)), +Counter({"spike": len(spikes)}))


def against_orbit(
    record: Tracking, orbit: Orbit, stations: Stations | None, model: Model
) -> tuple[GroundMeasurements, Array]:
    """The measurements that a given orbit covers, and its GCRF states for them."""
    common_span(record, orbit)
    ground = on_ground(record, stations, one_satellite(model, record, orbit))
    states, covered = interpolation.sample(orbit, ground.epochs.ravel())
    rows = np.asarray(covered.reshape(ground.epochs.shape).all(axis=1))
    if not rows.any():
        raise interpolation.why_uncovered(orbit, int(ground.epochs.ravel()[covered.argmin()]))
    if not rows.all():
        warn(f"{(~rows).sum()} measurements lie outside the orbit or in its gaps, and are left out")
    states = states.reshape(*ground.epochs.shape, 6)[rows]
    ground = replace(
        ground,
        record=ground.record.take(rows),
        places=ground.places[rows],
        loading=ground.loading[rows],
        left_out=ground.left_out + Counter({"no orbit": int((~rows).sum())}),
    )
    return ground, frames.convert(ground.epochs.ravel(), states.reshape(-1, 6), orbit.frame, "gcrf").reshape(
        states.shape
    )
