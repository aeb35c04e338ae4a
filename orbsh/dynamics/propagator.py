"""The numerical propagator: step size, blocks, and dense output."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orbsh import limits, progress
from orbsh.dynamics import cowell
from orbsh.dynamics.terms import Dynamics, Values
from orbsh.errors import OrbshError
from orbsh.forces import harmonics
from orbsh.forces.base import Sky, Track
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, norm, slices
from orbsh.reference import elements, eop, time
from orbsh.reference.constants import EARTH_RADIUS, GM

REENTRY = 100e3  # m above the equatorial radius
_STEPS = (1, 2, 3, 5, 6, 7.5, 10, 12, 15, 20, 30, 40, 60, 90, 120, 180, 300)
_STEPS_A_TURN, _STEPS_A_WAVE = 120, 4.5  # these keep a day's error under a millimetre
_UNFELT = 1e5  # a degree that height weakens this many times sets no step
_PASSES = 30  # over one block; two or three settle it, unless the orbit is coming down
_BLOCK_TURNS = 5  # revolutions over which tabulated forces are iterated
_BLOCK_NODES = (100, 5000)  # the fewest and the most
_SETTLED = 1e-4  # m that a stale table may still move the block's end
_FORCE_LENGTH = 1e6  # m over which a small force changes by its own size


class ReEntry(OrbshError):
    """An orbit that comes down, or a state that is not in orbit at all."""


def perigee_height(state: Array) -> float:
    return elements.perigee_height(elements.from_states(state))


def check_state(state: Array) -> None:
    if norm(state[:3]) < EARTH_RADIUS - 22e3:
        raise ReEntry(
            f"the state lies below the Earth's surface, {norm(state[:3]) / 1e3:.0f} km from its centre",
            "check its units",
        )
    height = perigee_height(state)
    if height < REENTRY:
        raise ReEntry(
            f"the orbit re-enters at once: its perigee height is {height / 1e3:.0f} km",
            "check the velocity's unit and frame",
        )


def reentry(epoch: int) -> ReEntry:
    return ReEntry(
        f"the orbit re-enters near {time.Epoch(epoch // time.SECOND * time.SECOND)}",
        "end before that, or check the satellite's mass, area and drag factor",
    )


def turn_at_perigee(state: Array) -> float:
    """The seconds that a revolution would take at the angular rate of perigee."""
    a, ex, ey = elements.from_states(state)[:3]
    e = math.hypot(ex, ey)
    return 2 * math.pi * math.sqrt((a * (1 - e)) ** 3 / (GM * (1 + e)))


def choose_step(state: Array, degree: int) -> float:
    """Short enough at perigee for the orbit itself, and for the highest degree that is felt there."""
    eccentricity = math.hypot(*elements.from_states(state)[1:3])
    felt = min(degree, math.log(_UNFELT) / math.log(1 + perigee_height(state) / EARTH_RADIUS))
    count = max(_STEPS_A_TURN * (1 + eccentricity), _STEPS_A_WAVE * felt)
    return max(step for step in _STEPS if step <= turn_at_perigee(state) / count)


@dataclass(frozen=True, eq=False)
class _Stretch:
    """A block of nodes, and for each of the dynamics' parts the track on which it was last evaluated, if any was."""

    sky: Sky
    tracks: tuple[Track | None, ...]


@dataclass(frozen=True, eq=False)
class Trajectory:
    """GCRF states at the integrator's nodes, from a few before the start to a few past the end.

    They run backwards if `step` is negative.
    """

    epochs: Array
    states: Array
    step: float
    stretches: tuple[_Stretch, ...]  # where they were kept for the next integration

    def at(self, epochs: Array) -> Array:
        order = slice(None, None, 1 if self.step > 0 else -1)
        return lagrange.interpolate(self.epochs[order], self.states[order], epochs, 14, 0)[0]


