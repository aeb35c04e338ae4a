"""Where on the Earth the values of a record belong, for maps and for conditions on height or latitude.

Heights are geodetic, from `reference.frames.geodetic`. A series that has no places of its own takes those of an orbit,
interpolated to its epochs.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError, unknown, warn_unused
from orbsh.numerics.arrays import Array
from orbsh.records.base import Column, Sampled, Series, as_series, columns, label
from orbsh.records.inputs import check_inputs
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Altimetry
from orbsh.reference import frames


class Placed(NamedTuple):
    """Values at longitudes and latitudes, in radians."""

    longitude: Array
    latitude: Array
    values: Array
    unit: str


def heights(orbit: Orbit) -> Array:
    """Above the ellipsoid, whose axis is taken to be that of the orbit's frame."""
    return frames.geodetic(orbit.position)[2]


def ground_track(orbit: Orbit) -> Series:
    """Height, longitude and latitude against time."""
    places = orbit.places()
    names = (Column("height", "m"), *columns("longitude latitude", "rad"))
    return replace(as_series(orbit), values=np.c_[heights(orbit), places[:, :2]], names=names, places=places)


def column_or_place(record: Sampled, name: str) -> Series:
    """One column, or else the height, longitude or latitude of the rows where the record knows it."""
    choices = [as_series(record)]
    is_own = name.lower() in [column.name.lower() for column in record.columns]
    if isinstance(record, Orbit) and not is_own:
        choices.append(ground_track(record))
    elif isinstance(record, Series) and record.places is not None:
        choices.append(replace(record, values=record.places[:, :2], names=columns("longitude latitude", "rad")))
    for series in choices:
        for column in series.columns:
            if column.name.lower() == name.lower():
                return series.only(column.name)
    raise unknown("column", name, [column.name for series in choices for column in series.columns])


def station_heights(stations: Stations) -> Placed:
    longitude, latitude, height = frames.geodetic(np.array([solution.position for solution in stations.solutions]))
    return Placed(longitude, latitude, height, "m")


def with_places(record: Sampled, orbit: Orbit | None = None, *, any_satellite: bool = False) -> Series:
    """The values to map. An orbit gives its heights; a series that has no places takes those of `orbit`."""
    if isinstance(record, Orbit | Altimetry):
        warn_unused(f"the {record.kind} has places of its own", {"--orbit": orbit})
    if isinstance(record, Orbit):
        return ground_track(record).only("height")
    series = as_series(record)
    if isinstance(record, Altimetry):
        longitude, latitude = record.column("longitude"), record.column("latitude")
        return replace(series.only("height"), places=np.c_[longitude, latitude, np.gradient(latitude) > 0])
    if orbit is not None:
        from orbsh.screening import sampling as sampling

        check_inputs(series, orbit, any_satellite=any_satellite)
        states, covered, _ = sampling.sample(orbit, series.epochs)
        if not covered.any():
            raise sampling.why_uncovered(orbit, series.start)
        track = Orbit(epochs=series.epochs[covered], values=states[covered], frame=orbit.frame)
        return replace(series.take(covered), places=track.places())
    if series.places is None:
        raise OrbshError(f"{label(record)} does not say where its values were taken", "add --orbit ORBIT")
    return series


def placed(series: Series, column: str, northbound: bool | None = None) -> Placed:
    """One column of a series that has places: all its rows, or those of one direction."""
    units = dict(series.columns)
    if column not in units:
        raise unknown("column", column, units)
    longitude, latitude, heads_north = np.asarray(series.places).T
    rows = slice(None) if northbound is None else (heads_north > 0) == northbound
    return Placed(longitude[rows], latitude[rows], series.column(column)[rows], units[column])
