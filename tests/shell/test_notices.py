"""A command that has to wait says why, wherever its work is done."""

import os
import subprocess
import sys

import pexpect
import pytest
from support import SAMPLES, kepler

from orbsh import progress, workers
from orbsh.signal import filters
from orbsh.tracking.fit import parallel

SMOOTH = "filter vondrak orb --period 10min as smooth"
LOAD = f"load '{SAMPLES}/sample.sp3.gz' as orb"
needs_fork = pytest.mark.skipif(not workers.can_fork(), reason="this system has no workers")


@pytest.fixture
def slow_filter(monkeypatch):
    """Vondrak's filter gives its notice twice, as the compiler gives one for each function."""
    smooth = filters.smooth_vondrak

    def waiting(*arguments, **options):
        progress.notice("waiting")
        progress.notice("waiting")
        return smooth(*arguments, **options)

    smooth(kepler(0.1), 600.0)  # so that the compiler has nothing to add
    monkeypatch.setattr(filters, "smooth_vondrak", waiting)


@pytest.mark.usefixtures("slow_filter")
def test_each_command_that_waits_says_so_once(orbsh):
    assert orbsh("-c", f"{LOAD}; {SMOOTH}; pwd; {SMOOTH}").stderr == "waiting\n" * 2


@pytest.mark.usefixtures("slow_filter")
@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=needs_fork)])
def test_the_runs_of_each_say_it_once_together(orbsh, write, jobs):
    sample = (SAMPLES / "sample.sp3.gz").read_bytes()
    files = [write(sample, name) for name in ("a.sp3.gz", "b.sp3.gz")]
    assert orbsh(write(f"load $1 as orb; {SMOOTH}", "s.orb"), "--each", *files, "--jobs", jobs).stderr == "waiting\n"


@pytest.mark.usefixtures("slow_filter")
def test_a_statement_that_a_command_performs_passes_its_notice_on(shell):
    shell(LOAD)
    heard = []
    with progress.announcing(heard.append):
        shell.runner.session.perform(SMOOTH)
    assert set(heard) == {"waiting"}


@pytest.mark.parametrize("cores", [1, pytest.param(2, marks=needs_fork)])
def test_fits_on_all_cores_pass_their_notices_on(monkeypatch, cores):
    def work(number):
        progress.notice(f"arc {number} waits")
        return number

    monkeypatch.setattr(parallel, "cores", lambda: cores)
    heard = []
    with progress.announcing(heard.append):
        values = {number: found.value for number, found in parallel.on_all_cores(work, 3, "fitting")}
    assert sorted(heard) == ["arc 0 waits", "arc 1 waits", "arc 2 waits"]
    assert values == {0: 0, 1: 1, 2: 2}


def test_the_viewer_says_at_its_foot_that_it_compiles(tmp_path):
    settings = {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1", "NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    words = ["-m", "orbsh", "-c", f"{LOAD}; view orb"]
    with pexpect.spawn(sys.executable, words, env=os.environ | settings, dimensions=(24, 160), timeout=120) as child:
        child.expect("q leave")
        child.send(f":{SMOOTH}\r")
        assert child.expect(["compiling numerical", "smoothed"]) == 0


def test_a_reader_that_has_left_does_not_stop_a_script_that_compiles(tmp_path):
    """As in `orbsh SCRIPT 2>&1 | head`."""
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "orbsh", "-c", f"{LOAD}; {SMOOTH}; save smooth out.csv"]
    settings = {"NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    done = subprocess.run(command, stdout=writing, stderr=writing, cwd=tmp_path, env=os.environ | settings, check=False)
    os.close(writing)
    assert done.returncode == 0
    assert (tmp_path / "out.csv").exists()
