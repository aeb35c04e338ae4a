"""Parameters, and the user's choice of which are solved."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

from orbsh.errors import unknown
from orbsh.estimation.keys import COORDINATES, Harmonic, Key
from orbsh.reference import elements

STATE_UNITS = ("m", "m", "m", "m/s", "m/s", "m/s")


class Scope(IntEnum):
    """How far a parameter reaches. The estimator eliminates the narrower scopes first."""

    PASS = 0  # one epoch or one pass: clocks, Doppler biases
    ARC = 1  # the state, empirical terms, ambiguities
    ALL = 2  # every arc: stations, the field


@dataclass(frozen=True)
class Parameter:
    """`prior` is the standard deviation with which a weak parameter is held to its starting value."""

    key: Key
    value: float
    unit: str = ""
    free: bool = True
    prior: float | None = None
    scope: Scope = Scope.ARC

    def __post_init__(self) -> None:
        if isinstance(self.key, str):  # BRIDGE
            object.__setattr__(self, "key", Key.parse(self.key))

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
    "radiation": Group("a factor on the pressure of sunlight"),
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
        groups = _FAMILIES.get(own.group, (own.group,))
        return any(replace(own, group=group).covers(key) for group in groups)


def check_pattern(pattern: str) -> Key:
    key = Key.parse(pattern)
    stem = str(key.at(None))
    is_coefficient = isinstance(key.index, Harmonic) and key.group in GROUPS
    if stem not in known_patterns() and not is_coefficient:
        raise unknown("parameter", stem, known_patterns())
    return key


def with_choice(choices: Iterable[Choice], new: Choice) -> tuple[Choice, ...]:
    """A new choice replaces an older one of the same name, unless that alone gives the value."""
    kept = [old for old in choices if old.key != new.key or (old.value is not None and new.value is None)]
    return (*kept, new)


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
    group = _FAMILIES.get(key.group, (key.group,))[0]
    return GROUPS[group].unit
