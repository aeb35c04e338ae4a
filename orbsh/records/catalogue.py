"""The packaged satellites, and finding one by any of its exact names and codes."""

import re
from collections.abc import Mapping
from functools import cache

from orbsh.records.satellite import Satellite
from orbsh.storage import PACKAGE_DATA

_PIECES = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # COSPAR's letters for the pieces of a launch


@cache
def entries() -> Mapping[str, Satellite]:
    from orbsh.records.satellite_file import read_catalogue

    return read_catalogue((PACKAGE_DATA / "satellites.toml").read_text(encoding="utf-8"))


def plain(name: str) -> str:
    """Case, blanks, punctuation and a number's leading zeros make no other name."""
    letters = re.sub(r"[\W_]", "", name.lower())
    return letters.lstrip("0") if letters.isdigit() else letters


def _cospar_spellings(cospar: str) -> list[str]:
    """1976-039A, as two-line elements write it (76039A), and as the ILRS does (7603901)."""
    launch, piece = cospar[2:8], cospar[8:]
    spellings = [cospar, launch + piece]
    if len(piece) == 1 and piece in _PIECES:
        spellings.append(f"{launch}{_PIECES.index(piece) + 1:02d}")
    return spellings


def spellings(satellite: Satellite) -> set[str]:
    """All that data may call it. Its SIC is not among them: that is also some other object's NORAD number."""
    written = [satellite.name, satellite.title, *satellite.aliases, satellite.sp3 or "", str(satellite.norad or "")]
    if satellite.cospar:
        written += _cospar_spellings(satellite.cospar)
    return {plain(name) for name in written} - {""}


@cache
def _by_spelling() -> dict[str, Satellite]:
    return {spelling: entry for entry in entries().values() for spelling in spellings(entry)}


def named(name: str) -> Satellite | None:
    """The entry of which this is a name or a code."""
    return _by_spelling().get(plain(name))


def numbering(name: str, family: Satellite) -> str | None:
    """The prefix by which this is a numbered member of the family: G for G05, galileo for galileo201."""
    for prefix in family.numbered:
        number = "[0-9]{2}" if len(prefix) == 1 else "[0-9]{1,3}[a-z]?"
        if re.fullmatch(plain(prefix) + number, plain(name)):
            return prefix
    return None


def find(name: str) -> Satellite | None:
    """The entry that holds a satellite's values: its own, or its family's if it has only a number."""
    return named(name) or next((entry for entry in entries().values() if numbering(name, entry)), None)


def lineage(satellite: Satellite) -> list[str]:
    """Its name, its family's, that family's family's, and so on."""
    line = [satellite.name]
    family = satellite.family
    while family:
        line.append(family)
        family = entries()[family].family
    return line
