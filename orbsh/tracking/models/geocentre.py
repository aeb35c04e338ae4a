"""The tidal motion of the geocentre, as a change of an orbit's origin.

The equations of motion refer to the Earth's centre of mass, but stations are fixed to the crust. The ocean tides move
one origin about the other by up to a centimetre (IERS Conventions 2010, equation 7.17).
"""

import numpy as np

from orbsh.numerics.arrays import Array, unrotate
from orbsh.records.satellite import Satellite
from orbsh.reference import frames
from orbsh.reference.geocentre import tidal_geocentre


def orbits_refer_to_crust(craft: Satellite | None) -> bool:
    """Whether this satellite's published orbits refer to the origin of the crust's frame.

    The analysis centres' orbits from DORIS and GNSS do. Those of the laser spheres agree better with the centre of
    mass.
    """
    return craft is None or not craft.passive_sphere


def from_crust(epochs: Array, states: Array) -> Array:
    """Refer GCRF states to the origin of the crust's frame instead of the centre of mass."""
    shift = unrotate(frames.terrestrial(epochs).matrix, tidal_geocentre(epochs))
    return np.column_stack([states[:, :3] - shift, states[:, 3:]])
