"""Deciding which satellite a computation is about.

The user may choose one by name, and each record may carry a name from its file. This module looks both up in the
catalogue, prefers the most specific name, and refuses data of two different satellites.
"""

from collections.abc import Sequence
from itertools import combinations

from orbsh.errors import OrbshError, unknown, warn
from orbsh.records import catalogue, names
from orbsh.records.base import Sampled
from orbsh.records.satellite import Satellite

GENERIC = Satellite("generic", mass=500.0, area=1.0, radiation_area=1.0)


class AnotherSatellite(OrbshError):
    """Data, orbits or a model that are not all of one satellite."""


def guess(name: str) -> Satellite | None:
    """The catalogue's entry for a file's name of a satellite, such as L51, G05 or 'Swarm A'."""
    return catalogue.find(name)


def preset(name: str) -> Satellite:
    """The entry that a user means by a name or a code."""
    entries = catalogue.entries()
    by_sic = (entry for entry in entries.values() if entry.sic and str(entry.sic) == catalogue.plain(name))
    found = guess(name) or next(by_sic, None)
    if found is None:
        raise unknown("satellite", name, entries, "`satellites` lists those known, and a TOML file describes any other")
    return found


def _name_under(chosen: Satellite | None, name: str) -> str:
    """A user's file may give its satellite codes and aliases that the catalogue lacks."""
    if chosen and catalogue.named(name) is None and catalogue.plain(name) in catalogue.spellings(chosen):
        return chosen.name
    return name


def _of(record: Sampled) -> str:
    return f"{names.described(record.satellite)} in the {record.kind}"


def common_name(records: Sequence[Sampled], chosen: Satellite | None = None) -> str:
    """The most specific of the records' names for their satellite. Records of two satellites are refused."""
    named = {_name_under(chosen, record.satellite): record for record in records if record.satellite}
    pairs = [(a, b) for a, b in combinations(named, 2) if not names.same_satellite(a, b)]
    for a, b in pairs:
        if names.different_satellites(a, b):
            raise AnotherSatellite(
                f"{_of(named[b])} is another satellite than {_of(named[a])}", "load data and orbits of one satellite"
            )
    if pairs:
        a, b = pairs[0]
        warn(f"the catalogue cannot tell whether {_of(named[b])} is {_of(named[a])}; they are taken to be one")
    return max(named, key=_specificity, default="")


def _specificity(name: str) -> int:
    """How specific a name is. A member ranks above its family, and any known name above an unknown code."""
    entry = guess(name)
    if entry is None:
        return 0 if names.is_unknown_code(name) else 1
    return 1 + len(catalogue.lineage(entry))


def is_member(satellite: Satellite, family: Satellite) -> bool:
    return family.name in catalogue.lineage(satellite)


def agrees(chosen: Satellite, name: str) -> bool:
    """Whether data of this name are of the chosen satellite, of one of its family, or name only its family."""
    if not name or catalogue.plain(name) in catalogue.spellings(chosen) or catalogue.numbering(name, chosen):
        return True
    found = guess(name)
    if found and found.name in catalogue.lineage(chosen):
        return True
    return any(names.same_satellite(spelling, name) for spelling in catalogue.spellings(chosen))


def conflicts(chosen: Satellite, name: str) -> bool:
    """Whether the catalogue knows both satellites, and they are not of the same design."""
    known, found = catalogue.named(chosen.name), guess(name)
    if known is None or found is None:
        return False
    return catalogue.lineage(known)[-1] != catalogue.lineage(found)[-1]
