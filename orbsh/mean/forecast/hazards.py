"""What makes a forecast worse than its model says. Each hazard widens the errors, and most give a warning.

A gap or a short series widens the filter's own covariance, and so does a burn that it has found in the last days. A
burn that it cannot yet confirm, continuous thrust, and SGP4's errors on a high orbit need an `Allowance`.
"""

from typing import NamedTuple

import numpy as np

from orbsh.errors import warn
from orbsh.estimation.verdict import LARGEST_DRAG
from orbsh.mean.adjustment import Adjusted
from orbsh.mean.along_track.departures import DAY
from orbsh.mean.along_track.model import LAG_DAYS
from orbsh.mean.forecast import lunar_error
from orbsh.mean.forecast.flight import Flight
from orbsh.mean.problem import Problem
from orbsh.mean.smoothed_arc import SmoothedArc
from orbsh.reference import elements as orbital
from orbsh.reference.time import Epoch

_LONG_GAP = 30.0  # days
_FEW_EPOCHS = 20
_LAST_ROWS = 2  # the smoother needs this many rows after a burn to tell it from an outlier
_NOTABLE = 5.0  # sigmas of one observation: a smaller outlier widens the errors without a warning
_LEAST_DRAG = 0.1  # times the model's
_LEAST_THRUST = 1e-8  # m/s2: a tenth of a usual solar radiation pressure, whose errors could make anything less
_SIGNIFICANT = 3.0  # sigmas


class Allowance(NamedTuple):
    """Errors at the start that the filter's covariance lacks: along track and of a in metres, and of da/dt in m/d."""

    along: float
    axis: float
    rate: float


def _warn_of_sparse_data(arc: SmoothedArc) -> None:
    departures = arc.departures
    row = int(departures.intervals.argmax())
    if departures.intervals[row] > _LONG_GAP:
        length, end = departures.intervals[row], Epoch(departures.epochs[row])
        warn(f"the data have a gap of {length:.0f} days before {end}, which could hide a burn")
    if len(departures) < _FEW_EPOCHS:
        warn(f"{len(departures)} epochs show their noise only roughly, so the forecast's errors are uncertain too")


def _unconfirmed_burn(arc: SmoothedArc) -> tuple[float, float]:
    """Return the errors along track and of a if the outliers among the last rows are right. Warn of any late burn."""
    departures, solution = arc.departures, arc.solution
    late = [impulse for impulse in solution.impulses if impulse.day > departures.days[-1] - LAG_DAYS]
    late = [impulse for impulse in late if impulse.size > _NOTABLE * solution.noise.observed[-1, 0] ** 0.5]
    if late:
        epoch = Epoch(departures.epoch_of(late[-1].day))
        warn(f"a burn near {epoch} is too recent to be well determined, so the errors are wider; later data will help")
    excess = solution.noise.excess[-_LAST_ROWS:] * (solution.noise.excess[-1] > 0).any()
    if (excess > _NOTABLE**2 * solution.noise.observed[-1]).any():
        last = Epoch(departures.epochs[-1])
        warn(f"the last epoch, {last}, disagrees with those before it; the errors allow for a burn just before it")
    axis, along = np.sqrt(excess.max(axis=0))
    # The sets may show a burn along track before they show it in a.
    implied_axis = along / (departures.kappa[-1] * max(departures.intervals[-_LAST_ROWS:].sum(), 1))
    return float(along), float(max(axis, implied_axis))


def _thrust(adjusted: Adjusted, arc: SmoothedArc, flight: Flight) -> float:
    """Return the da/dt, in m/d, that the forecast would lose if a continuous thrust ended. Without one, return zero."""
    per_acceleration = orbital.period(flight.x[0, 0]) / np.pi * DAY  # da/dt = 2 T / n
    modelled = flight.first_decay
    rate, sigma = arc.last_rate(modelled)
    for key in adjusted.estimate.keys("along")[-1:]:
        rate += adjusted.estimate.by_key[key] * per_acceleration
    beyond_drag = rate - float(np.clip(rate, LARGEST_DRAG * modelled, _LEAST_DRAG * modelled))
    if abs(beyond_drag) < max(_LEAST_THRUST * per_acceleration, _SIGNIFICANT * sigma):
        return 0.0
    warn(
        f"a changes by {rate:+.1f} m a day where drag would give {modelled:+.1f}, so the satellite thrusts or its mass "
        "and area are wrong; the forecast continues this, and its errors allow for it to end"
    )
    return float(abs(rate - modelled))


def allowance_for(problem: Problem, adjusted: Adjusted, arc: SmoothedArc, flight: Flight) -> Allowance:
    """Warn of each hazard, and return the errors that they add."""
    _warn_of_sparse_data(arc)
    along, axis = _unconfirmed_burn(arc)
    return Allowance(float(np.hypot(along, lunar_error.expected_rms(problem))), axis, _thrust(adjusted, arc, flight))
