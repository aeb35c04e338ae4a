"""The types for orbit manoeuvres ("burns").

`Burn` is the one type that propagators and fits take, and `Manoeuvres` is an operator's log of burns. Two results
report on a burn, each under its own keys. `Manoeuvre` is what a search detected, and `as_burn` hands it to a fit. It
may be larger or longer than a `Burn` can be. `SolvedBurn` is a fit's estimate, with its sigmas. Velocity changes are
radial, along-track and cross-track, in m/s.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array, norm
from orbsh.records.base import Column, Sampled, columns
from orbsh.records.statistics import ByDirection
from orbsh.reference.time import Epoch, as_epoch
from orbsh.results import Outcome, Quantity

TYPED_EPOCH_UNCERTAINTY = 300.0  # s: how far off a user's own epoch of a burn is taken to be
LARGEST_BURN = 1000.0  # m/s: more is a transfer, which no fit of a geodetic orbit follows
LONGEST_BURN = 86400.0  # s
_EPOCH_SIGMAS = 3.0  # within which a detected burn's true epoch is taken to lie
_SHORTEST = 1e-3  # s: a shorter finite burn is spread over this time, which whole nanoseconds can still divide


@dataclass(frozen=True)
class Burn:
    """`epoch` is its middle, and `delta_v` is radial, along and cross; zeros mean that the size is not known.

    A fit solves the size. It solves the epoch too, within `doubt` seconds, unless that is zero.
    """

    epoch: int
    delta_v: tuple[float, float, float] = (0.0, 0.0, 0.0)
    duration: float = 0.0
    doubt: float = TYPED_EPOCH_UNCERTAINTY

    def __post_init__(self) -> None:
        object.__setattr__(self, "epoch", as_epoch(self.epoch))
        size = np.linalg.norm(self.delta_v)
        if not (size <= LARGEST_BURN and 0 <= self.duration <= LONGEST_BURN and self.doubt >= 0):
            raise OrbshError(
                f"the burn at {Epoch(self.epoch)} is out of range",
                f"give at most {LARGEST_BURN:g} m/s, over at most a day",
            )

    @property
    def _half(self) -> int:
        return round(max(self.duration, _SHORTEST) * 5e8) if self.duration else 0

    @property
    def start(self) -> int:
        return self.epoch - self._half

    @property
    def end(self) -> int:
        return self.epoch + self._half


@dataclass(frozen=True, kw_only=True, eq=False)
class Manoeuvres(Sampled):
    """An operator's log: one row for each burn."""

    kind = "manoeuvres"
    layout = (*columns("radial along cross", "m/s"), Column("duration", "s"), Column("doubt", "s"))

    @classmethod
    def of(cls, burns: Iterable[Burn], satellite: str = "") -> "Manoeuvres":
        ordered = sorted(burns, key=lambda burn: burn.epoch)
        rows = np.array([(*burn.delta_v, burn.duration, burn.doubt) for burn in ordered]).reshape(-1, len(cls.layout))
        return cls(epochs=np.array([burn.epoch for burn in ordered], np.int64), values=rows, satellite=satellite)

    @property
    def burns(self) -> tuple[Burn, ...]:
        return tuple(
            Burn(epoch, (radial, along, cross), duration, doubt)
            for epoch, (radial, along, cross, duration, doubt) in zip(self.epochs.tolist(), self.values.tolist())
        )

    @cached_property
    def gaps(self) -> Array:
        """Burns have no rate, so none is missing."""
        return np.zeros(0, int)


@dataclass(frozen=True, kw_only=True, eq=False)
class SolvedBurn(Outcome):
    """A burn as a fit found it. `epoch_sigma` is zero where the epoch was held."""

    epoch: Epoch
    epoch_sigma: Quantity
    duration: Quantity
    delta_v: ByDirection[Quantity | None]  # None where the data cannot give that part
    delta_v_sigma: ByDirection[Quantity]


def signed_size(change: Array) -> float:
    """The size of a change of velocity (radial, along, cross), negative if it mostly brakes."""
    radial, along, cross = change
    size = float(norm(change))
    return -size if -along >= max(abs(radial), abs(cross)) else size


@dataclass(frozen=True, kw_only=True, eq=False)
class Manoeuvre(Outcome):
    """A burn as a search of an orbit or of element sets found it."""

    epoch: Epoch  # of its middle
    delta_a: Quantity
    delta_v: Quantity  # its size, negative if it mostly brakes
    radial: Quantity
    along: Quantity
    cross: Quantity
    duration: Quantity  # zero if the sampling cannot tell it from an impulse
    epoch_sigma: Quantity

    @classmethod
    def of(cls, *, epoch: int, delta_a: float, change: Array, duration: float, epoch_sigma: float) -> "Manoeuvre":
        """`change` is the change of velocity: radial, along and cross."""
        radial, along, cross = change
        return cls(
            epoch=Epoch(epoch),
            delta_a=Quantity(delta_a, "m"),
            delta_v=Quantity(signed_size(change), "m/s"),
            radial=Quantity(radial, "m/s"),
            along=Quantity(along, "m/s"),
            cross=Quantity(cross, "m/s"),
            duration=Quantity(duration, "s"),
            epoch_sigma=Quantity(epoch_sigma, "s"),
        )

    @property
    def half_width(self) -> float:
        """The seconds on each side of `epoch` in which the thrust may have acted, given the error of that epoch."""
        return self.duration / 2 + _EPOCH_SIGMAS * self.epoch_sigma

    def as_burn(self, least_epoch_uncertainty: float) -> Burn:
        """The start value for a fit, which may move the epoch by three sigmas, or by the given seconds if more."""
        delta_v = (float(self.radial), float(self.along), float(self.cross))
        epoch_uncertainty = max(_EPOCH_SIGMAS * self.epoch_sigma, least_epoch_uncertainty)
        return Burn(int(self.epoch), delta_v, float(self.duration), epoch_uncertainty)
