"""Marking the tracking pass or the station under the viewer's cursor, so that it can be cut.

The rows are taken from the data behind the fit, so the mark includes the measurements that the fit rejected.
"""

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array
from orbsh.records.base import Sampled
from orbsh.shell.language.values import Ref
from orbsh.shell.output.figures import subjects
from orbsh.shell.viewer import edits
from orbsh.shell.viewer.state import Viewer


def _station_here(viewer: Viewer) -> tuple[str, Sampled, Array]:
    """The station under the cursor, the data that `x` would cut, and which of their rows are that station's."""
    stations, cursor = viewer.record.labels().get("station"), viewer.cursor
    if stations is None or len(stations) != len(cursor.curve.x):
        raise OrbshError("these rows have no station", "space marks a stretch")
    if cursor.row is None:
        raise OrbshError("no sample is under the cursor", ", and . go to one")
    station = str(stations[cursor.row])
    name = edits.name_to_cut(viewer, cursor.epoch, cursor.epoch)
    data = subjects.series_of(Ref.resolve(name, viewer.session.state.results))
    own = np.asarray(data.labels().get("station", ())).astype(str) == station
    if not own.any():
        raise OrbshError(f"{name} has no row of station {station}", "if they have been cut, r refits")
    return station, data, own


def _mark(viewer: Viewer, station: str, epochs: Array) -> None:
    """The cursor cannot leave the plot, so the anchor takes an end that lies beyond it."""
    first, last = int(epochs[0]), int(epochs[-1])
    ends_beyond = last > viewer.cursor.whole[1]
    viewer.station = station
    viewer.anchor = last if ends_beyond else first
    viewer.cursor.to_epoch(first if ends_beyond else last)


def mark_station(viewer: Viewer) -> None:
    station, data, own = _station_here(viewer)
    _mark(viewer, station, data.epochs[own])


def mark_pass(viewer: Viewer) -> None:
    """Mark the pass under the cursor, without the rows that other stations measured meanwhile."""
    station, data, own = _station_here(viewer)
    passes = data.labels().get("pass")
    if passes is None:
        raise OrbshError("these rows name no pass", "B marks the station, and space a stretch")
    here = passes[own & (data.epochs == viewer.cursor.epoch)]
    if not len(here):
        raise OrbshError("this sample has been cut from the data", "r refits")
    _mark(viewer, station, data.epochs[own & (passes == here[0])])
