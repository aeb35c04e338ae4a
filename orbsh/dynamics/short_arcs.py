"""Short arcs: the path that gravitation alone takes from each position of a given orbit to the next.

Each arc is a boundary-value problem. With the arc's duration T and the normalised time s, the path is its chord plus a
double integral of the acceleration a:

    r(s) = (1 - s) r(0) + s r(1) - T^2 * integral of K(s, u) a(u) du,    K(s, u) = min(s, u) (1 - max(s, u))

This is the integral equation of the short-arc method (Schneider 1968; Mayer-Guerr 2006, dissertation, Bonn). It is
solved by fixed-point iteration at Gauss-Legendre nodes, for all arcs at once.

The velocity that leaves a sample differs from the one that arrives there. This velocity discontinuity is the integral
of the acceleration that the reference lacks, weighted by a triangle over the two arcs. The method needs no velocities
and no even spacing, and it holds at any eccentricity.
"""

import math
from dataclasses import dataclass, replace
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

LONGEST = 1.6  # rad of a circular orbit, a quarter of a revolution: soon after this, the iteration diverges
_SURELY_SOLVED = 1.0  # rad: a shorter arc converges on any true orbit
_LOWEST = 0.98 * EARTH_RADIUS  # no orbit lies below this
_POINT_COUNTS = np.array([4, 5, 6, 8, 12, 16, 24, 32, 48, 64, 96])  # arcs with one count are solved together
_POINTS_A_RADIAN = 14  # what the central term needs around an eccentric orbit's perigee
_CONVERGED = 1e-6  # m
_MOST_ROUNDS = 80
_REEVALUATED = 0.3  # rad: over a longer arc the small forces move the path enough to be evaluated again
_POINTS_AT_ONCE = 100_000
_TRIAL_SAMPLES = 40  # at which the candidate references are tried
_CLEARLY_BETTER = 0.7  # a simpler reference must cut the discontinuities to this share


class Detail(NamedTuple):
    """How closely the reference follows the field."""

    attenuation: float  # degrees whose factor (R / r)^n is below this at perigee are left out
    most_degrees: int
    spare_points: int


FOR_DISCONTINUITIES = Detail(attenuation=0.02, most_degrees=60, spare_points=1)  # good to 0.05 mm/s
FOR_POSITIONS = Detail(attenuation=3e-4, most_degrees=120, spare_points=4)  # good to 0.1 mm


def angles(epochs: Array, position: Array) -> Array:
    """How long each step is, in radians of a circular orbit at its lower end."""
    radius = np.maximum(norm(position), _LOWEST)
    return np.diff(epochs) * 1e-9 * np.sqrt(GM / np.minimum(radius[:-1], radius[1:]) ** 3)


def spaced(epochs: Array, position: Array, angle: float) -> Array:
    """Rows about `angle` apart, or all where they are sparser. Both ends, and both sides of a long step, are kept."""
    steps = angles(epochs, position)
    if not len(steps):
        return np.arange(len(epochs))
    # Whole steps to an arc, so that even data stay even.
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


class _Collocation(NamedTuple):
    """Collocation on an arc of unit length."""

    nodes: Array  # from 0 to 1
    weights: Array
    twice_integrated: Array  # values at the nodes to Legendre coefficients of a double integral that is 0 at the ends

    def departure(self, nodes: Array, order: int = 0) -> Array:
        """The matrix that takes accelerations at the nodes to the path's departure from its chord."""
        series = legendre.legder(self.twice_integrated, order, scl=2)
        return legendre.legvander(2 * nodes - 1, len(series) - 1) @ series


@cache
def _collocation(count: int) -> _Collocation:
    x, weights = legendre.leggauss(count)
    series = legendre.legint(np.linalg.inv(legendre.legvander(x, count - 1)), 2, scl=0.5)
    start, end = legendre.legvander(np.array([-1.0, 1.0]), count + 1) @ series
    series[0] -= (end + start) / 2
    series[1] -= (end - start) / 2
    return _Collocation(nodes=(x + 1) / 2, weights=weights / 2, twice_integrated=series)


@cache
def _departure_at_nodes(count: int, order: int) -> Array:
    return _collocation(count).departure(_collocation(count).nodes, order)


class _Batch(NamedTuple):
    arcs: Array
    acceleration: Array  # (points, arcs, 3)


