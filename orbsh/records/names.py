"""Comparing the names that files give to satellites.

One satellite has many names and codes, which the catalogue resolves to one. Two names can be of the same satellite, of
different satellites, or undecidable, as when the catalogue lacks a code. So `same_satellite` and `different_satellites`
can both be false.
"""

import re

from orbsh.records import catalogue

_SP3_CODE = re.compile(r"[a-z][0-9]{2}")
_OTHER_CODE = re.compile(r"[0-9]+|[0-9]{5,7}[a-z]{1,3}")  # NORAD's, the ILRS's and COSPAR's


def canonical(name: str) -> str:
    """One spelling for each satellite. G05 stays apart from G06, though both have the values of `gps`."""
    entry = catalogue.named(name)
    return entry.name if entry else catalogue.plain(name)


def _families(name: str) -> list[str]:
    entry = catalogue.find(name)
    return catalogue.lineage(entry) if entry else []


def same_satellite(a: str, b: str) -> bool:
    """False only when both are named and the names disagree. A family ('lageos') agrees with its members."""
    if not a or not b or a == b:  # loading a file seldom needs more, and so seldom reads the catalogue
        return True
    first, second = canonical(a), canonical(b)
    if not first or not second or first == second:
        return True
    return first in _families(b) or second in _families(a)


def is_unknown_code(name: str) -> bool:
    """Whether the name is a code that the catalogue lacks. Such a code may be any satellite's."""
    plain = catalogue.plain(name)
    return bool(_SP3_CODE.fullmatch(plain) or _OTHER_CODE.fullmatch(plain)) and catalogue.find(name) is None


def _numbered_two_ways(a: str, b: str) -> bool:
    """A PRN is reassigned from one satellite to the next, so E18 may or may not be galileo201."""
    family = catalogue.find(a)
    if family is None or family is not catalogue.find(b):
        return False
    is_prn = [bool(_SP3_CODE.fullmatch(catalogue.plain(name))) for name in (a, b)]
    return is_prn[0] != is_prn[1]


def different_satellites(a: str, b: str) -> bool:
    """Whether two names are surely of two satellites. Where `same_satellite` is false too, it cannot be told."""
    return not (same_satellite(a, b) or is_unknown_code(a) or is_unknown_code(b) or _numbered_two_ways(a, b))


def sp3_code(name: str) -> str | None:
    """The name itself if it is an SP3 identifier, and else the catalogue's for it."""
    if re.fullmatch(r"[A-Z][0-9]{2}", name):
        return name
    entry = catalogue.named(name)
    return entry.sp3 if entry else None


def described(name: str) -> str:
    """A code with the name that it stands for."""
    plain = catalogue.plain(name)
    is_code = _SP3_CODE.fullmatch(plain) or _OTHER_CODE.fullmatch(plain)
    entry = catalogue.named(name) if is_code else None  # so that a name does not wait for the catalogue to be read
    return f"{name} ({entry.name})" if entry and entry.name != plain else name
