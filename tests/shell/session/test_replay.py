"""Logs that travel, inputs that change, and resuming."""

import json
import os
import shutil

import pytest
from support import CHAMP_TABLE

from orbsh.shell.session import logbook
from orbsh.shell.session.log import Entry, Log

STUDY = "load data/t.csv as t; select t --to 2001-200 as early; save early out.csv; load out.csv as back"


@pytest.fixture
def study(tmp_path, orbsh):
    """A folder with data, an output, its saved log, and that log with absolute paths, as the first release saved it."""
    folder = tmp_path / "old"
    (folder / "data").mkdir(parents=True)
    shutil.copy(CHAMP_TABLE, folder / "data/t.csv")
    assert orbsh("-c", f"cd old; {STUDY}; log save s.orb; cd ..").returncode == 0
    text = (folder / "s.orb").read_text()
    for name in ("data/t.csv", "out.csv"):
        text = text.replace(f" {name}", f" {folder / name}")
    (folder / "absolute.orb").write_text(text)
    return folder


def drop_first_row(path):
    lines = path.read_text().splitlines(keepends=True)
    lines.remove(next(line for line in lines if line[0].isdigit()))
    path.write_text("".join(lines))


def last_count(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])["result"]["count"]


@pytest.mark.parametrize("script", ["s.orb", "absolute.orb"])
def test_a_log_moves_with_its_data(study, orbsh, script):
    assert str(study) not in (study / "s.orb").read_text()
    (study / "out.csv").unlink()
    new = study.rename(study.with_name("new place"))
    assert last_count(orbsh("--json", "--strict", new / script)) == 7 and (new / "out.csv").exists()


def test_an_older_log_knows_a_renamed_file_by_its_checksum(study, orbsh):
    new = study.rename(study.with_name("new"))
    (new / "data/t.csv").rename(new / "table.csv")
    (new / "t.csv").write_text("another file of that name")
    done = orbsh("--json", new / "absolute.orb")
    assert last_count(done) == 7 and "new/table.csv has its checksum" in done.stdout


def test_a_backup_is_not_taken_for_an_edited_input(study, orbsh):
    shutil.copy(study / "data/t.csv", study / "t.csv")
    drop_first_row(study / "data/t.csv")
    assert last_count(orbsh("--json", "--force", "old/s.orb")) == 6


def test_a_stale_output_is_named_and_never_loaded(study, orbsh):
    assert "old/out.csv exists, so the replay leaves it" in orbsh("old/s.orb").stderr
    drop_first_row(study / "data/t.csv")
    done = orbsh("old/s.orb")
    assert done.returncode == 1 and "warning: old/out.csv is stale" in done.stderr
    assert "old/out.csv is stale: it was written before old/data/t.csv changed, and would" in done.stderr
    assert "t.csv has changed since it was logged; restore it" in orbsh("--strict", "old/s.orb").stderr
    assert last_count(orbsh("--json", "--force", "old/s.orb")) == 6


def test_an_output_that_owes_nothing_to_the_change_is_not_stale(study, orbsh):
    shutil.copy(CHAMP_TABLE, "other.csv")
    orbsh("-c", "load other.csv; load old/data/t.csv; save t copy.csv; load copy.csv; log save two.orb")
    drop_first_row(study.parent / "other.csv")
    done = orbsh("two.orb")
    assert done.returncode == 0 and "other.csv has changed" in done.stderr and "stale" not in done.stderr


def test_force_does_not_overwrite_what_the_script_read(study, orbsh, write):
    write("load old/data/t.csv; select t --to 2001-200 as t; save t old/data/t.csv", "careless.orb")
    assert "exists" in orbsh("--force", "careless.orb").stderr
    assert (study / "data/t.csv").read_bytes() == CHAMP_TABLE.read_bytes()


@pytest.mark.parametrize("name", ["--odd.csv", "as", "~t.csv", "it's #1;.csv", "a[1].csv"])
def test_odd_names_replay(tmp_path, orbsh, name):
    shutil.copy(CHAMP_TABLE, tmp_path / name)
    orbsh("-c", f'load "./{name}" as t; log save s.orb')
    assert last_count(orbsh("--json", "--strict", "s.orb")) == 30


def logged(name, line, *, age, cut_off=False):
    path = logbook.logs_folder() / f"{name}.orb"
    if cut_off:
        with pytest.raises(SystemExit), logbook.running(path):
            raise SystemExit
    Log(path).add(Entry([line]))
    os.utime(path, (1.7e9 - age, 1.7e9 - age))
    return path


def test_resume_prefers_the_log_that_was_cut_off_once(orbsh):
    logged("crashed", "set rows 5", age=30, cut_off=True)
    logged("closed", "set rows 6", age=20)

    def rows(*name):
        return json.loads(orbsh("--json", "--resume", *name, "-c", "set").stdout)["result"]["rows"]

    with logbook.running(logged("busy", "set rows 7", age=10)):
        logs = json.loads(orbsh("--json", "-c", "log list").stdout)["result"]["logs"]
        assert [log["state"] for log in logs] == ["running", "ended", "cut off"]
        assert [rows(), rows("clo"), rows()] == [5, 6, 6]
    assert "unknown log 'absent'" in orbsh("--resume", "absent").stderr


def test_resume_is_quiet(study, orbsh):
    done = orbsh("--resume", "old/s.orb")
    assert not done.stderr and done.stdout.split() == ["resumed", f"{study}/s.orb:", "t,", "early,", "back"]


def test_a_script_after_resume_runs_in_the_resumed_session(orbsh, write):
    logged("closed", f"load '{CHAMP_TABLE}' as t", age=0)
    write("show t\n", "next.orb")
    assert last_count(orbsh("--json", "--resume", "next.orb")) == 30


def test_a_resumed_session_keeps_its_warnings_for_the_report(orbsh, tmp_path):
    logged("closed", f"load '{CHAMP_TABLE}' --frame gcrf as t", age=0)
    assert not orbsh("--resume", "-c", "report r.html").stderr
    assert "it is read as gcrf" in (tmp_path / "r.html").read_text("utf-8")
