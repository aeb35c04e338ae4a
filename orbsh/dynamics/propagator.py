"""The numerical orbit propagator: it chooses the step, drives the integrator of `cowell`, and interpolates the result.

`integrate` solves the equation of motion in GCRF by Cowell's method (Montenbruck and Gill 2000, section 4.2), with a
fixed step. It works in blocks of about five revolutions. The geopotential and the third bodies are evaluated at every
step. The small forces (tides, drag, radiation pressure) are much cheaper to evaluate for a whole block at once. So each
block is integrated with a table of them, the table is re-evaluated along the new positions, and this is repeated until
the end of the block would move by less than 0.1 mm.

Burns divide the span into `legs`. Each leg is integrated on its own nodes, from the state at which the last one ended.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from orbsh import limits, progress
from orbsh.dynamics import cowell, legs
from orbsh.dynamics.legs import Leg
from orbsh.dynamics.terms import Dynamics, Values
from orbsh.errors import OrbshError
from orbsh.forces import harmonics
from orbsh.forces.base import Sky, Track
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, norm, slices
from orbsh.records.field import attenuated_degree
from orbsh.reference import elements, eop, time
from orbsh.reference.constants import EARTH_RADIUS, GM

REENTRY = 100e3  # m above the equatorial radius
_STEPS = (1, 2, 3, 5, 6, 7.5, 10, 12, 15, 20, 30, 40, 60, 90, 120, 180, 300)  # s: the step sizes to choose from
# These two keep the integration error under 1 mm in a day.
_STEPS_PER_REVOLUTION = 120
_STEPS_PER_WAVELENGTH = 4.5  # of the highest significant degree of the field
_ATTENUATION = 1e5  # a degree that is attenuated by this factor at perigee does not limit the step
# In one step, thrust changes the velocity by at most this fraction. The nodes beyond the ends of a burn, to which the
# formulas extend its thrust, then stay near the true orbit.
_THRUST_PER_STEP = 1e-4
_MAX_ITERATIONS = 30  # iterations of one block; two or three suffice unless the satellite is re-entering
_BLOCK_REVOLUTIONS = 5  # revolutions over which tabulated forces are iterated
_BLOCK_NODES = (100, 5000)  # the fewest and the most
_TOLERANCE = 1e-4  # m: a table is re-evaluated if its error could move the end of the block by more
_FORCE_LENGTH = 1e6  # m: the distance over which a small force is assumed to change by its own size


class ReEntry(OrbshError):
    """The satellite re-enters during the propagation, or the initial state is not in orbit."""


def perigee_height(state: Array) -> float:
    return elements.perigee_height(elements.from_states(state))


def check_state(state: Array) -> None:
    """Refuse a GCRF state that lies inside the Earth, or whose perigee is below the height of re-entry."""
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
    """Return the seconds that a revolution would take at the angular rate of perigee."""
    a, ex, ey = elements.from_states(state)[:3]
    e = math.hypot(ex, ey)
    return 2 * math.pi * math.sqrt((a * (1 - e)) ** 3 / (GM * (1 + e)))


def choose_step(state: Array, degree: int) -> float:
    """Return the longest step, in seconds, that resolves both the orbit and the geopotential at perigee."""
    eccentricity = math.hypot(*elements.from_states(state)[1:3])
    height = max(perigee_height(state), REENTRY)  # a burn may lower the perigee further, but no orbit is followed there
    significant_degree = min(degree, attenuated_degree(1 + height / EARTH_RADIUS, 1 / _ATTENUATION))
    count = max(_STEPS_PER_REVOLUTION * (1 + eccentricity), _STEPS_PER_WAVELENGTH * significant_degree)
    longest = turn_at_perigee(state) / count
    return max((step for step in _STEPS if step <= longest), default=_STEPS[0])


def _step_in_leg(leg: Leg, state: Array, degree: int, usual: float) -> float:
    """Return the step of a leg that begins at this state. It is at most the `usual` step, and has its sign."""
    step = min(abs(usual), choose_step(state, degree))
    if leg.thrust.any():
        transverse_speed = norm(np.cross(state[:3], state[3:])) / norm(state[:3])
        step = min(step, float(_THRUST_PER_STEP * transverse_speed / norm(leg.thrust)))
    return math.copysign(max(round(step * 1e9), 1) / 1e9, usual)


@dataclass(frozen=True, eq=False)
class _Block:
    """A block of nodes. `tracks` holds, for each force, the positions at which it was last evaluated, or None."""

    sky: Sky
    tracks: tuple[Track | None, ...]


@dataclass(frozen=True, eq=False)
class _IntegratedLeg:
    """The states at the nodes of one leg. Those beyond its ends continue its forces, and serve to interpolate."""

    leg: Leg
    epochs: Array
    states: Array
    step: float
    blocks: tuple[_Block, ...]  # kept only on request, for the next integration to reuse

    def at(self, epochs: Array) -> Array:
        order = slice(None, None, 1 if self.step > 0 else -1)
        return lagrange.interpolate(self.epochs[order], self.states[order], epochs, 14, 0)[0]


def _interpolate(integrated: Sequence[_IntegratedLeg], epochs: Array) -> Array:
    """Interpolate each epoch within its own leg. The legs are in order of time, and a limit belongs to the earlier."""
    if len(integrated) == 1:
        return integrated[0].at(epochs)
    numbers = np.searchsorted([own.leg.last for own in integrated[:-1]], epochs)
    states = np.empty((len(epochs), 6))
    for number in np.unique(numbers):
        states[numbers == number] = integrated[number].at(epochs[numbers == number])
    return states


@dataclass(frozen=True, eq=False)
class Trajectory:
    """An integrated orbit: GCRF states at evenly spaced nodes, from a few before the start to a few past the end.

    The nodes run backwards in time if `step` is negative. Up to the first burn they are the integrator's own.
    """

    epochs: Array
    states: Array
    step: float
    integrated: tuple[_IntegratedLeg, ...]  # in order of time

    @property
    def span(self) -> tuple[int, int]:
        """The earlier and the later end."""
        return self.integrated[0].leg.first, self.integrated[-1].leg.last

    def at(self, epochs: Array) -> Array:
        """Return the states at any epochs, by Lagrange interpolation over 14 nodes, and never across a burn's ends."""
        return _interpolate(self.integrated, epochs)


