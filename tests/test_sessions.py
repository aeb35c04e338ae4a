"""The demos pass their own checks, and fit a narrow plain terminal. tests/archives runs those that need the network."""

import re

import pytest

from orbsh.shell.output.writer import Output
from orbsh.shell.request import demos
from orbsh.shell.session.runner import Runner

WIDTH = 40
OFFLINE = [name for name, script in demos().items() if "needs the network" not in script.read_text()]
QUICK = ("calibration", "champ", "gravity", "quicklook", "topex")


@pytest.fixture
def replay(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name, value in {"COLUMNS": str(WIDTH), "LANG": "C", "TERM": "dumb"}.items():
        monkeypatch.setenv(name, value)

    def run(script):
        runner = Runner(Output())
        finished = runner.script(script)
        shown, errors = capsys.readouterr()
        assert finished and not runner.failed, errors
        assert shown.isascii() and "\x1b" not in shown
        assert not [line for line in shown.splitlines() if len(line) > WIDTH and " " in line.strip()]

    return run


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.long) for name in OFFLINE]
)
def test_every_demo_passes_its_checks_in_a_narrow_plain_terminal(name, replay):
    replay(demos()[name])


@pytest.mark.parametrize("name", demos())
def test_a_demo_says_that_it_needs_the_network_if_and_only_if_it_downloads(name):
    downloads = re.search(r"^(get|update)\b|^load .*://", demos()[name].read_text(), re.MULTILINE)
    assert bool(downloads) == (name not in OFFLINE)


def test_the_theory_demo_passes_over_a_short_span(replay, tmp_path):
    script = demos()["theory"]
    assert "--for 200d" in script.read_text()
    (tmp_path / "data").symlink_to(script.parent / "data")
    (tmp_path / "short.orb").write_text(script.read_text().replace("--for 200d", "--for 25d"))
    replay(tmp_path / "short.orb")
