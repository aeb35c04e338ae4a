"""Deciding which satellite a computation is about.

The user may choose one by name, and each record may carry a name from its file. This module looks both up in the
catalogue, and prefers the most specific name. `inputs` refuses data of two different satellites.
"""

from collections.abc import Iterable

from orbsh.errors import OrbshError, unknown
from orbsh.records import catalogue, names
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


def most_specific(known: Iterable[str]) -> str:
    """Of several names for one satellite; empty if there is none."""
    return max(filter(None, known), key=_specificity, default="")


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
