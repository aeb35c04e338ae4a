"""Changes in an accelerometer's readings: only one that is abrupt and lasts is a jump of the bias."""

import numpy as np
import pytest
from support import START

from orbsh import Accelerations
from orbsh.screening.bias_jumps import find_jumps

SECONDS = np.arange(0, 2 * 86400, 10)
SINCE = SECONDS - 90_000


def readings(change):
    values = np.random.default_rng(0).normal(0, 1e-9, (len(SECONDS), 3))
    values[:, 0] += 2e-7 * np.sin(2 * np.pi * SECONDS / 5640)
    values[:, 1] += 2e-8 * change
    return Accelerations(epochs=START + SECONDS * 10**9, values=values)


def test_a_step_is_a_jump():
    (jump,) = find_jumps(readings(SINCE >= 0))
    assert jump.epoch == START + 90_000 * 10**9
    assert jump.size["y"] == pytest.approx(2e-8, abs=3e-10)  # m/s2


@pytest.mark.parametrize(
    "change",
    [0 * SINCE, np.clip(SINCE / 2400, 0, 1), (SINCE >= 0) & (SINCE < 6000)],
    ids=["none", "gradual", "brief"],
)
def test_other_changes_are_no_jumps(change):
    assert not find_jumps(readings(change))
