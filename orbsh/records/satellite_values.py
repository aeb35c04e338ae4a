"""The keys of a satellite's TOML table, and how the value of each is read and checked.

docs/satellites.md describes the format. Its keys are spelled out here. They are also the names of the attributes of
`Satellite` and `Plate`, which are public and so never change.
"""

import datetime
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from orbsh import limits
from orbsh.errors import OrbshError, some, unknown
from orbsh.records.satellite import BODY_AXES, EarlierLimit, Plate, Vector
from orbsh.reference import units
from orbsh.reference.time import Epoch

Reader = Callable[[str, Any], Any]  # from a key and its value in TOML

_WITH_UNIT = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) *([a-zµμ%°]\S*)?", re.ASCII | re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_UNIT_LENGTH_SLACK = 0.01  # a normal printed to two decimals is this far from unit length
_ROUNDING = 0.002  # published reflectivities have three decimals, so their sum can pass 1 by this much
_MOST_PLATES = 200  # the forces hold every plate's normal at every point of a track


def _shown(value: object) -> str:
    return repr(value)[:50]


@dataclass(frozen=True)
class Number:
    """A number in `unit`, or a text with a unit of its own. The range is wide: it is there to catch a wrong unit."""

    unit: str
    least: float
    most: float

    def __call__(self, key: str, value: Any) -> float:
        if isinstance(value, str):
            value = self._converted(key, value)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise OrbshError(f"{key} is {_shown(value)}, not a number", "give a number")
        if not self.least <= value <= self.most:
            raise OrbshError(
                f"{key} is {_shown(value)}, outside {self.least:g} to {self.most:g} {self.unit}".rstrip(),
                f"a number alone is in {self.unit}" if self.unit else "correct it",
            )
        return float(value)

    def _converted(self, key: str, text: str) -> float:
        match = _WITH_UNIT.fullmatch(text.strip())
        if not match:
            raise OrbshError(f"{key} is {_shown(text)}, not a number", f'write it as 1.5 or "1.5 {self.unit}"')
        if not match[2]:
            return float(match[1])
        size = units.typed_size(match[2], self.unit)
        if size is None:
            remedy = f"use one of {some(units.sizes_in(self.unit))}" if self.unit else "give a plain number"
            raise OrbshError(f"{key} has the wrong unit '{match[2][:20]}'", remedy)
        return float(match[1]) * size


AREA = Number("m2", 1e-6, 1e5)
_SHARE = Number("", 0, 1)
_YAW_LIMIT = Number("deg", 0, 90)
_COORDINATE = Number("m", -60, 60)  # half the width of the ISS


def _whole(least: int, most: int, key: str, value: Any) -> int:
    if isinstance(value, str) and re.fullmatch(r"[0-9]{1,9}", value.strip()):
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        raise OrbshError(f"{key} is {_shown(value)}", f"give a whole number from {least} to {most}")
    return value


