"""The force model: which forces act, on which satellite, and with which tables.

A `Model` holds the user's choices, and builds the `Force` objects from them in four groups: the geopotential, the third
bodies, the small gravitational terms, and the non-gravitational forces. Each force's own module cites its source.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from orbsh import limits
from orbsh.errors import OrbshError, warn, warn_unused
from orbsh.forces.atmosphere.base import Atmosphere, atmosphere_named
from orbsh.forces.base import Force
from orbsh.forces.defaults import PRESENT_DEFAULTS, Defaults
from orbsh.forces.packaged_fields import STATIC_FIELD, egm2008, is_packaged, packaged_field, screening_with
from orbsh.formats.satellite_files import load_satellite
from orbsh.records import inputs, names, satellite_choice
from orbsh.records.base import Sampled
from orbsh.records.field import Field
from orbsh.records.instruments import Attitude
from orbsh.records.satellite import Satellite
from orbsh.reference import eop
from orbsh.reference.bodies import PLANETS
from orbsh.reference.eop import EopTable
from orbsh.reference.weather import WeatherTable, default_table

if TYPE_CHECKING:
    from orbsh.forces.geopotential import Geopotential
    from orbsh.forces.third_body import ThirdBodies

SWITCHES = (
    "sun",
    "moon",
    "planets",
    "solid_tides",
    "ocean_tides",
    "relativity",
    "drag",
    "radiation",
    "earth_radiation",
)
PROPERTIES = ("mass", "area", "radiation_area", "cd", "cr", "laser_offset")
_LARGEST_PROPERTY = 1e9  # no satellite has such a mass or area in SI


def _figure_axis_is_egm2008s(field: Field) -> bool:
    """The IERS's drift of C21 and S21 applies to EGM2008. A monthly or time-variable field has its own."""
    return field.rests_on == STATIC_FIELD and field.overlay_degree < 2


class _OwnName(str):
    """The name of a satellite that is not the catalogue's. It carries the values, so `Model.satellite` stays a name."""

    satellite: Satellite


