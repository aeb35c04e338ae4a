"""Constellations, burns and joint fits, as whole processes."""

from harness import DATA, orbsh

SPHERES = ("lageos2", "starlette", "stella", "ajisai", "lares")


def constellation():
    seconds, megabytes, _ = orbsh(f"load {DATA}/orbits/gnss_two_centres/GRG* as g; fit orbit g", runs=1)
    return {"75_satellites_s": seconds, "mb": megabytes}


def reboost():
    seconds, megabytes, _ = orbsh(f"load {DATA}/orbits/dialects/ISS*.txt as iss; fit orbit iss", runs=1)
    return {"15_days_s": seconds, "mb": megabytes}


def joint():
    """Six satellites to degree 10: three weeks; and the first two and the first alone, for memory."""
    lines = [f"load {DATA}/slr/stations/SLRF* {DATA}/slr/stations/ecc* {DATA}/slr/stations/*.blq as net"]
    lines += [f"load {DATA}/slr/lageos1/*202604* {DATA}/slr/lageos1/*20260501* as lageos1"]
    lines += [f"load {DATA}/orbits/lageos1_2026/*2604[12]* {DATA}/orbits/lageos1_2026/*260502* as start"]
    for name in SPHERES:
        folder = DATA / "slr/spheres_2026" / name
        lines += [f"load {folder}/*np2* as {name}", f"load {folder}/*.sp3.gz as {name}_start"]
    names, found = ("lageos1", *SPHERES), {}
    for arcs, last in ((18, "2026-05-03"), (12, "2026-04-26"), (6, "2026-04-19")):
        shortened = [f"select {name} --to {last} as {name}" for name in names]
        fit = f"fit joint {' '.join(names)} --stations net --field 10"
        found[f"{arcs}_arcs_s"], found[f"{arcs}_arcs_mb"], _ = orbsh("; ".join([*lines, *shortened, fit]), runs=1)
    return found


BENCHMARKS = [constellation, reboost, joint]
