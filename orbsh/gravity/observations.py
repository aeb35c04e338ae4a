"""Reducing an orbit to observations of the gravity field.

The acceleration method (Reubelt et al. 2003) differentiates the positions twice. The energy method (zfv 2/2005, section
5) finds the potential from the energy integral. Both subtract the reference field and all other forces. The
observations are cut into blocks that cross no gap, screened for outliers, and given their noise model.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from orbsh import progress
from orbsh.dynamics import energy, force_balance
from orbsh.dynamics.propagator import perigee_height
from orbsh.errors import OrbshError
from orbsh.forces.accelerometer import Accelerometer, AccelerometerTerm
from orbsh.forces.base import Force, Track
from orbsh.forces.geopotential import Geopotential
from orbsh.forces.model import Model
from orbsh.gravity import truncation, weights
from orbsh.gravity.design import Block
from orbsh.gravity.recipe import Recipe as Recipe
from orbsh.numerics.arrays import Array, cumulative, dot, norm, slices
from orbsh.numerics.robust import is_outlier, robust_sigma
from orbsh.records.base import common_span, label
from orbsh.records.field import Field
from orbsh.records.normals import Weighting
from orbsh.records.orbit import Orbit
from orbsh.signal import differentiation, interpolation

_BLOCK = 720  # epochs at most, so that a block's design matrix stays small
_ENERGY_BLOCK = 10 * _BLOCK  # one row an epoch, and each cut costs a constant and a drift
_GROUP = 12  # blocks whose forces are evaluated together
_SHORTEST = 12  # epochs
# Gravity over high mountains is rough too. So screening never takes less than the fourth difference that one position
# 1 cm off, or one velocity 1 mm/s off, leaves in the observations.
_LEAST_POSITION_BLUNDER = 0.01 * 35  # m, to be divided by the step squared
_LEAST_ENERGY_BLUNDER = 1e-3 * 6 * 7600  # m2/s2
_DIFFERENCE_WIDTH = 5  # epochs in a fourth difference


@dataclass(frozen=True)
class Observed:
    blocks: list[Block]  # with the reference field and all other forces subtracted
    screened: int  # epochs
    weighting: str


def reference_field(model: Model, *, prior: bool) -> Field:
    """What is subtracted: the model's field, or with no prior only GM / r."""
    field = model.geopotential().field
    if prior:
        return field
    return replace(field.truncated(0), coefficients=np.array([[[1.0]], [[0.0]]]))


def _other_forces(orbit: Orbit, model: Model, recipe: Recipe, accelerometer: Accelerometer | None) -> list[Force]:
    forces: list[Force] = [model.third_bodies(), *model.small_gravitation()]
    if accelerometer:
        forces += [AccelerometerTerm(accelerometer, axis, True) for axis in range(3)]
    elif recipe.surface:
        forces += model.surface(perigee_height(orbit.values[0])).values()
    return forces


def _stretches(orbit: Orbit, recipe: Recipe, accelerometer: Accelerometer | None) -> list[Array]:
    """The rows of each block: consecutive, and never across a gap or the jump between two arcs."""
    if len(orbit) <= _SHORTEST:
        return []
    runs = interpolation.smooth_runs(orbit) if recipe.screen else orbit.runs()
    rows = differentiation.mask_centres(runs, recipe.points if recipe.by_acceleration else 3)
    if accelerometer:
        rows = rows[accelerometer.covers(orbit.epochs[rows])]
    longest = max(int(recipe.arc / orbit.step), _SHORTEST)
    longest = min(longest, _BLOCK if recipe.by_acceleration else _ENERGY_BLOCK)
    stretches: list[Array] = []
    for unbroken in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
        if len(unbroken) >= _SHORTEST:
            stretches += np.array_split(unbroken, math.ceil(len(unbroken) / longest))
    return stretches


