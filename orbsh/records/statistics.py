"""Small result types that many analyses share: a mean and RMS, a data gap, and triples of components."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from orbsh.numerics.arrays import Array, rms
from orbsh.records.base import Sampled
from orbsh.reference.time import Epoch
from orbsh.results import Keyed, Outcome, Quantity

V = TypeVar("V")


@dataclass(frozen=True, kw_only=True, eq=False)
class Moments(Keyed[Quantity]):
    mean: Quantity
    rms: Quantity

    @classmethod
    def of(cls, values: Array, unit: str) -> "Moments":
        return cls(mean=Quantity(values.mean(), unit), rms=Quantity(rms(values), unit))


@dataclass(frozen=True, kw_only=True, eq=False)
class ByDirection(Keyed[V], Generic[V]):
    """Components along the orbital axes: radial, along-track and cross-track."""

    radial: V
    along: V
    cross: V


@dataclass(frozen=True, kw_only=True, eq=False)
class ByAxis(Keyed[V], Generic[V]):
    """Along an instrument's axes."""

    x: V
    y: V
    z: V


@dataclass(frozen=True, kw_only=True, eq=False)
class ByCompass(Keyed[V], Generic[V]):
    """Components along a station's local axes: east, north and up."""

    east: V
    north: V
    up: V


def by_direction(values: Array, unit: str) -> ByDirection[Quantity]:
    radial, along, cross = (Quantity(value, unit) for value in values)
    return ByDirection(radial=radial, along=along, cross=cross)


def by_compass(values: Array, unit: str) -> ByCompass[Quantity]:
    east, north, up = (Quantity(value, unit) for value in values)
    return ByCompass(east=east, north=north, up=up)


@dataclass(frozen=True, kw_only=True, eq=False)
class Gap(Outcome):
    """A data gap, from the last epoch before it to the first epoch after it."""

    start: Epoch
    end: Epoch
    length: Quantity
    missing: int


def gaps_of(record: Sampled) -> tuple[Gap, ...]:
    gaps = []
    for start, end in record.gap_spans.tolist():
        length = (end - start) / 1e9
        missing = max(round(length / record.step) - 1, 1)
        gaps.append(Gap(start=Epoch(start), end=Epoch(end), length=Quantity(length, "s"), missing=missing))
    return tuple(gaps)
