"""What every benchmark uses: the data, and timing of whole processes."""

import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("ORBSH_TEST_DATA", ROOT.parent / "shared/data")).resolve()
PEERS = DATA.parent / "peers"
SWARM = f"load {DATA}/orbits/swarm_a_2019/*.gz as all"
os.environ["ORBSH_OFFLINE"] = "1"  # no benchmark, and no process that one starts, may reach an archive


def process(*command, runs=1, **environment) -> tuple[float, float, str]:
    """The least seconds, the peak megabytes and the output."""
    results = []
    for _ in range(runs):
        began = time.perf_counter()
        child = subprocess.Popen(
            map(str, command),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            env=os.environ | environment,
        )
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise SystemExit(f"failed: {command}\n{output}")
        results.append((time.perf_counter() - began, usage.ru_maxrss / 1024, output))
    return min(results)


def orbsh(script: str, runs=3) -> tuple[float, float, str]:
    return process(sys.executable, "-m", "orbsh", "-c", script, runs=runs)


def beside(ours: tuple, theirs: tuple, peer: str) -> dict:
    return {"orbsh_s": ours[0], "orbsh_mb": ours[1], f"{peer}_s": theirs[0], "times_faster": theirs[0] / ours[0]}
