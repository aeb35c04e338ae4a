import json

import numpy as np
import pytest
from support import DAY, LOW, SAMPLES, START, flown

from orbsh import Accelerometer, Epoch, propagate

SIMULATE = "simulate accelerometer orb --scale 0.8,0.9,1 --bias -3e-6,3e-7,-8e-5 as acc"


@pytest.fixture
def flying(shell):
    shell.bind(orb=flown(2, 16, LOW, 30.0, "champ")[0])
    shell(f"model satellite champ; model set degree=16; {SIMULATE}")
    return shell


@pytest.mark.parametrize("method", ["positions", "hill"])
def test_the_balance_gives_back_known_biases(flying, method):
    cal = flying(f"calibrate acc --orbit orb --scale 0.8,0.9,1 --method {method} as cal")
    assert list(cal["areas"][0]["bias"].values()) == pytest.approx([-3e-6, 3e-7, -8e-5], abs=3e-10)
    # The energy lost is that of the fall in a.
    fall = flying("look orb")["decay"] * 2 * 86400
    assert sum(cal["energy_lost"].values()) == pytest.approx(3.986e14 / 2 / 6.8e6**2 * fall, rel=0.15)


def test_calibrated_readings_fly_the_same_orbit(flying):
    orbit, model = flown(2, 16, LOW, 30.0, "champ")
    flying("simulate accelerometer orb --noise 0 as acc")
    again = propagate(orbit, model, START, START + DAY, accelerometer=Accelerometer(flying.record("acc")))
    assert np.abs(again.position - orbit.position[: len(again)]).max() < 0.5  # m


def test_the_orbit_fit_calibrates_too(flying):
    area = flying("freeze scale.x=0.8 scale.y=0.9; areas set 2019-09-03 2019-09-06; fit orbit orb --accelerometer acc")[
        "areas"
    ][0]
    assert area["bias"]["x"] == pytest.approx(-3e-6, abs=1e-10)


@pytest.mark.long
def test_a_short_arcs_error_allows_for_the_radial_axis_left_out(shell):
    area = shell(
        f"load {SAMPLES}/champ_state.csv as s; model set degree=20; propagate s --for 5d --every 30s as orb; "
        f"{SIMULATE}; mean orb --window 1d --every 6h as m; fit arc m --accelerometer acc"
    )["areas"][0]
    assert abs(area["scale"]["x"] - 0.8) < 3 * area["scale_sigma"]["x"] < 0.2


def test_a_long_gap_is_named_then_filled_from_the_orbit(flying):
    whole = flying.record("acc")
    flying.bind(acc=whole.take(np.delete(np.arange(len(whole)), np.r_[5000:6000])))
    assert len(flying("filter gaps acc")["left"]) == 1
    assert "gaps inside the arc: 2019-09-03T13:53:10UTC" in flying.error("propagate orb --accelerometer acc")
    assert flying("filter gaps acc --orbit orb")["filled"] == 1000
    assert np.abs((flying.record("acc").values - whole.values)[5000:6000].mean(axis=0)).max() < 2e-9


def test_bad_input(flying):
    acc = flying.record("acc")
    flying.bind(late=acc.after("", epochs=acc.epochs + 9 * DAY), big=acc.after("", values=acc.values * 1e3))
    assert "no common span" in flying.error("calibrate late --orbit orb")
    assert "suggest mm/s2" in flying.error("calibrate big --orbit orb")
    flying("areas set 2019-09-03 2019-09-04 2019-09-04T01:00 2019-09-06")
    assert "area 1 (2019-09-04T00:00:00UTC to 2019-09-04T01:00:00UTC) holds no data" in flying.error(
        "calibrate acc --orbit orb"
    )


@pytest.mark.long
def test_both_methods_on_another_programs_simulation(shell, data):
    folder = data / "champ_simulated"
    truth = json.loads((folder / "truth.json").read_text())
    shell(
        f"load {folder}/orbit_* as orb; load {folder}/acc_* as acc; load {folder}/att_* as att; model satellite "
        "champ; model set relativity=off gravity=EGM2008"
    )
    jumps = [Epoch.parse(area["start_gps"], "GPS") for area in truth["calibration"]["areas"][1:]]
    assert np.abs(np.subtract([Epoch.parse(t) for t in shell("areas auto acc")["limits"][1:-1]], jumps)).max() < 600e9
    removed = shell("filter outliers acc")["removed"]
    spikes = [Epoch.parse(text, "GPS") for text in truth["spikes"]["epochs_gps"]]
    assert (
        np.isin(spikes, shell.record("acc").epochs).mean() < 0.01 and removed - len(spikes) < 0.005 * truth["acc_rows"]
    )
    assert len(shell("filter gaps acc")["gaps"]) == 25
    shell(
        "areas set 2002-07-01T00:00GPS 2002-07-19T00:00GPS 2002-08-11T00:00GPS 2002-08-30T00:00GPS; mean orb --every "
        "1d as m"
    )
    arc, cal = shell("fit arc m --accelerometer acc --attitude att"), shell("calibrate acc --orbit orb --attitude att")
    along = np.split(np.loadtxt(folder / "truth_daily.csv", delimiter=",", skiprows=1, usecols=2), [18, 41])
    assert arc["rms"]["a"] < 3
    for true, by_arc, by_balance, days in zip(truth["calibration"]["areas"], arc["areas"], cal["areas"], along):
        assert by_arc["mean"]["x"] == pytest.approx(days.mean(), rel=1e-3)
        for found in (by_arc, by_balance):
            assert found["scale"]["x"] == pytest.approx(true["scale"][0], rel=0.01)
            for name, values in (("scale", true["scale"]), ("bias", true["bias_m_s2"])):
                for axis, value in zip("xyz", values):
                    assert (
                        found[name][axis] is None or abs(found[name][axis] - value) < 3 * found[f"{name}_sigma"][axis]
                    )
    first = shell(
        "select acc --to 2002-07-19T00:00GPS as one; areas clear; calibrate one --orbit orb --attitude att --scale "
        "0.83,0.88,1"
    )
    errors = np.subtract(list(first["areas"][0]["bias"].values()), truth["calibration"]["areas"][0]["bias_m_s2"])
    assert (np.abs(errors) < [1e-9, 5e-9, 8e-9]).all()


def test_a_real_stormy_day_goes_through_every_filter(shell, data):
    assert len(shell(f"load {data}/accelerometer/swarm_a_2024/* as s; look s")["gaps"]) > 100
    assert shell("filter outliers s; filter gaps s; filter kernel s; filter vondrak s")["count"] == 86400
