"""The packaged catalogue of satellites, and the look-up of a satellite in it.

A satellite is found by its name, an alias, its SP3 code, its COSPAR or ILRS identifier, or its NORAD number. Only exact
matches count. A family, such as `gps`, holds the values that its members share. docs/satellites.md describes the
catalogue.
"""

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
    """The form in which names are compared: without case, blanks, punctuation or a number's leading zeros."""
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
    """Every name and code by which a data file may call the satellite.

    The ILRS satellite identification code (SIC) is left out, because it is also another object's NORAD number.
    """
    written = [satellite.name, satellite.title, *satellite.aliases, satellite.sp3 or "", str(satellite.norad or "")]
    if satellite.cospar:
        written += _cospar_spellings(satellite.cospar)
    return {plain(name) for name in written} - {""}


@cache
def _by_spelling() -> dict[str, Satellite]:
    return {spelling: entry for entry in entries().values() for spelling in spellings(entry)}


def named(name: str) -> Satellite | None:
    """The catalogue's entry that has this name or code."""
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
    """The satellite's name, followed by those of the families that it belongs to, the narrowest first."""
    line = [satellite.name]
    family = satellite.family
    while family:
        line.append(family)
        family = entries()[family].family
    return line
