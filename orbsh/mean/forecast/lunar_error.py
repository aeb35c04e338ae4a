"""The monthly error along track of the element sets of a high orbit.

The Moon changes a satellite's mean motion in proportion to the inverse cube of its own distance, so lambda has a term
with the period of the Moon's mean anomaly l. SGP4's term differs from that of a numerical orbit, by about 8 km on a
geostationary one. A set that is fitted to weeks of tracking cannot absorb the difference, and shows it. How much it
shows, and in what phase, depends on the length of that fit, which is not published. So the error

    S sin l + C cos l

is estimated from the residuals of the long arc. The smoother would otherwise take it for a drift, and continue it.
"""

from dataclasses import dataclass, replace

import erfa
import numpy as np

from orbsh.mean.adjustment import Adjusted
from orbsh.mean.problem import Problem
from orbsh.numerics.arrays import Array
from orbsh.reference import elements as orbital, time

_DEEP_SPACE = 225 * 60.0  # s: the period from which SGP4 has lunar terms
# m: the RMS of the difference between SGP4 and a numerical geostationary orbit. The Moon's effect along track grows as
# the power 5/2 of the semi-major axis.
_GEOSTATIONARY_RMS, _GEOSTATIONARY_AXIS = 5.5e3, 42164e3
_USED = 90 * time.DAY  # three months, over which a parabola describes the other errors of the fit


def expected_rms(problem: Problem) -> float:
    """Return the size of the error in metres. It is zero unless the elements come from sets of a high orbit."""
    deep_space = problem.observed.from_sets and orbital.period(problem.axis) > _DEEP_SPACE
    return _GEOSTATIONARY_RMS * (problem.axis / _GEOSTATIONARY_AXIS) ** 2.5 if deep_space else 0.0


def _sine_and_cosine(epochs: Array) -> Array:
    day, fraction = time.julian_tt(epochs)
    anomaly = erfa.fal03((day - erfa.DJ00 + fraction) / erfa.DJC)
    return np.c_[np.sin(anomaly), np.cos(anomaly)]


@dataclass(frozen=True, eq=False)
class LunarError:
    """`amplitudes` are S and C, in radians of lambda."""

    amplitudes: Array

    def at(self, epochs: Array) -> Array:
        """Return the errors (epochs, 6) of the mean elements."""
        return np.outer(_sine_and_cosine(epochs) @ self.amplitudes, np.eye(6)[5])

    def removed_from(self, problem: Problem, adjusted: Adjusted) -> Adjusted:
        errors = self.at(problem.observed.epochs) @ problem.combination.T
        return replace(adjusted, residuals=adjusted.residuals - errors)


def estimate(problem: Problem, adjusted: Adjusted) -> LunarError | None:
    """Fit the error to the last residuals, beside a parabola and a step and a ramp at each burn."""
    if not expected_rms(problem):
        return None
    observed = problem.observed
    rows = adjusted.kept & (observed.epochs >= observed.epochs[adjusted.kept][-1] - _USED)
    epochs, along = observed.epochs[rows], problem.along_track(adjusted.residuals[rows])[:, 1]
    elapsed = (epochs - epochs[0]) / _USED
    columns = [*_sine_and_cosine(epochs).T, np.ones(len(epochs)), elapsed, elapsed**2]
    for jump in problem.propagator.jumps:
        after = epochs > jump.burn.epoch
        columns += [after, after * elapsed]
    # S and C are about as large as the errors of one set, so their prior of zero has the weight of one. It keeps them
    # small where a short arc or frequent burns do not determine them.
    design = np.r_[np.column_stack(columns), np.eye(2, len(columns))]
    solution = np.linalg.lstsq(design, np.r_[along, 0, 0], rcond=None)[0]
    return LunarError(solution[:2] / problem.axis)
