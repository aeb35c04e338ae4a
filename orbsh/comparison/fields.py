"""The difference of two gravity fields, expressed as geoid heights.

The fields are first brought to the same degree, epoch, tide system, GM and reference radius R. Bruns's formula N = T /
gamma turns the difference of the potentials into a height (Heiskanen and Moritz 1967, chapter 2). On a sphere of radius
r, with gamma = GM / r^2, degree n contributes the RMS

    N_n = r (R / r)^n sqrt(sum over m of dC_nm^2 + dS_nm^2).

Degrees 0 and 1 are left out, and the difference in C20 is reported separately, as in Reubelt et al. (2003). An RMS that
excludes the polar caps is computed on a grid instead.
"""

import dataclasses
from dataclasses import dataclass, replace

import numpy as np

from orbsh import limits
from orbsh.errors import OrbshError, warn
from orbsh.numerics.arrays import Array
from orbsh.records.field import Field, degree_amplitudes
from orbsh.reference.time import Epoch, EpochLike, as_epoch
from orbsh.results import INTERNAL, Outcome, Quantity

GRID_ROWS = 90  # of a map's cells, which are 2 degrees wide
_MAP_DEGREE = 120  # finer detail than this does not show in a map's cells
_WIDEST_CAPS = np.radians(80)
_DEEPEST, _HIGHEST = -3e4, 1e9  # m: the poles lie 21 km inside the reference sphere


def without_low_degrees(field: Field) -> Field:
    """Return the field without degrees 0 and 1, C20 and C40. That roughly removes the normal field, for a map."""
    coefficients = np.array(field.truncated(min(field.degree, _MAP_DEGREE)).coefficients)
    coefficients[:, :2] = coefficients[0, 2:5:2, 0] = 0
    return replace(field, coefficients=coefficients, sigmas=None, variations=None)


def geoid_grid(field: Field, radius: float, rows: int = GRID_ROWS) -> tuple[Array, Array, Array]:
    """Return longitude, latitude and geoid height at the cell centres of a regular grid on a sphere of this radius."""
    from orbsh.forces import harmonics

    latitude = (np.arange(rows) + 0.5) * np.pi / rows - np.pi / 2
    longitude = (np.arange(2 * rows) + 0.5) * np.pi / rows - np.pi
    factors, table, _ = harmonics.workspace(field.degree, field.degree)
    orders = np.arange(field.degree + 1)
    sums = np.empty((rows, len(orders)), complex)
    for k, angle in enumerate(latitude):
        harmonics.legendre(np.sin(angle), field.radius / radius, field.degree, factors, table)
        by_order = (table[:, :-1] * (field.coefficients[0] - 1j * field.coefficients[1])).sum(axis=0)
        sums[k] = by_order * np.cos(angle) ** orders
    heights = radius * (sums @ np.exp(1j * np.outer(orders, longitude))).real
    return np.tile(longitude, rows), np.repeat(latitude, 2 * rows), heights.ravel()


def _degree_heights(coefficients: Array, field_radius: float, radius: float) -> Array:
    """Return the RMS geoid height of each degree, on a sphere of this radius."""
    amplitudes = degree_amplitudes(coefficients)
    return radius * (field_radius / radius) ** np.arange(len(amplitudes)) * amplitudes


def _geoid_rms(difference: Field, radius: float, caps: float) -> float:
    """Return the RMS geoid height outside polar caps of the angular radius `caps`."""
    if not caps:
        return float(np.linalg.norm(_degree_heights(difference.coefficients, difference.radius, radius)))
    if not 0 < caps < _WIDEST_CAPS or difference.degree > limits.MODEL_DEGREE:
        raise OrbshError(
            f"caps of {np.degrees(caps):g} degrees cannot be cut out at degree {difference.degree}",
            f"give under 80deg, and --degree {limits.MODEL_DEGREE} or less",
        )
    _, latitude, heights = geoid_grid(difference, radius, max(2 * difference.degree, 180))
    outside_caps = np.abs(latitude) < np.pi / 2 - caps
    cell_areas = np.cos(latitude) * outside_caps
    return float(np.sqrt(np.average(heights**2, weights=cell_areas)))


