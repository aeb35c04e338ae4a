"""The gravitational reference for short arcs: a packaged field, the Sun, the Moon and their solid Earth tide.

The field is summed by Cunningham's recursion (Montenbruck and Gill 2000, sections 3.2.4 and 3.2.5), in normalised form.
The Sun and Moon are point masses (section 3.3.1), and their tide has degree 2 and one Love number. Kaula's rule,
1e-5 / n^2 for a coefficient of degree n, estimates what the omitted degrees would add.

`orbsh.forces` has the full models. This one is plain numpy, since loading the compiled kernels would double the time of
a quick look.
"""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from orbsh.forces.base import Track
from orbsh.forces.packaged_fields import egm2008, screening_field
from orbsh.numerics.arrays import Array, chunks, dot, norm, unrotate
from orbsh.records.field import Field, attenuated_degree
from orbsh.reference.bodies import GM_BODY
from orbsh.reference.constants import EARTH_RADIUS, GM, J2

POINT_MASS, FLATTENED = 0, 1  # in place of a degree: the central term alone, and that with J2
_LOVE = 0.30  # k2, IERS Conventions (2010), table 6.3
_FEWEST_DEGREES = 6
_WORTH_COMPILING = 2e8  # points times degree squared, beyond which the kernels repay their loading
_CHUNK = 500  # points whose harmonics fit in the processor's cache


def significant_degree(radius: float, share: float, most: int) -> int:
    """The degree at which the field is attenuated to `share` of its strength at the ground: (R / r)^n = share."""
    degree = attenuated_degree(max(radius / EARTH_RADIUS, 1.01), share)
    return min(max(math.ceil(degree), _FEWEST_DEGREES), most, egm2008().degree)


