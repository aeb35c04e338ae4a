"""Calibration by force balance (zfv 2/2005, sections 3 and 4): acceleration less gravity is what was felt."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbsh import progress
from orbsh.dynamics import balance, energy
from orbsh.dynamics.calibration import Calibration
from orbsh.dynamics.terms import SCALE_PRIOR
from orbsh.errors import OrbshError, warn
from orbsh.estimation.areas import Areas
from orbsh.estimation.least_squares import clip, correlation_factor, solve
from orbsh.forces.measured import Accelerometer
from orbsh.forces.model import Model
from orbsh.records.base import Record, Series, columns, common_span
from orbsh.records.instruments import Accelerations, Attitude
from orbsh.records.orbit import Orbit
from orbsh.reference import eop, time
from orbsh.reference.arrays import Array, chunks, cumulative, linear, rotate, slices
from orbsh.signal import differentiation, filters, interpolation, kernels

STEP = 30.0  # s, the paper's; a denser orbit is thinned to it
WIDTH, POWER = 30, 4
TURNS = 2
# What gravity models leave in a mean over two revolutions, in m/s2 along x, y and z. The scatter of the data cannot
# show the steady part of it, so it is added to the errors.
MODEL_ERROR = np.array([2e-10, 2e-9, 3e-9])
_USEFUL_SCALE = 0.05  # a scale with a larger error is undetermined


class Balance(NamedTuple):
    """Along the body's axes at the orbit's epochs, both sides smoothed alike; `clean` where the kernel was whole."""

    epochs: Array
    felt: Array
    raw: Array
    relative_velocity: Array
    has_orbit: Array
    clean: Array


def _inside(runs: list[slice], count: int, margin: int) -> Array:
    mask = np.zeros(count, bool)
    for run in runs:
        mask[run.start + margin : max(run.stop - margin, 0)] = True
    return mask


def measure(
    accelerometer: Accelerometer,
    orbit: Orbit,
    model: Model,
    limits: Sequence[int] = (),
    hill: bool = False,
    width: int = WIDTH,
    power: int = POWER,
) -> Balance:
    """Equation 1 turned into the instrument's frame, and smoothed by equation 10."""
    start, end = common_span(accelerometer.readings, orbit)
    if accelerometer.attitude:
        start, end = max(start, (both := common_span(accelerometer.attitude, orbit))[0]), min(end, both[1])
    orbit = orbit.select(start, end, STEP if orbit.step < STEP else None).to_frame("gcrf")
    points, weights = 7 if hill else 9, kernels.landau_weights(width, power)
    centres = differentiation.mask_centres(interpolation.smooth_runs(orbit), points)
    if len(centres) < 2 * len(weights):
        raise OrbshError(
            f"the orbit and the accelerations share only {time.span_text(start, end)}", "it takes four revolutions"
        )
    shown = (balance.from_hill_variables if hill else balance.from_positions)(orbit, centres, points)
    forces = [model.geopotential(), model.third_bodies(), *model.small_gravitation()]
    table = np.empty((len(centres), 3, 3))
    for part in progress.steps(chunks(len(centres), 5000), "balancing forces"):
        track = balance.track_of(orbit, centres[part])
        axes = accelerometer.axes(track)
        felt = rotate(axes, shown[part] - balance.total(forces, track))
        table[part] = np.stack([felt, accelerometer.means(track), rotate(axes, energy.relative_velocity(track))], 1)
    epochs, breaks = orbit.epochs[centres], np.flatnonzero(np.diff(centres) > 1) + 1
    runs = slices(breaks, len(epochs))
    smooth = kernels.convolve(table[:, :2].reshape(-1, 6), weights, runs)
    missing = ~accelerometer.covers(epochs)
    whole = slices(
        np.r_[breaks, np.searchsorted(epochs, limits), np.flatnonzero(missing), np.flatnonzero(missing) + 1].clip(
            0, len(epochs)
        ),
        len(epochs),
    )
    half = len(weights) // 2
    return Balance(
        epochs,
        smooth[:, :3],
        smooth[:, 3:],
        table[:, 2],
        _inside(runs, len(epochs), half),
        _inside(whole, len(epochs), half + 1),
    )


