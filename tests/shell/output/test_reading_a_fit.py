"""What a user reads to find a fit's worst station, and to choose between two fits."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from laser_samples import fitted, network, simulated_ranges, truth
from support import kepler

from orbsh import Quantity, Result, Table, compare_fits
from orbsh.records import names
from orbsh.reference.time import Epoch
from orbsh.shell.output.quantities import in_one_unit
from orbsh.shell.output.render import render
from orbsh.shell.output.screen import Screen

BLUNDER = 40  # the row that is 3 m off


@pytest.fixture(scope="module")
def clean():
    return simulated_ranges(only=sorted(network().codes)[:12])


@pytest.fixture(scope="module")
def noisy_station(clean):
    """The one with the fewest ranges, among those that have ten."""
    codes, counts = np.unique(clean.stations, return_counts=True)
    return str(codes[np.argmin(np.where(counts >= 10, counts, np.inf))])


@pytest.fixture(scope="module")
def ranges(clean, noisy_station):
    values = clean.values.copy()
    own = np.flatnonzero(clean.stations == noisy_station)
    values[own, 0] += 0.008 * (-1.0) ** np.arange(len(own))
    values[BLUNDER, 0] += 3.0
    return replace(clean, values=values)


@pytest.fixture(scope="module")
def fits(ranges, noisy_station):
    """With the noisy station, and without it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [fitted(ranges), fitted(ranges.take(ranges.stations != noisy_station))]


@pytest.fixture
def screen(shell, ranges, fits):
    shell.bind(r=ranges, net=network(), orb=truth()[0])
    for name, fit in zip(("f1", "f2"), fits):
        shell.runner.session.bind(name, Result(fit, record=fit), None)
    return lambda line: render(shell.runner.session.perform(line).result.views, Screen(80, 24)).splitlines()


def test_the_table_of_stations_begins_with_the_worst(shell, screen, noisy_station):
    shell("model satellite lageos1")
    assert screen("residuals r --orbit orb --stations net")[3].startswith(noisy_station)


@pytest.mark.parametrize("by", ["", "--by station"])
@pytest.mark.parametrize(("what", "said"), [("f1", "left out"), ("f1.observations", "included")])
def test_stats_says_whether_rejected_rows_count(screen, fits, what, said, by):
    line = screen(f"stats {what} {by}")[1]
    assert line.startswith(f"{fits[0].rejected} rejected row")
    assert said in line


def test_stats_counts_only_the_rejected_rows_of_its_span(screen, fits):
    rows = fits[0].observations
    before_any = Epoch(rows.epochs[~rows.is_used][0] - 10**9)
    assert "rejected" not in screen(f"stats f1 --to {before_any}")[1]


@pytest.mark.parametrize("options", ["", "--hist", "--against elevation", "--save {}/f.svg"])
@pytest.mark.parametrize("what", ["f1", "f1.observations"])
def test_a_plot_by_station_says_of_rejected_rows_what_stats_says(screen, what, options, tmp_path):
    options = options.format(tmp_path)
    assert screen(f"plot {what} --by station {options}")[-1] == screen(f"stats {what} --by station")[1]


@pytest.mark.parametrize(("span", "is_inside"), [("--to {}", False), ("--from {}", True), ("--to {} --for 9h", False)])
def test_a_plot_counts_only_the_rejected_rows_of_its_span(screen, fits, span, is_inside):
    rows = fits[0].observations
    before_any = Epoch(rows.epochs[~rows.is_used][0] - 10**9)
    assert ("left out" in screen(f"plot f1 --by station {span.format(before_any)}")[-1]) == is_inside


def test_the_line_on_rejected_rows_takes_its_room_from_the_plot(screen):
    assert len(screen("plot f1 --by station")) <= 22


def test_an_overlay_names_the_owner_of_the_rejected_rows(screen):
    assert any(line.startswith("f1.observations: ") for line in screen("plot f1.observations f2 --by station"))


@pytest.mark.parametrize(
    ("line", "is_said"),
    [("stats k", False), ("stats k --by station", True), ("plot k --by station", True), ("map k --sky", True)],
)
def test_a_result_that_holds_an_orbit_speaks_of_rejected_rows_only_for_its_observations(
    shell, screen, fits, line, is_said
):
    shell.runner.session.bind("k", Result(fits[0], record=fits[0].orbit), None)  # as `kinematic` does
    assert any("left out" in own for own in screen(line)) == is_said


def test_columns_that_are_read_against_each_other_share_a_unit():
    rows = [{"min": Quantity(-14.0, "m"), "max": Quantity(0.006, "m")}]
    assert render([Table("", in_one_unit(rows))], Screen()).split()[:4] == ["min", "(m)", "max", "(m)"]


def test_quantities_of_two_kinds_keep_their_units():
    rows = [{"offset": Quantity(0.006, "m"), "rate": Quantity(7.0, "m/s")}]
    assert render([Table("", in_one_unit(rows))], Screen()).split()[:4] == ["offset", "(mm)", "rate", "(m/s)"]


@pytest.mark.parametrize("k", [0, 1])
def test_compare_shows_how_well_each_fit_matches_and_predicts(screen, fits, k):
    fit = fits[k]
    row = next(line for line in screen("compare f1 f2") if line.startswith(f"f{k + 1}  "))
    sizes = [1e3 * size for size in (fit.rms, fit.predicted.rms, fit.predicted.robust)]
    assert list(map(float, row.split()[1:])) == pytest.approx([fit.used, fit.parameter_count, *sizes], abs=0.01)


@pytest.mark.parametrize(("second", "differ"), [("f2", True), ("f1", False)])
def test_compare_says_when_the_fits_used_different_data(screen, second, differ):
    assert any("score different data" in line for line in screen(f"compare f1 {second}")) == differ


def test_the_scores_come_last_so_that_they_stay_on_the_screen(screen):
    assert screen("compare f1 f2")[-5].startswith("fit  used")


def test_a_cut_station_is_not_among_the_shared_measurements(fits, noisy_station):
    assert 0 < compare_fits(*fits).used_by_both <= fits[0].used - fits[0].stations[noisy_station].used


def test_a_good_verdict_names_the_data(fits):
    assert fits[1].verdict.startswith("good: the orbit fits the ranges")


@pytest.mark.parametrize(
    ("name", "shown"), [("L56", "L56 (stella)"), ("stella", "stella"), ("L99", "L99"), ("G05", "G05"), ("", "")]
)
def test_only_a_known_code_is_shown_with_a_name(name, shown):
    assert names.described(name) == shown


def test_a_record_shows_the_name_beside_its_code(shell, screen):
    shell.bind(coded=replace(kepler(0.1), satellite="L56"))
    assert screen("select coded --every 10min")[0].startswith("orbit: L56 (stella), ")


def test_the_key_satellite_stays_the_code(shell):
    shell.bind(coded=replace(kepler(0.1), satellite="L56"))
    assert shell("select coded --every 10min")["satellite"] == "L56"
