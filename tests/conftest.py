import gc
import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, Shell

from orbsh.shell.cli import main


def pytest_configure(config):
    """Each worker of `pytest -n` has a core. Threads of linear algebra would only wait for one another."""
    if getattr(config.option, "numprocesses", None):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def private_folders(tmp_path, monkeypatch):
    """No test sees or touches the user's logs and tables."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "share"))
    for name in ("ORBSH_DEBUG", "ORBSH_MIRROR", "NO_COLOR", "COLUMNS", "LINES"):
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

    def run(*arguments, input=""):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(input.encode())))
            for module, name in ((signal, "signal"), (gc, "set_threshold"), (gc, "freeze")):  # they outlast a test
                patch.setattr(module, name, lambda *_: None)
            try:
                status = main([str(argument) for argument in arguments])
            except SystemExit as leaving:
                status = leaving.code
        return subprocess.CompletedProcess(arguments, status, *capsys.readouterr())

    return run
