"""Selecting, grouping, plotting and saving what a fit holds: its observations, tables, covariance and clocks."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from support import HIGH, SAMPLES, START, flown

from orbsh import Result, fit_orbit, load, save, simulate_tracking
from orbsh.records.gnss import Clock, Clocks
from orbsh.records.observations import observation_residuals
from orbsh.shell.output.figures import matrices, sky
from orbsh.shell.output.render import render
from orbsh.shell.output.result import SkyMap
from orbsh.shell.output.screen import Screen

SATELLITES = np.array([f"G{k:02d}" for k in range(1, 9)])
ROWS = 20 * len(SATELLITES)


@pytest.fixture(scope="module")
def observations():
    """Eight satellites at each epoch. The residual is the satellite's number in mm, and G05's is 5 cm."""
    names = np.tile(SATELLITES, 20)
    numbers = np.arange(ROWS) % 8 + 1
    return observation_residuals(
        START + np.arange(ROWS) // 8 * 30 * 10**9,
        np.where(names == "G05", 0.05, numbers * 1e-3),
        np.full(ROWS, 0.01),
        "m",
        directions=(np.radians(10.0 * numbers), np.linspace(0, 6, ROWS)),
        excluded={"short pass": np.arange(ROWS) < 3},
        labels={"satellite": names, "pass": numbers},
        satellite="GRACE-A",
    )


@pytest.fixture(scope="module")
def fit():
    orbit, model = flown(0.5, 4, HIGH, 60.0, "lageos1")
    network = load(SAMPLES / "doris_beacons_1993.csv")
    ranges = simulate_tracking(orbit, network, model, laser=True, elevation=0.1, only=["META", "TLSA", "KITA", "SAKA"])
    return fit_orbit(ranges, model, stations=network, start=orbit)


@pytest.fixture
def inside(shell, observations, fit):
    shell.bind(o=observations)
    shell.runner.session.bind("f", Result(fit, record=fit))
    return shell


def drawn(shell, line):
    return shell.runner.session.perform(line).result.views[0]


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ('--where "elevation > 45deg"', 80),
        ('--where "used == 0"', 3),
        ('--where "reason == short pass and satellite != g01"', 2),
        ('--sat G01,G02 --where "used == 1"', 38),
    ],
)
def test_select_keeps_the_rows_that_meet_all_its_options(inside, options, count):
    assert inside(f"select o {options}")["count"] == count


def test_select_keeps_a_station(inside, fit):
    own = fit.stations["META"]
    assert inside("select f.observations --station meta")["count"] == own.used + own.rejected


def test_stats_lists_the_worst_group_first(inside):
    groups = inside("stats o --by satellite")["groups"]
    assert list(groups)[:3] == ["G05", "G08", "G07"]
    assert groups["G07"]["residual"]["rms"] == pytest.approx(0.007)


def test_a_fit_stands_for_the_observations_that_it_used(inside, fit):
    groups = inside("stats f --by station")["groups"]
    expected = {code: own.rms for code, own in fit.stations.items()}
    assert {code: own["residual"]["rms"] for code, own in groups.items()} == pytest.approx(expected)


def test_rows_of_one_epoch_keep_their_own_elevations(inside):
    figure = drawn(inside, "plot o.residual --by satellite --against elevation --from 00:02 --for 2min")
    curves = {curve.label: curve for curve in figure.panels[0].curves}
    assert list(curves) == ["3 others", "G05", "G08", "G07", "G06", "G04"]
    assert curves["G07"].x == pytest.approx([70] * len(curves["G07"].x))
    assert len(curves["G07"].x) == 5


def test_a_column_may_be_named_by_its_whole_path(inside):
    used, _ = drawn(inside, "plot o --against o.elevation").panels[0].curves
    assert used.x[:3] == pytest.approx([40, 50, 60])


def test_another_records_column_needs_one_value_at_an_epoch(inside):
    inside("select o --sat G05 as one")
    assert "several values at each epoch" in inside.error("plot one --against o.elevation")


def test_rejected_rows_have_a_curve_of_their_own(inside):
    curves = drawn(inside, "plot o").panels[0].curves
    assert {curve.label: len(curve.x) for curve in curves} == {"used": ROWS - 3, "rejected": 3}


def test_a_table_is_plotted_against_time_or_its_own_key(inside, fit):
    solved = [own for own in fit.passes if own.used]
    assert drawn(inside, "plot f.passes.rms").panels[0].curves[0].x.tolist() == [own.start for own in solved]
    (curve,) = drawn(inside, "plot f.passes.rms --against elevation").panels[0].curves
    assert curve.x == pytest.approx(np.degrees([own.elevation for own in solved]))
    assert curve.y == pytest.approx([own.rms for own in solved])


def test_the_flag_of_use_is_shown_as_a_whole_number(inside):
    assert drawn(inside, "show o").rows[0]["used"] == "0"


def test_observations_are_counted_as_rows(inside):
    assert "20 rows" in render([drawn(inside, "select o --sat G05")], Screen(80, 24))


def test_north_is_up_and_east_is_right_in_a_sky_plot():
    view = SkyMap("", np.radians([0, 90, 0]), np.radians([1, 1, 90]), np.array([1.0, 2.0, 3.0]), "m")
    expected = [[np.nan, 1, np.nan], [np.nan, 3, 2], [np.nan] * 3]
    np.testing.assert_array_equal(sky.binned(view, 3, 3), expected)


def test_a_shared_cell_shows_its_strongest_correlation():
    correlation = np.array([[1, 0.2, -0.9], [0.2, 1, 0.5], [-0.9, 0.5, 1]])
    assert matrices.strongest_in_cells(correlation, np.array([0, 2])).tolist() == [[0.2, -0.9], [-0.9, 0]]


@pytest.mark.parametrize("line", ["map f --sky", "plot f.correlations", "plot f --by station --against elevation"])
def test_the_figures_fit_the_screen(inside, line):
    lines = render([drawn(inside, line)], Screen(80, 24)).splitlines()
    assert len(lines) <= 22
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize("line", ["map o --sky", "plot f.covariance"])
def test_the_figures_are_saved(inside, tmp_path, line):
    inside(f"{line} --save figure.png")
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "choices"),
    [
        ("select f.observations --station MEDA", "KITA, META, SAKA, TLSA"),
        ("select o --sat G09", "G01, G02"),
        ("stats o --by station", "satellite, pass, reason"),
        ("plot o --by elevation", "satellite, pass, reason"),
        ("plot o --against satellite", "residual, sigma, elevation"),
        ('select o --where "satellite > 3"', "residual, sigma, elevation"),
        ("map f.residuals --sky", "range"),
        ("stats f.covariance", "needs a record with epochs"),
        ("map o --sky --column pass", "residual, sigma, elevation"),
    ],
)
def test_an_error_lists_the_choices(inside, line, choices):
    assert choices in inside.error(line)


@pytest.mark.filterwarnings("error::orbsh.OrbshWarning")
def test_saved_observations_load_again(observations, fit, tmp_path):
    for k, record in enumerate([observations, fit.observations, replace(observations, values=0 * observations.values)]):
        save(record, tmp_path / f"{k}.csv")
        again = load(tmp_path / f"{k}.csv")
        assert (again.kind, again.columns, again.satellite) == (record.kind, record.columns, record.satellite)
        np.testing.assert_array_equal(again.epochs, record.epochs)
        np.testing.assert_array_equal(again.values, record.values)
        np.testing.assert_equal(again.labels(), record.labels())


def test_a_spreadsheet_may_move_the_columns_and_add_decimals(write):
    header = "# orbsh csv: 3\n# kind: observation residuals\nepoch_tai,used,pass,satellite,residual_m\n"
    again = load(write(header + "2019-09-03T00:00:00,1,7.0,G05,0.25\n", "moved.csv"))
    assert (again.values.tolist(), again.passes.tolist()) == ([[0.25, 1.0]], [7])


def test_two_files_of_observations_keep_their_passes_apart(observations, tmp_path):
    save(observations.take(slice(80)), tmp_path / "a.csv")
    save(observations.take(slice(80, None)), tmp_path / "b.csv")
    both = load(tmp_path / "a.csv", tmp_path / "b.csv")
    assert both.transmitters.tolist() == observations.transmitters.tolist()
    assert len(set(both.passes)) == 16


def test_the_covariance_is_saved_with_a_row_for_each_parameter(inside, fit, tmp_path):
    inside("save f.covariance c.csv")
    header, *rows = csv.reader(line for line in (tmp_path / "c.csv").read_text().splitlines() if line[0] != "#")
    assert header[2:] == [row[0] for row in rows] == list(fit.covariance.names)
    np.testing.assert_array_equal(np.array([row[2:] for row in rows], float), fit.covariance.matrix)


def test_a_saved_covariance_says_what_it_is(inside, tmp_path):
    inside("save f.covariance c.csv")
    assert "# simulated" in (tmp_path / "c.csv").read_text()
    assert "covariance matrix" in inside.error("load c.csv")


def test_a_fits_json_only_summarises_its_observations_and_covariance(inside):
    shown = inside("show f")
    assert len(str([shown["observations"], shown["covariance"]])) < 500


def test_a_transmitters_clock_is_a_series(shell):
    shell.bind(clocks=Clocks(clocks={"G05": Clock(START + np.array([0, 30]) * 10**9, np.array([1e-4, 3e-4]))}))
    assert shell("stats clocks.G05")["clock"]["mean"] == pytest.approx(2e-4)


def test_the_column_of_stations_is_headed_station(inside):
    assert render([drawn(inside, "show f.stations")], Screen(80, 24)).splitlines()[1].startswith("station ")
