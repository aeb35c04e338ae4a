"""The attraction of the Earth's gravity field."""

from dataclasses import dataclass, replace

import numpy as np

from orbsh.forces import harmonics
from orbsh.forces.base import Force, Track
from orbsh.records.field import Field
from orbsh.reference.arrays import Array, chunks


@dataclass(frozen=True, eq=False)
class Geopotential(Force):
    """The whole field, central term included. Time-variable terms are held over at most 2000 epochs or a day."""

    field: Field
    zonal: bool = False  # only the zonal terms above degree 0

    def coefficients(self, epoch: int) -> Array:
        coefficients = self.field.at(epoch).coefficients.copy()
        if self.zonal:
            coefficients[0, 0, 0] = 0
        return coefficients[:, :, :1] if self.zonal else coefficients

    def evaluate(self, epochs: Array, fixed: Array) -> tuple[Array, Array]:
        """Earth-fixed acceleration and potential."""
        size = len(epochs)
        if self.field.variations is not None:
            size = int(np.clip(86400e9 * len(epochs) / (abs(int(epochs[-1] - epochs[0])) + 1), 1, 2000))
        parts = [
            harmonics.evaluate(
                fixed[part],
                self.coefficients(int(epochs[(part.start + part.stop) // 2])),
                self.field.gm,
                self.field.radius,
            )
            for part in chunks(len(epochs), size)
        ]
        return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])

    def acceleration(self, track: Track) -> Array:
        return track.from_fixed(self.evaluate(track.sky.epochs, track.fixed)[0])

    def averaged(self) -> Force:
        return replace(self, zonal=True)
