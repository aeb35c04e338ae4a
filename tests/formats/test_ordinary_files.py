"""Ordinary files are read, no guess changes a number, and a refusal names its true cause."""

import pytest
from support import FAULTS

from orbsh import Epoch, OrbshError, load

FILES = FAULTS / "files"
pytestmark = pytest.mark.filterwarnings("ignore:.*names no time scale")


@pytest.mark.parametrize("cell", ["(1.6)", "(-1.6)", '"(1,600.5)"', "(2)"])
def test_a_number_in_brackets_is_refused_by_its_cell(write, cell):
    with pytest.raises(OrbshError, match=r"line 3.*'\(.*\)' is in brackets"):
        load(write((FILES / "brackets.csv").read_text().replace("(1.6)", cell)))


def test_megametres():
    assert load(FILES / "megametres.csv").values.tolist() == [[7e6], [7e6]]


@pytest.mark.parametrize("heading", ["time", "Epoch", "UTC", "epoch_tai", "date", "time (UTC)", "t"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_the_time_may_be_the_last_column(write, heading, separator):
    text = f"radius [Mm],{heading}\n7,2020-01-01T00:00:00\n8,2020-01-01T00:01:00\n"
    assert load(write(text.replace(",", separator))).values.tolist() == [[7e6], [8e6]]


@pytest.mark.parametrize(
    "text",
    [
        (FILES / "year2191.csv").read_text(),
        "epoch_tai,a\n1899-12-30,1\n1899-12-31,1\n",
        "epoch_tai,a\n25 May 2200 00:00,1\n26 May 2200 00:00,1\n",
        "year,month,day,a\n2191,1,1,1\n2191,1,2,1\n",
    ],
)
def test_a_year_past_the_limit_is_refused_with_the_limit(write, text):
    with pytest.raises(OrbshError, match=r"line 2.*1900 to 2190"):
        load(write(text))


@pytest.mark.parametrize("code", ["XY-2A", "HY2C", "SPOT_5", "SWOT"])
def test_a_manoeuvre_log_may_have_any_short_code(write, code):
    (burn,) = load(write((FILES / "hyphen_man.txt").read_text().replace("XY-2A", code))).burns
    assert burn.delta_v == (0, 0.01, 0)
    assert burn.epoch == Epoch.parse("2020-146T01:00:17TAI")
