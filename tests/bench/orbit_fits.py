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
    """Six satellites to degree 10: three weeks, and half as many arcs of the same length."""
    lines = [f"load {DATA}/slr/stations/SLRF* {DATA}/slr/stations/ecc* {DATA}/slr/stations/*.blq as net"]
    lines += [f"load {DATA}/slr/lageos1/*202604* {DATA}/slr/lageos1/*20260501* as lageos1"]
    lines += [f"load {DATA}/orbits/lageos1_2026/*2604[12]* {DATA}/orbits/lageos1_2026/*260502* as start"]
    for name in SPHERES:
        folder = DATA / "slr/spheres_2026" / name
        lines += [f"load {folder}/*np2* as {name}", f"load {folder}/*.sp3.gz as {name}_start"]
    whole, half = (
        orbsh(f"{'; '.join(lines)}; fit joint {' '.join(names)} --stations net --field 10", runs=1)
        for names in (("lageos1", *SPHERES), ("lageos1", "stella", "ajisai"))
    )
    return {"18_arcs_s": whole[0], "18_arcs_mb": whole[1], "9_arcs_s": half[0], "9_arcs_mb": half[1]}


BENCHMARKS = [constellation, reboost, joint]
