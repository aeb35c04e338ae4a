"""The keys that identify parameters: a group, a component and an index, as in drag[2], scale.y or field.C20.

Code compares keys. This is the only place where their text is parsed or printed.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

from orbsh.errors import OrbshError
from orbsh.records.normals import coefficient_name
from orbsh.reference import elements

COORDINATES = ("x", "y", "z", "vx", "vy", "vz")
BY_STATION = ("range_bias", "time_bias", "station")  # the groups whose index is a station's code
_TEXT = re.compile(r"(?P<group>\w+)(?:\.(?P<component>[\w.]+))?(?:\[(?P<index>[\w:.+-]+)\])?")
_COEFFICIENT = re.compile(r"(?P<part>[CS])(?:(?P<n>\d{1,2})(?P<m>\d)|(?P<degree>\d{1,3})_(?P<order>\d{1,3}))", re.I)


class Harmonic(NamedTuple):
    degree: int
    order: int


@dataclass(frozen=True, slots=True)
class Key:
    """`index` is an area's number, a station's code, an epoch, or the degree and order of a coefficient."""

    group: str
    component: str = ""
    index: int | str | Harmonic | None = None

    @classmethod
    def parse(cls, text: str) -> "Key":
        match = _TEXT.fullmatch(text)
        if not match:
            raise OrbshError(f"'{text[:40]}' is not a parameter's name", "write it as drag, drag[2] or scale.y")
        group, component, index = match["group"], match["component"] or "", match["index"]
        if group in (*elements.NAMES, *COORDINATES) and not component:
            return cls("state", group, index)
        harmonic = _COEFFICIENT.fullmatch(component)
        if group == "field" and harmonic:
            degree = int(harmonic["n"] or harmonic["degree"])
            return coefficient(harmonic["part"].upper(), degree, int(harmonic["m"] or harmonic["order"]))
        if index and index.isdecimal() and group not in BY_STATION:  # a laser station's code looks like a number
            return cls(group, component, int(index))
        return cls(group, component, index)

    @property
    def short(self) -> str:
        """The name without its group: C20, or C10_3 where the digits would run together."""
        if not isinstance(self.index, Harmonic):
            return self.component
        return coefficient_name(self.component, *self.index)

    def __str__(self) -> str:
        if isinstance(self.index, Harmonic):
            return f"{self.group}.{self.short}"
        if self.group == "state" and self.component:
            stem = self.component
        else:
            stem = f"{self.group}.{self.component}" if self.component else self.group
        return stem if self.index is None else f"{stem}[{self.index}]"

    def at(self, index: int | str | None) -> "Key":
        """The same parameter for another area, station or epoch."""
        return Key(self.group, self.component, index)

    def covers(self, other: "Key") -> bool:
        """Whether `other` is this parameter, or one of the group that this names. Case does not matter."""
        same_component = self.component.lower() in ("", other.component.lower())
        same_index = self.index is None or str(self.index).lower() == str(other.index).lower()
        return self.group == other.group and same_component and same_index


def coefficient(part: str, degree: int, order: int) -> Key:
    """The key of the gravity field's C or S of this degree and order."""
    return Key("field", part, Harmonic(degree, order))


STATE = tuple(Key("state", name) for name in COORDINATES)
ELEMENTS = tuple(Key("state", name) for name in elements.NAMES)
