"""The non-gravitational acceleration as an accelerometer measures it, in place of the models of drag and radiation.

The true acceleration on each axis is scale * reading + bias (zfv 2/2005). It is linear in both parameters, so each axis
gives two forces: the reading, which a fit multiplies by the scale, and a unit vector, which it multiplies by the bias.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh.errors import OrbshError, some
from orbsh.estimation.areas import Areas
from orbsh.forces import attitude
from orbsh.forces.attitude import OVERRUN
from orbsh.forces.base import Force, Track
from orbsh.numerics.arrays import Array
from orbsh.records import satellite_choice
from orbsh.records.base import common_span
from orbsh.records.instruments import Accelerations, Attitude
from orbsh.reference import time
from orbsh.signal import interpolation, kernels

BRIDGED = 60.0  # s: a gap this short, such as a removed outlier leaves, is interpolated linearly


@dataclass(frozen=True, eq=False)
class Accelerometer:
    """Readings, and the attitude that rotates them to GCRF. Without one, x points forward and z to nadir."""

    readings: Accelerations
    attitude: Attitude | None = None

    def __post_init__(self) -> None:
        self.readings.check_magnitude()
        object.__setattr__(self, "attitude", self.attitude or self.readings.attitude)
        if self.attitude:
            common_span(self.readings, self.attitude)
        elif self.readings.axes != "body":
            raise OrbshError(
                "these readings are in GRACE's science frame, whose x may point backwards", "add --attitude"
            )

    @property
    def _bridged(self) -> int:
        """The longest gap that is interpolated, in nanoseconds."""
        return int(time.nanoseconds(max(BRIDGED, 3 * self.readings.step)))

    @cached_property
    def long_gaps(self) -> Array:
        """The start and the end of each gap that is too long to interpolate."""
        spans = self.readings.gap_spans
        return spans[np.diff(spans)[:, 0] > self._bridged]

    def covers(self, epochs: Array) -> Array:
        """Which epochs lie among the readings, outside the long gaps."""
        outside_gaps = np.searchsorted(self.long_gaps.ravel(), epochs) % 2 == 0
        return outside_gaps & (epochs >= self.readings.start) & (epochs <= self.readings.end)

    def require(self, start: int, end: int) -> None:
        """The readings must cover the span without a gap."""
        if start < self.readings.start - self._bridged or end > self.readings.end + self._bridged:
            raise OrbshError(
                f"the arc runs from {time.span_text(start, end)}, but the accelerations cover {self.readings.span}",
                "shorten the arc with `select`, or load more accelerations",
            )
        inside = self.long_gaps[(self.long_gaps[:, 1] > start) & (self.long_gaps[:, 0] < end)]
        if len(inside):
            longest = inside[np.argsort(-np.diff(inside)[:, 0])]
            raise OrbshError(
                f"the accelerations have {len(inside)} gaps inside the arc: "
                f"{some((time.span_text(*gap) for gap in longest), 2)}",
                "fill them with `filter gaps` (add --orbit for those over a revolution), or end the arc before them",
            )

    def axes(self, track: Track) -> Array:
        """GCRF-to-body matrices along a track."""
        if self.attitude is None:
            return attitude.body_axes(satellite_choice.GENERIC, track)[:, 0]
        known = self.attitude
        slack = BRIDGED + OVERRUN * track.step
        return track.sky.cached(known, lambda: interpolation.attitude_matrices(known, track.sky.epochs, slack))

    def means(self, track: Track) -> Array:
        """The readings averaged over each step of a track."""
        readings, epochs = self.readings, track.sky.epochs

        def compute() -> Array:
            half = max(track.step, 1e-2) / 2
            first, last = np.searchsorted(
                readings.epochs, [epochs.min() - int(half * 1e9), epochs.max() + int(half * 1e9)]
            )
            part = readings.take(slice(max(min(first, len(readings) - 1) - 1, 0), last + 2))
            middle = (epochs - part.start) * 1e-9
            return kernels.interval_means(part.seconds, part.vectors, middle - half, middle + half)

        return track.sky.cached(self, compute)


@dataclass(frozen=True, eq=False)
class AccelerometerTerm(Force):
    """The reading along one body axis, or with `reading` false a unit acceleration along it."""

    pace = "measured"
    accelerometer: Accelerometer
    axis: int
    reading: bool

    def acceleration(self, track: Track) -> Array:
        direction = self.accelerometer.axes(track)[:, self.axis]
        return (direction * self.accelerometer.means(track)[:, self.axis, None] if self.reading else direction)[:, None]


def records_of(accelerometer: Accelerometer | None) -> tuple[Accelerations | Attitude | None, ...]:
    """Its readings and attitude, for the check of the inputs."""
    return (accelerometer.readings, accelerometer.attitude) if accelerometer else ()


def area_means(accelerometer: Accelerometer, areas: Areas | None) -> Array:
    """The mean reading in each area, shaped (areas, 3)."""
    readings = accelerometer.readings
    if areas is None:
        return readings.vectors.mean(axis=0)[None]
    index = areas.index(readings.epochs)
    counts = np.bincount(index, minlength=len(areas))
    if not counts.all():
        raise areas.empty(int(counts.argmin()), f"no acceleration lies in it, within {readings.span}")
    return np.stack([np.bincount(index, column) for column in readings.vectors.T], 1) / counts[:, None]
