import gc
import io
import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import tolerances
from support import ROOT, Shell

from orbsh.shell.cli import main

GUARD = ROOT / "tests/network_guard"
REPORT_VARIABLE = runpy.run_path(str(GUARD / "sitecustomize.py"))["REPORT_VARIABLE"]  # which guards this process
# matplotlib keeps its list of fonts, though each test has a cache folder of its own.
os.environ.setdefault(
    "MPLCONFIGDIR", str(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "matplotlib"))
)
os.environ["ORBSH_NO_PRECOMPILE"] = "1"  # or each prompt that a test opens would start a compiler
pytest.approx = tolerances.approx


def _guarded(environment):
    """An environment in which Python starts with the guard against the network."""
    folders = [
        folder for folder in environment.get("PYTHONPATH", "").split(os.pathsep) if folder not in ("", str(GUARD))
    ]
    report = {REPORT_VARIABLE: os.environ.get(REPORT_VARIABLE, "")}
    return {**environment, **report, "PYTHONPATH": os.pathsep.join([str(GUARD), *folders])}


@pytest.fixture(scope="session", autouse=True)
def connections(tmp_path_factory):
    """The file in which the guard notes what it stopped, in this process and in all that it starts."""
    report = tmp_path_factory.mktemp("guard") / "connections"
    start = subprocess.Popen.__init__

    def start_guarded(self, *arguments, env=None, **options):
        start(self, *arguments, env=_guarded(os.environ if env is None else env), **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(REPORT_VARIABLE, str(report))
        patch.setenv("PYTHONPATH", _guarded(os.environ)["PYTHONPATH"])
        patch.setattr(subprocess.Popen, "__init__", start_guarded)
        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            patch.delenv(name)
        yield report


@pytest.fixture(autouse=True)
def no_network(connections):
    """A test fails if it connects to, or looks up, any address but loopback."""
    yield
    if connections.exists():
        attempts = connections.read_text()
        connections.unlink()
        pytest.fail(f"the test tried to use the network:\n{attempts}")


def pytest_sessionstart():
    """Tests send these signals to programs that they start, which would ignore them under nohup or a shell's `&`."""
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure(config):
    """Each worker of `pytest -n` has a core. Threads of linear algebra would only wait for one another."""
    if getattr(config.option, "numprocesses", None):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def private_folders(tmp_path, monkeypatch):
    """No test sees or touches the user's logs, tables and downloads, and every download goes to a missing mirror."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "share"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("ORBSH_MIRROR", str(tmp_path / "mirror"))
    for name in ("ORBSH_DEBUG", "ORBSH_OFFLINE", "NO_COLOR", "COLUMNS", "LINES"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("ORBSH_TEST_DATA", ROOT.parent / "shared/data")).resolve()
    if not (folder / "orbits").is_dir():
        pytest.skip("the real test data are not distributed with orbsh; set ORBSH_TEST_DATA to their folder")
    return folder


@pytest.fixture
def shell(capsys, tmp_path):
    return Shell(capsys, tmp_path)


@pytest.fixture
def write(tmp_path):
    def written(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return written


@pytest.fixture
def orbsh(capsys, monkeypatch, tmp_path):
    """The program, run in this process and in the test's folder."""
    monkeypatch.chdir(tmp_path)
    handle, tester = signal.signal, os.getpid()

    def handle_in_workers_only(*arguments):
        return handle(*arguments) if os.getpid() != tester else None

    def run(*arguments, input=""):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(input.encode())))
            for name in ("set_threshold", "freeze"):  # they outlast a test, as signal handlers do
                patch.setattr(gc, name, lambda *_: None)
            patch.setattr(signal, "signal", handle_in_workers_only)
            try:
                status = main([str(argument) for argument in arguments])
            except SystemExit as leaving:
                status = leaving.code
        return subprocess.CompletedProcess(arguments, status, *capsys.readouterr())

    return run
