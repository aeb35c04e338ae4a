"""The result of the command `model`: every setting of a force model, with its defaults filled in."""

from dataclasses import dataclass

from orbsh.forces.model import SWITCHES, Model
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelDescription(Outcome):
    satellite: str | None
    gravity: str
    gravity_data_end: Epoch | None  # of a packaged time-variable field, which is extrapolated after it
    degree: int
    sun: bool
    moon: bool
    planets: bool
    solid_tides: bool
    ocean_tides: bool
    relativity: bool
    drag: bool
    radiation: bool
    earth_radiation: bool
    atmosphere: str
    shape: str
    mass: Quantity
    area: Quantity
    radiation_area: Quantity
    cd: Quantity
    cr: Quantity
    laser_offset: Quantity | None
    attitude: str  # "nominal", or the span of the loaded one
    eop: str
    weather: str
    extra: tuple[str, ...]  # the classes of the user's own forces

    @property
    def off(self) -> list[str]:
        """The forces that do not act. The Earth's radiation acts only if solar radiation pressure does."""
        unlit = () if self.radiation else ("earth_radiation",)
        return [key for key in SWITCHES if not getattr(self, key) or key in unlit]

    @property
    def on(self) -> list[str]:
        return [*(key for key in SWITCHES if key not in self.off), *self.extra]


def describe_model(model: Model) -> ModelDescription:
    """What the command `model` shows."""
    craft = model.craft
    data_end = model.source_field.data_end
    return ModelDescription(
        satellite=model.satellite_name or None,
        gravity=model.source_field.name,
        gravity_data_end=None if data_end is None else Epoch(data_end),
        degree=model.field_degree,
        **{key: getattr(model, key) for key in SWITCHES},
        atmosphere=model.density_model.name,
        shape=craft.shape,
        mass=Quantity(craft.mass, "kg"),
        area=Quantity(craft.area, "m2"),
        radiation_area=Quantity(craft.radiation_area, "m2"),
        cd=Quantity(craft.cd),
        cr=Quantity(craft.cr),
        laser_offset=None if craft.laser_offset is None else Quantity(craft.laser_offset, "m"),
        attitude=model.attitude.span if model.attitude else "nominal",
        eop=model.eop.name if model.eop else "packaged",
        weather=model.weather.name if model.weather else "packaged",
        extra=tuple(type(force).__name__ for force in model.extra),
    )
