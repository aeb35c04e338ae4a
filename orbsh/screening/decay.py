"""The semi-major axis that unexplained forces make: its decay, and the steps of slow burns and of burns in gaps.

Means over a revolution see an along-track burn far below the noise of single kicks.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from orbsh.dynamics import energy, gravitation
from orbsh.dynamics.short_arcs import LONGEST, ShortArcs, angles
from orbsh.forces.base import Sky, Track
from orbsh.numerics.arrays import Array, dot, norm, rms, robust_sigma, stretches
from orbsh.numerics.change_points import Step, critical_value, peaks
from orbsh.records.manoeuvres import Manoeuvre
from orbsh.reference.constants import EARTH_SPIN, GM

SHORTEST = 1.5  # revolutions: half of one on one side of a step, and a whole one on the other
_INDEPENDENT_A_TURN = 8  # means over a revolution that count as independent, for their scatter
_SMALLEST = 2e-7  # of the semi-major axis: 1.4 m, or 0.75 mm/s, for a low orbit
_TREND_TURNS = 4  # on each side; decay that lasts this long is drag, even in a storm
_OMISSION = 5.0  # times Kaula's rule
_MEANS_A_TURN = 32
_FEWEST_ARCS = 3  # beside a gap, to show that its ends are no outliers
_SLOW_EARTH = 0.8  # of the satellite's speed must be left in the rotating frame, for Jacobi's integral to tell a


class Decay(NamedTuple):
    rate: float  # m/s
    sigma: float


def _is_gap(arcs: ShortArcs, long: Array, between: slice) -> bool:
    """A stretch with a hop too long to fly, and no break in which a burn was found already."""
    return bool(long[between].any() and not arcs.interior[between.start : between.stop + 1].any())


@dataclass(frozen=True, eq=False)
class AxisHistory:
    """For each hop, the metres of semi-major axis gained since the first."""

    arcs: ShortArcs
    a: float

    @property
    def period(self) -> float:
        return float(2 * np.pi * np.sqrt(self.a**3 / GM))

    @cached_property
    def _relative_velocity(self) -> Array:
        """The velocity on which the kicks work. In the Earth's frame, what the reference lacks of the field cancels."""
        return self.arcs.velocity - np.cross([0, 0, EARTH_SPIN], self.arcs.position) * self._rotating

    @cached_property
    def _share(self) -> float:
        position, velocity = self.arcs.position[self.arcs.has_velocity], self.arcs.velocity[self.arcs.has_velocity]
        return float(1 - np.median(EARTH_SPIN * np.cross(position, velocity)[:, 2] / dot(velocity, velocity)))

    @property
    def _rotating(self) -> bool:
        return self._share > _SLOW_EARTH

    @property
    def _metres(self) -> float:
        """For each m2/s2 of work."""
        return 2 * self.a**2 / GM / (self._share if self._rotating else 1)

    @cached_property
    def gained(self) -> Array:
        """It does not change across a hop that was not flown."""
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
        """Between the means of the revolution before and the one after, beyond the local decay and the noise."""
        period, seconds = self.period, self.arcs.seconds[run]
        at = seconds[1:-1]
        start, end = np.maximum(at - period, seconds[0]), np.minimum(at + period, seconds[-1])
        steps = self.mean(at, end) - self.mean(start, at)
        reach = end - start
        nodes = np.arange(at[0], at[-1] + period, period)
        around = np.searchsorted(at, [nodes - _TREND_TURNS * period, nodes + _TREND_TURNS * period]).T
        trend = np.interp(at, nodes, [np.median(steps[low:high] / reach[low:high]) for low, high in around])
        steps -= trend * reach
        # What repeats with each revolution does not cancel in a part of one.
        wave = robust_sigma(self.gained[run][: len(at)] - self.mean(start, end))
        critical = critical_value(len(at), min(len(at), _INDEPENDENT_A_TURN * np.ptp(seconds) / period))
        limit = np.maximum(max(critical * robust_sigma(steps), _SMALLEST * self.a), np.abs(trend) * reach)
        limit += 3 * wave * (2 - reach / period)
        excess = np.where((np.abs(steps) > limit) & (reach >= SHORTEST * period), np.abs(steps), 0)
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
            starts = np.arange(first, last - window, self.period / _MEANS_A_TURN)
            mean = self.mean(starts, starts + window)
            if len(starts) >= 3 * _MEANS_A_TURN:  # a second mean quiets the noise at the ends of the first
                mean = np.convolve(mean, np.ones(_MEANS_A_TURN) / _MEANS_A_TURN, "valid")
                starts = starts[: len(mean)]
            times.append(starts - starts.mean())
            means.append(mean - mean.mean())
            spans.append(np.ptp(starts))
        if not spans:
            return None
        time, mean = np.concatenate(times), np.concatenate(means)
        slope = float(time @ mean / (time @ time))
        # A walk of duration T strays from its line by sqrt(T / 15) of what it gains in unit time.
        scatter = rms(mean - slope * time) * np.sqrt(15 / np.average(spans, weights=spans))
        smoothed_away = np.sqrt(1 + 4 * self.period / max(spans))
        return Decay(-slope, float(scatter / np.sqrt(sum(spans)) * smoothed_away))

    def gap_burns(self, smooth: Array, decay: float, noise: float) -> list[Manoeuvre]:
        """Changes of energy across hops too long to fly, beyond what the Sun, the Moon and the air could have made."""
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
        pull = float(norm(gravitation.sun_and_moon(track)).max())
        degree = arcs.gravitation.degree
        unknown = 0.0  # the potential of the degrees that are left out; a two-body orbit has none
        if degree > gravitation.POINT_MASS:
            unknown = _OMISSION * gravitation.omitted(degree, norm(arcs.position[rows])).max() * self.a / (degree + 2)
        critical = critical_value(len(arcs.epochs), int(arcs.interior.sum()))
        blur = critical * noise * speed * (1 / arcs.lengths[before - 1] + 1 / arcs.lengths[after] + speed / self.a)
        limits = (2 * pull * speed * lengths + unknown + blur) * self._metres + 3 * abs(decay) * lengths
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
