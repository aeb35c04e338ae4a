"""The a-priori state of an orbit fit.

A prediction gives it directly. Positions may be sparse, noisy or partly wrong, so they give several candidates: their
own velocities, and the solutions of Lambert's problem between two of them (Montenbruck and Gill 2000, section 2.4). A
candidate is accepted if its Keplerian ellipse passes near the positions that follow.
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orbsh.dynamics import propagator, terms
from orbsh.errors import OrbshError
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, norm
from orbsh.records.base import label
from orbsh.records.orbit import Orbit
from orbsh.reference import elements, time
from orbsh.screening.sampling import best_state
from orbsh.tracking.fit import lambert

_FARTHEST = 30 * time.DAY
_TRIAL_ROWS = 8  # candidates are made at this many rows, spread over the first third of the positions
# Lambert's two positions are this fraction of a revolution apart, so that noise hardly affects the velocity.
_CHORD = 1 / 8
_TEST_POSITIONS = 9  # a candidate is tested on this many positions of the following revolution
_NEAR = 1e5  # m: the limit of that test. J2 alone moves a low orbit half this far from its ellipse in a revolution


class Start(NamedTuple):
    epoch: int
    state: Array  # GCRF


def _is_in_orbit(state: Array) -> bool:
    try:
        propagator.check_state(state)
    except (propagator.ReEntry, elements.Unbound):
        return False
    return True


def _miss(orbit: Orbit, row: int, state: Array) -> float:
    """The median distance of the following positions from the state's ellipse."""
    ellipse = elements.from_states(state)
    period = elements.period(ellipse[0])
    after_a_turn = int(np.searchsorted(orbit.epochs, orbit.epochs[row] + period * 1e9))
    last = min(max(after_a_turn, row + _TEST_POSITIONS // 2), len(orbit) - 1)
    rows = np.unique(np.linspace(row + 1, last, _TEST_POSITIONS).astype(int))
    keplerian = np.tile(ellipse, (len(rows), 1))
    keplerian[:, 5] += 2 * np.pi * (orbit.epochs[rows] - orbit.epochs[row]) * 1e-9 / period
    return float(np.median(norm(elements.to_states(keplerian)[:, :3] - orbit.position[rows])))


def _candidates(orbit: Orbit, row: int) -> Iterator[Array]:
    """The orbit's own state at a row, then those of Lambert's problem to a later row."""
    if orbit.has_velocity[row] and not orbit.derived_velocity:
        yield orbit.values[row]
    chord = _CHORD * elements.period(float(norm(orbit.position[row])))
    later = min(int(np.searchsorted(orbit.epochs, orbit.epochs[row] + chord * 1e9)), len(orbit) - 1)
    seconds = (orbit.epochs[later] - orbit.epochs[row]) * 1e-9
    if orbit.derived_velocity and not row:
        with contextlib.suppress(OrbshError):  # the positions may be too sparse, or hold an outlier
            yield best_state(orbit, orbit.start).state
    for velocity in lambert.velocities(orbit.position[row], orbit.position[later], seconds):
        yield np.concatenate([orbit.position[row], velocity])


def from_positions(given: Orbit) -> Start:
    """The first candidate that passes the test, or else the one that comes nearest to the later positions."""
    orbit = given.to_frame("gcrf")
    tried = []
    for row in np.unique(np.linspace(0, (len(orbit) - 1) // 3, _TRIAL_ROWS).astype(int)).tolist():
        for state in filter(_is_in_orbit, _candidates(orbit, row)):
            start, miss = Start(int(orbit.epochs[row]), state), _miss(orbit, row, state)
            if miss < _NEAR:
                return start
            tried.append((miss, start))
    if not tried:
        raise OrbshError(
            f"no orbit of the Earth passes through the positions of {label(given)}",
            "check their units, frame and epochs, or add --start",
        )
    return min(tried, key=lambda found: found[0])[1]


def from_prediction(orbit: Orbit, epoch: int) -> Start:
    """The state at the orbit's row nearest the epoch."""
    usable = orbit.epochs[orbit.has_velocity]
    if not len(usable):
        raise OrbshError("the start orbit has no velocity", "give a full state, or several positions")
    nearest = int(usable[np.abs(usable - epoch).argmin()])
    if abs(nearest - epoch) > _FARTHEST:
        raise OrbshError(
            f"the start is too far off: it covers {orbit.span}, and the data begin at {time.Epoch(epoch)}",
            "give a start within days of the data",
        )
    return Start(nearest, best_state(orbit, nearest).state)


def state_at(start: Start, model: Model, epoch: int) -> Array:
    """Propagate the start to the epoch of the fit."""
    propagator.check_state(start.state)
    if start.epoch == epoch:
        return start.state
    dynamics = terms.build(model, propagator.perigee_height(start.state))
    return propagator.integrate(dynamics, start.epoch, start.state, epoch).at(np.array([epoch]))[0]