@dataclass(frozen=True, kw_only=True)
class _Reduction:
    """A GCRF orbit, and the forces that are subtracted from its accelerations or its energy."""

    orbit: Orbit
    field: Geopotential
    forces: list[Force]
    recipe: Recipe
    accelerometer: Accelerometer | None
    dynamic_field: Field | None  # the field of the dynamic reference orbit, if there is one

    def blocks(self, stretches: list[Array]) -> Iterator[Block]:
        build = self._accelerations if self.recipe.by_acceleration else self._potentials
        for first in progress.steps(range(0, len(stretches), _GROUP), "reducing the orbit"):
            group = stretches[first : first + _GROUP]
            rows = np.concatenate(group)
            parts = slices(np.cumsum([len(stretch) for stretch in group]), len(rows))
            yield from build(rows, force_balance.track_of(self.orbit, rows), parts)

    def _bias_axes(self, track: Track) -> Array:
        return self.accelerometer.axes(track) if self.accelerometer else track.axes[:, 0]

    def _beyond_reference(self, rows: Array, track: Track) -> Array:
        if self.dynamic_field is None:
            return force_balance.from_positions(self.orbit, rows, self.recipe.points) - force_balance.total(
                [self.field], track
            )
        beyond = truncation.beyond_field(self.orbit, rows, self.recipe.points, self.dynamic_field)
        if self.dynamic_field is self.field.field:
            return beyond
        return (
            beyond
            + force_balance.total([Geopotential(self.dynamic_field)], track)
            - force_balance.total([self.field], track)
        )

    def _accelerations(self, rows: Array, track: Track, parts: list[slice]) -> Iterator[Block]:
        values = self._beyond_reference(rows, track) - force_balance.total(self.forces, track)
        nuisance = np.zeros((len(rows), 3, 0))
        if self.recipe.biases:
            nuisance = self._bias_axes(track).swapaxes(1, 2)
        for part in parts:
            yield _block(track, rows, part, values=values[part], nuisance=nuisance[part])

    def _potentials(self, rows: Array, track: Track, parts: list[slice]) -> Iterator[Block]:
        """Equation 15: the potential, up to a constant, is the kinetic part less the work of all other forces."""
        epochs = track.sky.epochs
        _, reference = self.field.evaluate(epochs, track.fixed)
        values = energy.kinetic(track) - energy.work(track, force_balance.total(self.forces, track)) - reference[:, 0]
        power_of_biases = dot(self._bias_axes(track), energy.relative_velocity(track)[:, None])
        for part in parts:
            seconds = (epochs[part] - epochs[part][0]) * 1e-9
            drifts = cumulative(seconds, power_of_biases[part]) if self.recipe.biases else seconds
            nuisance = np.c_[np.ones(len(seconds)), drifts][:, None]
            yield _block(track, rows, part, values=values[part, None] - values[part].mean(), nuisance=nuisance)


def _block(track: Track, rows: Array, part: slice, *, values: Array, nuisance: Array) -> Block:
    return Block(
        epochs=track.sky.epochs[part],
        position=track.fixed[part, 0],
        turn=track.sky.earth.matrix[part],
        values=values,
        nuisance=nuisance,
        rows=rows[part],
    )


def _fourth_difference(block: Block) -> Array:
    """The fourth difference keeps noise and outliers but hardly any gravity signal, so screening needs no model."""
    return np.pad(np.diff(block.values, 4, axis=0), ((2, 2), (0, 0)), "edge")


def _relative_noise(covariance: Array, points: int) -> Array:
    """For each epoch, how much noisier than usual the positions are that its fourth difference draws on."""
    from scipy.ndimage import maximum_filter1d

    sigmas = np.sqrt(np.trace(covariance, axis1=1, axis2=2))
    nearby = maximum_filter1d(sigmas, points + _DIFFERENCE_WIDTH - 1)
    return np.maximum(nearby / np.median(nearby), 1)


