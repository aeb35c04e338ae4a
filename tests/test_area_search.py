import numpy as np
import pytest
from support import START

from orbsh import Accelerations, Epoch
from orbsh.area_search import find_areas
from orbsh.reference.time import SECOND


def test_find_areas_finds_a_bias_jump():
    seconds = np.arange(20_000) * 10
    values = 1e-7 * np.sin(2 * np.pi * seconds / 5600)[:, None] + np.random.default_rng(0).normal(0, 3e-9, (20_000, 3))
    values[12_000:, 1] += 2e-6
    found = find_areas(Accelerations(epochs=START + seconds * SECOND, values=values))
    (jump,) = found.jumps
    assert found.count == 2 and found.limits == found.chosen.limits and isinstance(jump.epoch, Epoch)
    assert abs(jump.epoch - START - 120_000 * SECOND) <= 60 * SECOND and jump.y == pytest.approx(2e-6, rel=0.02)
