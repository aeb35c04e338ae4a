"""The covariances of a kinematic orbit, against its true errors when the phases' noise is correlated along a pass."""

from dataclasses import replace

import numpy as np
import pytest
from gps_samples import errors, flight
from scipy.signal import lfilter

from orbsh import kinematic
from orbsh.numerics.arrays import norm, rms

CORRELATION = 0.9  # between epochs 30 s apart: multipath that lasts five minutes
PHASE_NOISE, CODE_NOISE = 0.004, 0.5  # m, of the ionosphere-free combinations


def with_noise(observations, seed):
    """Both bands get the same noise, which is then that of their ionosphere-free combination too."""
    random, shape = np.random.default_rng(seed), (*observations.phases.shape[:2], 1)
    white = random.normal(0, PHASE_NOISE * np.sqrt(1 - CORRELATION**2), shape)
    phases = observations.phases + lfilter([1.0], [1.0, -CORRELATION], white, axis=0) * (observations.phases != 0)
    codes = observations.codes + random.normal(0, CODE_NOISE, shape) * (observations.codes != 0)
    return replace(observations, phases=phases, codes=codes)


def test_the_covariances_tell_the_errors_of_correlated_phases():
    orbit, made = flight(3.0, sigma=0.0)
    found = [kinematic(with_noise(made.observations, seed), made.gnss, no_map=True) for seed in range(12)]
    true = rms(np.concatenate([errors(each.orbit, orbit) for each in found]))
    formal = rms(np.concatenate([norm(each.errors.values) for each in found]))
    # The ratio is 1.2, with a sampling error of 0.08. Covariances that took the noise for white would make it 2.5.
    assert true / formal == pytest.approx(1, abs=0.4)