def _outliers(blocks: list[Block], recipe: Recipe, step: float, covariance: Array | None) -> list[Array]:
    """For each block, the epochs that share a fourth difference which is too large, or is not known."""
    differences = [_fourth_difference(block) for block in blocks]
    if covariance is not None:
        relative = _relative_noise(covariance, recipe.points)
        differences = [difference / relative[block.rows, None] for difference, block in zip(differences, blocks)]
    known = np.concatenate(differences)
    known = known[np.isfinite(known)]
    sizes = [norm(difference) for difference in differences]
    outlying = [np.isnan(size) for size in sizes]
    if recipe.screen and len(known):
        sigma = robust_sigma(known) * blocks[0].values.shape[1] ** 0.5  # of a vector of that many components
        least = _LEAST_POSITION_BLUNDER / step**2 if recipe.by_acceleration else _LEAST_ENERGY_BLUNDER
        for size, rows in zip(sizes, outlying):
            rows |= is_outlier(size, recipe.screen, sigma, smallest=least)
    return [np.convolve(rows, np.ones(_DIFFERENCE_WIDTH), "same") > 0 for rows in outlying]


def _weighted(blocks: list[Block], orbit: Orbit, recipe: Recipe, covariance: Array | None) -> tuple[list[Block], str]:
    """The blocks with their noise, and its name."""
    if recipe.noise:
        noise = weights.Stationary.of(recipe.noise, orbit, recipe.points, _BLOCK)
        name = f"{Weighting.STATED_NOISE} {recipe.noise.sigma:g} m, {recipe.noise.correlation:g}"
        return [replace(block, noise=noise) for block in blocks], name
    if covariance is None:
        return blocks, Weighting.EQUAL.value
    noises = [weights.ByEpoch.around(block.rows, orbit, covariance, recipe.points) for block in blocks]
    return [replace(block, noise=noise) for block, noise in zip(blocks, noises)], Weighting.COVARIANCES.value


def observe(
    orbit: Orbit,
    model: Model,
    recipe: Recipe,
    accelerometer: Accelerometer | None = None,
    dynamic_field: Field | None = None,
) -> Observed:
    """Form the observations of a gravity recovery from each unbroken stretch of the orbit.

    With `dynamic_field`, the positions are differentiated about a reference orbit in that field.
    """
    if accelerometer:
        orbit = orbit.select(*common_span(accelerometer.readings, orbit))
    orbit = orbit.to_frame("gcrf")
    stretches = _stretches(orbit, recipe, accelerometer)
    if not stretches:
        raise OrbshError(
            f"{label(orbit)} has no unbroken stretch of {_SHORTEST + recipe.points} epochs", "give a longer orbit"
        )
    reference = reference_field(model, prior=recipe.prior)
    if dynamic_field is not None and np.array_equal(dynamic_field.coefficients, reference.coefficients):
        dynamic_field = reference  # so that its acceleration need not be added and subtracted again
    reduction = _Reduction(
        orbit=orbit,
        field=Geopotential(reference),
        forces=_other_forces(orbit, model, recipe, accelerometer),
        recipe=recipe,
        accelerometer=accelerometer,
        dynamic_field=dynamic_field,
    )
    blocks = list(reduction.blocks(stretches))
    covariance = None
    if recipe.by_acceleration and recipe.weights == "auto" and not recipe.noise:
        covariance = weights.position_covariance(orbit)
    outliers = _outliers(blocks, recipe, orbit.step, covariance)
    kept = []
    for block, outlying in zip(blocks, outliers):
        used = ~outlying
        if recipe.separate:
            used &= block.rows % recipe.points == 0
        if used.sum() > block.nuisance.shape[2]:
            kept.append(block.take(used))
    if not kept:
        raise OrbshError("every epoch was screened out", "raise --screen, or check the orbit with `look`")
    kept, weighting = _weighted(kept, orbit, recipe, covariance)
    return Observed(kept, screened=sum(int(outlying.sum()) for outlying in outliers), weighting=weighting)
