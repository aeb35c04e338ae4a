"""The two series that the smoother follows: the departures of a, and of the position u along track, from a reference.

u is the semi-major axis times lambda + node cos i, which is a direction in space at any inclination. A satellite that
flies higher than its reference falls behind it, by Kepler's third law:

    du/dt = -kappa da,    kappa = 3/2 n

`about_j2` needs no force model and no fit, so it serves for a satellite's whole life. A fitted orbit is the other
reference (see `mean.smoothed_arc`). It supplies the modelled drag, whose factor the smoother then estimates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh.mean import runge_kutta
from orbsh.numerics.arrays import Array, wrap
from orbsh.numerics.robust import running_median_at
from orbsh.records.elements import Elements
from orbsh.reference import time
from orbsh.reference.constants import EARTH_RADIUS, GM
from orbsh.reference.weather import default_table

DAY = 86400.0  # s
_OBLATENESS = 1.0826e-3 * EARTH_RADIUS**2  # J2 R^2
_SHORTEST_INTERVAL = 1e-3  # days: it keeps a rate between two sets of nearly one epoch finite
_REFERENCE_ROWS = 5  # their median passes a step, and ignores two bad sets
_DECAY_ROWS = 31  # a solar rotation of daily sets
_NO_DRAG = 1e7  # m: a semi-major axis beyond which a steady change of a is not drag
_DOUBLING_AP = 50.0  # a storm with this daily Ap about doubles the density
_STORM_DAYS = 3  # the thermosphere and the sets take this long to recover


@dataclass(frozen=True, eq=False)
class Decay:
    """A rate of change of a in m/d, which is constant between its `nodes`. The end values hold beyond them."""

    nodes: Array
    rates: Array

    def integrals(self, days: Array) -> tuple[Array, Array]:
        """Return its single and its double integral over the interval before each of the `days`."""
        widths = np.diff(self.nodes)
        once = np.r_[0, np.cumsum(self.rates * widths)]
        twice = np.r_[0, np.cumsum((once[:-1] + once[1:]) / 2 * widths)]
        k = np.clip(np.searchsorted(self.nodes, days) - 1, 0, len(widths) - 1)
        since = days - self.nodes[k]
        single = once[k] + self.rates[k] * since
        double = twice[k] + once[k] * since + self.rates[k] * since**2 / 2
        return np.r_[0, np.diff(single)], np.r_[0, np.diff(double) - single[:-1] * np.diff(days)]


@dataclass(frozen=True, eq=False)
class Drag:
    """The drag along a reference orbit."""

    unit: Decay  # what a drag state of one causes
    applied: Decay  # what the reference orbit already holds
    gradient: Decay  # the rate at which a departure of a grows, per day, because the density rises below


@dataclass(frozen=True, eq=False)
class Departures:
    """`values` (rows, 2) holds the departures of a and u. `kappa` and `decay` apply to the interval before each row."""

    epochs: Array
    values: Array
    kappa: Array  # per day
    axis: float  # the typical semi-major axis
    drag: Drag | None = None
    decay: Array | float = 0.0  # m/d: the size of a decay for which there is no model
    lagging: bool = True  # the observations follow a burn late, as element sets do

    def __len__(self) -> int:
        return len(self.epochs)

    @cached_property
    def days(self) -> Array:
        return (self.epochs - self.epochs[0]) / time.DAY

    @cached_property
    def intervals(self) -> Array:
        return _intervals(self.epochs)

    def epoch_of(self, day: float) -> int:
        """Return the epoch of a day, rounded to a second."""
        return round((int(self.epochs[0]) + day * time.DAY) / time.SECOND) * time.SECOND


def _intervals(epochs: Array) -> Array:
    return np.maximum(np.diff(epochs, prepend=epochs[0]) / time.DAY, _SHORTEST_INTERVAL)


def local_median(values: Array, width: int) -> Array:
    return running_median_at(values, width, np.arange(len(values)))


def interval_means(values: Array) -> Array:
    """Return the mean of each row and the one before it."""
    return (values + np.r_[values[:1], values[:-1]]) / 2


def drift_rate(axis: Array, typical_axis: float) -> Array:
    """Return kappa, per day, for a position along track that is measured on a circle of the typical radius."""
    return 1.5 * np.sqrt(GM / axis**3) * DAY * typical_axis / axis


def j2_rates(x: Array) -> Array:
    """Return the Keplerian and first-order J2 secular rates, per second, of each row of mean elements."""
    rates = np.empty(x.shape)
    runge_kutta.secular_rows(np.array(x, order="C"), GM, _OBLATENESS, rates)
    return rates


def _storm_factor(epochs: Array) -> Array:
    """Return about how much geomagnetic storms may have raised the drag. Outside the table, its ends apply."""
    weather = default_table()
    days = time.to_days(epochs, "TAI")[0][:, None] - weather.first_mjd - np.arange(_STORM_DAYS)
    daily_ap = weather.rows[np.clip(days, 0, len(weather.rows) - 1), 8]
    return 1 + daily_ap.max(axis=1) / _DOUBLING_AP


def about_j2(elements: Elements) -> Departures:
    """Return the departures from an orbit of constant size that moves under J2 alone.

    The lunisolar and higher-order rates of lambda are not removed, because a set's mean motion already holds them.
    """
    x, intervals = elements.values, _intervals(elements.epochs)
    axis = float(np.median(x[:, 0]))
    # Over each interval, the motion is linearised about the median of the nearby sets.
    nearby = np.zeros(x.shape)
    for element, values in ((0, x[:, 0]), (1, np.hypot(x[:, 1], x[:, 2])), (3, x[:, 3])):
        nearby[:, element] = local_median(values, _REFERENCE_ROWS)
    elapsed = np.diff(elements.epochs, prepend=elements.epochs[0]) / time.DAY
    beyond_j2 = np.diff(x, axis=0, prepend=x[:1]) - interval_means(j2_rates(nearby)) * elapsed[:, None] * DAY
    nearby = interval_means(nearby)
    angle = wrap(beyond_j2[:, 5] + np.cos(nearby[:, 3]) * wrap(beyond_j2[:, 4]))
    kappa = drift_rate(nearby[:, 0], axis)
    along = np.cumsum(axis * angle - kappa * (nearby[:, 0] - axis) * elapsed)
    decay = np.zeros(len(x))
    if axis < _NO_DRAG:
        usual = np.abs(local_median(np.diff(x[:, 0]) / intervals[1:], _DECAY_ROWS))
        decay = np.r_[usual[0], usual] * _storm_factor(elements.epochs)
    return Departures(elements.epochs, np.c_[x[:, 0] - axis, along], kappa, axis, decay=decay)
