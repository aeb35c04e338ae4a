"""An orbit between its samples, and the velocities of an orbit that gives none, each with its error.

Close samples are joined by Lagrange polynomials (`signal.interpolation`). Sparse ones are joined by short arcs
(`dynamics.short_arcs`), so that only the small acceleration which gravitation lacks is interpolated. That acceleration
is taken as linear between samples, and its departure from a line gives the error. Nothing is interpolated across a gap,
a burn, a jump or an outlier.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from orbsh.dynamics.short_arcs import (
    FOR_POSITIONS,
    LONGEST,
    ShortArcs,
    angles,
    best_fitting_gravitation,
    solve_arcs,
    spaced,
)
from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array, norm, rms
from orbsh.records.base import label
from orbsh.records.orbit import Orbit
from orbsh.reference import frames, time
from orbsh.screening.discontinuities import find_events
from orbsh.signal import interpolation

SPARSE = 0.075  # rad, a minute of a low orbit: up to here ten-point polynomials are good to a millimetre
_POOR_VELOCITY = 0.2  # rad: beyond this, a polynomial misses the velocity by over a millimetre a second
_UNKNOWN_FORCE = 3e-5  # m/s2: the most that varies unseen between two samples, where the data cannot tell
_MARGIN = 20  # samples on each side, which give the scatter that an event must exceed
_VELOCITY_SPACINGS = (0.13, 0.5)  # rad: short arcs suit precise positions, and long ones noisy positions
# For white accelerations, the second difference is 4.2 sigma, and a value between samples is 1.2 sigma off.
_POSITION_SHARE = 0.3
_VELOCITY_SHARE = 0.5
_ORDER_SHARE = 3.0  # a polynomial's error, over the change that two more points make


class Samples(NamedTuple):
    """States in the orbit's frame. Rows that are not covered hold zeros."""

    values: Array
    covered: Array
    error: Array  # m, of the interpolation alone


class State(NamedTuple):
    state: Array  # GCRF
    position_error: float  # of the interpolation alone
    velocity_error: float  # of the interpolation, or of deriving it from the positions


@dataclass(frozen=True, eq=False)
class _Path:
    """Short arcs, corrected for the acceleration that their discontinuities show."""

    arcs: ShortArcs
    smooth: Array
    force: Array  # at each sample
    has_force: Array  # the samples that have one
    roughness: Array  # how far it lies from the line through its neighbours

    def arc_of(self, epochs: Array) -> tuple[Array, Array]:
        """The arc that holds each epoch, and whether it is smooth. A sample belongs to either of its arcs."""
        last = len(self.smooth) - 1
        arc = np.clip(np.searchsorted(self.arcs.epochs, epochs, "right") - 1, 0, last)
        arc -= (self.arcs.epochs[arc] == epochs) & ~self.smooth[arc] & (arc > 0)
        inside = (epochs >= self.arcs.epochs[arc]) & (epochs <= self.arcs.epochs[arc + 1])
        return arc, inside & self.smooth[arc]

    def at(self, arc: Array, epochs: Array) -> tuple[Array, Array]:
        """GCRF states, and the errors of their positions."""
        length = self.arcs.lengths[arc]
        share = (epochs - self.arcs.epochs[arc]) * 1e-9 / length
        first = self.force[np.where(self.has_force[arc], arc, arc + 1)]
        second = self.force[np.where(self.has_force[arc + 1], arc + 1, arc)]
        s, h = share[:, None], length[:, None]
        states = self.arcs.at(arc, share)
        states[:, :3] -= h**2 * s * (1 - s) * (first * (2 - s) + second * (1 + s)) / 6
        states[:, 3:] += h * (second * (3 * s**2 - 1) - first * (3 * (1 - s) ** 2 - 1)) / 6
        roughness = np.hypot(self.roughness[arc], self.roughness[arc + 1]) / np.sqrt(2)
        return states, _POSITION_SHARE * roughness * length**2 * 4 * share * (1 - share)


