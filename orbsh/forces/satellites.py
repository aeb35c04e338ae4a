"""Satellite presets. docs/models.md gives their sources."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from orbsh.errors import unknown
from orbsh.records import names


class Plate(NamedTuple):
    """A flat face: its outward normal in the body frame, or along +-x of the solar array, which tracks the Sun."""

    normal: tuple[int, int, int]
    area: float
    specular: float
    diffuse: float
    on_array: bool = False


@dataclass(frozen=True)
class Satellite:
    name: str
    mass: float
    area: float  # seen by the air
    radiation_area: float
    cd: float = 2.2
    cr: float = 1.3
    plates: tuple[Plate, ...] = ()  # a box and wing; without them, a sphere
    fixed_yaw_below: float | None = None  # degrees of the Sun above the orbit plane; None: no yaw steering
    pitch: float = 0.0  # degrees, nose down
    zenith_z: bool = False  # the body's z axis points up, not down
    laser_offset: float | None = None  # m, from the reflecting surface to the centre of mass of a sphere
    antenna: tuple[float, ...] | None = None  # DORIS 2 GHz phase centre: m from the centre of mass, in the body frame
    antenna_split: float = 0.0  # m along z from the 400 MHz phase centre to the 2 GHz one
    degree: int = 120


def _box_wing(*faces: tuple[float, float, float]) -> tuple[Plate, ...]:
    """From area, specular and diffuse reflectivity of +x, -x, +y, -y, +z, -z, and the array's front and back."""
    normals = [(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1), (1, 0, 0), (-1, 0, 0)]
    return tuple(Plate(normal, *face, on_array=k >= 6) for k, (normal, face) in enumerate(zip(normals, faces)))


_JASON = _box_wing((0.783, 0.149, 0.851), (0.783, 0.341, 0.646), (2.040, 0.539, 0.424), (2.040, 0.573, 0.384),
                   (3.105, 0.213, 0.453), (3.105, 0.246, 0.752), (9.8, 0.060, 0.407), (9.8, 0.004, 0.298))  # fmt: skip
# Marshall and Luthcke (1994) give each face's area, the specular share of what it reflects, and its reflectivity.
_TOPEX = _box_wing(*((area, share * reflected, (1 - share) * reflected) for area, share, reflected in (
    (3.74, 0.201, 0.375), (3.77, 0.244, 0.386), (8.27, 0.886, 0.302), (8.07, 0.782, 0.339),
    (8.67, 0.239, 0.390), (8.44, 0.275, 0.363), (21.4, 0.05, 0.22), (21.44, 0.17, 0.66))))  # fmt: skip
_STARLETTE = Satellite("starlette", 47.3, 0.04524, 0.04524, cr=1.13, laser_offset=0.077, degree=90)

GENERIC = Satellite("generic", 500.0, 1.0, 1.0)
PRESETS = {
    satellite.name: satellite
    for satellite in (
        Satellite("champ", 522.0, 0.74, 2.7),
        Satellite("grace", 487.0, 1.0, 3.5, cd=2.3),
        Satellite("swarm", 434.0, 0.9, 4.0, cd=2.5),
        Satellite("lageos", 407.0, 0.2827, 0.2827, cr=1.13, laser_offset=0.245, degree=30),
        _STARLETTE,
        replace(_STARLETTE, name="stella", mass=48.0),
        Satellite("ajisai", 685.0, 3.63, 3.63, cr=1.04, laser_offset=0.990, degree=70),
        Satellite("etalon", 1415.0, 1.315, 1.315, cr=1.24, laser_offset=0.576, degree=20),
        Satellite("lares", 386.8, 0.1041, 0.1041, cr=1.07, laser_offset=0.131, degree=70),
        Satellite("topex", 2417.0, 20.0, 28.0, cd=2.3, cr=1.0, plates=_TOPEX, fixed_yaw_below=15.0, degree=70),
        Satellite("jason3", 509.6, 8.0, 12.0, cd=2.3, cr=1.0, plates=_JASON, fixed_yaw_below=30.0, degree=70,
                  antenna=(1.4105, -0.1325, 0.9256), antenna_split=0.168),
        Satellite("cryosat2", 724.6, 2.5, 6.0, pitch=6.0, zenith_z=True, antenna=(0.2168, -0.2112, -0.7647),
                  antenna_split=-0.153),
    )
}  # fmt: skip


def guess(name: str) -> Satellite | None:
    """The preset for a file's name of a satellite, such as L51 or 'Swarm A'."""
    plain = names.canonical(name)
    return next(
        (preset for key, preset in PRESETS.items() if plain.startswith(key) and len(plain) <= len(key) + 2), None
    )


def preset(name: str) -> Satellite:
    if found := guess(name):
        return found
    raise unknown("satellite", name, PRESETS)
