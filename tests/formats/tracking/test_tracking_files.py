"""Laser ranges, DORIS counts and station solutions, read from small samples."""

import numpy as np
import pytest
from format_samples import SAMPLES
from support import START

from orbsh import Epoch, OrbshError, load
from orbsh.reference.constants import C

pytestmark = pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")


def test_a_pass_across_midnight(write):
    ranges = load(write(SAMPLES["crd"]))
    assert [Epoch(t).iso() for t in ranges.epochs] == ["2026-04-20T23:59:00.500UTC", "2026-04-21T00:01:00.460UTC"]
    assert ranges.values[0, 0] == pytest.approx(C * 0.025, abs=1e-4)  # m: CRD gives a picosecond
    assert ranges.column("pressure") == pytest.approx([90271, 90733], abs=1)  # between the records of both days


def test_interleaved_solutions_eccentricities_and_relaxation(write):
    net = load(write(SAMPLES["sinex"], "a"), write(SAMPLES["blq"], "b"))
    assert [net.monument("7810", Epoch.parse(day))[0] for day in ("1990-01-01", "2020-01-01")] == [4331283, 4331284]
    before = net.monument("7811", Epoch.parse("2018-01-01"))
    assert before == pytest.approx(4331285 * np.array([1, 0.13, 1.07]), abs=1e-6)
    assert np.linalg.norm(net.instrument("7811", START)) - np.linalg.norm(before) == pytest.approx(
        3 + 0.02 * np.log(2), abs=1e-4
    )
    assert net.ocean_loading("7810", START).shape == (6, 11)
    with pytest.raises(OrbshError, match="7817 has only placeholder"):
        net.monument("7817", START)


def test_doris_counts(write):
    counts = load(write(SAMPLES["rinex"]))
    assert counts.start == Epoch.parse("2018-06-12T23:59:59TAI") and len(counts) == 2
    assert counts.values[:, 0] == pytest.approx(20000 * C / 2036.25e6, abs=1e-5)  # phase grows with range
    rates = load(write(SAMPLES["doris"]))
    assert rates.start == Epoch.parse("1993-060T00:01:40.5TAI") and rates.values[0, :2] == pytest.approx(
        [-1.234534, 10]
    )
