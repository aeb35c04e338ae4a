"""A file in place of a record's name, and what `plot`, `view`, `stats`, `compare` and `help` choose to show."""

import bz2
import gzip
from dataclasses import replace

import numpy as np
import pytest
from support import FAULTS, flown, kepler

from orbsh import Constellation, Orbit, compare_orbits, load, save, simulate_orbit
from orbsh.results import Quantity
from orbsh.shell import manual
from orbsh.shell.language import arguments, syntax
from orbsh.shell.language.command import all_commands
from orbsh.shell.output import quantities
from orbsh.shell.output.figures import subjects

GPS = FAULTS / "gps"


def test_an_antenna_may_be_given_as_its_file(shell):
    shell(f"load {GPS}/gps.sp3.gz {GPS}/gps.atx.gz {GPS}/gps.clk.gz as gps; load {GPS}/pattern.rnx.gz as o")
    found = shell(f"kinematic o --gnss gps --antenna {GPS}/receiver.atx as k; compare k {GPS}/gps_truth.csv")
    assert found["rms_3d"] < 0.03


def test_a_pattern_is_one_record_and_replays_as_one(shell):
    first = shell(f"kinematic {GPS}/plain.rnx.gz --gnss {GPS}/gps.*.gz --code as k")
    shell("log save again.orb; drop k; run again.orb")
    assert shell("show k")["code_rms"] == first["code_rms"]


def test_a_file_is_logged_with_its_checksum(shell, tmp_path):
    save(kepler(0.1), tmp_path / "a.csv")
    shell("stats a.csv; log save s.orb")
    assert "# input sha256" in (tmp_path / "s.orb").read_text()


def test_a_part_comes_before_a_file_and_a_file_before_an_unknown_part(shell, tmp_path):
    shell.bind(a=kepler(0.1))
    save(kepler(0.2), tmp_path / "a.csv")
    (tmp_path / "a.x").write_text("nothing")
    assert shell("stats a.x")["count"] == 145
    assert shell("stats a.csv")["count"] == 289


@pytest.mark.parametrize("line", ["drop a.csv", "rename a.csv b"])
def test_a_file_is_no_name(shell, tmp_path, line):
    shell.bind(a=kepler(0.1))
    save(kepler(0.1), tmp_path / "a.csv")
    assert "a.csv is a file, and no name" in shell.error(line)


def test_a_missing_file_is_named_as_one(shell):
    assert "no file matches" in shell.error("look data/absent.sp3")


def test_an_earth_fixed_orbit_is_plotted_with_its_mean_elements(shell):
    shell.bind(o=flown(0.5, 4)[0].to_frame("itrf"))
    assert {"height", "a"} <= set(shell("model set degree=4; mean o --window 6h as m; plot o m")["panels"])


def test_the_viewer_passes_over_a_look(shell):
    shell.bind(o=kepler(0.1))
    shell("look")
    assert subjects.latest(shell.runner.session.state, rows=True).name == "o"


def test_a_collected_decay_keeps_its_unit(shell, tmp_path):
    orbit = flown(0.3, 4, satellite="gracea")[0]
    save(orbit, tmp_path / "day.csv")
    (tmp_path / "daily.orb").write_text("load $1\nlook\n")
    shell("run daily.orb day.csv --each --collect look.decay as runs; stats runs")
    mean = shell.runner.session.state.results["stats"].data.columns["look_decay"].mean
    assert quantities.text(mean) == quantities.text(Quantity(mean, "m/s", shown="m/d"))


def noisy_pair(days, satellites):
    orbits = {name: kepler(days, satellite=name) for name in satellites}
    others = {
        name: simulate_orbit(replace(own, values=own.values * (1 + 1e-8 * k)), 0.05, seed=k)
        for k, (name, own) in enumerate(orbits.items(), 1)
    }
    return Constellation(orbits=orbits), Constellation(orbits=others)


@pytest.mark.parametrize("satellites", [["G01"], ["G01", "G02"]])
def test_under_two_revolutions_there_is_no_shift(satellites):
    found = compare_orbits(*noisy_pair(0.11, satellites))
    assert found.radial.shift_rms is None
    assert "needs two revolutions" in found.no_shift
    assert np.hypot(found.radial.mean, found.radial.distortion_rms) == pytest.approx(found.radial.rms, abs=1e-9)


def test_the_parts_of_a_constellations_difference_add_up():
    radial = compare_orbits(*noisy_pair(0.3, ["G01", "G02"])).radial
    assert np.linalg.norm([radial.mean, radial.shift_rms, radial.distortion_rms]) == pytest.approx(radial.rms, abs=1e-9)


def test_every_default_in_the_help_can_be_typed(tmp_path):
    for command in all_commands().values():
        for option in command.options.values():
            _, has_default, text = manual.describe(option).rpartition(" (default ")
            if has_default:
                ((word,),) = syntax.statements(text.removesuffix(")"), tmp_path)
                parser = arguments._Parser(arguments.Call(command), [], {}, None, each=False)
                expected = option.default
                if isinstance(expected, float):
                    expected = pytest.approx(expected, rel=1e-9, abs=0)
                assert parser._value(option, word) == expected, (command.name, option.name)


@pytest.mark.parametrize(("ending", "unpack"), [("csv.gz", gzip.decompress), ("CSV.BZ2", bz2.decompress)])
def test_a_result_is_saved_compressed_as_a_record_is(shell, tmp_path, ending, unpack):
    shell.bind(orb=kepler(0.1))
    shell(f"stats orb as s; save s plain.csv; save s packed.{ending}")
    assert unpack((tmp_path / f"packed.{ending}").read_bytes()) == (tmp_path / "plain.csv").read_bytes()


def test_a_result_under_another_extension_is_referred_to_csv(shell):
    shell.bind(orb=kepler(0.1))
    shell("stats orb as s")
    assert "end the name with .csv" in shell.error("save s numbers.txt")


def test_a_fit_under_compressed_csv_is_saved_as_its_orbit(shell, tmp_path):
    shell.bind(orb=kepler(0.1))
    shell("model set degree=0; fit orbit orb as f; save f orbit.csv.gz")
    assert isinstance(load(tmp_path / "orbit.csv.gz"), Orbit)
