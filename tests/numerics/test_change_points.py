"""The test of spike, step and ramp, against closed forms, scipy's distributions and its own stated rate."""

import numpy as np
import pytest
from scipy import stats

from orbsh.numerics import change_points
from orbsh.numerics.change_points import NORMAL_TAILS, Signature, Window, critical_value, largest_step, likeliest
from orbsh.numerics.robust import robust_sigma

TIMES = np.arange(40.0)


def test_the_critical_value_of_normal_noise_is_its_quantile():
    assert critical_value(1, tails=NORMAL_TAILS, rate=0.05) == pytest.approx(1.95996, abs=1e-5)
    assert critical_value(1000, tails=NORMAL_TAILS) == pytest.approx(stats.norm.isf(0.005 / 1000))


@pytest.mark.parametrize("trials", [1, 100, 100_000])
@pytest.mark.parametrize("freedom", [10, 30, 300])
def test_the_critical_value_of_heavy_tails_is_students_quantile(trials, freedom):
    assert critical_value(trials, tails=freedom) == pytest.approx(stats.t.isf(0.005 / trials, freedom), rel=0.02)


@pytest.mark.parametrize("count", [30, 300])
@pytest.mark.parametrize("tails", [NORMAL_TAILS, change_points.HEAVY_TAILS])
def test_noise_raises_false_alarms_at_about_the_stated_rate(count, tails):
    random, shape = np.random.default_rng(0), (4000, count)
    records = random.normal(size=shape) if tails == NORMAL_TAILS else random.standard_t(tails, shape)
    alarms = np.abs(records).max(axis=1) > critical_value(count, count, tails) * np.array([*map(robust_sigma, records)])
    # 4000 records know a rate of 1 % to 0.16 %. The test errs on the safe side where both scales are uncertain.
    assert 0.001 < alarms.mean() < 0.014


def test_a_step_has_the_size_and_the_likelihood_ratio_of_two_means():
    values = np.random.default_rng(1).normal(size=40) + 8 * (TIMES >= 15)
    step = Window.of(TIMES, values, 1.0).step(0, 39)
    difference = values[15:].mean() - values[:15].mean()
    assert step.middle == 14.5
    assert step.size == pytest.approx([difference])
    assert 40 * values.var() - step.misfit == pytest.approx(difference**2 * 15 * 25 / 40)
    assert step.bic == pytest.approx(step.misfit + 2 * np.log(40))


def test_a_spike_has_its_distance_from_the_mean_of_the_rest():
    values = np.random.default_rng(2).normal(0, 0.5, 40) + 30 * (TIMES == 7)
    spike = Window.of(TIMES, values, 2.0).several(Signature.SPIKE, TIMES)
    assert spike.middle == 7
    assert 2 * spike.size == pytest.approx([values[7] - np.delete(values, 7).mean()])


def test_a_ramp_is_the_path_under_a_constant_thrust():
    thrust, start, end = np.array([0.2, -0.1]), 12.3, 20.1
    path = np.outer(np.maximum(TIMES - start, 0) ** 2 - np.maximum(TIMES - end, 0) ** 2, thrust / 2)
    ramp = Window.of(TIMES, path + 3 * TIMES[:, None], 1.0, degree=1).ramp(5, 30, 25)
    assert ramp.middle == pytest.approx((start + end) / 2, abs=0.02)
    assert ramp.duration == pytest.approx(end - start, abs=0.1)
    assert ramp.size == pytest.approx(thrust * (end - start), rel=2e-3)


@pytest.mark.parametrize(
    ("signature", "change"),
    [
        (Signature.SPIKE, 10.0 * (TIMES == 20)),
        (Signature.SPIKE, 10.0 * np.isin(TIMES, [19, 20, 21])),
        (Signature.STEP, 10.0 * (TIMES >= 20)),
        (Signature.RAMP, np.maximum(TIMES - 20, 0)),
    ],
)
@pytest.mark.parametrize("seed", range(5))
def test_the_least_bic_names_the_signature(signature, change, seed):
    window = Window.of(TIMES, change + np.random.default_rng(seed).normal(size=40) + 0.3 * TIMES, 1.0, degree=1)
    best = likeliest(window.several(Signature.SPIKE, TIMES[1:-1]), window.step(0, 39), window.ramp(0, 39))
    assert best.signature is signature


def test_peaks_come_largest_first_and_apart():
    assert list(change_points.peaks(np.array([0, 3, 2, 0, 1, 5.0]), np.arange(6), 1)) == [5, 1]


def test_a_step_in_residuals_is_found_on_a_slope():
    rows = np.arange(200)
    step = largest_step(np.random.default_rng(6).normal(size=200) + 40 * (rows >= 120) - 0.2 * rows, 1.0)
    assert step.row == 120
    assert step.size == pytest.approx(40, abs=4)


@pytest.mark.parametrize("rows", [[120], [120, 121], [120, 122]])
def test_blunders_in_residuals_are_no_step(rows):
    assert largest_step(np.random.default_rng(6).normal(size=200) + 40 * np.isin(np.arange(200), rows), 1.0) is None


def test_a_step_under_the_floor_is_not_reported():
    assert largest_step(0.5 * (TIMES >= 20), 1.0) is None
