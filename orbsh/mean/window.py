"""The Hann window that filters osculating elements into mean ones (Deleflie et al. 2003, section 2).

`observed` applies it to the data, and the long-arc fit applies the same weights to its model.
"""

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.signal.kernels import hann


def window_weights(offsets: Array, window: float) -> Array:
    """Return the filter weights of samples that lie `offsets` seconds from the centre of a Hann window.

    A parabola is fitted to the samples with Hann weights, and is then averaged over the whole window. On complete data
    that equals the plain convolution. Where samples are missing or unevenly placed, it keeps the steep trend of lambda
    from biasing the mean.
    """
    basis = np.vander(offsets / window, 3, increasing=True)
    weighted = basis.T * hann(offsets, window)
    moments = [1, 0, 1 / 12 - 1 / (2 * np.pi**2)]  # the averages of 1, t and t^2 under a Hann window of unit length
    return np.linalg.solve(weighted @ basis, moments) @ weighted


def window_gain(period: float, window: float) -> float:
    """Return the amplitude response of the Hann window to a sinusoid of this period."""
    cycles = window / period
    return float(np.sinc(cycles) + (np.sinc(cycles - 1) + np.sinc(cycles + 1)) / 2)
