"""The demos that need the network pass their own checks against a mirror in a folder."""

import mirror as layout
import pytest

from orbsh.shell.request import demos

pytestmark = pytest.mark.long


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "mirror"  # where the tests' downloads go


def test_the_lageos_week_on_real_data(shell, data, folder):
    layout.build(data, folder)
    assert shell(f"run {demos()['lageos']}; show fit")["rms"] < 0.01


def test_the_swarm_day_on_simulated_data(shell, folder):
    layout.add_swarm_day(folder)
    assert shell(f"run {demos()['swarm']}; show compare")["rms_3d"] < 0.03


def test_the_gracefo_day_on_simulated_data(shell, folder):
    layout.add_gracefo_day(folder)
    bias = shell(f"run {demos()['gracefo']}; show cal")["areas"][0]["bias"]
    assert [bias[axis] for axis in "xyz"] == pytest.approx(layout.GRACEFO_BIAS, abs=2e-9)
