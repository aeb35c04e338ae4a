"""The record of a gravity field: fully normalised spherical harmonic coefficients (IERS Conventions 2010, section 6.1).

A field carries its GM, reference radius and tide system, and can be converted to others. Time-variable terms follow the
ICGEM format: a trend and periodic terms, each valid for a span of time.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.numerics.arrays import Array, chunks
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
_TRUSTED_YEARS = 5  # of extrapolation past a field's data. Hindcasts have tested three
_EPOCHS_AT_ONCE = 400  # few enough to lie in one or two of a field's intervals


@dataclass(frozen=True, kw_only=True, eq=False)
class Field(Record):
    """`coefficients[0, n, m]` is Cnm and `[1, n, m]` is Snm. ICGEM's time-variable rows, `variations`, add to them.

    In a time-variable field that orbsh has made, `coefficients` are the values at `stated_epoch`.
    """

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
    data_end: int | None = None  # of the data behind a packaged field's variations, which are extrapolated after it

    @property
    def rests_on(self) -> str:
        """The name of the static model that supplies the coefficients which were not replaced."""
        return self.base or self.name

    @property
    def stated_epoch(self) -> int | None:
        """The epoch at which a time-variable field is taken when no other is given."""
        return self.data_end if self.epoch is None else self.epoch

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
        rows = None if self.variations is None else _where(self.variations, self.variations["n"] <= degree)
        return replace(
            self,
            coefficients=self.coefficients[corner],
            sigmas=None if self.sigmas is None else self.sigmas[corner],
            variations=rows if rows is not None and len(rows) else None,
        )

    def at(self, epoch: time.EpochLike) -> "Field":
        """The static field that holds at one epoch."""
        epoch = time.as_epoch(epoch)
        if self.variations is None:
            return self
        rows, factors = self._valid_terms(self.variations, np.array([epoch]))
        coefficients = np.array(self.coefficients, order="C")
        places = rows["n"] * (self.degree + 1) + rows["m"]
        for k, part in enumerate("cs"):
            np.add.at(coefficients[k].reshape(-1), places, factors[0] * rows[part])
        return replace(self, coefficients=coefficients, variations=None, epoch=epoch, data_end=None)

    def zonals_at(self, epochs: Array) -> Array:
        """The coefficients Cn0 at many epochs, indexed [epoch, degree]."""
        zonals = np.tile(self.coefficients[0, :, 0], (len(epochs), 1))
        if self.variations is None:
            return zonals
        zonal_rows = _where(self.variations, self.variations["m"] == 0)
        for part in chunks(len(epochs), _EPOCHS_AT_ONCE):
            rows, factors = self._valid_terms(zonal_rows, epochs[part])
            amplitudes = np.zeros((len(rows), self.degree + 1))
            amplitudes[np.arange(len(rows)), rows["n"]] = rows["c"]
            zonals[part] += factors @ amplitudes
        return zonals

    def _valid_terms(self, rows: Array, epochs: Array) -> tuple[Array, Array]:
        """The rows that hold at any of the epochs, and each one's factor, indexed [epoch, row]."""
        if self.data_end is None:  # a packaged field covers all time
            self._check_cover(rows, epochs)
        elif epochs.max() > self.data_end + _TRUSTED_YEARS * YEAR * 1e9:
            warn(
                f"the data of {self.name} end at {time.Epoch(self.data_end)}, and it is extrapolated by more than "
                f"{_TRUSTED_YEARS} years; upgrade orbsh, or give a newer field with `model set gravity=FILE`"
            )
        rows = _where(rows, (rows["start"] <= epochs.max()) & (epochs.min() < rows["end"]))
        years = (epochs[:, None] - rows["origin"]) * 1e-9 / YEAR
        angle, kind = 2 * np.pi * years / rows["period"], rows["kind"]
        factors = np.where(kind == "trnd", years, 1.0)
        np.cos(angle, out=factors, where=kind == "acos")
        np.sin(angle, out=factors, where=kind == "asin")
        return rows, factors * _holds(rows, epochs)

    def _check_cover(self, rows: Array, epochs: Array) -> None:
        """A coefficient that has gfct rows must have one at every epoch."""
        means = _where(rows, rows["kind"] == "gfct")
        places, own_place = np.unique(means["n"] * (self.degree + 1) + means["m"], return_inverse=True)
        covered = np.zeros((len(epochs), len(places)), bool)
        when, row = np.nonzero(_holds(means, epochs))
        covered[when, own_place[row]] = True
        if covered.all():
            return
        when, place = np.argwhere(~covered)[0]
        n, m = divmod(int(places[place]), self.degree + 1)
        own = rows[(rows["n"] == n) & (rows["m"] == m)]
        raise OrbshError(
            f"{self.name} gives no coefficient ({n}, {m}) at {time.Epoch(epochs[when])}: its intervals run from "
            f"{time.span_text(own['start'].min(), own['end'].max())}",
            "use a field that covers this epoch",
        )

    def referred_to(self, epoch: int) -> "Field":
        """The same field, written so that `coefficients` are its values at this epoch."""
        if self.variations is None:
            return self
        coefficients = self.at(epoch).coefficients
        offset = self.coefficients - coefficients
        n, m = np.nonzero(offset.any(axis=0))
        rows = np.zeros(len(n), VARIATION)
        rows["kind"], rows["period"] = "step", 1.0
        rows["start"], rows["end"] = ALWAYS
        rows["n"], rows["m"] = n, m
        rows["c"], rows["s"] = offset[:, n, m]
        return replace(self, coefficients=coefficients, variations=np.concatenate([self.variations, rows]))

    def at_stated_epoch(self) -> "Field":
        """A static field for a use that has no epoch, with a warning that says which was taken."""
        if self.variations is None:
            return self
        remedy = "`select NAME --from EPOCH`"
        if self.stated_epoch is None:
            raise OrbshError(f"{self.name} varies with time", f"take it at one epoch first, with {remedy}")
        warn(f"{self.name} varies with time, and is taken at {time.Epoch(self.stated_epoch)}; {remedy} takes another")
        return self.at(self.stated_epoch)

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


def _holds(rows: Array, epochs: Array) -> Array:
    """Whether each row is valid at each epoch, indexed [epoch, row]."""
    return (rows["start"] <= epochs[:, None]) & (epochs[:, None] < rows["end"])


def _where(rows: Array, chosen: Array) -> Array:
    return rows if chosen.all() else np.compress(chosen, rows)  # far faster than indexing, for structured rows


def degree_amplitudes(coefficients: Array) -> Array:
    """The root of each degree's sum of squares (zfv 2/2005, equation 16)."""
    return np.sqrt(np.square(coefficients).sum(axis=(0, 2)))


def attenuated_degree(radius_ratio: float, share: float) -> float:
    """The degree n whose potential falls to `share` of itself at r = `radius_ratio` R, so that (R / r)^n = share."""
    return -math.log(share) / math.log(radius_ratio)


def kaula(degrees: Array) -> Array:
    """Kaula's rule for the size of one coefficient."""
    return 1e-5 / np.maximum(degrees, 1) ** 2.0
