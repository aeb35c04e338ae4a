import re
from dataclasses import replace

import numpy as np
import pytest
from support import FAULTS, flown, kepler, program

from orbsh import Accelerations, Constellation, Epoch, load
from orbsh.forces.packaged_fields import egm2008
from orbsh.look import look


@pytest.mark.parametrize("name", ["fixes_clean.csv", "positions_5min.csv", "molniya_uneven.oem", "fixes_20min.csv"])
def test_no_fault_is_invented(name):
    found = look(load(FAULTS / "fits" / name))
    assert not found.faults
    assert {"gaps", "manoeuvres", "frame"} <= set(found.checked)


def test_a_geostationary_burn(shell):
    found = shell(f"load {FAULTS}/fits/geo_burn.csv; look")
    (burn,) = found["manoeuvres"]
    assert abs(Epoch.parse(burn["epoch"]) - Epoch.parse("2020-03-05T00:00TAI")) < 10e9 and not found["good"]
    assert (burn["delta_v"], burn["delta_a"]) == pytest.approx((0.1, 2743), rel=1e-3)


def test_a_wrong_frame_is_doubted_and_gives_no_decay():
    found = look(load(FAULTS / "fits/inertial_as_itrf.csv"))
    assert found.frame_fits is False and found.decay is None and "--frame gcrf" in found.verdict


def test_two_bad_fixes_are_outliers():
    orbit = load(FAULTS / "fits/fixes_two_5km.csv")
    found = look(orbit)
    assert found.outliers == tuple(orbit.epochs[300:302]) and found.faults == ("2 outliers",)


def test_what_cannot_be_checked_is_named():
    assert "not checked for outliers, manoeuvres, decay (too short)" in look(kepler(0.003)).verdict
    assert "manoeuvres, decay, frame (too sparse)" in look(kepler(2, 3600)).verdict
    assert "not checked for decay" in look(kepler(0.05)).verdict


def test_spreadsheet_rounding_is_named_with_its_cost():
    positions, times = (
        look(load(FAULTS / "tables" / name, frame="itrf", time_scale="TAI"))
        for name in ("o_excelsci.csv", "o_mjd5.csv")
    )
    assert positions.rounding.position == 1e4 and "costs 2.9 km" in positions.verdict
    assert times.rounding.time == 0.864 and "costs 1.8 km" in times.verdict and not times.outliers


@pytest.mark.parametrize("step", [30, 90, 300])
@pytest.mark.parametrize("digit", [0.864, 0.0864])
def test_rounded_times_are_no_manoeuvres(step, digit):
    orbit = kepler(0.5, step)
    epochs = orbit.start + np.rint(np.rint(orbit.seconds / digit) * digit * 1e9).astype(np.int64)
    found = look(replace(orbit, epochs=epochs))
    assert found.rounding.time == pytest.approx(digit) and len(found.faults) == 1


def test_other_roundings():
    orbit = kepler(0.2)
    assert look(replace(orbit, values=orbit.values.astype(np.float32).astype(float))).rounding.position == 0.5
    assert look(replace(orbit, values=np.c_[orbit.position, orbit.velocity.round(1)])).rounding.velocity == 0.1
    noisy = orbit.position + np.random.default_rng(0).normal(0, 10, orbit.position.shape)
    assert look(replace(orbit, values=np.c_[noisy.round(), orbit.velocity])).good
    readings = np.outer(np.sin(orbit.seconds[:40] / 900), [1e-6, 0, 0]).round(8)
    assert "ax is rounded to 1e-08 m/s2" in look(Accelerations(epochs=orbit.epochs[:40], values=readings)).verdict


def test_a_constellation_names_its_faulty_satellites():
    whole = kepler(0.2)
    found = look(Constellation(orbits={"G01": whole, "G02": whole.take(np.delete(np.arange(len(whole)), [50, 51]))}))
    assert [gap.satellite for gap in found.gaps] == ["G02"] and found.satellites["G02"].missing == 2
    assert found.satellites["G01"].good and found.verdict == "1 of 2 satellites need a look"


