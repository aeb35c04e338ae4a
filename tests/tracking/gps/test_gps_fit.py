"""The orbit fit on simulated GPS observations."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from gps_samples import errors
from support import LOW, SAMPLES, START, kepler, only_field

from orbsh import Accelerometer, Model, OrbshError, OrbshWarning, fit_orbit, load, propagate
from orbsh.accelerometer.simulation import simulate_accelerometer
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Choice
from orbsh.numerics.arrays import rms
from orbsh.records.gps import Mounting
from orbsh.records.manoeuvres import Burn
from orbsh.reference import time
from orbsh.tracking.gps.simulation import simulate_gps
from orbsh.tracking.simulation import simulate_tracking

FIELD = only_field(8)


@cache
def observed(hours=3, model=FIELD, **options):
    orbit = propagate(kepler(0, x=LOW), model, START, START + hours * time.HOUR, 30.0)
    return orbit, simulate_gps(orbit, model, every=60.0, **options)


@pytest.mark.filterwarnings("error::orbsh.OrbshWarning")
def test_a_reduced_dynamic_orbit_needs_no_start_and_stands_slips_and_a_clock_offset():
    orbit, made = observed(slips=10, clock=1e-3)
    fit = fit_orbit(made.observations, FIELD, gnss=made.gnss)
    assert fit.good and rms(errors(fit.orbit, orbit)) < 0.008
    assert fit.phase.rms == pytest.approx(0.0047, abs=5e-4) and len(fit.estimate.keys("stochastic")) == 90


@pytest.mark.long
def test_the_accelerations_are_loosened_where_the_forces_are_poor():
    orbit, made = observed(model=only_field(40))
    model = only_field(30)
    with pytest.warns(OrbshWarning, match="widened"):
        fit = fit_orbit(made.observations, model, gnss=made.gnss, stochastic=120.0)
    assert rms(errors(fit.orbit, orbit)) < 0.02


@pytest.mark.long
def test_an_unknown_offset_is_solved_and_still_doubted():
    orbit, made = observed()
    with pytest.warns(OrbshWarning, match="antenna's offset"):
        fit = fit_orbit(replace(made.observations, mounting=Mounting()), FIELD, gnss=made.gnss)
    assert fit.estimate.quantity(Key("antenna", "z")) == pytest.approx(-0.5, abs=0.01) and not fit.good
    choices = [Choice("antenna.z", free=True)]
    fit = fit_orbit(made.observations, FIELD, gnss=made.gnss, antenna_offset=(0, 0, -0.4), choices=choices)
    assert fit.estimate.quantity(Key("antenna", "z")) == pytest.approx(-0.5, abs=0.01)
    assert rms(errors(fit.orbit, orbit)) < 0.012


@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_laser_ranges_join_the_fit():
    orbit, made = observed()
    stations = load(SAMPLES / "doris_beacons_1993.csv")
    ranges = simulate_tracking(orbit, stations, FIELD, laser=True, sigma=0.005)
    fit = fit_orbit([made.observations, ranges], FIELD, gnss=made.gnss, stations=stations)
    assert [own.kind for own in fit.data] == ["gps observations", "ranges"]
    assert fit.data[1].used > 20 and fit.data[1].rms < 0.008 and rms(errors(fit.orbit, orbit)) < 0.008


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_each_arc_gives_the_accelerometers_scale_and_bias():
    model = Model(satellite="champ", degree=8, ocean_tides=False)
    orbit, made = observed(24, model)
    readings = simulate_accelerometer(orbit, model, scale=(0.83, 0.88, 1), bias=(-3e-6, 3e-7, 0))
    fit = fit_orbit(made.observations, model, gnss=made.gnss, accelerometer=Accelerometer(readings), arc=43200.0)
    assert [area.scale.x for area in fit.areas] == pytest.approx([0.83, 0.83], rel=0.02)
    assert [area.bias.x for area in fit.areas] == pytest.approx([-3e-6, -3e-6], rel=0.02)
    assert rms(errors(fit.orbit, orbit)) < 0.015 and fit.largest_jump < 0.08


@pytest.mark.long
def test_a_burn_is_found_in_the_kinematic_positions_and_solved():
    burn = Burn(START + 100 * 60 * time.SECOND + 7 * time.SECOND, (0.0, 0.02, 0.0))
    orbit = propagate(kepler(0, x=LOW), FIELD, START, START + 4 * time.HOUR, 10.0, burns=[burn])
    made = simulate_gps(orbit, FIELD)
    fit = fit_orbit(made.observations, FIELD, gnss=made.gnss)
    assert len(fit.manoeuvres) == 1 and np.median(errors(fit.orbit, orbit)) < 0.01


def test_the_shell_fits_arcs_and_refuses_options_that_do_not_apply(shell):
    orbit, made = observed()
    shell.bind(orb=orbit, obs=made.observations, gps=made.gnss)
    shell("model set degree=8 sun=off moon=off planets=off solid_tides=off ocean_tides=off")
    shell("model set relativity=off drag=off radiation=off")
    found = shell("fit orbit obs --gnss gps --arc 90min as rd")
    assert found["count"] == 2 and found["good"] and found["largest_jump"] < 0.05
    assert shell("compare rd.orbit orb")["rms_3d"] < 0.015
    assert "for GPS observations" in shell.error("fit orbit orb --gnss gps")
    assert "--stations" in shell.error("simulate tracking orb")
    with pytest.raises(OrbshError, match="--gnss"):
        fit_orbit(made.observations, FIELD)
