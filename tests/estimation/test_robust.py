"""How the user's weights enter editing. Station 0 has 300 rows, and stations 1 to 7 have 100 each."""

from dataclasses import replace

import numpy as np
import pytest

from orbsh.estimation.robust import Observations, huber_weights, weigh

STATIONS = np.maximum(np.arange(1000) // 100 - 2, 0)
FIRST = STATIONS == 0
NOISE = np.random.default_rng(0).standard_normal(len(STATIONS))
LIMIT = 2.5  # sigmas; it rejects some sound rows, so a change of the limit shows


def observations(weight):
    plain = Observations.plain(np.ones(len(STATIONS)), LIMIT)
    return replace(plain, groups=STATIONS, relative_weights=np.where(FIRST, weight, 1.0))


def test_a_hundredth_of_the_weight_makes_the_limit_ten_times_wider():
    residuals = np.where(FIRST, 0, NOISE)
    residuals[:2] = 8 * LIMIT, 12 * LIMIT
    assert weigh(observations(0.01), residuals).keep[:2].tolist() == [True, False]


def test_hubers_weights_spare_what_lies_within_the_wider_sigma():
    assert huber_weights(observations(0.01), NOISE + 8 * FIRST).damping[FIRST].min() == 1


def test_more_weight_does_not_narrow_the_limit():
    assert weigh(observations(100), NOISE).keep.tolist() == weigh(observations(1), NOISE).keep.tolist()


@pytest.mark.parametrize("bias", [0, 2, 10])
def test_a_station_of_little_weight_leaves_the_others_as_if_it_were_cut(bias):
    light = weigh(observations(1e-4), NOISE + bias * FIRST)
    cut = weigh(replace(observations(1), usable=~FIRST), NOISE)
    assert light.keep[~FIRST].tolist() == cut.keep[~FIRST].tolist()
    assert light.sigmas[~FIRST] == pytest.approx(cut.sigmas[~FIRST], rel=1e-3)
