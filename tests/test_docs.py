import re
import subprocess
import sys

import pytest
from support import ROOT, SAMPLES

PAGES = sorted((ROOT / "docs").glob("*.md"))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, check=False)


@pytest.fixture
def folder(tmp_path, orbsh):
    """An empty folder after `samples`."""
    assert orbsh("-c", "samples").returncode == 0
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "orb")], ids=lambda page: page.name)
def test_shell_examples_run(page, folder, orbsh):
    done = orbsh(input="".join(blocks(page, "orb")))
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples_run(page, folder):
    done = python("".join(blocks(page, "python")), folder)
    assert done.returncode == 0, done.stderr


def test_the_plug_ins_of_the_manual_work_in_the_shell(folder):
    session = """
load data/topex_state.csv as state; propagate state --for 1h as plain
thrust --size 1e-6m/s2; propagate state --for 1h as pushed; compare pushed plain; expect compare.rms_3d > 1m
thrust; model as forces; expect forces.extra == 0
fastest plain; expect fastest.speed == 7.19km/s +- 1%
"""
    start = f"from orbsh.shell.cli import main; raise SystemExit(main(['-c', {session!r}]))"
    done = python("".join(blocks(ROOT / "docs/extending.md", "python")) + start, folder)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_format_of_the_manual_reads_what_it_writes(tmp_path, monkeypatch):
    from orbsh import load, save
    from orbsh.formats import registry

    module = {}
    exec(next(block for block in blocks(ROOT / "docs/extending.md", "python") if "FORMAT =" in block), module)
    monkeypatch.setattr(registry, "_plug_ins", lambda: [module["FORMAT"]])
    orbit = load(SAMPLES / "sample.sp3.gz").to_frame("gcrf")
    save(orbit, tmp_path / "a.our", time_scale="TAI")
    again = load(tmp_path / "a.our")
    assert (again.epochs == orbit.epochs).all() and (again.values == orbit.values).all()


def test_the_tutorial_shows_the_elements_that_it_loads():
    assert (SAMPLES / "circular_elements.csv").read_text() in blocks(ROOT / "docs/tutorial.md", "text")


@pytest.mark.parametrize(
    ("sign", "extra"), [(r"\.cdf\b", "swarm"), (r"load \S*altimetry/", "altimetry"), (r"to_pandas\(", "pandas")]
)
def test_a_page_names_the_extra_that_its_examples_need(sign, extra):
    texts = {page.name: page.read_text() for page in PAGES if re.search(sign, page.read_text())}
    assert texts
    assert [name for name, text in texts.items() if f"extra `{extra}`" not in text] == []


def test_the_command_reference_is_current():
    from orbsh.shell.manual import reference

    assert (ROOT / "docs/commands.md").read_text() == reference() + "\n"


def test_every_promised_name_exists_and_is_documented():
    import orbsh

    text = (ROOT / "docs/python.md").read_text()
    assert [name for name in orbsh.__all__ if not (getattr(orbsh, name) and re.search(rf"`{name}\b", text))] == []


def test_links_lead_somewhere():
    links = [
        (page.parent, link)
        for page in (*PAGES, ROOT / "README.md")
        for link in re.findall(r"\]\(([^)#:]+)\)", page.read_text())
    ]
    assert len(links) > 10 and [link for folder, link in links if not (folder / link).exists()] == []