def field_during(epochs: Array, degree: int) -> Field:
    """The packaged field in use, held at the middle of these epochs. All such fields have EGM2008's GM and radius."""
    return screening_field().truncated(degree).at((int(epochs[0]) + int(epochs[-1])) // 2)


def omitted(degree: int, radius: Array) -> Array:
    """The acceleration of all degrees above this one, by Kaula's rule."""
    n = np.arange(max(degree, 2) + 1, 200, dtype=float)
    ratio = np.minimum(EARTH_RADIUS / radius, 0.99)
    grid = np.linspace(0, 0.99, 199)
    power = ((n + 1) * 1e-5 / n**2) ** 2 * (2 * n + 1) * grid[:, None] ** (2 * n)
    return GM / radius**2 * np.interp(ratio, grid, np.sqrt(power.sum(axis=1)))


@cache
def _recursion(n: int) -> tuple[Array, Array, float]:
    """Factors that give the normalised solid harmonics of degree n from the two degrees before, and the sectorial."""
    m = np.arange(n)[:, None]
    first = np.sqrt((4.0 * n**2 - 1) / (n**2 - m**2))
    second = np.sqrt((2 * n + 1) * ((n - 1) ** 2 - m**2) / (abs(2 * n - 3) * (n**2 - m**2)))
    return first, second[:-1], math.sqrt((2 * n + 1) / (2 * n) * (2 if n == 1 else 1))


def _solid_harmonics(fixed: Array, degree: int) -> Iterator[Array]:
    """For n from 0, (R / r)^(n + 1) P_nm exp(i m longitude), shaped (orders, points): Cunningham's recursion."""
    scale = egm2008().radius / dot(fixed, fixed)
    equatorial = (fixed[:, 0] + 1j * fixed[:, 1]) * scale
    polar = np.repeat(fixed[:, 2] * scale, 2)  # once for the real and once for the imaginary part
    squared = np.repeat(egm2008().radius * scale, 2)
    before = np.zeros((0, len(fixed)), complex)
    last = np.sqrt(squared[None, ::2]).astype(complex)
    yield last
    for n in range(1, degree + 1):
        first, second, sectorial = _recursion(n)
        row = np.empty((n + 1, len(fixed)), complex)
        parts = row.view(float)
        np.multiply(first * polar, last.view(float), out=parts[:n])
        parts[: n - 1] -= second * squared * before.view(float)
        row[n] = sectorial * equatorial * last[n - 1]
        before, last = last, row
        yield row


def _coefficients(earth: Field, n: int) -> Array:
    """C - i S of one degree, without J2."""
    cosine, sine = earth.coefficients[:, n, : n + 1]
    combined = cosine - 1j * sine
    if n == 2:
        combined[0] += J2 / math.sqrt(5)
    return combined


@lru_cache(maxsize=256)  # every degree of two fields
def _gradient(earth: Field, n: int) -> Array:
    """Rows that take the harmonics of degree n + 1 to the acceleration of degree n: orders m + 1, m - 1 and m."""
    m = np.arange(n + 1)
    size = _coefficients(earth, n) * math.sqrt((2 * n + 1) / (2 * n + 3)) * earth.gm / earth.radius**2
    rows = np.zeros((3, n + 2), complex)
    rows[0, 1:] = -size * np.sqrt((n + m + 1) * (n + m + 2) * np.where(m == 0, 2, 1)) / 2
    rows[1, :-2] = (size * np.sqrt((n - m + 1) * (n - m + 2) * np.where(m == 1, 2, 1)) / 2)[1:]
    rows[2, :-1] = -size * np.sqrt((n + m + 1) * (n - m + 1))
    return rows


def by_degree(earth: Field, fixed: Array, degree: int) -> Iterator[Array]:
    """The Earth-fixed acceleration of each degree from 2, without J2."""
    for above, harmonics in enumerate(_solid_harmonics(fixed, degree + 1)):
        if above > 2:
            higher, lower, same = _gradient(earth, above - 1) @ harmonics
            flat = higher + lower.conj()
            yield np.stack([flat.real, flat.imag, same.real], 1)


def _beyond_j2(earth: Field, fixed: Array, degree: int) -> Array:
    if len(fixed) * degree**2 < _WORTH_COMPILING:
        parts = chunks(len(fixed), _CHUNK)
        return np.concatenate([sum(by_degree(earth, fixed[part], degree), np.zeros(3)) for part in parts])
    from orbsh.forces import harmonics

    field = earth.truncated(degree)
    coefficients = np.array(field.coefficients)
    coefficients[:, :2] = 0
    coefficients[0, 2, 0] = _coefficients(earth, 2)[0].real
    return harmonics.evaluate(fixed[:, None], coefficients, field.gm, field.radius)[0][:, 0]


def central(position: Array) -> Array:
    squared = dot(position, position)
    return position * (-GM / (squared * np.sqrt(squared)))[..., None]


def _quadrupole(position: Array, axis: Array, strength: Array | float) -> Array:
    """The gradient of strength * P2(cos of the angle from the axis) / r^3."""
    r = norm(position)
    cosine = dot(position, axis) / r
    size = 1.5 * strength / np.square(r * r)
    return position * (size * (1 - 5 * cosine**2) / r)[..., None] + axis * (2 * size * cosine)[..., None]


def flattening(position: Array, pole: Array) -> Array:
    """The acceleration of J2 about this unit vector."""
    return _quadrupole(position, pole, -J2 * egm2008().gm * egm2008().radius ** 2)


def sun_and_moon(track: Track) -> Array:
    """The third-body accelerations, and that of the tide which the two raise in an elastic Earth."""
    position = track.position[:, 0]
    total = np.zeros(position.shape)
    for name in ("sun", "moon"):
        body = track.sky.body(name)
        distance = norm(body)
        total += GM_BODY[name] / GM * (central(position - body) + central(body))
        total += _quadrupole(position, body / distance[:, None], _LOVE * GM_BODY[name] * EARTH_RADIUS**5 / distance**3)
    return total


@dataclass(frozen=True)
class Gravitation:
    """A choice of terms: the static field `earth` up to `degree`, and whether the Sun and Moon (`bodies`) act."""

    degree: int
    bodies: bool = True
    earth: Field = dataclasses.field(default_factory=egm2008, compare=False, kw_only=True)

    def rest(self, track: Track) -> Array:
        """The acceleration of all but the central term and J2, in GCRF, shaped (epochs, 3)."""
        total = sun_and_moon(track) if self.bodies else np.zeros((len(track.position), 3))
        if self.degree > FLATTENED:
            total += unrotate(track.sky.earth.matrix, _beyond_j2(self.earth, track.fixed[:, 0], self.degree))
        return total

    def potential(self, fixed: Array) -> Array:
        """The potential of the Earth's field alone, at Earth-fixed positions."""
        r = norm(fixed)
        total = GM / r
        if self.degree >= FLATTENED:
            total *= 1 - J2 * (self.earth.radius / r) ** 2 * (1.5 * (fixed[:, 2] / r) ** 2 - 0.5)
        for n, harmonics in enumerate(_solid_harmonics(fixed, self.degree)):
            if n >= 2:
                total += self.earth.gm / self.earth.radius * (_coefficients(self.earth, n) @ harmonics).real
        return total
