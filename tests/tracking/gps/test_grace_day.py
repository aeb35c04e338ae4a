"""GRACE-A on 21 March 2007, against JPL's orbit."""

import numpy as np
import pytest
from gps_samples import errors

from orbsh import Model, fit_orbit, load
from orbsh.look import look
from orbsh.numerics.arrays import rms
from orbsh.tracking.gps.kinematic import kinematic

pytestmark = pytest.mark.filterwarnings("error::orbsh.OrbshWarning", "ignore:.*no EOF line")


@pytest.fixture(scope="module")
def day(data):
    folder = data / "gps/grace_a_2007"
    sparse = (folder / "cod14193.sp3.gz", folder / "igs05_1402.atx.gz")
    return {
        "observations": load(folder / "graa0800.07o.gz"),
        "30 s": load(*sparse, folder / "cod14193.clk.gz"),
        "15 min": load(*sparse),
        "jpl": load(folder / "GRAA_07_080.sp3.gz"),
    }


def test_the_kinematic_orbit(day):
    found = kinematic(day["observations"], day["30 s"])
    assert found.good and found.solved > 0.98 and found.uncovered == 29 and found.phase_rms < 0.006
    assert rms(errors(found.orbit, day["jpl"])) < 0.038


def test_the_kinematic_orbit_with_the_orbits_own_clocks(day):
    found = kinematic(day["observations"], day["15 min"], no_map=True)
    assert found.good and found.solved > 0.98 and rms(errors(found.orbit, day["jpl"])) < 0.16


def test_the_codes_alone(day):
    found = kinematic(day["observations"], day["30 s"], code=True)
    assert np.median(errors(found.orbit, day["jpl"])) < 1.0
    assert look(day["observations"]).good and look(day["30 s"]).good


@pytest.mark.long
@pytest.mark.parametrize(("clocks", "limit"), [("30 s", 0.026), ("15 min", 0.03)])
def test_the_reduced_dynamic_orbit(day, clocks, limit):
    fit = fit_orbit(day["observations"], Model(), gnss=day[clocks])
    assert fit.good and rms(errors(fit.orbit, day["jpl"])) < limit
