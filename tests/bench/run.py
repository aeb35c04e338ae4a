"""Benchmarks, each beside its peer in the same run: python tests/bench/run.py [NAME...]

They need the `bench` extra, Java, and the test data. The Orekit scripts are looked for in `peers` beside the data, and
gnssanalysis's `orbq` on the PATH. Times are of whole processes unless a name says otherwise, and the best of a few
runs.
"""

import importlib
import json
import os
import shutil
import sys
import timeit
from pathlib import Path

import numpy as np
from harness import DATA, PEERS, ROOT, SWARM, beside, orbsh, process


def prompt():
    import pexpect

    def once():
        child = pexpect.spawn(sys.executable, ["-m", "orbsh"], env=os.environ | {"TERM": "xterm"})
        child.expect("orbsh>")
        children.append(child)  # closed later, outside the timing

    children = []
    return {"seconds": min(timeit.repeat(once, number=1, repeat=5))}


def long_arc():
    table = ROOT / "sessions/data/champ_2001_mean_elements.csv"
    areas = "areas set 2001-143 2001-173 2001-226 2001-281 2001-293 2001-336"
    ours = orbsh(f"load {table} as t; select t --to 2001-336 as o; model satellite champ; {areas}; fit arc o")
    return beside(ours, process(sys.executable, PEERS / "orekit_long_arc.py", table), "orekit")


def gnss():
    a, b = sorted((DATA / "orbits/gnss_two_centres").iterdir())
    ours = orbsh(f"load {a} as a; load {b} as b; compare a b")
    return beside(ours, process("orbq", "-i", a, b, runs=3), "orbq") if shutil.which("orbq") else {"orbsh_s": ours[0]}


def look():
    whole = orbsh(f"{SWARM}; look")
    tenth = orbsh(f"load {' '.join(map(str, sorted((DATA / 'orbits/swarm_a_2019').iterdir())[:3]))} as o; look")
    return {"28_days_s": whole[0], "28_days_mb": whole[1], "3_days_s": tenth[0]}


def day():
    from day import measure

    return measure(DATA / "fields/EGM2008_120.gfc")


def mean():
    whole, half = orbsh(f"{SWARM}; mean all"), orbsh(f"{SWARM}; select all --to 2019-09-17 as o; mean o")
    return {"28_days_s": whole[0], "28_days_mb": whole[1], "14_of_them_s": half[0]}


def calibration():
    folder = DATA / "champ_simulated"
    seconds, megabytes, _ = orbsh(
        f"load {folder}/orbit_* as orb; load {folder}/acc_* as acc; load {folder}/att_* as att; model satellite champ; "
        "model set relativity=off gravity=EGM2008; filter outliers acc; filter gaps acc; "
        "areas set 2002-07-01T00:00GPS 2002-07-19T00:00GPS 2002-08-11T00:00GPS 2002-08-30T00:00GPS; "
        "mean orb --every 1d as m; fit arc m --accelerometer acc --attitude att; calibrate acc --orbit orb "
        "--attitude att",
        runs=2,
    )
    return {"seconds": seconds, "megabytes": megabytes}


def vondrak():
    from orbsh.signal.vondrak import vondrak as smooth

    epochs, values = np.arange(17_280_000) * 10**9, np.random.default_rng(0).standard_normal((17_280_000, 1))
    return {"in_process_s": min(timeit.repeat(lambda: smooth(epochs, values, 5400, 1), number=1, repeat=2))}


def gravity():
    from scipy.linalg.blas import dsyrk

    ours = orbsh(f"{SWARM}; select all --every 30s as o; gravity recover o --degree 50", runs=2)
    block, total = np.random.default_rng(0).standard_normal((6048, 2597)), np.zeros((2597, 2597), order="F")
    bare = timeit.timeit(
        lambda: dsyrk(1.0, block.T, 1.0, total, overwrite_c=True), number=40
    )  # 3 rows for 80640 epochs
    return beside(ours, (bare,), "dsyrk")


def slr():
    ranges = sorted((DATA / "slr/lageos1").glob("*2026042[0-4].np2"))
    sinex, ecc, blq = (next((DATA / "slr/stations").glob(name)) for name in ("SLRF*", "ecc*", "*.blq"))
    orbit = next((DATA / "orbits/lageos1_2026").glob("*260425*"))
    ours = orbsh(
        f"load {sinex} {ecc} {blq} as net; load {' '.join(map(str, ranges))} as r; load {orbit} as o; "
        "fit orbit r --stations net --start o as f; compare f o"
    )
    options = ("--stations", sinex, "--ecc", ecc, "--blq", blq, "--reference", orbit)
    return beside(ours, process(sys.executable, PEERS / "orekit_slr.py", *options, *ranges), "orekit")


def topics():
    """The benchmarks that the other files of this folder list as BENCHMARKS."""
    for path in sorted(Path(__file__).parent.glob("*.py")):
        if path.stem != "run":
            yield from getattr(importlib.import_module(path.stem), "BENCHMARKS", ())


if __name__ == "__main__":
    own = (prompt, long_arc, gnss, look, mean, calibration, slr, gravity, vondrak, day)
    jobs = {job.__name__: job for job in (*own, *topics())}
    for name in sys.argv[1:] or jobs:
        print(name, json.dumps({key: float(f"{value:.3g}") for key, value in jobs[name]().items()}), flush=True)
