"""`good` means that every check that applies was made."""

import numpy as np
from support import SAMPLES, flown

from orbsh import Constellation, load, look, simulate_tracking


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


def test_a_check_that_needs_another_record_does_not_apply():
    orbit, model = flown(0.3, 20)
    found = look(simulate_tracking(orbit, load(SAMPLES / "doris_beacons_1993.csv"), model, laser=True))
    assert found.unchecked
    assert found.good
