"""What an orbit says about the field: accelerations (Reubelt et al. 2003) or potentials (zfv 2/2005, section 5)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from orbsh import progress
from orbsh.dynamics import balance, energy
from orbsh.dynamics.propagator import perigee_height
from orbsh.errors import OrbshError
from orbsh.forces.base import Force, Track
from orbsh.forces.geopotential import Geopotential
from orbsh.forces.measured import Accelerometer, Measured
from orbsh.forces.model import Model
from orbsh.gravity.design import Block
from orbsh.records.base import common_span, label
from orbsh.records.field import Field
from orbsh.records.orbit import Orbit
from orbsh.reference import lagrange, time
from orbsh.reference.arrays import Array, cumulative, dot, norm, robust_sigma, slices
from orbsh.signal import differentiation, interpolation
from orbsh.signal.noise import GaussMarkov

_BLOCK = 720  # epochs at most, so that a block's design matrix stays small
_GROUP = 12  # blocks whose forces are evaluated together
_SHORTEST = 12  # epochs
_MODEL_NOISE = 1e-8  # m/s2 of white error that keeps whitening from trusting the lowest frequencies without bound


@dataclass(frozen=True)
class Recipe:
    """How to turn an orbit into observations."""

    method: str = "acceleration"
    prior: bool = True  # subtract the model's field, and with it the degrees that are not solved
    points: int = 9
    separate: bool = False  # masks that share no position
    screen: float = 8.0  # robust sigmas; 0 keeps everything
    noise: GaussMarkov | None = None
    surface: bool = True  # subtract modelled surface forces, where there is no accelerometer
    biases: bool = False  # eliminate a constant acceleration on each axis in each block
    arc: float = 6 * 3600.0  # s: the longest block; by energy, each has its own constant and drift

    def __post_init__(self) -> None:
        if self.method == "energy" and (self.noise or self.separate):
            raise OrbshError("--noise and --masks belong to the acceleration method", "leave them out")
        if self.screen < 0 or (self.noise and not self.noise.sigma):
            raise OrbshError("the screening limit or the noise is not positive", "give positive values")

    @property
    def weighting(self) -> str:
        return f"Gauss-Markov {self.noise.sigma:g} m, {self.noise.correlation:g}" if self.noise else "equal"


def reference_field(model: Model, prior: bool) -> Field:
    """What is subtracted: the model's field, or with no prior only GM / r."""
    field = model.geopotential().field
    return field if prior else replace(field.truncated(0), coefficients=np.array([[[1.0]], [[0.0]]]))


def _forces(orbit: Orbit, model: Model, recipe: Recipe, accelerometer: Accelerometer | None) -> list[Force]:
    forces: list[Force] = [model.third_bodies(), *model.small_gravitation()]
    if accelerometer:
        return [*forces, *(Measured(accelerometer, axis, True) for axis in range(3))]
    return [*forces, *(model.surface(perigee_height(orbit.values[0])).values() if recipe.surface else ())]


