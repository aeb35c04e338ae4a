import os
import resource
import signal
import subprocess
import sys

import pytest
from support import CHAMP_TABLE, program

from orbsh import storage
from orbsh.shell.session.log import Entry, Log

LOAD = f"load '{CHAMP_TABLE}' as t"


def test_save_wants_force(shell, write):
    old = write("old", "t.csv")
    shell(LOAD)
    assert "--force" in shell.error("save t t.csv") and old.read_text() == "old"
    assert shell("save t t.csv --force; load t.csv as u; compare t u")["a"]["rms"] == 0


@pytest.mark.parametrize("dying_in", ["fsync", "chmod"])
def test_a_kill_during_save_leaves_the_old_file_and_no_other_for_good(write, dying_in):
    old = write("old", "t.csv")
    code = (
        f"import os, pathlib; os.{dying_in} = lambda *_, **__: os.kill(os.getpid(), 9); from orbsh import storage;"
        f"storage.write_atomically(pathlib.Path({str(old)!r}), b'new', force=True)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == -signal.SIGKILL
    assert old.read_text() == "old"
    storage.write_atomically(old.with_name("u.csv"), b"next")
    assert sorted(os.listdir(old.parent)) == ["t.csv", "u.csv"]


def test_a_save_in_progress_is_not_swept_away(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "_write_unnamed", lambda *_: False)
    with (tmp_path / ".other.csv.1.partial").open("wb", buffering=0) as other:
        storage.claim(other)
        other.write(b"half")
        storage.write_atomically(tmp_path / "t.csv", b"whole")
    assert sorted(os.listdir(tmp_path)) == [".other.csv.1.partial", "t.csv"]


@pytest.mark.parametrize(
    ("name", "reason"), [("absent/t.csv", "there is no folder"), ("x" * 300 + ".csv", "choose a shorter name")]
)
def test_a_failed_write_gives_its_reason(shell, name, reason):
    shell(LOAD)
    assert reason in shell.error(f"save t {name}")


def test_a_full_disk_leaves_the_old_file(write):
    old = write("old", "t.csv")
    done = program(
        "-c",
        f"{LOAD}; save t {old} --force",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
        env={"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert done.returncode == 1 and f"cannot write {old}" in done.stderr
    assert old.read_text() == "old" and os.listdir(old.parent) == ["t.csv"]


def test_a_log_that_cannot_be_written_says_so_and_catches_up(tmp_path, write):
    blocker, log = write("", "folder"), Log(tmp_path / "folder/session.orb")
    assert "cannot write the log" in log.add(Entry(["list"]))
    blocker.unlink()
    assert log.add(Entry(["model"])) is None and log.path.read_text().endswith("list\nmodel\n")


def test_two_shells_keep_two_logs(tmp_path):
    Log(tmp_path / "state/orbsh/logs/first.orb").add(Entry(["list"]))
    shells = [
        subprocess.Popen([sys.executable, "-m", "orbsh", "--resume", "-c", f"set rows {k}"], stdout=subprocess.DEVNULL)
        for k in (7, 8)
    ]
    assert [shell.wait() for shell in shells] == [0, 0]
    assert sorted(path.read_text().splitlines()[-1] for path in (tmp_path / "state/orbsh/logs").iterdir()) == [
        "list",
        "set rows 7",
        "set rows 8",
    ]


def test_a_tidy_log_replays(shell):
    shell(f"{LOAD}; select t --to 2001-200 as early; help")
    shell.error("select nothing")
    shell("log save study.orb")
    text = (shell.folder / "study.orb").read_text()
    assert "nothing" not in text and "# input sha256" in text
    assert shell("drop t early; run study.orb; show early")["count"] == 7
