"""The records of a satellite's instruments: accelerometer readings, attitude quaternions and thruster firings.

An accelerometer measures the non-gravitational acceleration, up to a scale factor and a bias on each axis. The
quaternions follow the convention of GRACE's Level-1B product SCA1B.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError, some
from orbsh.numerics.arrays import Array, norm
from orbsh.records.base import Column, Sampled, columns
from orbsh.reference import time

AXES = {
    "body": "x forward, y against the orbit normal, z to nadir",
    "srf": "GRACE science frame: x to the other satellite, z near nadir",
}
QUATERNION_CONVENTIONS = ("inverse", "scalar-last")
_RINGING = 1.5  # s before and after a thruster firing in which the readings are disturbed
_LARGEST = 1e-3  # m/s2: more than any geodetic accelerometer reads for long
_SPIKE_SHARE = 0.01  # the share of samples that firings and spikes may put above _LARGEST
_LENGTH_TOLERANCE = 1e-3  # passes quaternions rounded to four decimals


@dataclass(frozen=True, kw_only=True, eq=False)
class Attitude(Sampled):
    """Unit quaternions, scalar first, as in GRACE's SCA1B: v_body = R(q) v_GCRF."""

    kind = "attitude"
    layout = columns("qw qx qy qz", "")

    def __post_init__(self) -> None:
        super().__post_init__()
        lengths = norm(self.values)
        wrong = np.flatnonzero(~(np.abs(lengths - 1) < _LENGTH_TOLERANCE))
        if len(wrong):
            raise OrbshError(
                f"{len(wrong)} quaternions are not of unit length (the first has {lengths[wrong[0]]:.4g}), "
                f"at {some((time.Epoch(epoch) for epoch in self.epochs[wrong[:4]]), 3)}",
                "remove those rows, or check that the columns are qw, qx, qy, qz",
            )

    def reread(self, conventions: Collection[str]) -> "Attitude":
        """The attitude in orbsh's convention, given that the file used these `QUATERNION_CONVENTIONS`."""
        values = self.values
        if "scalar-last" in conventions:
            values = np.roll(values, 1, axis=1)
        if "inverse" in conventions:
            values = values * [1, -1, -1, -1]
        return self.after(f"quaternions read as {', '.join(conventions)}", values=values)


def quaternion_matrices(quaternions: Array) -> Array:
    """R(q), which takes inertial vectors into the body frame."""
    w, x, y, z = (quaternions / norm(quaternions)[:, None]).T
    rows = [
        [w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y)],
        [2 * (x * y - w * z), w * w - x * x + y * y - z * z, 2 * (y * z + w * x)],
        [2 * (x * z + w * y), 2 * (y * z - w * x), w * w - x * x - y * y + z * z],
    ]
    return np.moveaxis(np.array(rows), 2, 0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Firings(Sampled):
    kind = "thrusters"
    layout = (Column("duration", "s"),)


class Apriori(NamedTuple):
    """A producer's calibration, `true = scale * raw + bias`, with the bias given at some epochs."""

    origin: str
    epochs: Array
    scale: Array
    bias: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Accelerations(Sampled):
    """Accelerometer readings along the axes named in `measured`."""

    kind = "accelerations"
    axes: str = "body"
    measured: str = "xyz"
    attitude: Attitude | None = None  # when the same files hold it
    apriori: tuple[Apriori, ...] = ()

    @property
    def columns(self) -> tuple[Column, ...]:
        return tuple(Column(f"a{axis}", "m/s2") for axis in self.measured)

    @property
    def vectors(self) -> Array:
        """All three axes, with zero for one that was not measured."""
        vectors = np.zeros((len(self), 3))
        vectors[:, ["xyz".index(axis) for axis in self.measured]] = self.values
        return vectors

    def check_magnitude(self) -> None:
        if max(self.values.max(), -self.values.min()) <= _LARGEST:  # spares a copy of a month of samples
            return
        size = np.abs(self.values).max(axis=1)
        large = size > _LARGEST
        if large.mean() > _SPIKE_SHARE:
            raise OrbshError(
                f"accelerations near {np.median(size[large]):.2g} m/s2 from "
                f"{time.span_text(*self.epochs[large][[0, -1]])}"
                " are too large for a surface force, and suggest mm/s2",
                "name the unit in the header or with --columns, as in ax_mm_s2",
            )

    def with_apriori(self) -> "Accelerations":
        """The readings after the producer's calibration."""
        if not self.apriori:
            raise OrbshError("no a-priori calibration is known for these data", "leave out --apriori")
        epochs = np.concatenate([part.epochs for part in self.apriori])
        scale = np.concatenate([part.scale for part in self.apriori])
        bias = np.concatenate([part.bias for part in self.apriori])
        order = np.argsort(epochs, kind="stable")
        rows = order[np.maximum(np.searchsorted(epochs[order], self.epochs, "right") - 1, 0)]
        values = scale[rows] * self.values + bias[rows]
        return self.after(f"a-priori calibration ({self.apriori[0].origin})", values=values, apriori=())

    def without_firings(self, firings: Firings) -> "Accelerations":
        starts = firings.epochs - time.nanoseconds(_RINGING)
        ends = np.maximum.accumulate(firings.epochs + time.nanoseconds(firings.values[:, 0] + _RINGING))
        latest = np.searchsorted(starts, self.epochs, "right") - 1
        quiet = (latest < 0) | (self.epochs > ends[latest])
        if not quiet.any():
            raise OrbshError("every sample lies in a thruster firing", "load the accelerations alone")
        return replace(self.take(quiet), steps=(*self.steps, "thruster firings removed"))