@dataclass(eq=False)
class _Integration:
    """The arrays that the compiled loop fills, block after block."""

    dynamics: Dynamics
    values: Values
    step: float
    states: Array
    accelerations: Array  # of the field and the third bodies
    sums: Array  # what one block hands to the next
    done: int = 0

    def _advance(self, sky: Sky, small: Array) -> Array:
        """Over one block, with the other forces as the table `small`. It returns the sums at its end."""
        field = self.dynamics.geopotential.field
        sums = self.sums.copy()
        cowell.advance(
            self.states,
            self.accelerations,
            sums,
            self.done,
            self.step,
            cowell.weights(),
            sky.earth.matrix,
            sky.cached(self.dynamics.bodies, lambda: self.dynamics.bodies.table(sky)),
            small,
            np.gradient(small, axis=0),
            self.dynamics.geopotential.coefficients(int(sky.epochs[len(sky.epochs) // 2])),
            field.gm,
            field.radius,
            *harmonics.workspace(field.degree, field.degree),
        )
        return sums

    def _is_stale(self, table: Array, old: Track | None, new: Track) -> bool:
        if old is None:
            return True
        change = np.abs(table).max() * np.abs(new.position - old.position).max() / _FORCE_LENGTH
        return bool(change * (len(table) * self.step) ** 2 / 2 > _SETTLED)

    def settle(self, stretch: _Stretch) -> _Stretch:
        """Integrate the next block, again after each renewal of the tabulated forces, until they have settled."""
        sky, tracks, parts = stretch.sky, list(stretch.tracks), self.dynamics.parts
        rows = slice(self.done, self.done + len(sky.epochs))
        tables = np.zeros((len(parts), len(sky.epochs), 3))
        for k, old in enumerate(tracks):
            if old is not None:
                tables[k] = parts[k].acceleration(old, self.values)
        for _ in range(_PASSES):
            sums = self._advance(sky, tables.sum(axis=0))
            high = norm(self.states[rows, :3]) > EARTH_RADIUS + REENTRY
            if not high.all():
                raise reentry(int(sky.epochs[high.argmin()]))
            track = Track.along(sky, self.states[rows], abs(self.step))
            stale = [k for k, old in enumerate(tracks) if self._is_stale(tables[k], old, track)]
            if not stale:
                self.sums, self.done = sums, rows.stop
                return _Stretch(sky, tuple(tracks))
            for k in stale:
                tables[k], tracks[k] = parts[k].acceleration(track, self.values), track
        raise reentry(int(sky.epochs[-1]))  # only the drag of the last revolutions is too strong to settle


def _stretches(dynamics: Dynamics, epochs: Array, period: float, step: float) -> Iterator[_Stretch]:
    size = int(np.clip(_BLOCK_TURNS * period / abs(step), *_BLOCK_NODES))
    for rows in slices(np.arange(0, len(epochs) - cowell.POINTS, size), len(epochs)):
        yield _Stretch(Sky(epochs[rows]), (None,) * len(dynamics.parts))


def _nodes(start: int, end: int, step: float) -> Array:
    count = math.ceil((end - start) * 1e-9 / step) + cowell.POINTS
    if count > limits.INTEGRATION_STEPS:
        raise OrbshError(
            f"this needs {count:,} steps of {abs(step):g} s, over the limit of {limits.INTEGRATION_STEPS:,}",
            "take a shorter span, or use mean elements",
        )
    epochs = int(start) + round(step * 1e9) * (np.arange(count) - cowell.ORIGIN)
    eop.current().at(epochs[[0, -1]])  # refuse a date outside the table before the long computation
    return epochs


def integrate(
    dynamics: Dynamics,
    start: int,
    state: Array,
    end: int,
    values: Values | None = None,
    like: Trajectory | None = None,
    *,
    keep: bool = False,
) -> Trajectory:
    """From a GCRF state to `end`, forwards or backwards.

    A trajectory made with `keep` can be the next one's `like`: it lends its nodes, all that depends on them alone, and
    every force that a small change of the orbit leaves as it was.
    """
    check_state(state)
    if dynamics.accelerometer:
        dynamics.accelerometer.require(min(start, end), max(start, end))
    step = like.step if like else math.copysign(choose_step(state, dynamics.geopotential.field.degree), end - start)
    epochs = _nodes(start, end, step)
    period = elements.period(elements.from_states(state)[0])
    waiting = list(like.stretches if like else _stretches(dynamics, epochs, period, step))[::-1]
    count = len(epochs)
    work = _Integration(dynamics, values or {}, step, np.empty((count, 6)), np.empty((count, 3)), np.zeros((2, 3)))
    work.states[cowell.ORIGIN] = state
    kept = []
    for _ in progress.steps(range(len(waiting)), "integrating"):
        settled = work.settle(waiting.pop())
        if keep:
            kept.append(settled)
    cowell.centre(work.states, work.accelerations, step)
    return Trajectory(epochs, work.states, step, tuple(kept))
