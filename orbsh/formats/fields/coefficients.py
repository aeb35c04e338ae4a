"""What the readers of gravity fields share: collecting the coefficients, and checking the finished field.

The checks use C20 to tell whether the coefficients are normalised, and warn of missing ones. Unnormalised coefficients
are converted, so a `Field` is always fully normalised.
"""

import math
import re
from functools import cache
from typing import Any

import numpy as np

from orbsh import limits
from orbsh.errors import warn
from orbsh.formats.source import Source
from orbsh.numerics.arrays import Array
from orbsh.records.field import ALWAYS, TIDE_SYSTEMS, VARIATION, Field
from orbsh.reference import time
from orbsh.reference.constants import J2

_EARTH_GM = (3.9e14, 4.1e14)
_EARTH_RADIUS = (6.3e6, 6.4e6)
_BLOCK_ROWS = 20_000
_C20_TOLERANCE = 0.01  # relative: every model of the Earth is far nearer than this
_HIGHEST_UNNORMALISED = 140  # above this degree, unnormalised sectorials fall below the smallest double


@cache
def read_date(word: str) -> int:
    """yyyymmdd.hhmm. Some producers write a fraction of a day after the point; the error is under a day."""
    day, _, clock = word.partition(".")
    hour, minute = divmod(int(clock[:4].ljust(4, "0")), 100)
    midnight = time.from_calendar(np.array([int(day[:4]), int(day[4:6]), int(day[6:]), 0, 0, 0]), "TT")
    return int(midnight) + (hour * 60 + minute) * 60 * time.SECOND


def tide_system_in(text: str) -> str:
    """The system that some words name, or `unknown`."""
    letters = re.sub("[^a-z]", "", text.lower())
    return next((name for name in TIDE_SYSTEMS if name.replace("_", "") in letters), "unknown")


def _normalising(degree: int) -> Array:
    """1 / Nnm, which turns unnormalised coefficients into fully normalised ones (IERS Conventions, 6.2b and 6.3)."""
    factors = np.zeros((degree + 1, degree + 1))
    for n in range(degree + 1):
        factors[n, 0] = 1 / math.sqrt(2 * n + 1)
        factor = 1 / math.sqrt(2 * (2 * n + 1))
        for m in range(1, n + 1):
            factor *= math.sqrt((n + m) * (n - m + 1))
            factors[n, m] = factor
    return factors


class Coefficients:
    """A field's rows as they are read, up to the degree that its header announces."""

    def __init__(self, source: Source, degree: int, order: int | None = None) -> None:
        if not 0 <= degree <= limits.FIELD_DEGREE:
            raise source.error(f"degree {degree} is outside the limit of {limits.FIELD_DEGREE}", "truncate the field")
        self.source, self.degree = source, degree
        self._order = degree if order is None else order
        self._table = np.zeros((degree + 1, degree + 1, 4))  # C, S and their sigmas
        self._seen = np.zeros((degree + 1, degree + 1), bool)
        self._static = np.zeros_like(self._seen)
        self._variations = [np.zeros(0, VARIATION)]
        self._pending: list[tuple[Any, ...]] = []

    def _check(self, n: int, m: int) -> None:
        if not 0 <= m <= n <= self.degree:
            raise self.source.error(f"degree {n} and order {m} do not fit the maximum degree, {self.degree}")

    def has(self, n: int, m: int) -> bool:
        self._check(n, m)
        return bool(self._static[n, m])

    def add(self, n: int, m: int, values: list[float]) -> None:
        """C and S, and perhaps their sigmas."""
        if self.has(n, m):
            self.source.tally("coefficients are given twice, and the later rows are kept")
        self._table[n, m, : len(values)] = values
        self._seen[n, m] = self._static[n, m] = True

    def vary(
        self,
        kind: str,
        n: int,
        m: int,
        values: list[float],
        origin: int,
        span: tuple[int, int] = ALWAYS,
        period: float = 1.0,
    ) -> None:
        """A term of one of the kinds of `VARIATION`."""
        self._check(n, m)
        if period <= 0:
            raise self.source.error("the period is not positive")
        self._pending.append((kind, n, m, values[0], values[1], *span, origin, period))
        if len(self._pending) == _BLOCK_ROWS:
            self._variations.append(np.array(self._pending, VARIATION))
            self._pending = []
        if kind == "gfct":
            self._seen[n, m] = True
            self._table[n, m, 2 : len(values)] = values[2:]

    def _c20(self, variations: Array) -> float:
        if self.degree < 2:
            return 0.0
        means = variations["c"][(variations["kind"] == "gfct") & (variations["n"] == 2) & (variations["m"] == 0)]
        return float(means[0] if len(means) else self._table[2, 0, 0])

    def _is_normalised(self, c20: float, stated: bool) -> bool:
        """What the file states, unless C20 shows otherwise."""
        for normalised, expected in ((True, -J2 / math.sqrt(5)), (False, -J2)):
            if normalised != stated and abs(c20 / expected - 1) < _C20_TOLERANCE:
                found = "fully normalised" if normalised else "unnormalised"
                warn(f"{self.source.name}: C20 shows that the coefficients are {found}, and so they are read")
                return normalised
        return stated

    def _warn_of_absent(self) -> None:
        expected = np.tri(self.degree + 1, dtype=bool)
        expected[:2] = False
        expected[:, self._order + 1 :] = False
        absent = int((expected & ~self._seen).sum())
        if absent:
            warn(
                f"{self.source.name} lacks {absent} coefficients up to degree {self.degree}, which are taken as zero; "
                "it may be cut short"
            )

    def field(self, *, gm: float, radius: float, tide_system: str, normalised: bool = True, **more: Any) -> Field:
        """`more` are further fields of the record, its name among them."""
        source = self.source
        if not (_EARTH_GM[0] < gm < _EARTH_GM[1] and _EARTH_RADIUS[0] < radius < _EARTH_RADIUS[1]):
            raise source.error("this is not a gravity field of the Earth in SI units", "check its GM and radius")
        if not self._seen.any():
            raise source.error("the file holds no coefficient")
        self._warn_of_absent()
        table = np.ascontiguousarray(np.moveaxis(self._table, 2, 0))
        variations = np.concatenate([*self._variations, np.array(self._pending, VARIATION)])
        if not self._is_normalised(self._c20(variations), normalised):
            if self.degree > _HIGHEST_UNNORMALISED:
                raise source.error(
                    f"unnormalised coefficients cannot reach degree {self.degree} in floating point",
                    f"give a fully normalised field, or truncate this one at {_HIGHEST_UNNORMALISED}",
                )
            factors = _normalising(self.degree)
            table *= factors
            for part in "cs":
                variations[part] *= factors[variations["n"], variations["m"]]
        if not self._seen[0, 0]:
            table[0, 0, 0] = 1
        if tide_system == "unknown":
            warn(f"{source.name} states no tide system; it will be taken as tide-free")
        return Field(
            gm=gm,
            radius=radius,
            coefficients=table[:2],
            sigmas=table[2:] if table[2:].any() else None,
            tide_system=tide_system,
            variations=variations if len(variations) else None,
            **more,
        )
