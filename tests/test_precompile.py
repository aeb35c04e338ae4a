import contextlib
import errno
import importlib
import json
import os
import select
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numba
import pexpect
import pytest
from numba.core.dispatcher import Dispatcher

import orbsh
from orbsh import compiled, kernel_signatures, precompile, progress
from orbsh.precompile import Kernels

PACKAGE = Path(orbsh.__file__).parent
SMALL_KERNEL = "dynamics.variational._numerov_recurrence"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it finds processes in /proc")


def all_kernels():
    """Every kernel of the library, by its name in the table of signatures."""
    found = {}
    for path in PACKAGE.rglob("*.py"):
        if any(word in path.read_text("utf-8") for word in ("orbsh.compiled", "import compiled", "njit")):
            name = ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
            for value in vars(importlib.import_module(f"orbsh.{name}")).values():
                if isinstance(value, Dispatcher):
                    found[f"{value.__module__.removeprefix('orbsh.')}.{value.__name__}"] = value
    return found


def called_by(kernel):
    """The kernels that its code names, directly or as members of a module."""
    names, scope = kernel.py_func.__code__.co_names, kernel.py_func.__globals__
    named = [scope[name] for name in names if name in scope]
    members = [vars(value).get(name) for value in named if isinstance(value, type(os)) for name in names]
    return [value for value in named + members if isinstance(value, Dispatcher)]


def test_every_kernel_is_listed_or_called_by_a_listed_one():
    kernels = all_kernels()
    reached = [kernels[name] for name in kernel_signatures.SIGNATURES]
    for kernel in reached:
        reached += [callee for callee in called_by(kernel) if callee not in reached]
    missed = [name for name, kernel in kernels.items() if kernel not in reached]
    assert missed == [], "add them to orbsh/kernel_signatures.py"


def test_commands_call_the_kernels_with_the_listed_types(tmp_path):
    """In a process of its own, where only these commands have loaded any kernel."""
    commands = """
samples; load data/sample.sp3.gz as orb; select orb --to 02:00 as part; fit orbit part
filter vondrak orb --period 10min as smooth
load data/champ_state.csv as state; model satellite champ; propagate state --for 1d --every 30s as low
gravity recover low --degree 8; gravity recover low --degree 8 --method energy
load data/champ_2001_mean_elements.csv as table; select table --to 2001-200 as obs; fit arc obs as arc
"""
    code = f"""
import json
from orbsh.shell.cli import main
assert main(["--quiet", "-c", {commands!r}]) == 0
from orbsh.kernel_signatures import SIGNATURES, kernel_and_signature
listed = {{name: kernel_and_signature(name) for name in SIGNATURES}}
print(json.dumps({{name: [used == own for used in kernel.signatures] for name, (kernel, own) in listed.items()}}))
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    matches = json.loads(done.stdout)
    assert [name for name, found in matches.items() if not all(found)] == []
    assert sum(map(bool, matches.values())) >= 12


@pytest.fixture
def launched(monkeypatch):
    """What `start` would have had compiled."""
    calls = []
    monkeypatch.delenv(precompile.SWITCH)
    monkeypatch.setattr(precompile, "_supervise", calls.append)
    monkeypatch.setattr(precompile.threading.Thread, "start", lambda thread: thread.run())
    return calls


def test_nothing_is_started_until_a_file_of_the_cache_is_lost(tmp_path, monkeypatch, launched):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "numba"))
    code = f"""
