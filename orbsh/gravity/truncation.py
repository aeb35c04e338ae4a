"""The truncation error of numerical differentiation, and the dynamic reference orbit that lessens it.

The acceleration method differentiates positions by Newton's interpolation formula (Reubelt et al. 2003). That formula
is a low-pass filter: it damps a wave whose phase advances by much of a radian between samples. The error is estimated
here from the filter's frequency response and the field's degree amplitudes.

Applied to the positions themselves, the formula damps the whole field. Applied to their difference from an orbit that
is integrated in a reference field, it damps only the difference between the true field and the reference.
"""

from dataclasses import dataclass, replace

import numpy as np

from orbsh.dynamics import gravitation, short_arcs
from orbsh.dynamics.gravitation import Gravitation
from orbsh.forces.base import Track
from orbsh.forces.geopotential import Geopotential
from orbsh.gravity.recipe import Recipe
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, norm, rms
from orbsh.records.field import Field, degree_amplitudes, kaula
from orbsh.records.orbit import Orbit
from orbsh.reference import elements, time
from orbsh.reference.constants import EARTH_RADIUS, GM, J2
from orbsh.signal import differentiation

NOTICEABLE = 0.01  # m of geoid: a smaller error justifies neither a slower method nor a warning
_COARSE = 0.05  # rad between samples, 45 s of a low orbit: the degrees that are not solved then alias into the rest
_DIRECTIONS = 16  # the loss is averaged over this many directions of a wave against the track
_PLACES = 64  # the formula is tried at this many places on the Keplerian ellipse
_DETAIL = short_arcs.FOR_POSITIONS._replace(spare_points=2)  # only the end velocities are used: fewer nodes do


