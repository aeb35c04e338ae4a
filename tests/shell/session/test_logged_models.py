"""A log replays with the default models that it names, whatever this version's are."""

import pytest
from support import ROOT, SAMPLES

from orbsh import __version__
from orbsh.shell.language.paths import checksum
from orbsh.shell.output.writer import Output
from orbsh.shell.session.log import are_present_tables, table_versions
from orbsh.shell.session.runner import Runner
from orbsh.storage import PACKAGE_DATA

OLD = f"# orbsh script 1\n# orbsh 0.1.0\n# tables: EGM2008, FES2004, {table_versions()}\n"
FLIGHT = f"load {SAMPLES / 'champ_state.csv'} as s; model set degree=8 drag=off; propagate s --for 2h as orb\n"


def fields(lines):
    return [line["result"]["gravity"] for line in lines if line["command"].startswith("model")]


def test_an_older_log_gets_the_static_field_and_one_line_that_says_so(shell, write):
    lines = shell.lines(f"run {write(OLD + 'model; model set degree=4', 'old.orb')}")
    assert fields(lines) == ["EGM2008", "EGM2008"]
    said = [text for line in lines for text in line["warnings"]]
    assert said == ["the log replays with EGM2008, as it was made; new work uses ORBSH_TVG1"]


def test_an_older_log_gives_the_static_fields_numbers(shell, write):
    shell(f"run {write(OLD + FLIGHT, 'old.orb')}; rename orb old; {FLIGHT}")
    shell("rename orb new; model set gravity=EGM2008; propagate s --for 2h as static")
    assert (shell.record("old").values == shell.record("static").values).all()
    assert abs(shell.record("old").position - shell.record("new").position).max() > 1e-3  # m


def test_a_released_logs_own_line_is_understood(shell, write):
    header = (ROOT / "tests/releases/2d99cab/scripts/log.orb").read_text().splitlines()[:3]
    log = write("\n".join([*header, "model"]), "old.orb")
    assert fields(shell.lines(f"run {log}")) == ["EGM2008"]


@pytest.mark.parametrize("comment", ["# orbsh script 1", "# tables: T1, T2 and T3 of the paper"])
def test_a_script_that_names_no_model_gets_the_new_default(shell, write, comment):
    script = write(f"{comment}\nmodel", "plain.orb")
    assert fields(shell.lines(f"run {script}")) == ["ORBSH_TVG1"]


def test_default_and_undo_in_an_older_log_mean_its_own_field(shell, write):
    log = write(OLD + "model set gravity=ORBSH_TVG1; model set gravity=default; undo; undo; model", "old.orb")
    assert fields(shell.lines(f"run {log}")) == ["ORBSH_TVG1", "EGM2008", "EGM2008"]


def test_a_logs_defaults_end_with_it(shell, write):
    log = write(OLD + "model set degree=4", "old.orb")
    assert fields(shell.lines(f"run {log}; model")) == ["EGM2008", "ORBSH_TVG1"]


def test_the_scripts_that_a_log_runs_inherit_them(shell, write):
    write("model field as $1", "inner.orb")
    log = write(OLD + "run inner.orb f; run each.orb each.orb --each --collect f.model", "old.orb")
    write("model field as f", "each.orb")
    lines = shell.lines(f"run {log}")
    assert shell.record("f").name == "EGM2008"
    assert lines[-2]["result"]["runs"][0]["values"] == {"f.model": "EGM2008"}


def test_a_new_log_names_its_models_and_replays_in_silence(shell):
    shell("model set degree=4; log save new.orb; run new.orb")
    assert "# tables: ORBSH_TVG1, FES2004, nrlmsise00, " in (shell.folder / "new.orb").read_text()
    assert not shell.warnings


def test_a_session_under_two_defaults_replays_under_both(shell, write):
    log = write(OLD + "model set degree=4", "old.orb")
    first = fields(shell.lines(f"model set degree=3; run {log}; model set degree=5; log save both.orb"))
    assert first == ["ORBSH_TVG1", "EGM2008", "ORBSH_TVG1"]
    assert fields(shell.lines("run both.orb")) == first


def test_a_resumed_session_keeps_its_field_in_its_next_log_too(shell, write, tmp_path):
    resumed = Runner(Output(as_json=True), tmp_path / "next.orb")
    resumed.resume(write(OLD + "model set degree=4\n", "old.orb"))
    resumed.text("model set degree=5", tmp_path)
    shell.capsys.readouterr()
    assert fields(shell.lines("run next.orb")) == ["EGM2008", "EGM2008"]


def test_a_logs_atmosphere_is_its_default(shell, write):
    log = write("# tables: ORBSH_TVG1, FES2004, dtm94\nmodel", "later.orb")
    assert shell.lines(f"run {log}")[0]["result"]["atmosphere"] == "dtm94"


@pytest.mark.parametrize(
    ("models", "lacking"),
    [
        ("ORBSH_TVG9, FES2004, nrlmsise00", "the gravity field ORBSH_TVG9"),
        ("ORBSH_TVG1, FES2022, nrlmsise00", "the ocean tides FES2022"),
        ("ORBSH_TVG1, FES2004, dtm2020", "the atmosphere dtm2020"),
        ("GOCO06s", "the gravity field GOCO06s"),
    ],
)
def test_a_model_that_this_version_lacks_stops_the_log(shell, write, models, lacking):
    log = write(f"# orbsh script 1\n# orbsh 9.0\n# tables: {models}\nmodel set degree=4", "later.orb")
    assert f"later.orb:3: the log was made with {lacking}, which this version" in shell.error(f"run {log}")


def test_the_space_weather_of_earlier_releases_is_no_change():
    assert checksum(PACKAGE_DATA / "weather.npz").startswith("ff9dfd17636a")  # the table of 0.1.0 and 0.2.0
    assert are_present_tables(table_versions().replace(f"orbsh {__version__}", "orbsh 0.2.0"))
    assert not are_present_tables(table_versions().replace(f"orbsh {__version__}", "orbsh 9.0.0"))
