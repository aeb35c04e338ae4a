"""The errors of a forecast, from the Kalman filter of `along_track`, run on with no observations.

The filter starts from its covariance at the last epoch and keeps its last noise levels. The errors across the track and
of the eccentricity are not in its model. They are taken as constant, from the residuals of the fit.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from orbsh.mean.adjustment import Adjusted
from orbsh.mean.along_track import kalman
from orbsh.mean.along_track.departures import Departures, drift_rate, interval_means
from orbsh.mean.along_track.model import ALONG_ERROR, AXIS, DESIGN, FACTOR, FACTOR_WALK, WHITE_SHARE, Motion, Noise
from orbsh.mean.forecast.flight import Flight
from orbsh.mean.forecast.hazards import Allowance
from orbsh.mean.problem import Problem
from orbsh.mean.smoothed_arc import SmoothedArc, drag_of
from orbsh.numerics.arrays import Array, rms

# About 68 % of the errors of 48 forecasts of four real satellites lie within this many of the filter's sigmas.
_WIDENING = 1.15
# The daily walk of the drag factor where the space weather is predicted. It reaches a quarter in one solar rotation,
# which is about how much the density of a low orbit varies with that rotation.
_WALK_OF_PREDICTED_WEATHER = 0.05
_SHORT_PERIOD_ERROR = 10.0  # m: the short-period terms of a forecast are of the first order, and stop at degree 30


@dataclass(frozen=True, eq=False)
class Errors:
    """At the nodes of a flight, in metres.

    `carried` is what remains of the last observations' correlated error along track. Later sets share it, and much of
    it is real motion that the model lacks, so it is added to the forecast.
    """

    carried: Array
    axis_sigma: Array
    along_sigma: Array


def _predicted(arc: SmoothedArc, flight: Flight, predicted_from: int | None) -> kalman.Smoothed:
    """Run the filter along the flight. Space weather is predicted from the given epoch on."""
    rows, axis, unit = len(flight.epochs), arc.departures.axis, arc.scale * flight.unit_decay
    departures = Departures(
        epochs=flight.epochs,
        values=np.zeros((rows, 2)),
        kappa=drift_rate(interval_means(flight.x[:, 0]), axis),
        axis=axis,
        drag=drag_of(flight.days, unit, unit * arc.last_state[FACTOR], flight.gradient),
    )
    walk = np.full(rows, FACTOR_WALK)
    if predicted_from is not None:
        walk[flight.epochs > predicted_from] = _WALK_OF_PREDICTED_WEATHER
    noise = Noise(np.tile(arc.solution.noise.levels[-1], (rows, 1)), np.full((rows, 2), np.inf))
    model = Motion(departures, walk).state_space(noise)
    return kalman.smooth(model._replace(first_state=arc.last_state, first_covariance=arc.last_covariance))


def errors_along(arc: SmoothedArc, flight: Flight, predicted_from: int | None, allowance: Allowance) -> Errors:
    """Return the errors of a and along track. The second is that against a later observation."""
    filtered, days = _predicted(arc, flight, predicted_from), flight.days
    covariance, kappa = filtered.predicted_covariance, arc.departures.kappa[-1]
    along = DESIGN[1] @ covariance @ DESIGN[1] + WHITE_SHARE * arc.solution.noise.observed[-1, 1]
    further_axis = allowance.axis + allowance.rate * days
    further_along = allowance.along + kappa * (allowance.axis * days + allowance.rate * days**2 / 2)
    return Errors(
        carried=filtered.predicted[:, ALONG_ERROR],
        axis_sigma=np.hypot(_WIDENING * np.sqrt(covariance[:, AXIS, AXIS]), further_axis),
        along_sigma=np.hypot(_WIDENING * np.sqrt(along), further_along),
    )


def lifetime_sigma(arc: SmoothedArc, flight: Flight, predicted_from: int | None, allowance: Allowance) -> float:
    """Return the standard deviation of the time of re-entry, in days.

    The decay depends on the height, so an error of the drag only moves the orbit earlier or later along the same curve.
    That shift is the error of a divided by the rate of decay, on an orbit that keeps its first rate.
    """
    rate = flight.first_decay
    steady = replace(flight, unit_decay=np.full(len(flight.gradient), rate), gradient=np.zeros(len(flight.gradient)))
    sigma = errors_along(arc, steady, predicted_from, allowance).axis_sigma[-1]
    return float(sigma / abs(arc.last_rate(rate)[0]))


def shape_sigmas(problem: Problem, adjusted: Adjusted) -> tuple[float, float]:
    """Return the RMS radial error due to the eccentricity vector, and the cross-track error due to the plane."""
    residuals = problem.axis * problem.as_elements(adjusted.residuals[adjusted.kept])
    tilt = np.sin(problem.observed.values[adjusted.kept, 3])
    # The errors of the two components are the amplitudes of a cosine and a sine of the argument of latitude.
    radial, cross = rms(residuals[:, 1:3]), rms(np.c_[residuals[:, 3], tilt * residuals[:, 4]])
    return math.hypot(radial, _SHORT_PERIOD_ERROR), math.hypot(cross, _SHORT_PERIOD_ERROR)
