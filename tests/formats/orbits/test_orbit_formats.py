"""One orbit, written in every format that holds orbits."""

import numpy as np
import pytest
from format_samples import ORBIT, SAMPLES

from orbsh import load

pytestmark = pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")


@pytest.mark.parametrize("name", ["sp3", "oem", "eof", "cpf", "chorb", "groops", "grace", "csv"])
def test_each_orbit_format_gives_the_same_orbit(write, name):
    orbit = load(write(SAMPLES[name])).to_frame("itrf")
    assert (orbit.epochs == ORBIT.epochs).all()
    assert np.abs(orbit.values - ORBIT.values).max() < 2e-3
