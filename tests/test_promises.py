"""What was released keeps working, and the public names have types. `.ci/run` runs the long ones too."""

import inspect
import math
import re
import subprocess
import sys

import pytest
from support import ROOT, SAMPLES

import orbsh

SCRIPT = ROOT / "tests/user_script.py"
MISSPELT = """
import orbsh
orbsh.fit_arcc
orbsh.fit_arc(orbsh.load("x", kind=orbsh.Elements), orbsh.Model()).rms.aa
orbsh.look(orbsh.load("x", kind=orbsh.Orbit)).decayy
orbsh.load("x").position
"""


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False, **options)


def test_the_users_script_calls_every_public_function():
    functions = {name for name in orbsh.__all__ if inspect.isfunction(getattr(orbsh, name))}
    assert functions - set(re.findall(r"orbsh\.(\w+)\(", SCRIPT.read_text())) == {"command"}


def test_commands_do_no_arithmetic_on_arrays():
    sources = {path.name: path.read_text() for path in (ROOT / "commands").glob("*.py")}
    assert [name for name, text in sources.items() if re.search(r"(import|from) (numpy|scipy)", text)] == []


@pytest.mark.long
def test_a_users_script_runs(tmp_path):
    done = python(SCRIPT, SAMPLES, tmp_path, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert all(math.isfinite(float(word)) for word in done.stdout.split())


@pytest.mark.long
def test_mypy_accepts_a_users_script_and_finds_misspellings(tmp_path):
    (tmp_path / "misspelt.py").write_text(MISSPELT)
    files = [SCRIPT, tmp_path / "misspelt.py"]
    done = python("-m", "mypy", "--strict", "--follow-imports=silent", *files, cwd=ROOT)
    faults = [match.groups() for match in re.finditer(r"(\w+)\.py:(\d+): error", done.stdout)]
    assert faults == [("misspelt", line) for line in "3456"], done.stdout


@pytest.mark.long
def test_every_release_still_works(tmp_path):
    done = python(ROOT / "tests/releases/check", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
