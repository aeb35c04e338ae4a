"""Two measures of a fitted orbit's quality: its formal precision, and cross-validation.

The formal precision maps the parameters' covariance P to each epoch as J P J', where J holds the position's rows of the
state transition and sensitivity matrices (Montenbruck and Gill 2000, chapter 8). Cross-validation predicts each pass
from the solution of all the other passes, so that it cannot be improved by overfitting.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbsh.dynamics.variational import Partials
from orbsh.estimation.blocks import Eliminator
from orbsh.estimation.validation import left_out_residuals
from orbsh.numerics.arrays import Array, chunks, rms
from orbsh.numerics.robust import sigma_about_zero
from orbsh.records.statistics import ByDirection, by_direction
from orbsh.reference import frames
from orbsh.results import Outcome, Quantity
from orbsh.tracking.fit.iteration import ArcSolution

_EPOCHS_AT_ONCE = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class Predicted(Outcome):
    """The residuals of each pass, or revolution, against the fit without it. Rejected measurements do not count."""

    count: int
    rms: Quantity
    robust: Quantity  # 1.48 times the median absolute residual


def predictions(solution: ArcSolution) -> Sequence[Predicted]:
    """Cross-validate each data set."""
    weighings = [part.weighing for part in solution.parts]
    passes = [part.measurements.passes for part in solution.parts]
    found = []
    for part, left in zip(solution.parts, left_out_residuals(solution.estimate, solution.sets, weighings, passes)):
        if part.observations.has_pre_eliminated:  # these, such as a clock, cannot be predicted and are solved again
            left = Eliminator(part.observations.pre_eliminated, part.weighing.weights).remainder(left)
        left, unit = left[part.counted], part.measurements.columns[0].unit
        robust = Quantity(sigma_about_zero(left), unit)
        found.append(Predicted(count=part.used, rms=Quantity(rms(left), unit), robust=robust))
    return found


def position_covariances(partials: Partials, covariance: Array, epochs: Array) -> Array:
    """(epochs, 3, 3): the positions' covariances in GCRF, from that of the state and the force parameters."""
    found = np.empty((len(epochs), 3, 3))
    for rows in chunks(len(epochs), _EPOCHS_AT_ONCE):
        design = partials.at(epochs[rows])
        spread = (design.reshape(-1, len(covariance)) @ covariance).reshape(design.shape)
        found[rows] = spread @ design.swapaxes(1, 2)
    return (found + found.swapaxes(1, 2)) / 2


def precision(states: Array, covariances: Array) -> ByDirection[Quantity]:
    """The RMS over the arc of the radial, along-track and cross-track formal errors."""
    axes = frames.orbital_axes(states[:, :3], states[:, 3:])
    variances = np.einsum("nij,njk,nik->ni", axes, covariances, axes)
    return by_direction(np.sqrt(np.maximum(variances.mean(axis=0), 0)), "m")
