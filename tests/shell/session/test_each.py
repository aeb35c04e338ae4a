"""A script run once for each file."""

import json
import os
import shutil
import signal

import pytest
from support import DAY, START, kepler

import orbsh as library
from orbsh import workers

SCRIPT = "load $1 as orb\nselect orb --every 2min as thin\nsave thin out/${1:stem}.csv\n"


@pytest.fixture
def days(tmp_path, write):
    """Three files whose names are not in the order of time, and one that is cut."""
    (tmp_path / "days").mkdir()
    for name, day in zip("abc", (2, 0, 1)):
        library.save(kepler((day + 1) / 144, start=START + day * DAY), tmp_path / f"days/{name}.csv.gz")
    write((tmp_path / "days/a.csv.gz").read_bytes()[:200], "days/b_cut.csv.gz")
    write(SCRIPT, "s.orb")


def results(done):
    return [json.loads(line).get("result") for line in done.stdout.splitlines()]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_bad_file_stops_no_other_and_the_values_make_a_series(days, orbsh, tmp_path, jobs):
    options = ("--jobs", jobs, "--collect", "orb.count,thin.step")
    done = orbsh("--json", "s.orb", "--each", "days", *options, "-c", "plot run; save run all.csv; save run.runs r.csv")
    runs = results(done)[0]["runs"]
    assert done.returncode == 1 and "1 of 4 files failed: days/b_cut.csv.gz" in done.stderr
    assert [run["values"].get("orb.count") for run in runs] == [31, 11, None, 21]
    assert [run["ok"] for run in runs] == [True, True, False, True] and "cut or damaged" in runs[2]["error"]
    assert sorted(os.listdir(tmp_path / "out")) == ["a.csv", "b.csv", "c.csv"]
    series = library.load(tmp_path / "all.csv")
    assert series.values.round(9).tolist() == [[11, 120], [21, 120], [31, 120]] and series.start == START
    assert "days/b_cut.csv.gz,False" in (tmp_path / "r.csv").read_text()


def test_runs_see_the_session_and_leave_it_alone(days, shell, write):
    write("load $1 as orb; expect orb.count < ref.count; drop ref; cd days; model set degree=4", "s.orb")
    shell("load days/c.csv.gz as ref")
    (line,) = shell.lines("run s.orb days/[ab].csv.gz absent.csv --each --collect orb.count")
    assert [run["ok"] for run in line["result"]["runs"]] == [False, True, False]
    assert shell("show run.runs[0].values.orb.count")["value"] == 31  # a failed check keeps its values
    assert list(shell.runner.session.state.results) == ["ref", "run"] and shell("model")["degree"] != 4


def test_a_folder_run_is_logged_and_replays(days, orbsh, tmp_path):
    orbsh("-c", "run s.orb days/?.csv.gz --each --collect orb.count as r; log save log.orb")
    again = orbsh("--json", "log.orb")
    assert again.returncode == 0 and results(again)[0]["succeeded"] == 3
    library.save(kepler(0.1), tmp_path / "days/a.csv.gz", force=True)
    assert "out/a.csv is stale" in orbsh("log.orb").stderr


@pytest.mark.parametrize(
    ("script", "options", "message"),
    [
        ("list", "", "never used its argument"),
        ("load $1 as o; save o same.csv", "--force", "several runs wrote same.csv"),
        ("load $1 as o", "--collect o.cuont", "did you mean 'count'"),
        ("load $1 as o", "days/a.csv.gz --collect o.count", "begin at the same epoch"),
        ("load $1 as o", "--jobs 0", "--jobs cannot be 0"),
    ],
)
def test_mistakes_are_explained(days, orbsh, write, script, options, message):
    write(script, "s.orb")
    done = orbsh("-c", f"set width 300; run s.orb days/?.csv.gz --each {options}")
    assert message in done.stdout + done.stderr


def test_a_log_makes_the_folders_of_its_outputs(days, orbsh, tmp_path):
    assert "`mkdir`" in orbsh("-c", "load days/a.csv.gz as o; save o a/b/o.csv").stderr
    typed = "load days/a.csv.gz as o; mkdir a/b; mkdir a/b; save o a/b/o.csv; report a/r.html; log save log.orb"
    assert orbsh("-c", typed).returncode == 0
    shutil.rmtree(tmp_path / "a")
    assert orbsh("log.orb").returncode == 0 and (tmp_path / "a/b/o.csv").exists() and (tmp_path / "a/r.html").exists()
    assert "cannot make the folder" in orbsh("-c", "mkdir log.orb").stderr


def test_a_script_makes_no_folder_far_away_or_in_vain(days, orbsh, write, tmp_path, tmp_path_factory):
    far = tmp_path_factory.mktemp("mounts") / "disk"
    assert "there is no folder" in orbsh(write(f"load days/a.csv.gz as o; save o {far}/o.csv", "far.orb")).stderr
    assert orbsh(write("load days/a.csv.gz as o; save o new/o.xyz", "vain.orb")).returncode == 1
    assert not far.exists() and not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("script", "options", "cause"),
    [
        ("load $1 as o; looc o", "--collect o.count", "every run failed"),
        ("load $1 as o", "--collect o.frame", "none of the collected values is a number"),
        ("load $1 as o", "", "name the numbers with --collect"),
    ],
)
def test_an_empty_plot_gives_its_true_cause(days, shell, write, script, options, cause):
    write(script, "s.orb")
    shell.lines(f"run s.orb days/?.csv.gz --each {options} as days")
    assert cause in shell.error("plot days")


def test_a_warning_names_its_file_once(orbsh, write):
    write("epoch,height_m\n2020-01-01T00:00:00,1\n2020-01-01T00:01:00,2\n", "bare.csv")
    write("load $1 as own\n", "s.orb")
    shown = orbsh("-c", "run s.orb bare.csv --each")
    (warning,) = [line for line in (shown.stdout + shown.stderr).splitlines() if "names no time scale" in line]
    assert warning.count("bare.csv") == 1


def test_long_names_stay_distinct_and_whole_in_a_report(days, orbsh, tmp_path):
    names = [f"GFZOP_RSO_L65_G_2024021{day}_220000_20240219_120000_v03.csv.gz" for day in (7, 8, 9)]
    for old, new in zip("abc", names):
        (tmp_path / f"days/{old}.csv.gz").rename(tmp_path / "days" / new)
    shown = orbsh("-c", "run s.orb days/G* --each --collect orb.count,orb.step,thin.step; report r.html").stdout
    assert all(f"...2024021{day}" in shown for day in (7, 8, 9))
    assert all(f"<td>{name}</td>" in (tmp_path / "r.html").read_text() for name in names)


def test_a_worker_that_dies_costs_one_task():
    def square(number):
        if number == 1:
            os.kill(os.getpid(), signal.SIGKILL)
        return number**2

    assert dict(workers.in_parallel(square, 5, 2)) == {0: 0, 1: None, 2: 4, 3: 9, 4: 16}


@pytest.mark.long
def test_the_swarm_month(data, orbsh, write):
    files = sorted((data / "orbits/swarm_a_2019").glob("*.gz"))
    write(files[0].read_bytes()[:100_000], "cut.sp3.gz")
    write("load $1 as orb\nlook orb\n", "s.orb")
    done = orbsh("--json", "s.orb", "--each", *files, "cut.sp3.gz", "--jobs", 2, "--collect", "look.decay")
    runs = results(done)[0]["runs"]
    assert [run["file"] for run in runs if not run["ok"]] == ["cut.sp3.gz"]
    assert sum(run["values"].get("look.decay") is not None for run in runs) == 28