def _path(orbit: Orbit, wanted: Array) -> _Path:
    position = orbit.to_frame("gcrf").position
    arcs = solve_arcs(
        orbit.epochs, position, best_fitting_gravitation(orbit.epochs, position, FOR_POSITIONS), FOR_POSITIONS, wanted
    )
    events = find_events(arcs)
    flagged = np.isin(np.arange(1, len(orbit)), np.searchsorted(orbit.epochs, orbit.flagged_burns))
    smooth = (events.smooth if events else arcs.solved) & ~flagged
    has_force = np.r_[False, smooth] & np.r_[smooth, False]
    force = arcs.discontinuities / arcs.intervals[:, None] * has_force[:, None]
    rows = np.flatnonzero(has_force[:-2] & has_force[1:-1] & has_force[2:]) + 1
    roughness = np.full(len(force), _UNKNOWN_FORCE)
    if len(rows):
        before, after = arcs.lengths[rows - 1, None], arcs.lengths[rows, None]
        curvature = force[rows] - (force[rows - 1] * after + force[rows + 1] * before) / (before + after)
        force[rows] += curvature / 3  # a discontinuity is a mean over two arcs, which loses this much
        roughness = np.interp(np.arange(len(force)), rows, norm(curvature))
    return _Path(arcs, smooth, force, has_force, roughness)


def joined(orbit: Orbit) -> Array:
    """The steps that hold no gap and no change of arc."""
    whole = np.ones(len(orbit) - 1, bool)
    whole[[run.start - 1 for run in orbit.runs()[1:]]] = False
    return whole


def is_sparse(orbit: Orbit, angle: float = SPARSE) -> bool:
    return len(orbit) > 1 and bool((angles(orbit.epochs, orbit.position)[joined(orbit)] > angle).any())


def _by_polynomials(orbit: Orbit, epochs: Array, *, sparse: bool) -> Samples:
    runs = interpolation.smooth_runs(orbit)
    values, covered = interpolation.sample(orbit, epochs, runs=runs)
    lower = interpolation.sample(orbit, epochs, interpolation.POINTS - 2, runs)[0]
    error = _ORDER_SHARE * norm(values[:, :3] - lower[:, :3])
    if not sparse:  # whatever is more than a force could do is the noise of the data, and no fault of the method
        error = np.minimum(error, _UNKNOWN_FORCE * orbit.step**2 / 8)
    return Samples(values, covered, error)


def _by_short_arcs(orbit: Orbit, epochs: Array) -> Samples:
    first, last = np.searchsorted(orbit.epochs, [epochs.min(), epochs.max()])
    rows = slice(max(first - _MARGIN, 0), last + _MARGIN)
    wanted = joined(orbit)[rows.start : rows.stop - 1]
    orbit = orbit.take(rows)
    path = _path(orbit, wanted)
    arc, covered = path.arc_of(epochs)
    values, error = np.zeros((len(epochs), 6)), np.zeros(len(epochs))
    if covered.any():
        states, error[covered] = path.at(arc[covered], epochs[covered])
        values[covered] = frames.convert(epochs[covered], states, "gcrf", orbit.frame)
    return Samples(values, covered, error)


def _sample(orbit: Orbit, epochs: Array, *, new_velocities: bool) -> Samples:
    nearest = np.minimum(np.searchsorted(orbit.epochs, epochs), len(orbit) - 1)
    given = orbit.epochs[nearest] == epochs
    found = Samples(orbit.values[nearest] * given[:, None], given.copy(), np.zeros(len(epochs)))
    wanted = ~given | new_velocities
    if not wanted.any() or len(orbit) < 2:
        return found
    sparse = is_sparse(orbit)
    try:
        made = _by_short_arcs(orbit, epochs[wanted]) if sparse else _by_polynomials(orbit, epochs[wanted], sparse=False)
    except OrbshError:  # the Earth's orientation is not known at these dates; the error then shows what that costs
        made = _by_polynomials(orbit, epochs[wanted], sparse=sparse)
    rows = np.flatnonzero(wanted)[made.covered]
    found.values[rows] = made.values[made.covered]
    found.values[given, :3] = orbit.position[nearest[given]]
    found.covered[rows] = True
    found.error[rows] = made.error[made.covered]
    return found


def has_poor_velocity(orbit: Orbit) -> bool:
    return orbit.derived_velocity and is_sparse(orbit, _POOR_VELOCITY)


