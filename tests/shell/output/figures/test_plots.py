import re
import struct

import numpy as np
import pytest
from support import CHAMP_TABLE, DAY, START, kepler

from orbsh import Accelerations, Constellation, Epoch, Quantity
from orbsh.shell.output.figures import axes, layout, pictures, record_figures, result_figures
from orbsh.shell.output.render import render
from orbsh.shell.output.result import Curve, Figure, Panel
from orbsh.shell.output.screen import Screen

SECOND = 10**9
UNICODE = Screen(ascii=False)


def readings(count=7200, level=0.0, skip=()):
    seconds = np.delete(np.arange(count), list(skip))
    wave = 1e-7 * np.sin(seconds / 900)
    return Accelerations(epochs=START + seconds * SECOND, values=np.c_[wave + level, 2 * wave, 1e-6 - wave])


def drawn(shell, line):
    shell(f"{line} as drawn")
    return shell.runner.session.state.results["drawn"].figure()


def insides(text):
    return [line[re.search("[|+│┤]", line).end() : -1] for line in text.splitlines()[2:-2]]


def test_ticks_are_round_and_hold_zero():
    random = np.random.default_rng(0)
    for _ in range(300):
        low, high = np.sort(random.normal(size=2)) * 10.0 ** random.integers(-12, 9)
        axis = axes.value_axis("v", "", [np.array([low, high])])
        ticks = axis.round_ticks(int(random.integers(2, 9)))
        values = np.array([float(tick.label) for tick in ticks])
        step = values[1] - values[0]
        assert f"{step:.6e}"[:8] in ("1.000000", "2.000000", "5.000000")
        assert values / step == pytest.approx(np.rint(values / step))
        assert axis.fraction(values * axis.size + axis.offset) == pytest.approx([t.fraction for t in ticks], abs=1e-6)
        assert (0 in values) == (low < 0 < high) or axis.offset


@pytest.mark.parametrize("seconds", [0.02, 3, 100, 5000, 86400, 9 * 86400, 200 * 86400, 30 * 365 * 86400])
def test_a_time_tick_stands_at_the_epoch_that_it_names(seconds):
    first = Epoch.parse("1985-06-30T20:11:07.3")  # a leap second follows
    axis = axes.time_axis(first, first + round(seconds * SECOND), "UTC")
    ticks = axis.ticks(72)
    assert len(ticks) >= 2
    for tick in ticks:
        reading = Epoch(round(int(axis.at(np.array(tick.fraction))), -5)).iso()
        assert tick.label in reading and not re.search("[2-9]", reading.rpartition(tick.label)[2])


@pytest.mark.parametrize("style", ["line", "points"])
def test_thinning_loses_no_extreme(style):
    y = np.random.default_rng(1).normal(size=200_000)
    y[123_457], y[77] = 50, -30
    figure = Figure("t", [Panel("a", "", [Curve(START + np.arange(len(y)) * SECOND, y, style=style)])])
    plot = layout.plot_of(figure, figure.panels[0], "UTC", 400)
    (trace,) = plot.traces
    assert len(trace.x) < 30_000 and (plot.y.low, plot.y.high) == (-30, 50)
    assert trace.x[trace.y.argmax()] == pytest.approx(123_457 / 199_999)


def test_a_gap_stays_a_gap():
    figure = record_figures.of_record("t", readings(skip=range(3000, 4000)))
    columns = list(zip(*insides(render([figure._replace(panels=figure.panels[:1])], Screen()))))
    empty = [k for k, column in enumerate(columns) if "*" not in column]
    assert empty[0] / len(columns) == pytest.approx(3000 / 7200, abs=0.02)
    assert empty[-1] / len(columns) == pytest.approx(4000 / 7200, abs=0.03)


@pytest.mark.parametrize(("screen", "shapes"), [(Screen(), [r"\*", "o"]), (UNICODE, ["[⠁-⣿]", "[▀▄▖▗▘▝]"])])
def test_an_overlay_needs_no_colour(shell, screen, shapes):
    shell.bind(raw=readings(), high=readings(level=1e-6))
    text = render([drawn(shell, "plot raw.ax high.ax")], screen)
    rows = insides(text)
    assert re.search(f"{shapes[0]} raw.ax {shapes[1]} high.ax", text) and len(text.splitlines()) <= 22
    assert re.search(shapes[0], rows[-1]) and re.search(shapes[1], rows[0]) and not re.search(shapes[0], rows[0])


