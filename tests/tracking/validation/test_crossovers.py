import numpy as np
import pytest
from support import HIGH, flown

from orbsh import Altimetry
from orbsh.reference import frames
from orbsh.tracking.validation.crossovers import crossovers


def test_crossovers_see_an_orbit_error_and_not_the_sea():
    orbit = flown(1, 4, HIGH, 2.0)[0]
    (longitude, latitude, north), altitude = orbit.places().T, frames.geodetic(orbit.to_frame("itrf").position)[2]
    error = 0.1 * north
    values = np.c_[np.sin(3 * longitude) * np.cos(latitude) + error, longitude, latitude, altitude + error]
    heights = Altimetry(
        epochs=orbit.epochs, values=values, passes=np.cumsum(np.abs(np.diff(north, prepend=0))).astype(int)
    )
    found = crossovers(heights).differences
    assert len(found) > 40 and np.abs(found.values - 0.1).max() < 1e-4
    assert np.abs(crossovers(heights, orbit).differences.values).max() < 1e-4


def test_real_crossovers(shell, data):
    found = shell(f"load {data}/altimetry/jason3_2022/* as a; crossovers a")
    assert found["count"] == pytest.approx(5400, rel=0.05) and found["rms"] == pytest.approx(0.06, abs=0.003)
    assert shell(f"load {data}/altimetry/sentinel6_2023/* as a; crossovers a")["rms"] < 0.06
