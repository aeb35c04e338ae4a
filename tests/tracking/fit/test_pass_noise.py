"""The ranges of a laser pass share an error of 5 mm, so a fit must weight them as generalised least squares does.

The orbit is held fixed and one station's range bias is solved. A pass of n ranges with noise s then measures the bias
with the variance (5 mm)^2 + s^2 / n, however many ranges it has.
"""

from dataclasses import replace

import numpy as np
import pytest
from support import HIGH, SAMPLES, flown

from orbsh import Choice, Edits, fit_orbit, load, simulate_tracking
from orbsh.estimation.keys import Key

PASS_NOISE = 0.005  # m
NOISE = 0.005  # m
FIRST_PASS_ERROR = 0.008  # m
HELD = ("state", "drag", "radiation", "along", "hill")
ONLY_THE_BIAS = (*(Choice(group, free=False) for group in HELD), Choice("range_bias", free=True))


@pytest.fixture(scope="module")
def solved():
    """The fitted bias, and each pass's errors. The first pass is dense and offset, and the others are sparse."""
    orbit, model = flown(0.5, 4, HIGH, 60.0, "lageos1")
    network = load(SAMPLES / "doris_beacons_1993.csv")
    ranges = simulate_tracking(orbit, network, model, laser=True, sigma=0.0, every=5.0, only=["META"])
    first, *others = ranges.by_pass()
    ranges = ranges.take(np.concatenate([first, *(rows[::12] for rows in others)]))
    errors = np.random.default_rng(1).normal(0, NOISE, len(ranges))
    errors[: len(first)] += FIRST_PASS_ERROR
    ranges = replace(ranges, values=ranges.values + np.outer(errors, np.eye(len(ranges.columns))[0]))
    fit = fit_orbit(ranges, model, stations=network, start=orbit, choices=ONLY_THE_BIAS, edits=Edits(sigmas=0))
    return fit.estimate.quantity(Key("range_bias", index="META")), [errors[rows] for rows in ranges.by_pass()]


def pass_weights(passes, bias):
    """The station's noise is the RMS of its residuals, which keep the errors of the passes."""
    variance = np.mean((np.concatenate(passes) - bias) ** 2)
    return np.array([1 / (PASS_NOISE**2 + variance / len(errors)) for errors in passes])


def test_a_dense_pass_counts_little_more_than_a_sparse_one(solved):
    bias, passes = solved
    expected = np.average([errors.mean() for errors in passes], weights=pass_weights(passes, bias))
    assert bias == pytest.approx(expected, abs=1e-4)  # m; the plain mean of the ranges is 4 mm larger


def test_the_formal_error_follows_the_number_of_passes(solved):
    bias, passes = solved
    # The sample autocorrelation of white noise may raise the formal error by several per cent.
    assert bias.sigma == pytest.approx(pass_weights(passes, bias).sum() ** -0.5, rel=0.1)


def test_each_station_is_weighted_by_its_own_noise():
    """A station with 10 cm of noise, among precise ones that hold nearly all the ranges."""
    orbit, model = flown(0.5, 4, HIGH, 60.0, "lageos1")
    network = load(SAMPLES / "doris_beacons_1993.csv")
    codes = ["META", "TLSA", "KITA", "SAKA", "HBKA"]
    ranges = simulate_tracking(orbit, network, model, laser=True, sigma=0.0, every=10.0, only=codes)
    noisy = ranges.stations == "META"
    errors = np.random.default_rng(1).normal(0, np.where(noisy, 0.1, NOISE))
    ranges = replace(ranges, values=ranges.values + np.outer(errors, np.eye(len(ranges.columns))[0]))
    fit = fit_orbit(ranges, model, stations=network, start=orbit, choices=ONLY_THE_BIAS, edits=Edits(sigmas=0))
    bias = fit.estimate.quantity(Key("range_bias", index="META"))
    passes = [errors[rows] for rows in ranges.by_pass() if noisy[rows[0]]]
    assert bias.sigma == pytest.approx(pass_weights(passes, bias).sum() ** -0.5, rel=0.15)
