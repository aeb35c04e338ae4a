"""What a user reads to find a fit's worst station, and to choose between two fits."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from support import HIGH, SAMPLES, flown, kepler

from orbsh import Choice, Quantity, Result, Table, compare_fits, fit_orbit, load, simulate_tracking
from orbsh.records import names
from orbsh.reference.time import Epoch
from orbsh.shell.output.quantities import in_one_unit
from orbsh.shell.output.render import render
from orbsh.shell.output.screen import Screen

ONLY_THE_STATE = tuple(Choice(group, free=False) for group in ("drag", "radiation", "along", "hill"))
BLUNDER = 40  # the row that is 3 m off


@pytest.fixture(scope="module")
def network():
    return load(SAMPLES / "doris_beacons_1993.csv")


@pytest.fixture(scope="module")
def truth():
    return flown(0.5, 4, HIGH, 60.0, "lageos1")


@pytest.fixture(scope="module")
def clean(truth, network):
    return simulate_tracking(truth[0], network, truth[1], laser=True, sigma=0.005, only=sorted(network.codes)[:12])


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
def fits(ranges, noisy_station, truth, network):
    """With the noisy station, and without it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [
            fit_orbit(data, truth[1], stations=network, start=truth[0], choices=ONLY_THE_STATE)
            for data in (ranges, ranges.take(ranges.stations != noisy_station))
        ]


@pytest.fixture
def screen(shell, ranges, network, truth, fits):
    shell.bind(r=ranges, net=network, orb=truth[0])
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