from orbsh import kernel_signatures as listed, precompile
listed.SIGNATURES = {{{SMALL_KERNEL!r}: listed.SIGNATURES[{SMALL_KERNEL!r}]}}
precompile._main(precompile.Kernels.ALL)
"""
    # -P keeps a checkout in the working folder from taking the place of the installation that is tested.
    command = [sys.executable, "-P", "-c", "import os; del os.nice\n" + code]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        assert process.wait() == 0
    precompile.start(Kernels.ALL)
    assert launched == []
    next(tmp_path.rglob("*.nbc")).unlink()
    precompile.start(Kernels.ALL)
    assert launched == [Kernels.ALL]


def test_a_script_starts_nothing(orbsh, write, launched):
    assert orbsh(write("pwd", "champ.orb"), "-c", "pwd").returncode == 0
    assert launched == []


def test_the_first_demo_shares_its_compiling(orbsh, launched):
    orbsh("demo", "champ", "--strict", "--each", "missing")
    assert launched == [Kernels.LONG_ARC_SHARE]


def eventually(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()) and time.monotonic() < deadline:
        time.sleep(0.05)
    return found


def children_of(pid):
    children = []
    for status in Path("/proc").glob("[0-9]*/status"):
        with contextlib.suppress(OSError):
            if f"\nPPid:\t{pid}\n" in status.read_text():
                children.append(int(status.parent.name))
    return children


@on_linux
def test_the_prompt_compiles_at_low_priority_until_it_is_killed(tmp_path):
    settings = {precompile.SWITCH: "", "NUMBA_CACHE_DIR": str(tmp_path / "numba"), "TERM": "dumb"}
    session = pexpect.spawn(sys.executable, ["-m", "orbsh"], env=os.environ | settings, timeout=120)
    try:
        (compiler,) = eventually(lambda: children_of(session.pid))
        ended = os.pidfd_open(compiler)
        assert eventually(lambda: os.getpriority(os.PRIO_PROCESS, compiler) == 19)
    finally:
        session.kill(signal.SIGKILL)
    assert select.select([ended], [], [], 60)[0]
    os.close(ended)
    assert not list(tmp_path.rglob("*.json")), "it went on to the end of its work"


def test_two_processes_that_save_at_once_do_not_mix_their_code(tmp_path, monkeypatch):
    first, second = (compiled._SharedFiles(str(tmp_path), "kernel", "source") for _ in range(2))
    first.save("floats", "code for floats")
    index = (tmp_path / "kernel.nbi").read_bytes()
    monkeypatch.setattr(second, "_load_index", dict)  # it read the index before the first had written it
    second.save("integers", "code for integers")
    (tmp_path / "kernel.nbi").write_bytes(index)  # and the first one's index was the last to arrive
    assert first.load("floats") == "code for floats"


def test_a_kill_while_saving_does_not_revive_the_code_of_an_older_source(tmp_path, monkeypatch):
    old, new = (compiled._SharedFiles(str(tmp_path), "kernel", source) for source in ("old", "new"))
    old.save("floats", "old code")
    monkeypatch.setattr(new, "_save_data", lambda *_: sys.exit())
    with pytest.raises(SystemExit):
        new.save("floats", "new code")
    assert new.load("floats") is None


def test_the_code_of_an_older_source_is_removed(tmp_path):
    old, new = (compiled._SharedFiles(str(tmp_path), "kernel", source) for source in ("old", "new"))
    old.save("floats", "old code")
    new.save("floats", "code for floats")
    new.save("integers", "code for integers")
    assert len(list(tmp_path.glob("*.nbc"))) == 2
    assert new.load("floats") == "code for floats"


def doubled(number):
    return 2 * number


@pytest.fixture
def was_cached(tmp_path, monkeypatch):
    """Use a kernel as a new process would, and tell whether its code came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "numba"))

    def use():
        kernel = compiled.kernel(doubled)
        assert kernel(21) == 42
        return bool(kernel.stats.cache_hits)

    return use


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("length", [0, 40])
def test_a_cache_file_that_is_cut_short_is_written_again(tmp_path, was_cached, files, length):
    was_cached()
    os.truncate(next(tmp_path.rglob(files)), length)
    assert [was_cached(), was_cached()] == [False, True]


def test_another_release_compiles_a_kernel_whose_own_file_is_unchanged(monkeypatch, was_cached):
    was_cached()
    monkeypatch.setattr(compiled, "__version__", "9.0.0")
    assert [was_cached(), was_cached()] == [False, True]


@pytest.fixture
def full_disk(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(compiled._SharedFiles, "_save_data", refuse)
    monkeypatch.setattr(compiled, "saving_failed", threading.Event())


@pytest.mark.usefixtures("full_disk")
def test_a_kernel_runs_though_the_disk_is_full(was_cached):
    heard = []
    with progress.announcing(heard.append):
        was_cached()
    assert heard[-1].startswith("cannot cache the kernels (No space left on device)")


@pytest.mark.usefixtures("full_disk", "was_cached")
def test_a_full_disk_leaves_the_work_to_the_next_session(monkeypatch):
    monkeypatch.setattr(kernel_signatures, "kernel_and_signature", lambda _: (compiled.kernel(doubled), (numba.int64,)))
    precompile._compile(Kernels.ALL)
    assert not precompile.is_compiled(Kernels.ALL)
