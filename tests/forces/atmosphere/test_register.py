"""The manual's exponential atmosphere is added as one file, and must serve everything that uses drag."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support import DAY, ROOT, START, kepler, only_field

import orbsh
from orbsh import Atmosphere, Elements, Model, OrbshError
from orbsh.forces.atmosphere import base
from orbsh.mean.propagator import propagate_elements
from orbsh.reference.constants import EARTH_RADIUS, EARTH_SPIN, GM

MANUAL = (ROOT / "docs/extending.md").read_text()
SOURCE = next(block for block in re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL) if "(Atmosphere)" in block)
RADIUS = EARTH_RADIUS + 400e3  # where the manual's density is 3e-12 kg/m3
CIRCLE = (RADIUS, 0, 0, 0.04, 0, 0)  # nearly equatorial, so that the height is constant
CRAFT = {"drag": True, "mass": 500.0, "area": 1.0, "cd": 2.0}
# m a day: da/dt = -Cd (A / m) rho sqrt(GM a), times the square of the relative speed's share
DECAY = -2.0 / 500 * 3e-12 * (GM * RADIUS) ** 0.5 * (1 - EARTH_SPIN * (RADIUS**3 / GM) ** 0.5) ** 2 * 86400


@pytest.fixture
def exponential(monkeypatch):
    base.atmosphere_names()
    monkeypatch.setattr(base, "_REGISTER", dict(base._REGISTER))
    exec(SOURCE, {"__name__": "exponential"})
    return only_field(0, atmosphere="exponential", **CRAFT)


def test_a_file_in_the_folder_is_found(tmp_path):
    """A second folder is put on the package's path, so that the installed package is not touched."""
    (tmp_path / "exponential.py").write_text(SOURCE)
    script = (
        f"import orbsh.forces.atmosphere as folder; folder.__path__.append({str(tmp_path)!r})\n"
        "from orbsh.shell.cli import main\n"
        "raise SystemExit(main(['-c', 'model set atmosphere=exponential; model']))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert re.search(r"atmosphere +exponential", done.stdout), done.stderr


def test_a_module_of_another_package_is_found(tmp_path):
    (tmp_path / "ours.py").write_text(SOURCE)
    (tmp_path / "ours-1.dist-info").mkdir()
    (tmp_path / "ours-1.dist-info/METADATA").write_text("Name: ours\nVersion: 1\n")
    (tmp_path / "ours-1.dist-info/entry_points.txt").write_text("[orbsh.atmospheres]\nours = ours\n")
    script = "import orbsh; print(orbsh.describe_model(orbsh.Model(atmosphere='exponential')).atmosphere)"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.stdout.strip() == "exponential", done.stderr


def test_the_numerical_orbit_decays_as_the_closed_form_says(exponential):
    orbit = orbsh.propagate(kepler(0, x=CIRCLE), exponential, START, START + DAY, 600.0)
    axis = 1 / (2 / np.linalg.norm(orbit.position, axis=1) - np.square(orbit.velocity).sum(axis=1) / GM)
    assert axis[-1] - axis[0] == pytest.approx(DECAY, rel=0.005)


def mean_elements(model):
    first = Elements(epochs=np.array([START]), values=np.array([CIRCLE]), frame="tod")
    return propagate_elements(first, model, START, START + DAY, 7200.0)


def test_the_mean_elements_decay_as_the_closed_form_says(exponential):
    axis = mean_elements(exponential).values[:, 0]
    assert axis[-1] - axis[0] == pytest.approx(DECAY, rel=0.005)


@pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")
def test_a_fit_and_its_density_use_the_chosen_atmosphere(exponential):
    model = replace(exponential, degree=2)
    found = orbsh.density(orbsh.fit_arc(mean_elements(replace(model, cd=3.0)), model))
    assert found.atmosphere == "exponential"
    assert found.ratio == pytest.approx(1.5, rel=0.005)


def test_an_unknown_name_lists_the_choices(exponential, shell):
    assert re.search("choose from.* exponential,.* nrlmsise00", shell.error("model set atmosphere=nrlmsise0"))


def test_the_model_names_its_atmosphere(exponential, shell):
    assert shell("model set atmosphere=Exponential")["atmosphere"] == "exponential"
    assert shell("model set atmosphere=default")["atmosphere"] == "nrlmsise00"


def test_a_name_cannot_be_taken_twice(exponential):
    with pytest.raises(OrbshError, match="already has an atmosphere"):
        type("Other", (Atmosphere,), {"name": "nrlmsise00"})


@pytest.mark.parametrize("value", [np.nan, -1e-12])
def test_an_impossible_density_is_an_error(exponential, value):
    broken = type("Broken", (Atmosphere,), {"name": "broken", "density": lambda *_: value})
    with pytest.raises(OrbshError, match="broken gives no density at"):
        orbsh.propagate(kepler(0, x=CIRCLE), Model(atmosphere=broken(), **CRAFT), START, START + DAY // 24)


@pytest.mark.parametrize(("title", "name"), [("NRLMSISE-00", "nrlmsise00"), ("DTM-94", "dtm94")])
def test_a_model_is_found_by_its_printed_title(shell, title, name):
    assert shell(f"model set atmosphere={title}")["atmosphere"] == name
