"""Quick looks, and interpolation between sparse samples."""

import warnings

from harness import DATA, orbsh


def look_day():
    day = min((DATA / "orbits/swarm_a_2019").iterdir())
    return {"load_s": orbsh(f"load {day}")[0], "load_and_look_s": orbsh(f"load {day}; look")[0]}


def sparse_grids():
    """Jason-3's arc against itself on two shifted grids: the 3D RMS and its estimate, in mm."""
    from orbsh import compare_orbits, load

    orbit = load(*DATA.glob("orbits/jason3_2019/*b19350*"))
    figures = {}
    for rows in (5, 10, 20):
        with warnings.catch_warnings(action="ignore"):
            found = compare_orbits(orbit.take(slice(0, None, rows)), orbit.take(slice(rows // 2, None, rows)))
        figures[f"{rows * 60}_s_mm"] = found.rms_3d * 1e3
        figures[f"{rows * 60}_s_estimated_mm"] = found.interpolation_error * 1e3
    return figures


BENCHMARKS = [look_day, sparse_grids]