@dataclass(eq=False)
class _Integration:
    """The arrays that the compiled loop fills, block after block."""

    dynamics: Dynamics
    values: Values
    step: float
    thrust: Array
    horizon: float  # s: the least time over which an error of the velocity is taken to grow
    states: Array
    accelerations: Array  # of the field, the third bodies and the thrust
    sums: Array  # the second and the first sum, which one block passes to the next
    done: int = 0

    def _advance(self, sky: Sky, tabulated: Array) -> Array:
        """Integrate one block with the table of small forces, and return the integrator's sums at its end."""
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
            tabulated,
            np.gradient(tabulated, axis=0),
            self.thrust,
            self.dynamics.geopotential.coefficients(int(sky.epochs[len(sky.epochs) // 2])),
            field.gm,
            field.radius,
            *harmonics.workspace(field.degree, field.degree),
        )
        return sums

    def _is_stale(self, table: Array, old: Track | None, new: Track) -> bool:
        """Tell whether a force that was tabulated along `old` must be re-evaluated along `new`."""
        if old is None:
            return True
        displacement = np.abs(new.position - old.position).max()
        acceleration_error = np.abs(table).max() * displacement / _FORCE_LENGTH
        duration = len(table) * abs(self.step)
        return bool(acceleration_error * duration * max(duration, self.horizon) / 2 > _TOLERANCE)

    def integrate_block(self, block: _Block) -> _Block:
        """Integrate the next block, and iterate it with the tabulated forces until they converge."""
        sky, tracks, parts = block.sky, list(block.tracks), self.dynamics.parts
        rows = slice(self.done, self.done + len(sky.epochs))
        tables = np.zeros((len(parts), len(sky.epochs), 3))
        for k, old in enumerate(tracks):
            if old is not None:
                tables[k] = parts[k].acceleration(old, self.values)
        for _ in range(_MAX_ITERATIONS):
            sums = self._advance(sky, tables.sum(axis=0))
            high = norm(self.states[rows, :3]) > EARTH_RADIUS + REENTRY
            if not high.all():
                raise reentry(int(sky.epochs[high.argmin()]))
            track = Track.along(sky, self.states[rows], abs(self.step))
            stale = [k for k, old in enumerate(tracks) if self._is_stale(tables[k], old, track)]
            if not stale:
                self.sums, self.done = sums, rows.stop
                return _Block(sky, tuple(tracks))
            for k in stale:
                tables[k], tracks[k] = parts[k].acceleration(track, self.values), track
        raise reentry(int(sky.epochs[-1]))  # the iteration fails only under the drag of the last revolutions


def _blocks(dynamics: Dynamics, epochs: Array, period: float, step: float) -> Iterator[_Block]:
    size = int(np.clip(_BLOCK_REVOLUTIONS * period / abs(step), *_BLOCK_NODES))
    for rows in slices(np.arange(0, len(epochs) - cowell.POINTS, size), len(epochs)):
        yield _Block(Sky(epochs[rows]), (None,) * len(dynamics.parts))


def _nodes(start: int, end: int, step: float) -> Array:
    """Return the epochs of the integration, with the extra nodes that the formulas need at both ends."""
    count = math.ceil((end - start) * 1e-9 / step) + cowell.POINTS
    if count > limits.INTEGRATION_STEPS:
        raise OrbshError(
            f"this needs {count:,} steps of {abs(step):g} s, over the limit of {limits.INTEGRATION_STEPS:,}",
            "take a shorter span, or use mean elements",
        )
    epochs = int(start) + round(step * 1e9) * (np.arange(count) - cowell.ORIGIN)
    eop.current().at(epochs[[0, -1]])  # refuse a date outside the table before the long computation
    return epochs


def _rejoining(schedule: Sequence[Leg], start: int, step: float) -> list[Leg]:
    """Cut each long coast after a burn at its first epoch that is a whole number of steps from `start`.

    The rest of the coast then has the same nodes when a fit moves the burn a little, so its blocks can be reused.
    """
    spacing, divided = round(step * 1e9), []
    for leg in schedule:
        begin = leg.first if step > 0 else leg.last
        node = begin + (start - begin) % spacing  # the remainder has the sign of the step
        is_long_coast = not leg.thrust.any() and leg.last - leg.first > _BLOCK_NODES[0] * abs(spacing)
        divided += leg.cut(node) if is_long_coast and node != begin else [leg]
    return divided


def _blocks_to_reuse(like: Trajectory | None, epochs: Array) -> tuple[_Block, ...]:
    """Return the blocks of the leg that had these very nodes, if there is one."""
    return next((own.blocks for own in (like.integrated if like else ()) if np.array_equal(own.epochs, epochs)), ())


def _integrate_leg(
    dynamics: Dynamics, values: Values, leg: Leg, epochs: Array, state: Array, like: Trajectory | None, *, keep: bool
) -> _IntegratedLeg:
    """Integrate over the nodes `epochs`, from the state at the node `cowell.ORIGIN`."""
    count, step = len(epochs), int(epochs[1] - epochs[0]) / 1e9
    period = elements.period(elements.from_states(state)[0])
    waiting = list(_blocks_to_reuse(like, epochs) or _blocks(dynamics, epochs, period, step))[::-1]
    horizon = _BLOCK_REVOLUTIONS * period if dynamics.burns else 0.0  # a short leg passes its errors on to the next
    work = _Integration(
        dynamics, values, step, leg.thrust, horizon, np.empty((count, 6)), np.empty((count, 3)), np.zeros((2, 3))
    )
    work.states[cowell.ORIGIN] = state
    kept = []
    for _ in progress.steps(range(len(waiting)), "integrating"):
        block = work.integrate_block(waiting.pop())
        if keep:
            kept.append(block)
    cowell.centre(work.states, work.accelerations, step)
    return _IntegratedLeg(leg, epochs, work.states, step, tuple(kept))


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
    """Integrate a GCRF state from `start` to `end`, forwards or backwards.

    `values` overrides the parameters' initial values. A fit integrates nearly the same orbit many times. To save work,
    it passes a trajectory that was made with `keep` as the next call's `like`. That call reuses the nodes, the Earth's
    rotation, the ephemerides, and every tabulated force that the change of orbit does not affect.
    """
    check_state(state)
    if dynamics.accelerometer:
        dynamics.accelerometer.require(min(start, end), max(start, end))
    values, degree, forwards = values or {}, dynamics.geopotential.field.degree, end >= start
    step = like.step if like else math.copysign(choose_step(state, degree), end - start)
    epochs = _nodes(start, end, step)
    schedule = legs.divide([term.burn(values) for term in dynamics.burns], min(start, end), max(start, end))
    if len(schedule) == 1:
        whole = _integrate_leg(dynamics, values, schedule[0], epochs, state, like, keep=keep)
        return Trajectory(epochs, whole.states, step, (whole,))
    schedule = _rejoining(schedule, int(start), step)
    order = slice(None, None, 1 if forwards else -1)
    integrated = []
    for leg in schedule[order]:
        begin, finish = (leg.first, leg.last) if forwards else (leg.last, leg.first)
        if forwards:
            state = legs.after_impulse(state, leg.impulse)
        own_step = _step_in_leg(leg, state, degree, step)
        if leg is schedule[order][-1]:  # its nodes must reach the last of the evenly spaced ones
            finish = int(epochs[-1]) - (cowell.POINTS - cowell.ORIGIN - 1) * round(own_step * 1e9)
        integrated.append(
            _integrate_leg(dynamics, values, leg, _nodes(begin, finish, own_step), state, like, keep=keep)
        )
        state = integrated[-1].at(np.array([finish]))[0]
        if not forwards:
            state = legs.before_impulse(state, leg.impulse)
    return Trajectory(epochs, _interpolate(integrated[order], epochs), step, tuple(integrated[order]))
