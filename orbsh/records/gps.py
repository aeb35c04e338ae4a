"""The observations of a spaceborne GPS receiver: carrier phase and pseudorange ("code") on L1 and L2, in metres.

The record also holds the receiver's loss-of-lock flags, and the antenna's mounting from the RINEX header.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from orbsh.errors import some, warn
from orbsh.numerics.arrays import Array
from orbsh.records import names
from orbsh.records.base import Column, Record
from orbsh.records.joining import CannotJoin
from orbsh.records.tracking import Observed
from orbsh.reference import time
from orbsh.reference.constants import C


class Band(NamedTuple):
    """One carrier. Its observation types are listed best first, in the spellings of RINEX 2 and 3."""

    name: str
    frequency: float  # Hz
    antex: str  # its code in ANTEX
    phases: tuple[str, ...]
    codes: tuple[str, ...]

    @property
    def wavelength(self) -> float:
        return C / self.frequency


# Precise clocks refer to the P codes, so those come first. LA is the phase of C/A, which is the less noisy on L1.
BANDS = (
    Band(
        name="L1",
        frequency=1575.42e6,
        antex="G01",
        phases=("LA", "L1", "L1C", "L1W", "L1P", "L1Y", "L1X", "L1L", "L1S"),
        codes=("P1", "C1W", "C1P", "C1Y", "C1", "CA", "C1C", "C1X", "C1L", "C1S"),
    ),
    Band(
        name="L2",
        frequency=1227.60e6,
        antex="G02",
        phases=("L2", "L2W", "L2P", "L2Y", "L2D", "L2L", "L2X", "L2S", "L2C"),
        codes=("P2", "C2W", "C2P", "C2Y", "C2D", "C2", "C2L", "C2X", "C2S", "C2C"),
    ),
)
LONGEST_GAP = 35.0  # s: a longer gap in a satellite's phases ends its pass
SYSTEM = "G"
SYSTEMS = {"G": "GPS", "R": "GLONASS", "E": "Galileo", "C": "BeiDou", "J": "QZSS", "I": "NavIC", "S": "SBAS"}

_TYPE_TABLES = ("phase_types", "code_types")

Vector = tuple[float, ...]


class Mounting(NamedTuple):
    """What a file's header says of the antenna. Vectors are in the body frame, and lengths in metres."""

    model: str = ""
    reference_point: Vector | None = None  # from the centre of mass
    boresight: Vector | None = None
    zero_direction: Vector | None = None  # of azimuth
    height: float = 0.0  # above the marker, in files that are written as for a ground station
    phase_centres: tuple[Vector, ...] = ()  # from the reference point, one for each band


@dataclass(frozen=True, kw_only=True, eq=False)
class GpsObservations(Observed):
    """One row for each reading of the receiver's clock. The one column counts the satellites tracked.

    `phases` and `codes` are (epochs, transmitters, bands) in metres, and zero where nothing was measured. `locks` is
    (epochs, transmitters), and changes wherever the receiver flagged a loss of lock, so thinning loses no flag.
    `phase_types` and `code_types` give each value's observation type, as its place in its band's list; -1 is unknown.
    """

    kind = "gps observations"
    layout = (Column("tracked"),)
    transmitters: tuple[str, ...]
    phases: Array
    codes: Array
    locks: Array
    phase_types: Array | None = None
    code_types: Array | None = None
    descriptions: tuple[tuple[str, str], ...] = ()  # the label and text of header lines on the marker and the receiver
    signals: tuple[str, ...] = ()  # the observation types that were taken
    other_systems: tuple[str, ...] = ()  # those in the files that were left out
    mounting: Mounting = field(default_factory=Mounting)

    def take(self, rows: Array | slice) -> Self:
        tables = {name: getattr(self, name) for name in ("phases", "codes", "locks", *_TYPE_TABLES)}
        return replace(super().take(rows), **{name: table[rows] for name, table in tables.items() if table is not None})

    @property
    def complete(self) -> Array:
        """(epochs, transmitters): where both phases and both codes were measured."""
        return np.asarray(self.phases.all(axis=2) & self.codes.all(axis=2))

    @property
    def lost_lock(self) -> Array:
        """(epochs, transmitters): where lock was lost since the epoch before."""
        return np.diff(self.locks, axis=0, prepend=self.locks[:1]) != 0

    def _on(self, transmitters: Sequence[str], table: Array) -> Array:
        """One of the record's arrays, with a column for each of the given transmitters."""
        wide = np.zeros((len(self), len(transmitters), *table.shape[2:]), table.dtype)
        wide[:, [transmitters.index(name) for name in self.transmitters]] = table
        return wide

    def _types(self, name: str) -> Array:
        table: Array | None = getattr(self, name)
        return np.full(self.phases.shape, -1, np.int8) if table is None else table

    @classmethod
    def joined(cls, records: Sequence[Record]) -> "GpsObservations | None":
        """Each file begins new passes, since its ambiguities may differ. In an overlap, the later file is kept."""
        parts = sorted((record for record in records if isinstance(record, cls)), key=lambda part: part.start)
        if len(parts) < len(records):
            return None
        for part in parts:
            if not names.same_satellite(parts[0].satellite, part.satellite):
                raise CannotJoin(f"the files are of two satellites, {parts[0].satellite} and {part.satellite}")
        pieces = _without_overlaps(parts)
        transmitters = tuple(sorted({name for piece in pieces for name in piece.transmitters}))
        flags = [piece._on(transmitters, piece.lost_lock) for piece in pieces]
        for lost in flags:
            lost[0] = True
        return replace(
            parts[0],
            epochs=np.concatenate([piece.epochs for piece in pieces]),
            values=np.concatenate([piece.values for piece in pieces]),
            transmitters=transmitters,
            phases=np.concatenate([piece._on(transmitters, piece.phases) for piece in pieces]),
            codes=np.concatenate([piece._on(transmitters, piece.codes) for piece in pieces]),
            locks=count_locks(np.concatenate(flags)),
            phase_types=np.concatenate([piece._on(transmitters, piece._types("phase_types")) for piece in pieces]),
            code_types=np.concatenate([piece._on(transmitters, piece._types("code_types")) for piece in pieces]),
            signals=tuple(dict.fromkeys(signal for piece in pieces for signal in piece.signals)),
            other_systems=tuple(dict.fromkeys(system for piece in pieces for system in piece.other_systems)),
        )


def _without_overlaps(parts: Sequence[GpsObservations]) -> list[GpsObservations]:
    pieces = [parts[0]]
    for part in parts[1:]:
        before = pieces[-1]
        if part.end <= before.end:
            warn(f"{some(part.sources)} lies wholly inside {some(before.sources)} and adds no epoch")
            continue
        repeated = before.epochs >= part.start
        if repeated.sum() > 1:  # daily files often share midnight
            warn(f"{some(part.sources)} takes over from {some(before.sources)} at {time.Epoch(part.start)}")
        pieces[-1:] = [before.take(~repeated), part]
    return [piece for piece in pieces if len(piece)]


def count_locks(lost: Array) -> Array:
    return np.cumsum(lost, axis=0, dtype=np.int32)


def count_tracked(phases: Array, codes: Array) -> Array:
    """The record's one column."""
    return (phases.any(axis=2) | codes.any(axis=2)).sum(axis=1, keepdims=True).astype(float)
