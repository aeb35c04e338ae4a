"""Time derivatives by central differences (Reubelt et al. 2003).

The derivative at an epoch is that of the polynomial through a mask of an odd number of samples centred on it. No mask
spans a gap, so the epochs within half a mask of a gap or an end get no derivative.
"""

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array


def mask_centres(runs: list[slice], points: int) -> Array:
    """The rows at the centre of each mask that fits inside a run."""
    if points < 3 or points > 21 or points % 2 == 0:
        raise OrbshError(f"a central mask cannot have {points} points", "choose an odd number from 3 to 21")
    half = points // 2
    return np.concatenate([np.arange(run.start + half, run.stop - half) for run in runs])


def derivative(epochs: Array, values: Array, centres: Array, points: int, order: int) -> Array:
    """Newton's interpolation formula, differentiated at the centre of its mask (Reubelt et al., equations 3 to 9).

    With seven points and order 1 this is equation 3 of zfv 2/2005, with the step that its equation 4 leaves out.
    """
    return lagrange.interpolate(epochs, values, epochs[centres], points, order)[order]
