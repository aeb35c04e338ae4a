"""Named parameters, and the user's choice of which are solved."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from orbsh.errors import OrbshError, unknown
from orbsh.reference.elements import NAMES, UNITS

STATE = ("x", "y", "z", "vx", "vy", "vz")
HILL = tuple(f"hill.{axis}_{wave}" for axis in ("along", "cross") for wave in ("cos", "sin"))
GROUPS = {
    "state": "the initial elements (a ex ey i raan lambda) or state (x y z vx vy vz)",
    "drag": "factors on the drag model",
    "radiation": "a factor on the pressure of sunlight",
    "along": "constant along-track accelerations",
    "cross": "constant cross-track accelerations",
    "radial": "constant radial accelerations",
    "hill": "once-per-revolution accelerations (hill.along_cos ... hill.cross_sin)",
    "scale": "accelerometer scales (scale.x scale.y scale.z)",
    "bias": "accelerometer biases (bias.x bias.y bias.z)",
    "range_bias": "one laser range bias for each station (range_bias[7090])",
}
_ALIASES = {"state": (*NAMES, *STATE), "empirical": ("along", "cross", "radial", "hill")}
KNOWN = (
    *GROUPS,
    "empirical",
    *NAMES,
    *STATE,
    *HILL,
    *(f"{kind}.{axis}" for kind in ("scale", "bias") for axis in "xyz"),
)


@dataclass(frozen=True)
class Parameter:
    """`prior` is the standard deviation with which a weak parameter is held to its starting value."""

    name: str
    value: float
    unit: str = ""
    free: bool = True
    prior: float | None = None


class Choice(NamedTuple):
    """`freeze` or `thaw` of a name, or of all that begin with it: drag, drag[2], scale.y."""

    pattern: str
    free: bool
    value: float | None = None

    def matches(self, name: str) -> bool:
        stem, bracket, index = self.pattern.partition("[")
        own, _, own_index = name.partition("[")
        named = any(own == start or own.startswith(start + ".") for start in _ALIASES.get(stem, (stem,)))
        return named and (not bracket or index == own_index)


def check_pattern(pattern: str) -> str:
    if not (match := re.fullmatch(r"([\w.]+)(\[\w+\])?", pattern)):
        raise OrbshError(f"'{pattern[:40]}' is not a parameter's name", "write it as drag, drag[2] or scale.y")
    if match[1] not in KNOWN:
        raise unknown("parameter", match[1], KNOWN)
    return pattern


def chosen(parameter: Parameter, choices: Iterable[Choice]) -> Parameter:
    """The parameter after the user's choices, the latest winning."""
    for choice in choices:
        if choice.matches(parameter.name):
            parameter = replace(
                parameter, free=choice.free, value=parameter.value if choice.value is None else choice.value
            )
    return parameter


def unit_of(pattern: str) -> str:
    stem = re.split(r"[.\[]", pattern)[0]
    units = dict(zip(NAMES, UNITS)) | dict(zip(STATE, ["m"] * 3 + ["m/s"] * 3)) | {"range_bias": "m"}
    return units.get(stem, "" if stem in ("drag", "radiation", "scale", "state") else "m/s2")
