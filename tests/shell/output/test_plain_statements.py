"""What the screen says of comparisons, gaps, burns and the model can be read without the manual."""

from dataclasses import replace

import numpy as np
import pytest
from support import kepler

from orbsh import Facts, Quantity
from orbsh.records.orbit import Constellation
from orbsh.shell.output.render import render
from orbsh.shell.output.screen import Screen


def shown(shell, line):
    return " ".join(render(shell.runner.session.perform(line).result.views, Screen(80, 24)).split())


def raised(metres, satellite=""):
    """A copy of one orbit that lies so much further along the z axis."""
    orbit = kepler(0.2, satellite=satellite)
    return replace(orbit, values=orbit.values + np.array([0, 0, metres, 0, 0, 0]))


@pytest.fixture
def constellations(shell):
    shell.bind(
        a=Constellation(orbits={"G01": raised(0.1, "G01"), "G02": raised(0.3, "G02")}),
        b=Constellation(orbits={"G01": raised(0, "G01"), "G02": raised(0, "G02")}),
    )
    return shell


@pytest.fixture
def two_comparisons(shell):
    shell.bind(truth=raised(0), near=raised(0.1), far=raised(0.3))
    shell("compare near truth as c1; compare far truth as c2")
    return shell


def test_values_of_one_kind_on_one_line_share_a_unit():
    assert "0.6181 m, 0.3797 m" in render([Facts("", {"a": [Quantity(0.6181, "m"), Quantity(0.3797, "m")]})], Screen())


def test_values_of_two_kinds_on_one_line_keep_their_units():
    assert "2 m, 3 mm/s" in render([Facts("", {"a": [Quantity(2, "m"), Quantity(0.003, "m/s")]})], Screen())


def test_the_rms_and_the_median_share_a_unit(shell):
    far = kepler(0.2)
    far = replace(far, values=far.values + [[0, 0, 0.3 if row < 200 else 1.5, 0, 0, 0] for row in range(len(far))])
    shell.bind(a=far, b=raised(0))
    assert " m, median 0.3 m" in shown(shell, "compare a b")


def test_the_satellites_show_the_rms_by_which_they_are_sorted(constellations):
    assert "G02 289 300.0" in shown(constellations, "compare a b")


def test_two_comparisons_say_what_was_subtracted(two_comparisons):
    assert "c1.differences - c2.differences" in shown(two_comparisons, "compare c1 c2")


@pytest.mark.parametrize("row", ["c1 289 100.0", "c2 289 300.0"])
def test_two_comparisons_show_the_rms_of_each(two_comparisons, row):
    assert row in shown(two_comparisons, "compare c1 c2")


def test_two_comparisons_of_constellations_point_to_series_that_can_be_subtracted(constellations):
    constellations("compare a b as c")
    part = "c.satellites.G01.differences"
    assert part in constellations.error("compare c c")
    assert constellations(f"compare {part} {part}")["count"] == 289


def test_an_empty_list_of_burns_is_said_to_be_empty(shell):
    assert "The list of added burns is empty." in shown(shell, "manoeuvres clear")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("model", "no force is switched off"),
        ("model set degree=4", "forces all are on"),
        ("model set drag=off", "all are on except drag"),
    ],
)
def test_the_model_says_which_forces_act(shell, line, words):
    assert words in shown(shell, line)


def test_filling_counts_the_gaps_as_look_does(shell):
    orbit = kepler(0.2)
    kept = np.delete(np.arange(len(orbit)), [50, *range(100, 108)])
    shell.bind(orb=replace(orbit, epochs=orbit.epochs[kept], values=orbit.values[kept]))
    assert len(shell("look orb")["gaps"]) == 2
    assert "The record had 2 gaps, and now has none." in shown(shell, "filter gaps orb --max 20min")
