"""The drift of C21 and S21, by which the Earth's figure axis follows the secular pole.

The coefficients are those of the IERS Conventions (2010), equation 6.5. The force is that of their difference from a
static field's.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.forces import harmonics
from orbsh.forces.base import Force, Track
from orbsh.numerics.arrays import Array
from orbsh.records.field import Field
from orbsh.reference import eop


@dataclass(frozen=True, eq=False)
class FigureAxis(Force):
    """`field` is the static field. By 2026 this force changes the fit of LAGEOS's ranges by 3 mm."""

    field: Field

    def coefficients(self, epochs: Array) -> Array:
        """The changes of the normalised coefficients, indexed [epoch, C or S, degree, order]."""
        x, y = eop.secular_pole(epochs)
        c20, c21, c22 = self.field.coefficients[0, 2, :3]
        s21, s22 = self.field.coefficients[1, 2, 1:3]
        change = np.zeros((len(x), 2, 3, 2))
        change[:, 0, 2, 1] = 3**0.5 * x * c20 - x * c22 + y * s22 - c21
        change[:, 1, 2, 1] = -(3**0.5) * y * c20 - y * c22 - x * s22 - s21
        return change

    def acceleration(self, track: Track) -> Array:
        change = self.coefficients(track.sky.epochs)
        return track.from_fixed(harmonics.evaluate(track.fixed, change, self.field.gm, self.field.radius)[0])

    def averaged(self) -> None:
        """Terms of order 1 turn with the Earth, so their daily mean is zero."""
