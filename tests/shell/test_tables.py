import json

import numpy as np
import pytest
from support import CHAMP_TABLE, START

from orbsh import Column, Epoch, Facts, Quantity, Series, Table
from orbsh.shell import tables, units, values
from orbsh.shell.rows import record_rows
from orbsh.shell.screen import Screen


def text(*views, width=80):
    return "\n".join(line for view in views for line in tables.lines(view, Screen(width)))


def series(numbers, unit, step=10**9):
    epochs = START + np.arange(len(numbers)) * step
    return Series(epochs=epochs, values=np.array(numbers)[:, None], names=(Column("x", unit),))


@pytest.mark.parametrize(
    ("numbers", "unit"), [([5.32e-7, 1.064e-6], "m"), ([3e-12, -4e-11], ""), ([1.0, 2e-13], ""), ([7e6, 1e-9], "m")]
)
def test_small_values_are_not_shown_as_zero(numbers, unit):
    rows = text(*record_rows(series(numbers, unit), None)).splitlines()[2:]
    assert [float(row.split()[1]) for row in rows] == pytest.approx(numbers, rel=1e-3, abs=0)


def test_zero_has_no_sign():
    assert [units.number(-0.0), units.number(-1e-5, 0.2)] == ["0", "0.00 ± 0.20"]
    assert json.dumps(values.to_json([-0.0, np.array([-0.0])], "UTC")) == "[0.0, [0.0]]"
    assert text(*record_rows(series([-0.0, 1.0], "m"), None)).splitlines()[2].endswith(" 0.0000")


def test_a_large_value_does_not_round_its_neighbours_to_zero():
    rows = [{"mean": Quantity(mean, "kg"), "rms": Quantity(rms, "kg")} for mean, rms in ((-0.2, 0.31), (120, 5000))]
    assert text(Table("", rows)).splitlines()[2].split() == ["-0.2", "0.31"]


@pytest.mark.parametrize("written", ["2019-09-03T00:00:00", "2019-09-03T01:02:03.750"])
def test_a_date_looks_the_same_everywhere(written):
    epoch = Epoch.parse(written)
    assert text(Facts("", {"at": epoch})).split()[1] == written + "UTC"
    assert text(Table("", [{"at": epoch}])).splitlines()[2] == written


def test_rows_a_microsecond_apart_are_told_apart():
    assert "00:00:00.000001" in text(*record_rows(series([1.0, 2.0], "m", step=1000), None))


def test_rows_turn_downwards_on_a_narrow_screen():
    shown = text(*record_rows(series([6778137.25, 6778138.5], "m"), None), width=30)
    assert max(map(len, shown.splitlines())) <= 30 and "6778137.2500" in shown and "2019-09-03T00:00:01UTC" in shown


def test_wide_characters_keep_columns_straight():
    lines = tables.lines(Table("", [{"name": "東京", "n": 1}, {"name": "Graz", "n": 2}]), Screen(ascii=False))
    assert lines[2:] == ["東京  1", "Graz  2"]


def test_list_shortens_long_names_for_display_only(orbsh):
    name = "SW_OPER_SP3ACOM_2_20190902T235942_20190903T235942_0201"
    script = f"load '{CHAMP_TABLE}' as {name}; list"
    row = orbsh("-c", script).stdout.splitlines()[-1]
    assert len(row) <= 80 and row.startswith("SW_OPER") and "..." in row and "0201  elements" in row
    assert f'"name": "{name}"' in orbsh("--json", "-c", script).stdout.splitlines()[-1]
