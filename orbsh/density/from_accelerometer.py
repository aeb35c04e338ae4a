"""Density from calibrated accelerometer readings, by the direct method (Doornbos et al. 2010).

Only the measured axis that carries the most drag is used. Along that axis,

    density = (reading - modelled radiation pressure) / (drag at a density of 1 kg/m3).

The standard deviation combines the instrument's noise with 10 % of the radiation pressure. Readings during a burn are
left out, and so are those at which the axis is more than 60 degrees from the direction of drag.
"""

from dataclasses import dataclass

import numpy as np

from orbsh import progress
from orbsh.density import result
from orbsh.density.from_orbit import perigee_height, places
from orbsh.density.result import Density, Marked, Method, Rows
from orbsh.density.surface_forces import SIGNIFICANT, SurfaceForces, too_high
from orbsh.errors import OrbshError, warn
from orbsh.forces.accelerometer import Accelerometer
from orbsh.forces.base import Sky, Track
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, chunks, norm, rotate, stretches
from orbsh.numerics.robust import white_noise
from orbsh.records.base import Processing, common_span
from orbsh.records.orbit import Orbit
from orbsh.reference import time
from orbsh.screening import consistency, sampling, survey

_AT_ONCE = 50_000
_RADIATION_ERROR = 0.1  # the relative error of the modelled radiation pressure at one instant
_FACING = 0.5  # the least cosine between the axis and the flow
_PLAUSIBLE = (0.1, 10.0)  # ratios to the model's density; an uncalibrated bias is tens of times the drag
_BURN_MARGIN = 60.0  # s
_FILLED = 0.75  # of a span's readings that must be present
_CALIBRATE = "use `calibrate`, and give its result's `calibrated`"


@dataclass(frozen=True, eq=False)
class _AlongAxes:
    """The measured and modelled accelerations along the instrument's axes, at each reading that the orbit covers."""

    orbit: Orbit
    measured: Array
    unit_drag: Array
    radiation: Array
    density: Array
    cd_area_over_mass: float


def _along_axes(orbit: Orbit, surface: SurfaceForces, accelerometer: Accelerometer) -> _AlongAxes:
    readings = accelerometer.readings
    start, end = common_span(orbit, readings)
    if accelerometer.attitude:
        start, end = max(start, accelerometer.attitude.start), min(end, accelerometer.attitude.end)
    readings = readings.select(start, end)
    samples = sampling.sample(orbit, readings.epochs)
    readings = readings.take(samples.covered)
    if not len(readings):
        raise sampling.why_uncovered(orbit, start)
    at_readings = Orbit(epochs=readings.epochs, values=samples.values[samples.covered], frame=orbit.frame).to_frame(
        "gcrf"
    )
    unit_drag, radiation = np.empty((2, len(at_readings), 3))
    density, cd_area_over_mass = np.empty((2, len(at_readings)))
    for part in progress.steps(chunks(len(at_readings), _AT_ONCE), "modelling the surface forces"):
        track = Track.along(Sky(at_readings.epochs[part]), at_readings.values[part], readings.step)
        along, axes = surface.along(track), accelerometer.axes(track)
        unit_drag[part], radiation[part] = rotate(axes, along.unit_drag), rotate(axes, along.radiation)
        density[part], cd_area_over_mass[part] = along.density, along.cd_area_over_mass
    return _AlongAxes(at_readings, readings.vectors, unit_drag, radiation, density, float(cd_area_over_mass.mean()))


def _check_calibrated(accelerometer: Accelerometer, ratio: float) -> None:
    """Refuse readings whose density is far from the model's, and warn if no calibration is on record."""
    if not _PLAUSIBLE[0] < ratio < _PLAUSIBLE[1]:
        raise OrbshError(
            f"the readings give {ratio:.3g} times the model's density, so they are not calibrated, or their axes are "
            "turned",
            _CALIBRATE,
        )
    readings = accelerometer.readings
    if not readings.went_through(Processing.CALIBRATION) and not readings.simulated:
        warn(f"the readings are taken as calibrated, and any bias left in them counts as drag; else {_CALIBRATE}")