def test_spans_limits_and_logarithms(shell):
    shell.bind(acc=readings())
    half_hour = (START + 1800 * SECOND, START + 3600 * SECOND)
    assert drawn(shell, "plot acc --from 00:30 --for 30min").window == half_hour
    assert drawn(shell, "plot acc --to 01:00 --for 30min").window == half_hour
    assert drawn(shell, "plot acc.ax --y -50nm/s2,").panels[0].limits == (pytest.approx(-5e-8, rel=1e-9, abs=0), None)
    shell("plot acc.ax --log")
    assert "not positive" in shell.warnings
    assert "data cover" in shell.error("plot acc --from 05:00")
    assert "one too many" in shell.error("plot acc --from 00:10 --to 00:20 --for 1h")
    assert "wrong unit" in shell.error("plot acc --y 1m,2m")
    assert "lower limit first" in shell.error("plot acc --y 2,1")
    assert "positive limits" in shell.error("plot acc.az --log --y 0,1")


def test_against_matches_epochs_and_bridges_no_gap(shell):
    shell.bind(acc=readings(), other=readings(skip=range(100, 200)), orb=kepler(0.1))
    (curve,) = drawn(shell, "plot acc.ax --against ay").panels[0].curves
    assert curve.x == pytest.approx(2 * curve.y, rel=1e-9, abs=0)
    shell("plot acc.ax --against other.ay")
    assert "100 of 7200 values are left out" in shell.warnings
    figure = drawn(shell, "plot acc.ax --against orb.latitude")
    assert figure.x_unit == "deg" and figure.panels[0].curves[0].x.max() == pytest.approx(87.3, abs=0.5)


def test_plot_alone_takes_the_latest_that_can_be_drawn(shell):
    assert "`load`" in shell.error("plot")
    shell.bind(orb=kepler(0.1), acc=readings())
    assert shell("stats orb; plot")["panels"] == ["ax", "ay", "az"]
    assert "nothing to plot" in shell.error("plot stats")


def test_parameters_are_drawn_by_area_with_their_errors(shell):
    shell(f"load '{CHAMP_TABLE}' as t; select t --to 2001-226 as obs; model satellite champ")
    areas = shell("areas set 2001-143 2001-173 2001-226; fit arc obs as arc")["areas"]
    for part in ("arc.areas", "arc.parameters", "arc.areas.drag", "arc.areas --column drag"):
        (panel,) = drawn(shell, f"plot {part}").panels
        (curve,) = panel.curves
        assert curve.y.tolist() == [area["drag"] for area in areas]
        assert curve.errors.tolist() == [area["drag_sigma"] for area in areas]
        assert (curve.ends - curve.x).tolist() == [30 * DAY, 53 * DAY]
    assert len(drawn(shell, "plot arc.areas arc.parameters").panels[0].curves) == 2
    shell("spectrum obs.a")
    assert "plot them apart" in shell.error("plot obs spectrum")


def test_a_constellation_is_ranked_worst_first(shell):
    orbit, offsets = kepler(0.1), {"G01": 0.02, "G02": 0.3, "G03": 0.1}

    def constellation(size):
        moved = {
            n: orbit.after("", values=orbit.values + np.eye(6)[0] * d * size, satellite=n) for n, d in offsets.items()
        }
        return Constellation(orbits=moved)

    shell.bind(a=constellation(0), b=constellation(1))
    figure = drawn(shell, "compare a b; plot compare")
    assert figure.names == ["G02", "G03", "G01"] and figure.panels[0].curves[0].y == pytest.approx([0.3, 0.1, 0.02])
    assert re.search(r"\(mm\)\nG02 300\.?0* #{60,}\nG03 100\.?0* #+\nG01  20\.?0* #+\n", render([figure], Screen()))


def test_sixty_names_fit_a_small_screen():
    rows = {f"G{k:02}": {"rms": Quantity(0.001 * k, "m")} for k in range(1, 61)}
    lines = render([result_figures.of_rows("t", rows)], Screen()).splitlines()
    assert len(lines) <= 21 and max(map(len, lines)) <= 80 and all(name in "".join(lines) for name in rows)


def test_a_picture_has_true_dates_and_is_the_same_each_time():
    figure = record_figures.of_record("$x$ <b>", kepler(8, 600))
    content = pictures.picture(figure, "svg", "UTC")
    labels = re.findall(r"<!-- (.*?) -->", content.decode())
    assert {"2019-09-04", "2019-09-10"} <= set(labels) and "<b>" not in content.decode()
    assert pictures.picture(figure, "svg", "UTC") == content
    assert struct.unpack(">I", pictures.picture(figure, "png", "UTC")[16:20]) == (1200,)


def test_a_filtered_record_is_drawn_alone_on_request(shell):
    shell.bind(acc=readings(600))
    shell("filter kernel acc as smooth")
    assert [curve.label for curve in drawn(shell, "plot smooth").panels[0].curves] == ["before", "after"]
    curves = [curve for panel in drawn(shell, "plot smooth --alone").panels for curve in panel.curves]
    assert np.array_equal([curve.y for curve in curves], shell.record("smooth").values.T)


@pytest.mark.parametrize("key", ["stats.ax.mean", "acc.count"])
def test_a_single_number_is_called_so(shell, key):
    shell.bind(acc=readings(600))
    shell("stats acc")
    assert f"{key} is a single number" in shell.error(f"plot {key}")
