"""The difference of two orbits in radial, along-track and cross-track components (Nouel et al. 1994, section 6).

`difference` brings the orbits to common epochs and one frame. Each component is then split into three orthogonal parts.
The bias is its overall mean. The "shift" is the mean of the remainder over each revolution, and the "distortion" is
what is left (section 6.2), so that

    rms^2 = bias^2 + shift^2 + distortion^2.

A span of under two revolutions has no shift, and all but the bias is then distortion.

The distortion is mostly once per revolution. Complex demodulation gives its slowly varying envelope and phase (section
6.3).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import erfa
import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array, rms, rotate, slices
from orbsh.records.base import Series, columns, common_span
from orbsh.records.orbit import Orbit
from orbsh.reference import frames, time
from orbsh.results import Keyed, Quantity
from orbsh.screening import sampling
from orbsh.signal import demodulation, differentiation

AXES = ("radial", "along", "cross")
_MOST_CYCLES = 10_000
_MASK = 9  # points in the numerical second derivative, as in Reubelt et al. (2003)


@dataclass(frozen=True, kw_only=True, eq=False)
class AxisStatistics(Keyed[Quantity | None]):
    """The statistics of one component. `rms` includes the bias: rms^2 = mean^2 + shift_rms^2 + distortion_rms^2."""

    mean: Quantity
    rms: Quantity
    shift_rms: Quantity | None  # None for a span of under two revolutions
    distortion_rms: Quantity
    envelope_mean: Quantity | None  # None where no revolution is well sampled
    envelope_sigma: Quantity | None
    max: Quantity


class Kinematics(NamedTuple):
    """The differences along quasi-inertial axes, as in Reubelt et al. (2003, figures 5 and 6)."""

    positions: Series
    baselines: Series | None  # of the vector between consecutive positions, dated at the later one
    accelerations: Series | None  # None where no stretch without a gap is long enough to differentiate

    @property
    def baseline(self) -> float | None:
        """The RMS per coordinate."""
        return rms(self.baselines.values) if self.baselines else None

    @property
    def acceleration(self) -> float | None:
        return rms(self.accelerations.values) if self.accelerations else None


@dataclass(frozen=True, eq=False)
class Difference:
    """A minus B at the epochs where both are known."""

    reference: Orbit  # B at those epochs
    vectors: Array  # the position differences, in the frame of `reference`
    period: float
    errors: Array  # m: the estimated interpolation error at each epoch
    left_out: int = 0  # epochs of the common span that fell in a gap, or at a boundary or manoeuvre

    def __len__(self) -> int:
        return len(self.vectors)

    @cached_property
    def axes(self) -> Array:
        """The radial, along-track and cross-track unit vectors, from B's position and inertial velocity."""
        return frames.orbital_axes(self.reference.position, self.reference.inertial_velocity)

    @cached_property
    def local(self) -> Array:
        """The differences in radial, along-track and cross-track components."""
        return rotate(self.axes, self.vectors)

    @property
    def revolutions(self) -> float:
        return float(self.reference.seconds[-1] / self.period)

    @property
    def has_shift(self) -> bool:
        """It takes two whole revolutions, since the mean of a part of one holds some of the distortion."""
        return self.revolutions >= 2

    @cached_property
    def shift(self) -> Array:
        if not self.has_shift:
            return np.zeros_like(self.local)
        return demodulation.shift(self.reference.seconds, self.local - self.local.mean(axis=0), self.period)

    @property
    def distortion(self) -> Array:
        return self.local - self.local.mean(axis=0) - self.shift

    @cached_property
    def demodulated(self) -> demodulation.Demodulation | None:
        return demodulation.demodulate(self.reference.seconds, self.local, self.period)

    @property
    def envelope_can_vary(self) -> bool:
        """Over less than the demodulation's window, the envelope's scatter is near zero whatever the noise."""
        return self.demodulated is not None and self.demodulated.can_vary

    def series(self, values: Array, unit: str = "m", places: Array | None = None) -> Series:
        return Series(
            epochs=self.reference.epochs,
            values=values,
            names=columns(" ".join(AXES), unit),
            period=self.period,
            places=places,
            satellite=self.reference.satellite,
            **self.reference.lineage("difference"),
        )

    def statistics(self, axis: int) -> AxisStatistics:
        envelope = self.demodulated.envelope[:, axis] if self.demodulated else None
        total = rms(self.local[:, axis])

        def size(value: float) -> Quantity:
            """Return a length, or zero if it is only rounding error."""
            return Quantity(value if value > 1e-9 * total else 0.0, "m")

        return AxisStatistics(
            mean=Quantity(self.local[:, axis].mean(), "m"),
            rms=Quantity(total, "m"),
            shift_rms=size(rms(self.shift[:, axis])) if self.has_shift else None,
            distortion_rms=Quantity(rms(self.distortion[:, axis]), "m"),
            envelope_mean=None if envelope is None else Quantity(envelope.mean(), "m"),
            envelope_sigma=None if envelope is None else size(envelope.std()),
            max=Quantity(np.abs(self.local[:, axis]).max(), "m"),
        )

    def _quasi_inertial(self) -> Array:
        """The vectors, turned back by the Earth rotation angle if they are Earth-fixed.

        TAI stands for UT1, and precession is left out. That turns the axes by under a degree, and needs no table.
        """
        if self.reference.frame != "itrf":
            return self.vectors
        days, nanos = time.to_days(self.reference.epochs, "TAI")
        angle = erfa.era00(days + erfa.DJM0, nanos / time.DAY)
        equatorial = (self.vectors[:, 0] + 1j * self.vectors[:, 1]) * np.exp(1j * angle)
        return np.c_[equatorial.real, equatorial.imag, self.vectors[:, 2]]

    @cached_property
    def kinematics(self) -> Kinematics:
        reference, inertial = self.reference, self._quasi_inertial()

        def at_rows(rows: Array | slice, values: Array, unit: str) -> Series:
            return replace(self.series(values), epochs=reference.epochs[rows], names=columns("x y z", unit))

        later = np.setdiff1d(np.arange(1, len(self)), reference.gaps, assume_unique=True)
        baselines = at_rows(later, inertial[later] - inertial[later - 1], "m") if len(later) else None
        centres = differentiation.mask_centres(reference.runs(), _MASK)
        accelerations = None
        if len(centres):
            second_derivative = differentiation.derivative(reference.epochs, inertial, centres, _MASK, 2)
            accelerations = at_rows(centres, second_derivative, "m/s2")
        return Kinematics(at_rows(slice(None), inertial, "m"), baselines, accelerations)

    def cycles(self, length: float) -> list["Difference"]:
        """Split the difference into consecutive spans of `length` seconds."""
        if self.reference.seconds[-1] / length > _MOST_CYCLES:
            raise OrbshError(f"cycles of {length:g} s would be over {_MOST_CYCLES:,}", "make them longer")
        starts = np.flatnonzero(np.diff(self.reference.seconds // length)) + 1
        return [
            replace(self, reference=self.reference.take(rows), vectors=self.vectors[rows], errors=self.errors[rows])
            for rows in slices(starts, len(self))
        ]


def _is_denser(a: Orbit, b: Orbit) -> bool:
    return len(b) == 1 or (len(a) > 1 and a.step < 0.99 * b.step)


def difference(a: Orbit, b: Orbit) -> Difference:
    """Return A minus B, in the frame of B.

    The more densely sampled orbit is interpolated to the epochs of the other. If both have the same step, B is
    interpolated.
    """
    start, end = common_span(a, b)
    a_is_interpolated = _is_denser(a, b)
    sparse, dense = (b, a) if a_is_interpolated else (a, b)
    shared = (sparse.epochs >= start) & (sparse.epochs <= end)
    if not shared.any():
        raise sampling.why_uncovered(sparse, start)
    if sampling.has_poor_velocity(sparse):
        sparse = sampling.with_best_velocity(sparse)
    sparse = sparse.take(shared)
    values, covered, errors = sampling.sample(dense, sparse.epochs)
    covered &= values[:, 3:].any(axis=1) | sparse.has_velocity
    if not covered.any():
        raise sampling.why_uncovered(dense, sparse.start)

    own = sparse.take(covered)
    other = replace(dense, epochs=own.epochs, values=values[covered], arcs=(), boundaries=())
    first, second = (other, own) if a_is_interpolated else (own, other)
    first = first.to_frame(b.frame)
    velocity = np.where(second.has_velocity[:, None], second.velocity, first.velocity)
    reference = replace(
        second,
        values=np.c_[second.position, velocity],
        arcs=(),
        sources=a.sources + b.sources,
        simulated=a.simulated or b.simulated,
    )
    has_good_velocity = b.velocity.any() and not sampling.has_poor_velocity(b)
    return Difference(
        reference=reference,
        vectors=first.position - second.position,
        period=b.period if has_good_velocity else reference.period,
        errors=errors[covered],
        left_out=int((~covered).sum()),
    )
