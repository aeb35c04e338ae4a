"""Shift, distortion and envelope of an orbit difference (Nouel et al. 1994, sections 6.2 and 6.3).

The shift is the mean difference over each revolution, and the distortion is the rest. Most of the distortion is a wave
of one cycle per revolution, whose slowly changing amplitude (the envelope) and phase come from complex demodulation.
A steady wave with Gaussian noise has an envelope that follows Rice's distribution, which is fitted by its moments.
"""

from typing import NamedTuple

import numpy as np

from orbsh.numerics.arrays import Array, linear
from orbsh.signal.kernels import hann

_FEWEST = 6  # samples under a window: four unknowns, and two to spare
_WORST_CONDITION = 2e3  # beyond it, the samples cover too little of a revolution to tell the wave from a line
_ASYMPTOTIC = 500  # I0 overflows soon after, and its asymptote is good to 0.03 %


def shift(seconds: Array, values: Array, period: float) -> Array:
    """The shift at each sample is the mean of its revolution. The rest, the distortion, is orthogonal to it."""
    _, turn, counts = np.unique((seconds - seconds[0]) // period, return_inverse=True, return_counts=True)
    return np.stack([np.bincount(turn, column) / counts for column in values.T], 1)[turn]


class Demodulation(NamedTuple):
    """values = slow part + envelope cos(2 pi t / period + phase) + remainder."""

    envelope: Array
    phase: Array
    remainder: Array
    can_vary: bool  # the fitted samples span a whole window; over less, the envelope's scatter means nothing


def demodulate(seconds: Array, values: Array, period: float) -> Demodulation | None:
    """Complex demodulation under a Hann window two revolutions long; None if no revolution is well sampled.

    The window is applied as a weighted fit of the carrier and a straight line. In the middle of even data that is the
    usual low-pass filter; at the ends and beside gaps it stays unbiased.
    """
    carrier = np.exp(2j * np.pi * seconds / period)
    nodes, fits = [], []
    is_fitted = np.zeros(len(seconds), bool)
    for centre in np.unique(np.rint(seconds / (period / 4))) * period / 4:
        middle = min(max(centre, seconds[0] + 0.75 * period), max(seconds[-1] - 0.75 * period, seconds.mean()))
        rows = slice(*np.searchsorted(seconds, [middle - period, middle + period]))
        offsets = (seconds[rows] - centre) / period
        basis = np.stack([carrier[rows].real, -carrier[rows].imag, np.ones(len(offsets)), offsets], 1)
        weighted = basis.T * hann(seconds[rows] - middle, 2 * period)
        normal = weighted @ basis
        if len(offsets) >= _FEWEST and np.linalg.cond(normal) < _WORST_CONDITION:
            nodes.append(centre)
            is_fitted[rows] = True
            fits.append(np.linalg.solve(normal, weighted @ values[rows])[:3])
    if not nodes:
        return None
    real, imaginary, slow = np.moveaxis(linear(seconds, np.array(nodes), np.array(fits)), 1, 0)
    amplitude = real + 1j * imaginary
    remainder = values - slow - (amplitude * carrier[:, None]).real
    can_vary = bool(np.ptp(seconds[is_fitted]) >= 2 * period)
    return Demodulation(np.abs(amplitude), np.angle(amplitude), remainder, can_vary)


def rice_fit(envelope: Array) -> tuple[float, float]:
    """The steady amplitude and the noise of the generalised Rayleigh law, from the second and fourth moments."""
    second, fourth = np.mean(envelope**2), np.mean(envelope**4)
    steady = np.sqrt(max(2 * second**2 - fourth, 0.0))
    return float(np.sqrt(steady)), float(np.sqrt(max(second - steady, 0.0) / 2))


def rice_density(r: Array, steady: float, sigma: float) -> Array:
    x = r * steady / sigma**2
    small = np.minimum(x, _ASYMPTOTIC)
    scaled_bessel = np.where(x < _ASYMPTOTIC, np.i0(small) * np.exp(-small), (2 * np.pi * np.maximum(x, 1)) ** -0.5)
    return r / sigma**2 * np.exp(-((r - steady) ** 2) / (2 * sigma**2)) * scaled_bessel


def rice_counts(centres: Array, counts: Array, steady: float, sigma: float) -> tuple[Array, Array] | None:
    """Points of the law, scaled to a histogram; None if it is too narrow to draw."""
    if sigma <= 1e-3 * steady:
        return None
    places = np.linspace(centres[0], centres[-1], 15)
    return places, rice_density(places, steady, sigma) * counts.sum() * (centres[1] - centres[0])
