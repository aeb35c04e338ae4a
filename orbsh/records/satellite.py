"""The properties of a satellite: its names, mass, shape, attitude law and the positions of its instruments.

The shape is a sphere ("cannonball") or a set of flat plates (a box-wing macromodel). docs/satellites.md describes each
value.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from orbsh.records.instruments import Attitude

Vector = tuple[float, float, float]
Kind = Literal["spacecraft", "sphere", "gnss"]
Steering = Literal["none", "sinusoidal", "sun"]
UNVERIFIED = "unverified"  # the source of a value that was checked against no document
BODY_AXES: dict[str, Vector] = {
    "+x": (1, 0, 0),
    "-x": (-1, 0, 0),
    "+y": (0, 1, 0),
    "-y": (0, -1, 0),
    "+z": (0, 0, 1),
    "-z": (0, 0, -1),
}


class Plate(NamedTuple):
    """A flat face, with its specular and diffuse reflectivities.

    Its outward normal is in the body frame, or in that of the solar array, which turns about the body's y axis so
    that its own x axis points as near to the Sun as it can.
    """

    normal: Vector
    area: float
    specular: float
    diffuse: float
    on_array: bool = False


class EarlierLimit(NamedTuple):
    """The value that `fixed_yaw_below` had until the operators changed it."""

    until: int
    below: float


@dataclass(frozen=True)
class Satellite:
    """Lengths are in metres and angles in degrees. Offsets are from the centre of mass, in the body frame."""

    name: str
    mass: float
    area: float  # m2: the cross-section for drag, if there are no plates
    radiation_area: float  # m2: the cross-section for radiation pressure, if there are no plates
    cd: float = 2.2
    cr: float = 1.3
    plates: tuple[Plate, ...] = ()
    kind: Kind = "spacecraft"  # a "sphere" is passive: it has no thrusters and no attitude
    degree: int = 120  # of the gravity field, unless the user sets one

    forward: str = "+x"  # the body axis that points along the track, before any yaw and pitch
    nadir: str = "+z"
    pitch: float = 0.0  # nose down
    steering: Steering = "none"
    fixed_yaw_below: float = 0.0  # the beta angle below which sinusoidal yaw steering stops
    fixed_yaw_earlier: EarlierLimit | None = None
    attitude: Attitude | None = None  # a measured one, in place of the law above

    laser_offset: float | None = None  # centre-of-mass correction of a sphere, or a reflector's range correction
    reflector: Vector | None = None
    gps_antenna: Vector | None = None  # the ionosphere-free phase centre
    gps_boresight: Vector | None = None  # None: the body axis nearest the zenith
    doris_antenna: Vector | None = None  # the 2 GHz phase centre
    doris_split: float = 0.0  # along z, from the 400 MHz phase centre to the 2 GHz one

    title: str = ""
    aliases: tuple[str, ...] = ()
    numbered: tuple[str, ...] = ()  # each of these, followed by a number, names one of this family
    family: str | None = None
    sp3: str | None = None
    cospar: str | None = None
    norad: int | None = None
    sic: int | None = None
    sources: tuple[tuple[str, str], ...] = ()  # each key, with where its value comes from

    @property
    def gnss(self) -> bool:
        return self.kind == "gnss"

    @property
    def passive_sphere(self) -> bool:
        return self.kind == "sphere"

    @property
    def shape(self) -> str:
        return "box and wing" if self.plates else "sphere"

    @property
    def unverified(self) -> tuple[str, ...]:
        return tuple(key for key, source in self.sources if source == UNVERIFIED)
