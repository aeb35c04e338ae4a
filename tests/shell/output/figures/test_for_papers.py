import struct
from xml.etree import ElementTree

import numpy as np
import pytest
from support import SAMPLES

from orbsh import Epoch, load
from orbsh.shell.output.render import render
from orbsh.shell.output.screen import Screen

TEXT = r"$a_1$ <b>[red] \$ 5%"


@pytest.fixture
def loaded(shell):
    shell(
        f"load {SAMPLES}/sample.sp3.gz as orb; simulate orbit orb --noise 1m --correlation 0 as b; compare b orb as d"
    )
    return shell


def table(path):
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    return lines[0].split(","), np.loadtxt(lines[1:], delimiter=",")


@pytest.mark.parametrize("command", ["plot orb.z", "plot d --hist", "spectrum orb.z --asd", "map d"])
def test_titles_and_labels_are_drawn_as_typed(loaded, tmp_path, command):
    import matplotlib

    with matplotlib.rc_context({"svg.fonttype": "none"}):
        loaded(f"{command} --title 'T{TEXT}' --xlabel 'X{TEXT}' --ylabel 'Y{TEXT}' --save a.svg")
    drawn = "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert [place for place in "TXY" if place + TEXT not in drawn] == []


def test_the_terminal_shows_them_as_typed_with_the_unit(orbsh):
    done = orbsh("-c", f"load {SAMPLES}/sample.sp3.gz as orb; plot orb.z --title '{TEXT}' --xlabel t --ylabel '[b]'")
    assert f"\n{TEXT}, against t (UTC)" in done.stdout
    assert " [b] (km) " in done.stdout


@pytest.mark.parametrize(
    ("size", "pixels"),
    [
        ("5x4", (1500, 1200)),
        ("5in,4in", (1500, 1200)),
        ("12.7x10.16cm", (1500, 1200)),
        ("600x480px", (600, 480)),
        ("30x2in", (6000, 400)),
    ],
)
def test_a_picture_has_the_size_asked_for(loaded, tmp_path, size, pixels):
    loaded(f"plot orb --size {size} --save a.png")
    assert struct.unpack(">II", (tmp_path / "a.png").read_bytes()[16:24]) == pixels


def test_the_axes_of_a_picture_for_one_column_take_most_of_its_height():
    page = load(SAMPLES / "sample.sp3.gz").plot(size="8.5x6cm")
    page.draw_without_rendering()
    assert sum(frame.get_position().height for frame in page.axes) > 0.6
    assert page.axes[0].get_yticklabels()[0].get_fontsize() == 7


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("plot orb --size big --save a.png", "WIDTHxHEIGHT"),
        ("plot orb --size 1200x800 --save a.png", "4 to 100 cm"),
        ("map d --limits 1m,-1m", "does not go upwards"),
        ("map d --limits 1m", "LOW,HIGH"),
        ("spectrum d --asd --segment 1y", "longest even stretch"),
        ("print d.radial", "add a key: mean, rms"),
        ("print d.count d.differences.radial", "print them apart"),
    ],
)
def test_bad_input_is_refused_with_what_would_do(loaded, command, message):
    assert message in loaded.error(command)


def test_a_map_says_when_it_clips(orbsh):
    assert "clipped" in orbsh("-c", "model field as f; map f").stdout
    assert "clipped" not in orbsh("-c", "model field as f; map f --limits -120m,120m").stdout


def test_a_saved_grid_has_the_low_south_of_india(shell, tmp_path):
    shell("model field as f; map f --save geoid.csv")
    headings, cells = table(tmp_path / "geoid.csv")
    assert headings == ["longitude_deg", "latitude_deg", "mean_m"]
    assert len(cells) == 90 * 180
    assert cells[cells[:, 2].argmin()] == pytest.approx([79, 5, -105], abs=5)  # EGM2008: -106 m


@pytest.mark.parametrize("kind", ["", "--asd"])
def test_the_curve_of_a_spectrum_serves_plot_stats_and_save(loaded, tmp_path, kind):
    assert loaded(f"spectrum d {kind} as s; save s.curve s.csv; plot s.curve.along")["panels"] == ["along"]
    headings, rows = table(tmp_path / "s.csv")
    along = loaded("stats s.curve")["along"]
    assert headings[0] == "frequency_hz"
    assert rows[rows[:, 2].argmax(), [0, 2]].tolist() == [along["max_frequency"], along["max"]]


@pytest.mark.parametrize("words", ["d", "d --asd", "orb.z"])
def test_a_spectrum_and_its_numbers_fit_the_screen(loaded, words):
    views = loaded.runner.session.perform(f"spectrum {words}").result.views
    assert len(render(views, Screen(80, 24)).splitlines()) <= 21


def test_networks_are_drawn_against_latitude(shell):
    shell(f"load {SAMPLES}/doris_beacons_1993.csv as net; compare net net as d")
    assert shell("plot d --against latitude --column north")["panels"] == ["north"]


def test_quiet_writes_only_what_is_printed(orbsh):
    script = f"""load {SAMPLES}/champ_2001_drag_factors.csv as d; plot d; stats d; expect d.count == 5
    print stats.drag.max d.count d.start d.simulated; print d.drag"""
    assert orbsh("--quiet", input=script).stdout == "1.18 5 2001-05-23T00:00:00UTC false\n1.03\n1.1\n0.94\n1.18\n0.82\n"


def test_pandas_parses_the_epochs_of_results(loaded, tmp_path):
    pandas = pytest.importorskip("pandas")
    loaded("compare b orb --per 6h as c; save c.cycles cycles.csv --time-scale UTC; stats orb; save stats stats.csv")
    start = Epoch.parse(loaded("show orb")["start"]).iso("TAI").removesuffix("TAI")
    cycles = pandas.read_csv(tmp_path / "cycles.csv", comment="#", parse_dates=["start"])
    keys = pandas.read_csv(tmp_path / "stats.csv", comment="#")
    assert cycles.start.diff()[1] == pandas.Timedelta("6h")
    assert pandas.to_datetime(keys.set_index("key").value["start"]) == pandas.Timestamp(start)


def test_a_table_of_results_keeps_the_released_headings_and_names_its_time_scale(loaded, tmp_path):
    loaded("compare b orb --per 6h as c; save c.cycles cycles.csv --time-scale UTC")
    lines = (tmp_path / "cycles.csv").read_text().splitlines()
    assert lines[:3] == ["# orbsh csv: 3", "# kind: results", "# time scale: UTC"]
    assert lines[3].startswith("item,count,start,end,radial.mean_m,")
    assert lines[4].startswith("0,360,1993-03-01T00:00:00,1993-03-01T05:59:00,")
