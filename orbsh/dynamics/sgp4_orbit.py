"""Positions and velocities from two-line element sets, by SGP4 (Vallado et al. 2006).

The package sgp4 does the propagation, with the WGS 72 constants that the sets assume, and gives states in the TEME
frame. This module chooses the set nearest each epoch, records the jump in position where one set follows another, and
refuses epochs that are far from every set or after the satellite's decay.
"""

from typing import Any

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, warn
from orbsh.numerics.arrays import Array, norm, slices
from orbsh.records.base import Processing
from orbsh.records.element_sets import ElementSets, SetsByObject, one_object
from orbsh.records.orbit import Boundary, Orbit
from orbsh.reference import time
from orbsh.reference.constants import EARTH_RADIUS

_ORIGIN_MJD = 33281  # SGP4 counts its days from 1949-12-31
_DECAY_RADIUS = EARTH_RADIUS + 80e3  # m: no satellite survives a revolution below this radius
# SGP4's drag polynomials make a decayed satellite rise again, so the orbit is checked at this many epochs between the
# set's own and those requested.
_DECAY_CHECKS = 256
_WARNING_AGE = 7 * time.DAY  # at this age, the set of a low orbit errs by tens of kilometres along track
_MAX_AGE = 30 * time.DAY  # a span with no set this near is refused
_START_STEP = 60.0


class Decayed(OrbshError):
    """The satellite has decayed by the requested epoch, according to SGP4."""


def _days_since_origin(epochs: Array) -> Array:
    days, nanos = time.to_days(epochs, "UTC")
    return days - _ORIGIN_MJD + nanos / time.DAY


def _is_lost(errors: Array, position: Array) -> Array:
    """Tell from SGP4's error codes, and its positions in metres, where the satellite has decayed."""
    return np.asarray((errors != 0) | ~(norm(position) > _DECAY_RADIUS))


class SetOrbit:
    """SGP4, initialised with one element set. A caller with many sets may convert their epochs to `since_origin`."""

    def __init__(self, sets: ElementSets, row: int, since_origin: float | None = None) -> None:
        from sgp4.api import WGS72, Satrec

        self.epoch = time.Epoch(sets.epochs[row])
        self._title = sets.title
        _, eccentricity, inclination, node, perigee, anomaly, motion, bstar = sets.values[row].tolist()
        if since_origin is None:
            since_origin = float(_days_since_origin(sets.epochs[row]))
        self._record: Any = Satrec()
        self._record.sgp4init(
            WGS72, "i", 0, since_origin, bstar, 0.0, 0.0, eccentricity, perigee, inclination, anomaly, motion * 60, node
        )

    @property
    def period(self) -> float:
        """The draconitic period (from node to node), in seconds."""
        return float(2 * np.pi * 60 / (self._record.mdot + self._record.argpdot))

    def unchecked(self, seconds: Array) -> tuple[Array, Array, Array]:
        """Return SGP4's error codes, positions in km and velocities in km/s."""
        whole = np.full(len(seconds), self._record.jdsatepoch)
        errors, position, velocity = self._record.sgp4_array(whole, self._record.jdsatepochF + seconds / 86400)
        return errors, position, velocity

    def states(self, seconds: Array) -> Array:
        """Return the TEME states, in m and m/s, at these seconds from the set's epoch."""
        errors, position, velocity = self.unchecked(seconds)
        states = np.c_[position, velocity] * 1e3
        lost = _is_lost(errors, states[:, :3])
        if lost.any():
            when = seconds[lost][np.abs(seconds[lost]).argmin()]
            moment = time.Epoch(round(self.epoch / time.SECOND + when) * time.SECOND)
            raise Decayed(
                f"the set of {self._title} dated {self.epoch} has decayed: SGP4 gives it no orbit at {moment}",
                "keep to the days in which it flew, or load other sets",
            )
        return states

    def at(self, epochs: Array) -> Array:
        """Return the TEME states at increasing epochs, after checking that the satellite does not decay on the way."""
        seconds = (epochs - self.epoch) * 1e-9
        self.states(np.linspace(min(seconds[0], 0), max(seconds[-1], 0), _DECAY_CHECKS))
        return self.states(seconds)


