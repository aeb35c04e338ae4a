"""Leave-one-out cross-validation of a long arc: how well the other epochs predict each inner one.

Unlike the residuals, these errors grow when a fit has too many parameters. No fit is repeated. In least squares, an
epoch with the residuals e and the block H of the hat matrix is missed by (I - H)^-1 e when it is left out, and the
smoother gives the same from its own output. The weights, the noise levels and the limits of the areas stay those that
all the epochs gave.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.errors import OrbshError
from orbsh.mean.adjustment import Adjusted
from orbsh.mean.linear import System
from orbsh.mean.problem import Problem
from orbsh.mean.smoothed_arc import SmoothedArc
from orbsh.numerics.arrays import Array, rms
from orbsh.results import Outcome, Quantity

_FEWEST = 5  # epochs


@dataclass(frozen=True, kw_only=True, eq=False)
class Predicted(Outcome):
    """The RMS errors, in a and along track, of the `count` inner epochs when each is left out in turn."""

    a: Quantity
    along: Quantity
    count: int


def _predicted(errors: Array) -> Predicted:
    return Predicted(a=Quantity(rms(errors[:, 0]), "m"), along=Quantity(rms(errors[:, 1]), "m"), count=len(errors))


def of_areas(problem: Problem, adjusted: Adjusted) -> Predicted:
    """Validate a fit with constant parameters."""
    kept, estimate = adjusted.kept, adjusted.estimate
    if kept.sum() < _FEWEST:
        raise OrbshError(f"{kept.sum()} epochs are too few to leave one out", f"give {_FEWEST}, or drop --validate")
    design, residuals = problem.design(adjusted.tables, estimate, adjusted.x)[kept], adjusted.residuals[kept]
    formal = System.of(design, residuals).improved(estimate, adjusted.sigmas)
    weighted = design[1:-1] / adjusted.sigmas[:, None]
    hat = weighted @ formal.covariance[np.ix_(estimate.free, estimate.free)] @ weighted.swapaxes(1, 2)
    errors = np.linalg.solve(np.eye(6) - hat, (residuals[1:-1] / adjusted.sigmas)[..., None])[..., 0]
    return _predicted(problem.along_track(errors * adjusted.sigmas))


def of_wandering_drag(arc: SmoothedArc, kept: Array) -> Predicted:
    """Validate a fit whose drag wanders, at the epochs that it `kept`."""
    return _predicted(arc.solution.smoothed.left_out(np.flatnonzero(kept[arc.rows])[1:-1]))