def text(key: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or _CONTROL.search(value):
        raise OrbshError(f"{key} is {_shown(value)}", "give one line of text, in quotes")
    return value.strip()


def texts(key: str, value: Any) -> tuple[str, ...]:
    items = value if isinstance(value, list) else [value]
    return tuple(text(key, item) for item in items)


def _code(pattern: str, example: str, key: str, value: Any) -> str:
    code = text(key, value).upper()
    if not re.fullmatch(pattern, code):
        raise OrbshError(f"{key} is {_shown(value)}", f'write it as "{example}"')
    return code


def _choice(choices: Collection[str], key: str, value: Any) -> str:
    word = text(key, value).lower()
    if word not in choices:
        raise unknown(key, word, choices)
    return word


def _axis(key: str, value: Any) -> str:
    word = text(key, value)
    return _choice(BODY_AXES, key, f"+{word}" if len(word) == 1 else word)


def _flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise OrbshError(f"{key} is {_shown(value)}", "write true or false, without quotes")
    return value


def _vector(component: Number, key: str, value: Any) -> Vector:
    if not isinstance(value, list) or len(value) != 3:
        raise OrbshError(f"{key} is {_shown(value)}, not three numbers", "write it as [x, y, z]")
    x, y, z = (component(key, item) for item in value)
    return x, y, z


def _direction(key: str, value: Any) -> Vector:
    x, y, z = _vector(Number("", -1e9, 1e9), key, value)
    length = math.hypot(x, y, z)
    if abs(length - 1) > _UNIT_LENGTH_SLACK:
        raise OrbshError(f"{key} {_shown(value)} has length {length:.4g}", "give a unit vector")
    return x / length, y / length, z / length


def _date(key: str, value: Any) -> int:
    return Epoch.parse(value.isoformat()[:19] if isinstance(value, datetime.date) else text(key, value))


def table(what: str, value: Any, readers: Mapping[str, Reader], required: Collection[str] = ()) -> dict[str, Any]:
    """The checked values of a TOML table. A key may be written in any case."""
    if not isinstance(value, dict):
        raise OrbshError(f"{what} is {_shown(value)}, not a table", f"give the keys {some(readers)}")
    values: dict[str, Any] = {}
    for written, item in value.items():
        key = written.strip().lower().replace("-", "_")
        if key not in readers:
            raise unknown("key", written, readers)
        if key in values:
            raise OrbshError(f"{key} is given twice", "give it once")
        values[key] = readers[key](key, item)
    missing = [key for key in required if key not in values]
    if missing:
        raise OrbshError(f"{what} lacks {some(missing)}", "add that")
    return values


_PLATE: dict[str, Reader] = {
    "normal": _direction,
    "area": AREA,
    "specular": _SHARE,
    "diffuse": _SHARE,
    "on_array": _flag,
}


def _plate(value: Any) -> Plate:
    plate = Plate(**table("it", value, _PLATE, ("normal", "area", "specular", "diffuse")))
    reflected = plate.specular + plate.diffuse
    if reflected > 1 + _ROUNDING:
        raise OrbshError(f"specular and diffuse add up to {reflected:g}", "a plate reflects at most all of the light")
    return plate


def _plates(key: str, value: Any) -> tuple[Plate, ...]:
    if not isinstance(value, list):
        raise OrbshError(f"{key} is not a list", "write [[plates]] above each plate, with two brackets")
    if len(value) > _MOST_PLATES:
        raise OrbshError(f"{len(value)} plates are over the limit of {_MOST_PLATES}", "merge those that are parallel")
    plates = []
    for number, item in enumerate(value, 1):
        try:
            plates.append(_plate(item))
        except OrbshError as error:
            raise OrbshError(f"plate {number}: {error.cause}", error.remedy) from None
    return tuple(plates)


def _earlier_limit(key: str, value: Any) -> EarlierLimit:
    values = table(key, value, {"until": _date, "below": _YAW_LIMIT}, ("until", "below"))
    return EarlierLimit(until=values["until"], below=values["below"])


def _sources(key: str, value: Any) -> dict[str, str]:
    """Invert the file's table of sources, which lists the keys of each, to give the source of each key."""
    if not isinstance(value, dict):
        raise OrbshError(f"{key} is not a table", 'write sources."a document" = ["mass", "area"]')
    by_key = {name: text(key, source) for source, names in value.items() for name in texts(key, names)}
    for name in by_key:
        if name not in READERS:
            raise unknown("key among the sources", name, READERS)
    return by_key


# What tells one satellite from another, and so is never taken over from a `like` or a `family`.
IDENTITY: dict[str, Reader] = {
    "name": text,
    "title": text,
    "aliases": texts,
    "numbered": texts,
    "family": text,
    "sp3": partial(_code, r"[A-Z][0-9]{2}", "L51"),
    "cospar": partial(_code, r"[0-9]{4}-[0-9]{3}[A-Z]{1,3}", "1976-039A"),
    "norad": partial(_whole, 1, 999_999_999),
    "sic": partial(_whole, 1, 9999),
}
PHYSICAL: dict[str, Reader] = {
    "kind": partial(_choice, ("spacecraft", "sphere", "gnss")),
    "mass": Number("kg", 1e-3, 1e7),
    "area": AREA,
    "radiation_area": AREA,
    "cd": Number("", 0.1, 20),
    "cr": Number("", 0.1, 5),
    "plates": _plates,
    "degree": partial(_whole, 0, limits.MODEL_DEGREE),
    "forward": _axis,
    "nadir": _axis,
    "pitch": Number("deg", -90, 90),
    "steering": partial(_choice, ("none", "sinusoidal", "sun")),
    "fixed_yaw_below": _YAW_LIMIT,
    "fixed_yaw_earlier": _earlier_limit,
    "laser_offset": Number("m", -5, 5),
    "reflector": partial(_vector, _COORDINATE),
    "gps_antenna": partial(_vector, _COORDINATE),
    "gps_boresight": _direction,
    "doris_antenna": partial(_vector, _COORDINATE),
    "doris_split": Number("m", -1, 1),
}
READERS: dict[str, Reader] = {**IDENTITY, **PHYSICAL, "like": text, "sources": _sources}