def _averaged(rows: Rows, noise: Array, start: int, every: float, step: float) -> Rows:
    """Average the rows over spans of `every` seconds. Of their sigma, only the part that is `noise` averages down."""
    if every < step:
        raise OrbshError(f"the readings are {step:g} s apart, more than --every", "leave it out, or lengthen it")
    length = int(time.nanoseconds(every))
    spans, index, counts = np.unique((rows.epochs - start) // length, return_inverse=True, return_counts=True)
    density, model, steady, noisy = (
        np.bincount(index, column) / counts
        for column in (rows.density, rows.model, np.sqrt(np.maximum(rows.sigma**2 - noise**2, 0)), noise**2)
    )
    means = Rows(start + spans * length + length // 2, density, model, np.sqrt(steady**2 + noisy / counts))
    full = counts * step >= _FILLED * every
    if not full.any():
        raise OrbshError(f"no span of {every:g} s is {_FILLED:.0%} full of usable readings", "shorten --every")
    return means.take(full)


def by_reading(orbit: Orbit, model: Model, accelerometer: Accelerometer, every: float | None) -> Density:
    """Return one density for each reading, or their means over `every` seconds."""
    height = perigee_height(orbit)
    surface = SurfaceForces.of(model, height)
    consistency.check_frame(orbit)
    consistency.check_attitude(accelerometer.attitude, orbit)
    accelerations = _along_axes(orbit, surface, accelerometer)
    epochs, size = accelerations.orbit.epochs, norm(accelerations.unit_drag)
    measured = ["xyz".index(name) for name in accelerometer.readings.measured]
    axis = max(measured, key=lambda k: np.abs(accelerations.unit_drag[:, k]).sum())
    facing = np.abs(accelerations.unit_drag[:, axis]) > _FACING * size
    unit = np.where(facing, accelerations.unit_drag[:, axis], size)
    noise = (white_noise(accelerations.measured[:, axis]) or 0.0) / np.abs(unit)
    sigma = np.hypot(noise, _RADIATION_ERROR * norm(accelerations.radiation) / unit)
    rows = Rows(
        epochs, (accelerations.measured - accelerations.radiation)[:, axis] / unit, accelerations.density, sigma
    )
    if (rows.model < SIGNIFICANT * rows.sigma).all():
        raise too_high(height, "its drag is less than the errors of radiation and of the instrument")
    if facing.any():
        _check_calibrated(accelerometer, float(np.median((rows.density / rows.model)[facing])))

    reasons = np.full(len(epochs), "", object)
    reasons[~facing] = "no measured axis faces the flow"
    for burn in survey.survey(orbit).manoeuvres:
        margin = (_BURN_MARGIN + burn.half_width) * 1e9
        reasons[np.abs(epochs - burn.epoch) < margin] = result.BURN
    marked = [
        Marked(start=time.Epoch(epochs[run.start]), end=time.Epoch(epochs[run.stop - 1]), reason=reasons[run.start])
        for run in stretches(reasons != "")
    ]
    usable = reasons == ""
    if not usable.any():
        raise result.nothing_left(marked)
    rows = rows.take(usable)
    if every is not None:
        rows = _averaged(rows, noise[usable], int(epochs[0]), every, accelerometer.readings.step)
    # Densities that are not significant are marked but kept. Leaving them out would bias every mean upwards.
    scaled_model = rows.model * np.median(rows.density / rows.model)
    marked += [
        Marked(
            start=time.Epoch(rows.epochs[run.start]),
            end=time.Epoch(rows.epochs[run.stop - 1]),
            reason=result.TOO_LITTLE,
            left_out=False,
        )
        for run in stretches(scaled_model < SIGNIFICANT * rows.sigma)
    ]
    lineage = orbit.lineage(f"density from the accelerometer's {'xyz'[axis]} axis", accelerometer.readings.simulated)
    return result.assembled(
        rows,
        method=Method.ACCELEROMETER,
        drag=surface.drag,
        cd_area_over_mass=accelerations.cd_area_over_mass,
        marked=sorted(marked, key=lambda span: span.start),
        places=places(accelerations.orbit, rows.epochs),
        period=orbit.period,
        about={"satellite": orbit.satellite, **lineage},
    )