def _stretches(orbit: Orbit, recipe: Recipe, accelerometer: Accelerometer | None) -> list[Array]:
    """The rows of each block: consecutive, and never across a gap or the jump between two arcs."""
    runs = interpolation.smooth_runs(orbit) if recipe.screen else orbit.runs()
    rows = differentiation.mask_centres(runs, recipe.points if recipe.method == "acceleration" else 3)
    rows = rows[accelerometer.covers(orbit.epochs[rows])] if accelerometer else rows
    longest = max(int(recipe.arc / orbit.step), _SHORTEST)
    longest = min(longest, _BLOCK if recipe.method == "acceleration" else 10 * _BLOCK)
    parts = [rows[part] for part in slices(np.flatnonzero(np.diff(rows) > 1) + 1, len(rows))]
    return [
        piece for part in parts if len(part) >= _SHORTEST for piece in np.array_split(part, -(-len(part) // longest))
    ]


def _axes(track: Track, accelerometer: Accelerometer | None) -> Array:
    return accelerometer.axes(track) if accelerometer else track.axes[:, 0]


def _groups(orbit: Orbit, stretches: list[Array]) -> Iterator[tuple[Array, Track, list[slice]]]:
    for k in progress.steps(range(0, len(stretches), _GROUP), "reducing the orbit"):
        rows = np.concatenate(group := stretches[k : k + _GROUP])
        yield rows, balance.track_of(orbit, rows), slices(np.cumsum([len(part) for part in group]), len(rows))


def _by_acceleration(
    orbit: Orbit,
    stretches: list[Array],
    field: Geopotential,
    forces: list[Force],
    recipe: Recipe,
    accelerometer: Accelerometer | None,
) -> Iterator[Block]:
    for rows, track, parts in _groups(orbit, stretches):
        values = balance.from_positions(orbit, rows, recipe.points) - balance.total([field, *forces], track)
        nuisance = _axes(track, accelerometer).swapaxes(1, 2) if recipe.biases else np.zeros((len(rows), 3, 0))
        for part in parts:
            yield Block(
                orbit.epochs[rows[part]],
                track.fixed[part, 0],
                track.sky.earth.matrix[part],
                values[part],
                nuisance[part],
                rows[part],
            )


def _by_energy(
    orbit: Orbit,
    stretches: list[Array],
    field: Geopotential,
    forces: list[Force],
    recipe: Recipe,
    accelerometer: Accelerometer | None,
) -> Iterator[Block]:
    """Equation 15: the potential, up to a constant, is the kinetic part less the work of all other forces."""
    for rows, track, parts in _groups(orbit, stretches):
        epochs = track.sky.epochs
        values = (
            energy.kinetic(track)
            - energy.work(track, balance.total(forces, track))
            - field.evaluate(epochs, track.fixed)[1][:, 0]
        )
        power = dot(_axes(track, accelerometer), energy.relative_velocity(track)[:, None])
        for part in parts:
            seconds = (epochs[part] - epochs[part][0]) * 1e-9
            own = cumulative(seconds, power[part]) if recipe.biases else seconds[:, None]
            level = values[part, None] - values[part].mean()
            yield Block(
                epochs[part],
                track.fixed[part, 0],
                track.sky.earth.matrix[part],
                level,
                np.c_[np.ones(len(seconds)), own][:, None],
                rows[part],
            )


def _noise_covariance(noise: GaussMarkov, points: int, step: float, period: float) -> Array:
    """For each lag in a block: that of the differentiated positions, and of gravity taken at the wrong place."""
    mask = np.arange(points) * time.nanoseconds(step)
    weights = lagrange.interpolate(mask, np.eye(points), mask[points // 2 :][:1], points, 2)[2, 0]
    lags = np.arange(1 - points, _BLOCK + points) * step
    covariance = noise.sigma**2 * np.convolve(noise.correlations(lags), np.correlate(weights, weights, "full"), "valid")
    covariance += (
        2 * (noise.sigma * (2 * np.pi / period) ** 2) ** 2 * noise.correlations(np.arange(len(covariance)) * step)
    )
    covariance[0] += _MODEL_NOISE**2 + 1e-12 * covariance[0]
    return covariance


def _roughness(block: Block) -> Array:
    """The fourth difference, which holds the noise and the outliers but hardly any field: screening needs no model."""
    return np.pad(np.diff(block.values, 4, axis=0), ((2, 2), (0, 0)), "edge")


def observe(
    orbit: Orbit, model: Model, recipe: Recipe, accelerometer: Accelerometer | None = None
) -> tuple[list[Block], int]:
    """The blocks, with the reference field and all other forces subtracted; and how many epochs were screened out."""
    if accelerometer:
        orbit = orbit.select(*common_span(accelerometer.readings, orbit))
    orbit = orbit.to_frame("gcrf")
    stretches = _stretches(orbit, recipe, accelerometer) if len(orbit) > _SHORTEST else []
    if not stretches:
        raise OrbshError(
            f"{label(orbit)} has no unbroken stretch of {_SHORTEST + recipe.points} epochs",
            "give a longer orbit",
        )
    build = _by_acceleration if recipe.method == "acceleration" else _by_energy
    field = Geopotential(reference_field(model, recipe.prior))
    blocks = list(build(orbit, stretches, field, _forces(orbit, model, recipe, accelerometer), recipe, accelerometer))
    rough = [_roughness(block) for block in blocks]
    # Gravity over high mountains is rough too, so the limit never falls below what one position 1 cm off does,
    # or one velocity 1 mm/s off.
    floor = 0.01 * 35 / orbit.step**2 if recipe.method == "acceleration" else 1e-3 * 6 * 7600
    limit = (
        max(recipe.screen * robust_sigma(np.concatenate(rough)) * blocks[0].values.shape[1] ** 0.5, floor)
        if recipe.screen
        else np.inf
    )
    covariance = _noise_covariance(recipe.noise, recipe.points, orbit.step, orbit.period) if recipe.noise else None
    kept, screened = [], 0
    for block, roughness in zip(blocks, rough):
        good, lags = np.convolve(norm(roughness) > limit, np.ones(5), "same") == 0, np.asarray(block.lags)
        screened += int((~good).sum())
        good &= (lags % recipe.points == 0) | (not recipe.separate)
        if good.sum() > block.nuisance.shape[2]:
            kept.append(
                Block(
                    block.epochs[good],
                    block.position[good],
                    block.turn[good],
                    block.values[good],
                    block.nuisance[good],
                    lags[good],
                    covariance,
                )
            )
    if not kept:
        raise OrbshError("every epoch was screened out", "raise --screen")
    return kept, screened
