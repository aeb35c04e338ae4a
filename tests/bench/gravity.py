"""The gravity field to degree 90 from the Swarm month."""

import json
import sys

from harness import SWARM, process


def gravity_to_degree_90():
    script = f"{SWARM}; select all --every 30s as o; gravity recover o --degree 90 as g; model field as e; compare g e"
    seconds, megabytes, output = process(sys.executable, "-m", "orbsh", "--json", "-c", script)
    compared = json.loads(output.splitlines()[-1])["result"]
    return {"orbsh_s": seconds, "orbsh_mb": megabytes, "geoid_m": compared["geoid_rms"]}


BENCHMARKS = [gravity_to_degree_90]
