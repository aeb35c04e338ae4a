"""The iteration that fits the along-track model: its burns, its outliers and its noise levels.

Each pass runs the smoother once, and changes the model by what it shows. The burns are found first, under noise levels
that are too large, because process noise that was estimated earlier would absorb them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from orbsh.mean.along_track import kalman
from orbsh.mean.along_track.departures import Departures
from orbsh.mean.along_track.impulses import Jump, estimated, new_impulses, renewed, tested
from orbsh.mean.along_track.model import Impulse, Motion, Noise
from orbsh.mean.along_track.noise import first_noise, outlier_variances, with_estimated_levels

_SEARCH_PASSES, _NOISE_PASSES, _SETTLING_PASSES = 12, 9, 3
# A burn is reported from this many sigmas. The limit is empirical, since the errors of sets are far from normal.
_REPORTED = 6.0
SMALLEST_BURN = 2.5e-7  # of a: 2 m, or 1 mm/s in low orbit; a change of attitude moves a set's a by as much
_MOON_MASS, _MOON_DISTANCE = 0.0123, 3.844e8  # in Earth masses, and m


@dataclass(frozen=True, eq=False)
class Solution:
    """A model with its noise and its burns, and the smoother's output for it."""

    motion: Motion
    noise: Noise
    impulses: Sequence[Impulse]
    smoothed: kalman.Smoothed

    @classmethod
    def of(cls, motion: Motion, noise: Noise, impulses: Sequence[Impulse]) -> "Solution":
        return cls(motion, noise, impulses, kalman.smooth(motion.state_space(noise, impulses)))

    @property
    def jumps(self) -> list[Jump]:
        return [estimated(self.motion, self.smoothed, impulse) for impulse in self.impulses]

    @property
    def burns(self) -> list[Jump]:
        """The jumps that were found and are beyond doubt, in the order of time.

        They must exceed the Moon's effect on the mean motion, which sets follow only in part. Expressed as a change of
        a, that is 0.6 m in low orbit and 680 m in geostationary orbit.
        """
        axis = self.motion.departures.axis
        smallest = max(SMALLEST_BURN * axis, _MOON_MASS * axis**4 / _MOON_DISTANCE**3)
        found = [jump for jump in self.jumps if not jump.impulse.known and jump.sigmas > _REPORTED]
        return sorted((jump for jump in found if abs(jump.delta_a) > smallest), key=lambda jump: jump.day)


def _next(solution: Solution, dropped: list[int], *, add: bool, learn: bool) -> tuple[Solution, list[int], int]:
    """Make one pass. Return the new solution, the rows of the burns that it dropped, and how many it added."""
    motion, noise, smoothed = solution.motion, solution.noise, solution.smoothed
    tests = tested(motion, smoothed, solution.impulses)
    added = new_impulses(tests, dropped) if add else []
    impulses, dropped = renewed(solution.jumps, noise)
    excess = outlier_variances(noise, smoothed, tests)
    if learn:
        noise = with_estimated_levels(noise, motion, smoothed, tests)
    return Solution.of(motion, replace(noise, excess=excess), impulses + added), dropped, len(added)


def solve(departures: Departures, known: Sequence[Impulse] = (), *, search: bool = True) -> Solution:
    """Fit the model to the departures. It holds the `known` burns, and with `search` any others that it finds."""
    solution = Solution.of(Motion(departures), first_noise(departures), known)
    dropped: list[int] = []
    for _ in range(_SEARCH_PASSES):
        solution, dropped, added = _next(solution, dropped, add=search, learn=False)
        if not added:
            break
    for _ in range(_NOISE_PASSES):
        solution, dropped, _ = _next(solution, dropped, add=search, learn=True)
    for _ in range(_SETTLING_PASSES):
        solution, dropped, _ = _next(solution, dropped, add=False, learn=False)
    return solution
