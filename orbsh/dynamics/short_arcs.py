"""The dynamic reference of a given orbit: free flight from each of its positions to the next.

Each hop is a boundary-value problem, solved by collocation at Gauss's points, for all hops at once. The velocity
that arrives at a sample differs from the one that leaves it by a kick: the integral of whatever the reference lacks,
weighted by a triangle over the two hops. That needs no velocities and no even spacing, and holds at any eccentricity.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from orbsh import progress
from orbsh.dynamics import gravitation
from orbsh.dynamics.gravitation import FLATTENED, Gravitation
from orbsh.forces.base import Sky, Track
from orbsh.numerics.arrays import Array, chunks, norm, rotate, unit, unrotate
from orbsh.reference import frames
from orbsh.reference.constants import EARTH_RADIUS, GM

LONGEST = 1.6  # rad of a circular orbit, a quarter of a turn: the iteration slows, and soon after it diverges
_SURELY_SOLVED = 1.0  # rad: a shorter hop settles on any true orbit
_LOWEST = 0.98 * EARTH_RADIUS  # nothing flies below this
_POINT_COUNTS = np.array([4, 5, 6, 8, 12, 16, 24, 32, 48, 64, 96])  # hops that need alike are solved together
_POINTS_A_RADIAN = 14  # what the central term needs around an eccentric orbit's perigee
_SETTLED = 1e-6  # m
_MOST_ROUNDS = 80
_STALE = 0.3  # rad: over a longer hop the small forces move the path enough to be evaluated again
_POINTS_AT_ONCE = 100_000
_TRIAL_SAMPLES = 40  # at which the candidate references are tried
_CLEARLY_BETTER = 0.7  # a simpler reference must cut the kicks to this share


class Detail(NamedTuple):
    """How closely the reference follows the field."""

    fading: float  # degrees that have faded to this share at perigee are left out
    most_degrees: int
    spare_points: int


FOR_DISCONTINUITIES = Detail(fading=0.02, most_degrees=60, spare_points=1)  # leaves 0.05 mm/s
FOR_POSITIONS = Detail(fading=3e-4, most_degrees=120, spare_points=4)  # leaves 0.1 mm


def angles(epochs: Array, position: Array) -> Array:
    """How long each step is, in radians of a circular orbit at its lower end."""
    radius = np.maximum(norm(position), _LOWEST)
    return np.diff(epochs) * 1e-9 * np.sqrt(GM / np.minimum(radius[:-1], radius[1:]) ** 3)


def spaced(epochs: Array, position: Array, angle: float) -> Array:
    """Rows about `angle` apart, or all where they are sparser. Both ends, and both sides of a long step, are kept."""
    steps = angles(epochs, position)
    if not len(steps):
        return np.arange(len(epochs))
    # Whole steps to a hop, so that even data stay even.
    usual = float(np.median(steps))
    progressed = np.r_[0, np.cumsum(steps)] / angle
    spacing = np.diff(epochs)
    if steps.max(where=spacing == np.median(spacing), initial=0) < 1.2 * usual and _is_even(spacing):
        progressed = (epochs - epochs[0]) / np.median(spacing) / max(round(angle / usual), 1)
    keep = np.r_[True, np.diff(np.floor(progressed + 1e-6)) > 0]
    long = steps > 0.7 * angle
    keep[:-1] |= long
    keep[1:] |= long
    keep[-1] = True
    return np.flatnonzero(keep)


def _is_even(spacing: Array) -> bool:
    return bool(np.mean(spacing == np.median(spacing)) > 0.5)


class _Rule(NamedTuple):
    """Collocation on a hop of unit length."""

    places: Array  # from 0 to 1
    weights: Array
    twice_integrated: Array  # values at the places to Legendre coefficients of a double integral that is 0 at the ends

    def sag(self, places: Array, order: int = 0) -> Array:
        """The matrix that takes accelerations at the rule's places to the path's departure from its chord."""
        series = legendre.legder(self.twice_integrated, order, scl=2)
        return legendre.legvander(2 * places - 1, len(series) - 1) @ series


@cache
def _rule(count: int) -> _Rule:
    x, weights = legendre.leggauss(count)
    series = legendre.legint(np.linalg.inv(legendre.legvander(x, count - 1)), 2, scl=0.5)
    start, end = legendre.legvander(np.array([-1.0, 1.0]), count + 1) @ series
    series[0] -= (end + start) / 2
    series[1] -= (end - start) / 2
    return _Rule(places=(x + 1) / 2, weights=weights / 2, twice_integrated=series)


@cache
def _own_sag(count: int, order: int) -> Array:
    return _rule(count).sag(_rule(count).places, order)


class _Batch(NamedTuple):
    arcs: Array
    acceleration: Array  # (points, hops, 3)


@dataclass(frozen=True, kw_only=True, eq=False)
class ShortArcs:
    """Hop k leads from sample k to sample k + 1, in GCRF. What belongs to a hop that is not `flown` is zero."""

    epochs: Array
    position: Array
    gravitation: Gravitation
    solved: Array
    failed: Array  # wanted and short enough, but leading through the Earth or far from any orbit
    leaving: Array  # velocities
    arriving: Array
    batches: tuple[_Batch, ...]

    @cached_property
    def seconds(self) -> Array:
        return (self.epochs - self.epochs[0]) * 1e-9

    @cached_property
    def lengths(self) -> Array:
        return np.diff(self.epochs) * 1e-9

    @cached_property
    def interior(self) -> Array:
        """Samples with a hop on both sides: those that have a kick."""
        return np.r_[False, self.solved] & np.r_[self.solved, False]

    @cached_property
    def has_velocity(self) -> Array:
        """Samples with a hop on either side: those that have a velocity."""
        return np.r_[False, self.solved] | np.r_[self.solved, False]

    @cached_property
    def discontinuities(self) -> Array:
        discontinuities = np.zeros(self.position.shape)
        discontinuities[1:-1] = self.leaving[1:] - self.arriving[:-1]
        return discontinuities * self.interior[:, None]

    @cached_property
    def intervals(self) -> Array:
        """The seconds that each kick stands for."""
        return (np.r_[0, self.lengths] + np.r_[self.lengths, 0]) / 2

    @cached_property
    def velocity(self) -> Array:
        """At each sample, as if its kick were spread evenly over the two hops."""
        velocity = np.zeros(self.position.shape)
        velocity[1:] = self.arriving
        velocity[:-1][self.solved] = self.leaving[self.solved]
        after = np.r_[self.lengths, 0] / 2 / self.intervals
        return velocity - self.discontinuities * after[:, None]

    @cached_property
    def axes(self) -> Array:
        """Rows: radial, along, cross."""
        axes = np.zeros((len(self.epochs), 3, 3))
        with np.errstate(invalid="ignore"):  # a point that stands still has no plane
            axes[self.has_velocity] = frames.orbital_axes(
                self.position[self.has_velocity], self.velocity[self.has_velocity]
            )
        return np.nan_to_num(axes)

    @cached_property
    def local_discontinuities(self) -> Array:
        return rotate(self.axes, self.discontinuities)

    def at(self, arc: Array, share: Array) -> Array:
        """States at a share of the way through hops that were flown."""
        length = self.lengths[arc, None]
        chord = self.position[arc + 1] - self.position[arc]
        states = np.c_[self.position[arc] + share[:, None] * chord, chord / length]
        for batch in self.batches:
            rule = _rule(len(batch.acceleration))
            own = np.flatnonzero(np.isin(arc, batch.arcs))
            for part in chunks(len(own), 20_000):
                rows = own[part]
                pull = batch.acceleration[:, np.searchsorted(batch.arcs, arc[rows])]
                states[rows, :3] += length[rows] ** 2 * np.einsum("kp,pkc->kc", rule.sag(share[rows]), pull)
                states[rows, 3:] += length[rows] * np.einsum("kp,pkc->kc", rule.sag(share[rows], 1), pull)
        return states


def _mixed(matrix: Array, values: Array) -> Array:
    """A matrix applied along the first axis."""
    return (matrix @ values.reshape(len(values), -1)).reshape(*matrix.shape[:-1], *values.shape[1:])


def _collocate(
    starts: Array, lengths: Array, first: Array, last: Array, count: int, model: Gravitation, rounds: int
) -> tuple[Array, Array]:
    """The accelerations along hops from `first` to `last`, shaped (points, hops, 3), and which hops settled."""
    places = _rule(count).places[:, None]
    sky = Sky((starts + np.rint(places * lengths * 1e9).astype(np.int64)).T.ravel())
    chord = first + places[..., None] * (last - first)
    path = unit(chord) * (norm(first) + places * (norm(last) - norm(first)))[..., None]

    def by_point(values: Array) -> Array:
        return np.ascontiguousarray(values.reshape(len(starts), count, 3).swapaxes(0, 1))

    pole = by_point(sky.earth.matrix[:, 2])
    rest = np.zeros(path.shape)
    for renewal in range(rounds + 1):
        for _ in range(_MOST_ROUNDS):
            pull = gravitation.central(path) + rest
            if model.degree >= FLATTENED:
                pull += gravitation.flattening(path, pole)
            better = chord + lengths[:, None] ** 2 * _mixed(_own_sag(count, 0), pull)
            moved = np.abs(better - path).max(axis=0).max(axis=1)
            path = better
            if not (moved > (_SETTLED if renewal else 1.0)).any():
                break
        settled = (moved < 1.0) & (norm(path).min(axis=0) > _LOWEST)
        if renewal < rounds:
            path[:, ~settled] = first[~settled]
            velocity = (last - first) / lengths[:, None] + lengths[:, None] * _mixed(_own_sag(count, 1), pull)
            states = np.concatenate([path, velocity], axis=2).swapaxes(0, 1).reshape(-1, 6)
            rest = by_point(model.rest(Track.along(sky, states)))
    return pull, settled & (moved < 100 * _SETTLED)


def solve_arcs(
    epochs: Array, position: Array, model: Gravitation, detail: Detail, wanted: Array | None = None
) -> ShortArcs:
    """Hops between GCRF positions: all those that are short enough, or the `wanted` ones among them."""
    steps = angles(epochs, position)
    lengths = np.diff(epochs) * 1e-9
    aloft = norm(position) > _LOWEST
    wanted = steps > 0 if wanted is None else wanted & (steps > 0)
    possible = wanted & (steps < LONGEST) & aloft[:-1] & aloft[1:]
    needed = steps * max(model.degree / 2, _POINTS_A_RADIAN) + detail.spare_points
    counts = _POINT_COUNTS[np.searchsorted(_POINT_COUNTS, needed).clip(max=len(_POINT_COUNTS) - 1)]
    jobs: list[Array] = []
    for count in np.unique(counts[possible]):
        alike = np.flatnonzero(possible & (counts == count))
        jobs += [alike[part] for part in chunks(len(alike), _POINTS_AT_ONCE // count)]

    solved = np.zeros(len(steps), bool)
    leaving, arriving = np.zeros((2, len(steps), 3))
    batches = []
    for arcs in progress.steps(jobs, "following the orbit") if len(steps) > _POINTS_AT_ONCE / 10 else jobs:
        count = int(counts[arcs[0]])
        rounds = 2 if steps[arcs].max() > _STALE else 1
        with np.errstate(all="ignore"):  # a hop that diverges is found by its not settling
            pull, settled = _collocate(
                epochs[arcs], lengths[arcs], position[arcs], position[arcs + 1], count, model, rounds
            )
        arcs, pull = arcs[settled], pull[:, settled]
        rule, length = _rule(count), lengths[arcs, None]
        mean = (position[arcs + 1] - position[arcs]) / length
        leaving[arcs] = mean - length * np.einsum("p,pkc->kc", rule.weights * (1 - rule.places), pull)
        arriving[arcs] = mean + length * np.einsum("p,pkc->kc", rule.weights * rule.places, pull)
        solved[arcs] = True
        batches.append(_Batch(arcs, pull))
    return ShortArcs(
        epochs=epochs,
        position=position,
        gravitation=model,
        solved=solved,
        failed=wanted & ~solved & (steps < _SURELY_SOLVED),
        leaving=leaving,
        arriving=arriving,
        batches=tuple(batches),
    )


def typical(discontinuities: Array) -> Array:
    """The usual size of local kicks (..., samples, 3), less their steady part, and not counting the largest fifth."""
    sizes = np.sort(norm(discontinuities - np.median(discontinuities, axis=-2, keepdims=True)), axis=-1)
    return sizes[..., : math.ceil(0.8 * sizes.shape[-1])].mean(axis=-1)


def _discontinuities_by_term(arcs: ShortArcs, samples: Array, degree: int) -> tuple[Array, Array]:
    """What the field up to each degree from 0, and what the Sun and Moon, add to the local kicks at some samples."""
    longest = angles(arcs.epochs, arcs.position)[np.r_[samples - 1, samples]].max()
    rule = _rule(min(math.ceil(longest * degree / 2) + 2, _POINT_COUNTS[-1]))
    arc = np.repeat(np.c_[samples - 1, samples], len(rule.places))
    share = np.tile(rule.places, 2 * len(samples))
    triangle = np.tile(np.r_[rule.weights * rule.places, rule.weights * (1 - rule.places)], len(samples))
    sky = Sky(arcs.epochs[arc] + np.rint(share * arcs.lengths[arc] * 1e9).astype(np.int64))
    track = Track.along(sky, arcs.at(arc, share))
    terms = [
        np.zeros((len(arc), 3)),
        gravitation.flattening(track.position[:, 0], sky.earth.matrix[:, 2]),
        *(unrotate(sky.earth.matrix, pull) for pull in gravitation.by_degree(track.fixed[:, 0], degree)),
        gravitation.sun_and_moon(track),
    ]
    weighted = np.array(terms) * (triangle * arcs.lengths[arc])[:, None]
    local = rotate(arcs.axes[samples], weighted.reshape(len(terms), len(samples), -1, 3).sum(axis=2))
    return np.cumsum(local[:-1], axis=0), local[-1]


def _simplest(*, without_bodies: Array, with_bodies: Array) -> Gravitation:
    """From the usual kick that each degree leaves."""
    degree = int(np.minimum(without_bodies, with_bodies).argmin())
    bodies = without_bodies[degree] > _CLEARLY_BETTER * with_bodies[degree]
    if degree <= FLATTENED:  # an orbit from a formula seldom has the Sun and Moon, so here they must prove themselves
        bodies = with_bodies[degree] < _CLEARLY_BETTER * without_bodies[degree]
    left = (with_bodies if bodies else without_bodies)[degree]
    if left > _CLEARLY_BETTER * with_bodies[-1]:
        return Gravitation(len(with_bodies) - 1)
    return Gravitation(degree, bool(bodies))


def best_fitting_gravitation(epochs: Array, position: Array, detail: Detail) -> Gravitation:
    """All that is felt at this height, unless the orbit clearly follows less, as a simulated or analytical one may."""
    radius = norm(position)
    lowest = float(np.quantile(radius, 0.02))
    full = Gravitation(gravitation.significant_degree(lowest, detail.fading, detail.most_degrees))
    short = angles(epochs, position) < LONGEST
    candidates = np.flatnonzero(np.r_[False, short] & np.r_[short, False])
    low = candidates[radius[candidates] < 1.5 * lowest]  # where the field shows most
    candidates = low if len(low) >= 5 else candidates
    trials = candidates[:: len(candidates) // _TRIAL_SAMPLES + 1]
    wanted = np.isin(np.arange(len(short)), np.r_[trials - 1, trials])
    model = full
    for _ in range(2):  # the kicks are linear in the terms only near the reference that was flown
        arcs = solve_arcs(epochs, position, model, detail, wanted)
        samples = trials[arcs.interior[trials]]
        if len(samples) < 3:
            break
        field, bodies = _discontinuities_by_term(arcs, samples, full.degree)
        bare = arcs.local_discontinuities[samples] + field[model.degree] + model.bodies * bodies
        best = _simplest(without_bodies=typical(bare - field), with_bodies=typical(bare - field - bodies))
        if best == model:
            break
        model = best
    return model


def reference_arcs(epochs: Array, position: Array, detail: Detail) -> ShortArcs:
    """Hops under the gravitation that the orbit shows."""
    return solve_arcs(epochs, position, best_fitting_gravitation(epochs, position, detail), detail)
