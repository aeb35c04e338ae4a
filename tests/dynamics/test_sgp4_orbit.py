import numpy as np
import pytest
from element_set_samples import lines
from support import DAY, SAMPLES

import orbsh
from orbsh import Model, OrbshError
from orbsh.dynamics.sgp4_orbit import Decayed, orbit_around, propagate_sets


@pytest.mark.filterwarnings("ignore:.*days away")
def test_decayed_far_and_missing_sets_give_no_number(write):
    falling = orbsh.load(write(lines(("1859667", "0001000"), ("10.824", "16.200"), ("28098-4", "20000-2"))))
    with pytest.raises(Decayed, match="has decayed"):
        propagate_sets(falling, falling.start + 25 * DAY, falling.start + 26 * DAY)
    with pytest.raises(OrbshError, match="no set lies within 30 days"):
        propagate_sets(falling, falling.start + 300 * DAY, falling.start + 301 * DAY)
    molniya = orbsh.load(write(lines(("1859667", "7000000"), ("10.824", " 2.006"))))
    assert len(propagate_sets(molniya, end=molniya.start + DAY)) == 2881
    with pytest.raises(OrbshError, match="outside the mean theory's domain"):
        orbsh.reduce_orbit(molniya, Model())


def test_each_state_comes_from_the_nearest_set():
    sets = orbsh.load(SAMPLES / "decay.tle").take(slice(3))
    orbit = propagate_sets(sets, every=60.0)
    middles = sets.epochs[:-1] + np.diff(sets.epochs) // 2
    assert [boundary.epoch for boundary in orbit.boundaries] == pytest.approx(middles, abs=61e9)
    row = 100 + int(np.searchsorted(orbit.epochs, middles[0]))
    start = orbit_around(sets, int(orbit.epochs[row]))
    assert not start.boundaries and start.values[len(start) // 2] == pytest.approx(
        orbit.values[row], abs=1e-3
    )  # m: sets differ by metres
