import pytest
from support import program

from orbsh.shell.cli import demos


@pytest.mark.parametrize("name", demos())
def test_every_demo_passes_its_checks_in_a_narrow_plain_terminal(name, tmp_path):
    done = program("demo", name, cwd=tmp_path, env={"COLUMNS": "40", "LANG": "C", "TERM": "dumb"})
    assert done.returncode == 0, done.stderr
    assert done.stdout.isascii() and "\x1b" not in done.stdout
    assert not [line for line in done.stdout.splitlines() if len(line) > 40 and " " in line.strip()]
