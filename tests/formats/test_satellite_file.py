import random

import numpy as np
import pytest
from support import DAY, LOW, START, kepler

from orbsh import Model, OrbshError, fit_orbit, propagate
from orbsh.formats.satellite_files import load_satellite

OWN = """\
# A made-up satellite
[kestrel]
sp3 = "L90"
mass = "42.5 kg"
degree = 8
laser_offset = "25 mm"
reflector = [0.1, 0.0, "30 cm"]

[[kestrel.plates]]
normal = [1, 0, 0]
area = 0.25
specular = 0.2
diffuse = 0.3

[[kestrel.plates]]
normal = [1, 0, 0]
area = 1.5
specular = 0.05
diffuse = 0.1
on_array = true
"""


def test_units_and_defaults_are_read(write):
    craft = load_satellite(write(OWN, "own.toml"))
    assert (craft.name, craft.mass, craft.laser_offset, craft.cr) == ("kestrel", 42.5, 0.025, 1.0)
    assert craft.reflector == pytest.approx((0.1, 0, 0.3))
    assert [plate.on_array for plate in craft.plates] == [False, True]
    assert dict(craft.sources)["mass"] == "own.toml"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it_reads_alike(write, encoding):
    saved = ("# é\n" + OWN).replace("\n", " \r\n").replace('"L90"', "“L90”").encode(encoding)
    assert load_satellite(write(saved, "own.toml")) == load_satellite(write(OWN, "own.toml"))


def test_like_takes_the_values_and_not_the_codes(write):
    craft = load_satellite(write('like = "Jason-3"\nMass = 480', "twin.toml"))
    assert (craft.name, craft.mass, len(craft.plates), craft.sp3) == ("twin", 480, 8, None)
    ball = load_satellite(write('like = "jason3"\narea = 2', "ball.toml"))
    assert (ball.plates, ball.radiation_area) == ((), 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass =", "mas =", "unknown key 'mas'; did you mean 'mass'"),
        ("42.5 kg", "42.5 lb", "mass has the wrong unit 'lb'; use one of kg"),
        ('"42.5 kg"', "42.5 kg", "not TOML.*line 4"),
        ('"42.5 kg"', "nan", "mass is nan, outside"),
        ('"42.5 kg"', "true", "not a number"),
        ('mass = "42.5 kg"', "", "there is no mass"),
        ('"25 mm"', "25", "laser_offset is 25, outside -5 to 5 m; a number alone is in m"),
        ("[1, 0, 0]\narea = 1.5", "[1, 1, 0]\narea = 1.5", "plate 2: normal .* has length 1.414"),
        ("[1, 0, 0]\narea = 0.25", "[0, 0, 0]\narea = 0.25", "plate 1: normal .* has length 0"),
        ("[1, 0, 0]\narea = 0.25", "[1, 0]\narea = 0.25", "plate 1: normal .* not three numbers"),
        ("specular = 0.2", "specular = 0.8", "plate 1: specular and diffuse add up to 1.1"),
        ("diffuse = 0.1", "", "plate 2: it lacks diffuse"),
        ("degree = 8", 'nadir = "-x"', "the same axis"),
        ("degree = 8", 'steering = "sinus"', "did you mean 'sinusoidal'"),
        ("degree = 8", "fixed_yaw_below = 15", "belongs to sinusoidal steering"),
        ("degree = 8", 'like = "jasn3"', "did you mean 'jason3'"),
        ("# A made-up satellite", "[other]", "2 satellites"),
        (OWN, "", "no satellite"),
    ],
)
def test_a_fault_is_named(write, old, new, message):
    with pytest.raises(OrbshError, match=f"own.toml: .*{message}"):
        load_satellite(write(OWN.replace(old, new), "own.toml"))


def test_any_value_under_any_key_is_read_or_refused(write):
    from orbsh.records.satellite_values import READERS

    values = ["1", "-1.5", "inf", "1" * 400, '""', '"x"', "[]", "[1, 2, 3]", "[[1]]", "{}", "{a = 1}", "2020-01-01"]
    chance, read = random.Random(1), 0
    for key in READERS:
        for value in chance.sample(values, 8):
            try:
                read += load_satellite(write(f'like = "topex"\n{key} = {value}', "any.toml")).mass > 0
            except OrbshError as error:
                assert "any.toml" in error.cause and error.remedy
    assert read > 5


def test_a_made_up_satellite_is_simulated_and_fitted(write):
    """It flies with half the mass that the fit is told of, so the fit must double its drag."""
    light = Model(satellite=write(OWN.replace("42.5", "21.25"), "light.toml"))
    orbit = propagate(kepler(0, x=LOW), light, START, START + DAY // 2, 60.0)
    assert orbit.satellite == "kestrel"
    fit = fit_orbit([orbit], Model(satellite=write(OWN, "own.toml")))
    drag = [value for name, value in fit.estimate.named.items() if name.startswith("drag")]
    assert np.mean(drag) == pytest.approx(2, abs=0.05)
    assert fit.parts[0].rms < 0.01


def test_the_shell_takes_a_file(shell, write):
    write(OWN, "own.toml")
    assert shell("model satellite own.toml; model set cd=2.4; model")["mass"] == 42.5
    assert shell("satellites own.toml")["sp3"] == "L90"
    assert "missing.toml" in shell.error("model satellite missing.toml")


def test_a_file_may_state_its_version(write):
    assert load_satellite(write(f"version = 1\n{OWN}", "own.toml")) == load_satellite(write(OWN, "own.toml"))


@pytest.mark.parametrize(("version", "message"), [("2", "upgrade orbsh"), ('"one"', "write version = 1")])
def test_another_version_is_refused(write, version, message):
    with pytest.raises(OrbshError, match=message):
        load_satellite(write(f"version = {version}\n{OWN}", "own.toml"))
