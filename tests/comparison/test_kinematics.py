from dataclasses import replace

import numpy as np
import pytest
from support import kepler

from orbsh import compare_orbits, merge, overlaps

RATE = 2 * np.pi / 1800  # rad/s


def shaken(orbit):
    """The orbit with a sine of 1 m added along the x axis of GCRF."""
    values = np.array(orbit.values)
    values[:, 0] += wave(orbit.epochs)
    return replace(orbit, values=values)


def wave(epochs):
    return np.sin(RATE * 1e-9 * (epochs % (1800 * 10**9)))


@pytest.mark.parametrize("frame", ["gcrf", "itrf"])
def test_baselines_and_accelerations_are_those_of_a_sine(frame):
    orbit = kepler(0.2, 30.0)
    found = compare_orbits(shaken(orbit).to_frame(frame), orbit.to_frame(frame))
    epochs = found.baselines.epochs
    assert found.positions.values == pytest.approx(np.outer(wave(orbit.epochs), [1, 0, 0]), abs=0.01)
    assert found.baselines.column("x") == pytest.approx(wave(epochs) - wave(epochs - 30 * 10**9), abs=1e-4)
    assert found.accelerations.column("x") == pytest.approx(-(RATE**2) * wave(found.accelerations.epochs), abs=1e-8)


def test_no_baseline_or_acceleration_spans_a_gap():
    orbit = kepler(0.2, 30.0)
    gapped = orbit.take(np.r_[:100, 150:300])
    found = compare_orbits(shaken(gapped), gapped)
    assert len(found.baselines) == 99 + 149
    assert len(found.accelerations) == 92 + 142


def test_the_series_of_an_overlap_have_its_rms():
    orbit = kepler(0.2, 30.0)
    arcs = (orbit.take(slice(300)), shaken(orbit).take(slice(200, None)))
    found = overlaps(replace(merge(*arcs), arcs=arcs))
    assert np.sqrt(np.mean(found.baselines.values**2)) == pytest.approx(found[0].baseline)
    assert len(found.accelerations) == 100 - 8
