"""Refusing a recovery that cannot work, before the long computation."""

import math
import os
from pathlib import Path

import numpy as np

from orbsh import limits
from orbsh.errors import OrbshError
from orbsh.gravity.observations import Recipe
from orbsh.records.normals import unknown_count
from orbsh.records.orbit import Orbit
from orbsh.reference.arrays import norm

_COPIES = 4  # of the normal matrix, at the worst moment
_POLAR = 14.0  # radians of cap times degree, past which the caps leave the low orders unknown
_OPTIONS = "give a longer orbit, or regularise with --kaula"


def _memory() -> int:
    """Bytes that this process may use: the machine's, or less under a resource limit or a control group."""
    import resource

    sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    group = Path("/sys/fs/cgroup/memory.max")
    if os.access(group, os.R_OK) and (text := group.read_text().strip()).isdigit():
        sizes.append(int(text))
    return min(size for size in sizes if size > 0)


def check_degree(degree: int) -> None:
    needed, memory = _COPIES * 8 * (degree + 1) ** 4, _memory()
    largest = min(int((0.8 * memory / _COPIES / 8) ** 0.25) - 1, limits.RECOVERY_DEGREE)
    if degree < 2:
        raise OrbshError(f"degree {degree} leaves nothing to solve", "give degree 2 or more")
    if degree > largest:
        raise OrbshError(
            f"degree {degree} has {unknown_count(degree):,} unknowns and needs {needed / 1e9:.1f} GB of memory; this "
            "machine "
            f"has {memory / 1e9:.1f} GB, and the limit is degree {limits.RECOVERY_DEGREE}",
            f"degree {largest} would fit",
        )


def check_coverage(orbit: Orbit, degree: int, recipe: Recipe) -> None:
    """Enough observations, enough tracks across the equator, samples close enough along them, and small polar caps."""
    rows = len(orbit) // (recipe.points if recipe.separate else 1) * (3 if recipe.method == "acceleration" else 1)
    if rows < 2 * (unknown := unknown_count(degree)):
        raise OrbshError(
            f"{len(orbit)} epochs give {rows} observations, too few for the {unknown} unknowns of degree {degree}",
            f"use degree {max(math.isqrt(rows // 2) - 1, 2)} or less, {_OPTIONS}",
        )
    fixed = orbit.take(slice(None, None, max(int(orbit.period / 60 / orbit.step), 1))).to_frame("itrf")
    x, y, z = fixed.position.T
    crossing = np.flatnonzero((z[1:] * z[:-1] < 0) & (np.diff(fixed.seconds) < orbit.period / 8))
    longitudes = np.sort(np.arctan2(y[crossing], x[crossing]))
    widest = float(np.diff(longitudes, append=longitudes[0] + 2 * np.pi).max()) if len(crossing) else 2 * np.pi
    cap = float(np.arccos(np.abs(z / norm(fixed.position)).max()))
    bounds = {
        f"the orbit crosses the equator {len(crossing)} times, up to {np.degrees(widest):.0f} degrees apart": min(
            len(crossing) / 2, 3 * np.pi / widest
        ),
        f"the orbit leaves polar caps of {np.degrees(cap):.0f} degrees": _POLAR / max(cap, 1e-3),
        f"the orbit has {orbit.period / orbit.step:.0f} samples a revolution": orbit.period / orbit.step / 2,
    }
    reason = min(bounds, key=lambda text: bounds[text])
    if degree > bounds[reason]:
        raise OrbshError(
            f"the coverage is too poor for degree {degree}: {reason}",
            f"use degree {max(int(bounds[reason]), 2)} or less, {_OPTIONS}",
        )
