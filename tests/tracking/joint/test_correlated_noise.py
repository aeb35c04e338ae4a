"""The normal equations of a joint fit allow for ranges whose noise is correlated in time."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter
from support import HIGH, SAMPLES, flown

from orbsh import Choice, fit_joint, load, simulate_tracking
from orbsh.tracking.models.laser import Laser

NOISE = 0.01  # m
HELD = ("station", "range_bias", "drag", "radiation", "along", "hill")  # their priors would not grow with the noise
STATE_AND_FIELD = tuple(Choice(group, free=False) for group in HELD)
pytestmark = pytest.mark.filterwarnings("ignore:the data fix only", "ignore:the coefficients come from one")


def information(correlation):
    """The diagonal of the field's normal matrix, which holds the data alone and no prior of a coefficient."""
    orbit, model = flown(0.5, 4, HIGH, 60.0)
    network = load(SAMPLES / "doris_beacons_1993.csv")
    ranges = simulate_tracking(
        orbit, network, model, laser=True, sigma=0.0, every=10.0, only=sorted(network.codes)[:15]
    )
    white = np.random.default_rng(1).normal(0, NOISE * np.sqrt(1 - correlation**2), len(ranges))
    values = np.array(ranges.values)
    values[np.concatenate(ranges.by_pass()), 0] += lfilter([1.0], [1.0, -correlation], white)
    noisy = replace(ranges, values=values)
    fit = fit_joint([noisy], model, stations=network, starts=[orbit], arc=86400.0, field=2, choices=STATE_AND_FIELD)
    return np.diag(fit.normals.matrix)


def test_correlated_ranges_weigh_as_much_as_fewer_independent_ones(monkeypatch):
    """For a lag-one correlation r, the variance of a mean grows by (1 + r) / (1 - r), which is 4 here."""
    monkeypatch.setattr(Laser, "pass_noise", 0.0)  # the closed form has no error that a pass shares
    # These 2800 ranges give the factor to about 10 %. It is 3.5, and would be 1 if the noise were taken for white.
    assert information(0.0) / information(0.6) == pytest.approx([4] * 5, rel=0.25)
