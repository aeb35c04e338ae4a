"""Altimeter crossovers: ascending minus descending height where two tracks meet (Nouel et al., section 5.2.1)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, warn
from orbsh.records import names
from orbsh.records.base import Column, Series, common_span
from orbsh.records.orbit import Orbit
from orbsh.records.tracking import Altimetry
from orbsh.reference import frames
from orbsh.reference.arrays import Array, wrap
from orbsh.signal import interpolation

_GRID = np.radians(np.arange(-90, 90.01, 0.25))


@dataclass(frozen=True)
class Limits:
    latitude: float = math.radians(60)
    difference: float = 0.3
    apart: float = 10 * 86400.0  # s between the two passes


@dataclass(frozen=True, eq=False)
class Crossovers:
    differences: Series
    original: Array | None  # with the file's own altitude, where another orbit replaced it
    edited: dict[str, int]


def _tracks(record: Altimetry, heights: Array) -> tuple[list[Array], list[Array]]:
    """Ascending and descending passes, as rows of latitude (increasing), unwrapped longitude, seconds and heights."""
    tracks: tuple[list[Array], list[Array]] = [], []
    table = np.c_[record.values[:, 2], record.values[:, 1], record.seconds, heights]
    for rows in record.by_pass():
        track = table[rows]
        track[:, 1] = np.unwrap(track[:, 1])
        descending = bool(track[-1, 0] < track[0, 0])
        track = track[::-1] if descending else track
        track = track[np.r_[True, track[1:, 0] > np.maximum.accumulate(track[:-1, 0])]]
        tracks[descending].extend([track] if len(track) > 1 else [])
    return tracks


def _at(track: Array, latitude: Array) -> tuple[Array, Array]:
    """The track's columns at latitudes, and the seconds between the two samples that each lies between."""
    after = np.clip(np.searchsorted(track[:, 0], latitude), 1, len(track) - 1)
    low, high = track[after - 1], track[after]
    share = (latitude - low[:, 0]) / (high[:, 0] - low[:, 0])
    return low + share[:, None] * (high - low), np.where(
        np.abs(share - 0.5) <= 0.5, np.abs(high[:, 2] - low[:, 2]), np.inf
    )


def _each(tracks: list[Array], owners: Array, latitude: Array) -> tuple[Array, Array]:
    values, spacing = np.empty((len(owners), tracks[0].shape[1])), np.empty(len(owners))
    for k in np.unique(owners):
        values[owners == k], spacing[owners == k] = _at(tracks[k], latitude[owners == k])
    return values, spacing


def _meetings(up: list[Array], down: list[Array], apart: float) -> tuple[Array, Array, Array]:
    """The ascending pass, the descending pass and the latitude of every meeting, found on a grid and then refined."""
    coarse, times = np.array([_at(track, _GRID)[0][:, 1] for track in down]), np.array([track[0, 2] for track in down])
    reach = np.array([track[[0, -1], 0] for track in down]) + [-0.005, 0.005]  # noqa: RUF005
    found = []
    for k in progress.steps(range(len(up)), "crossing tracks"):
        near = np.flatnonzero(np.abs(times - up[k][0, 2]) <= apart + 7200)
        gap = wrap(_at(up[k], _GRID)[0][:, 1] - coarse[near])
        inside = (np.maximum(reach[near, :1], up[k][0, 0] - 0.005) <= _GRID) & (
            np.minimum(reach[near, 1:], up[k][-1, 0] + 0.005) >= _GRID
        )
        j, cell = np.nonzero(
            ((gap[:, 1:] > 0) != (gap[:, :-1] > 0)) & (np.abs(np.diff(gap)) < 1) & inside[:, 1:] & inside[:, :-1]
        )
        found.append(np.c_[np.full(len(j), k), near[j], _GRID[cell], np.diff(gap)[j, cell] / (_GRID[1] - _GRID[0])])
    first, second, latitude, slope = np.concatenate(found).T
    first, second = first.astype(int), second.astype(int)
    for _ in range(4):
        latitude = latitude - wrap(_each(up, first, latitude)[0][:, 1] - _each(down, second, latitude)[0][:, 1]) / slope
    return first, second, latitude


def _with_orbit(record: Altimetry, orbit: Orbit) -> tuple[Altimetry, Array]:
    """Heights with the orbit's altitude, beside the original ones."""
    if not record.column("altitude").all():
        raise OrbshError(
            "these files give heights without the altitude, so no other orbit can replace it",
            "leave out --orbit, or load a product that holds altitude and range",
        )
    if not names.same_satellite(record.satellite, orbit.satellite) and orbit.satellite in names.SP3_CODES:
        raise OrbshError(
            f"the altimetry is of {record.satellite}, but the orbit of {names.described(orbit.satellite)}",
            "load its own orbit",
        )
    common_span(record, orbit)
    states, covered = interpolation.sample(orbit, record.epochs)
    if not covered.any():
        raise interpolation.why_uncovered(orbit, record.start)
    if not covered.all():
        warn(f"{(~covered).sum()} heights lie outside the orbit or in its gaps, and are left out")
    record = record.take(covered)
    change = frames.geodetic(frames.convert(record.epochs, states[covered], orbit.frame, "itrf")[:, :3])[
        2
    ] - record.column("altitude")
    return record, record.values[:, :1] + np.c_[change, 0 * change]


def find_crossovers(record: Altimetry, orbit: Orbit | None = None, limits: Limits | None = None) -> Crossovers:
    """Heights are interpolated between two adjacent samples, never across a gap."""
    limits = limits or Limits()
    record, heights = _with_orbit(record, orbit) if orbit else (record, record.values[:, :1])
    up, down = _tracks(record, heights)
    if not up or not down:
        raise OrbshError(f"the data hold {len(up)} ascending and {len(down)} descending passes", "crossovers need both")
    first, second, latitude = _meetings(up, down, limits.apart)
    (a, a_spacing), (b, b_spacing) = _each(up, first, latitude), _each(down, second, latitude)
    keep = (np.maximum(a_spacing, b_spacing) <= 1.5 * record.step) & (np.abs(a[:, 2] - b[:, 2]) <= limits.apart)
    edited = {}
    for reason, good in (
        ("latitude", np.abs(latitude) < limits.latitude),
        ("difference", np.abs(a[:, 3] - b[:, 3]) < limits.difference),
    ):
        edited[reason], keep = int((keep & ~good).sum()), keep & good
    if not keep.any():
        raise OrbshError(
            f"no crossover is left in {record.span} ({edited['latitude']} edited by latitude, {edited['difference']} "
            "by difference)",
            "load more passes, or widen the limits",
        )
    rows = np.flatnonzero(keep)[np.argsort(a[keep, 2])]
    change = (a - b)[rows, 3:]
    series = Series(
        epochs=record.start + np.rint(a[rows, 2] * 1e9).astype(np.int64),
        values=change[:, :1],
        names=(Column("difference", "m"),),
        places=np.c_[wrap(a[rows, 1]), latitude[rows], np.ones(len(rows))],
        **record.lineage("crossovers"),
    )
    return Crossovers(replace(series, satellite=record.satellite), change[:, 1] if orbit else None, edited)
