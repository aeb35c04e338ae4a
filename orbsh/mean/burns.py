"""Burns in the mean theory: each is a jump of the six elements.

Where a burn's time is known to a small part of a revolution, Gauss's equations give the jump of each part of its
delta-v. Where only its day is known, the along-track part still gives the jump of a, and the others jump freely.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbsh.dynamics.burns import GROUP
from orbsh.dynamics.terms import Values, values_of
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Choice, Parameter, chosen
from orbsh.forces.empirical import AXES
from orbsh.mean import gauss
from orbsh.numerics.arrays import Array, norm
from orbsh.records.manoeuvres import Burn, SolvedBurn
from orbsh.records.statistics import ByDirection
from orbsh.reference import elements as orbital, time
from orbsh.results import Quantity

_TIMED = 1 / 15  # of a revolution: a doubt of the epoch that turns the burn's direction by 0.4 rad
_UNKNOWN_SIZE = 10.0  # m/s: loose, and only there for a burn that the data hardly see
_LEAST_PRIOR = 2e-3  # m/s
_MISMODELLED = 0.2  # of a timed burn: how far its size may be off, and what an impulse at its epoch may leave
_SIGNIFICANT = 3.0  # sigmas
_POINTS_A_TURN = 16  # at which a long burn is sampled
_LAG = 3.0  # a burn of dv along track makes the satellite fall behind at 3 dv

# After delta-v come three jumps that no impulse at the epoch makes: of the eccentricity towards the satellite, of the
# plane about its direction of flight, and along the orbit. All are in m/s but the last, which is in metres.
_TIMED_PARTS = (*AXES, "stretch", "twist", "lambda")
_UNTIMED_PARTS = ("along", "ex", "ey", "i", "raan", "lambda")


@dataclass(frozen=True, eq=False)
class Jump:
    burn: Burn
    number: int
    timed: bool
    parameters: tuple[Parameter, ...]

    @classmethod
    def flown(cls, burn: Burn, number: int) -> "Jump":
        """A planned burn, exactly as given."""
        sizes = (*burn.delta_v, 0.0, 0.0, 0.0)
        held = [Parameter(Key(GROUP, part, number), size, free=False) for part, size in zip(_TIMED_PARTS, sizes)]
        return cls(burn, number, True, tuple(held))

    @classmethod
    def to_solve(cls, burn: Burn, number: int, period: float, choices: Sequence[Choice]) -> "Jump":
        timed = burn.doubt <= _TIMED * period
        size = math.hypot(*burn.delta_v)
        scale = max(size, _LEAST_PRIOR) if size else _UNKNOWN_SIZE
        closer = max(_MISMODELLED * scale, _LEAST_PRIOR) if timed else scale
        starts = dict(zip(AXES, burn.delta_v))
        parameters = []
        for part in _TIMED_PARTS if timed else _UNTIMED_PARTS:
            key = Key(GROUP, part, number)
            if part == "lambda":
                lag = _LAG * scale * max(burn.doubt, _TIMED * period)
                parameters.append(Parameter(key, 0.0, "m", prior=lag, trusted=True))
            elif part in AXES:
                prior = closer if size else scale
                parameters.append(Parameter(key, starts[part], "m/s", prior=prior, trusted=bool(size)))
            else:
                parameters.append(Parameter(key, 0.0, "m/s", prior=closer, trusted=True))
        return cls(burn, number, timed, tuple(chosen(parameter, choices) for parameter in parameters))

    def values(self, values: Values) -> Array:
        return values_of(self.parameters, values)

    def _impulse(self, x: Array, gm: float) -> Array:
        """(6, 3): Gauss's equations, averaged over the burn."""
        turns = self.burn.duration / orbital.period(x[0])
        count = 1 + math.ceil(turns * _POINTS_A_TURN)
        along = np.tile(x, (count, 1))
        along[:, 5] += 2 * np.pi * turns * ((np.arange(count) + 0.5) / count - 0.5)
        return gauss.matrix(along, orbital.to_states(along, gm)[:, :3], gm).mean(axis=0)

    def basis(self, x: Array, gm: float, rates_by_axis: Array) -> Array:
        """(6, 6): the jump of the mean elements x for a unit of each parameter.

        `rates_by_axis` is how their secular rates change with a: a late burn leaves the node behind, as it does lambda.
        """
        speed = math.sqrt(gm / x[0])
        along_orbit = rates_by_axis / rates_by_axis[5] / x[0]
        tilt = np.array([0, 0, 0, 1, 0, 0]) / speed
        # Turning the node alone leaves the perigee and the satellite where they are in space.
        twist = math.cos(x[3]) * np.array([0, x[2], -x[1], 0, 0, -1])
        swing = (np.array([0, 0, 0, 0, 1, 0]) + twist) / math.sin(x[3]) / speed
        ex, ey = np.eye(6)[1:3] * 2 / speed
        if not self.timed:
            raising = np.array([2 * x[0] / speed, 0, 0, 0, 0, 0])
            return np.stack([raising, ex, ey, tilt, swing, along_orbit], axis=1)
        cos, sin = math.cos(x[5]), math.sin(x[5])
        return np.c_[self._impulse(x, gm), cos * ex + sin * ey, cos * swing - sin * tilt, along_orbit]

    def _part(self, estimate: Estimate, part: str) -> tuple[Quantity, Quantity]:
        key = Key(GROUP, part, self.number)
        return estimate.quantity(key), estimate.sigma(key)

    def _delay(self, estimate: Estimate) -> tuple[float, float]:
        """How much later than its epoch the burn was, and the error of that, in seconds."""
        along, along_sigma = self._part(estimate, "along")
        ahead, ahead_sigma = self._part(estimate, "lambda")
        if abs(along) <= _SIGNIFICANT * along_sigma:
            return 0.0, self.burn.doubt
        delay = ahead / (_LAG * along)
        sigma = math.hypot(ahead_sigma / (_LAG * along), delay * along_sigma / along)
        if sigma > self.burn.doubt / 2 and abs(delay) < _SIGNIFICANT * sigma:  # the epoch given is as good
            return 0.0, self.burn.doubt
        if not self.timed and abs(delay) > self.burn.doubt:  # the jump has taken up errors of the forces
            return 0.0, self.burn.doubt
        return delay, sigma

    def _least_turn(self, estimate: Estimate, parts: tuple[str, str]) -> tuple[Quantity, Quantity]:
        """The least cross-track delta-v that turns the plane as found. Its sign needs the burn's place in the orbit."""
        (first, first_sigma), (second, second_sigma) = (self._part(estimate, part) for part in parts)
        sigma = float(norm(np.array([first_sigma, second_sigma])))
        return Quantity(math.copysign(math.hypot(first, second), first), "m/s", sigma), Quantity(sigma, "m/s")

    def _is_strained(self, estimate: Estimate, part: str) -> bool:
        """Whether the data have pulled this part far beyond what was known of it."""
        given = next(parameter for parameter in self.parameters if parameter.key.component == part)
        if not (given.free and given.trusted and given.prior):
            return False
        value, sigma = self._part(estimate, part)
        return abs(value - given.value) > _SIGNIFICANT * math.hypot(given.prior, sigma)

    def contradiction(self, estimate: Estimate) -> str | None:
        """How the solved burn departs from the one that was given, if it cannot be that burn."""
        epoch = time.Epoch(self.burn.epoch)
        if self._is_strained(estimate, "along"):
            solved, given = self._part(estimate, "along")[0], self.burn.delta_v[1]
            return f"that of {epoch} comes out as {solved * 1e3:+.1f} mm/s along track, not {given * 1e3:+.1f}"
        if not self.timed and self._is_strained(estimate, "lambda"):
            shift = self._part(estimate, "lambda")[0]
            return (
                f"that of {epoch} shifts the satellite by {shift / 1e3:+.1f} km, which no one burn of its size within "
                f"{self.burn.doubt / 3600:.0f} h does (a pair that nearly cancels would)"
            )
        return None

    def solved(self, estimate: Estimate, period: float) -> SolvedBurn:
        delay, delay_sigma = self._delay(estimate)
        along_sigma = self._part(estimate, "along")[1]
        radial: Quantity | None = None
        if self.timed and abs(delay) < _SIGNIFICANT * delay_sigma + _TIMED * period:
            radial = estimate.determined(Key(GROUP, "radial", self.number))
            radial_sigma = self._part(estimate, "radial")[1]
            cross = estimate.determined(Key(GROUP, "cross", self.number))
            cross_sigma = self._part(estimate, "cross")[1]
        else:
            if self.timed:  # it was elsewhere in the orbit, so the radial part is none, and its lag is a delay too
                lag = 2 * self._part(estimate, "radial")[0] * period / (2 * np.pi)
                delay -= lag / (_LAG * self._part(estimate, "along")[0])
            radial_sigma = Quantity(self.parameters[0].prior or 0.0, "m/s")
            cross, cross_sigma = self._least_turn(estimate, ("cross", "twist") if self.timed else ("i", "raan"))
        along = estimate.determined(Key(GROUP, "along", self.number))
        return SolvedBurn(
            epoch=time.Epoch(self.burn.epoch + round(delay) * time.SECOND),
            epoch_sigma=Quantity(delay_sigma, "s"),
            duration=Quantity(self.burn.duration, "s"),
            delta_v=ByDirection(radial=radial, along=along, cross=cross),
            delta_v_sigma=ByDirection(radial=radial_sigma, along=along_sigma, cross=cross_sigma),
        )
