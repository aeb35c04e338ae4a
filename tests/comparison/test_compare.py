from dataclasses import replace

import numpy as np
import pytest
from support import CHAMP_TABLE, DAY, FAULTS, HIGH, SAMPLES, START, kepler

from orbsh import OrbshWarning, compare_fields, compare_orbits, load
from orbsh.comparison.networks import compare_networks
from orbsh.comparison.orbits import overlaps
from orbsh.comparison.series import compare_series
from orbsh.comparison.transformation import helmert
from orbsh.forces.packaged_fields import egm2008
from orbsh.numerics.arrays import rms, unrotate
from orbsh.records.joining import join_orbits
from orbsh.reference import frames
from orbsh.signal.demodulation import rice_fit
from orbsh.signal.noise import simulate_orbit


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
        own["shift_rms"] ** 2 + own["distortion_rms"] ** 2, rel=1e-6
    )  # a micrometre in a metre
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
    assert list(found.values())[:8] == pytest.approx(
        [0.01, -0.02, 0.03, 1e-9, 2e-9, -3e-9, 4e-9, 5e-6], rel=1e-4, abs=0
    )


def test_rices_law_is_recovered():
    noise = np.random.default_rng(0).normal(0, 1, (2, 100_000))
    assert rice_fit(np.hypot(3 + noise[0], noise[1])) == pytest.approx((3, 1), abs=0.02)


def test_orbits_that_cannot_be_compared(shell):
    shell.bind(a=kepler(0.1, satellite="L51"), b=kepler(0.1, satellite="lageos2"), c=kepler(0.1, start=START + DAY))
    assert "L51 (lageos1) in the orbit, and lageos2" in shell.error("compare a b")
    assert "2019-09-03T02:24:00UTC) and the orbit (2019-09-04T00:00:00UTC" in shell.error("compare a c")


def test_fields_are_reconciled_and_the_grid_agrees_with_the_sum():
    field = egm2008().truncated(20)
    assert compare_fields(field.rescaled(3.98e14, 6.37e6).in_tide_system("zero_tide"), field).rms() < 1e-6  # m of geoid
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


@pytest.mark.filterwarnings("ignore:interpolation may be off")
@pytest.mark.parametrize(("step", "limit"), [(5, 1e-3), (10, 3e-3)])
def test_a_real_orbit_on_two_sparse_grids_is_itself(data, step, limit):
    orbit = load(*data.glob("orbits/jason3_2019/*b19350*"))
    found = compare_orbits(orbit.take(slice(0, None, step)), orbit.take(slice(step // 2, None, step)))
    assert found.rms_3d < limit  # m
    assert 0.5 < found.interpolation_error / found.rms_3d < 5


def test_two_samplings_of_an_eccentric_orbit_are_one(shell):
    found = shell(f"load {FAULTS}/fits/molniya_a.oem as a; load {FAULTS}/fits/molniya_b.oem as b; compare a b")
    assert found["rms_3d"] < 1e-4 and not shell.warnings  # m


def test_interpolation_that_matters_is_a_warning():
    noisy = simulate_orbit(kepler(0.5, 150).take(slice(1, None, 2)), 1.0)
    with pytest.warns(OrbshWarning, match="interpolation may be off by"):
        found = compare_orbits(kepler(0.4, 600), noisy)
    assert found.interpolation_error == pytest.approx(found.rms_3d, rel=0.5)


def test_white_noise_has_its_known_statistics():
    orbit = kepler(1, 30)
    found = compare_orbits(simulate_orbit(orbit, 0.1), orbit)
    assert (found.position, found.baseline) == pytest.approx((0.1, 0.1 * 2**0.5), rel=0.03)
    assert found.median_3d == pytest.approx(0.1538, rel=0.03)  # Maxwell's law
    weights = np.array([-1 / 560, 8 / 315, -1 / 5, 8 / 5, -205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560])
    assert found.acceleration == pytest.approx(0.1 * np.linalg.norm(weights) / 30**2, rel=0.03)
    (part,) = found.values()
    assert part.statistics(0)["rms"] == found.radial.rms == rms(part.local[:, 0])


def test_a_wrong_frame_is_named_beside_a_huge_difference():
    orbit = kepler(0.2)
    with pytest.warns(OrbshWarning, match="the motion is inertial"):
        compare_orbits(replace(orbit, frame="itrf"), orbit)


def test_overlaps_and_helmert_from_python():
    orbit = kepler(0.3, frame="itrf")
    shifted = moved(orbit, np.tile([0, 0, 0.03], (len(orbit), 1)))
    found = overlaps(join_orbits([shifted.take(slice(0, 300)), orbit.take(slice(200, None))]))
    assert len(found) == 1 and found[0].count == 100 and found[0].rms_3d == pytest.approx(0.03)
    assert helmert(shifted, orbit).tz == pytest.approx(0.03, abs=1e-6)


def test_a_network_moved_north_comes_back():
    network = load(SAMPLES / "doris_beacons_1993.csv")
    solutions = tuple(own._replace(position=own.position + np.array([0, 0, 0.05])) for own in network.solutions)
    found = compare_networks(replace(network, solutions=solutions), network)
    assert found.helmert.tz == pytest.approx(0.05) and found.east.rms < 1e-6 and found.count == 38


def test_series_differ_by_column_and_angles_wrap():
    table = load(CHAMP_TABLE)
    found = compare_series(replace(table, values=table.values + np.array([2, 0, 0, 0, 0, 2 * np.pi])), table)
    assert found.a.mean == pytest.approx(2)
    assert found.columns["lambda"].rms < 1e-10  # rad: under a millimetre along the orbit


def with_noise(orbit):
    return moved(orbit, np.random.default_rng(0).normal(0, 0.01, (len(orbit), 3)))


@pytest.mark.parametrize(("revolutions", "is_known"), [(1.0, False), (1.8, False), (2.2, True)])
def test_the_noise_of_the_envelope_needs_two_revolutions(revolutions, is_known):
    orbit = kepler(1)
    orbit = orbit.take(orbit.seconds <= revolutions * orbit.period)
    (difference,) = compare_orbits(with_noise(orbit), orbit).values()
    assert difference.envelope_can_vary == is_known


def test_short_cycles_keep_the_sigmas_that_scripts_read(shell, tmp_path):
    orbit = kepler(0.1)
    shell.bind(a=with_noise(orbit), b=orbit)
    shell("compare a b --per 1.2rev as c; expect c.along.envelope_sigma < 1cm; expect c.along.rice.sigma < 1cm")
    shell("save c.cycles cycles.csv")
    assert "along.envelope_sigma_m" in (tmp_path / "cycles.csv").read_text()
