"""Messages that tell a new user what was refused or left out."""

import pytest
from support import kepler

from orbsh import OrbshError, save
from orbsh.errors import abridged
from orbsh.shell.output.render import render
from orbsh.shell.output.screen import Screen
from orbsh.shell.output.writer import Output


def test_a_command_without_options_says_so(shell):
    assert "takes no options" in str(shell.lines("model field --epoch 2005-01-01 as t5"))


def test_what_is_no_record_cannot_be_saved(tmp_path):
    with pytest.raises(OrbshError, match="of type dict"):
        save({"a": [1.0]}, tmp_path / "x.csv")


def test_the_map_of_a_field_difference_says_that_c20_is_left_out(shell):
    shell("model set degree=4; model field as a; model set gravity=EGM2008; model field as b; compare a b as d")
    assert "without C20" in shell("map d")["maps"][0]["title"]


def drawn(shell, line):
    return render(shell.runner.session.perform(line).result.views, Screen(80, 24))


@pytest.mark.parametrize(("ending", "name"), [("", "compare"), (" as d", "d")])
def test_a_field_difference_names_the_plot_of_its_degrees(shell, ending, name):
    shell("model set degree=4; model field as a; model set gravity=EGM2008; model field as b")
    assert f"`plot {name}.degrees --log`" in drawn(shell, f"compare a b{ending}")
    assert "against degree" in drawn(shell, f"plot {name}.degrees --log")


def test_one_revolution_shows_neither_a_longer_period_nor_the_envelopes_noise(shell):
    orbit = kepler(1)
    orbit = orbit.take(orbit.seconds <= orbit.period)
    shell.bind(a=orbit.after("", values=orbit.values * (1 + 1e-12 * orbit.seconds[:, None])), b=orbit)
    compared = drawn(shell, "compare a b as d")
    assert "unresolved" in compared
    assert "noise sigma" not in compared
    assert "unresolved" in drawn(shell, "spectrum d.differences.radial")
    assert shell("plot d --hist")["panels"]


def test_the_burns_of_element_sets_are_shown_with_the_sigma_of_their_epochs(shell, data):
    shell(f"load '{data}/tle/SARAL.tle.gz' as sets; select sets --from 2015-01-01 --to 2015-05-01 as y")
    assert "epoch sigma (h)" in drawn(shell, "look y")


def test_the_echo_of_a_long_line_keeps_whole_words_and_its_end(capsys):
    words = ["run", "day.orb", *(f"orbits/day_{day:03}.sp3.gz" for day in range(60)), "--each"]
    output = Output()
    output.echoing = True
    output.echo(" ".join(words))
    shown = capsys.readouterr().out.split()
    assert set(shown) - set(words) == {">", "..."}
    assert shown[-1] == "--each"


def test_one_long_word_is_abridged_too():
    assert abridged("a" * 50 + "z" * 50, 20) == "aaaaaaaaaa ... zzzzz"


def test_a_long_last_word_is_left_out_whole():
    assert abridged("run a.orb " + "z" * 50, 20) == "run a.orb ..."
