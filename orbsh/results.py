"""What every analysis returns: a frozen dataclass whose fields are its keys.

JSON, `show`, `expect` and completion all take a result's keys from `keys_of`, so the shell and Python cannot disagree.
A field's name loses a trailing underscore: `lambda_` is the key `lambda`. Three marks change what a field is:

    estimate: Estimate = field(metadata=INTERNAL)  # an attribute in Python, and no key
    helmert: Helmert | None = field(default=None, metadata=OPTIONAL)  # a key only where it has a value
    columns: Mapping[str, Moments] = field(metadata=SPREAD)  # its keys become keys of the enclosing result
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, TypeVar

from orbsh.display import Displayed

V = TypeVar("V")

INTERNAL = {"key": "internal"}
OPTIONAL = {"key": "optional"}
SPREAD = {"key": "spread"}


class ShownAs(str):
    """The SI unit of a column whose values are better shown in another, as a decay in m/s is in m/d."""

    shown: str

    def __new__(cls, unit: str, shown: str = "") -> "ShownAs":
        named = super().__new__(cls, unit)
        named.shown = shown
        return named


class Quantity(float):
    """An SI value that knows its unit, and perhaps its standard deviation and a better unit to be shown in."""

    unit: str
    sigma: float | None
    shown: str | None

    def __new__(cls, value: float, unit: str = "", sigma: float | None = None, shown: str | None = None) -> "Quantity":
        quantity = super().__new__(cls, value)
        quantity.unit = unit
        quantity.sigma = float(sigma) if sigma else None
        quantity.shown = shown
        return quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome(Displayed):
    """The base of every result, and of every part of one."""

    if not TYPE_CHECKING:  # a type checker would otherwise accept any misspelt attribute

        def __getattr__(self, name: str) -> Any:
            """The keys of a SPREAD field are attributes too."""
            for member in fields(self):
                spread = parts_of(vars(self).get(member.name)) if member.metadata == SPREAD else {}
                if name in spread:
                    return spread[name]
            raise AttributeError(f"'{type(self).__name__}' object has no attribute '{name}'")


@dataclass(frozen=True, kw_only=True, eq=False)
class Keyed(Outcome, Mapping[str, V]):
    """A result whose values are all of a kind, and which can also be read by key: `rms.a` is `rms["a"]`."""

    def __getitem__(self, key: str) -> V:
        return keys_of(self)[key]

    def __iter__(self) -> Iterator[str]:
        return iter(keys_of(self))

    def __len__(self) -> int:
        return len(keys_of(self))


def keys_of(outcome: Outcome) -> dict[str, Any]:
    """A result's keys with their values, in the order of its fields."""
    keys: dict[str, Any] = {}
    for member in fields(outcome):
        value = getattr(outcome, member.name)
        if member.metadata == SPREAD:
            keys.update(parts_of(value))
        elif member.metadata != INTERNAL and (member.metadata != OPTIONAL or _is_present(outcome, member.name)):
            keys[member.name.removesuffix("_")] = value
    return keys


def _is_present(outcome: Outcome, name: str) -> bool:
    """An undetermined parameter has no value, but it keeps its key beside that of its error."""
    return any(vars(outcome).get(own) is not None for own in (name, f"{name}_sigma"))


def parts_of(value: object) -> Mapping[str, Any]:
    """The keys of a result or of a mapping; anything else has none."""
    if isinstance(value, Outcome):
        return keys_of(value)
    return value if isinstance(value, Mapping) else {}


def fields_of(outcome: Outcome) -> dict[str, Any]:
    """The arguments that would build this result again, for a subclass that adds to it."""
    return {member.name: getattr(outcome, member.name) for member in fields(outcome)}
