"""The difference of two gravity fields, as geoid heights."""

from dataclasses import dataclass, replace

import numpy as np

from orbsh import limits
from orbsh.errors import OrbshError
from orbsh.records.field import Field, degree_amplitudes
from orbsh.reference.arrays import Array

_MAP_DEGREE = 120  # finer detail than this does not show in a map's cells


def without_low_degrees(field: Field) -> Field:
    """Less degrees 0 and 1, C20 and C40: roughly, less the ellipsoid."""
    coefficients = np.array(field.truncated(min(field.degree, _MAP_DEGREE)).coefficients)
    coefficients[:, :2] = coefficients[0, 2:5:2, 0] = 0
    return replace(field, coefficients=coefficients, sigmas=None, variations=None)


def geoid_grid(field: Field, radius: float, rows: int = 90) -> tuple[Array, Array, Array]:
    """Longitude, latitude and potential over gravity (Bruns) on a sphere, at the centres of a regular grid."""
    from orbsh.forces import harmonics

    latitude = (np.arange(rows) + 0.5) * np.pi / rows - np.pi / 2
    longitude = (np.arange(2 * rows) + 0.5) * np.pi / rows - np.pi
    factors, table, _ = harmonics.workspace(field.degree, field.degree)
    orders = np.arange(field.degree + 1)
    sums = np.empty((rows, len(orders)), complex)
    for k, angle in enumerate(latitude):
        harmonics.legendre(np.sin(angle), field.radius / radius, field.degree, factors, table)
        sums[k] = (table[:, :-1] * (field.coefficients[0] - 1j * field.coefficients[1])).sum(axis=0) * np.cos(
            angle
        ) ** orders
    heights = radius * (sums @ np.exp(1j * np.outer(orders, longitude))).real
    return np.tile(longitude, rows), np.repeat(latitude, 2 * rows), heights.ravel()


@dataclass(frozen=True)
class FieldDifference:
    first: Field  # in the second's constants and tide system
    difference: Field  # degrees 2 and up, without C20
    c20: float
    radius: float  # of the sphere on which the geoid is taken

    def _heights(self, coefficients: Array) -> Array:
        return (
            self.radius
            * (self.first.radius / self.radius) ** np.arange(self.first.degree + 1)
            * degree_amplitudes(coefficients)
        )

    @property
    def by_degree(self) -> Array:
        return self._heights(self.difference.coefficients)

    @property
    def formal_rms(self) -> float | None:
        """What the first field's own errors predict."""
        if self.first.sigmas is None:
            return None
        sigmas = np.array(self.first.sigmas)
        sigmas[:, :2] = sigmas[0, 2, 0] = 0
        return float(np.linalg.norm(self._heights(sigmas)))

    def rms(self, caps: float = 0.0) -> float:
        """Over the sphere, or over what is left of it without polar caps of this angular radius."""
        if not caps:
            return float(np.linalg.norm(self.by_degree))
        if not 0 < caps < np.radians(80) or self.first.degree > limits.MODEL_DEGREE:
            raise OrbshError(
                f"caps of {np.degrees(caps):g} degrees cannot be cut out at degree {self.first.degree}",
                f"give under 80deg, and --degree {limits.MODEL_DEGREE} or less",
            )
        _, latitude, heights = geoid_grid(self.difference, self.radius, max(2 * self.first.degree, 180))
        return float(np.sqrt(np.average(heights**2, weights=np.cos(latitude) * (np.abs(latitude) < np.pi / 2 - caps))))


def compare_fields(
    a: Field, b: Field, degree: int | None = None, height: float = 0.0, epoch: int | None = None
) -> FieldDifference:
    """A minus B. A time-variable field is taken at `epoch`, or else at that of the other field's data."""
    degree = min(a.degree, b.degree) if degree is None else degree
    if degree < 2 or not -3e4 <= height <= 1e9:
        raise OrbshError(
            f"there is no geoid to degree {degree} at a height of {height:g} m",
            "give degree 2 or more, above the ground",
        )
    a, b = a.truncated(degree), b.truncated(degree)
    epoch = next((known for known in (epoch, a.epoch, b.epoch) if known is not None), None)
    for field in (a, b):
        if field.variations is not None and epoch is None:
            raise OrbshError(f"{field.name} varies with time", "say when to compare, with --epoch")
    system = b.tide_system if b.tide_system != "unknown" else "tide_free"
    a, b = (field.at(epoch or 0).in_tide_system(system).rescaled(b.gm, b.radius) for field in (a, b))
    change = a.coefficients - b.coefficients
    c20 = float(change[0, 2, 0])
    change[:, :2] = change[0, 2, 0] = 0
    return FieldDifference(a, replace(b, coefficients=change, sigmas=None), c20, b.radius + height)
