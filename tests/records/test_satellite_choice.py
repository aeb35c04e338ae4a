"""--sat with a list, a system or a pattern."""

import pytest
from support import kepler

from orbsh import Constellation, load, save
from orbsh.records.orbit import members

HELD = ["E01", "E11", "G05", "G12", "R09"]


@pytest.fixture(params=["sp3", "oem"])
def file(request, tmp_path, shell):
    path = tmp_path / f"all.{request.param}"
    save(Constellation(orbits={name: kepler(0.02, satellite=name).to_frame("itrf") for name in HELD}), path)
    shell(f"load {path} as all")
    return path


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("G05,e11,R09", ["E11", "G05", "R09"]),
        ("E", ["E01", "E11"]),
        ("'E*'", ["E01", "E11"]),
        ("gps,R", ["G05", "G12", "R09"]),
        ("'G?2'", ["G12"]),
        ("G05", ["G05"]),
    ],
)
def test_load_select_and_cut_agree(file, shell, text, meant):
    shell(f"load {file} --sat {text} as loaded; select all --sat {text} as kept; cut all --sat {text} as rest")
    assert sorted(members(shell.record("loaded"))) == sorted(members(shell.record("kept"))) == meant
    assert sorted(members(shell.record("rest"))) == [name for name in HELD if name not in meant]
    assert shell.record("loaded").sources


@pytest.mark.parametrize(("text", "missing"), [("G05,G06", "G06"), ("E,C", "'C'"), ("J*", "J*")])
def test_a_word_that_means_no_satellite_is_refused(file, shell, text, missing):
    for command in (f"load {file}", "select all", "cut all"):
        assert missing in shell.error(f"{command} --sat {text}")


def test_a_system_still_names_an_unnamed_orbit(tmp_path):
    save(kepler(0.02), tmp_path / "o.csv")
    assert load(tmp_path / "o.csv", satellite="gps").satellite == "gps"