def _as_name(given: str | os.PathLike[str] | Satellite) -> str:
    if isinstance(given, _OwnName):
        return given
    satellite = given if isinstance(given, Satellite) else load_satellite(given)
    if satellite is satellite_choice.guess(satellite.name):
        return given if isinstance(given, str) else satellite.name
    name = _OwnName(satellite.name)
    name.satellite = satellite
    return name


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """What is left as None takes its default: the packaged models and tables, and the satellite's own values."""

    satellite: str | os.PathLike[str] | Satellite | None = None  # a TOML file or a Satellite is kept as its name
    gravity: Field | str | None = None  # the name of a packaged field is kept as that field
    degree: int | None = None
    sun: bool = True
    moon: bool = True
    planets: bool = True
    solid_tides: bool = True
    ocean_tides: bool = True
    relativity: bool = True
    drag: bool = True
    radiation: bool = True  # off also stops the Earth's radiation
    earth_radiation: bool = True
    mass: float | None = None
    area: float | None = None  # makes the satellite a sphere
    radiation_area: float | None = None
    cd: float | None = None
    cr: float | None = None
    laser_offset: float | None = None
    attitude: Attitude | None = None  # turns the plates and the antennas, in place of the nominal law
    eop: EopTable | None = None
    weather: WeatherTable | None = None
    extra: tuple[Force, ...] = ()
    atmosphere: str | Atmosphere | None = None  # the density model, or its name
    defaults: Defaults = PRESENT_DEFAULTS  # the shell gives an earlier release's while it replays that release's log

    def __post_init__(self) -> None:
        for key, value in self._overrides.items():
            least = -_LARGEST_PROPERTY if key == "laser_offset" else 0  # a glass ball lengthens a range
            if not least < value < _LARGEST_PROPERTY:
                raise OrbshError(f"{key} cannot be {value:g}", "give a positive value in SI units")
        if self.satellite:
            object.__setattr__(self, "satellite", _as_name(self.satellite))
        if isinstance(self.gravity, str):
            object.__setattr__(self, "gravity", packaged_field(self.gravity))
        if self.atmosphere is not None:
            _ = self.density_model  # so that an unknown name is refused at once
        if self.degree is not None:
            if not 0 <= self.degree <= limits.MODEL_DEGREE:
                raise OrbshError(
                    f"degree {self.degree} is outside 0 to {limits.MODEL_DEGREE}", "choose one in that range"
                )
            self.source_field.truncated(self.degree)

    @property
    def _overrides(self) -> dict[str, Any]:
        """The satellite's properties that the user has set."""
        return {key: getattr(self, key) for key in PROPERTIES if getattr(self, key) is not None}

    @property
    def satellite_name(self) -> str:
        """Empty if none is chosen."""
        return str(self.satellite or "")

    @property
    def _chosen(self) -> Satellite | None:
        if isinstance(self.satellite, _OwnName):
            return self.satellite.satellite
        return satellite_choice.preset(self.satellite_name) if self.satellite else None

    def for_satellite(self, name: str) -> "Model":
        """This model for data of the named satellite. It takes that satellite if the user chose none, or its family."""
        chosen, found = self._chosen, satellite_choice.guess(name)
        if chosen and not satellite_choice.agrees(chosen, name):
            if names.is_unknown_code(name):
                warn(f"the catalogue has no code {name}; the data are taken to be of {chosen.name}")
            else:
                warn(f"the data are of {names.described(name)}, but the model's satellite is {chosen.name}")
        if found is None or isinstance(self.satellite, _OwnName):
            return self
        if chosen is None or satellite_choice.is_member(found, chosen):
            return replace(self, satellite=found.name)
        return self

    def for_data(
        self,
        *records: Sampled,
        simultaneous: Sequence[Sampled | None] = (),
        others: Sequence[inputs.OfSatellite | None] = (),
        any_satellite: bool = False,
        any_design: bool = False,
    ) -> "Model":
        """Check the inputs of an analysis, and give this model for the satellite that the `records` name.

        The records, the `simultaneous` inputs, the `others` and the model's attitude must be of one satellite, and the
        simultaneous ones must overlap the first record. The model must be of that satellite's design, except with
        `any_design`, as where a state is propagated as another satellite's. `any_satellite` lifts both rules on
        satellites.
        """
        chosen = self._chosen
        first, *more = records
        name = inputs.check_inputs(
            first, *simultaneous, others=[*more, self.attitude, *others], chosen=chosen, any_satellite=any_satellite
        )
        if chosen and not (any_satellite or any_design) and satellite_choice.conflicts(chosen, name):
            raise satellite_choice.AnotherSatellite(
                f"the data are of {names.described(name)}, but the model is of another satellite, {chosen.name}",
                f"choose the right one with `model satellite`, {inputs.GO_ON}",
            )
        return self.for_satellite(inputs.check_satellite([*records, self.attitude], chosen, any_satellite=True))

    def warn_of_idle_attitude(self) -> None:
        """For a computation in which the attitude could only turn the satellite's plates."""
        if not self.craft.plates:
            warn_unused(
                "the model's satellite is a sphere, and there is no accelerometer", {"the attitude": self.attitude}
            )

    @cached_property
    def craft(self) -> Satellite:
        """The satellite with the user's changes."""
        changes = self._overrides
        if self.area is not None:
            changes = {"radiation_area": self.area, "plates": ()} | changes
        if self.attitude:
            changes["attitude"] = self.attitude
        return replace(self._chosen or satellite_choice.GENERIC, **changes)

    @cached_property
    def density_model(self) -> Atmosphere:
        """The atmosphere as an object."""
        if isinstance(self.atmosphere, Atmosphere):
            return self.atmosphere
        return atmosphere_named(self.defaults.atmosphere if self.atmosphere is None else self.atmosphere)

    @property
    def source_field(self) -> Field:
        return self.gravity if isinstance(self.gravity, Field) else packaged_field(self.defaults.gravity)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Give this model's Earth orientation and field to the steps inside the block that take no model.

        Those that screen or interpolate an orbit need a packaged field. If the model has another, they get the default.
        """
        chosen = self.gravity.name if isinstance(self.gravity, Field) else ""
        packaged = chosen if is_packaged(chosen) else self.defaults.gravity
        with eop.using(self.eop or eop.chosen()), screening_with(packaged):
            yield

    @property
    def field_degree(self) -> int:
        return min(self.craft.degree, self.source_field.degree) if self.degree is None else self.degree

    def geopotential(self) -> "Geopotential":
        """The field is made tide-free, because the model of the solid tides includes the permanent tide."""
        from orbsh.forces.geopotential import Geopotential

        return Geopotential(self.source_field.truncated(self.field_degree).in_tide_system("tide_free"))

    def third_bodies(self) -> "ThirdBodies":
        from orbsh.forces.third_body import ThirdBodies

        planets = tuple(PLANETS) if self.planets else ()
        return ThirdBodies(tuple(name for name in ("sun", "moon") if getattr(self, name)) + planets)

    def small_gravitation(self) -> list[Force]:
        """Tides, relativity and the user's own forces."""
        from orbsh.forces.figure_axis import FigureAxis
        from orbsh.forces.ocean_tides import OceanTides
        from orbsh.forces.relativity import Relativity
        from orbsh.forces.solid_tides import SolidTides

        forces: list[Force] = []
        if self.solid_tides:
            forces.append(SolidTides())
        if self.solid_tides and _figure_axis_is_egm2008s(self.source_field):
            forces.append(FigureAxis(egm2008()))
        if self.ocean_tides:
            forces.append(OceanTides())
        if self.relativity:
            forces.append(Relativity())
        return [*forces, *self.extra]

    def surface(self, perigee_height: float) -> dict[str, Force]:
        """The non-gravitational forces by name: drag, solar radiation pressure and the Earth's radiation pressure."""
        from orbsh.forces.drag import HIGHEST_PERIGEE, Drag
        from orbsh.forces.earth_radiation import EarthRadiation
        from orbsh.forces.solar_radiation import SolarRadiationPressure

        craft = self.craft
        forces: dict[str, Force] = {}
        if self.drag and perigee_height < HIGHEST_PERIGEE:
            forces["drag"] = Drag(craft, self.weather or default_table(), self.density_model)
        if self.radiation:
            forces["radiation"] = SolarRadiationPressure(craft)
        if self.radiation and self.earth_radiation:
            forces["earth_radiation"] = EarthRadiation(craft)
        if forces and not self.satellite and (self.mass is None or self.area is None):
            warn(
                f"no satellite is chosen, so surface forces act on {craft.mass:g} kg and {craft.area:g} m2; "
                "use `model satellite NAME`, `model satellite FILE.toml` or `model set mass=... area=...`"
            )
        return forces
