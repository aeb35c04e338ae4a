from dataclasses import replace

import numpy as np
import pytest
from support import DAY, HIGH, START, flown, kepler

from orbsh import compare_fields
from orbsh.forces.model import egm2008
from orbsh.reference import frames
from orbsh.reference.arrays import unrotate
from orbsh.signal.demodulation import rice_fit


def moved(orbit, vectors):
    return orbit.after("", values=orbit.values + np.c_[vectors, 0 * vectors])


def test_bias_daily_term_and_modulated_revolution_come_back(shell):
    orbit = kepler(10, 60, HIGH)
    t = orbit.seconds
    radial = (
        0.008
        + 0.02 * np.sin(2 * np.pi * t / 86400)
        + (0.03 + 0.01 * np.sin(2 * np.pi * t / 432000)) * np.cos(2 * np.pi * t / orbit.period)
    )
    shell.bind(
        a=moved(orbit, unrotate(frames.orbital_axes(orbit.position, orbit.velocity), np.outer(radial, [1, 0, 0]))),
        b=kepler(10, 50, HIGH, frame="itrf"),
    )
    found = shell("compare a b --per 5d")
    own = found["radial"]
    assert (own["mean"], own["envelope_mean"], own["envelope_sigma"]) == pytest.approx(
        (0.008, 0.03, 0.01 / 2**0.5), abs=2e-4
    )
    line = own["lines"]["shift"][0]
    assert (line["period"], line["amplitude"]) == pytest.approx((86400, 0.02), rel=0.02)
    assert own["rms"] ** 2 - own["mean"] ** 2 == pytest.approx(
        own["shift_rms"] ** 2 + own["distortion_rms"] ** 2, rel=1e-9
    )
    assert own["remainder_rms"] < 1e-3 and found["along"]["rms"] < 1e-4 and found["cycles"][1]["count"] == 7200


def test_helmert_parameters_come_back(shell):
    orbit = kepler(1, frame="itrf")
    change = (
        [0.01, -0.02, 0.03]
        + np.cross([1e-9, 2e-9, -3e-9], orbit.position)
        + 4e-9 * orbit.position
        + 5e-6 * orbit.velocity
    )
    shell.bind(a=moved(orbit, change), b=orbit)
    found = shell("compare a b --helmert")["helmert"]
    assert list(found.values())[:8] == pytest.approx([0.01, -0.02, 0.03, 1e-9, 2e-9, -3e-9, 4e-9, 5e-6], rel=1e-4)


def test_rices_law_is_recovered():
    noise = np.random.default_rng(0).normal(0, 1, (2, 100_000))
    assert rice_fit(np.hypot(3 + noise[0], noise[1])) == pytest.approx((3, 1), abs=0.02)


def test_orbits_that_cannot_be_compared(shell):
    shell.bind(a=kepler(0.1, satellite="L51"), b=kepler(0.1, satellite="lageos2"), c=kepler(0.1, start=START + DAY))
    assert "L51 (lageos1) and lageos2" in shell.error("compare a b")
    assert "2019-09-03T02:24:00UTC) and the orbit (2019-09-04T00:00:00UTC" in shell.error("compare a c")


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


def test_fields_are_reconciled_and_the_grid_agrees_with_the_sum():
    field = egm2008().truncated(20)
    assert compare_fields(field.rescaled(3.98e14, 6.37e6).in_tide_system("zero_tide"), field).rms() < 1e-8
    other = field.coefficients.copy()
    other[1, 9, 7] += 1e-8
    found = compare_fields(replace(field, coefficients=other), field)
    assert found.rms() == pytest.approx(1e-8 * field.radius) == pytest.approx(found.rms(caps=0.01), rel=1e-3)


def test_reference_values_on_real_orbits(shell, data):
    folder, axes = data / "orbits", ("radial", "along", "cross")
    found = shell(f"load {folder}/lageos2*/ilrsa* as a; load {folder}/lageos2*/ilrsb* as b; compare a b")
    values = [found[axis][key] * 1e3 for key in ("rms", "mean", "distortion_rms") for axis in axes]
    assert values == pytest.approx([4.28, 10.96, 9.84, 0.26, -8.82, 3.39, 4.18, 5.04, 9.10], abs=0.02)
    first = shell(f"load {folder}/gracefo_overlaps/* as g; overlaps g; show overlaps[0]")
    assert first["count"] == 242 and [first[axis]["rms"] * 1e3 for axis in axes] == pytest.approx(
        [21.35, 12.41, 2.07], abs=0.02
    )
    many = shell(f"load {folder}/gnss*/GRG* as a; load {folder}/gnss*/Sta* as b; compare a b")["satellites"]
    assert len(many) == 75 and many["G05"]["radial"]["rms"] == pytest.approx(0.01528, abs=1e-5)


@pytest.mark.parametrize(
    ("files", "burns"), [("jason3_2019/*b19330*", ["2019-12-03"]), ("jason3_2019/*b19350*", []), ("swarm_a_2019/*", [])]
)
def test_real_manoeuvres(shell, data, files, burns):
    assert [burn["epoch"][:10] for burn in shell(f"load {data}/orbits/{files}; look")["manoeuvres"]] == burns