def revolutions(sets: ElementSets, phases: Array) -> tuple[Array, Array]:
    """Return the TEME states (sets, phases, 6) at these revolutions from each set's epoch, and which sets decay."""
    states, errors = np.empty((len(sets), len(phases), 6)), np.empty((len(sets), len(phases)), int)
    for row, day in enumerate(progress.steps(_days_since_origin(sets.epochs).tolist(), "averaging the sets")):
        orbit = SetOrbit(sets, row, day)
        errors[row], states[row, :, :3], states[row, :, 3:] = orbit.unchecked(phases * orbit.period)
    states *= 1e3
    return states, np.asarray(_is_lost(errors, states[..., :3]).any(axis=1))


def _nearest(sets: ElementSets, epochs: Array) -> Array:
    """Return the row of the set that is nearest in time to each epoch."""
    midpoints = sets.epochs[:-1] + np.diff(sets.epochs) // 2
    return np.searchsorted(midpoints, epochs)


def _check_age(sets: ElementSets, epochs: Array, rows: Array) -> None:
    first, last = int(epochs[0]), int(epochs[-1])
    if not ((sets.epochs > first - _MAX_AGE) & (sets.epochs < last + _MAX_AGE)).any():
        raise OrbshError(
            f"no set lies within {_MAX_AGE // time.DAY} days of {time.span_text(first, last)}: the nearest is dated "
            f"{time.Epoch(sets.epochs[rows[0]])}",
            f"load sets of those days, or choose a span near these ({sets.span})",
        )
    age = np.abs(epochs - sets.epochs[rows])
    if age.max() > _WARNING_AGE:
        warn(
            f"at {time.Epoch(epochs[age.argmax()])} the nearest set is {age.max() / time.DAY:.0f} days away; SGP4's "
            "error grows by about a kilometre a day, and faster under drag"
        )


def propagate_sets(
    sets: ElementSets | SetsByObject,
    start: time.EpochLike | None = None,
    end: time.EpochLike | None = None,
    every: float = 30.0,
) -> Orbit:
    """Propagate element sets to an orbit in TEME.

    Each state comes from the set nearest in time, and a new arc begins at each change of set.
    """
    start, end = time.as_epoch(start), time.as_epoch(end)
    sets = one_object(sets)
    first, last = sorted((sets.start if start is None else start, sets.end if end is None else end))
    epochs = time.grid(first, last, every)
    rows = _nearest(sets, epochs)
    _check_age(sets, epochs, rows)
    values = np.empty((len(epochs), 6))
    boundaries = []
    previous = None
    for part in progress.steps(slices(np.flatnonzero(np.diff(rows)) + 1, len(epochs)), "running SGP4"):
        own = SetOrbit(sets, int(rows[part.start]))
        values[part] = own.at(epochs[part])
        if previous is not None:
            boundaries.append(_arc_boundary(previous, int(epochs[part.start]), values[part.start]))
        previous = own
    return Orbit(
        epochs=epochs,
        values=values,
        frame="teme",
        satellite=sets.satellite,
        designator=sets.designator,
        boundaries=tuple(boundaries),
        **sets.lineage(Processing.SGP4.value),
    )


def _arc_boundary(previous: SetOrbit, epoch: int, state: Array) -> Boundary:
    """Return the arc boundary at a change of set, with the distance between the two sets' positions."""
    try:
        before = previous.states(np.array([(epoch - previous.epoch) * 1e-9]))[0]
    except Decayed:  # this is no error, since the previous set is not used at this epoch
        return Boundary(epoch, 0.0, None)
    return Boundary(epoch, 0.0, float(norm(before[:3] - state[:3])))


def orbit_around(sets: ElementSets | SetsByObject, epoch: int, revolutions: float = 1.0) -> Orbit:
    """Return a continuous orbit from the one set nearest `epoch`, as the a-priori orbit of a fit.

    It extends `revolutions` to either side, and has a state at the epoch itself. Its positions are good to about 1 km,
    and its velocities to 1 m/s.
    """
    sets = one_object(sets)
    row = int(_nearest(sets, np.array([epoch]))[0])
    half_span = int(np.ceil(revolutions * sets.period / _START_STEP) * _START_STEP) * time.SECOND
    return propagate_sets(sets.take(slice(row, row + 1)), epoch - half_span, epoch + half_span, _START_STEP)
