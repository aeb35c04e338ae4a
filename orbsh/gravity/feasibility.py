"""Checks that refuse a gravity recovery before the long computation, if it cannot succeed.

The normal matrix must fit in memory, and the observations must outnumber the unknowns. The ground track must also
sample the degree: across the track, along it (Nyquist's limit), and towards the poles (the polar gap).
"""

import math
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orbsh import limits
from orbsh.errors import OrbshError
from orbsh.gravity.recipe import Recipe
from orbsh.numerics.arrays import norm
from orbsh.records.normals import unknown_count
from orbsh.records.orbit import Orbit

_COPIES = 3  # of the normal matrix, at the worst moment: two are held while a third is added or factored
_USABLE = 0.8  # of the memory; the rest is for the orbit and the system
_REDUNDANCY = 2  # observations for each unknown, at least
_POLAR = 14.0  # radians of cap times degree, past which the caps leave the low orders unknown
_SMALLEST_CAP = 1e-3  # radians: that of an orbit over the poles
_SAMPLES = 60  # a revolution: enough to find where the orbit crosses the equator
_OPTIONS = "give a longer orbit, or regularise with --kaula"


class _Bound(NamedTuple):
    degree: float
    reason: str


def _memory() -> int:
    """Bytes that this process may use: the machine's, or less under a resource limit or a control group."""
    import resource

    sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    group = Path("/sys/fs/cgroup/memory.max")
    if os.access(group, os.R_OK):
        text = group.read_text().strip()
        if text.isdigit():
            sizes.append(int(text))
    return min(size for size in sizes if size > 0)


def check_degree(degree: int) -> None:
    if degree < 2:
        raise OrbshError(f"degree {degree} leaves nothing to solve", "give degree 2 or more")
    memory = _memory()
    bytes_an_entry = _COPIES * 8
    largest = min(int((_USABLE * memory / bytes_an_entry) ** 0.25) - 1, limits.RECOVERY_DEGREE)
    if degree > largest:
        needed = bytes_an_entry * (degree + 1) ** 4
        raise OrbshError(
            f"degree {degree} has {unknown_count(degree):,} unknowns and needs {needed / 1e9:.1f} GB of memory; this "
            f"machine has {memory / 1e9:.1f} GB, and the limit is degree {limits.RECOVERY_DEGREE}",
            f"degree {largest} would fit",
        )


def _check_count(orbit: Orbit, degree: int, recipe: Recipe) -> None:
    rows = len(orbit) // recipe.stride
    if recipe.by_acceleration:
        rows *= 3
    unknown = unknown_count(degree)
    if rows < _REDUNDANCY * unknown:
        raise OrbshError(
            f"{len(orbit)} epochs give {rows} observations, too few for the {unknown} unknowns of degree {degree}",
            f"use degree {max(math.isqrt(rows // _REDUNDANCY) - 1, 2)} or less, {_OPTIONS}",
        )


def _across_tracks(fixed: Orbit, period: float) -> _Bound:
    """Order m needs 2 m crossings of the equator, and no gap between them wider than one and a half of its waves."""
    x, y, z = fixed.position.T
    unbroken = np.diff(fixed.seconds) < period / 8
    crossings = np.flatnonzero((z[1:] * z[:-1] < 0) & unbroken)
    widest = 2 * np.pi
    if len(crossings):
        longitudes = np.sort(np.arctan2(y[crossings], x[crossings]))
        widest = float(np.diff(longitudes, append=longitudes[0] + 2 * np.pi).max())
    return _Bound(
        min(len(crossings) / 2, 3 * np.pi / widest),
        f"the orbit crosses the equator {len(crossings)} times, up to {np.degrees(widest):.0f} degrees apart",
    )


def _at_poles(fixed: Orbit) -> _Bound:
    cap = float(np.arccos(np.abs(fixed.position[:, 2] / norm(fixed.position)).max()))
    return _Bound(_POLAR / max(cap, _SMALLEST_CAP), f"the orbit leaves polar caps of {np.degrees(cap):.0f} degrees")


def _along_track(orbit: Orbit) -> _Bound:
    samples = orbit.period / orbit.step
    return _Bound(samples / 2, f"the orbit has {samples:.0f} samples a revolution")


def check_coverage(orbit: Orbit, degree: int, recipe: Recipe) -> None:
    """Enough observations, enough tracks across the equator, samples close enough along them, and small polar caps."""
    _check_count(orbit, degree, recipe)
    every = max(int(orbit.period / _SAMPLES / orbit.step), 1)
    fixed = orbit.take(slice(None, None, every)).to_frame("itrf")
    tightest = min(_across_tracks(fixed, orbit.period), _at_poles(fixed), _along_track(orbit))
    if degree > tightest.degree:
        raise OrbshError(
            f"the coverage is too poor for degree {degree}: {tightest.reason}",
            f"use degree {max(int(tightest.degree), 2)} or less, {_OPTIONS}",
        )
