"""The first differences of mean elements, less J2's secular motion and the local trend.

What remains is noise, except at an outlier or at a burn. `outlying_rows` and `screening` test it. All six differences
are in metres, and the node and lambda are combined so that they stay well defined near the equator.
"""

import numpy as np

from orbsh.mean.along_track.departures import j2_rates
from orbsh.mean.along_track.noise import TREND_ROWS
from orbsh.numerics.arrays import Array, wrap
from orbsh.numerics.robust import MEDIAN_TO_SIGMA
from orbsh.reference import elements as orbital

A, INCLINATION, NODE, LAMBDA = 0, 3, 4, 5
_NOISE_ROWS = 91
_GROWTH = np.array([1, 1, 1, 1, 1, 2])  # the power of the interval with which each error grows; lambda integrates a's


def window_medians(values: Array, width: int) -> Array:
    """Return the running median of each column.

    Near the ends the window stops moving. A mirrored one would count the outliers there twice.
    """
    width = min(width, len(values))
    medians = np.median(np.lib.stride_tricks.sliding_window_view(values, width, axis=0), axis=-1)
    return medians[np.clip(np.arange(len(values)) - width // 2, 0, len(medians) - 1)]


class Differences:
    """From each row to the next: the local `trend`, the `residuals` about it, and their robust `sigmas`."""

    def __init__(self, epochs: Array, x: Array, smooth: Array | None = None) -> None:
        """J2's motion is that of `smooth`, if the rows themselves may hold outliers."""
        self.epochs = epochs
        self.seconds = np.diff(epochs) * 1e-9
        self.axis = float(np.median(x[:, A]))
        change = self._beyond_j2(x, x if smooth is None else smooth)
        self.trend = window_medians(change / self.seconds[:, None], TREND_ROWS) * self.seconds[:, None]
        self.residuals = change - self.trend
        # The trend's error grows with the interval, and a row's own noise does not.
        growth = np.maximum(self.seconds / np.median(self.seconds), 1)[:, None] ** _GROWTH
        self.sigmas = MEDIAN_TO_SIGMA * window_medians(np.abs(self.residuals) / growth, _NOISE_ROWS) * growth

    def _beyond_j2(self, x: Array, smooth: Array) -> Array:
        rates = j2_rates(smooth)
        moved = (rates[1:] + rates[:-1]) / 2 * self.seconds[:, None]
        eccentricity = np.hypot(smooth[:, 1], smooth[:, 2]) + 1e-9
        perigee_at_node = np.c_[smooth[:, A], eccentricity, np.zeros(len(x)), smooth[:, 3:]]
        perigee_rate = j2_rates(perigee_at_node)[:, 2] / eccentricity
        change = np.diff(x, axis=0) - moved
        # Near the equator the node is ill defined. Only its sums with lambda and with perigee are directions in space.
        origin_shift = np.cos(smooth[1:, INCLINATION]) * wrap(change[:, NODE])
        change[:, LAMBDA] = wrap(change[:, LAMBDA] + origin_shift)
        half_turn = np.exp(0.5j * (perigee_rate[1:] * self.seconds - origin_shift))
        vector = x[:, 1] + 1j * x[:, 2]
        vector_change = vector[1:] / half_turn - vector[:-1] * half_turn
        change[:, 1], change[:, 2] = vector_change.real, vector_change.imag
        change[:, NODE] = wrap(change[:, NODE]) * np.sin(smooth[1:, INCLINATION])
        change[:, 1:] *= self.axis
        return change

    @property
    def mean_motion(self) -> float:
        return 2 * np.pi / orbital.period(self.axis)

    def drift(self, raised: Array, rows: slice) -> float:
        """Return the metres along track that the satellite loses by flying `raised` metres higher at these rows."""
        return float(1.5 * self.mean_motion * (raised[1:] + raised[:-1]) / 2 @ self.seconds[rows.start : rows.stop - 1])
