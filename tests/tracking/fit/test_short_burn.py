"""Jason-3's burn of 3 December 2019. The IDS log gives 1.9 s at 15:26:00.26 UTC, and `look` takes it for 177 s."""

import pytest

import orbsh
from orbsh import Epoch, Model, OrbshWarning
from orbsh.tracking.fit import iteration


@pytest.fixture
def orbit(data):
    whole = orbsh.load(data / "orbits/jason3_2019/ssaja320.b19330.e19340.DG_.sp3.gz")
    return whole.select(Epoch.parse("2019-12-03"), Epoch.parse("2019-12-04T12:00"))


def test_a_duration_that_the_data_drive_through_zero_settles_as_an_impulse(orbit):
    fit = orbsh.fit_orbit(orbit, Model())
    (burn,) = fit.manoeuvres
    assert fit.converged
    assert fit.iterations <= 6
    assert burn.duration == 0
    assert abs(burn.epoch - Epoch.parse("2019-12-03T15:26:00.26")) * 1e-9 < 5  # s
    assert fit.rms < 0.017  # m; with the logged burn it is 16.74 mm


def test_a_fit_that_stops_at_the_limit_says_so(orbit, monkeypatch):
    monkeypatch.setattr(iteration, "_ITERATIONS", 2)
    with pytest.warns(OrbshWarning, match="not settled after 2 iterations"):
        assert not orbsh.fit_orbit(orbit, Model()).converged
