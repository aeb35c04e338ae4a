import json
from dataclasses import replace

import numpy as np
import pytest
from support import CHAMP_TABLE, START

from orbsh import Column, Epoch, Facts, Quantity, Series, Table
from orbsh.formats import registry
from orbsh.shell.language import values
from orbsh.shell.output import quantities, tables
from orbsh.shell.output.cells import shortened_apart
from orbsh.shell.output.result import Note
from orbsh.shell.output.rows import record_rows
from orbsh.shell.output.screen import Screen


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
    assert [quantities.number(-0.0), quantities.number(-1e-5, 0.2)] == ["0", "0.00 ± 0.20"]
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


@pytest.mark.parametrize("width", [40, 60, 80])
def test_a_wide_table_is_split_and_repeats_its_first_column(width):
    rows = [{"item": k} | {f"c{n}": 1000000 + 100 * k + n for n in range(12)} for k in range(6)]
    shown = text(Table("", rows), width=width)
    lines = [line.split() for line in shown.splitlines() if line.split()[0] == "4"]
    assert len(lines) > 1 and [int(word) for line in lines for word in line[1:]] == list(rows[4].values())[1:]
    assert max(map(len, shown.splitlines())) <= width


def test_a_sigma_joins_its_value_but_not_an_epoch():
    metre, epoch = Quantity(1.0, "m"), {"epoch": Epoch(START), "epoch_sigma": Quantity(2.0, "s")}
    rows = [epoch | {"bias.x": value, "bias_sigma.x": Quantity(0.25, "m")} for value in (metre, None)]
    first, second = values.with_sigmas_joined(rows)
    assert list(first) == list(second) == ["epoch", "epoch_sigma", "bias.x"]
    assert (first["bias.x"], first["bias.x"].sigma, second["bias.x"]) == (1.0, 0.25, None)


@pytest.mark.parametrize(("count", "hides"), [(7, False), (8, False), (9, True)])
def test_one_or_two_rows_are_never_hidden(count, hides):
    assert ("left out" in text(*record_rows(series([1.0] * count, "m"), 6))) == hides
    assert ("more rows" in text(Table("", [{"n": 1}] * count, most=6))) == hides


def test_shortened_names_stay_distinct():
    generator = np.random.default_rng(0)
    for _ in range(300):
        stem = "".join(generator.choice(list("ab_1"), 40))
        names = [stem[:k] + "x" + stem[k:] for k in generator.integers(0, 40, 4)] + [stem, stem[:30], "orb"]
        short = shortened_apart(names, 12)
        assert len(set(short)) == len(set(names)) and short[-1] == "orb"


def test_shortened_names_keep_the_whole_part_in_which_they_differ():
    names = [f"nsgf.orb.lageos1.{day}.v80.sp3.gz" for day in (260103, 260110)]
    assert shortened_apart(names, 28) == ["...260103...", "...260110..."]


def test_a_check_against_a_part_gives_both_values(shell):
    shell.bind(a=series([1.0, 2.0], "m"), b=series([1.0, 2.0, 3.0], "m"))
    assert "but it is 3 and a.count is 2" in shell.error("expect b.count < a.count")


def test_help_lists_the_extension_of_an_added_format(orbsh, monkeypatch):
    added = replace(registry.all_formats()[0], extensions=(".mine",), write=lambda *_: "")
    monkeypatch.setattr(registry, "all_formats", lambda: [added])
    assert ".mine" in orbsh("-c", "help save").stdout


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize("typed", ["[bold]x[/bold]", "[/]", ":smile:", "a\\[b]", "[link=x]y"])
def test_text_is_never_read_as_markup(typed, colour):
    lines = tables.lines(Table(typed, [{typed: typed}]), Screen(ascii=False, colour=colour))
    assert [typed in line for line in lines] == [True, True, False, True]


def test_a_long_table_looks_like_a_short_one():
    rows = [{"name": "東京", "size": Quantity(1.5, "m"), "note": ""}, {"name": "a b", "size": None, "note": "x"}]
    short, long = (tables.lines(Table("", rows * count, whole=True), Screen(ascii=False)) for count in (1, 200))
    assert long == short[:2] + short[2:] * 200


def test_no_number_is_cut_at_any_width():
    random = np.random.default_rng(0)
    for width in range(30, 90):
        headings = [f"column {'x' * random.integers(1, 9)} {k}" for k in range(random.integers(1, 9))]
        rows = [{name: int(10 ** random.uniform(0, 15)) for name in headings} for _ in range(3)]
        shown = text(Table("", rows), width=width)
        assert {str(value) for row in rows for value in row.values()} <= set(shown.split())
        assert max(map(len, shown.splitlines())) <= width


LONG_PATH = "/" + "a_folder/" * 8 + "SW_OPER_ACCACAL_2__20240511.csv"


def test_a_terminal_gets_a_long_path_broken_after_a_folder():
    lines = tables.lines(Note(f"wrote {LONG_PATH}"), Screen(is_terminal=True))
    assert lines == ["wrote", "  /" + "a_folder/" * 8, "  SW_OPER_ACCACAL_2__20240511.csv"]


def test_a_pipe_gets_a_long_path_whole():
    assert tables.lines(Note(f"wrote {LONG_PATH}"), Screen()) == ["wrote", f"  {LONG_PATH}"]
