import gc
import io
import signal
import subprocess
import sys

import pytest

from orbsh.shell.cli import main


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
