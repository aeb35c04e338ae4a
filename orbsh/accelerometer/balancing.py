"""The two sides of the force balance: the non-gravitational acceleration from the orbit, and the measured one.

The method is that of zfv 2/2005, sections 3 and 4. The non-gravitational acceleration is the total acceleration minus
gravitation (equation 1):

    F = dv/dt - grad V.

dv/dt comes from numerical differentiation of the positions, or of the Hill variables as in the paper (equation 2). If
the orbit is too sparse for that, F comes from short arcs integrated between its positions. V holds the geopotential,
the third bodies and the tides. F is rotated into the instrument frame. Differentiation amplifies the orbit's noise, so
F is smoothed with the kernel (1 - x^2)^n of equation 10. The readings are smoothed with the same kernel, so that the
two remain comparable.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbsh import progress
from orbsh.accelerometer.blunders import without_outliers
from orbsh.dynamics import energy, force_balance
from orbsh.errors import OrbshError, warn
from orbsh.forces.accelerometer import Accelerometer
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, chunks, rotate, slices
from orbsh.records.base import common_span
from orbsh.records.orbit import Orbit
from orbsh.reference import time
from orbsh.screening import sampling
from orbsh.screening.unmodelled import beyond_forces
from orbsh.signal import differentiation, interpolation, kernels

STEP = 30.0  # s: the paper's sampling; a denser orbit is thinned to it
WIDTH, POWER = 30, 4
_SPARSE = 0.045  # rad (40 s of a low orbit): with wider spacing, central differences miss much of the gravity signal


@dataclass(frozen=True, kw_only=True)
class Smoothing:
    """The options of the balance.

    `hill` differentiates the Hill variables instead of the positions. The kernel is (1 - x^2)^power over `width`
    epochs.
    """

    hill: bool = False
    width: int = WIDTH
    power: int = POWER


class Balance(NamedTuple):
    """Both sides of the balance after smoothing, along the instrument's axes at the orbit's epochs."""

    epochs: Array
    non_gravitational: Array
    raw: Array
    relative_velocity: Array
    has_orbit: Array  # epochs whose kernel spans no gap in the orbit
    clean: Array  # epochs whose kernel also spans no gap in the readings, and no limit of an area
    outliers: int  # the number of positions that were replaced as outliers


def _inside(runs: list[slice], count: int, margin: int) -> Array:
    """Mark the samples that lie at least `margin` samples from both ends of their run."""
    mask = np.zeros(count, bool)
    for run in runs:
        mask[run.start + margin : max(run.stop - margin, 0)] = True
    return mask


def _shared_part(accelerometer: Accelerometer, orbit: Orbit) -> Orbit:
    """Return the orbit in GCRF, over the span that the readings and the attitude also cover."""
    start, end = common_span(accelerometer.readings, orbit)
    if accelerometer.attitude:
        first, last = common_span(accelerometer.attitude, orbit)
        start, end = max(start, first), min(end, last)
    return orbit.select(start, end, STEP if orbit.step < STEP else None).to_frame("gcrf")


def measure(
    accelerometer: Accelerometer, orbit: Orbit, model: Model, smoothing: Smoothing, limits: Sequence[int] = ()
) -> Balance:
    """Compute both sides of the balance. Epochs whose kernel spans one of `limits` are not marked as clean."""
    orbit = _shared_part(accelerometer, orbit)
    sparse = sampling.is_sparse(orbit, _SPARSE)
    if sparse and smoothing.hill:
        warn(f"samples {orbit.step:g} s apart are too sparse for differences of Hill variables; the positions are used")
    orbit, outliers = without_outliers(orbit, sparse=sparse)
    weights = kernels.landau_weights(smoothing.width, smoothing.power)
    forces = [model.geopotential(), model.third_bodies(), *model.small_gravitation()]
    if sparse:
        orbit, centres, acceleration = beyond_forces(orbit, forces, model.field_degree)
        forces = []
    else:
        points = 7 if smoothing.hill else 9
        centres = differentiation.mask_centres(interpolation.smooth_runs(orbit), points)
        differentiate = force_balance.from_hill_variables if smoothing.hill else force_balance.from_positions
        acceleration = differentiate(orbit, centres, points) if len(centres) else np.zeros((0, 3))
    if len(centres) < 2 * len(weights):
        raise OrbshError(
            f"the orbit and the accelerations share only {len(centres)} usable epochs in "
            f"{time.span_text(orbit.start, orbit.end)}",
            "it takes four revolutions, with samples under a quarter of one apart",
        )

    non_gravitational, raw, relative_velocity = np.empty((3, len(centres), 3))
    for part in progress.steps(chunks(len(centres), 5000), "balancing forces"):
        track = force_balance.track_of(orbit, centres[part])
        axes = accelerometer.axes(track)
        non_gravitational[part] = rotate(axes, acceleration[part] - force_balance.total(forces, track))
        raw[part] = accelerometer.means(track)
        relative_velocity[part] = rotate(axes, energy.relative_velocity(track))

    epochs = orbit.epochs[centres]
    breaks = np.flatnonzero(np.diff(centres) > 1) + 1
    runs = slices(breaks, len(epochs))
    missing = np.flatnonzero(~accelerometer.covers(epochs))
    complete_runs = slices(np.r_[breaks, np.searchsorted(epochs, limits), missing, missing + 1], len(epochs))
    smooth = kernels.convolve(np.c_[non_gravitational, raw], weights, runs)
    half = len(weights) // 2
    return Balance(
        epochs=epochs,
        non_gravitational=smooth[:, :3],
        raw=smooth[:, 3:],
        relative_velocity=relative_velocity,
        has_orbit=_inside(runs, len(epochs), half),
        clean=_inside(complete_runs, len(epochs), half + 1),
        outliers=outliers,
    )
