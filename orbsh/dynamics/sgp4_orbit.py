"""The orbit that element sets stand for, by SGP4 (Vallado et al. 2006, through the package sgp4)."""

from typing import Any

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, warn
from orbsh.numerics.arrays import Array, norm, slices
from orbsh.records.element_sets import ElementSets, SetsByObject, one_object
from orbsh.records.orbit import Boundary, Orbit
from orbsh.reference import time
from orbsh.reference.constants import EARTH_RADIUS

BY_SGP4 = "propagated by SGP4"  # the step that it leaves on an orbit
_ORIGIN_MJD = 33281  # SGP4 counts its days from 1949-12-31
_BURNT_UP = EARTH_RADIUS + 80e3  # m: nothing lasts a revolution below this
_CHECKS = 256  # on the way from a set's epoch: past a decay, SGP4's polynomials rise from the ground again
_STALE = 7 * time.DAY  # a low orbit's set is then tens of kilometres off along track
_USELESS = 30 * time.DAY
_START_STEP = 60.0


class Decayed(OrbshError):
    """SGP4 has no orbit for a set at the time asked."""


class SetOrbit:
    """One set, ready to be run."""

    def __init__(self, sets: ElementSets, row: int) -> None:
        from sgp4.api import WGS72, Satrec

        self.epoch = time.Epoch(sets.epochs[row])
        self._title = sets.title
        _, eccentricity, inclination, node, perigee, anomaly, motion, bstar = sets.values[row].tolist()
        days, nanos = time.to_days(self.epoch, "UTC")
        since_origin = int(days) - _ORIGIN_MJD + int(nanos) / time.DAY
        self._record: Any = Satrec()
        self._record.sgp4init(
            WGS72, "i", 0, since_origin, bstar, 0.0, 0.0, eccentricity, perigee, inclination, anomaly, motion * 60, node
        )

    @property
    def period(self) -> float:
        """The seconds from node to node."""
        return float(2 * np.pi * 60 / (self._record.mdot + self._record.argpdot))

    def states(self, seconds: Array) -> Array:
        """TEME states at these seconds from the set's epoch."""
        whole = np.full(len(seconds), self._record.jdsatepoch)
        errors, position, velocity = self._record.sgp4_array(whole, self._record.jdsatepochF + seconds / 86400)
        states = np.c_[position, velocity] * 1e3
        lost = (errors != 0) | ~(norm(states[:, :3]) > _BURNT_UP)
        if lost.any():
            when = seconds[lost][np.abs(seconds[lost]).argmin()]
            moment = time.Epoch(round(self.epoch / time.SECOND + when) * time.SECOND)
            raise Decayed(
                f"the set of {self._title} dated {self.epoch} has decayed: SGP4 gives it no orbit at {moment}",
                "keep to the days in which it flew, or load other sets",
            )
        return states

    def at(self, epochs: Array) -> Array:
        seconds = (epochs - self.epoch) * 1e-9
        self.states(np.linspace(min(seconds[0], 0), max(seconds[-1], 0), _CHECKS))
        return self.states(seconds)


def _nearest(sets: ElementSets, epochs: Array) -> Array:
    return np.searchsorted(sets.epochs[:-1] + np.diff(sets.epochs) // 2, epochs)


def _check_reach(sets: ElementSets, epochs: Array, rows: Array) -> None:
    first, last = int(epochs[0]), int(epochs[-1])
    if not ((sets.epochs > first - _USELESS) & (sets.epochs < last + _USELESS)).any():
        raise OrbshError(
            f"no set lies within {_USELESS // time.DAY} days of {time.span_text(first, last)}: the nearest is dated "
            f"{time.Epoch(sets.epochs[rows[0]])}",
            f"load sets of those days, or choose a span near these ({sets.span})",
        )
    age = np.abs(epochs - sets.epochs[rows])
    if age.max() > _STALE:
        warn(
            f"at {time.Epoch(epochs[age.argmax()])} the nearest set is {age.max() / time.DAY:.0f} days away; SGP4's "
            "error grows by about a kilometre a day, and faster under drag"
        )


def propagate_sets(
    sets: ElementSets | SetsByObject, start: int | None = None, end: int | None = None, every: float = 30.0
) -> Orbit:
    """The orbit in TEME, each state from the nearest set. Where the next set takes over, a new arc begins."""
    sets = one_object(sets)
    first, last = sorted((sets.start if start is None else start, sets.end if end is None else end))
    epochs = time.grid(first, last, every)
    rows = _nearest(sets, epochs)
    _check_reach(sets, epochs, rows)
    values = np.empty((len(epochs), 6))
    boundaries = []
    previous = None
    for part in progress.steps(slices(np.flatnonzero(np.diff(rows)) + 1, len(epochs)), "running SGP4"):
        own = SetOrbit(sets, int(rows[part.start]))
        values[part] = own.at(epochs[part])
        if previous is not None:
            boundaries.append(_handover(previous, int(epochs[part.start]), values[part.start]))
        previous = own
    return Orbit(
        epochs=epochs,
        values=values,
        frame="teme",
        satellite=sets.satellite,
        designator=sets.designator,
        boundaries=tuple(boundaries),
        **sets.lineage(BY_SGP4),
    )


def _handover(previous: SetOrbit, epoch: int, state: Array) -> Boundary:
    try:
        before = previous.states(np.array([(epoch - previous.epoch) * 1e-9]))[0]
    except Decayed:  # at an epoch for which that set is not used
        return Boundary(epoch, 0.0, None)
    return Boundary(epoch, 0.0, float(norm(before[:3] - state[:3])))


def orbit_around(sets: ElementSets | SetsByObject, epoch: int, revolutions: float = 1.0) -> Orbit:
    """An unbroken orbit from the one set nearest an epoch, reaching this far to either side: a fit's start.

    It has a state at the epoch itself. Its positions are good to about a kilometre, and its velocities to 1 m/s.
    """
    sets = one_object(sets)
    row = int(_nearest(sets, np.array([epoch]))[0])
    reach = int(np.ceil(revolutions * sets.period / _START_STEP) * _START_STEP) * time.SECOND
    return propagate_sets(sets.take(slice(row, row + 1)), epoch - reach, epoch + reach, _START_STEP)
