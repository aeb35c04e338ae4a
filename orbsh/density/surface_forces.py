"""The surface forces as density needs them: drag for a unit of density, the modelled density, and the rest."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbsh.dynamics import force_balance
from orbsh.errors import OrbshError
from orbsh.forces import drag
from orbsh.forces.base import Force, Track
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, norm
from orbsh.records.satellite import Satellite

# What is left along track of the radiation model's errors, in a mean over whole revolutions, as a share of the push.
RADIATION_ERROR = 0.01
SIGNIFICANT = 3.0  # sigmas: a row with less drag than this is marked


class TooHigh(OrbshError):
    """The orbit shows no drag that could give a density."""


def too_high(height: float, why: str) -> TooHigh:
    return TooHigh(
        f"the orbit is too high for drag to give a density: at {height / 1e3:.0f} km, {why}",
        "take a lower satellite, or longer spans",
    )


def wind_of(track: Track) -> Array:
    """The satellite's velocity through air that turns with the Earth."""
    return track.velocity - np.cross(track.sky.earth.spin[:, None], track.position)


@dataclass(frozen=True, eq=False)
class UnitDrag(Force):
    """Drag in air of 1 kg/m3: -(Cd A / m) v |v| / 2."""

    satellite: Satellite

    def acceleration(self, track: Track) -> Array:
        wind = wind_of(track)
        swept = drag.swept_volume(self.satellite, track, wind)
        return -0.5 * self.satellite.cd / self.satellite.mass * swept[..., None] * wind


class Along(NamedTuple):
    """At each epoch of a track."""

    wind: Array
    unit_drag: Array
    radiation: Array
    density: Array  # of the model's atmosphere

    @property
    def cd_area_over_mass(self) -> Array:
        return 2 * norm(self.unit_drag) / norm(self.wind) ** 2


@dataclass(frozen=True, eq=False)
class Air:
    drag: drag.Drag
    radiation: list[Force]

    @classmethod
    def of(cls, model: Model, height: float) -> "Air":
        if height >= drag.HIGHEST_PERIGEE:
            raise too_high(height, "there is no air to speak of")
        if not model.drag:
            raise OrbshError("the model's drag is off", "switch it on with `model set drag=on`")
        forces = model.surface(height)
        air = next(force for force in forces.values() if isinstance(force, drag.Drag))
        return cls(air, [force for force in forces.values() if force is not air])

    def along(self, track: Track) -> Along:
        return Along(
            wind=wind_of(track)[:, 0],
            unit_drag=UnitDrag(self.drag.satellite).acceleration(track)[:, 0],
            radiation=force_balance.total(self.radiation, track),
            density=self.drag.density(track.sky.epochs, track.fixed)[:, 0],
        )
