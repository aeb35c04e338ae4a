"""The difference of two orbits, analysed as in Nouel et al. (1994), section 6."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.records import names
from orbsh.records.base import Series, columns, common_span, label
from orbsh.records.orbit import Constellation, Orbit, members
from orbsh.reference import frames, time
from orbsh.reference.arrays import Array, rms, rotate
from orbsh.reference.constants import EARTH_SPIN
from orbsh.signal import demodulation, differentiation, interpolation

AXES = ("radial", "along", "cross")


@dataclass(frozen=True, eq=False)
class Difference:
    """A minus B at the epochs where both are known."""

    reference: Orbit  # B at those epochs
    vectors: Array  # along the axes of its frame
    period: float
    left_out: int = 0  # epochs of the common span that fell in a gap, or at a boundary or manoeuvre

    def __len__(self) -> int:
        return len(self.vectors)

    @cached_property
    def local(self) -> Array:
        """Radial, along-track and cross-track, with the axes built on the inertial velocity."""
        return rotate(frames.orbital_axes(self.reference.position, self.reference.inertial_velocity), self.vectors)

    @cached_property
    def shift(self) -> Array:
        return demodulation.shift(self.reference.seconds, self.local - self.local.mean(axis=0), self.period)

    @property
    def distortion(self) -> Array:
        return self.local - self.local.mean(axis=0) - self.shift

    @cached_property
    def demodulated(self) -> demodulation.Demodulation | None:
        return demodulation.demodulate(self.reference.seconds, self.local, self.period)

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

    def statistics(self, axis: int) -> dict[str, float | None]:
        """`rms` includes the bias; rms^2 = mean^2 + shift_rms^2 + distortion_rms^2."""
        envelope = self.demodulated.envelope[:, axis] if self.demodulated else None
        return {
            "mean": float(self.local[:, axis].mean()),
            "rms": rms(self.local[:, axis]),
            "shift_rms": rms(self.shift[:, axis]),
            "distortion_rms": rms(self.distortion[:, axis]),
            "envelope_mean": None if envelope is None else float(envelope.mean()),
            "envelope_sigma": None if envelope is None else float(envelope.std()),
            "max": float(np.abs(self.local[:, axis]).max()),
        }

    def cycles(self, length: float) -> list["Difference"]:
        if self.reference.seconds[-1] / length > 10_000:
            raise OrbshError(f"cycles of {length:g} s would be over 10,000", "make them longer")
        number = self.reference.seconds // length
        return [
            replace(self, reference=self.reference.take(number == k), vectors=self.vectors[number == k])
            for k in np.unique(number)
        ]


def difference(a: Orbit, b: Orbit) -> Difference:
    """The more densely sampled orbit is interpolated to the epochs of the other; on a tie, B to those of A."""
    start, end = common_span(a, b)
    sparse, dense = (b, a) if len(b) == 1 or (len(a) > 1 and a.step < 0.99 * b.step) else (a, b)
    sparse = sparse.take((sparse.epochs >= start) & (sparse.epochs <= end))
    values, covered = interpolation.sample(dense, sparse.epochs)
    covered &= values[:, 3:].any(axis=1) | sparse.has_velocity
    if not covered.any():
        raise (
            interpolation.why_uncovered(dense, sparse.start)
            if len(sparse)
            else interpolation.why_uncovered(b if dense is a else a, start)
        )
    own = sparse.take(covered)
    other = replace(dense, epochs=own.epochs, values=values[covered], arcs=(), boundaries=())
    first, second = (other, own) if dense is a else (own, other)
    first = first.to_frame(b.frame)
    unknown = ~second.has_velocity[:, None]
    reference = replace(
        second,
        values=np.c_[second.position, np.where(unknown, first.velocity, second.velocity)],
        arcs=(),
        sources=a.sources + b.sources,
        simulated=a.simulated or b.simulated,
    )
    return Difference(
        reference, first.position - second.position, (b if b.velocity.any() else a).period, int((~covered).sum())
    )


def compare_orbits(a: Orbit | Constellation, b: Orbit | Constellation, force: bool = False) -> dict[str, Difference]:
    """By satellite. `force` compares two single orbits whatever their names."""
    if isinstance(a, Orbit) and isinstance(b, Orbit):
        if not (force or names.same_satellite(a.satellite, b.satellite)):
            raise OrbshError(
                f"the orbits are of different satellites, {names.described(a.satellite)} and "
                f"{names.described(b.satellite)}",
                "if these name one satellite, add --force",
            )
        found = {a.satellite or b.satellite: difference(a, b)}
    else:
        first, second = ({names.canonical(name): orbit for name, orbit in members(x).items()} for x in (a, b))
        if not (common := [key for key in first if key in second]):
            raise OrbshError(
                f"the orbits share no satellite: the first has {some(members(a))}, the second {some(members(b))}",
                "name one on each side, as in a.G05",
            )
        found, failures = {}, {}
        for key in common:
            try:
                found[first[key].satellite] = difference(first[key], second[key])
            except OrbshError as error:
                failures[first[key].satellite] = error
        if not found:
            raise next(iter(failures.values()))
        if failures:
            warn(f"{some(failures)} have no epoch in common, and are left out")
    if skipped := sum(part.left_out for part in found.values()):
        warn(f"{skipped} epochs fall in a gap of the other orbit, or at a boundary or manoeuvre, and are left out")
    return found


def kinematic_differences(part: Difference) -> dict[str, float | None]:
    """RMS per inertial coordinate of position, baseline and acceleration differences (Reubelt et al., figure 6)."""
    reference = part.reference
    turn = EARTH_SPIN * reference.seconds * (reference.frame == "itrf")  # the Earth's spin is all that matters here
    flat = (part.vectors[:, 0] + 1j * part.vectors[:, 1]) * np.exp(1j * turn)
    inertial = np.c_[flat.real, flat.imag, part.vectors[:, 2]]
    baselines = np.delete(np.diff(inertial, axis=0), reference.gaps - 1, axis=0)
    centres = differentiation.mask_centres(reference.runs(), 9)
    return {
        "position": rms(inertial),
        "baseline": rms(baselines) if len(baselines) else None,
        "acceleration": rms(differentiation.derivative(reference.epochs, inertial, centres, 9, 2))
        if len(centres)
        else None,
    }


def overlaps(orbit: Orbit) -> list[Difference]:
    """Each arc minus the next, where they overlap. The arcs are taken as they were read."""
    if len(orbit.arcs) < 2:
        raise OrbshError(f"{label(orbit)} is a single arc", "load several files under one name")
    found = [difference(a, b) for a, b in pairwise(orbit.arcs) if a.end >= b.start]
    if not found:
        ends = time.span_text(orbit.arcs[0].end, orbit.arcs[1].start)
        raise OrbshError(
            f"none of the {len(orbit.arcs)} arcs overlaps the next (the first break is {ends})",
            "`look` gives the jumps between them",
        )
    return found
