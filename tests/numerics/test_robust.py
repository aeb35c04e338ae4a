import numpy as np
import pytest
from scipy import stats

from orbsh.numerics import robust


@pytest.fixture
def noise():
    return np.random.default_rng(1).normal(0, 2, 100_000)


def test_the_false_alarms_are_those_of_the_normal_law(noise):
    assert robust.is_outlier(noise, 2.5).mean() == pytest.approx(2 * stats.norm.sf(2.5), rel=0.1)


def test_many_outliers_do_not_mask_one_another(noise):
    noise[:20_000] = 100
    assert np.array_equal(np.flatnonzero(robust.is_outlier(noise, 6)), np.arange(20_000))


def test_noiseless_data_lose_only_what_exceeds_the_smallest_size():
    assert robust.is_outlier(np.array([0, 0, 0, 1e-9, -1.0]), 3, smallest=1e-3).tolist() == [0, 0, 0, 0, 1]


def test_a_bias_counts_in_the_sigma_about_zero(noise):
    assert robust.sigma_about_zero(noise) == pytest.approx(2, rel=0.02)
    assert robust.sigma_about_zero(noise + 20) > 20


def test_the_clipped_rms_ignores_outliers(noise):
    noise[::10] = 1e3
    assert robust.clipped_rms(noise, 5) == pytest.approx(2, rel=0.02)


def test_clipping_finds_an_outlier_that_a_larger_one_hid(noise):
    noise[:2] = 1e6, 100
    assert np.flatnonzero(~robust.clip(noise, 6)).tolist() == [0, 1]


def test_the_running_median_at_some_rows_is_that_of_all(noise):
    rows = np.array([0, 1, 3, 500, len(noise) - 2, len(noise) - 1])
    assert np.array_equal(robust.running_median_at(noise, 9, rows), robust.running_median(noise, 9)[rows])


def test_white_noise_is_measured_within_runs(noise):
    runs = np.arange(len(noise)) // 3
    assert robust.white_noise(noise + 1e3 * runs, runs) == pytest.approx(2, rel=0.03)