@dataclass(frozen=True, kw_only=True, eq=False)
class ShortArcs:
    """Arc k leads from sample k to sample k + 1, in GCRF. The values of an arc that is not `solved` are zero."""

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
        """Which samples have a solved arc on both sides, and therefore a velocity discontinuity."""
        return np.r_[False, self.solved] & np.r_[self.solved, False]

    @cached_property
    def has_velocity(self) -> Array:
        """Which samples have a solved arc on at least one side."""
        return np.r_[False, self.solved] | np.r_[self.solved, False]

    @cached_property
    def discontinuities(self) -> Array:
        """The velocity that leaves each sample less the one that arrives, in m/s."""
        discontinuities = np.zeros(self.position.shape)
        discontinuities[1:-1] = self.leaving[1:] - self.arriving[:-1]
        return discontinuities * self.interior[:, None]

    @cached_property
    def intervals(self) -> Array:
        """The seconds over which each discontinuity accumulates: half of each neighbouring arc."""
        return (np.r_[0, self.lengths] + np.r_[self.lengths, 0]) / 2

    @cached_property
    def velocity(self) -> Array:
        """The velocity at each sample, as if its discontinuity came from a constant force over the two arcs."""
        velocity = np.zeros(self.position.shape)
        velocity[1:] = self.arriving
        velocity[:-1][self.solved] = self.leaving[self.solved]
        after = np.r_[self.lengths, 0] / 2 / self.intervals
        return velocity - self.discontinuities * after[:, None]

    @cached_property
    def axes(self) -> Array:
        """The radial, along-track and cross-track unit vectors at each sample, as rows."""
        axes = np.zeros((len(self.epochs), 3, 3))
        with np.errstate(invalid="ignore"):  # a point that stands still has no plane
            axes[self.has_velocity] = frames.orbital_axes(
                self.position[self.has_velocity], self.velocity[self.has_velocity]
            )
        return np.nan_to_num(axes)

    @cached_property
    def local_discontinuities(self) -> Array:
        """The radial, along-track and cross-track components."""
        return rotate(self.axes, self.discontinuities)

    def at(self, arc: Array, share: Array) -> Array:
        """The states at these shares, from 0 to 1, of the way through these solved arcs."""
        length = self.lengths[arc, None]
        chord = self.position[arc + 1] - self.position[arc]
        states = np.c_[self.position[arc] + share[:, None] * chord, chord / length]
        for batch in self.batches:
            rule = _collocation(len(batch.acceleration))
            own = np.flatnonzero(np.isin(arc, batch.arcs))
            for part in chunks(len(own), 20_000):
                rows = own[part]
                acceleration = batch.acceleration[:, np.searchsorted(batch.arcs, arc[rows])]
                states[rows, :3] += length[rows] ** 2 * np.einsum(
                    "kp,pkc->kc", rule.departure(share[rows]), acceleration
                )
                states[rows, 3:] += length[rows] * np.einsum("kp,pkc->kc", rule.departure(share[rows], 1), acceleration)
        return states


def _applied(matrix: Array, values: Array) -> Array:
    """A matrix applied along the first axis."""
    return (matrix @ values.reshape(len(values), -1)).reshape(*matrix.shape[:-1], *values.shape[1:])


def _collocate(
    starts: Array, lengths: Array, first: Array, last: Array, count: int, model: Gravitation, rounds: int
) -> tuple[Array, Array]:
    """The accelerations along arcs from `first` to `last`, shaped (points, arcs, 3), and which arcs converged."""
    nodes = _collocation(count).nodes[:, None]
    sky = Sky((starts + np.rint(nodes * lengths * 1e9).astype(np.int64)).T.ravel())
    chord = first + nodes[..., None] * (last - first)
    path = unit(chord) * (norm(first) + nodes * (norm(last) - norm(first)))[..., None]

    def by_point(values: Array) -> Array:
        return np.ascontiguousarray(values.reshape(len(starts), count, 3).swapaxes(0, 1))

    pole = by_point(sky.earth.matrix[:, 2])
    rest = np.zeros(path.shape)
    for renewal in range(rounds + 1):
        for _ in range(_MOST_ROUNDS):
            acceleration = gravitation.central(path) + rest
            if model.degree >= FLATTENED:
                acceleration += gravitation.flattening(path, pole)
            better = chord + lengths[:, None] ** 2 * _applied(_departure_at_nodes(count, 0), acceleration)
            moved = np.abs(better - path).max(axis=0).max(axis=1)
            path = better
            if not (moved > (_CONVERGED if renewal else 1.0)).any():
                break
        converged = (moved < 1.0) & (norm(path).min(axis=0) > _LOWEST)
        if renewal < rounds:
            path[:, ~converged] = first[~converged]
            velocity = (last - first) / lengths[:, None] + lengths[:, None] * _applied(
                _departure_at_nodes(count, 1), acceleration
            )
            states = np.concatenate([path, velocity], axis=2).swapaxes(0, 1).reshape(-1, 6)
            rest = by_point(model.rest(Track.along(sky, states)))
    return acceleration, converged & (moved < 100 * _CONVERGED)


