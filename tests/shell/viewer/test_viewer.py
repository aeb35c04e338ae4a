import os
import re
import shutil
import sys

import numpy as np
import pexpect
import pytest
from support import CHAMP_TABLE, ROOT, START, program

from orbsh import Accelerations, Epoch, load, save
from orbsh.shell.output.screen import Screen
from orbsh.shell.viewer import app, drawing, keys
from orbsh.shell.viewer.state import Viewer

SECOND = 10**9
SPIKE = 54_321


def readings(count=86_400):
    seconds = np.delete(np.arange(count), np.s_[count // 4 : count // 4 + 600])
    values = 1e-7 * np.sin(seconds / 900)[:, None] + np.random.default_rng(0).normal(0, 3e-9, (len(seconds), 3))
    values[seconds == SPIKE % count, 0] = 5e-6
    return Accelerations(epochs=START + seconds * SECOND, values=values)


def opened(shell, *names):
    return Viewer(shell.runner.session, names)


def screen_after(viewer, pressed="", size=(80, 24)):
    """Keys have blanks between them. The screen is drawn after each, as on a terminal."""
    for key in [None, *pressed.split()]:
        if key:
            keys.press(viewer, key)
        lines = ["".join(text for text, _ in line) for line in drawing.lines_of(viewer, Screen(*size))]
    return lines


def typed(text):
    return " ".join("space" if character == " " else character for character in text) + " c-m"


def test_a_spike_of_one_sample_shows_at_every_zoom_and_is_cut(shell):
    shell.bind(acc=readings())
    viewer = opened(shell, "acc")
    lines = screen_after(viewer, "e")
    assert lines[-2] == "2019-09-03T15:05:21UTC  ax = 5e-06 m/s2"
    for _ in range(9):
        pointer = next(line.index("^") for line in lines if "^" in line)
        assert lines[2][pointer] == "*" and set(lines[2][pointer + 4 : -1] + lines[2][7 : pointer - 3]) == {" "}
        lines = screen_after(viewer, "+")
    assert viewer.cursor.span == 8 * SECOND
    assert "cut 1 row of acc" in screen_after(viewer, "x")[-1] and shell.record("acc").values.max() < 2e-7
    assert viewer.edits == ["cut acc --from 2019-09-03T15:05:21UTC --to 2019-09-03T15:05:21UTC"]
    assert "nothing has been changed" in screen_after(viewer, "u u")[-1] and shell.record("acc").values.max() == 5e-6


MINUTES_SHOWN = {"--for 1rev": (0, 90), "--from 03:00 --for 30min": (180, 210), "--to 03:00 --for 30min": (150, 180)}


@pytest.mark.parametrize(("span", "minutes"), MINUTES_SHOWN.items())
def test_the_viewer_opens_on_a_length_of_time(shell, monkeypatch, span, minutes):
    viewers = []
    monkeypatch.setattr(app, "run", viewers.append)
    shell.bind(acc=readings())
    shell(f"view acc {span}")
    cursor = viewers[0].cursor
    assert (cursor.first, cursor.last) == tuple(START + own * 60 * SECOND for own in minutes)


def test_the_viewer_refuses_three_limits(shell):
    shell.bind(acc=readings())
    assert "give two of them" in shell.error("view acc --from 03:00 --to 04:00 --for 30min")


def test_the_cursor_meets_a_spike_on_its_way(shell):
    shell.bind(acc=readings())
    viewer = opened(shell, "acc")
    assert any("5e-06" in screen_after(viewer, "right")[-2] for _ in range(12))


def test_gaps_stretches_and_epochs(shell):
    shell.bind(acc=readings())
    viewer = opened(shell, "acc")
    assert screen_after(viewer, "G")[-1] == "gap 1 of 1: 601 s, to 2019-09-03T06:10:00UTC"
    assert "no gap after" in screen_after(viewer, "g")[-1]
    assert "marked 61 rows" in screen_after(viewer, f"t {typed('03:00')} space t {typed('03:01')}")[-1]
    assert "cut 61 rows" in screen_after(viewer, "x")[-1]
    assert "the data run from" in screen_after(viewer, f"t {typed('2020-001')}")[-1]
    screen_after(viewer, "a")
    assert len(shell.runner.session.state.areas) == 2


def test_an_overlay_is_made_again_after_a_cut(shell):
    shell.bind(acc=readings(7200))
    shell("filter kernel acc as smooth")
    assert shell.record("smooth").values.max() > 3e-7
    screen_after(opened(shell, "acc", "smooth"), "s x r")
    assert shell.record("smooth").values.max() < 1.1e-7


def test_a_limit_is_moved_and_the_fit_made_again(shell):
    shell(f"load '{CHAMP_TABLE}' as t; select t --to 2001-226 as obs; model satellite champ")
    shell("areas set 2001-143 2001-173 2001-226; fit arc obs as arc")
    viewer = opened(shell, "arc")
    assert "changed: r refits" in screen_after(viewer, "m right right c-m")[0]
    assert re.match("refitted: RMS of a [0-9.]+ m, was", screen_after(viewer, "r")[-1])
    assert viewer.edits == ["areas move 1 2001-06-24T00:00:00UTC", "fit arc obs as arc"]
    assert shell("show arc.areas[1].start")["value"] == Epoch.parse("2001-175").iso()
    assert "cut 1 row of obs" in screen_after(viewer, "e x")[-1]


@pytest.mark.parametrize(("count", "size"), [(3000, (80, 24)), (3000, (30, 10)), (1, (80, 24)), (3, (200, 60))])
def test_no_run_of_keys_breaks_the_screen(shell, count, size):
    shell.bind(acc=readings(3000).take(slice(count)))
    viewer = opened(shell, "acc")
    names = [name for group in (*keys.LOOKING, *keys.EDITING) for both in group.actions for name in both.split()[:1]]
    names.remove("q")
    for key in np.random.default_rng(count).choice(names, 50):
        lines = screen_after(viewer, key, size)
        assert len(lines) == size[1] and max(map(len, lines)) <= size[0] and "unexpectedly" not in viewer.message
        assert viewer.cursor.first <= viewer.cursor.epoch <= viewer.cursor.last


def test_a_typed_command_runs_and_may_take_the_record_away(shell):
    shell.bind(acc=readings(3000))
    viewer = opened(shell, "acc")
    assert screen_after(viewer, ": " + typed("stats acc"))[0] == "acc: 2400 rows"
    assert "one command at a time" in screen_after(viewer, "space : " + typed("list; list"))[-1]
    assert "needs the prompt" in screen_after(viewer, ": " + typed("view acc"))[-1]
    assert screen_after(viewer, ": " + typed("drop acc")) == [] and viewer.is_closed


def test_the_keys_fit_one_screen():
    lines = keys.help_lines()
    assert len(lines) < 24 and max(map(len, lines)) <= 80


def test_without_a_terminal_it_names_the_alternative(shell):
    shell.bind(acc=readings(3000))
    assert "needs a terminal" in shell.error("view acc")


def cut_smooth_and_replay(folder, name):
    """Six keys and three commands; then the log and its data go to another folder, and replay to the same numbers."""
    environment = os.environ | {"TERM": "xterm-256color", "LANG": "C.UTF-8", "PROMPT_TOOLKIT_NO_CPR": "1"}
    child = pexpect.spawn(
        sys.executable, ["-m", "orbsh"], cwd=folder, env=environment, dimensions=(24, 80), timeout=120
    )
    for sent, expected in [
        ("", "orbsh>"),
        (f"load {name} as acc\r", "epochs"),
        ("view acc\r", "q leave"),
        ("e++px", "undoes"),
        ("q", "the cursor was at"),
        ("filter vondrak acc --period 600s as smooth\r", "smoothed"),
        ("plot acc smooth\r", "acc and smooth"),
        ("save smooth smooth.csv; log save day.orb; quit\r", pexpect.EOF),
    ]:
        child.send(sent)
        child.expect(expected)
    moved = shutil.move(folder, folder.with_name("moved"))
    first = load(moved / "smooth.csv")
    (moved / "smooth.csv").unlink()
    done = program(moved / "day.orb", cwd=moved.parent)
    assert done.returncode == 0, done.stderr
    assert np.array_equal(load(moved / "smooth.csv").values, first.values)
    return first


def test_on_a_terminal_a_spike_is_cut_and_the_log_replays(tmp_path):
    (tmp_path / "work").mkdir()
    save(readings(7200), tmp_path / "work/acc.csv")
    smooth = cut_smooth_and_replay(tmp_path / "work", "acc.csv")
    assert len(smooth) == 7200 - 600 - 1 and smooth.values.max() < 1.1e-7


@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_the_same_on_a_stormy_day_of_swarm(tmp_path, data):
    pytest.importorskip("cdflib")
    (path,) = shutil.copytree(
        data / "accelerometer/swarm_a_2024", tmp_path / "work", copy_function=shutil.copyfile
    ).glob("*.cdf")
    (tmp_path / "work").chmod(0o755)
    raw = load(path)
    smooth = cut_smooth_and_replay(tmp_path / "work", path.name)
    assert raw.epochs[raw.values.argmin()] not in smooth.epochs and 100 < len(raw) - len(smooth) < 600


def test_a_pass_and_a_station_are_marked_and_cut(shell):
    shell(f"load {ROOT}/sessions/data/sample.sp3.gz as orb; load {ROOT}/sessions/data/doris_beacons_1993.csv as net")
    shell("select orb --to 06:00 as orb; simulate tracking orb --stations net --type ranges --noise 1cm as laser")
    shell("fit orbit laser --stations net --start orb")
    before = shell.record("laser")
    viewer = opened(shell, "fit")
    station = viewer.record.labels()["station"][viewer.cursor.row]
    own = before.labels()["station"] == station
    its_pass = before.passes == before.passes[own & (before.epochs == viewer.cursor.epoch)][0]
    assert f"rows of station {station}" in screen_after(viewer, "b")[-1]
    screen_after(viewer, "x")
    assert np.array_equal(shell.record("laser").epochs, before.epochs[~its_pass])
    screen_after(viewer, "u B x")
    assert np.array_equal(shell.record("laser").epochs, before.epochs[~own])


def test_warnings_leave_the_hints_in_view(shell):
    shell.bind(acc=readings(1000))
    viewer = opened(shell, "acc")
    assert "no station" in screen_after(viewer, "b")[-1]
    viewer.say("refitted", ["something new " * 40])
    lines = screen_after(viewer)
    assert len(lines) == 24 and lines[-1].startswith("? keys") and "something new" in lines[-2]


def test_a_narrow_screen_cuts_nothing_from_the_readout(shell):
    shell.bind(acc=readings())
    lines = screen_after(opened(shell, "acc"), "e", size=(32, 12))
    assert len(lines) == 12
    assert "2019-09-03T15:05:21UTC ax = 5e-06 m/s2" in " ".join(" ".join(lines).split())
