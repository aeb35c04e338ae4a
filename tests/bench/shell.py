"""The shell itself: starting, printing many rows, and running a folder."""

import json
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import DATA, ROOT, orbsh, process


def quick_command():
    table = ROOT / "sessions/data/champ_2001_mean_elements.csv"
    bare = process(sys.executable, "-c", "import numpy", runs=5)
    return {"load_and_list_s": orbsh(f"load {table}; list", runs=5)[0], "import_numpy_s": bare[0]}


def show_all():
    """A day of accelerations at 1 Hz, read and printed into a pipe."""
    from orbsh import Accelerations, Epoch, save

    rows = 86400
    epochs = Epoch.parse("2024-05-10") + np.arange(rows) * 10**9
    record = Accelerations(epochs=epochs, values=np.random.default_rng(0).normal(0, 1e-6, (rows, 3)))
    with tempfile.TemporaryDirectory() as folder:
        save(record, f"{folder}/day.csv")
        loading = orbsh(f"load {folder}/day.csv as acc")
        seconds, megabytes, text = orbsh(f"load {folder}/day.csv as acc; show acc --all")
    assert text.count("\n") > rows
    return {"seconds": seconds, "of_which_loading_s": loading[0], "mb": megabytes}


def _timed(command):
    """Each run includes a file that fails, so the exit status says nothing."""
    began = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return time.perf_counter() - began, done.stdout


def each():
    """The 28 Swarm days and a cut file, beside a loop in bash."""
    days = sorted((DATA / "orbits/swarm_a_2019").glob("*.gz"))
    with tempfile.TemporaryDirectory() as folder:
        cut, script = Path(folder, "cut.sp3.gz"), Path(folder, "look.orb")
        cut.write_bytes(days[0].read_bytes()[:100_000])
        script.write_text("load $1 as orb\nlook orb\n")
        program = [sys.executable, "-m", "orbsh", "--json", str(script)]
        files = [*map(str, days), str(cut)]
        ours, text = _timed([*program, "--each", *files, "--jobs", "2", "--collect", "look.decay"])
        loop, _ = _timed(["bash", "-c", f'for file; do {shlex.join(program)} "$file"; done', "loop", *files])
    runs = json.loads(text)["result"]["runs"]
    return {
        "each_s": ours,
        "bash_loop_s": loop,
        "values": sum(run["values"].get("look.decay") is not None for run in runs),
        "failures": sum(not run["ok"] for run in runs),
    }


BENCHMARKS = [quick_command, show_all, each]