def _regression(raw: Array, felt: Array, given: float | None, floor: float) -> tuple[Array, Array, bool]:
    """Scale and bias, their covariance, and whether the scale is known, from the means of one area and axis."""
    centre, keep = raw.mean(), np.ones(len(raw), bool)
    design, scale, scale_sigma = np.c_[raw - centre, np.ones(len(raw))], given, 0.0
    if given is None:
        scale_sigma = SCALE_PRIOR
        if len(raw) >= 6 and raw.std() > floor:
            keep = clip(felt - design @ solve(design, felt).step, 4)
            line = solve(design[keep], felt[keep])
            rest = felt[keep] - design[keep] @ line.step
            scatter = np.sqrt(rest @ rest / (keep.sum() - 2)) * correlation_factor(rest)
            # A model error that happens to follow the signal would pass for a change of scale.
            sigma = np.hypot(scatter * np.sqrt(line.covariance[0, 0]), floor / raw.std())
            scale, scale_sigma = (float(line.step[0]), float(sigma)) if sigma < _USEFUL_SCALE else (None, SCALE_PRIOR)
    used = 1.0 if scale is None else scale
    levels = (felt - used * design[:, 0])[keep]
    rest = levels - levels.mean()
    level_sigma = np.hypot(np.sqrt(rest @ rest / max(len(rest) - 1, 1) / len(rest)) * correlation_factor(rest), floor)
    slope = np.array([[1, 0], [-centre, 1]])
    return (
        np.array([used, levels.mean() - used * centre]),
        slope @ np.diag([scale_sigma**2, level_sigma**2]) @ slope.T,
        scale is not None,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class BalanceFit(Record):
    kind = "calibration"
    calibration: Calibration
    calibrated: Accelerations
    biases: Series  # averaged over two revolutions
    energy: Series  # lost on each axis, from the start
    scatter: Array  # of the smoothed balance about the calibration

    def __len__(self) -> int:
        return len(self.biases)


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
) -> BalanceFit:
    """A bias for each area and axis, and a scale where the data determine one; elsewhere it is held at 1."""
    accelerometer = Accelerometer(readings, attitude)
    if scale is not None and (len(scale) != 3 or 0 in scale):
        raise OrbshError("three scales are needed, none of them zero", "give those of x, y and z")
    span = common_span(readings, orbit)
    areas = areas or Areas((span[0], max(span[1], span[0] + 1)))
    areas.check(*span)
    with eop.using(model.eop or eop.current()):
        found = measure(
            accelerometer, orbit, model.for_satellite(orbit.satellite), areas.limits[1:-1], hill, width, power
        )
    area, length = areas.index(found.epochs), time.nanoseconds(TURNS * orbit.period)
    block = (found.epochs - np.maximum(np.array(areas.limits)[area], span[0])) // length * len(areas) + area
    _, first, group, counts = np.unique(block[found.clean], True, True, True)
    elapsed = (found.epochs - span[0]).astype(float)
    sums = [np.bincount(group, column, len(counts)) for column in np.c_[elapsed, found.raw, found.felt][found.clean].T]
    full = counts >= 0.6 * length * 1e-9 / max(orbit.step, STEP)
    means, owner = (np.stack(sums, 1) / counts[:, None])[full], area[found.clean][first][full]
    means, owner = means[np.argsort(means[:, 0])], owner[np.argsort(means[:, 0])]

    values, covariance, known = (
        np.zeros((len(areas), 3, 2)),
        np.zeros((len(areas), 3, 2, 2)),
        np.zeros((len(areas), 3, 2), bool),
    )
    axes = ["xyz".index(axis) for axis in readings.measured]
    for k in range(len(areas)):
        if not (own := owner == k).any():
            raise areas.empty(k, f"it has no {TURNS} revolutions with both orbit and accelerations")
        for axis in axes:
            given = None if scale is None else scale[axis]
            values[k, axis], covariance[k, axis], known[k, axis, 0] = _regression(
                means[own, 1 + axis], means[own, 4 + axis], given, MODEL_ERROR[axis]
            )
            known[k, axis, 1] = True
    raw_mean = np.array([means[owner == k, 1:4].mean(axis=0) for k in range(len(areas))])
    calibration = Calibration("force balance", areas, values, covariance, known, raw_mean)
    if held := [name for axis, name in zip(axes, readings.measured) if not known[:, axis, 0].all()]:
        warn(
            f"the data do not determine the scale of {' and '.join(held)} in every area; there it is held at 1, and "
            "the "
            "bias's error allows for that (--scale gives known ones)"
        )

    true = values[area, :, 0] * found.raw + values[area, :, 1]
    usable = found.clean | found.has_orbit  # in a gap of the readings the orbit stands in, as in the paper
    power_by_axis = (np.where(found.clean[:, None], true, found.felt) * found.relative_velocity)[usable]
    common = {"marks": areas.limits[1:-1], "period": orbit.period, **readings.lineage("force balance")}
    names = " ".join(readings.measured)
    biases = (means[:, 4:] - values[owner, :, 0] * means[:, 1:4])[:, axes]
    return BalanceFit(
        calibration=calibration,
        calibrated=calibration.apply(readings),
        biases=Series(
            epochs=span[0] + np.round(means[:, 0], -9).astype(np.int64),
            values=biases,
            names=columns(names, "m/s2"),
            **common,
        ),
        energy=Series(
            epochs=found.epochs[usable],
            values=-cumulative(elapsed[usable] * 1e-9, power_by_axis)[:, axes],
            names=columns(names, "m2/s2"),
            **common,
        ),
        scatter=np.sqrt(np.mean((found.felt - true)[found.clean] ** 2, axis=0)),
        **readings.lineage("force balance"),
    )


