"""Guier's analysis: the orbit error that each pass over a station shows (Nouel et al. 1994, sections 3.3.2 and 3.3.4).

One pass determines two components of the satellite's position at closest approach: along track, and in slant range.
These two offsets are solved for each pass, together with the pass's own parameters, such as a frequency offset. The
along-track offset divided by the speed is a time bias. A line is fitted to the time biases, and the spectrum of the
remainder shows periodic errors of the force model.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError
from orbsh.estimation.least_squares import solve
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, dot, norm, rms, unit
from orbsh.records.base import Column, Series
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.statistics import Moments
from orbsh.records.tracking import Tracking
from orbsh.reference.time import Epoch
from orbsh.results import OPTIONAL, Outcome, Quantity
from orbsh.signal.spectra import SpectralLine, spectral_lines
from orbsh.tracking.fit import editing
from orbsh.tracking.fit.editing import EditedData
from orbsh.tracking.models.ground import GroundMeasurements
from orbsh.tracking.models.measurements import Evaluation
from orbsh.tracking.models.prepare import against_orbit, require_one_column
from orbsh.tracking.options import DEFAULT_EDITS, Edits, check_stations

_LOOSE = 1e4  # m: the prior of the offsets, which only keeps a pass of two points solvable
_WEAK = 3  # a pass is dropped if its along-track sigma exceeds this many times the median, as that of a low pass does
_ON_EACH_SIDE = 2  # measurements before and after closest approach
_FEWEST_PASSES = 3  # a line through the time biases needs two passes, and its error a third
_COLUMNS = (Column("time_bias", "s"), Column("along", "m"), Column("slant", "m"), Column("frequency", "m/s"))


@dataclass(frozen=True, kw_only=True, eq=False)
class PassOffsets(Outcome):
    station: str
    epoch: Epoch  # of closest approach
    time_bias: Quantity
    along: Quantity
    slant: Quantity
    frequency: Quantity | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class GuierCycle(Outcome):
    """The passes whose closest approach lies in one cycle (Nouel et al. 1994, figures 2, 6 and 7)."""

    start: Epoch
    end: Epoch
    count: int
    rms: Quantity
    rms_before: Quantity | None  # None if no measurement of these passes is kept without the offsets
    time_bias: Quantity  # the mean
    along: Moments
    slant: Moments


@dataclass(frozen=True, kw_only=True, eq=False)
class Guier(Outcome):
    """A positive time bias puts the satellite ahead of the orbit: the measurements were made after their epochs."""

    count: int
    rms: Quantity
    rms_before: Quantity
    time_bias: Quantity  # at mid-arc
    time_bias_sigma: Quantity
    trend: Quantity
    trend_sigma: Quantity
    along: Moments
    slant: Moments
    lines: tuple[SpectralLine, ...]  # of the detrended time biases
    time_biases: Series
    detrended: Series
    offsets: Series
    passes: tuple[PassOffsets, ...]
    cycles: tuple[GuierCycle, ...] | None = field(default=None, metadata=OPTIONAL)


class _Geometry(NamedTuple):
    """The geometry of each measurement."""

    closest: Array  # the row of its pass's closest approach
    speed: Array  # of the satellite relative to the station
    approaching: Array
    offsets: Array  # (n, 2): the partial derivatives by the offsets along track and in slant range


def _geometry(ground: GroundMeasurements, states: Array, evaluation: Evaluation) -> _Geometry:
    site = ground.site(ground.epochs[:, 0])
    line = states[:, 0, :3] - site.position
    relative = states[..., 3:] - site.velocity[:, None]
    speed = norm(relative[:, 0])
    closest = np.empty(len(line), int)
    for rows in ground.record.by_pass():
        closest[rows] = rows[norm(line[rows]).argmin()]
    # A time bias slides the satellite along its own path, whereas the slant offset is fixed at closest approach.
    along = dot(evaluation.partials, relative).sum(axis=1) / speed[closest]
    slant = dot(evaluation.partials, unit(line[closest])[:, None]).sum(axis=1)
    return _Geometry(closest, speed, dot(line, relative[:, 0]) < 0, np.c_[along, slant])


def _well_determined_passes(record: Tracking, geometry: _Geometry, after: EditedData, sigmas: Array) -> Array:
    """The row of closest approach of each usable pass, in order of time.

    A pass is usable if it has data before and after closest approach, and a small enough along-track sigma.
    """
    whole = []
    for rows in record.by_pass():
        sides = geometry.approaching[rows][after.keep[rows]]
        if min(sides.sum(), (~sides).sum()) >= _ON_EACH_SIDE:
            whole.append(geometry.closest[rows[0]])
    strong = [row for row in whole if sigmas[row] <= _WEAK * np.median(sigmas[whole])]
    if len(strong) < _FEWEST_PASSES:
        raise OrbshError(
            f"only {len(strong)} passes are seen on both sides of their closest approach", "it takes three"
        )
    return np.array(sorted(strong, key=lambda row: record.epochs[row]))


class _Trend(NamedTuple):
    middle: Quantity
    rate: Quantity
    left: Array


def _trend(biases: Series, weights: Array) -> _Trend:
    """Fit a weighted line to the time biases. Its errors are scaled by the scatter about it."""
    design = np.c_[np.ones(len(biases)), biases.seconds - biases.seconds[-1] / 2]
    line = solve(design * weights[:, None], biases.values[:, 0] * weights)
    left = biases.values[:, 0] - design @ line.step
    errors = np.sqrt(np.diag(line.covariance) * np.square(left * weights).sum() / (len(biases) - 2))
    return _Trend(Quantity(line.step[0], "s", errors[0]), Quantity(line.step[1], "s/s", errors[1], "us/d"), left)


def _listed(offsets: Series, stations: list[str]) -> tuple[PassOffsets, ...]:
    passes = []
    for code, epoch, row in zip(stations, offsets.epochs, offsets.values):
        values = {column.name: Quantity(value, column.unit) for column, value in zip(offsets.columns, row)}
        passes.append(PassOffsets(station=code, epoch=Epoch(epoch), **values))
    return tuple(passes)


def _cycles(
    offsets: Series, closest: Array, before: EditedData, after: EditedData, length: float
) -> tuple[GuierCycle, ...]:
    """Cycles of `length` seconds from the first measurement. `closest` has each measurement's closest approach.

    A cycle without a usable pass has no row.
    """
    record = after.measurements.record
    cycle_of_pass = (offsets.epochs - record.start) * 1e-9 // length
    cycle_of_measurement = (closest - record.start) * 1e-9 // length
    measured = record.columns[0].unit
    cycles = []
    for number in np.unique(cycle_of_pass).tolist():
        passes, inside = offsets.take(cycle_of_pass == number), cycle_of_measurement == number
        unadjusted = before.residuals[before.counted & inside]
        cycles.append(
            GuierCycle(
                start=record.start.after(number * length),
                end=record.start.after(min((number + 1) * length, float(record.seconds[-1]))),
                count=len(passes),
                rms=Quantity(rms(after.residuals[after.counted & inside]), measured),
                rms_before=Quantity(rms(unadjusted), measured) if len(unadjusted) else None,
                time_bias=Quantity(passes.column("time_bias").mean(), "s"),
                along=Moments.of(passes.column("along"), "m"),
                slant=Moments.of(passes.column("slant"), "m"),
            )
        )
    return tuple(cycles)


def _analyse(ground: GroundMeasurements, states: Array, edits: Edits, period: float, per: float | None) -> Guier:
    record, evaluation = ground.record, ground.evaluate(states)
    geometry = _geometry(ground, states, evaluation)
    extended = evaluation._replace(by_pass=np.c_[geometry.offsets, evaluation.by_pass])
    after = editing.edit(ground, extended, edits, priors=(_LOOSE, _LOOSE, *ground.pass_priors))
    sigmas = after.pass_sigmas()[:, 0]
    rows = _well_determined_passes(record, geometry, after, sigmas)
    solved = after.pass_parameters()[rows, :3]
    table = np.c_[solved[:, 0] / geometry.speed[rows], solved]
    offsets = Series(
        epochs=record.epochs[rows],
        values=table,
        names=_COLUMNS[: table.shape[1]],
        period=period,
        **record.lineage("Guier analysis"),
    )
    biases = offsets.only("time_bias")
    trend = _trend(biases, geometry.speed[rows] / np.hypot(sigmas[rows], np.median(sigmas[rows])))
    measured = record.columns[0].unit
    before = editing.edit(ground, evaluation, edits)
    return Guier(
        count=len(rows),
        rms=Quantity(after.rms, measured),
        rms_before=Quantity(before.rms, measured),
        time_bias=trend.middle,
        time_bias_sigma=Quantity(trend.middle.sigma or 0.0, "s"),
        trend=trend.rate,
        trend_sigma=Quantity(trend.rate.sigma or 0.0, "s/s"),
        along=Moments.of(offsets.column("along"), "m"),
        slant=Moments.of(offsets.column("slant"), "m"),
        lines=spectral_lines(biases.seconds, trend.left, "s", period),
        time_biases=biases,
        detrended=biases.after("trend removed", values=trend.left[:, None]),
        offsets=offsets,
        passes=_listed(offsets, record.stations[rows].tolist()),
        cycles=None if per is None else _cycles(offsets, record.epochs[geometry.closest], before, after, per),
    )


def guier(
    data: Tracking,
    orbit: Orbit,
    stations: Stations | None,
    model: Model | None = None,
    *,
    edits: Edits = DEFAULT_EDITS,
    per: float | None = None,
    any_satellite: bool = False,
) -> Guier:
    """Solve each pass for offsets along track and in slant range, and a DORIS pass also for its frequency.

    `per` adds statistics for consecutive `cycles` of that many seconds.
    """
    if per is not None and not per >= 1:
        raise OrbshError(f"a cycle cannot last {per:g} s", "give a length that holds passes, such as 10d")
    model = model or Model()
    check_stations([data], edits)
    with model.in_use():
        ground, states = against_orbit(data, orbit, stations, model, any_satellite=any_satellite)
        require_one_column(ground, "Guier's analysis")
        return _analyse(ground, states, edits, orbit.period, per)
