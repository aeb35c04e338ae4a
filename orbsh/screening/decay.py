"""The change of the semi-major axis that gravitation does not explain: decay, slow burns and burns in gaps.

A velocity discontinuity dv does the work v.dv, which changes the semi-major axis by 2 a^2 v.dv / GM (the vis-viva
equation; Montenbruck and Gill 2000, section 2.1). The sum of these changes is a history of a. Its slope is the decay.
A step between the means of two revolutions shows an along-track burn far below the noise of one discontinuity, and
is tested as in `numerics.change_points`. Across a gap, Jacobi's integral (`dynamics.energy`) gives the change instead.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orbsh.dynamics import energy, gravitation
from orbsh.dynamics.short_arcs import LONGEST, ShortArcs, angles
from orbsh.forces.base import Sky, Track
from orbsh.numerics.arrays import Array, dot, norm, rms, stretches
from orbsh.numerics.change_points import INDEPENDENT_MEANS, Step, critical_value, peaks
from orbsh.numerics.robust import robust_sigma
from orbsh.records.manoeuvres import Manoeuvre
from orbsh.reference.constants import EARTH_SPIN, GM

SHORTEST = 1.5  # revolutions: half of one on one side of a step, and a whole one on the other
_SMALLEST = 2e-7  # of the semi-major axis: 1.4 m, or 0.75 mm/s, for a low orbit
_TREND_REVOLUTIONS = 4  # on each side; decay that lasts this long is drag, even in a storm
_OMISSION = 5.0  # times Kaula's rule
_MEANS_A_REVOLUTION = 32
_FEWEST_ARCS = 3  # beside a gap, to show that its ends are no outliers
_SLOW_EARTH = 0.8  # of the satellite's speed must be left in the rotating frame, for Jacobi's integral to tell a


class Decay(NamedTuple):
    rate: float  # m/s
    sigma: float


def _is_gap(arcs: ShortArcs, long: Array, between: slice) -> bool:
    """Whether these arcs include one too long to solve, and no event that was found already."""
    return bool(long[between].any() and not arcs.interior[between.start : between.stop + 1].any())


@dataclass(frozen=True, eq=False)
class AxisHistory:
    """The semi-major axis that unexplained forces add along an orbit, whose median semi-major axis is `a`."""

    arcs: ShortArcs
    a: float

    @property
    def period(self) -> float:
        return float(2 * np.pi * np.sqrt(self.a**3 / GM))

    @cached_property
    def _relative_velocity(self) -> Array:
        """The velocity on which the forces work. In the Earth's frame, the work of the omitted field cancels."""
        return self.arcs.velocity - np.cross([0, 0, EARTH_SPIN], self.arcs.position) * self._rotating

    @cached_property
    def _share(self) -> float:
        """The share of the along-track speed that is left in the rotating frame."""
        position, velocity = self.arcs.position[self.arcs.has_velocity], self.arcs.velocity[self.arcs.has_velocity]
        return float(1 - np.median(EARTH_SPIN * np.cross(position, velocity)[:, 2] / dot(velocity, velocity)))

    @property
    def _rotating(self) -> bool:
        return self._share > _SLOW_EARTH

    @property
    def _metres(self) -> float:
        """The change of the semi-major axis for each m2/s2 of work."""
        return 2 * self.a**2 / GM / (self._share if self._rotating else 1)

    @cached_property
    def gained(self) -> Array:
        """The metres gained between the first arc and each one. Nothing is gained across an arc that is not solved."""
        return np.cumsum(dot(self._relative_velocity, self.arcs.discontinuities))[:-1] * self._metres

    @cached_property
    def _integral(self) -> Array:
        return np.r_[0, np.cumsum(self.gained * self.arcs.lengths)]

    def mean(self, start: Array, end: Array) -> Array:
        totals = np.interp([start, end], self.arcs.seconds, self._integral)
        return (totals[1] - totals[0]) / (end - start)

    def runs(self, smooth: Array) -> list[slice]:
        """The samples of each smooth stretch that is long enough to judge."""
        seconds = self.arcs.seconds
        long = (run for run in stretches(smooth) if seconds[run.stop] - seconds[run.start] >= SHORTEST * self.period)
        return [slice(run.start, run.stop + 1) for run in long]

    def _steps_in(self, run: slice) -> list[Step]:
        """The steps from the mean of one revolution to that of the next which exceed the noise and the local decay."""
        period, seconds = self.period, self.arcs.seconds[run]
        at = seconds[1:-1]
        start, end = np.maximum(at - period, seconds[0]), np.minimum(at + period, seconds[-1])
        steps = self.mean(at, end) - self.mean(start, at)
        span = end - start
        nodes = np.arange(at[0], at[-1] + period, period)
        around = np.searchsorted(at, [nodes - _TREND_REVOLUTIONS * period, nodes + _TREND_REVOLUTIONS * period]).T
        trend = np.interp(at, nodes, [np.median(steps[low:high] / span[low:high]) for low, high in around])
        steps -= trend * span
        # What repeats with each revolution does not cancel in a part of one.
        periodic = robust_sigma(self.gained[run][: len(at)] - self.mean(start, end))
        critical = critical_value(len(at), min(len(at), INDEPENDENT_MEANS * np.ptp(seconds) / period))
        limit = np.maximum(max(critical * robust_sigma(steps), _SMALLEST * self.a), np.abs(trend) * span)
        limit += 3 * periodic * (2 - span / period)
        excess = np.where((np.abs(steps) > limit) & (span >= SHORTEST * period), np.abs(steps), 0)
        # One step shows for a revolution on each side, and a long burn for as long as it stands out.
        largest = np.zeros(len(at))
        for part in stretches(excess > 0):
            largest[part.start + excess[part].argmax()] = excess[part].max()
        return [Step(run.start + 1 + k, float(steps[k])) for k in peaks(largest, at, period)]

    def steps(self, smooth: Array) -> list[Step]:
        return [step for run in self.runs(smooth) for step in self._steps_in(run)]

    def decay(self, smooth: Array) -> Decay | None:
        """The common slope of the smooth stretches. Its error is that of a random walk with their scatter about it."""
        times, means, spans = [], [], []
        for run in self.runs(smooth):
            first, last = self.arcs.seconds[run][[0, -1]]
            window = min(self.period, (last - first) / 2)
            starts = np.arange(first, last - window, self.period / _MEANS_A_REVOLUTION)
            mean = self.mean(starts, starts + window)
            if len(starts) >= 3 * _MEANS_A_REVOLUTION:  # a second mean quiets the noise at the ends of the first
                mean = np.convolve(mean, np.ones(_MEANS_A_REVOLUTION) / _MEANS_A_REVOLUTION, "valid")
                starts = starts[: len(mean)]
            times.append(starts - starts.mean())
            means.append(mean - mean.mean())
            spans.append(np.ptp(starts))
        if not spans:
            return None
        time, mean = np.concatenate(times), np.concatenate(means)
        slope = float(time @ mean / (time @ time))
        # A walk of duration T departs from its line by sqrt(T / 15) of what it gains in unit time.
        scatter = rms(mean - slope * time) * np.sqrt(15 / np.average(spans, weights=spans))
        smoothed_away = np.sqrt(1 + 4 * self.period / max(spans))
        return Decay(-slope, float(scatter / np.sqrt(sum(spans)) * smoothed_away))

    def gap_burns(self, smooth: Array, decay: float, noise: float) -> list[Manoeuvre]:
        """Changes of energy across arcs too long to solve, beyond what the Sun, the Moon and drag could have made."""
        arcs = self.arcs
        long = angles(arcs.epochs, arcs.position) >= LONGEST
        sound = [run for run in stretches(smooth) if run.stop - run.start >= _FEWEST_ARCS]
        pairs = [(a.stop, b.start) for a, b in pairwise(sound) if _is_gap(arcs, long, slice(a.stop, b.start))]
        if not pairs:
            return []
        before, after = np.array(pairs).T
        rows = np.r_[before, after]
        velocity = np.r_[arcs.arriving[before - 1], arcs.leaving[after]]
        track = Track.along(Sky(arcs.epochs[rows]), np.c_[arcs.position[rows], velocity])
        kinetic = energy.kinetic(track) if self._rotating else dot(velocity, velocity) / 2
        first, second = np.split(kinetic - arcs.gravitation.potential(track.fixed[:, 0]), 2)
        lengths = arcs.seconds[after] - arcs.seconds[before]
        changes = (second - first) * self._metres + decay * lengths

        speed = float(norm(velocity).max())
        third_bodies = float(norm(gravitation.sun_and_moon(track)).max())
        degree = arcs.gravitation.degree
        unknown = 0.0  # the potential of the degrees that are left out; a two-body orbit has none
        if degree > gravitation.POINT_MASS:
            unknown = _OMISSION * gravitation.omitted(degree, norm(arcs.position[rows])).max() * self.a / (degree + 2)
        critical = critical_value(len(arcs.epochs), int(arcs.interior.sum()))
        from_noise = (
            critical * noise * speed * (1 / arcs.lengths[before - 1] + 1 / arcs.lengths[after] + speed / self.a)
        )
        limits = (2 * third_bodies * speed * lengths + unknown + from_noise) * self._metres + 3 * abs(decay) * lengths
        found = []
        for k in np.flatnonzero(np.abs(changes) > np.maximum(limits, _SMALLEST * self.a)):
            burn = Manoeuvre.of(
                epoch=int(arcs.epochs[before[k]] + arcs.epochs[after[k]]) // 2,
                delta_a=changes[k],
                change=np.array([0, changes[k] * np.pi / self.period, 0]),
                duration=0.0,
                epoch_sigma=lengths[k] / np.sqrt(12),
            )
            found.append(burn)
        return found


def axis_history(arcs: ShortArcs) -> AxisHistory | None:
    """None for a path that is not bound to the Earth."""
    position, velocity = arcs.position[arcs.has_velocity], arcs.velocity[arcs.has_velocity]
    inverse = float(np.median(2 / norm(position) - dot(velocity, velocity) / GM))
    return AxisHistory(arcs, 1 / inverse) if inverse > 0 else None