def solve_arcs(
    epochs: Array, position: Array, model: Gravitation, detail: Detail, wanted: Array | None = None
) -> ShortArcs:
    """Solve the arcs between GCRF positions: all that are short enough, or the `wanted` ones among them."""
    steps = angles(epochs, position)
    lengths = np.diff(epochs) * 1e-9
    above_ground = norm(position) > _LOWEST
    wanted = steps > 0 if wanted is None else wanted & (steps > 0)
    possible = wanted & (steps < LONGEST) & above_ground[:-1] & above_ground[1:]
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
        rounds = 2 if steps[arcs].max() > _REEVALUATED else 1
        with np.errstate(all="ignore"):  # an arc that diverges is left out below
            acceleration, converged = _collocate(
                epochs[arcs], lengths[arcs], position[arcs], position[arcs + 1], count, model, rounds
            )
        arcs, acceleration = arcs[converged], acceleration[:, converged]
        rule, length = _collocation(count), lengths[arcs, None]
        mean = (position[arcs + 1] - position[arcs]) / length
        leaving[arcs] = mean - length * np.einsum("p,pkc->kc", rule.weights * (1 - rule.nodes), acceleration)
        arriving[arcs] = mean + length * np.einsum("p,pkc->kc", rule.weights * rule.nodes, acceleration)
        solved[arcs] = True
        batches.append(_Batch(arcs, acceleration))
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
    """The mean size of vectors (..., samples, 3) about their median, leaving out the largest fifth."""
    sizes = np.sort(norm(discontinuities - np.median(discontinuities, axis=-2, keepdims=True)), axis=-1)
    return sizes[..., : math.ceil(0.8 * sizes.shape[-1])].mean(axis=-1)


def _discontinuities_by_term(arcs: ShortArcs, samples: Array, degree: int) -> tuple[Array, Array]:
    """The local discontinuities at some samples from the field up to each degree, and from the Sun and Moon."""
    longest = angles(arcs.epochs, arcs.position)[np.r_[samples - 1, samples]].max()
    rule = _collocation(min(math.ceil(longest * degree / 2) + 2, _POINT_COUNTS[-1]))
    arc = np.repeat(np.c_[samples - 1, samples], len(rule.nodes))
    share = np.tile(rule.nodes, 2 * len(samples))
    triangle = np.tile(np.r_[rule.weights * rule.nodes, rule.weights * (1 - rule.nodes)], len(samples))
    sky = Sky(arcs.epochs[arc] + np.rint(share * arcs.lengths[arc] * 1e9).astype(np.int64))
    track = Track.along(sky, arcs.at(arc, share))
    terms = [
        np.zeros((len(arc), 3)),
        gravitation.flattening(track.position[:, 0], sky.earth.matrix[:, 2]),
        *(
            unrotate(sky.earth.matrix, acceleration)
            for acceleration in gravitation.by_degree(arcs.gravitation.earth, track.fixed[:, 0], degree)
        ),
        gravitation.sun_and_moon(track),
    ]
    weighted = np.array(terms) * (triangle * arcs.lengths[arc])[:, None]
    local = rotate(arcs.axes[samples], weighted.reshape(len(terms), len(samples), -1, 3).sum(axis=2))
    return np.cumsum(local[:-1], axis=0), local[-1]


def _simplest(*, without_bodies: Array, with_bodies: Array) -> Gravitation:
    """Choose the model from the typical discontinuity that each degree leaves, with and without the Sun and Moon."""
    degree = int(np.minimum(without_bodies, with_bodies).argmin())
    bodies = without_bodies[degree] > _CLEARLY_BETTER * with_bodies[degree]
    if degree <= FLATTENED:  # an orbit from a formula seldom has the Sun and Moon, so here they must prove themselves
        bodies = with_bodies[degree] < _CLEARLY_BETTER * without_bodies[degree]
    left = (with_bodies if bodies else without_bodies)[degree]
    if left > _CLEARLY_BETTER * with_bodies[-1]:
        return Gravitation(len(with_bodies) - 1)
    return Gravitation(degree, bool(bodies))


def best_fitting_gravitation(epochs: Array, position: Array, detail: Detail) -> Gravitation:
    """All the terms that matter at this height, or fewer if they fit clearly better, as for a simulated orbit."""
    radius = norm(position)
    lowest = float(np.quantile(radius, 0.02))
    degree = gravitation.significant_degree(lowest, detail.attenuation, detail.most_degrees)
    full = Gravitation(degree, earth=gravitation.field_during(epochs, degree))
    short = angles(epochs, position) < LONGEST
    candidates = np.flatnonzero(np.r_[False, short] & np.r_[short, False])
    low = candidates[radius[candidates] < 1.5 * lowest]  # where the field shows most
    candidates = low if len(low) >= 5 else candidates
    trials = candidates[:: len(candidates) // _TRIAL_SAMPLES + 1]
    wanted = np.isin(np.arange(len(short)), np.r_[trials - 1, trials])
    model = full
    for _ in range(2):  # the discontinuities are linear in the terms only near the model that was used
        arcs = solve_arcs(epochs, position, model, detail, wanted)
        samples = trials[arcs.interior[trials]]
        if len(samples) < 3:
            break
        field, bodies = _discontinuities_by_term(arcs, samples, full.degree)
        bare = arcs.local_discontinuities[samples] + field[model.degree] + model.bodies * bodies
        best = _simplest(without_bodies=typical(bare - field), with_bodies=typical(bare - field - bodies))
        if best == model:
            break
        model = replace(best, earth=full.earth)
    return model


def reference_arcs(epochs: Array, position: Array, detail: Detail) -> ShortArcs:
    """The short arcs under the gravitation that fits the orbit best."""
    return solve_arcs(epochs, position, best_fitting_gravitation(epochs, position, detail), detail)
