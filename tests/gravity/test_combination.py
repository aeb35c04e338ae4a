"""The normal equations of a low orbit's accelerations, solved together with those of laser ranges."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import DAY, LOW, ROOT, SAMPLES, START, kepler, only_field

import orbsh
from orbsh import Choice, OrbshError, OrbshWarning, Recipe, fit_joint, gravity_normals, load, propagate, solve_gravity
from orbsh.estimation.keys import coefficient
from orbsh.estimation.station_priors import with_station_priors
from orbsh.estimation.stored_equations import equations_of
from orbsh.records.normals import coefficient_labels, unknowns
from orbsh.shell.output.result import Result
from orbsh.signal.noise import GaussMarkov, noisy_orbit

SPHERES = {"lageos1": (1.227e7, 0.004, 0, 1.917, 0.5, 0), "ajisai": (7.87e6, 0.001, 0, 0.873, 2.0, 1.0)}
MODEL = only_field(6, gravity="EGM2008")
CHANGE = 2e-9  # of C20: far more than either solution's error, so that staying at the reference field would fail
NOISE = GaussMarkov(0.02, 0.9)
SEEDS = range(1, 7)
pytestmark = pytest.mark.filterwarnings("ignore:the data fix only")


@cache
def truth():
    coefficients = np.array(MODEL.source_field.truncated(6).coefficients)
    coefficients[0, 2, 0] += CHANGE
    return replace(MODEL, gravity=replace(MODEL.source_field, coefficients=coefficients))


@cache
def true_orbit(name=""):
    start = kepler(0, x=SPHERES.get(name, LOW), satellite=name)
    return propagate(start, truth(), START, START + 2 * DAY - 10**11, 120.0 if name else 30.0)


@cache
def accelerations(seed, weighted=True):
    recipe = Recipe(noise=NOISE if weighted else None)
    return gravity_normals(noisy_orbit(true_orbit(), NOISE, seed), MODEL, 6, recipe).normals


@cache
def laser_fit(seed):
    """Ranges with 1 cm of noise, from a network in which one station has moved by 6 cm.

    The once-per-revolution terms are frozen, because the cross-track ones move the node as C20 does.
    """
    whole = load(SAMPLES / "doris_beacons_1993.csv")
    network = replace(whole, solutions=whole.solutions[::3])
    orbits = [true_orbit(name) for name in SPHERES]
    options = {"laser": True, "sigma": 0.01, "every": 240.0, "moved": {"TLSA": (0.06, 0.0, 0.0)}}
    ranges = [
        orbsh.simulate_tracking(orbit, network, truth(), seed=100 * k + seed, **options)
        for k, orbit in enumerate(orbits, 1)
    ]
    return fit_joint(ranges, MODEL, stations=network, starts=orbits, field=2, choices=[Choice("hill", free=False)])


def laser(seed):
    return laser_fit(seed).normals


def c20_errors(solutions):
    """The true errors and the formal ones."""
    true = truth().gravity.coefficients[0, 2, 0]
    return np.array([(own.field.coefficients[0, 2, 0] - true, own.field.sigmas[0, 2, 0]) for own in solutions]).T


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("weighted", [True, False])
def test_laser_ranges_lessen_the_true_error_of_c20(weighted):
    alone, _ = c20_errors(solve_gravity(accelerations(seed, weighted)) for seed in SEEDS)
    together, formal = c20_errors(solve_gravity(accelerations(seed, weighted), laser(seed)) for seed in SEEDS)
    assert rms(together) < rms(alone) / 10
    assert rms(together / formal) < 2


@pytest.mark.parametrize("weighted", [True, False])
def test_the_solution_is_that_of_all_equations_with_the_stations_kept(weighted):
    """The estimator adds by label and solves every unknown at once, with no pre-elimination."""
    found = solve_gravity(accelerations(1, weighted), laser(1))
    own, weight = equations_of(accelerations(1, weighted)), found.rms**-2
    whole = replace(own, matrix=weight * own.matrix, right=weight * own.right)
    whole += with_station_priors(equations_of(laser(1)))
    solution, size = whole.solution(), found.unknowns
    sigmas = np.sqrt(np.diag(solution.covariance))[:size]
    assert np.abs((found.step - solution.step[:size]) / sigmas).max() < 0.02
    assert found.field.sigmas[unknowns(6)] == pytest.approx(sigmas, rel=0.01, abs=0)


def test_the_weight_of_the_accelerations_is_that_of_their_residuals():
    alone = solve_gravity(accelerations(1, False))
    assert solve_gravity(accelerations(1, False), laser(1)).rms == pytest.approx(alone.rms, rel=0.002)


def test_the_point_of_linearisation_does_not_matter():
    moved = equations_of(laser(1)).about(laser(1).origin + 1e-9)
    other = replace(laser(1), origin=moved.origin, right=moved.right, squares=moved.squares)
    first, second = (solve_gravity(accelerations(1), part).step for part in (laser(1), other))
    assert first == pytest.approx(second, abs=1e-14)


def test_labels_are_the_estimators_keys():
    keys = [coefficient("CS"[part], n, m) for part, n, m in zip(*unknowns(12))]
    assert [label.name for label in coefficient_labels(12, np.zeros(len(keys)))] == list(map(str, keys))


def test_the_shell_adds_saved_equations_of_both_kinds(shell):
    orbsh.save(accelerations(1), shell.folder / "low.neq")
    orbsh.save(laser(1), shell.folder / "laser.neq")
    shown = shell("gravity solve laser.neq low.neq --degree 4 --kaula as g")
    assert shown["tracking"]["measurements"] == laser(1).count
    expected = solve_gravity(accelerations(1), laser(1), degree=4, regularise=True)
    assert shell.record("g").coefficients == pytest.approx(expected.field.coefficients, rel=0, abs=1e-14)


def test_the_shell_takes_the_normals_of_a_named_joint_fit(shell):
    orbsh.save(accelerations(1), shell.folder / "slr.neq")  # a file that begins with the fit's name is still a file
    shell.runner.session.bind("slr", Result(laser_fit(1), record=laser_fit(1)))
    assert shell("gravity solve slr.neq slr.normals")["tracking"]["measurements"] == laser(1).count


@pytest.mark.parametrize("make", [accelerations, laser])
def test_new_equations_are_saved_as_version_3_with_their_model(make, tmp_path):
    made = make(1)
    orbsh.save(made, tmp_path / "a.neq")
    read = load(tmp_path / "a.neq")
    assert (tmp_path / "a.neq").read_bytes().startswith(b"orbsh normals 3\n")
    assert (read.method, read.gm, read.radius, read.models) == (made.method, made.gm, made.radius, made.models)
    assert read.unknowns == made.unknowns


@pytest.mark.parametrize("name", ["2d99cab/stored/normals.neq", "93853db/stored/joint.neq"])
def test_released_equations_are_saved_again_with_their_own_version_and_keys(name, tmp_path):
    stored = ROOT / "tests/releases" / name
    orbsh.save(load(stored), tmp_path / "a.neq")
    before, after = (path.read_bytes().split(b"\n", 2) for path in (stored, tmp_path / "a.neq"))
    assert after[0] == before[0]
    assert json.loads(after[1]).keys() == json.loads(before[1]).keys()


def test_recoveries_with_and_without_solid_tides_are_not_added():
    first = accelerations(1)
    models = {**first.models, "solid_tides": "on"}
    second = replace(first, start=first.end + DAY, end=first.end + 2 * DAY, models=models)
    with pytest.raises(OrbshError, match="solid_tides was off and on"):
        solve_gravity(first, second)


def test_a_joint_fit_stands_for_its_equations():
    assert solve_gravity(accelerations(1), laser_fit(1)).tracking.measurements == laser(1).count


def test_files_of_both_released_versions_are_added():
    first = load(ROOT / "tests/releases/2d99cab/stored/normals.neq")
    second = load(ROOT / "tests/releases/93853db/stored/joint.neq")
    assert solve_gravity(first, second).field.sigmas[0, 2, 0] < solve_gravity(first).field.sigmas[0, 2, 0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gm": 3.986004418e14}, "different constants: gm"),
        ({"radius": 6378137.0}, "different constants: radius"),
        ({"tide_system": "zero_tide"}, "different constants: tide_system"),
        ({"prior": "EGM96"}, "prior EGM2008 against EGM96"),
        ({"prior": "EGM96", "gm": 0.0, "models": {}}, "do not give the GM and radius of EGM96"),
        ({"models": {"solid_tides": "on"}}, "the permanent tide"),
        ({"degree": 0}, "hold no coefficient"),
    ],
)
def test_tracking_of_another_model_is_refused(changes, message):
    with pytest.raises(OrbshError, match=message):
        solve_gravity(accelerations(1), replace(laser(1), **changes))


def test_a_recovery_without_a_prior_is_told_that_tracking_has_one():
    with pytest.warns(OrbshWarning, match="rests on it"):
        solve_gravity(replace(accelerations(1), prior=None), laser(1))


def test_the_same_ranges_are_not_added_twice():
    with pytest.raises(OrbshError, match="in the solution twice"):
        solve_gravity(accelerations(1), laser(1), laser(1))


def test_each_command_refuses_the_other_kind_alone():
    with pytest.raises(OrbshError, match="all from `fit joint`"):
        solve_gravity(laser(1))
    with pytest.raises(OrbshError, match="are from `gravity normals`"):
        fit_joint([accelerations(1)], MODEL, datum="fixed", field=2)
