"""Orbits from on-board GPS: the real day, whole process and against JPL, and ten simulated days against one."""

import json
import sys
import tempfile
from pathlib import Path

from harness import DATA, ROOT, orbsh, process

from orbsh import Model, load, propagate, save
from orbsh.reference.time import DAY
from orbsh.tracking.gps.simulation import simulate_gps

FOLDER = DATA / "gps/grace_a_2007"
SOLUTIONS = {
    "code": "kinematic obs --gnss gps --code",
    "kinematic": "kinematic obs --gnss gps",
    "reduced_dynamic": "fit orbit obs --gnss gps",
}


def _day(clocks: str) -> dict:
    loads = f"load {FOLDER}/graa0800.07o.gz as obs; load {FOLDER}/cod*.sp3.gz {clocks} {FOLDER}/*.atx.gz as gps"
    figures = {}
    for name, solution in SOLUTIONS.items():
        script = f"{loads}; {solution} as found; load {FOLDER}/GRAA* as jpl; compare found.orbit jpl"
        output = process(sys.executable, "-m", "orbsh", "--json", "-c", script)[2]
        difference = json.loads(output.splitlines()[-1])["result"]
        seconds, megabytes, _ = orbsh(f"{loads}; {solution}", runs=1)
        figures |= {f"{name}_s": seconds, f"{name}_mb": megabytes}
        figures |= {f"{name}_{key}": difference[key] for key in ("rms_3d", "median_3d")}
    return figures


def grace_day() -> dict:
    return _day(f"{FOLDER}/cod14193.clk.gz")


def grace_day_with_sp3_clocks() -> dict:
    return _day("")


def _simulated_files(days: int, folder: Path) -> str:
    """Daily RINEX files at 30 s and their products; returns the commands that load them."""
    state = load(ROOT / "sessions/data/champ_state.csv")
    made = simulate_gps(propagate(state, Model(), state.start, state.start + days * DAY, 30.0))
    for day in range(days):
        start = made.observations.start + day * DAY
        save(made.observations.select(start, start + DAY - 1), folder / f"{day}.rnx")
    for part, name in ((made.gnss.orbits, "x.sp3"), (made.gnss.clocks, "x.clk"), (made.gnss.antennas, "x.atx")):
        save(part, folder / name)
    return f"load {folder}/*.rnx as obs; load {folder}/x.* as gps"


def ten_simulated_days() -> dict:
    figures = {}
    for days in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            loads = _simulated_files(days, Path(folder))
            for name in ("kinematic", "reduced_dynamic"):
                seconds, megabytes, _ = orbsh(f"{loads}; {SOLUTIONS[name]}", runs=1)
                figures |= {f"{name}_{days}d_s": seconds, f"{name}_{days}d_mb": megabytes}
    for name in ("kinematic", "reduced_dynamic"):
        figures[f"{name}_growth"] = figures[f"{name}_10d_s"] / figures[f"{name}_1d_s"]
    return figures


BENCHMARKS = [grace_day, grace_day_with_sp3_clocks, ten_simulated_days]
