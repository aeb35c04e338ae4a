"""The error and the warning that orbsh raises on purpose.

A failure that code must react to has a subclass of its own, beside the code that raises it. Text is for people.
"""

import importlib
import warnings
from collections.abc import Iterable, Mapping
from typing import Any


class OrbshError(Exception):
    """A request that cannot be met: why, and what would work."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause, self.remedy = cause, remedy

    def __str__(self) -> str:
        return f"{self.cause}; {self.remedy}" if self.remedy else self.cause


class OrbshWarning(UserWarning):
    """Something that the user should know about a result that is still usable."""


def warn(message: str) -> None:
    warnings.warn(message, OrbshWarning, stacklevel=2)


def some(items: Iterable[object], most: int = 6) -> str:
    """A comma-separated list that stays short."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def abridged(line: str, most: int) -> str:
    """A line of at most so many characters. An ellipsis stands for its middle, and words stay whole if they can."""
    if len(line) <= most:
        return line
    room = most - len(" ... ")
    head, tail = line[: room * 2 // 3], line[-(room // 3) :]
    if " " in head:
        head, tail = head.rpartition(" ")[0], tail.partition(" ")[2]
    return f"{head} ... {tail}".rstrip()


def warn_unused(because: str, given: Mapping[str, object]) -> None:
    """Name the inputs or options that were given and have no effect. One that is None or False was not given."""
    unused = [name for name, value in given.items() if value is not None and value is not False]
    if unused:
        warn(f"{some(unused)} {'is' if len(unused) == 1 else 'are'} not used: {because}")


class Unknown(OrbshError):
    """A word that is none of the choices. `nearest` is the one that was probably meant."""

    nearest: str | None = None


def unknown(what: str, word: str, choices: Iterable[str], otherwise: str = "") -> Unknown:
    """The remedy is the nearest choice; failing that `otherwise`, or a list of them all."""
    import difflib

    known = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower()[:80], known, 1, 0.6)
    if near:
        remedy = f"did you mean '{known[near[0]]}'?"
    elif known:
        remedy = otherwise or f"choose from {some(known.values(), 40)}"
    else:
        remedy = otherwise or "there is none yet"
    error = Unknown(f"unknown {what} '{word[:80]}'", remedy)
    error.nearest = known[near[0]] if near else None
    return error


def optional(module: str, extra: str) -> Any:
    """Import a package that only an extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.split(".")[0]
        raise OrbshError(
            f"this needs the package {package}, which is not installed",
            f"run `pip install {package}`, or `pip install '.[{extra}]'` in orbsh's folder",
        ) from None
