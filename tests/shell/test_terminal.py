import contextlib
import json
import os
import re
import select
import signal
import subprocess
import sys
import time

import numpy as np
import pexpect
import pytest
from support import CHAMP_TABLE, SAMPLES, START, program

from orbsh import Epoch, Quantity, Table
from orbsh.shell.output import progress_bar, screen
from orbsh.shell.output.render import render
from orbsh.shell.output.result import Curve, Figure, Panel
from orbsh.shell.output.screen import Screen
from orbsh.shell.session import logbook

LOAD = f"load '{CHAMP_TABLE}' as t"


def terminal(*arguments, **environment):
    environment = (
        os.environ
        | {"TERM": "xterm-256color", "LANG": "C.UTF-8", "LC_ALL": "", "PROMPT_TOOLKIT_NO_CPR": "1"}
        | environment
    )
    child = pexpect.spawn(
        sys.executable, ["-m", "orbsh", *arguments], env=environment, dimensions=(24, 80), encoding="utf-8", timeout=120
    )
    child.delaybeforesend = None
    child.expect("orbsh>")
    return child


def type_in(child, line, answer):
    child.send(line + "\r")
    child.expect(answer)
    shown = child.before
    child.expect("orbsh>")
    return shown


def test_a_killed_session_replays_and_resumes_to_the_same_numbers(tmp_path, write, orbsh):
    table = write(CHAMP_TABLE.read_bytes(), "table.csv")
    child = terminal()
    type_in(child, "load table.csv", "30 epochs")
    type_in(child, "lod", "did you mean")
    type_in(child, "model satellite champ; fit arc table as arc; save arc numbers.csv", "wrote")
    child.send("fit arc table as second\r")
    time.sleep(0.2)
    child.kill(signal.SIGHUP)
    child.expect(pexpect.EOF)
    script = logbook.to_resume()
    assert script.read_text().startswith("# orbsh script 1") and "# failed: lod" in script.read_text()
    saved = dict(line.split(",")[:2] for line in (tmp_path / "numbers.csv").read_text().splitlines() if line[0] != "#")
    replay = program("--json", script, cwd="/", env={"TZ": "Asia/Tokyo", "LC_ALL": "de_DE.UTF-8"})
    assert replay.returncode == 0 and json.loads(replay.stdout.splitlines()[2])["result"]["rms"]["a"] == float(
        saved["rms.a"]
    )
    table.write_bytes(table.read_bytes() + b"\n")
    assert json.loads(orbsh("--json", "-c", "log list").stdout)["result"]["logs"][0]["state"] == "cut off"
    resumed = orbsh("--resume", "--json", "-c", "show arc.rms.a")
    assert json.loads(resumed.stdout)["result"]["value"] == float(saved["rms.a"]) and "has changed" in resumed.stderr


def test_tab_completes_and_ctrl_c_loses_nothing():
    child = terminal()
    type_in(child, f"load '{SAMPLES}/champ_state.csv' as state; propagate state --for 1h as short", "121 epochs")
    child.send("half a line\x03")
    child.expect("orbsh>")
    child.send("prop\t")
    child.expect("agate")
    child.send(" state --for 300d as long\r")
    child.expect("integrating")
    child.sendintr()
    child.expect("cancelled; nothing was changed", timeout=20)
    child.expect("orbsh>")
    type_in(child, "show long", "unknown name")
    type_in(child, "expect short.count == 121", "it is 121")
    child.sendeof()
    child.expect(pexpect.EOF)
    assert child.wait() == 0 and [past.state for past in logbook.past_logs()] == ["ended"]


def test_plain_terminals_get_ascii_and_no_escape_codes():
    shown = type_in(terminal(LANG="C", TERM="dumb"), f"{LOAD}; plot t; show t.count", r"t.count +30")
    assert "*" in shown and shown.isascii() and "\x1b" not in shown


