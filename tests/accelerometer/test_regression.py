"""The formal errors of a scale and a bias, against the exact covariance of least squares in autoregressive noise."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from orbsh.accelerometer.regression import fit_line

COUNT = 1000
NOISE = 1e-9  # m/s2
RAW = 2e-7 + 1e-7 * np.sin(np.linspace(0, 6 * np.pi, COUNT))  # m/s2: drag that varies slowly beside the noise
SAMPLING = 0.1  # one series gives a sigma to 9 % at worst, so the mean of ten is good to 3 %


def formal_sigmas(correlation, given):
    """The sigmas of scale and bias that `fit_line` reports, averaged over ten series of noise."""
    white = np.random.default_rng(1).normal(0, NOISE * np.sqrt(1 - correlation**2), (10, COUNT))
    noises = lfilter([1.0], [1.0, -correlation], white)
    lines = [fit_line(RAW, 0.8 * RAW + 1e-6 + noise, given, 0.0) for noise in noises]
    return np.mean([np.sqrt(np.diag(line.covariance)) for line in lines], axis=0)


def exact_sigmas(correlation, design):
    """The covariance of unweighted least squares is G C G', where G = (A' A)^-1 A' and C is that of the noise."""
    gain = np.linalg.pinv(design)
    return NOISE * np.sqrt(np.diag(gain @ toeplitz(correlation ** np.arange(COUNT)) @ gain.T))


@pytest.mark.parametrize("correlation", [0.0, 0.8])
def test_the_errors_of_scale_and_bias_allow_for_correlated_noise(correlation):
    exact = exact_sigmas(correlation, np.c_[RAW, np.ones(COUNT)])
    assert formal_sigmas(correlation, None) / exact == pytest.approx([1, 1], abs=SAMPLING)


@pytest.mark.parametrize("correlation", [0.0, 0.8])
def test_the_error_of_a_bias_with_a_known_scale_allows_for_correlated_noise(correlation):
    [exact] = exact_sigmas(correlation, np.ones((COUNT, 1)))
    assert formal_sigmas(correlation, 0.8)[1] / exact == pytest.approx(1, abs=SAMPLING)