def mask_weights(points: int, order: int) -> Array:
    """The mask: the weights of the central differentiation formula, for positions one second apart."""
    mask = np.arange(points) * time.SECOND
    return lagrange.interpolate(mask, np.eye(points), mask[[points // 2]], points, order)[order, 0]


@dataclass(frozen=True)
class Truncation:
    """The error of a derivative along one orbit, as metres of geoid. Each is an estimate, good to a factor of two."""

    orbit: Orbit  # in GCRF
    points: int
    order: int = 2

    @property
    def angle(self) -> float:
        """The angle in radians that the satellite travels between samples, near perigee."""
        lowest = np.quantile(norm(self.orbit.position), 0.02)  # a quantile, so that an outlier does not change it
        return float(self.orbit.step * np.sqrt(GM / lowest**3))

    def _loss(self, turn: Array) -> Array:
        """The relative loss of amplitude of a wave whose phase advances by `turn` radians between samples."""
        lags = np.arange(self.points) - self.points // 2
        response = np.exp(1j * turn[..., None] * lags) @ mask_weights(self.points, self.order)
        return np.abs(1 - response / (1j * turn) ** self.order)

    def of_degrees(self, amplitudes: Array) -> float:
        """The error for a field of these degree amplitudes.

        In inertial axes, the acceleration of degree n has up to n + 1 waves in a revolution.
        """
        degrees = np.arange(2, len(amplitudes))
        directions = np.cos((np.arange(_DIRECTIONS) + 0.5) * np.pi / 2 / _DIRECTIONS)
        loss = np.sqrt(np.mean(self._loss(self.angle * np.outer(degrees + 1, directions)) ** 2, axis=1))
        return EARTH_RADIUS * float(np.linalg.norm(loss * amplitudes[2:]))

    def of_departure(self, amplitudes: Array) -> float:
        """The error with a dynamic reference, whose field differs from the true one by these degree amplitudes.

        The difference also displaces the reference orbit between samples, so gravity is evaluated off the path.
        """
        misplaced = self.angle**2 / 12 * EARTH_RADIUS * np.linalg.norm(amplitudes[2:])
        return float(np.hypot(self.of_degrees(amplitudes), misplaced))

    def of_ellipse(self) -> float:
        """The error of the central term, found by trying the formula on the Keplerian orbit."""
        some = self.orbit.values[self.orbit.has_velocity]
        typical = np.median(elements.from_states(some[:: len(some) // _PLACES + 1]), axis=0)
        table = np.tile(typical, (_PLACES, self.points, 1))
        turned = (np.arange(self.points) - self.points // 2) * 2 * np.pi * self.orbit.step / elements.period(typical[0])
        table[..., 5] = np.linspace(0, 2 * np.pi, _PLACES, endpoint=False)[:, None] + turned
        states = elements.to_states(table)
        centre = states[:, self.points // 2]
        true = gravitation.central(centre[:, :3]) if self.order == 2 else centre[:, 3:]
        found = mask_weights(self.points, self.order) @ states[..., :3] / self.orbit.step**self.order
        return EARTH_RADIUS * rms(norm(found - true)) / rms(norm(true))

    def of_plain(self, field: Field) -> float:
        """The error of differentiating the positions themselves, in this field."""
        return float(np.hypot(self.of_ellipse(), self.of_degrees(degree_amplitudes(field.coefficients))))

    def expected(self, degree: int, *, with_ellipse: bool = True) -> float:
        """The error that Kaula's rule predicts, before any field is known."""
        degrees = np.arange(degree + 1)
        of_field = self.of_degrees(kaula(degrees) * np.sqrt(2 * degrees + 1))
        return float(np.hypot(self.of_ellipse(), of_field)) if with_ellipse else of_field


def wants_reference(orbit: Orbit, degree: int, recipe: Recipe) -> bool:
    """Whether the positions are differentiated about a dynamic reference orbit."""
    if not recipe.by_acceleration or recipe.differentiation != "auto":
        return recipe.differentiation == "dynamic"
    truncation = Truncation(orbit, recipe.points)
    return truncation.angle > _COARSE or truncation.expected(degree) > NOTICEABLE


@dataclass(frozen=True, kw_only=True)
class _InField(Gravitation):
    """The forces on the reference orbit: a gravity field alone. The others change too slowly to be damped."""

    field: Geopotential

    def rest(self, track: Track) -> Array:
        position = track.position[:, 0]
        main = gravitation.central(position) + gravitation.flattening(position, track.sky.earth.matrix[:, 2])
        return self.field.acceleration(track)[:, 0] - main


def flattened(field: Field) -> Field:
    """The field, with the conventional J2 if it has no degree 2. A reference orbit needs at least that."""
    if field.degree >= 2:
        return field
    coefficients = np.zeros((2, 3, 3))
    coefficients[0, [0, 2], 0] = 1, -J2 / np.sqrt(5)
    return replace(field, coefficients=coefficients, sigmas=None)


def beyond_field(orbit: Orbit, centres: Array, points: int, field: Field) -> Array:
    """A GCRF orbit's acceleration less that of the field; NaN where a short arc in the window has no solution."""
    half = points // 2
    rows = np.unique(centres[:, None] + np.arange(-half, half + 1))
    wanted = np.isin(rows[:-1], centres[:, None] + np.arange(-half, half))
    epochs = orbit.epochs[rows]
    model = _InField(degree=field.degree, field=Geopotential(field))
    arcs = short_arcs.solve_arcs(epochs, orbit.position[rows], model, _DETAIL, wanted)
    # Each velocity discontinuity changes the rate at which the orbit departs from the reference.
    rates = np.cumsum(arcs.discontinuities[:-1], axis=0)
    departure = np.cumsum(np.r_[np.zeros((1, 3)), rates * arcs.lengths[:, None]], axis=0)
    places = np.searchsorted(rows, centres)
    beyond = differentiation.derivative(epochs, departure, places, points, 2)
    beyond[~arcs.solved[places[:, None] + np.arange(-half, half)].all(axis=1)] = np.nan
    return beyond
