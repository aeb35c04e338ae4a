"""The keys that a record's rows have besides their columns."""

import numpy as np
import pytest
from support import START

from orbsh import Column, Epoch, Orbit, Series
from orbsh.shell.language.completion import candidates

EPOCHS = START + np.arange(2) * 60_000_000_000


@pytest.fixture
def bound(shell):
    series = Series(
        epochs=EPOCHS, values=np.array([[1.0], [2.0]]), names=(Column("a", "m"),), station_codes=np.array(["X", "Y"])
    )
    states = np.array([[6778137.0, 0, 0, 0, 7e3, 0], [0, 6878137.0, 0, -7e3, 0, 0]])
    shell.bind(s=series, orb=Orbit(epochs=EPOCHS, values=states, frame="itrf"))
    return shell


def test_epochs_and_labels_print_beside_the_values(bound):
    epochs = [Epoch(count).iso("UTC") for count in EPOCHS]
    assert bound("print s.epoch s.station s.a")["values"] == [epochs, ["X", "Y"], [1, 2]]


def test_an_orbit_has_its_height_above_the_ellipsoid(bound):
    assert bound("print orb.height")["values"][0] == pytest.approx([400e3, 500e3], abs=1.0)


def test_an_orbit_has_its_longitude_in_radians(bound):
    assert bound("print orb.longitude")["values"][0] == pytest.approx([0, np.pi / 2])


def test_a_series_without_places_has_no_latitude(bound):
    assert "unknown key" in bound.error("print s.latitude")


@pytest.mark.parametrize("part", ["orb.epoch", "s.epoch", "s.station"])
def test_epochs_and_labels_are_refused_cleanly_by_plot(bound, part):
    assert part in bound.error(f"plot {part}")


def test_the_epochs_are_shown_as_dates(bound):
    assert bound("show s.epoch")["value"][0] == Epoch(START).iso("UTC")


def offered(shell, line):
    return candidates(line, shell.runner.session.state.results)[1]


@pytest.mark.parametrize("part", ["orb.epoch", "orb.height", "orb.longitude", "orb.latitude", "s.station", "s.a.epoch"])
def test_tab_completes_the_keys_of_the_rows(bound, part):
    assert part in offered(bound, f"print {part[:-2]}")


@pytest.mark.parametrize("name", ["orb", "s"])
def test_every_key_that_tab_offers_can_be_shown(bound, name):
    replies = [bound.lines(f"show {part}")[0] for part in offered(bound, f"show {name}.")]
    assert {reply.get("error") for reply in replies} == {None}


def test_a_column_comes_before_a_key_of_the_same_name(shell):
    shell.bind(s=Series(epochs=EPOCHS, values=np.array([[1.0], [2.0]]), names=(Column("Epoch", "s"),)))
    assert shell("print s.epoch")["values"] == [[1, 2]]


def test_saved_epochs_have_a_row_each(bound, tmp_path):
    bound("save s.epoch epochs.csv --time-scale UTC")
    readings = [Epoch(count).iso("UTC").removesuffix("UTC") for count in EPOCHS]
    assert (tmp_path / "epochs.csv").read_text().splitlines()[2:] == ["# time scale: UTC", "epoch", *readings]
