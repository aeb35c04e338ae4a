"""Splitting a line into statements and words, with quotes, comments and a script's arguments (`$1`, `$@`).

`quote` is the inverse, for the log. A script is data: nothing here evaluates it or passes it to a system shell.
"""

import re
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import NamedTuple

from orbsh import limits
from orbsh.errors import OrbshError

NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,99}")
_PIECE = re.compile(
    r"""(?P<blank>\s+)|(?P<end>;)|(?P<comment>\#.*)|(?P<word>(?:"[^"]*"|'[^']*'|[^\s;"'])+)|(?P<open>["'])"""
)
_PART = re.compile(r""""[^"]*"|'[^']*'|[^"']+""")
_ARGUMENT = re.compile(
    r"\$(?:(?P<short>[1-9@])|\{(?P<long>[1-9]\d?|@)(?::-(?P<default>[^}]*)|:(?P<modifier>[^}]*))?\})"
)
_BEGINS_WITH_ARGUMENT = re.compile(r'(--[\w-]+=|\w+=)?"?\$')
_PACKINGS = (".gz", ".z", ".bz2", ".xz", ".zip")
_DASHES = "–—"  # what an editor makes of two hyphens
_LONGEST_LINE = 10 * limits.LINE_CHARACTERS  # a log names every file that a pattern matched


class Word(NamedTuple):
    """`folder` is what the word is relative to, if it is a path. A quoted word is never an option or `as`."""

    text: str
    folder: Path
    quoted: bool = False

    @property
    def is_option(self) -> bool:
        return self.text.startswith("--") and not self.quoted


def stem(path: str) -> str:
    """A file's name without its folder, its extension and any compression: a/b.sp3.gz gives b."""
    name = PurePath(path)
    if name.suffix.lower() in _PACKINGS:
        name = name.with_suffix("")
    return name.stem


def _key(mention: re.Match[str]) -> str:
    return mention["short"] or mention["long"]


def _given(mention: re.Match[str], arguments: Sequence[Word]) -> Word | None:
    key = _key(mention)
    return arguments[int(key) - 1] if key != "@" and int(key) <= len(arguments) else None


def _value(mention: re.Match[str], arguments: Sequence[Word]) -> str:
    if mention["modifier"] not in (None, "stem"):
        raise OrbshError(f"{mention[0][:40]} is not understood", "write $1, ${1:stem} or ${1:-default}")
    given = _given(mention, arguments)
    if given:
        return stem(given.text) if mention["modifier"] else given.text
    if mention["default"] is not None:
        return mention["default"]
    if _key(mention) == "@":
        raise OrbshError("$@ stands for all the arguments, so it must be a word by itself", "use $1 inside a word")
    raise OrbshError(
        f"the script needs an argument for ${_key(mention)}, and {len(arguments)} were given",
        "name it after the script",
    )


def _all_arguments(default: str | None, folder: Path, arguments: Sequence[Word]) -> list[Word]:
    if arguments:
        return list(arguments)
    if default is None:
        raise OrbshError("the script needs arguments for $@, and none was given", "name them after the script")
    return [Word(text, folder) for text in default.split()]


def _mentions(raw: str) -> list[re.Match[str]]:
    """The arguments that a word speaks of. Single quotes keep a dollar sign."""
    return [mention for part in _PART.findall(raw) if part[0] != "'" for mention in _ARGUMENT.finditer(part)]


def _substituted(raw: str, folder: Path, arguments: Sequence[Word]) -> list[Word]:
    whole = _ARGUMENT.fullmatch(raw)
    if whole and _key(whole) == "@" and whole["modifier"] is None:
        return _all_arguments(whole["default"], folder, arguments)
    text = ""
    for part in _PART.findall(raw):
        if part[0] == "'":
            text += part[1:-1]
        else:
            text += _ARGUMENT.sub(lambda mention: _value(mention, arguments), part.strip('"'))
    if raw[0] in _DASHES:
        text = "--" + text.lstrip(_DASHES + "-")
    mentions = _mentions(raw)
    if mentions and _BEGINS_WITH_ARGUMENT.match(raw):  # then it is relative to where that argument was typed
        leading = _given(mentions[0], arguments)
        folder = leading.folder if leading else folder
    return [Word(text, folder, quoted=raw[0] in "\"'")]


def split(line: str) -> list[list[str]]:
    """The words of each statement, as they were typed."""
    if len(line) > _LONGEST_LINE:
        raise OrbshError(f"the line is longer than the limit of {_LONGEST_LINE:,} characters", "split it")
    if "\0" in line:
        raise OrbshError("the line holds a NUL byte, so this is not a script", "check the file")
    found: list[list[str]] = [[]]
    for piece in _PIECE.finditer(line):
        if piece["open"]:
            raise OrbshError(f"the quote {piece['open']} is never closed", "close it, or put it inside the other kind")
        if piece["end"]:
            found.append([])
        elif piece["word"]:
            found[-1].append(piece["word"])
    return [typed for typed in found if typed]


def words_of(typed: Sequence[str], folder: Path, arguments: Sequence[Word] = ()) -> list[Word]:
    """One statement without its quotes, and with $1 to $9, ${N:stem}, ${N:-default} and $@ filled in."""
    return [word for raw in typed for word in _substituted(raw, folder, arguments)]


def statements(line: str, folder: Path, arguments: Sequence[Word] = ()) -> list[list[Word]]:
    return [words_of(typed, folder, arguments) for typed in split(line)]


def unused(script: str, arguments: Sequence[Word]) -> list[Word]:
    """The arguments that no statement of a script speaks of."""
    keys: set[str] = set()
    for line in script.split("\n"):
        if "$" not in line:
            continue
        try:
            typed = [raw for statement in split(line) for raw in statement]
        except OrbshError:  # the script will stop there and say why
            return []
        keys.update(_key(mention) for raw in typed for mention in _mentions(raw))
    if "@" in keys:
        return []
    return [word for number, word in enumerate(arguments, 1) if str(number) not in keys]


def quote(text: str) -> str:
    """The word as it must be typed."""
    if text and not re.search(rf"""[\s;"'$]|^[#{_DASHES}]""", text):
        return text
    return '"\'"'.join(f"'{part}'" for part in text.split("'"))
