"""When the prompt returns, the main figures of an answer are on a screen of 80 by 24."""

import io
import sys

import numpy as np
import pytest
from support import START, kepler

from orbsh import Column, Facts, Note, Result, Series, Table
from orbsh.shell.output.render import render
from orbsh.shell.output.screen import Screen
from orbsh.shell.output.settings import Settings
from orbsh.shell.output.writer import Output, Reply

ROOM = 22  # lines above the prompt and the status bar
FIT = [
    Table("", [{"station": str(code), "used": 10} for code in range(7000, 7008)]),
    Facts("Headline", {f"figure {k}": k for k in range(8)}),
    Note("Verdict: bad"),
]


class Terminal(io.StringIO):
    encoding = "utf-8"

    def isatty(self):
        return True


@pytest.fixture
def written(monkeypatch):
    """The lines of a reply with so many warnings, each of which takes two lines."""

    def lines(count, stream=Terminal, views=FIT, name=None):
        both, output = stream(), Output()
        with monkeypatch.context() as patch:
            for key, value in {"TERM": "xterm", "NO_COLOR": "1", "COLUMNS": "80", "LINES": "24"}.items():
                patch.setenv(key, value)
            patch.setattr(sys, "stdout", both)
            patch.setattr(sys, "stderr", both)
            warnings = [f"number {k} " + "word " * 20 for k in range(count)]
            shown = output.prepare(Result({}, views), Settings(), warnings)
            output.reply(Reply(command="fit", line="fit", name=name, shown=shown, warnings=warnings))
        return both.getvalue().splitlines()

    return lines


def warnings_in(lines):
    return [line for line in lines if line.startswith("warning: ")]


@pytest.mark.parametrize("count", [0, 1, 2, 6, 8, 30])
@pytest.mark.parametrize("line", ["Headline", "Verdict: bad"])
def test_no_number_of_warnings_pushes_the_main_figures_off_the_screen(written, count, line):
    assert line in written(count)[-ROOM:]


def test_a_table_above_the_headline_scrolls_away_before_any_warning(written):
    assert len(warnings_in(written(6)[-ROOM:])) == 6


def test_warnings_that_scroll_away_are_pointed_to(written):
    assert written(8)[-1].startswith("8 warnings stand above")


@pytest.mark.parametrize("count", [2, 4, 6, 7, 8])
def test_a_table_that_scrolls_away_is_pointed_to(written, count):
    assert "`show f1`" in written(count, name="f1")[-1]


def test_a_long_result_without_warnings_is_pointed_to(written):
    assert "`show f1`" in written(0, views=FIT * 2, name="f1")[-1]


@pytest.mark.parametrize(("count", "stream"), [(1, Terminal), (8, io.StringIO)])
def test_nothing_is_pointed_to_if_nothing_scrolls_away(written, count, stream):
    assert not any("`show f1`" in line for line in written(count, stream, name="f1"))


def test_no_line_is_lost_by_the_change_of_order(written):
    assert set(written(0)) < set(written(6))


def test_warnings_that_fit_follow_their_result(written):
    assert written(1)[-2].startswith("warning: number 0")


def test_a_short_warning_stays_on_the_screen_under_a_long_result(written):
    assert written(1, views=[Note("a line")] * ROOM)[-2].startswith("warning: number 0")


def test_in_a_file_the_warnings_always_follow_their_result(written):
    assert written(8, io.StringIO)[-1].startswith("warning: number 7")


def test_the_last_of_many_warnings_is_written(written):
    assert any("number 29" in line for line in written(30))


def waves(count):
    seconds = np.arange(600) * 60
    values = np.sin(2 * np.pi * seconds[:, None] / (1000 + 500 * np.arange(count)))
    names = tuple(Column(f"wave{k}", "m") for k in range(count))
    return Series(epochs=START + seconds * 10**9, values=values, names=names)


def drawn(shell, line):
    return render(shell.runner.session.perform(line).result.views, Screen(80, 24))


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 6, 7, 8, 9, 12])
@pytest.mark.parametrize("kind", ["", "--asd"])
def test_a_spectrum_of_any_number_of_columns_fits(shell, count, kind):
    shell.bind(s=waves(count))
    assert len(drawn(shell, f"spectrum s {kind}").splitlines()) <= ROOM


@pytest.mark.parametrize("count", [4, 6])
def test_up_to_six_columns_of_a_spectrum_are_all_drawn(shell, count):
    shell.bind(s=waves(count))
    assert drawn(shell, "spectrum s").count(" (m) -") == count


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("line", ["plot one", "plot six", "spectrum one", "spectrum six", "map orb.height"])
def test_a_figure_leaves_room_for_short_warnings(shell, written, line, count):
    shell.bind(one=waves(1), six=waves(6), orb=kepler(0.2))
    assert len(written(count, views=shell.runner.session.perform(line).result.views)) <= ROOM


def test_a_spectrum_can_be_plotted_on_a_logarithmic_axis(shell):
    shell.bind(s=waves(1))
    shell("spectrum s as lines")
    assert "wave0 (mm)" in drawn(shell, "plot lines --log")  # the middle of its decades, below a line of 1 m


def test_panels_that_are_left_out_are_counted(shell):
    shell.bind(s=waves(12))
    assert "of 12 panels" in drawn(shell, "spectrum s")


def test_plot_draws_the_panels_that_a_spectrum_left_out(shell):
    shell.bind(s=waves(12))
    shell("spectrum s as lines")
    assert "wave11" in drawn(shell, "plot lines")


@pytest.fixture
def two_centres(shell, data):
    folder = data / "orbits/gnss_two_centres"
    shell(f"load '{next(folder.glob('GRG*'))}' --sat G05 as a; load '{next(folder.glob('Sta*'))}' --sat G05 as b")
    return shell


def test_the_comparison_of_two_orbits_fits_with_its_command(two_centres):
    assert len(drawn(two_centres, "compare a b").splitlines()) < ROOM


@pytest.mark.parametrize("term", ["shift", "distortion", "envelope"])
def test_the_comparison_of_two_orbits_explains_its_terms(two_centres, term):
    assert f"{term}: " in drawn(two_centres, "compare a b")


def test_headings_take_two_lines_where_the_width_allows():
    row = {f"the heading number {k}": 1 for k in range(5)}
    assert len(render([Table("", [row])], Screen(80, 24)).splitlines()) == 4
