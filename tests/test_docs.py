import re
import subprocess
import sys

import pytest
from support import ROOT, SAMPLES, program

import orbsh

PAGES = sorted((ROOT / "docs").glob("*.md"))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "sessions").symlink_to(SAMPLES.parent)
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "orb")], ids=lambda page: page.name)
def test_shell_examples_run(page, folder):
    done = program(input="".join(blocks(page, "orb")), cwd=folder)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples_run(page, folder):
    done = subprocess.run(
        [sys.executable, "-c", "".join(blocks(page, "python"))], cwd=folder, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


def test_the_command_reference_is_current():
    from orbsh.shell.manual import reference

    assert (ROOT / "docs/commands.md").read_text() == reference() + "\n"


def test_every_promised_name_exists_and_is_documented():
    text = (ROOT / "docs/python.md").read_text()
    assert [name for name in orbsh.__all__ if not (getattr(orbsh, name) and re.search(rf"`{name}\b", text))] == []


def test_links_lead_somewhere():
    links = [
        (page.parent, link)
        for page in (*PAGES, ROOT / "README.md")
        for link in re.findall(r"\]\(([^)#:]+)\)", page.read_text())
    ]
    assert len(links) > 10 and [link for folder, link in links if not (folder / link).exists()] == []