def fill_from_orbit(
    readings: Accelerations, orbit: Orbit, model: Model, attitude: Attitude | None = None
) -> Accelerations:
    """Fill each gap with the force balance, turned into raw readings by the five revolutions on either side.

    A gap that the orbit does not cover is left.
    """
    accelerometer, reach = Accelerometer(readings, attitude), int(time.nanoseconds(5 * orbit.period))
    common_span(readings, orbit)
    axes, epochs, rows = ["xyz".index(axis) for axis in readings.measured], [], []
    for wanted in progress.steps(filters.missing_epochs(readings, readings.gaps), "filling"):
        near = orbit.take((orbit.epochs > wanted[0] - reach) & (orbit.epochs < wanted[-1] + reach))
        if len(near) < 4 * WIDTH or near.start > wanted[0] or near.end < wanted[-1]:
            continue
        found = measure(accelerometer, near, model.for_satellite(orbit.satellite))
        known = found.epochs[found.has_orbit]
        sides = np.searchsorted(known, wanted)
        if (
            found.clean.sum() < WIDTH
            or not 0 < sides[0] <= sides[-1] < len(known)
            or (known[sides] - known[sides - 1]).max() > 1800 * time.SECOND
        ):
            continue
        felt, raw = found.felt[found.clean][:, axes], found.raw[found.clean][:, axes]
        signal, change = raw - raw.mean(axis=0), felt - felt.mean(axis=0)
        # Only a signal well above the balance's noise can give its own scale.
        scale = np.where(
            raw.std(axis=0) > 3e-8, (signal * change).sum(axis=0) / np.maximum((signal**2).sum(axis=0), 1e-40), 1
        )
        scale = np.where((scale > 0.3) & (scale < 3), scale, 1)
        epochs.append(wanted)
        rows.append(
            raw.mean(axis=0) + (linear(wanted, known, found.felt[found.has_orbit][:, axes]) - felt.mean(axis=0)) / scale
        )
    return (
        filters.insert_rows(
            readings, "gaps filled from the force balance", np.concatenate(epochs), np.concatenate(rows)
        )
        if epochs
        else readings
    )
