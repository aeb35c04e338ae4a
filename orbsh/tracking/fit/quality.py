"""Two measures of a fitted orbit's quality: its formal precision, and cross-validation.

The formal precision maps the parameters' covariance P to each epoch as J P J', where J holds the position's rows of the
state transition and sensitivity matrices (Montenbruck and Gill 2000, chapter 8). Cross-validation predicts each pass
from the solution of all the other passes, so that it cannot be improved by overfitting.

Between the passes of a few stations, errors of the force model move the orbit without showing in the residuals. They do
show in the predictions. So the formal errors of a fit to such data are scaled by the ratio of the two. The rule is
empirical, and docs/accuracy.md tests it on fits to disjoint sets of stations. Each station counts in the ratio by the
weight that the user gives it, so that one of little weight leaves the ratio of a fit without it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from orbsh.dynamics.variational import Partials
from orbsh.estimation.blocks import Eliminator
from orbsh.estimation.validation import LeaveOneOut
from orbsh.numerics.arrays import Array, chunks, rms
from orbsh.numerics.robust import clipped_rms, sigma_about_zero
from orbsh.records.statistics import ByDirection, by_direction
from orbsh.reference import frames
from orbsh.results import INTERNAL, Outcome, Quantity
from orbsh.tracking.fit.editing import EditedData
from orbsh.tracking.fit.iteration import ArcSolution
from orbsh.tracking.fit.parallel import one_thread

_EPOCHS_AT_ONCE = 1000


@dataclass(frozen=True, kw_only=True, eq=False)
class Predicted(Outcome):
    """The residuals of each pass, or revolution, against the fit without it. Rejected measurements do not count."""

    count: int
    rms: Quantity
    robust: Quantity  # 1.48 times the median absolute residual
    # `robust` and the RMS of the fit itself, with each row counted by the weight that the user gives its station
    weighted_robust: float = field(metadata=INTERNAL)
    weighted_fit_rms: float = field(metadata=INTERNAL)


def predictions(solution: ArcSolution, *, of_all: bool) -> list[Predicted | None]:
    """Cross-validate each data set, or without `of_all` only those whose kind always asks for it."""
    wanted = [of_all or part.measurements.cross_validated for part in solution.parts]
    if not any(wanted):
        return [None] * len(wanted)
    with one_thread():
        leave_one_out = LeaveOneOut(solution.estimate, solution.sets, [part.weighing for part in solution.parts])
        return [
            _predicted(part, leave_one_out.residuals(data, part.weighing, part.measurements.passes)) if asked else None
            for part, data, asked in zip(solution.parts, solution.sets, wanted)
        ]


def _user_weights(part: EditedData) -> Array:
    return np.broadcast_to(part.observations.relative_weights, len(part.keep))


def _predicted(part: EditedData, left: Array) -> Predicted:
    if part.observations.has_pre_eliminated:  # these, such as a clock, cannot be predicted and are solved again
        left = Eliminator(part.observations.pre_eliminated, part.weighing.weights).remainder(left)
    left, unit = left[part.counted], part.measurements.columns[0].unit
    robust = sigma_about_zero(left)
    weighted_robust, weighted_fit_rms = robust, part.rms
    weights = _user_weights(part)[part.counted]
    if weights.min() < weights.max():
        weighted_robust = clipped_rms(left, 0.0, weights)
        weighted_fit_rms = float(np.sqrt(np.average(np.square(part.main), weights=weights)))
    return Predicted(
        count=part.used,
        rms=Quantity(rms(left), unit),
        robust=Quantity(robust, unit),
        weighted_robust=weighted_robust,
        weighted_fit_rms=weighted_fit_rms,
    )


def prediction_ratio(part: EditedData, predicted: Predicted | None) -> float:
    """The robust size of the predictions' errors over the RMS of the fit; 1 for a kind that is not judged by it.

    The RMS counts as no less than the least sigma that weights the data, so that rounding errors give no ratio.
    """
    kind = part.measurements
    if predicted is None or not kind.cross_validated:
        return 1.0
    return predicted.weighted_robust / max(predicted.weighted_fit_rms, kind.floor * kind.usual_sigma)


def error_scale(parts: Sequence[EditedData], predicted: Sequence[Predicted | None]) -> float:
    """The factor on the orbit's formal errors, at least 1. Each data set counts by the sum of its rows' weights."""
    ratios = [max(prediction_ratio(part, own), 1.0) for part, own in zip(parts, predicted)]
    counts = [_user_weights(part)[part.keep].sum() for part in parts]
    return float(np.sqrt(np.average(np.square(ratios), weights=counts)))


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


def residual_covariances(states: Array, sizes: Array) -> Array:
    """(epochs, 3, 3): in GCRF, the covariances of independent radial, along-track and cross-track errors of `sizes`."""
    axes = frames.orbital_axes(states[:, :3], states[:, 3:])
    return np.einsum("nij,i,nik->njk", axes, np.square(sizes), axes)
