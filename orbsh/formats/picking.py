"""Applying `load --sat` to the records that were read.

The option selects satellites from a file that holds several, and names the satellite of a file that names none.
`records.choosing` interprets lists, systems and patterns.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol, runtime_checkable

from orbsh.errors import OrbshError, some
from orbsh.records import choosing, names
from orbsh.records.base import Record, Sampled
from orbsh.records.orbit import Constellation, Orbit, members


@runtime_checkable
class HoldsSatellites(Protocol):
    """A kind of record that answers `load --sat` in its own way."""

    def of_satellite(self, name: str) -> Record | None: ...

    def satellite_names(self) -> Sequence[str]: ...


def _held(record: Record) -> Sequence[str]:
    if isinstance(record, HoldsSatellites):
        return record.satellite_names()
    return list(record.orbits) if isinstance(record, Constellation) else [getattr(record, "satellite", "")]


def _pick(record: Record, satellite: str) -> Record | None:
    if isinstance(record, HoldsSatellites):
        return record.of_satellite(satellite)
    if isinstance(record, Constellation):
        known = any(names.same_satellite(name, satellite) for name in record.orbits)
        return record.pick(satellite) if known else None
    if isinstance(record, Sampled):
        if not names.same_satellite(record.satellite, satellite):
            return None
        return replace(record, satellite=record.satellite or satellite)
    return record


def _of_group(records: Sequence[Orbit | Constellation], satellites: str) -> list[Record]:
    """Each word must mean a satellite of some file, though not of every file."""
    kept = choosing.chosen(satellites, dict.fromkeys(name for record in records for name in members(record)))
    picked: list[Record] = []
    for record in records:
        orbits = {name: orbit for name, orbit in members(record).items() if name in kept}
        if isinstance(record, Constellation) and orbits:
            picked.append(record.pick(*orbits) if len(orbits) == 1 else replace(record, orbits=orbits))
        elif orbits:
            picked.append(record)
    return picked


def of_satellite(records: list[Record], satellite: str) -> list[Record]:
    orbits = [record for record in records if isinstance(record, Orbit | Constellation)]
    if choosing.is_group(satellite) and len(orbits) == len(records):
        held_orbits = [name for record in orbits for name in members(record)]
        if all(held_orbits) and choosing.matching(satellite, held_orbits):  # else it may be the name of an unnamed one
            return _of_group(orbits, satellite)
    parts = [_pick(record, satellite) for record in records]
    picked = [part for part in parts if part is not None]
    if not picked:
        held = dict.fromkeys(name for record in records for name in _held(record))
        raise OrbshError(f"no file holds the satellite '{satellite}'", f"there are {some(held, 12)}")
    return picked
