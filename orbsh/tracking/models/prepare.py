"""Prepares measurements from stations for comparison with an orbit that is held fixed.

The orbit is interpolated to the epochs that the measurements need, and converted to GCRF. Measurements that it does not
cover are left out. `residuals`, `guier`, `stations` and the simulation all begin here.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, rms
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Tracking
from orbsh.reference import frames
from orbsh.screening import sampling as orbit_states
from orbsh.tracking.models.geocentre import from_crust, orbits_refer_to_crust
from orbsh.tracking.models.ground import GroundMeasurements
from orbsh.tracking.models.registry import kind_of
from orbsh.tracking.options import with_defaults

_NOTABLE_INTERPOLATION = 0.005  # m: half the noise of a good range


def ground_kind_of(record: Tracking | type[Tracking]) -> type[GroundMeasurements]:
    """The registered kind, which must be one that stations measure."""
    kind = kind_of(record)
    if not issubclass(kind, GroundMeasurements):
        raise OrbshError(f"{kind.noun()} come from no station", "give data from stations, such as laser ranges")
    return kind


def against_orbit(
    record: Tracking, orbit: Orbit, stations: Stations | None, model: Model, *, any_satellite: bool = False
) -> tuple[GroundMeasurements, Array]:
    """The measurements that the orbit covers, and its GCRF states (n, k, 6) at their epochs."""
    kind = ground_kind_of(record)
    model = model.for_data(record, orbit, simultaneous=[orbit], any_satellite=any_satellite)
    ground = kind.from_record(record, model, with_defaults({"stations": stations}))
    shape = (len(ground.record), -1)  # all the epochs of one row of the record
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
    states = sampled.values.reshape(*shape, 6)[rows].reshape(*ground.epochs.shape, 6)
    inertial = frames.convert(ground.epochs.ravel(), states.reshape(-1, 6), orbit.frame, "gcrf")
    if model.ocean_tides and ground.crust_fixed and not orbits_refer_to_crust(model.craft):
        inertial = from_crust(ground.epochs.ravel(), inertial)
    return ground, inertial.reshape(states.shape)


def require_one_column(ground: GroundMeasurements, method: str) -> None:
    """Refuse a kind that measures several quantities at once, for a method that is written for one."""
    if len(ground.columns) > 1:
        raise OrbshError(
            f"{method} takes one measurement at each epoch, and {ground.noun()} have {len(ground.columns)}",
            "give laser ranges or DORIS counts",
        )
