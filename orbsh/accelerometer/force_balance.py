"""The calibration of an accelerometer by force balance (zfv 2/2005, sections 3 and 4), and the filling of its gaps.

`balancing` gives the non-gravitational acceleration that the orbit implies, beside the readings. `calibrate` averages
both over two revolutions, and `regression` fits true = scale * raw + bias to these means for each axis and each time
interval ("area"). The verdict checks the inputs, the scales, and whether a bias jumps inside an area. The energy lost
along each axis is the time integral of the calibrated acceleration times the velocity relative to the rotating Earth
(equations 14 and 15).

`fill_from_orbit` uses the balance the other way round, to predict the readings in a gap.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from orbsh import progress
from orbsh.accelerometer.balancing import POWER, STEP, WIDTH, Balance, Smoothing, measure
from orbsh.accelerometer.blunders import without_spikes
from orbsh.accelerometer.regression import fit_line
from orbsh.errors import OrbshError, some, warn, warn_unused
from orbsh.estimation.areas import Areas
from orbsh.estimation.verdict import Check, Judged, Status, Topic, check_rejections, judge
from orbsh.forces.accelerometer import Accelerometer
from orbsh.forces.calibration import AXES, BIAS, SCALE, CalibratedArea, Calibration, Drifts
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, cumulative, linear, rms
from orbsh.numerics.change_points import largest_step
from orbsh.numerics.robust import is_outlier, robust_sigma, running_median, white_noise
from orbsh.records.base import Record, Series, columns, common_span
from orbsh.records.events import Event
from orbsh.records.instruments import Accelerations, Attitude
from orbsh.records.orbit import Orbit
from orbsh.reference import time
from orbsh.results import INTERNAL, Quantity, fields_of
from orbsh.screening import consistency, sampling
from orbsh.screening.bias_jumps import find_jumps
from orbsh.signal import filters

REVOLUTIONS = 2
# The error of the gravitational model in a mean over two revolutions, in m/s2 along x, y and z. Its systematic part
# does not show in the scatter of the data, so it is added to the formal errors.
MODEL_ERROR = np.array([2e-10, 2e-9, 3e-9])
_FULL_ENOUGH = 0.6  # the fraction of two revolutions that a mean must cover
_EXCURSION_SIGMAS = 8.0  # the misfit is mostly the force model's error, whose tails are longer than those of noise
_SMALLEST_EXCURSION = 3e-8  # m/s2: smoothing shifts the edge of the shadow by less
_PLAUSIBLE_SCALES = (0.5, 1.5)  # published ones lie between 0.75 and 1
_CONTRADICTS = 5.0  # sigmas
_NOTABLE_STEP = 10.0  # times the model's error
# A step in the readings is a real force if the orbit explains all but this share of it. Any plausible scale leaves
# less than that of a real force, and a jump of the bias leaves more.
_UNEXPLAINED_SHARE = 0.5
_POOR_FIT = 25.0  # times the means' own noise, or the model's error if that is more
_FILL_REVOLUTIONS = 5  # revolutions on each side of a gap, which calibrate the values that fill it
_FILL_BRIDGED = 1800 * time.SECOND  # a gap is not filled if the orbit has a longer gap within it
_FILL_SIGNAL = 3e-8  # m/s2: a weaker signal cannot determine a scale, which is then taken as 1


@dataclass(frozen=True, kw_only=True, eq=False)
class BalanceFit(Judged, Record):
    """A calibration by force balance."""

    kind = "calibration"
    count: int  # of the means over two revolutions
    start: time.Epoch
    end: time.Epoch
    areas: tuple[CalibratedArea, ...]
    drift: Drifts
    undetermined: tuple[str, ...]
    energy_lost: Mapping[str, Quantity]  # by measured axis
    rms: Mapping[str, Quantity]  # of the smoothed balance about the calibration
    rejected: Mapping[str, int]  # readings, positions, and epochs of the balance
    jumps: tuple[time.Epoch, ...]  # of the bias, inside an area
    biases: Series  # averaged over two revolutions
    energy: Series  # lost on each axis, from the start
    calibrated: Accelerations
    computed: Series  # the non-gravitational acceleration that the orbit implies, smoothed, along the same axes
    calibration: Calibration = field(metadata=INTERNAL)

    def __len__(self) -> int:
        return self.count


class _Means(NamedTuple):
    """Both sides of the balance, averaged over two revolutions, in order of time."""

    epochs: Array
    area: Array
    raw: Array
    non_gravitational: Array


def _means(found: Balance, used: Array, areas: Areas, start: int, orbit: Orbit) -> _Means:
    """Average the `used` epochs over blocks of two revolutions, which start anew in each area."""
    length = time.nanoseconds(REVOLUTIONS * orbit.period)
    epochs = found.epochs[used]
    area = areas.index(epochs)
    area_start = np.maximum(np.array(areas.limits)[area], start)
    block_in_area = (epochs - area_start) // length
    block = block_in_area * len(areas) + area  # a different number for each block of each area
    _, first, group, counts = np.unique(block, return_index=True, return_inverse=True, return_counts=True)
    table = np.c_[(epochs - start).astype(float), found.raw[used], found.non_gravitational[used]]
    means = np.stack([np.bincount(group, column, len(counts)) for column in table.T], 1) / counts[:, None]
    full = np.flatnonzero(counts >= _FULL_ENOUGH * length * 1e-9 / max(orbit.step, STEP))
    rows = full[np.argsort(means[full, 0])]
    return _Means(
        epochs=start + np.round(means[rows, 0], -9).astype(np.int64),
        area=area[first][rows],
        raw=means[rows, 1:4],
        non_gravitational=means[rows, 4:],
    )


def _solve(means: _Means, areas: Areas, axes: list[int], scale: Sequence[float] | None) -> tuple[Calibration, Array]:
    """Fit each area and axis. Return the calibration, and a mask of the means that were kept on every axis."""
    values = np.zeros((len(areas), 3, 2))
    covariance = np.zeros((len(areas), 3, 2, 2))
    known = np.zeros((len(areas), 3, 2), bool)
    raw_mean = np.zeros((len(areas), 3))
    kept = np.ones(len(means.epochs), bool)
    for k in range(len(areas)):
        own = means.area == k
        if not own.any():
            raise areas.empty(k, f"it has no {REVOLUTIONS} revolutions with both orbit and accelerations")
        for axis in axes:
            given = None if scale is None else scale[axis]
            line = fit_line(means.raw[own, axis], means.non_gravitational[own, axis], given, MODEL_ERROR[axis])
            values[k, axis], covariance[k, axis] = line.values, line.covariance
            known[k, axis] = line.scale_known, True
            raw_mean[k, axis] = means.raw[own, axis][line.kept].mean()
            kept[own] &= line.kept
    return Calibration("force balance", areas, values, covariance, known, raw_mean), kept


def _calibrated(calibration: Calibration, epochs: Array, raw: Array) -> Array:
    own = calibration.values[calibration.areas.index(epochs)]
    return own[..., SCALE] * raw + own[..., BIAS]


def _excursions(found: Balance, areas: Areas, axes: list[int], per_revolution: int) -> Array:
    """Mark the epochs where the two sides disagree for less than a revolution.

    The cause is a run of outliers, or a burn that the accelerometer did not record.
    """
    excursions = np.zeros(len(found.epochs), bool)
    for k in range(len(areas)):
        rows = np.flatnonzero(found.clean & (areas.index(found.epochs) == k))
        for axis in axes if len(rows) else ():
            misfit = (found.non_gravitational - found.raw)[rows, axis]
            misfit -= running_median(misfit, 2 * per_revolution + 1)
            # The scale is not yet known, so a real disturbance leaves part of itself in the misfit. Allow half.
            swings = [
                np.abs(side[rows, axis] - np.median(side[rows, axis])) for side in (found.non_gravitational, found.raw)
            ]
            excess = np.maximum(np.abs(misfit) - np.minimum(*swings) / 2, 0)
            sigma = robust_sigma(misfit)
            excursions[rows] |= is_outlier(excess, _EXCURSION_SIGMAS, sigma, smallest=_SMALLEST_EXCURSION)
    return excursions


def _is_in_orbit_too(jump: Event, found: Balance, used: Array, axes: list[int], period: float) -> bool:
    """Whether the orbit shows the same step as the readings: then a force has changed, and the bias has not."""
    turns = (found.epochs - jump.epoch) * 1e-9 / (REVOLUTIONS * period)
    before, after = used & (turns >= -1) & (turns < 0), used & (turns >= 0) & (turns < 1)
    if min(before.sum(), after.sum()) < _FULL_ENOUGH * np.count_nonzero(np.abs(turns) < 1) / 2 or not after.any():
        return False
    misfit = (found.non_gravitational - found.raw)[:, axes]
    unexplained = np.abs(misfit[after].mean(axis=0) - misfit[before].mean(axis=0))
    size = np.abs(list(jump.size.values()))
    allowed = _UNEXPLAINED_SHARE * size + _NOTABLE_STEP * MODEL_ERROR[axes]
    clearest = (size / MODEL_ERROR[axes]).argmax()
    return bool((unexplained < allowed).all() and unexplained[clearest] < _UNEXPLAINED_SHARE * size[clearest])


def _jumps(read: Sequence[Event], means: _Means, residuals: Array, areas: Areas, period: float) -> list[int]:
    """Steps of the bias inside an area: those that were `read`, and else those that only the balance shows."""
    limits = np.array(areas.limits)
    near = time.nanoseconds(period / 4)
    found = [int(jump.epoch) for jump in read if np.abs(limits - jump.epoch).min() > near]
    for k in range(len(areas)):
        own = means.area == k
        for axis in range(3):
            step = largest_step(residuals[own, axis], _NOTABLE_STEP * MODEL_ERROR[axis])
            if step and not (areas.index(np.array(found, np.int64)) == k).any():
                found.append(
                    int(means.epochs[own][step.row - 1 : step.row + 1].sum() // (2 * time.SECOND)) * time.SECOND
                )
    return sorted(found)


def _implausible(calibration: Calibration) -> str | None:
    values, sigmas = calibration.quantity("scale")
    low, high = _PLAUSIBLE_SCALES
    wrong = calibration.is_known("scale") & (sigmas > 0) & ((values < low - 3 * sigmas) | (values > high + 3 * sigmas))
    found = [f"scale.{AXES[axis]}[{k}] = {values[k, axis]:.3g}" for k, axis in np.argwhere(wrong)]
    return f"unphysical values: {some(found, 2)}; check the readings' unit and axes" if found else None


def _contradicted(means: _Means, areas: Areas, axes: list[int], scale: Sequence[float]) -> str | None:
    """Describe the first given scale that differs significantly from its free estimate, if there is one."""
    free, _ = _solve(means, areas, axes, None)
    values, sigmas = free.quantity("scale")
    for k, axis in np.argwhere(free.is_known("scale") & (np.abs(values - scale) > _CONTRADICTS * sigmas)):
        return (
            f"the scale of {AXES[axis]} is given as {scale[axis]:g}, but area {k} shows "
            f"{values[k, axis]:.3f} +- {sigmas[k, axis]:.3f}"
        )
    return None


def _poor_fit(calibration: Calibration, means: _Means, residuals: Array) -> str | None:
    """Describe the first bias that wanders: its means scatter about the line far more than from one to the next."""
    for k, axis in np.argwhere(calibration.is_known("scale")):
        own = residuals[means.area == k, axis]
        noise = white_noise(own)
        if noise is not None and robust_sigma(own) > _POOR_FIT * max(noise, MODEL_ERROR[axis]):
            return (
                f"the bias of {AXES[axis]} wanders by {robust_sigma(own):.1g} m/s2 within area {k}: "
                "take shorter areas, or check the scale"
            )
    return None


def _jump_finding(jumps: list[int]) -> str | None:
    if not jumps:
        return None
    return f"the bias jumps inside an area, at {some(map(time.Epoch, jumps), 2)}: end the area there with `areas add`"


def _check_inputs(orbit: Orbit, attitude: Attitude | None) -> list[Check]:
    frame = consistency.judge_frame(orbit)
    if not attitude:
        return [frame]
    if frame.status is Status.FAILED:
        return [frame, Check(Topic.ATTITUDE, Status.NOT_MADE, "the orbit's frame is wrong")]
    return [frame, consistency.judge_attitude(attitude, orbit)]


def calibrate(
    readings: Accelerations,
    orbit: Orbit,
    model: Model,
    areas: Areas | None = None,
    *,
    attitude: Attitude | None = None,
    scale: Sequence[float] | None = None,
    hill: bool = False,
    width: int = WIDTH,
    power: int = POWER,
    any_satellite: bool = False,
) -> BalanceFit:
    """Calibrate an accelerometer against an orbit.

    Each area and axis gets a bias. It also gets a scale if the data determine one, and otherwise the scale is held at
    1.
    """
    attitude = Accelerometer(readings, attitude or readings.attitude or model.attitude).attitude
    if scale is not None and (len(scale) != 3 or 0 in scale):
        raise OrbshError("three scales are needed, none of them zero", "give those of x, y and z")
    model = replace(model, attitude=attitude).for_data(orbit, simultaneous=[readings], any_satellite=any_satellite)
    start, end = common_span(readings, orbit)
    areas = areas or Areas((start, max(end, start + 1)))
    areas.check(start, end)
    axes = [AXES.index(axis) for axis in readings.measured]
    despiked, spikes = without_spikes(readings)
    with model.in_use():
        checks = _check_inputs(orbit, attitude)
        if sampling.has_poor_velocity(orbit):
            orbit = sampling.with_best_velocity(orbit)
        smoothing = Smoothing(hill=hill, width=width, power=power)
        found = measure(Accelerometer(despiked, attitude), orbit, model, smoothing, areas.limits[1:-1])
    excursions = _excursions(found, areas, axes, round(orbit.period / max(orbit.step, STEP)))
    used = found.clean & ~excursions
    means = _means(found, used, areas, start, orbit)
    calibration, kept = _solve(means, areas, axes, scale)
    if "x" in readings.measured and not calibration.is_known("scale")[:, 0].all():
        warn(
            "the data do not determine the scale of x in every area; there it is held at 1, and the bias's error "
            "allows for that (--scale gives known ones)"
        )

    residuals = np.zeros(means.non_gravitational.shape)
    residuals[:, axes] = (means.non_gravitational - _calibrated(calibration, means.epochs, means.raw))[:, axes]
    read = [
        jump
        for jump in find_jumps(despiked.select(start, end))
        if not _is_in_orbit_too(jump, found, used, axes, orbit.period)
    ]
    jumps = _jumps(read, means, residuals, areas, orbit.period)
    spoilt = "a bias jumps inside an area" if jumps else None
    wrong_scale = _implausible(calibration) if scale is None or jumps else _contradicted(means, areas, axes, scale)
    checks += [
        Check.of(Topic.PLAUSIBILITY, wrong_scale),
        Check.of(Topic.BIAS_JUMPS, _jump_finding(jumps)),
        Check.of(Topic.RESIDUALS, None if jumps else _poor_fit(calibration, means, residuals), spoilt),
        check_rejections(spikes, len(readings), "readings"),
        check_rejections(found.outliers, len(found.epochs), "positions"),
        check_rejections(int(excursions.sum()), int(found.clean.sum()), "epochs of the balance"),
        Check.of(Topic.REJECTIONS, None, spoilt) if jumps else check_rejections(int((~kept).sum()), len(kept), "means"),
    ]
    passed = "the readings agree with the orbit, the scales are plausible, and the biases do not jump within an area"
    judged = judge(checks, passed)

    true = _calibrated(calibration, found.epochs, found.raw)
    usable = found.clean | found.has_orbit  # as in the paper, the orbit's values fill the gaps of the readings
    power_by_axis = (np.where(used[:, None], true, found.non_gravitational) * found.relative_velocity)[usable]
    names = " ".join(readings.measured)
    common = {"marks": areas.limits[1:-1], "period": orbit.period, **readings.lineage("force balance")}
    energy = Series(
        epochs=found.epochs[usable],
        values=-cumulative((found.epochs[usable] - start) * 1e-9, power_by_axis)[:, axes],
        names=columns(names, "m2/s2"),
        **common,
    )
    biases = means.non_gravitational - calibration.values[means.area, :, SCALE] * means.raw
    return BalanceFit(
        **fields_of(judged),
        **readings.lineage("force balance"),
        count=len(means.epochs),
        start=energy.start,
        end=energy.end,
        areas=calibration.by_area,
        drift=calibration.drifts,
        undetermined=calibration.undetermined,
        energy_lost={axis: Quantity(energy.column(axis)[-1], "m2/s2") for axis in readings.measured},
        rms={AXES[axis]: Quantity(rms((found.non_gravitational - true)[used, axis]), "m/s2") for axis in axes},
        rejected={"readings": spikes, "positions": found.outliers, "balance": int(excursions.sum())},
        jumps=tuple(time.Epoch(epoch) for epoch in jumps),
        biases=Series(epochs=means.epochs, values=biases[:, axes], names=columns(names, "m/s2"), **common),
        energy=energy,
        calibrated=calibration.apply(readings),
        computed=Series(
            epochs=found.epochs[usable],
            values=found.non_gravitational[usable][:, axes],
            names=readings.columns,
            satellite=readings.satellite,
            **common,
        ),
        calibration=calibration,
    )


def _filling(found: Balance, wanted: Array, axes: list[int]) -> Array | None:
    """Predict the raw readings at the `wanted` epochs, or return None if the balance does not cover them."""
    known = found.epochs[found.has_orbit]
    after = np.searchsorted(known, wanted)
    if found.clean.sum() < WIDTH or after[0] == 0 or after[-1] == len(known):
        return None
    if (known[after] - known[after - 1]).max() > _FILL_BRIDGED:
        return None
    non_gravitational, raw = found.non_gravitational[found.clean][:, axes], found.raw[found.clean][:, axes]
    signal, change = raw - raw.mean(axis=0), non_gravitational - non_gravitational.mean(axis=0)
    slope = (signal * change).sum(axis=0) / np.maximum((signal**2).sum(axis=0), 1e-40)
    scale = np.where((raw.std(axis=0) > _FILL_SIGNAL) & (slope > 0.3) & (slope < 3), slope, 1)
    in_gap = linear(wanted, known, found.non_gravitational[found.has_orbit][:, axes])
    return raw.mean(axis=0) + (in_gap - non_gravitational.mean(axis=0)) / scale


def fill_from_orbit(
    readings: Accelerations,
    orbit: Orbit,
    model: Model,
    attitude: Attitude | None = None,
    *,
    any_satellite: bool = False,
) -> Accelerations:
    """Fill each gap of the readings with the non-gravitational acceleration from the orbit.

    That acceleration is converted to raw readings by a calibration over five revolutions on each side of the gap. A gap
    that the orbit does not cover is left as it is.
    """
    accelerometer = Accelerometer(readings, attitude or readings.attitude or model.attitude)
    model = replace(model, attitude=accelerometer.attitude)
    model = model.for_data(orbit, simultaneous=[readings], any_satellite=any_satellite)
    consistency.check_frame(orbit)
    consistency.check_attitude(accelerometer.attitude, orbit)
    margin = int(time.nanoseconds(_FILL_REVOLUTIONS * orbit.period))
    axes = [AXES.index(axis) for axis in readings.measured]
    epochs, rows = [], []
    for wanted in progress.steps(filters.missing_epochs(readings, readings.gaps), "filling"):
        near = orbit.take((orbit.epochs > wanted[0] - margin) & (orbit.epochs < wanted[-1] + margin))
        if len(near) < 4 * WIDTH or near.start > wanted[0] or near.end < wanted[-1]:
            continue
        filling = _filling(measure(accelerometer, near, model, Smoothing()), wanted, axes)
        if filling is not None:
            epochs.append(wanted)
            rows.append(filling)
    if not epochs:
        warn_unused("it covers no gap that is left", {"--orbit": orbit})
        return readings
    step = "gaps filled from the force balance"
    return filters.insert_rows(readings, step, np.concatenate(epochs), np.concatenate(rows))