def _without_c20(coefficients: Array) -> Array:
    """Return a copy of the coefficients with C20 and degrees 0 and 1 set to zero."""
    rest = np.array(coefficients)
    rest[:, :2] = 0
    rest[0, 2, 0] = 0
    return rest


@dataclass(frozen=True, kw_only=True, eq=False)
class DegreeDifference(Outcome):
    degree: int
    geoid: Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class FieldDifference(Outcome):
    """The difference of two fields. The geoid heights cover degrees 2 and up without C20, whose difference is `c20`."""

    geoid_rms: Quantity
    formal_rms: Quantity | None  # the RMS that the first field's formal errors predict
    degree: int
    height: Quantity
    caps: Quantity
    c20: float
    tide_system: str
    epoch: Epoch | None  # at which a time-variable field was taken
    degrees: tuple[DegreeDifference, ...]
    first: Field = dataclasses.field(metadata=INTERNAL)  # in the second's constants and tide system
    difference: Field = dataclasses.field(metadata=INTERNAL)

    @property
    def radius(self) -> float:
        """The radius of the sphere on which the heights are evaluated."""
        return self.difference.radius + self.height

    def rms(self, caps: float = 0.0) -> float:
        """Return the RMS geoid height over the sphere, leaving out polar caps of this angular radius."""
        return _geoid_rms(self.difference, self.radius, caps)

    def grid(self) -> tuple[Array, Array, Array]:
        """Longitude, latitude and geoid height, for a map."""
        return geoid_grid(self.difference.truncated(min(self.degree, _MAP_DEGREE)), self.radius)


def _stated_epoch(varying: list[Field]) -> int:
    """The epoch at which time-variable fields are compared when neither the user nor their data give one."""
    for field in varying:
        if field.stated_epoch is not None:
            when = Epoch(field.stated_epoch)
            warn(f"{field.name} varies with time, and is compared at {when}; --epoch takes another")
            return when
    raise OrbshError(f"{varying[0].name} varies with time", "say when to compare, with --epoch")


def compare_fields(
    a: Field,
    b: Field,
    degree: int | None = None,
    height: float = 0.0,
    epoch: EpochLike | None = None,
    *,
    caps: float = 0.0,
) -> FieldDifference:
    """Return A minus B.

    A time-variable field is evaluated at `epoch`, else at the epoch of either field's data, else at its stated epoch.
    """
    epoch = as_epoch(epoch)
    degree = min(a.degree, b.degree) if degree is None else degree
    if degree < 2 or not _DEEPEST <= height <= _HIGHEST:
        raise OrbshError(
            f"there is no geoid to degree {degree} at a height of {height:g} m",
            "give degree 2 or more, above the ground",
        )
    a, b = a.truncated(degree), b.truncated(degree)
    epoch = next((known for known in (epoch, a.epoch, b.epoch) if known is not None), None)
    varying = [field for field in (a, b) if field.variations is not None]
    if varying and epoch is None:
        epoch = _stated_epoch(varying)
    system = b.tide_system if b.tide_system != "unknown" else "tide_free"
    a, b = (field.at(epoch or 0).in_tide_system(system).rescaled(b.gm, b.radius) for field in (a, b))
    change = a.coefficients - b.coefficients
    difference = replace(b, coefficients=_without_c20(change), sigmas=None)
    radius = b.radius + height
    formal = None
    if a.sigmas is not None:
        formal = Quantity(float(np.linalg.norm(_degree_heights(_without_c20(a.sigmas), b.radius, radius))), "m")
    heights = _degree_heights(difference.coefficients, b.radius, radius)
    return FieldDifference(
        geoid_rms=Quantity(_geoid_rms(difference, radius, caps), "m"),
        formal_rms=formal,
        degree=degree,
        height=Quantity(height, "m"),
        caps=Quantity(caps, "rad", shown="deg"),
        c20=float(change[0, 2, 0]),
        tide_system=a.tide_system,
        epoch=Epoch(epoch) if varying and epoch is not None else None,
        degrees=tuple(DegreeDifference(degree=n, geoid=Quantity(heights[n], "m")) for n in range(2, degree + 1)),
        first=a,
        difference=difference,
    )
