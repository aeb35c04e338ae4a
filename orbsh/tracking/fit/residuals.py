"""Statistics of residuals (observed minus computed): overall, by pass and by station.

`summarised` serves every orbit fit. `residuals` compares tracking data with an orbit that is held fixed, which
validates an orbit by data that it was not fitted to (Nouel et al. 1994, section 5).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, cast

import numpy as np

from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, rms
from orbsh.records.base import Series
from orbsh.records.observations import ObservationResiduals
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.statistics import Moments
from orbsh.records.tracking import Tracking
from orbsh.reference.time import Epoch
from orbsh.results import OPTIONAL, Outcome, Quantity, fields_of
from orbsh.screening.sampling import sample
from orbsh.tracking.fit import editing
from orbsh.tracking.fit.checks import warn_of_lost_stations
from orbsh.tracking.fit.editing import EditedData
from orbsh.tracking.fit.quality import Predicted
from orbsh.tracking.models.prepare import against_orbit
from orbsh.tracking.options import DEFAULT_EDITS, Edits, check_stations


@dataclass(frozen=True, kw_only=True, eq=False)
class Tally(Outcome):
    """The statistics of a pass or a station. There is no mean or RMS if all its measurements were rejected."""

    used: int
    rejected: int
    mean: Quantity | None
    rms: Quantity | None


@dataclass(frozen=True, kw_only=True, eq=False)
class _PassName(Outcome):
    station: str
    start: Epoch


@dataclass(frozen=True, kw_only=True, eq=False)
class PassResiduals(Tally, _PassName):
    elevation: Quantity  # the highest
    frequency: Quantity | None = field(default=None, metadata=OPTIONAL)
    troposphere: Quantity | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class StationResiduals(Tally):
    passes: int
    weight: float | None = field(default=None, metadata=OPTIONAL)  # the user's factor, unless it is 1


@dataclass(frozen=True, kw_only=True, eq=False)
class ResidualKeys(Outcome):
    """`rejected` counts what data editing removed, and `left_out` what could not be modelled.

    `edits` gives the reasons. `residuals` has the rows that were used, and `observations` the rejected ones too.
    """

    used: int
    rejected: int
    mean: Quantity
    rms: Quantity
    left_out: int
    edits: Mapping[str, int]
    residuals: Series
    observations: ObservationResiduals
    clock: Series | None = field(default=None, metadata=OPTIONAL)  # of a GPS receiver
    passes: tuple[PassResiduals, ...] | None = field(default=None, metadata=OPTIONAL)
    stations: Mapping[str, StationResiduals] | None = field(default=None, metadata=OPTIONAL)
    radial: Moments | None = field(default=None, metadata=OPTIONAL)
    along: Moments | None = field(default=None, metadata=OPTIONAL)
    cross: Moments | None = field(default=None, metadata=OPTIONAL)
    phase: Moments | None = field(default=None, metadata=OPTIONAL)
    code: Moments | None = field(default=None, metadata=OPTIONAL)
    predicted: Predicted | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class Residuals(ResidualKeys):
    """The residuals of one data set."""

    kind: str


def _tally(part: EditedData, rows: Array) -> dict[str, Any]:
    """The counts, mean and RMS of some rows of the record."""
    unit = part.measurements.columns[0].unit
    kept = part.residuals.reshape(-1, part.width)[rows][part.counted.reshape(-1, part.width)[rows]]
    used = int(part.keep[rows * part.width].sum())
    tally = Tally(
        used=used,
        rejected=len(rows) - used,
        mean=Quantity(kept.mean(), unit) if len(kept) else None,
        rms=Quantity(rms(kept), unit) if len(kept) else None,
    )
    return fields_of(tally)


def _by_pass(part: EditedData, record: Tracking) -> tuple[PassResiduals, ...]:
    keys = part.measurements.pass_keys
    solved = part.pass_parameters()[:: part.width] if keys else np.zeros((len(record), 0))
    passes = []
    for rows in record.by_pass():
        first = rows[0]
        parameters: dict[str, Any] = {key.name: Quantity(value, key.unit) for key, value in zip(keys, solved[first])}
        passes.append(
            PassResiduals(
                station=str(record.stations[first]),
                start=Epoch(record.epochs[first]),
                elevation=Quantity(part.evaluation.elevation[rows * part.width].max(), "rad", shown="deg"),
                **parameters,
                **_tally(part, rows),
            )
        )
    return tuple(passes)


def _by_station(part: EditedData, record: Tracking) -> dict[str, StationResiduals]:
    weights = np.broadcast_to(part.observations.relative_weights, len(part.keep))[:: part.width]
    stations = {}
    for code in np.unique(record.stations).tolist():
        rows = np.flatnonzero(record.stations == code)
        weight = float(weights[rows[0]])
        stations[code] = StationResiduals(
            passes=len(np.unique(record.passes[rows])), weight=None if weight == 1 else weight, **_tally(part, rows)
        )
    return stations


def _places(orbit: Orbit, epochs: Array) -> Array:
    """The sub-satellite point at each epoch, for maps of the residuals."""
    distinct, back = np.unique(epochs, return_inverse=True)
    states, covered, _ = sample(orbit, distinct)
    states[~covered] = orbit.values[0]  # such rows were left out, and need only be valid
    return Orbit(epochs=distinct, values=states, frame=orbit.frame).places()[back]


def summarised(part: EditedData, orbit: Orbit, marks: tuple[int, ...] = ()) -> Residuals:
    """The statistics of an edited data set. `marks` are epochs that plots show as lines."""
    record, columns = part.measurements.record, part.measurements.columns
    places = _places(orbit, record.epochs)
    details = dict(part.measurements.further_results)
    keys = {member.name for member in fields(ResidualKeys)}
    details |= {name: Moments.of(part.column(k), unit) for k, (name, unit) in enumerate(columns) if name in keys}
    if part.measurements.station_codes is not None:
        by_stations = cast(Tracking, record)
        details |= {"passes": _by_pass(part, by_stations), "stations": _by_station(part, by_stations)}
    return Residuals(
        kind=record.kind,
        used=part.used,
        rejected=part.reasons.total(),
        mean=Quantity(part.main.mean(), columns[0].unit),
        rms=Quantity(part.rms, columns[0].unit),
        left_out=part.measurements.left_out.total(),
        edits=dict(part.reasons + part.measurements.left_out),
        residuals=part.series(orbit.period, places, marks),
        observations=part.observation_residuals(orbit.period, places, marks),
        clock=part.clock(),
        **details,
    )


def residuals(
    data: Tracking,
    orbit: Orbit,
    stations: Stations | None,
    model: Model | None = None,
    *,
    edits: Edits = DEFAULT_EDITS,
    any_satellite: bool = False,
) -> Residuals:
    """Compare tracking data with a given orbit.

    Only the parameters of each pass are fitted, such as the frequency offset and the troposphere of DORIS.
    """
    model = model or Model()
    check_stations([data], edits)
    with model.in_use():
        ground, states = against_orbit(data, orbit, stations, model, any_satellite=any_satellite)
        part = editing.edit(ground, ground.evaluate(states), edits)
        warn_of_lost_stations(part)
        return summarised(part, orbit)
