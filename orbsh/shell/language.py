"""Splitting a line into statements and words. A script is data: nothing here evaluates anything."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from orbsh import limits
from orbsh.errors import OrbshError

NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,99}")
_PIECE = re.compile(
    r"""(?P<blank>\s+)|(?P<end>;)|(?P<comment>\#.*)|(?P<word>(?:"[^"]*"|'[^']*'|[^\s;"'])+)|(?P<open>["'])"""
)
_PART = re.compile(r""""[^"]*"|'[^']*'|[^"']+""")
_ARGUMENT = re.compile(r"\$(?:([1-9@])|\{([1-9]\d?|@)(?::-([^}]*))?\})")


class Word(NamedTuple):
    """`folder` is what the word is relative to, if it is a path. A quoted word is never an option or `as`."""

    text: str
    folder: Path
    quoted: bool = False


def _substituted(raw: str, folder: Path, arguments: Sequence[Word]) -> list[Word]:
    """$1 to $9, ${N:-default}, and $@ for all the arguments. Single quotes keep a dollar sign."""
    whole = _ARGUMENT.fullmatch(raw)
    if whole and "@" in (whole[1], whole[2]):
        if not arguments and whole[3] is None:
            raise OrbshError("the script needs arguments for $@, and none was given", "name them after the script")
        return list(arguments) or [Word(text, folder) for text in whole[3].split()]
    origin = folder

    def argument(match: re.Match[str]) -> str:
        nonlocal origin
        key = match[1] or match[2]
        if key != "@" and int(key) <= len(arguments):
            origin = arguments[int(key) - 1].folder if re.match(r'(\w+=)?"?\$', raw) else origin
            return arguments[int(key) - 1].text
        if match[3] is None:
            raise OrbshError(
                f"the script needs an argument for ${key}, and {len(arguments)} were given", "name it after the script"
            )
        return match[3]

    parts = _PART.findall(raw)
    text = "".join(p[1:-1] if p[0] == "'" else _ARGUMENT.sub(argument, p.strip('"')) for p in parts)
    if raw[0] in "–—":  # an editor's dash for two hyphens
        text = "--" + text.lstrip("–—-")
    return [Word(text, origin, raw[0] in "\"'")]


def statements(line: str, folder: Path, arguments: Sequence[Word] = ()) -> list[list[Word]]:
    if len(line) > limits.LINE_CHARACTERS * 10:
        raise OrbshError(f"the line is longer than the limit of {limits.LINE_CHARACTERS * 10:,} characters", "split it")
    if "\0" in line:
        raise OrbshError("the line holds a NUL byte, so this is not a script", "check the file")
    found: list[list[Word]] = [[]]
    for piece in _PIECE.finditer(line):
        if piece["open"]:
            raise OrbshError(f"the quote {piece['open']} is never closed", "close it, or put it inside the other kind")
        if piece["end"]:
            found.append([])
        elif piece["word"]:
            found[-1] += _substituted(piece["word"], folder, arguments)
    return [words for words in found if words]


def quote(text: str) -> str:
    """The word as it must be typed."""
    if text and not re.search(r"""[\s;"'$]|^[#–—]""", text):
        return text
    return '"\'"'.join(f"'{part}'" for part in text.split("'"))
