import json
import os
import sys

import pexpect
from support import CHAMP_TABLE

from orbsh.shell.output.progress_bar import Bar


def test_json_imports_neither_rich_nor_plotext(tmp_path):
    """On a terminal with colour, with a table, plots, a warning, progress and an error."""
    script = f"load '{CHAMP_TABLE}' as t; look t; list; show t --all; plot t.a; plot t.ex --log; help; nonsense"
    code = f"""
import json, sys, time
from orbsh.shell import cli
from orbsh.shell.output import render, writer
cli.main(["--json", "-c", {script!r}])
bar = writer.Output(as_json=True).progress
bar.advance("steps", 0, 4); time.sleep(0.35); bar.advance("steps", 1, 4)
print(); print(json.dumps([name for name in ("rich", "plotext") if name in sys.modules]))
"""
    child = pexpect.spawn(sys.executable, ["-c", code], cwd=tmp_path, env=os.environ | {"TERM": "xterm"}, timeout=120)
    shown = child.read().decode()
    assert "nonsense" in shown
    assert "steps: 25%" in shown
    assert json.loads(shown.splitlines()[-1]) == []


def test_the_name_of_a_task_is_not_read_as_markup(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    line = Bar()._line("reading [red]{a}[/]", 1, 4)
    assert line.startswith("reading [red]{a}[/] ")
    assert " 25% " in line
