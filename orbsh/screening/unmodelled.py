"""The acceleration that an orbit shows beyond a force model.

Short arcs (`dynamics.short_arcs`) are solved under the model's forces. Each velocity discontinuity, divided by its
interval, is then a mean of the acceleration that the model lacks. Arcs that hold a burn, a jump or an outlier are left
out. Calibration and density estimation use this where an orbit is too sparse to differentiate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from orbsh.dynamics import gravitation
from orbsh.dynamics.force_balance import total
from orbsh.dynamics.short_arcs import FOR_POSITIONS, solve_arcs
from orbsh.forces.base import Force, Track
from orbsh.numerics.arrays import Array
from orbsh.records.orbit import Orbit
from orbsh.screening.discontinuities import find_events
from orbsh.screening.sampling import joined


@dataclass(frozen=True)
class _Modelled(gravitation.Gravitation):
    """A model's own forces, the central term among them, as the reference of short arcs."""

    forces: Sequence[Force] = ()

    def rest(self, track: Track) -> Array:
        position = track.position[:, 0]
        main = gravitation.central(position) + gravitation.flattening(position, track.sky.earth.matrix[:, 2])
        return total(self.forces, track) - main


class Unexplained(NamedTuple):
    orbit: Orbit  # with the velocities of the short arcs
    centres: Array  # the rows that have an acceleration
    acceleration: Array


def beyond_forces(orbit: Orbit, forces: Sequence[Force], degree: int) -> Unexplained:
    """What a GCRF orbit shows beyond these forces, averaged by a triangle over the steps on each side of a sample.

    The forces are integrated between the samples, so sparse ones leave no error of differentiation.
    """
    model = _Modelled(max(degree, gravitation.FLATTENED), forces=forces)
    arcs = solve_arcs(orbit.epochs, orbit.position, model, FOR_POSITIONS, joined(orbit))
    events = find_events(arcs)
    smooth = events.smooth if events else arcs.solved
    centres = np.flatnonzero(smooth[:-1] & smooth[1:]) + 1
    with_velocity = replace(orbit, values=np.c_[orbit.position, arcs.velocity])
    return Unexplained(with_velocity, centres, arcs.discontinuities[centres] / arcs.intervals[centres, None])