def test_no_color_takes_away_colour_only_and_long_output_is_paged(write):
    pager = write("import sys; print('paged', len(sys.stdin.readlines()))", "pager.py")
    child = terminal(NO_COLOR="1", PAGER=f"'{sys.executable}' -S '{pager}'")
    shown = type_in(child, f"{LOAD}; plot t; show t.count", r"t.count +30")
    assert "─" in shown and not re.search(r"\x1b\[(\d+;)*(3[0-8]|9[0-7])(;\d+)*m", shown)
    type_in(child, "show t.a --all", "paged 32")
    type_in(child, "\x1b[A" + "\x1b[D" * len(" --all") + "\x7fex", "paged 32")  # up, left, and an edit
    assert logbook.past_logs()[0].last == "show t.ex --all"


def test_work_without_steps_shows_that_it_goes_on(monkeypatch):
    ours, theirs = os.openpty()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("NO_COLOR", "1")
    monkeypatch.setattr(progress_bar, "_TICK", 0.01)
    monkeypatch.setattr(progress_bar, "_PATIENCE_WITHOUT_STEPS", 0.0)
    with open(theirs, "w") as stream, open(ours, "rb", buffering=0) as seen, contextlib.redirect_stderr(stream):
        shown = progress_bar.Bar()
        shown.start("load")
        assert select.select([seen], [], [], 30)[0] and b"load: working for" in seen.read(100)
        shown.clear()


def test_a_closed_pipe_is_quiet_and_the_script_goes_on(tmp_path):
    script = f"{LOAD}; " + "show t --all; " * 40 + "save t out.csv"
    done = subprocess.run(
        f'"{sys.executable}" -m orbsh -c "{script}" | head -1',
        shell=True,
        capture_output=True,
        cwd=tmp_path,
        check=True,
    )
    assert done.stdout.startswith(b"elements") and not done.stderr and (tmp_path / "out.csv").exists()


@pytest.mark.parametrize("width", [40, 60, 80])
def test_no_number_is_cut(width):
    row = {
        "start": Epoch(START + 10**9),
        **{f"column {k}": Quantity(1.2345e-6 * k, "m/s2", 1.1e-9) for k in (1, 2)},
        "count": 1234567,
    }
    text = render([Table("title", [row, row])], Screen(width))
    assert max(map(len, text.splitlines())) <= width
    assert [text.count(part) for part in ("2019-09-03T00:00:01", "(2.4690 +- 0.0011)e-6", "1234567")] == [2, 2, 2]


@pytest.mark.parametrize("width", [40, 80])
def test_a_plot_fits_and_shows_a_centimetre_on_a_large_number(width):
    x = START + np.arange(100_000) * 10**10
    text = render(
        [
            Figure(
                "t",
                [Panel("a", "m", [Curve(x, 6778137 + 0.01 * np.sin(np.arange(100_000) / 9000))])],
                marks=[int(x[50_000])],
            )
        ],
        Screen(width),
    )
    assert max(map(len, text.splitlines())) <= width and len(text.splitlines()) <= 22
    assert (
        "a - 6778137 m (mm)" in text
        and re.search(r"09-\d\d", text)
        and ":" in text
        and sum("*" in line for line in text.splitlines()) > 10
    )


def test_users_text_stays_text(write, orbsh, monkeypatch):
    monkeypatch.setattr(screen, "is_capable", lambda: True)
    path = write(CHAMP_TABLE.read_text().replace("# frame", "# satellite: [red]\x1b[2J=SUM(A1)\n# frame"), "[red]x.csv")
    shown = orbsh("-c", f"load '{path}' as t").stdout
    assert r"[red]\x1b[2J=SUM(A1)" in shown and "\x1b[2J" not in shown and "\x1b[1m" in shown


def test_pictures_and_maps(shell):
    shell(
        f"load '{SAMPLES}/sample.sp3.gz' as o; plot o --save a.png; plot o --hist --save b.png; map o --split --save "
        "c.png"
    )
    assert all((shell.folder / f"{name}.png").read_bytes().startswith(b"\x89PNG") for name in "abc")
    assert shell("spectrum o.z")["lines"][0]["cycles_per_rev"] == pytest.approx(1, abs=0.01)
