"""The force balance on inputs that are sparse, spoiled or at odds."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import DAY, FAULTS, LOW, START, flown

from orbsh import Areas, Model, OrbshWarning, calibrate, load
from orbsh.accelerometer.regression import fit_line
from orbsh.accelerometer.simulation import simulate_accelerometer
from orbsh.comparison.fits import compare_fits
from orbsh.screening.bias_jumps import find_jumps

SCALE, BIAS = (0.8, 0.9, 1.0), (-3e-6, 3e-7, -8e-5)


@cache
def flight():
    orbit, model = flown(2, 16, LOW, 30.0, "champ")
    return simulate_accelerometer(orbit, model, scale=SCALE, bias=BIAS), orbit, model


def biases(fit):
    return list(fit.areas[0].bias.values())


def spoiled(record, sigma):
    """With 5 % of the rows 10 to 100,000 sigmas off, singly and in runs."""
    random, values, hit = np.random.default_rng(1), np.array(record.values), np.zeros(len(record), bool)
    while hit.mean() < 0.05:
        first = random.integers(len(record))
        rows = slice(first, first + random.choice([1, 1, 3, 10]))
        values[rows, :3] += sigma * 10 ** random.uniform(1, 5) * random.normal(size=3)
        hit[rows] = True
    return replace(record, values=values)


def test_a_line_ignores_wild_means():
    raw = np.linspace(0, 1e-7, 30)
    felt = 0.8 * raw + 1e-6 + np.isin(np.arange(30), [0, 1, 2, 17]) * 1e-5
    line = fit_line(raw, felt, None, 2e-10)
    assert line.values == pytest.approx([0.8, 1e-6]) and line.scale_known and (~line.kept).sum() >= 4


def test_a_sparse_orbit_gives_the_same_biases():
    readings, orbit, model = flight()
    fit = calibrate(readings, orbit.take(slice(None, None, 10)).with_derived_velocity(), model, scale=SCALE)
    assert biases(fit) == pytest.approx(BIAS, abs=5e-10) and fit.good


def test_blunders_on_either_side_are_passed_over():
    readings, orbit, model = flight()
    fit = calibrate(spoiled(readings, 3e-9), spoiled(orbit, 2e-3), model, scale=SCALE)
    assert biases(fit) == pytest.approx(BIAS, abs=5e-10) and fit.good
    assert fit.rejected["readings"] > 0.04 * len(readings) and fit.rejected["positions"] > 0.03 * len(orbit)


def test_a_step_of_the_air_is_no_jump_of_the_bias(data):
    orbit, readings, attitude = (
        load(*sorted((data / "champ_simulated").glob(f"{kind}_2002-07-0[34]*"))) for kind in ("orbit", "acc", "att")
    )
    assert find_jumps(readings)  # the model of the air steps at midnight, with its daily indices
    fit = calibrate(readings, orbit, Model(satellite="champ", relativity=False), attitude=attitude)
    assert fit.good and not fit.jumps


@pytest.mark.parametrize("size", [1e-7, 5e-9])
def test_a_jump_inside_an_area_is_named_and_a_limit_mends_it(size):
    readings, orbit, model = flight()
    jumped = replace(readings, values=readings.values + np.outer(readings.epochs >= START + DAY, [size, 0, 0]))
    with pytest.warns(OrbshWarning, match="the bias jumps inside an area"):
        whole = calibrate(jumped, orbit, model, scale=SCALE)
    assert not whole.good and abs(whole.jumps[0] - START - DAY) < 2e9 * orbit.period
    parted = calibrate(jumped, orbit, model, Areas((START, START + DAY, START + 2 * DAY)), scale=SCALE)
    assert parted.good

    both = compare_fits(parted, calibrate(readings, orbit, model, scale=SCALE))
    before, after = both.areas
    assert after.difference["bias_x"] == pytest.approx(-0.8 * size, abs=2e-10)
    assert abs(before.sigmas["bias_x"]) < 1 and after.sigmas["bias_x"] < -10


@pytest.mark.filterwarnings("ignore:the data do not determine")
def test_a_wrong_frame_is_a_bad_verdict():
    readings, orbit, model = flight()
    with pytest.warns(OrbshWarning, match="the motion fits gcrf"):
        assert not calibrate(readings, replace(orbit, frame="tod"), model).good


def test_an_inverted_attitude_is_named_with_the_option_that_mends_it(shell):
    script = (FAULTS / "fits/attitude.orb").read_text().partition("load $1")[0]
    shell(script.replace("low_state", f"{FAULTS}/fits/low_state"))
    load = f"load {FAULTS}/fits/attitude_inverse.csv"
    calibrating = "as q; calibrate a --orbit o --attitude q"
    wrong = shell(f"{load} {calibrating}")
    assert not wrong["good"] and "--quaternion inverse" in shell.warnings and "unphysical" in wrong["verdict"]
    right = shell(f"{load} --quaternion inverse {calibrating}")
    assert right["areas"][0]["scale"]["x"] == pytest.approx(0.83, abs=0.005) and not shell.warnings
    assert "is given as 0.7, but area 0 shows 0.83" in shell("calibrate a --orbit o --scale 0.7,0.88,1")["verdict"]
