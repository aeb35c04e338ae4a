"""The span that --from, --to and --for give. A command that lacks an option of `select` points to that command."""

import numpy as np
import pytest
from support import SAMPLES, START, kepler

from orbsh import Column, Constellation, Epoch, Series

MIDDLE = Epoch(START + 36_000 * 10**9).iso("UTC")


@pytest.fixture
def two_waves(shell):
    """A period of 1000 s for ten hours, and then one of 3000 s."""
    seconds = np.arange(1200) * 60
    values = np.sin(2 * np.pi * seconds / np.where(seconds < 36_000, 1000, 3000))
    shell.bind(s=Series(epochs=START + seconds * 10**9, values=values[:, None], names=(Column("a", "m"),)))
    return shell


@pytest.mark.parametrize(("option", "period"), [("--to", 1000), ("--from", 3000)])
def test_a_spectrum_is_that_of_its_span(two_waves, option, period):
    line = two_waves(f"spectrum s {option} {MIDDLE}")["lines"][0]
    assert (line["period"], line["amplitude"]) == pytest.approx((period, 1), rel=0.01)


def test_a_span_without_rows_is_refused(two_waves):
    assert "the data cover" in two_waves.error("spectrum s --from 2030-01-01")


@pytest.mark.parametrize("words", ["look s --from", "compare s s --to", "filter vondrak s --for", "map s --from"])
def test_a_command_without_a_span_points_to_select(two_waves, words):
    assert "`select NAME --from" in two_waves.error(f"{words} 03:00")


@pytest.mark.parametrize(
    ("span", "first", "last"),
    [("--for 2h", 0, 120), (f"--from {MIDDLE} --for 1h", 600, 660), (f"--to {MIDDLE} --for 1h", 540, 600)],
)
def test_a_length_runs_from_the_start_or_back_from_the_end(two_waves, span, first, last):
    two_waves(f"select s {span} as part")
    minutes = (two_waves.record("part").epochs - START) // (60 * 10**9)
    assert minutes.tolist() == list(range(first, last + 1))


@pytest.mark.parametrize(("verb", "key"), [("cut", "removed"), ("stats", "count")])
def test_other_commands_take_the_rows_that_select_keeps(two_waves, verb, key):
    assert two_waves(f"{verb} s --to {MIDDLE} --for 1h")[key] == 61


def test_a_spectrum_of_a_length_is_that_of_the_first_hours(two_waves):
    assert two_waves("spectrum s --for 9h")["lines"][0]["amplitude"] == pytest.approx(1, rel=0.01)


def test_normal_equations_of_a_length_are_those_of_its_span(shell):
    shell(f"load {SAMPLES}/sample.sp3.gz as orb; model set degree=8")
    assert shell("gravity normals orb --degree 2 --for 6h") == shell("gravity normals orb --degree 2 --to 06:00")


@pytest.mark.parametrize("verb", ["select", "cut", "stats", "spectrum"])
def test_three_limits_are_refused(two_waves, verb):
    assert "one too many" in two_waves.error(f"{verb} s --from s.start --to {MIDDLE} --for 1h")


def test_a_length_in_revolutions_follows_the_orbit(shell):
    orbit = kepler(0.2)
    shell.bind(orb=orbit)
    assert shell("select orb --for 2rev")["count"] == 2 * orbit.period // orbit.step + 1


def test_a_revolution_without_an_orbit_is_5400_s(two_waves):
    assert two_waves("select s --for 1rev")["count"] == 91


def test_a_constellation_has_no_revolution(shell):
    shell.bind(both=Constellation(orbits={"G01": kepler(0.1), "G02": kepler(0.1)}))
    assert "no single orbital period" in shell.error("cut both --for 1rev")


@pytest.mark.parametrize("epoch", ["s.start+2d", "s.end-2d", "03:00+2d", "2001-06-22+2d", "'s.start + 2d'"])
def test_a_sum_of_an_epoch_and_a_duration_points_to_the_length(two_waves, epoch):
    assert "`--for 2d`" in two_waves.error(f"select s --to {epoch}")


def test_a_command_without_a_length_does_not_point_to_it(two_waves):
    assert two_waves.error("areas add s.start+2d").endswith("; write out the date and time")


def test_a_wrong_key_before_a_duration_is_still_named(two_waves):
    assert "unknown key" in two_waves.error("select s --to s.strat+2d")


def test_a_length_is_referred_to_the_options_that_exist(shell):
    assert "with --from and --to" in shell.error("get --for 2h")


def test_a_command_that_takes_no_data_does_not_point_to_select(shell):
    assert "select" not in shell.error("ls --from 03:00")


@pytest.mark.parametrize(
    ("words", "option"), [("compare s s", "--sat"), ("look s", "--station"), ("look s", "--where")]
)
def test_another_option_of_select_points_to_select(two_waves, words, option):
    assert f"`select NAME {option} " in two_waves.error(f"{words} {option} E")


def test_a_command_with_a_span_points_to_select_for_satellites(two_waves):
    assert "`select NAME --sat " in two_waves.error("spectrum s --sat E")


def test_a_slip_for_the_commands_own_option_is_not_referred_to_select(two_waves):
    assert "--stations" in two_waves.error("guier --station A s")
