"""Each session of docs/figures.md runs, and writes the pictures that its table names."""

import re

import pytest
from support import ROOT

SECTIONS = (ROOT / "docs/figures.md").read_text().split("\n### ")[1:]


def commands_of(section):
    (block,) = re.findall(r"```orbsh\n(.*?)```", section, re.DOTALL)
    cells = [row.split("|")[2] for row in section.splitlines() if row.startswith("| ")]
    return block + "\n".join(command for cell in cells for command in re.findall(r"`(.*?)`", cell))


def session(section):
    script = commands_of(section)
    is_long = " real/" in script or "fit orbit" in script
    first_picture = re.findall(r"--save (\w+)", script)[0]
    return pytest.param(script, id=first_picture, marks=[pytest.mark.long] if is_long else [])


@pytest.mark.parametrize("script", [session(section) for section in SECTIONS])
def test_the_figures_are_made(script, orbsh, tmp_path, request):
    orbsh("-c", "samples")
    if " real/" in script:
        (tmp_path / "real").symlink_to(request.getfixturevalue("data"))
    done = orbsh("--quiet", input=script)
    assert done.returncode == 0, done.stderr
    assert sorted(path.name for path in tmp_path.glob("*.png")) == sorted(re.findall(r"--save (\S+)", script))
