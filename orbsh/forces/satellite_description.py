"""The results of the command `satellites`: the whole catalogue, and the properties of one satellite."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

from orbsh.formats.satellite_files import load_satellite
from orbsh.records import catalogue
from orbsh.records.satellite import Plate, Satellite, Vector
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class Offset(Outcome):
    """The vector from the centre of mass to an instrument, in the body frame."""

    x: Quantity
    y: Quantity
    z: Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class PlateDescription(Outcome):
    normal: Vector
    area: Quantity
    specular: float
    diffuse: float
    on_array: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class SatelliteDescription(Outcome):
    name: str
    title: str
    aliases: tuple[str, ...]
    numbered: tuple[str, ...]
    family: str | None
    sp3: str | None
    cospar: str | None
    norad: int | None
    sic: int | None
    kind: str
    shape: str
    mass: Quantity
    area: Quantity
    radiation_area: Quantity
    cd: Quantity
    cr: Quantity
    degree: int
    attitude_law: str | None
    laser_offset: Quantity | None
    reflector: Offset | None
    gps_antenna: Offset | None
    doris_antenna: Offset | None
    plates: tuple[PlateDescription, ...]
    sources: Mapping[str, str]
    unverified: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Catalogue(Outcome):
    count: int
    satellites: Mapping[str, SatelliteDescription]


def _offset(vector: Vector | None) -> Offset | None:
    if vector is None:
        return None
    x, y, z = (Quantity(value, "m", shown="m") for value in vector)
    return Offset(x=x, y=y, z=z)


def _plate(plate: Plate) -> PlateDescription:
    area = Quantity(plate.area, "m2")
    return PlateDescription(
        normal=plate.normal, area=area, specular=plate.specular, diffuse=plate.diffuse, on_array=plate.on_array
    )


def _attitude_law(craft: Satellite) -> str | None:
    if craft.passive_sphere:
        return None
    words = [f"{craft.forward} forward", f"{craft.nadir} to nadir"]
    if craft.pitch:
        words.append(f"{craft.pitch:g} deg nose down")
    if craft.steering == "sun":
        words.append("yawed to the Sun")
    if craft.steering == "sinusoidal":
        words.append(f"sinusoidal yaw, fixed with the Sun under {craft.fixed_yaw_below:g} deg")
    if craft.steering == "sinusoidal" and craft.fixed_yaw_earlier:
        earlier = craft.fixed_yaw_earlier
        words.append(f"{earlier.below:g} deg until {Epoch(earlier.until).iso('UTC')[:10]}")
    return ", ".join(words)


def describe_satellite(satellite: str | os.PathLike[str] | Satellite) -> SatelliteDescription:
    """What `satellites NAME` shows, of a name, a code, a TOML file or a `Satellite`."""
    craft = satellite if isinstance(satellite, Satellite) else load_satellite(satellite)
    return SatelliteDescription(
        name=craft.name,
        title=craft.title or craft.name,
        aliases=craft.aliases,
        numbered=craft.numbered,
        family=craft.family,
        sp3=craft.sp3,
        cospar=craft.cospar,
        norad=craft.norad,
        sic=craft.sic,
        kind=craft.kind,
        shape=craft.shape,
        mass=Quantity(craft.mass, "kg"),
        area=Quantity(craft.area, "m2"),
        radiation_area=Quantity(craft.radiation_area, "m2"),
        cd=Quantity(craft.cd),
        cr=Quantity(craft.cr),
        degree=craft.degree,
        attitude_law=_attitude_law(craft),
        laser_offset=None if craft.laser_offset is None else Quantity(craft.laser_offset, "m"),
        reflector=_offset(craft.reflector),
        gps_antenna=_offset(craft.gps_antenna),
        doris_antenna=_offset(craft.doris_antenna),
        plates=tuple(map(_plate, craft.plates)),
        sources=dict(craft.sources),
        unverified=craft.unverified,
    )


def satellites() -> Catalogue:
    """Every satellite that orbsh knows, by name."""
    described = {name: describe_satellite(entry) for name, entry in catalogue.entries().items()}
    return Catalogue(count=len(described), satellites=described)
