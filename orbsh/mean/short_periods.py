"""The short-period terms along an orbit, which separate the osculating elements from the mean ones.

The zonal and lunisolar terms are a Fourier series in lambda (see `averaging`). The tesseral ones are a double series in
lambda and in the longitude of the node (see `tesseral`).
"""

from collections.abc import Sequence

import numpy as np

from orbsh.forces.base import Sky
from orbsh.mean import tesseral
from orbsh.mean.averaging import Averager
from orbsh.numerics.arrays import Array

_FASTEST = 12  # cycles per revolution: a faster tesseral term is small, and a window removes it entirely


def _fourier_sum(coefficients: Array, multiples: Array, angle: Array) -> Array:
    return np.exp(1j * np.outer(angle, multiples)) @ coefficients


def short_period_terms(
    averager: Averager,
    epoch: int,
    x: Array,
    smooth: Array,
    sidereal: Array,
    kept: Sequence[tesseral.Resonance],
    negligible: float,
) -> Array:
    """Return the short-period perturbations eta at the samples near one epoch.

    Their Fourier coefficients are computed for the mean elements x at that epoch. Their phases come from `smooth`, the
    approximate mean elements at the samples. The resonances in `kept` are left out, and so are the terms under
    `negligible` metres.
    """
    sky, points = Sky(np.array([epoch]), smooth=True), 2 * averager.points
    eta = averager.first_order(sky, x[None], points)
    metres = np.r_[1, np.full(5, x[0])]
    zonal = np.fft.rfft(eta[0], axis=0) * 2 / points
    rows = np.flatnonzero((np.abs(zonal) * metres).max(axis=1) > negligible)
    total = _fourier_sum(zonal[rows], rows, smooth[:, 5]).real
    if not averager.field.degree:
        return total
    turns, orders, terms = tesseral.short_periods(averager, averager.ring(sky, x[None], eta), x, kept)
    terms[np.abs(turns) > _FASTEST] = 0
    large = (np.abs(terms) * metres).max(axis=2) > negligible
    longitude = np.exp(1j * (smooth[:, 4] - sidereal))
    powers = np.vander(longitude, len(orders) + 1, increasing=True)[:, 1:]
    for j in np.flatnonzero(large.any(axis=1)):
        total += (np.exp(1j * turns[j] * smooth[:, 5:]) * (powers @ terms[j])).real
    return total
