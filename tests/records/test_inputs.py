"""The one check of an analysis's inputs, and the warnings of inputs and options that are not used."""

import inspect
from dataclasses import replace
from functools import cache

import pytest
from support import DAY, FAULTS, SAMPLES, START, flown, kepler

import orbsh
from orbsh import Accelerometer, Burn, Manoeuvres, Model, OrbshError, OrbshWarning
from orbsh.records.inputs import check_inputs, warn_of_idle_log
from orbsh.records.satellite_choice import AnotherSatellite
from orbsh.shell.language.command import all_commands

ANALYSES = {
    "antenna": "map_antenna",
    "calibrate": "calibrate",
    "compare": "compare_orbits",
    "crossovers": "crossovers",
    "density": "density",
    "fit arc": "fit_arc",
    "fit joint": "fit_joint",
    "fit orbit": "fit_orbit",
    "gravity normals": "gravity_normals",
    "gravity recover": "recover",
    "guier": "guier",
    "kinematic": "kinematic",
    "propagate": "propagate",
    "residuals": "residuals",
    "simulate tracking": "simulate_tracking",
    "stations": "solve_stations",
}


@cache
def twins():
    orbit, model = flown(0.3, 4, satellite="gracea")
    readings = orbsh.simulate_accelerometer(orbit, model)
    return {
        "orb": orbit,
        "twin": replace(orbit, satellite="GRACE-B"),
        "own": readings,
        "acc": replace(readings, satellite="GRACE-B"),
        "elements": replace(orbsh.load(SAMPLES / "champ_2001_mean_elements.csv"), satellite="GRACE-A"),
        "net": orbsh.load(SAMPLES / "doris_beacons_1993.csv"),
        "log": Manoeuvres.of([Burn(START + DAY // 10, (0.0, 1e-3, 0.0))], "GRACE-B"),
    }


@pytest.fixture
def grace(shell):
    shell.bind(**twins())
    shell("model set degree=4")
    return shell


def test_the_readings_of_a_twin_are_refused(orbsh):
    done = orbsh(FAULTS / "twins.orb")
    assert done.returncode == 1
    assert "different satellites: GRACE-A in the orbit, and GRACE-B in the accelerations" in " ".join(
        done.stderr.split()
    )


@pytest.mark.parametrize(
    "line",
    [
        "calibrate acc --orbit orb",
        "compare orb twin",
        "compare acc own",
        "density orb --accelerometer acc",
        "filter gaps acc --orbit orb",
        "fit arc elements --accelerometer acc",
        "fit orbit orb --accelerometer acc",
        "fit orbit orb --accelerometer acc --arc 4h",
        "fit orbit orb --manoeuvres log",
        "fit orbit orb twin",
        "gravity normals orb --degree 3 --accelerometer acc --biases",
        "gravity recover orb --degree 3 --accelerometer acc --biases",
        "map acc --orbit orb",
        "propagate orb --for 1h --accelerometer acc",
    ],
)
def test_records_of_two_satellites_are_refused_with_the_way_on(grace, line):
    assert "add --any-satellite" in grace.error(line)


@pytest.mark.parametrize("line", ["calibrate own --orbit orb", "density orb", "fit arc elements", "fit orbit orb"])
def test_the_model_of_another_design_is_refused(grace, line):
    grace("model satellite lageos")
    assert "the model is of another satellite, lageos" in grace.error(line)


def test_a_state_may_be_flown_as_another_satellites(grace):
    grace("model satellite champ; propagate orb --for 10min")
    assert "the model's satellite is champ" in grace.warnings


@pytest.mark.parametrize(
    ("transplanted", "own", "key"),
    [
        ("calibrate acc --orbit orb", "calibrate own --orbit orb", "rms"),
        (
            "fit orbit orb --accelerometer acc --manoeuvres none",
            "fit orbit orb --accelerometer own --manoeuvres none",
            "rms",
        ),
        ("propagate orb --for 1h --accelerometer acc", "propagate orb --for 1h --accelerometer own", "last"),
    ],
)
def test_a_transplanted_accelerometer_serves_as_the_satellites_own(grace, transplanted, own, key):
    assert grace(f"{transplanted} --any-satellite")[key] == grace(own)[key]


def test_python_refuses_alike():
    records = twins()
    with pytest.raises(AnotherSatellite):
        orbsh.density(records["orb"], Model(degree=4), accelerometer=Accelerometer(records["acc"]))


@pytest.mark.parametrize(("command", "function"), ANALYSES.items())
def test_the_option_has_one_name(command, function):
    assert "--any-satellite" in all_commands()[command].options
    assert inspect.signature(getattr(orbsh, function)).parameters["any_satellite"].default is False


def test_a_family_agrees_with_its_member():
    assert check_inputs(kepler(0, satellite="lageos"), kepler(0, satellite="L52")) == "L52"


def test_spans_must_overlap_even_with_any_satellite():
    with pytest.raises(OrbshError, match="no common span"):
        check_inputs(kepler(0.1), kepler(0.1, start=START + DAY), any_satellite=True)


def test_a_log_of_other_days_is_named():
    with pytest.warns(OrbshWarning, match="the manoeuvre log is not used"):
        warn_of_idle_log(twins()["log"], START + DAY, START + 2 * DAY)


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("fit orbit orb --stations net --min-pass 3 --elevation 10deg", "--stations, --min-pass, --elevation are"),
        ("fit orbit orb --stochastic-sigma 1e-8m/s2", "--stochastic-sigma is"),
        ("filter gaps own --orbit orb", "--orbit is"),
        ("filter gaps orb --plain", "--plain is"),
        ("filter outliers orb --sigma 3", "--sigma is"),
        ("gravity normals orb --degree 3 --correlation 0.99", "--correlation is"),
        ("gravity normals orb --degree 3 --method energy --points 7", "--points is"),
        ("model field as g; compare g g --epoch 2019-09-03", "--epoch is"),
        ("model field as g; select g --from 2019-09-03 --every 1d", "--every is"),
        ("map net --orbit orb --split", "--split, --orbit are"),
        ("map orb --orbit orb", "--orbit is"),
        ("plot orb --force", "--force is"),
        ("save net n.snx --time-scale GPS", "--time-scale is"),
        ("save orb o.sp3; load o.sp3 --date-order dmy --time-origin gps", "--date-order, --time-origin are"),
        ("save own a.csv; load a.csv --frame itrf", "--frame is"),
        ("model field as g; save g g.gfc; load g.gfc --sat champ --time-scale TT", "--time-scale, --sat are"),
    ],
)
def test_what_is_given_and_not_used_is_named(grace, line, named):
    grace("model set gravity=EGM2008")
    grace(line)
    assert f"{named} not used" in grace.warnings


@pytest.mark.parametrize(
    "line", ["fit orbit orb", "gravity normals orb --degree 3 --points 7", "save orb o.csv; load o.csv --frame gcrf"]
)
def test_what_is_used_is_not_named(grace, line):
    grace(line)
    assert "not used" not in grace.warnings