def test_a_field_with_too_much_power():
    field = egm2008().truncated(20)
    wrong = np.array(field.coefficients)
    wrong[0, 12, 3] *= 1e3
    assert look(field).good and "at degree 12" in look(replace(field, coefficients=wrong)).verdict


def test_a_look_at_an_orbit_loads_no_compiler():
    ran = program("-c", f"load {FAULTS}/fits/fixes_truth.csv; look", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "Verdict: good" in ran.stdout and "orbsh.dynamics.short_arcs" in ran.stderr and "numba" not in ran.stderr


def test_real_burns(data):
    (small,) = look(load(*data.glob("orbits/jason3_2019/*b19330*"))).manoeuvres
    assert abs(small.epoch - Epoch.parse("2019-12-03T15:26:37TAI")) < 3e9  # the clock reading of CNES's log
    assert small.delta_v == pytest.approx(4.3e-3, abs=1e-4)
    (reboost,) = look(load(data / "orbits/dialects/ISS.OEM_J2K_EPH.txt")).manoeuvres
    assert abs(reboost.epoch - reboost.duration / 2 * 1e9 - Epoch.parse("2024-02-24T00:21")) < 5e9  # the file's comment
    assert reboost.delta_v == pytest.approx(1.6, abs=0.05)


@pytest.mark.parametrize(
    "files",
    [
        "jason3_2019/*b19350*",
        "topex_1997/*",
        "gracefo_overlaps/*",
        "lageos2*/ilrsa*",
        "dialects/igr21882.sp3",
        pytest.param("swarm_a_2019/*", marks=pytest.mark.long),
    ],
)
def test_good_real_orbits_are_good(data, files):
    assert look(load(*sorted(data.glob(f"orbits/{files}")))).good


def test_the_filter_removes_the_outliers_that_a_look_names(shell):
    orbit = load(FAULTS / "fits/fixes_clean.csv")
    values = orbit.values.copy()
    values[300:303, :3] += np.random.default_rng(0).normal(0, 3000, (3, 3))
    shell.bind(orb=replace(orbit, values=values))
    assert len(shell("look orb")["outliers"]) == 3
    assert shell("filter outliers orb")["removed"] == 3 and shell("look orb")["outliers"] == []
    assert not np.isin(orbit.epochs[300:303], shell.record("orb").epochs).any()


def test_the_limit_for_burns_does_not_deny_smaller_ones(orbsh):
    shown = " ".join(orbsh("-c", f"load {FAULTS}/fits/geo_burn.csv; look").stdout.split())
    assert re.search(r"detects any burn over [\d.]+ mm/s, but may miss smaller ones", shown)


def test_the_filter_takes_only_the_bad_ones_from_element_sets(data, shell):
    shell(f"load {data}/tle/CryoSat-2.tle.gz as all; select all --to 2011-01-01 as sets")
    bad = [Epoch.parse(own["epoch"]) for own in shell("look sets")["bad_sets"]]
    assert 0 < shell("filter outliers sets as good")["removed"] == len(bad)
    assert not np.isin(bad, shell.record("good").epochs).any()


def moved(orbit, vectors):
    return orbit.after("", values=orbit.values + np.c_[vectors, 0 * vectors])


def test_look_finds_a_gap_and_a_spike(shell):
    orbit = flown(1, 16)[0]
    shell.bind(
        a=moved(orbit, np.outer(np.arange(len(orbit)) == 700, [0.5, 0, 0])).take(
            np.delete(np.arange(len(orbit)), np.r_[2000:2020])
        )
    )
    found = shell("look a")
    assert found["outliers"] == ["2019-09-03T05:50:00UTC"] and found["gaps"][0]["missing"] == 20 and not found["good"]
    assert shell("filter outliers a")["removed"] == 1
