"""The record of a gravity field: fully normalised spherical harmonic coefficients (IERS Conventions 2010, section 6.1).

A field carries its GM, reference radius and tide system, and can be converted to others. Time-variable terms follow the
ICGEM format: a trend and periodic terms, each valid for a span of time.
"""

from dataclasses import dataclass, replace

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.numerics.arrays import Array
from orbsh.records.base import Record
from orbsh.reference import time
from orbsh.reference.constants import YEAR

# C20 of a system minus the tide-free one: A0 H0 k20 (IERS Conventions, 6.14), and A0 H0 more for the mean tide.
_PERMANENT = 4.4228e-8 * -0.31460
TIDE_SYSTEMS = {"tide_free": 0.0, "zero_tide": 0.30190 * _PERMANENT, "mean_tide": 1.30190 * _PERMANENT}
# A term that holds from `start` until `end`. With t the years since `origin`, its kind makes it constant (gfct, step),
# or a factor of t (trnd), cos(2 pi t / period) (acos) or the sine (asin). The gfct rows must cover every epoch used.
VARIATION = np.dtype(
    [
        ("kind", "U4"),
        ("n", int),
        ("m", int),
        ("c", float),
        ("s", float),
        ("start", np.int64),
        ("end", np.int64),
        ("origin", np.int64),
        ("period", float),
    ]
)
ALWAYS = (np.iinfo(np.int64).min, np.iinfo(np.int64).max)


@dataclass(frozen=True, kw_only=True, eq=False)
class Field(Record):
    """`coefficients[0, n, m]` is Cnm and `[1, n, m]` is Snm; `variations` holds ICGEM's time-variable rows."""

    kind = "field"
    name: str
    gm: float
    radius: float
    coefficients: Array
    tide_system: str = "unknown"
    sigmas: Array | None = None
    variations: Array | None = None
    epoch: int | None = None  # of the data that a recovered field came from
    errors: str = "formal"  # the kind of the sigmas, as ICGEM's keyword `errors` gives it
    base: str = ""  # for a merged field, the name of the static background field
    overlay_degree: int = 0  # for a merged field, the highest degree that was replaced

    @property
    def rests_on(self) -> str:
        """The name of the static model that supplies the coefficients which were not replaced."""
        return self.base or self.name

    @property
    def degree(self) -> int:
        return self.coefficients.shape[1] - 1

    def __len__(self) -> int:
        return (self.degree + 1) * (self.degree + 2) // 2

    def truncated(self, degree: int) -> "Field":
        if degree > self.degree:
            raise OrbshError(
                f"degree {degree} is above the {self.degree} of the field {self.name}",
                f"use degree {self.degree} or less, or a larger field",
            )
        corner = np.s_[:, : degree + 1, : degree + 1]
        rows = None if self.variations is None else self.variations[self.variations["n"] <= degree]
        return replace(
            self,
            coefficients=self.coefficients[corner],
            sigmas=None if self.sigmas is None else self.sigmas[corner],
            variations=rows if rows is not None and len(rows) else None,
        )

    def at(self, epoch: int) -> "Field":
        """The static field that holds at one epoch."""
        rows = self.variations
        if rows is None:
            return self
        valid = rows[(rows["start"] <= epoch) & (epoch < rows["end"])]
        missing = _with_mean_value(rows) - _with_mean_value(valid)
        if missing:
            n, m = min(missing)
            own = rows[(rows["n"] == n) & (rows["m"] == m)]
            raise OrbshError(
                f"{self.name} gives no coefficient ({n}, {m}) at {time.Epoch(epoch)}: its intervals run from "
                f"{time.span_text(own['start'].min(), own['end'].max())}",
                "use a field that covers this epoch",
            )
        years = (epoch - valid["origin"]) * 1e-9 / YEAR
        angle, kind = 2 * np.pi * years / valid["period"], valid["kind"]
        factor = np.select([kind == "trnd", kind == "acos", kind == "asin"], [years, np.cos(angle), np.sin(angle)], 1.0)
        coefficients = np.array(self.coefficients)
        for k, part in enumerate("cs"):
            np.add.at(coefficients[k], (valid["n"], valid["m"]), factor * valid[part])
        return replace(self, coefficients=coefficients, variations=None, epoch=epoch)

    def in_tide_system(self, system: str) -> "Field":
        if self.tide_system == "unknown":
            warn(f"the tide system of {self.name} is unknown; it is taken as tide-free")
        coefficients = np.array(self.coefficients)
        if self.degree >= 2:
            coefficients[0, 2, 0] += TIDE_SYSTEMS[system] - TIDE_SYSTEMS.get(self.tide_system, 0.0)
        return replace(self, coefficients=coefficients, tide_system=system)

    def rescaled(self, gm: float, radius: float) -> "Field":
        """The same static potential, written with other constants."""
        factor = (self.gm / gm * (self.radius / radius) ** np.arange(self.degree + 1))[:, None]
        sigmas = None if self.sigmas is None else self.sigmas * factor
        return replace(self, gm=gm, radius=radius, coefficients=self.coefficients * factor, sigmas=sigmas)


def _with_mean_value(variations: Array) -> set[tuple[int, int]]:
    """The degrees and orders that have a gfct row."""
    rows = variations[variations["kind"] == "gfct"]
    return set(zip(rows["n"].tolist(), rows["m"].tolist()))


def degree_amplitudes(coefficients: Array) -> Array:
    """The root of each degree's sum of squares (zfv 2/2005, equation 16)."""
    return np.sqrt(np.square(coefficients).sum(axis=(0, 2)))


def kaula(degrees: Array) -> Array:
    """Kaula's rule for the size of one coefficient."""
    return 1e-5 / np.maximum(degrees, 1) ** 2.0
