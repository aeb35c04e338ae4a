"""The parameters of a fit: each has a key, a starting value, an a-priori sigma and a scope, and is free or frozen.

`GROUPS` lists the families that users can name. A `Choice` records one `freeze` or `thaw` command, and `chosen`
applies such choices to a parameter that a model has proposed.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

from orbsh.errors import unknown
from orbsh.estimation.keys import COORDINATES, Harmonic, Key
from orbsh.reference import elements

FIELD_DEGREE = 5  # of `thaw field`: the degrees that change most with time, and that one satellite can determine
STATE_UNITS = ("m", "m", "m", "m/s", "m/s", "m/s")


class Scope(IntEnum):
    """Which observations a parameter affects. The estimator pre-eliminates the smaller scopes first."""

    PASS = 0  # one epoch or one pass: clocks, Doppler biases
    ARC = 1  # the state, empirical terms, ambiguities
    ALL = 2  # every arc: stations, the field


@dataclass(frozen=True)
class Parameter:
    """`prior` is the standard deviation with which a weak parameter is held to its starting value.

    The areas of one group and component may also move together, by `shared`: each is then an arc-wide part plus a
    departure of its own. A `trusted` prior is knowledge, so the value stands even where the data add little to it.
    With a `usual_prior`, the fit tightens `prior` to that, or to half of the estimate if this is more.
    """

    key: Key
    value: float
    unit: str = ""
    free: bool = True
    prior: float | None = None
    scope: Scope = Scope.ARC
    shared: float = 0.0
    trusted: bool = False
    usual_prior: float | None = None

    @property
    def spread(self) -> float | None:
        """Its whole a-priori sigma, with the part that it shares."""
        return math.hypot(self.prior, self.shared) if self.prior else None

    @property
    def name(self) -> str:
        return str(self.key)


class Group(NamedTuple):
    """What `freeze` and `thaw` know of a family of parameters."""

    meaning: str
    unit: str = ""
    components: tuple[str, ...] = ()


GROUPS = {
    "state": Group(
        "the initial elements (a ex ey i raan lambda) or state (x y z vx vy vz)",
        components=(*elements.NAMES, *COORDINATES),
    ),
    "drag": Group("factors on the drag model"),
    "radiation": Group("a factor on solar radiation pressure"),
    "along": Group("constant along-track accelerations", "m/s2"),
    "cross": Group("constant cross-track accelerations", "m/s2"),
    "radial": Group("constant radial accelerations", "m/s2"),
    "hill": Group(
        "once-per-revolution accelerations (hill.along_cos ... hill.cross_sin)",
        "m/s2",
        ("along_cos", "along_sin", "cross_cos", "cross_sin"),
    ),
    "scale": Group("accelerometer scales (scale.x scale.y scale.z)", components=("x", "y", "z")),
    "bias": Group("accelerometer biases (bias.x bias.y bias.z)", "m/s2", ("x", "y", "z")),
    "range_bias": Group("one laser range bias for each station (range_bias[7090])", "m"),
    "time_bias": Group("the clock error of each laser station (time_bias[7090])", "s"),
    "station": Group("shifts of each station (station.up[7090])", "m", ("east", "north", "up")),
    "ecom": Group(
        "the radiation terms of a GNSS satellite (ecom.D0, ecom.B1_cos, ecom.D2_sin ...)",
        "m/s2",
        ("D0", "Y0", "B0", *(f"{wave}_{part}" for wave in ("B1", "D1", "Y1", "D2", "D4") for part in ("cos", "sin"))),
    ),
    "manoeuvres": Group(
        "each burn's size, delay and duration (manoeuvres.cross[0])",
        "m/s",
        ("radial", "along", "cross", "delay", "duration"),
    ),
    "stochastic": Group("the piecewise-constant accelerations of --stochastic", "m/s2", ("radial", "along", "cross")),
    "offset": Group("the offsets in a and ey of mean elements that come from two-line elements", "m", ("a", "ey")),
    "antenna": Group("a shift of the GPS antenna in the body frame", "m", ("x", "y", "z")),
    "field": Group("the gravity field: field to degree 5, field[10] to degree 10, or one coefficient (field.C20)"),
}
_FAMILIES = {"empirical": ("along", "cross", "radial", "hill")}


def known_patterns() -> list[str]:
    """Every group and component, as it is typed."""
    components = [str(Key(name, component)) for name, group in GROUPS.items() for component in group.components]
    return [*GROUPS, *_FAMILIES, *components]


class Choice(NamedTuple):
    """`freeze` or `thaw` of a name, or of all that begin with it: drag, drag[2], scale.y."""

    pattern: str
    free: bool
    value: float | None = None

    @property
    def key(self) -> Key:
        return Key.parse(self.pattern)

    def matches(self, key: Key) -> bool:
        own = self.key
        if isinstance(key.index, Harmonic) and own.group == key.group and not own.component:
            return key.index.degree <= (own.index if isinstance(own.index, int) else FIELD_DEGREE)
        groups = _FAMILIES.get(own.group, (own.group,))
        return any(replace(own, group=group).covers(key) for group in groups)


def check_pattern(pattern: str) -> Key:
    key = Key.parse(pattern)
    stem = str(key.at(None))
    is_coefficient = isinstance(key.index, Harmonic) and key.group in GROUPS
    if stem.lower() not in map(str.lower, known_patterns()) and not is_coefficient:
        raise unknown("parameter", stem, known_patterns())
    return key


def with_choice(choices: Iterable[Choice], new: Choice) -> tuple[Choice, ...]:
    """A new choice replaces an older one of the same name, unless that alone gives the value."""
    kept = [old for old in choices if old.key != new.key or (old.value is not None and new.value is None)]
    return (*kept, new)


def with_field(choices: Iterable[Choice], degree: int | None) -> tuple[Choice, ...]:
    """The choices with the field thawed to this degree, in place of any other degree. Single coefficients' stand."""
    if degree is None:
        return tuple(choices)
    others = [choice for choice in choices if choice.key.group != "field" or choice.key.component]
    return (Choice(f"field[{degree}]", free=True), *others)


def chosen(parameter: Parameter, choices: Iterable[Choice]) -> Parameter:
    """The parameter after the user's choices, the latest winning."""
    for choice in choices:
        if choice.matches(parameter.key):
            value = parameter.value if choice.value is None else choice.value
            parameter = replace(parameter, free=choice.free, value=value)
    return parameter


def unit_of(key: Key) -> str:
    if key.group == "state":
        units = dict(zip(elements.NAMES, elements.UNITS)) | dict(zip(COORDINATES, STATE_UNITS))
        return units.get(key.component, "")
    if key.component in ("delay", "duration"):
        return "s"
    group = _FAMILIES.get(key.group, (key.group,))[0]
    return GROUPS[group].unit
