"""What Newton's formula gets wrong, and the dynamic reference that spares it most of its work.

The formula damps a wave of the acceleration that turns through much of a radian between samples. Plainly applied, it
damps the whole field. Applied to the orbit's departure from free flight in a reference field, it damps only what that
field lacks.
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

NOTICEABLE = 0.01  # m of geoid: under this, no orbit's own field is worth a slower method or a warning
_COARSE = 0.05  # rad between samples, 45 s of a low orbit: the degrees that are not solved then alias into the rest
_DIRECTIONS = 16  # of a wave against the track
_PLACES = 64  # on the ellipse
_DETAIL = short_arcs.FOR_POSITIONS._replace(spare_points=2)  # the path is not wanted, only integrals along it


def mask_weights(points: int, order: int) -> Array:
    """Of the derivative at the centre of positions one second apart."""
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
        """Between samples, near perigee."""
        lowest = np.quantile(norm(self.orbit.position), 0.02)  # which no blunder moves
        return float(self.orbit.step * np.sqrt(GM / lowest**3))

    def _loss(self, turn: Array) -> Array:
        """The share that is lost of a wave which turns so many radians between samples."""
        lags = np.arange(self.points) - self.points // 2
        response = np.exp(1j * turn[..., None] * lags) @ mask_weights(self.points, self.order)
        return np.abs(1 - response / (1j * turn) ** self.order)

    def of_degrees(self, amplitudes: Array) -> float:
        """For a field with these degree amplitudes. Degree n shows along the track as waves of up to n a revolution."""
        degrees = np.arange(2, len(amplitudes))
        directions = np.cos((np.arange(_DIRECTIONS) + 0.5) * np.pi / 2 / _DIRECTIONS)
        loss = np.sqrt(np.mean(self._loss(self.angle * np.outer(degrees + 1, directions)) ** 2, axis=1))
        return EARTH_RADIUS * float(np.linalg.norm(loss * amplitudes[2:]))

    def of_departure(self, amplitudes: Array) -> float:
        """For what a dynamic reference lacks. That also bends its path, so gravity is taken a little out of place."""
        misplaced = self.angle**2 / 12 * EARTH_RADIUS * np.linalg.norm(amplitudes[2:])
        return float(np.hypot(self.of_degrees(amplitudes), misplaced))

    def of_ellipse(self) -> float:
        """For the central term, found by trying the formula on the Keplerian orbit."""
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
        return float(np.hypot(self.of_ellipse(), self.of_degrees(degree_amplitudes(field.coefficients))))

    def expected(self, degree: int, *, with_ellipse: bool = True) -> float:
        """The same before any field is known, by Kaula's rule."""
        degrees = np.arange(degree + 1)
        of_field = self.of_degrees(kaula(degrees) * np.sqrt(2 * degrees + 1))
        return float(np.hypot(self.of_ellipse(), of_field)) if with_ellipse else of_field


def wants_reference(orbit: Orbit, degree: int, recipe: Recipe) -> bool:
    if not recipe.by_acceleration or recipe.differentiation != "auto":
        return recipe.differentiation == "dynamic"
    truncation = Truncation(orbit, recipe.points)
    return truncation.angle > _COARSE or truncation.expected(degree) > NOTICEABLE


@dataclass(frozen=True, kw_only=True)
class _InField(Gravitation):
    """Free flight in any field. Other forces change slowly, so the formula does not damp them."""

    field: Geopotential

    def rest(self, track: Track) -> Array:
        position = track.position[:, 0]
        main = gravitation.central(position) + gravitation.flattening(position, track.sky.earth.matrix[:, 2])
        return self.field.acceleration(track)[:, 0] - main


def flattened(field: Field) -> Field:
    """The least that a reference needs: a field without degree 2 is given the conventional J2."""
    if field.degree >= 2:
        return field
    coefficients = np.zeros((2, 3, 3))
    coefficients[0, [0, 2], 0] = 1, -J2 / np.sqrt(5)
    return replace(field, coefficients=coefficients, sigmas=None)


def beyond_field(orbit: Orbit, centres: Array, points: int, field: Field) -> Array:
    """A GCRF orbit's acceleration less that of the field; NaN where a mask holds a step that cannot be flown."""
    half = points // 2
    rows = np.unique(centres[:, None] + np.arange(-half, half + 1))
    wanted = np.isin(rows[:-1], centres[:, None] + np.arange(-half, half))
    epochs = orbit.epochs[rows]
    model = _InField(degree=field.degree, field=Geopotential(field))
    arcs = short_arcs.solve_arcs(epochs, orbit.position[rows], model, _DETAIL, wanted)
    # Each kick changes the rate at which the orbit departs from the reference.
    rates = np.cumsum(arcs.discontinuities[:-1], axis=0)
    departure = np.cumsum(np.r_[np.zeros((1, 3)), rates * arcs.lengths[:, None]], axis=0)
    places = np.searchsorted(rows, centres)
    beyond = differentiation.derivative(epochs, departure, places, points, 2)
    beyond[~arcs.solved[places[:, None] + np.arange(-half, half)].all(axis=1)] = np.nan
    return beyond
