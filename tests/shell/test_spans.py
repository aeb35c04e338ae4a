"""--from and --to: `spectrum` takes them, and a command that does not says how to take a span."""

import numpy as np
import pytest
from support import START

from orbsh import Column, Epoch, Series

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


def test_a_length_is_referred_to_the_options_that_exist(two_waves):
    assert "with --from and --to" in two_waves.error("spectrum s --for 2h")


def test_a_command_that_takes_no_data_does_not_point_to_select(shell):
    assert "select" not in shell.error("ls --from 03:00")
