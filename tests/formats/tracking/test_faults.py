"""Laser and DORIS files from tests/faults/formats, and other cases of their kinds."""

import pytest
from format_faults import FOLDER, heard, text

from orbsh import Epoch, load

pytestmark = pytest.mark.filterwarnings("error::orbsh.errors.OrbshWarning")


def test_noise_returns_are_left_out_and_counted():
    ranges, said = heard(load, FOLDER / "crd_noise.frd")
    assert len(ranges) == 2 and "4 returns are flagged as noise" in said


@pytest.mark.parametrize("end", ["2024 3 5 20 0 0", "-1 -1 -1 -1 -1 -1", "na na na na na na"])
def test_a_long_pass_stays_on_its_day(write, end):
    ranges = load(write(text("crd_long_pass.np2").replace("2024 3 5 20 0 0", end)))
    assert (ranges.start, ranges.end) == (Epoch.parse("2024-03-05T02:00"), Epoch.parse("2024-03-05T20:00"))


def test_a_pass_of_more_than_a_day(write):
    longer = text("crd_long_pass.np2").replace("2024 3 5 20 0 0", "2024 3 6 10 0 0")
    ranges = load(write(longer.replace("H8", "11 36000.0 0.25 std 2 120.0 50\nH8")))
    assert ranges.end == Epoch.parse("2024-03-06T10:00")


def test_alerts_and_missing_delays_warn_once_for_all_files(write):
    later = write(text("crd_alert.np2").replace("2024 3 5", "2024 3 6"))
    ranges, said = heard(load, FOLDER / "crd_alert.np2", later)
    assert len(ranges) == 4 and said.count("quality alert") == 1 and "2 passes" in said
    assert "(station " in said
    ranges, said = heard(load, FOLDER / "crd_no_delay.frd")
    assert "station's delay" in said and ranges.values[0, 0] == pytest.approx(0.0500001 * 299792458 / 2, abs=1e-6)


def test_a_later_release_of_a_pass_replaces_the_earlier(write):
    first = text("crd_long_pass.np2")
    second = first.replace("20 0 0 0 0 0 0 1", "20 0 0 1 0 0 0 1").replace("0.2500", "0.2600")
    ranges, said = heard(load, write(second + first))
    assert "later release" in said and ranges.values[:, 0] == pytest.approx([0.13 * 299792458] * 4)


def test_one_odd_record_does_not_refuse_the_file(write):
    ranges, said = heard(load, FOLDER / "crd_one_way.np2")
    assert len(ranges) == 2 and "no two-way range" in said
    filled = text("crd_long_pass.np2").replace("H8", "20 72000.0 0.00 0.00 0 0\n11 72001.0 0.25 red 2 1 1\nH8")
    ranges, said = heard(load, write(filled))
    assert (ranges.column("pressure") == 1e5).all() and "fill value" in said and "wavelength" in said
    assert len(load(FOLDER / "doris_named.dat")) == 3
    assert load(FOLDER / "doris_event.rnx").values.tolist() == load(FOLDER / "doris_plain.rnx").values.tolist()
    assert len(load(FOLDER / "doris_event.rnx")) == 3


def test_doris_scale_factors_and_power_failures(write):
    plain = text("doris_plain.rnx")
    scaled = plain.replace("D01  TSTA", f"{'D   10   1   P':<60}SYS / SCALE FACTOR\nD01  TSTA")
    assert (load(write(scaled)).column("pressure") == 1e4).all()
    counts, said = heard(load, write(plain.replace("13.000000000  0", "13.000000000  1")))
    assert len(counts) == 2 and "1 counts that span" in said
