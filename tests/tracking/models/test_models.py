from dataclasses import replace

import numpy as np
import pytest
from support import HIGH, SAMPLES, flown

from orbsh import Epoch, OrbshError, load, residuals, save
from orbsh.tracking.models import displacement, troposphere
from orbsh.tracking.models.prepare import against_orbit
from orbsh.tracking.simulation import simulate_tracking


def test_solid_tide_matches_the_iers_test_case():
    """The first case of the Conventions' DEHANTTIDEINEL."""
    bodies = {
        "sun": np.array([[137859926952.015, 54228127881.4350, 23509422341.6960]]),
        "moon": np.array([[-179996231.920342, -312468450.131567, -169288918.592160]]),
    }
    moved = displacement.solid_tide(
        np.array([Epoch.parse("2009-04-13")]), np.array([[4075578.385, 931852.890, 4801570.154]]), bodies
    )
    assert moved[0] == pytest.approx([0.0770042, 0.0630406, 0.0551657], abs=2e-4)


def test_refraction_matches_the_iers_test_cases():
    latitude = np.radians([30.67166667])
    zenith = troposphere.optical_zenith(
        np.array([79841.88]), np.array([1432.2]), np.array([532e-9]), latitude, np.array([2010.344])
    )
    assert zenith[0] == pytest.approx(1.9352259, abs=1e-5)
    assert troposphere.optical_mapping(np.sin(np.radians([15.0])), np.array([300.15]), latitude, np.array([2075.0]))[
        0
    ] == pytest.approx(3.8002437, abs=1e-6)


@pytest.mark.parametrize("laser", [True, False])
def test_measurement_partials_match_finite_differences(laser):
    (orbit, model), net = flown(0.2, 4, HIGH), load(SAMPLES / "doris_beacons_1993.csv")
    ground, states = against_orbit(simulate_tracking(orbit, net, model, laser=laser), orbit, net, model)
    found = ground.evaluate(states)
    for look, axis in np.ndindex(found.partials.shape[1:]):
        moved = states.copy()
        moved[:, look, axis] += 1
        change = found.residuals - ground.evaluate(moved).residuals
        assert np.abs(change - found.partials[:, look, axis]).max() < 1e-3 * np.abs(found.partials).max()


def test_stations_that_share_a_pass_number_are_refused(tmp_path):
    """A table that numbers each station's passes from 1 would otherwise put one station's ranges at another."""
    orbit, model = flown(0.5, 4, HIGH, 60.0, "lageos1")
    network = load(SAMPLES / "doris_beacons_1993.csv")
    ranges = simulate_tracking(orbit, network, model, laser=True, only=["META", "TLSA"])
    save(replace(ranges, passes=np.ones(len(ranges), int)), tmp_path / "ranges.csv")
    with pytest.raises(OrbshError, match="pass 1 of the ranges has rows of several stations: META, TLSA"):
        residuals(load(tmp_path / "ranges.csv"), orbit, network, model)
