"""Selecting satellites from a constellation by the text of `--sat`.

The text is a comma-separated list. Each word is a satellite (G05), a navigation system (E, gps) or a wildcard pattern
(G0*).
"""

import re
from collections.abc import Collection
from fnmatch import fnmatchcase

from orbsh.errors import OrbshError, some, unknown
from orbsh.records import names

_SYSTEMS = {"GPS": "G", "GLONASS": "R", "GALILEO": "E", "BEIDOU": "C", "QZSS": "J", "NAVIC": "I", "SBAS": "S"}
_SYSTEM_LETTER = re.compile("[A-Z]")


def _pattern(word: str) -> str | None:
    """The wildcard pattern that a system or a pattern stands for, or None for one satellite's name."""
    word = _SYSTEMS.get(word.upper(), word.upper())
    if _SYSTEM_LETTER.fullmatch(word):
        return f"{word}[0-9][0-9]"
    return word if any(character in word for character in "*?[") else None


def _meant(word: str, held: Collection[str]) -> list[str]:
    if word in held:
        return [word]
    pattern = _pattern(word)
    matched = [name for name in held if pattern and fnmatchcase(name.upper(), pattern)]
    return matched or [name for name in held if names.canonical(name) == names.canonical(word)]


def _words(text: str, held: Collection[str]) -> list[str]:
    if text in held:  # a name may hold a comma itself
        return [text]
    return [word.strip() for word in text.split(",") if word.strip()] or [text]


def is_group(text: str) -> bool:
    """Whether the text has the form of a list, a system or a pattern."""
    return "," in text or _pattern(text.strip()) is not None


def matching(text: str, held: Collection[str]) -> list[str]:
    """The satellites that the text selects, in the order in which they are held."""
    meant = {name for word in _words(text, held) for name in _meant(word, held)}
    return [name for name in held if name in meant]


def chosen(text: str, held: Collection[str]) -> list[str]:
    """Select satellites as `matching` does, but refuse a word that matches none."""
    for word in _words(text, held):
        if _meant(word, held):
            continue
        if is_group(word):
            raise OrbshError(f"no satellite matches '{word[:40]}'", f"there are {some(held, 12)}")
        raise unknown("satellite", word, held)
    return matching(text, held)
