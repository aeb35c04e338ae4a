"""The modelled non-gravitational forces that the derivation of density needs.

Drag is -1/2 rho (Cd A / m) |v| v, where v is the velocity relative to an atmosphere that rotates with the Earth
(Montenbruck and Gill 2000, section 3.5). `unit_drag` is that acceleration for rho = 1 kg/m3, so an observed drag
divided by it is a density. The radiation pressure of the Sun and the Earth is modelled, and is subtracted from the
observed acceleration first.
"""

from dataclasses import dataclass
from typing import NamedTuple

from orbsh.dynamics import force_balance
from orbsh.errors import OrbshError
from orbsh.forces import drag
from orbsh.forces.base import Force, Track
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, norm

SIGNIFICANT = 3.0  # sigmas: a density below this is marked as not significant


class TooHigh(OrbshError):
    """The orbit is so high that its drag is too weak to give a density."""


def too_high(height: float, why: str) -> TooHigh:
    return TooHigh(
        f"the orbit is too high for drag to give a density: at {height / 1e3:.0f} km, {why}",
        "take a lower satellite, or longer spans",
    )


class Modelled(NamedTuple):
    """The modelled quantities at each epoch of a track. The vectors are in GCRF."""

    velocity: Array
    unit_drag: Array
    radiation: Array
    density: Array  # of the model's atmosphere

    @property
    def cd_area_over_mass(self) -> Array:
        return 2 * norm(self.unit_drag) / norm(self.velocity) ** 2


@dataclass(frozen=True, eq=False)
class SurfaceForces:
    """The non-gravitational forces of a model, divided into drag and radiation pressure."""

    drag: drag.Drag
    radiation: list[Force]

    @classmethod
    def of(cls, model: Model, height: float) -> "SurfaceForces":
        if height >= drag.HIGHEST_PERIGEE:
            raise too_high(height, "the atmosphere is negligible")
        if not model.drag:
            raise OrbshError("the model's drag is off", "switch it on with `model set drag=on`")
        forces = model.surface(height)
        model_drag = next(force for force in forces.values() if isinstance(force, drag.Drag))
        return cls(model_drag, [force for force in forces.values() if force is not model_drag])

    def along(self, track: Track) -> Modelled:
        return Modelled(
            velocity=drag.relative_velocity(track)[:, 0],
            unit_drag=self.drag.at_unit_density(track)[:, 0],
            radiation=force_balance.total(self.radiation, track),
            density=self.drag.density(track.sky.epochs, track.fixed)[:, 0],
        )
