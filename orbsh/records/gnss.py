"""The precise products of a navigation system: the orbits, clock offsets and antenna calibrations of its satellites.

They are read from SP3, RINEX clock and ANTEX files, and held fixed when a receiver's orbit is determined. The clocks
record which ANTEX release they were estimated with, because the two must match.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError, some, unknown
from orbsh.numerics.arrays import Array
from orbsh.records import joining
from orbsh.records.antennas import Antenna
from orbsh.records.base import AtEpochs, Record, unread_of
from orbsh.records.clock_series import ClockSeries, clock_series
from orbsh.records.orbit import Constellation, Orbit, members
from orbsh.reference import time
from orbsh.results import Outcome


class Clock(NamedTuple):
    epochs: Array
    offsets: Array  # s, ahead of system time

    @classmethod
    def in_order(cls, epochs: Array, offsets: Array) -> "Clock":
        """The clock sorted by epoch. If an epoch is given twice, as midnight often is, the later value is kept."""
        distinct, last = np.unique(epochs[::-1], return_index=True)
        return cls(distinct, offsets[::-1][last])


@dataclass(frozen=True, kw_only=True, eq=False)
class Clocks(AtEpochs, Record):
    """The clocks of navigation satellites."""

    kind = "clocks"
    clocks: Mapping[str, Clock]
    antenna_release: str = ""  # of the ANTEX file that they were made with
    breaks: tuple[int, ...] = ()  # the first epoch of each later file, whose clocks come from another solution

    @cached_property
    def epochs(self) -> Array:
        return np.unique(np.concatenate([np.zeros(0, np.int64), *(clock.epochs for clock in self.clocks.values())]))

    def series(self, satellite: str) -> ClockSeries:
        """One satellite's clock."""
        if satellite not in self.clocks:
            raise unknown("satellite", satellite, self.clocks)
        return clock_series(*self.clocks[satellite], satellite, self)

    @classmethod
    def of_orbits(cls, orbits: Constellation) -> "Clocks":
        """The clocks that an SP3 file gives beside its positions."""
        clocks = {}
        for name, orbit in orbits.orbits.items():
            if orbit.clocks is not None and not np.isnan(orbit.clocks).all():
                known = ~np.isnan(orbit.clocks)
                clocks[name] = Clock(orbit.epochs[known], orbit.clocks[known])
        breaks = {boundary.epoch for orbit in orbits.orbits.values() for boundary in orbit.boundaries}
        return cls(clocks=clocks, breaks=tuple(sorted(breaks)), sources=orbits.sources)

    @classmethod
    def joined(cls, records: Sequence[Record]) -> Record | None:
        return _join(records)


@dataclass(frozen=True, kw_only=True, eq=False)
class Antennas(Record):
    """The calibrations of an ANTEX file. Where two entries are valid at once, the later in the list holds."""

    kind = "antennas"
    entries: tuple[Antenna, ...]
    release: str = ""  # the name of the model, which ends in its GPS week: IGS14_2196
    added: tuple[Antenna, ...] = ()  # those entries that were joined from files of receiving antennas alone

    def __len__(self) -> int:
        return len(self.entries)

    @property
    def has_transmitters(self) -> bool:
        return any(entry.is_transmitter for entry in self.entries)

    @classmethod
    def joined(cls, records: Sequence[Record]) -> Record | None:
        return _join(records)


@dataclass(frozen=True, kw_only=True, eq=False)
class GnssProducts(Outcome, Record):
    """The orbits, clocks and antennas that were loaded together.

    The shell shows each part under its own key. Each keeps its sources, so that a message can name the file at fault.
    """

    kind = "gnss products"
    orbits: Constellation
    clocks: Clocks
    antennas: Antennas | None = None

    def __len__(self) -> int:
        return len(self.orbits)

    @property
    def start(self) -> time.Epoch:
        return self.orbits.start

    @property
    def end(self) -> time.Epoch:
        return self.orbits.end

    @classmethod
    def of(cls, record: "GnssProducts | Constellation") -> "GnssProducts":
        """A bare constellation serves with its own clocks, and no antennas."""
        if isinstance(record, GnssProducts):
            return record
        return cls(orbits=record, clocks=Clocks.of_orbits(record), sources=record.sources, simulated=record.simulated)


def _sources(records: Sequence[Record]) -> tuple[str, ...]:
    return tuple(source for record in records for source in record.sources)


def _join_clocks(parts: Sequence[Clocks]) -> Clocks:
    parts = sorted(parts, key=lambda part: part.start)
    clocks = {}
    for name in sorted({name for part in parts for name in part.clocks}):
        own = [part.clocks[name] for part in parts if name in part.clocks]
        epochs = np.concatenate([clock.epochs for clock in own])
        clocks[name] = Clock.in_order(epochs, np.concatenate([clock.offsets for clock in own]))
    breaks = {int(part.start) for part in parts[1:]}.union(*(part.breaks for part in parts))
    return Clocks(
        clocks=clocks,
        breaks=tuple(sorted(breaks)),
        antenna_release=parts[-1].antenna_release,
        sources=_sources(parts),
        unread=unread_of(parts),
    )


def _join_antennas(parts: Sequence[Antennas]) -> Antennas:
    entries = tuple(entry for part in parts for entry in part.entries)
    added = tuple(entry for part in parts for entry in (part.added if part.has_transmitters else part.entries))
    return Antennas(
        entries=entries,
        release=max(part.release for part in parts),
        added=added,
        sources=_sources(parts),
        unread=unread_of(parts),
    )


def _join(records: Sequence[Record]) -> Record | None:
    """Clocks alone, antennas alone, or orbits with either or both; None if anything else is among the records."""
    arcs = [record for record in records if isinstance(record, Orbit | Constellation)]
    clocks = [record for record in records if isinstance(record, Clocks)]
    antennas = [record for record in records if isinstance(record, Antennas)]
    if len(arcs) + len(clocks) + len(antennas) < len(records):
        return None
    if len(clocks) == len(records):
        return _join_clocks(clocks)
    if len(antennas) == len(records):
        return _join_antennas(antennas)
    if not arcs:
        raise OrbshError(
            f"{some(_sources(records))} hold clocks and antennas, but no orbits",
            "load the SP3 files together with them",
        )
    orbits = Constellation(
        orbits=members(joining.join_satellites(arcs)),
        sources=_sources(arcs),
        simulated=any(arc.simulated for arc in arcs),
    )
    return GnssProducts(
        orbits=orbits,
        clocks=_join_clocks(clocks) if clocks else Clocks.of_orbits(orbits),
        antennas=_join_antennas(antennas) if antennas else None,
    )
