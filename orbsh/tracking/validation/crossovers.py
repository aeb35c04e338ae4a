"""Altimeter crossover differences: the ascending minus the descending sea-surface height where two tracks cross.

The geoid and the mean sea surface cancel in the difference, so it shows the radial orbit error, together with the
ocean's variability (Nouel et al. 1994, section 5.2.1). Each track is treated as longitude against latitude. Crossings
are bracketed on a grid of latitudes and refined by Newton's method, and the heights are interpolated linearly.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, warn
from orbsh.numerics.arrays import Array, rms, wrap
from orbsh.records.base import Column, Series
from orbsh.records.inputs import check_inputs
from orbsh.records.orbit import Orbit
from orbsh.records.tracking import Altimetry
from orbsh.reference import frames
from orbsh.results import OPTIONAL, Keyed, Outcome, Quantity
from orbsh.screening import sampling

# The paper's limits: sea ice lies beyond that latitude, and a cycle of TOPEX lasts ten days.
HIGHEST_LATITUDE = math.radians(60)
LARGEST_DIFFERENCE = 0.3  # m
LONGEST_APART = 10 * 86400.0  # s

_LATITUDE, _LONGITUDE, _SECONDS, _HEIGHT = range(4)  # a track's columns; the file's own height may follow
_GRID = np.radians(np.arange(-90, 90.01, 0.25))  # the latitudes at which crossings are bracketed
_MARGIN = 0.005  # rad: about one cell of that grid, since a crossing may lie in the cell where a track ends
_LONGEST_PASS = 7200.0  # s
_REFINEMENTS = 4
_ADJACENT = 1.5  # steps: samples further apart have a gap between them


@dataclass(frozen=True, kw_only=True, eq=False)
class CrossoverEdits(Keyed[int]):
    latitude: int
    difference: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Crossovers(Outcome):
    """The differences of sea-surface height where the ground track crosses itself.

    With another orbit, `rms_before` and `variance_change` compare it with the file's own, at the same places.
    """

    count: int
    mean: Quantity
    rms: Quantity
    edits: CrossoverEdits
    differences: Series
    rms_before: Quantity | None = field(metadata=OPTIONAL)
    variance_change: Quantity | None = field(metadata=OPTIONAL)


class _Points(NamedTuple):
    columns: Array
    spacing: Array  # seconds between the two samples that each lies between; infinite beyond the track's ends


class _Intersections(NamedTuple):
    up: Array  # the numbers of the two tracks
    down: Array
    latitude: Array


def _tracks(record: Altimetry, heights: Array) -> tuple[list[Array], list[Array]]:
    """Ascending and descending passes, each by increasing latitude and with its longitude unwrapped."""
    up: list[Array] = []
    down: list[Array] = []
    table = np.c_[record.column("latitude"), record.column("longitude"), record.seconds, heights]
    for rows in record.by_pass():
        track = table[rows]
        track[:, _LONGITUDE] = np.unwrap(track[:, _LONGITUDE])
        descending = track[-1, _LATITUDE] < track[0, _LATITUDE]
        if descending:
            track = track[::-1]
        track = track[np.r_[True, track[1:, _LATITUDE] > np.maximum.accumulate(track[:-1, _LATITUDE])]]
        if len(track) > 1:
            (down if descending else up).append(track)
    return up, down


def _at(track: Array, latitude: Array) -> _Points:
    """Interpolate a track's columns linearly to these latitudes."""
    after = np.clip(np.searchsorted(track[:, _LATITUDE], latitude), 1, len(track) - 1)
    low, high = track[after - 1], track[after]
    share = (latitude - low[:, _LATITUDE]) / (high[:, _LATITUDE] - low[:, _LATITUDE])
    spacing = np.abs(high[:, _SECONDS] - low[:, _SECONDS])
    return _Points(low + share[:, None] * (high - low), np.where(np.abs(share - 0.5) <= 0.5, spacing, np.inf))


def _each(tracks: list[Array], track_numbers: Array, latitude: Array) -> _Points:
    """Interpolate track `track_numbers[k]` to `latitude[k]`, for every k."""
    points = _Points(np.empty((len(track_numbers), tracks[0].shape[1])), np.empty(len(track_numbers)))
    for k in np.unique(track_numbers):
        own = track_numbers == k
        points.columns[own], points.spacing[own] = _at(tracks[k], latitude[own])
    return points


def _covered_latitudes(track: Array) -> Array:
    return (track[0, _LATITUDE] - _MARGIN <= _GRID) & (track[-1, _LATITUDE] + _MARGIN >= _GRID)


