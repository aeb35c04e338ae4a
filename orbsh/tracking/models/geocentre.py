"""The two origins of an Earth-fixed orbit: the centre of mass, and the crust's, which the tides move about it."""

import numpy as np

from orbsh.numerics.arrays import Array, unrotate
from orbsh.records.satellite import Satellite
from orbsh.reference import frames
from orbsh.reference.geocentre import tidal_geocentre


def orbits_refer_to_crust(craft: Satellite | None) -> bool:
    """The centres' orbits from DORIS and GNSS do. Those of the laser spheres agree better at the centre of mass."""
    return craft is None or not craft.passive_sphere


def from_crust(epochs: Array, states: Array) -> Array:
    """GCRF states as seen from the origin of the crust's frame (IERS Conventions, 7.17)."""
    shift = unrotate(frames.terrestrial(epochs).matrix, tidal_geocentre(epochs))
    return np.column_stack([states[:, :3] - shift, states[:, 3:]])
