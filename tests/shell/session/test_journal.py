"""`run --each --new`, as a daily job would use it."""

import pytest
from support import DAY, START, kepler

import orbsh as library
from orbsh.shell.session.journal import Journal

DAILY = "run daily.orb days --each --new --collect orb.count,orb.step"


@pytest.fixture
def arrive(tmp_path, write):
    """Writes the file of a day, with so many rows."""
    (tmp_path / "days").mkdir()
    write("load $1 as orb\nexpect orb.count < 100\n", "daily.orb")

    def add(day, rows, name=None):
        orbit = kepler((rows - 1) / 1440, start=START + day * DAY)
        library.save(orbit, tmp_path / f"days/{name or day}.csv", force=True)

    return add


def counts(shell):
    return shell.record("run").column("orb_count").tolist()


def test_only_new_files_run_and_the_series_grows(shell, arrive):
    arrive(0, 11)
    arrive(2, 13)
    shell(DAILY)
    arrive(1, 12)
    found = shell(DAILY)
    assert [run["file"][-5:] for run in found["runs"]] == ["1.csv"]
    assert found["skipped"] == 2
    assert counts(shell) == [11, 12, 13]


def test_a_day_with_nothing_new_succeeds_and_keeps_the_series_with_its_units(shell, arrive):
    arrive(0, 11)
    assert shell(f"{DAILY}; {DAILY}")["runs"] == []
    assert shell.record("run").columns[1] == ("orb_step", "s")
    shell("plot run")


def test_a_file_that_failed_or_changed_runs_again(shell, arrive):
    arrive(0, 11)
    arrive(1, 200)
    shell.lines(DAILY)
    assert len(shell.lines(DAILY)[0]["result"]["runs"]) == 1
    arrive(0, 21)
    arrive(1, 22)
    shell(DAILY)
    assert counts(shell) == [21, 22]


def test_a_file_that_is_gone_stays_in_the_series_until_another_has_its_epoch(shell, arrive, tmp_path):
    arrive(0, 11)
    arrive(1, 12)
    shell(DAILY)
    for path in (tmp_path / "days").iterdir():
        path.unlink()
    arrive(1, 22, "version2")
    shell(f"{DAILY}; {DAILY}")
    assert counts(shell) == [11, 22]


def test_another_script_or_another_part_begins_anew(shell, arrive, write):
    arrive(0, 11)
    shell(DAILY)
    assert shell(f"{DAILY},orb.start")["skipped"] == 0
    write("load $1 as orb\n", "daily.orb")
    assert shell(DAILY)["skipped"] == 0


def test_a_journal_that_a_crash_has_cut_loses_only_its_last_run(shell, arrive, tmp_path):
    arrive(0, 11)
    arrive(1, 12)
    shell(DAILY)
    journal = Journal.of(tmp_path / "daily.orb").path
    journal.write_bytes(journal.read_bytes()[:-20])
    assert shell(DAILY)["skipped"] == 1
    assert shell(DAILY)["skipped"] == 2


def test_the_program_takes_new_too(orbsh, arrive):
    arrive(0, 11)
    orbsh("daily.orb", "--each", "days", "--new")
    assert "had been done before" in orbsh("daily.orb", "--each", "days", "--new").stdout