def _intersections(up: list[Array], down: list[Array], apart: float) -> _Intersections:
    """The crossings of ascending and descending tracks that are at most about `apart` seconds apart."""
    longitudes = np.array([_at(track, _GRID).columns[:, _LONGITUDE] for track in down])
    times = np.array([track[0, _SECONDS] for track in down])
    covered = np.array([_covered_latitudes(track) for track in down])
    found = []
    for k in progress.steps(range(len(up)), "crossing tracks"):
        near = np.flatnonzero(np.abs(times - up[k][0, _SECONDS]) <= apart + _LONGEST_PASS)
        gap = wrap(_at(up[k], _GRID).columns[:, _LONGITUDE] - longitudes[near])
        inside = covered[near] & _covered_latitudes(up[k])
        crosses = ((gap[:, 1:] > 0) != (gap[:, :-1] > 0)) & (np.abs(np.diff(gap)) < 1)  # not on the far side
        other, cell = np.nonzero(crosses & inside[:, 1:] & inside[:, :-1])
        slope = np.diff(gap)[other, cell] / (_GRID[1] - _GRID[0])
        found.append(np.c_[np.full(len(other), k), near[other], _GRID[cell], slope])
    first, second, latitude, slope = np.concatenate(found).T
    first, second = first.astype(int), second.astype(int)
    for _ in range(_REFINEMENTS):
        miss = _each(up, first, latitude).columns - _each(down, second, latitude).columns
        latitude = latitude - wrap(miss[:, _LONGITUDE]) / slope
    return _Intersections(first, second, latitude)


def _with_orbit(record: Altimetry, orbit: Orbit) -> tuple[Altimetry, Array]:
    """The covered part of the record, and two columns of heights: with this orbit's altitude, and the original."""
    if not record.column("altitude").all():
        raise OrbshError(
            "these files give heights without the altitude, so no other orbit can replace it",
            "leave out --orbit, or load a product that holds altitude and range",
        )
    values, covered, _ = sampling.sample(orbit, record.epochs)
    if not covered.any():
        raise sampling.why_uncovered(orbit, record.start)
    if not covered.all():
        warn(f"{(~covered).sum()} heights lie outside the orbit or in its gaps, and are left out")
    record = record.take(covered)
    fixed = frames.convert(record.epochs, values[covered], orbit.frame, "itrf")
    _, _, altitude = frames.geodetic(fixed[:, :3])
    height = record.column("height")
    return record, np.c_[height + (altitude - record.column("altitude")), height]


def crossovers(
    altimetry: Altimetry,
    orbit: Orbit | None = None,
    *,
    latitude: float = HIGHEST_LATITUDE,
    limit: float = LARGEST_DIFFERENCE,
    apart: float = LONGEST_APART,
    any_satellite: bool = False,
) -> Crossovers:
    """Compute the crossover differences. Heights are interpolated between adjacent samples, never across a gap.

    `orbit` replaces the altitude that the file gives. Crossovers are left out beyond `latitude` radians, above `limit`
    metres, and if their two passes are over `apart` seconds apart.
    """
    check_inputs(altimetry, orbit, any_satellite=any_satellite)
    record, heights = _with_orbit(altimetry, orbit) if orbit else (altimetry, altimetry.column("height"))
    up, down = _tracks(record, heights)
    if not up or not down:
        raise OrbshError(f"the data hold {len(up)} ascending and {len(down)} descending passes", "crossovers need both")
    met = _intersections(up, down, apart)
    rising, falling = _each(up, met.up, met.latitude), _each(down, met.down, met.latitude)
    change = rising.columns - falling.columns
    adjacent = np.maximum(rising.spacing, falling.spacing) <= _ADJACENT * record.step
    usable = adjacent & (np.abs(change[:, _SECONDS]) <= apart)
    temperate = usable & (np.abs(met.latitude) < latitude)
    kept = temperate & (np.abs(change[:, _HEIGHT]) < limit)
    edits = CrossoverEdits(latitude=int((usable & ~temperate).sum()), difference=int((temperate & ~kept).sum()))
    if not kept.any():
        raise OrbshError(
            f"no crossover is left in {record.span} ({edits.latitude} edited by latitude, {edits.difference} "
            "by difference)",
            "load more passes, or widen the limits",
        )
    rows = np.flatnonzero(kept)[np.argsort(rising.columns[kept, _SECONDS])]
    new, old = change[rows, _HEIGHT], change[rows, -1]
    series = Series(
        epochs=record.start + np.rint(rising.columns[rows, _SECONDS] * 1e9).astype(np.int64),
        values=new[:, None],
        names=(Column("difference", "m"),),
        places=np.c_[wrap(rising.columns[rows, _LONGITUDE]), met.latitude[rows], np.ones(len(rows))],
        satellite=record.satellite,
        **record.lineage("crossovers"),
    )
    return Crossovers(
        count=len(rows),
        mean=Quantity(new.mean(), "m"),
        rms=Quantity(rms(new), "m"),
        edits=edits,
        differences=series,
        rms_before=Quantity(rms(old), "m") if orbit else None,
        variance_change=Quantity(new.var() - old.var(), "m2") if orbit else None,
    )
