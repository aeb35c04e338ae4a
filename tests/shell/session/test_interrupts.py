"""Ctrl-C while a command imports a package, or while the compiler calls back."""

import importlib
import signal
import sys
import time

import llvmlite.binding as llvm
import numba
import pytest
from numba.core import codegen
from support import kepler

from orbsh.shell.session import interrupts
from orbsh.signal import filters

INTERRUPTED_IMPORT = "import signal, time\nsignal.raise_signal(signal.SIGINT)\ntime.sleep({seconds})\n"


@pytest.fixture
def importing(write, tmp_path, monkeypatch):
    """Import a package during which Ctrl-C is pressed."""
    monkeypatch.syspath_prepend(tmp_path)

    def load(seconds):
        write(INTERRUPTED_IMPORT.format(seconds=seconds), "slow_package.py")
        importlib.import_module("slow_package")

    yield load
    sys.modules.pop("slow_package", None)


@pytest.mark.parametrize("work_after", [0, 60])
def test_a_command_finishes_its_import_and_is_then_cancelled(shell, monkeypatch, importing, work_after):
    finished = []

    def smooth(record, _period):
        importing(0.05)
        time.sleep(work_after)
        finished.append(work_after)
        return record

    shell.bind(orb=kepler(0.1))
    monkeypatch.setattr(filters, "smooth_vondrak", smooth)
    assert "cancelled" in shell.error("filter vondrak orb")
    assert "slow_package" in sys.modules
    assert 60 not in finished
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_import_that_hangs_is_cancelled(monkeypatch, importing):
    monkeypatch.setattr(interrupts, "_LONGEST_DELAY", 0.05)
    with pytest.raises(KeyboardInterrupt), interrupts.at_safe_places():
        importing(60)
    assert "slow_package" not in sys.modules


def test_ctrl_c_is_not_lost_in_a_callback_of_the_compiler():
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_default_triple().create_target_machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly("define void @f() { ret void }"), machine)
    engine.set_object_cache(lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt), interrupts.at_safe_places():
        engine.finalize_object()


def test_machine_code_is_not_left_half_generated(monkeypatch):
    generate, finished = codegen.JITCodeLibrary._finalize_specific, []

    def interrupted(library):
        monkeypatch.setattr(codegen.JITCodeLibrary, "_finalize_specific", generate)
        signal.raise_signal(signal.SIGINT)
        generate(library)
        finished.append(library)

    monkeypatch.setattr(codegen.JITCodeLibrary, "_finalize_specific", interrupted)
    with pytest.raises(KeyboardInterrupt), interrupts.at_safe_places():
        numba.njit(lambda number: number)(1)
    assert finished