def sample(orbit: Orbit, epochs: Array) -> Samples:
    """The states at these epochs, never across a gap, a change of arc, an outlier or a manoeuvre."""
    return _sample(orbit, epochs, new_velocities=has_poor_velocity(orbit))


def why_uncovered(orbit: Orbit, epoch: int) -> OrbshError:
    after = int(np.searchsorted(orbit.epochs, epoch))
    if not (0 < after < len(orbit) and is_sparse(orbit) and joined(orbit)[after - 1]):
        return interpolation.why_uncovered(orbit, epoch)
    ends = slice(after - 1, after + 1)
    between = time.span_text(*orbit.epochs[ends])
    if angles(orbit.epochs[ends], orbit.position[ends])[0] >= LONGEST:
        cause = f"its samples at {between} are over a quarter of a revolution apart"
    else:
        cause = f"a manoeuvre, a jump or an outlier lies in {between}"
    return OrbshError(
        f"{label(orbit)} cannot be interpolated at {time.Epoch(epoch)}: {cause}",
        "choose one of its own epochs, or fit an orbit to it with `fit orbit`",
    )


def with_best_velocity(orbit: Orbit) -> Orbit:
    """Velocities derived from sparse positions are found again from short arcs, which are far more accurate."""
    if not (orbit.derived_velocity and is_sparse(orbit)):
        return orbit
    return replace(orbit, values=_sample(orbit, orbit.epochs, new_velocities=True).values)


def _around(orbit: Orbit, row: int, spacing: float) -> Orbit:
    """Samples about `spacing` apart on each side of a row, within its run."""
    run = next(run for run in orbit.runs() if run.start <= row < run.stop)
    angle = np.r_[0, np.cumsum(angles(orbit.epochs[run], orbit.position[run]))]
    extent = _MARGIN * max(spacing, float(np.median(np.diff(angle))) if len(angle) > 1 else 0)
    near = np.flatnonzero(np.abs(angle - angle[row - run.start]) <= extent) + run.start
    later, earlier = near[near >= row], near[near <= row][::-1]
    rows = np.union1d(
        later[spaced(orbit.epochs[later], orbit.position[later], spacing)],
        earlier[spaced(-orbit.epochs[earlier], orbit.position[earlier], spacing)],
    )
    return orbit.take(rows)


def _derived_state(orbit: Orbit, epochs: Array) -> State | None:
    row = int(np.abs(orbit.epochs - epochs[0]).argmin())
    found = []
    for spacing in _VELOCITY_SPACINGS:
        near = _around(orbit, row, spacing)
        if len(near) < 2:
            continue
        path = _path(near, np.ones(len(near) - 1, bool))
        arc, covered = path.arc_of(epochs)
        if covered[0]:
            states, error = path.at(arc, epochs)
            roughness = rms(path.roughness[max(arc[0] - 3, 0) : arc[0] + 5])
            found.append(State(states[0], float(error[0]), _VELOCITY_SHARE * roughness * path.arcs.lengths[arc[0]]))
    return min(found, key=lambda state: state.velocity_error, default=None)


def best_state(orbit: Orbit, epoch: int) -> State:
    """The orbit's own velocity is trusted. A derived one is found again, with an error that includes the noise."""
    epochs = np.array([epoch])
    values, covered, error = sample(orbit, epochs)
    if not covered[0]:
        raise why_uncovered(orbit, epoch)
    if orbit.derived_velocity and (derived := _derived_state(orbit, epochs)):
        return derived
    if not values[0, 3:].any():
        raise OrbshError(f"{label(orbit)} has no velocity at {time.Epoch(epoch)}", "give a full state")
    velocity_error = 3 * float(error[0]) / orbit.step if error[0] else 0.0
    if orbit.derived_velocity:  # no arc is solved here, so the error is taken as the distance from the chord's velocity
        row = min(int(np.searchsorted(orbit.epochs, epoch)), len(orbit) - 2)
        chord = (orbit.position[row + 1] - orbit.position[row]) / (np.diff(orbit.epochs[row : row + 2]) * 1e-9)
        velocity_error = float(norm(values[0, 3:] - chord))
    return State(frames.convert(epochs, values, orbit.frame, "gcrf")[0], float(error[0]), velocity_error)
