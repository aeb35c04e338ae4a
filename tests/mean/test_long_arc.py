import re

import numpy as np
import pytest
from support import CHAMP_TABLE, FAULTS

from orbsh import Epoch
from orbsh.forces.packaged_fields import egm2008

SETUP = f"load '{CHAMP_TABLE}' as table; select table --to 2001-336 as obs; model satellite champ"
AREAS = "areas set 2001-143 2001-173 2001-226 2001-281 2001-293 2001-336"


def test_champs_real_arc(shell):
    arc = shell(f"{SETUP}; {AREAS}; fit arc obs as arc")
    limits = {"a": 45, "ex": 1e-5, "ey": 1e-5, "i": 1.07e-5, "raan": 3.4e-5, "lambda": 7.5e-3}
    assert arc["good"] and not shell.warnings and (arc["rejected"], arc["parameter_count"]) == (0, 11)
    assert arc["converged"] and all(arc["rms"][name] < limit for name, limit in limits.items())
    # Orekit's DSST, with daily Ap, gives these.
    assert [area["drag"] for area in arc["areas"]] == pytest.approx([1.54, 1.35, 1.05, 1.37, 1.20], rel=0.1)
    ahead = shell("propagate arc --to 2001-360 --every 5d as ahead; compare ahead table")
    assert ahead["count"] == 30 and ahead["a"]["rms"] < 60
    assert shell("fit arc obs --averaging equation1")["rms"]["ex"] > 5 * arc["rms"]["ex"]
    best = shell("areas auto obs --count 5; fit arc obs")
    assert best["rms"]["a"] < 22 and best["rms"]["lambda"] < 4e-3 and best["parameter_count"] == 15


def test_the_count_of_areas_is_the_criterions_least(shell):
    found = shell(f"{SETUP}; areas auto obs")
    assert found["count"] == min(found["criteria"], key=lambda row: row["bic"])["count"] > 2


def test_freezing_weights_and_undetermined_parameters(shell):
    arc = shell(f"{SETUP}; {AREAS}; freeze drag[3]=1.4; thaw radial; fit arc obs --sigmas 30m,2e-5,2e-5,1e-5,6e-5,1e-2")
    assert (arc["areas"][3]["drag"], arc["areas"][3]["drag_sigma"], arc["sigmas"]["a"]) == (1.4, 0, 30)
    assert arc["areas"][0]["radial"] is None and "do not determine radial[0]" in shell.warnings


@pytest.mark.parametrize(
    ("before", "command", "message"),
    [
        ("list", "areas set 2001-200 2001-150", "out of order"),
        ("areas set 2001-160 2001-336", "fit arc obs", "do not cover the data"),
        ("areas set 2001-100 2001-120 2001-336", "fit arc obs", "area 0 .* holds no data"),
        ("select obs --to 2001-151 as obs", "fit arc obs", "too few"),
        ("model set mass=0.5", "fit arc obs", "re-enters"),
        ("model set degree=0", "fit arc obs", "diverged"),
        ("list", "propagate obs --to 2035-01-01", "table covers"),
        ("list", "model set degree=200", "above the 120"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(shell, before, command, message):
    shell(f"{SETUP}; {before}")
    assert re.search(message, shell.error(command))


REBOOST = f"load '{FAULTS}/fits/mean_reboost.csv' as m; model set mass=500 area=1 degree=20"


def test_a_step_in_the_elements_is_solved_as_a_burn_and_told(shell):
    arc = shell(f"{REBOOST}; fit arc m")
    assert arc["good"] and "a by +52" in shell.warnings and arc["areas"][0]["drag"] == pytest.approx(1, abs=0.01)
    (burn,) = arc["manoeuvres"]
    assert burn["delta_v"]["along"] == pytest.approx(0.3, abs=2e-3) and burn["delta_v"]["radial"] is None
    assert burn["epoch"].startswith("2020-03-05T23:59")
    arc = shell("fit arc m --manoeuvres none")
    assert not arc["good"] and "step" in arc["verdict"] and "drag factor is negative" in shell.warnings


@pytest.mark.parametrize("typed", ["2020-03-06T00:00TAI", "2020-03-05T21:00TAI"])
def test_a_burn_that_the_user_adds_is_solved_even_hours_off(shell, typed):
    (burn,) = shell(f"{REBOOST}; manoeuvres add {typed}; fit arc m")["manoeuvres"]
    assert burn["delta_v"]["along"] == pytest.approx(0.3, abs=2e-3) and abs(burn["delta_v"]["cross"]) < 2e-3
    assert abs(Epoch.parse(burn["epoch"]) - Epoch.parse("2020-03-06TAI")) < 120e9 and not shell.warnings


@pytest.mark.parametrize(("typed", "message"), [("2020-03-20", "outside the arc"), ("2020-03-09T20:00", "too near")])
def test_a_burn_that_cannot_be_solved_is_refused(shell, typed, message):
    shell(f"{REBOOST}; manoeuvres add {typed}")
    assert message in shell.error("fit arc m")


def test_real_lageos(shell, data):
    rms = shell(f"load {data}/orbits/lageos1_2026/*.gz as o; model satellite lageos; mean o as m; fit arc m")[
        "rms_metres"
    ]
    assert rms["a"] < 0.2 and max(rms[name] for name in ("ex", "ey", "i", "raan")) < 5
    assert rms["raan"] < 0.6  # m; EGM2008's C20 leaves 2.8
    tuned = shell("model set gravity=EGM2008; thaw field.C20; fit arc m as tuned")
    assert tuned["good"] and not shell.warnings and tuned["rms_metres"]["raan"] < 0.5
    assert 2e-10 < egm2008().coefficients[0, 2, 0] - shell.record("tuned").field.coefficients[0, 2, 0] < 5e-10


def test_real_swarm(shell, data):
    made = shell(f"load {data}/orbits/swarm_a_2019/*.gz as o; mean o --window 2d --every 1d as m")
    assert made["decay"] * 86400 == pytest.approx(5.1, abs=0.2)
    arc = shell("areas auto m --count 3; fit arc m")
    assert arc["good"] and not shell.warnings and 0.8 < arc["radiation"] < 1.5
    assert max(arc["rms_metres"][name] for name in ("a", "ey", "i")) < 0.3


def test_mean_elements_match_another_programs_average(shell, data):
    shell(f"load {data}/champ_simulated/orbit_2002-07-[01]* as o; mean o --window 2d --every 1d as m")
    truth = np.loadtxt(data / "champ_simulated/truth_daily.csv", delimiter=",", skiprows=1, usecols=4)
    assert np.abs(shell.record("m").values[:, 0] - truth[1:18]).max() < 0.1  # m
