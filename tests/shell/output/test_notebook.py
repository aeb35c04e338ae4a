import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from support import SAMPLES, kepler

import orbsh

HOSTILE = "<b>$a_1$</b>"


@pytest.fixture(scope="module")
def fit():
    table = orbsh.load(SAMPLES / "champ_2001_mean_elements.csv")
    return orbsh.fit_arc(table.select(end="2001-226"), orbsh.Model(satellite="champ"))


def test_a_fit_has_a_short_text_that_gives_its_rms(fit):
    assert len(repr(fit)) < 2000
    assert f"rms: a {fit.rms.a:.4g} m" in repr(fit)


@pytest.mark.parametrize("name", ["sample.sp3.gz", "decay.tle", "doris_beacons_1993.csv"])
def test_a_record_has_a_short_text(name):
    record = orbsh.load(SAMPLES / name)
    assert repr(record).startswith(f"<{type(record).__name__}")
    assert len(repr(record)) < 500


def test_text_is_never_markup_in_html():
    page = replace(kepler(), satellite=HOSTILE)._repr_html_()
    assert "&lt;b&gt;$a_1$&lt;/b&gt;" in page
    assert page.startswith('<div class="tex2jax_ignore mathjax_ignore">')


def test_a_figure_holds_the_values_in_the_unit_of_its_axis(fit):
    from matplotlib.dates import num2date

    (frame,) = fit.plot("residuals.a", ylabel="residual").axes
    (points,) = [line for line in frame.lines if len(line.get_ydata()) == len(fit.residuals)]
    assert frame.get_ylabel() == "residual\n(m)"
    assert points.get_ydata() == pytest.approx(fit.residuals.a)
    assert orbsh.Epoch(num2date(points.get_xdata()[0])) == pytest.approx(fit.residuals.start, abs=10**6)


def test_a_figure_shows_itself_in_a_notebook(fit):
    assert fit.plot(size=(6, 5))._repr_png_().startswith(b"\x89PNG")


def test_a_size_may_be_written_as_in_the_shell(fit):
    assert fit.plot(size="12.7x10.16cm").get_size_inches() == pytest.approx([5, 4])


@pytest.mark.parametrize("size", [6, (6,), ("wide", 4)])
def test_what_is_no_size_is_refused(fit, size):
    with pytest.raises(orbsh.OrbshError, match="no size of a picture"):
        fit.plot(size=size)


def test_results_draw_what_they_hold():
    orbit = kepler(0.3)
    compared = orbsh.compare_orbits(orbsh.simulate_orbit(orbit, 0.1), orbit)
    assert len(compared.plot().axes) == 3
    assert orbsh.spectrum(compared.differences, asd=True).plot(column="along").axes[0].get_xscale() == "log"
    assert len(orbsh.cut(orbit, orbit.start, orbit.start).plot().axes) == 2


def test_an_unknown_part_is_refused_with_the_choices(fit):
    with pytest.raises(orbsh.OrbshError, match="did you mean 'residuals'"):
        fit.plot("residual")


def test_columns_are_attributes(fit):
    orbit = kepler()
    assert np.array_equal(pickle.loads(pickle.dumps(copy.copy(orbit))).vx, orbit.velocity[:, 0])
    assert np.array_equal(fit.residuals.lambda_, fit.residuals.column("lambda"))
    assert not hasattr(orbit, "ax")
