"""`good` means that every check that applies was made."""

import numpy as np
import pytest
from support import DAY, SAMPLES, START, flown

from orbsh import Burn, Constellation, Model, Orbit, load, look, propagate, simulate_tracking


def geostationary(days, *burns):
    state = Orbit(epochs=np.array([START]), values=np.array([[42164e3, 0, 0, 0, 3074.66, 1.0]]), frame="gcrf")
    orbit = propagate(state, Model(satellite="lageos1"), START, START + round(days * DAY), 300.0, burns=burns)
    return Orbit(epochs=orbit.epochs, values=orbit.values, frame="gcrf")  # without the flags of its burns


def test_an_orbit_that_allows_every_check_is_good():
    assert look(flown(0.3, 20)[0]).good


def test_an_orbit_too_short_for_a_check_is_not_good():
    found = look(flown(0.3, 20)[0].take(slice(150)))
    assert not found.faults
    assert not found.good
    assert found.verdict.startswith("incomplete")


def test_nor_is_a_constellation_with_such_an_orbit():
    found = look(Constellation(orbits={"L01": flown(0.3, 20)[0].take(np.arange(150))}))
    assert not found.faults
    assert not found.good


def test_a_geostationary_day_without_thrust_is_good():
    assert look(geostationary(1)).good


@pytest.mark.parametrize("delta_v", [(0, 0.02, 0), (0, 0, 0.2), (-0.05, 0, 0)])
def test_a_geostationary_day_under_steady_thrust_is_not_good(delta_v):
    assert not look(geostationary(1, Burn(START + DAY // 2, delta_v, 86400.0))).good


def test_nor_is_a_quarter_of_that_day():
    assert not look(geostationary(0.25)).good


def test_a_real_day_of_gnss_orbits_with_geostationary_satellites_is_good(data):
    assert look(load(data / "gnss_geostationary/GBM0MGXRAP_20212270000_01D_05M_ORB.SP3.gz")).good


def test_a_check_that_needs_another_record_does_not_apply():
    orbit, model = flown(0.3, 20)
    found = look(simulate_tracking(orbit, load(SAMPLES / "doris_beacons_1993.csv"), model, laser=True))
    assert found.unchecked
    assert found.good
