"""Manoeuvres in the mean theory, where each burn is a jump of the six mean elements.

If the epoch of a burn is known to a small part of a revolution, the burn is "timed". Gauss's equations (see `gauss`)
then give the jump for each component of its delta-v. If only the day is known, the along-track component still gives
the jump of a, and the jumps of the other five elements are independent parameters.

An along-track delta-v dv makes the satellite fall behind at the rate 3 dv (the secular term of Hill's equations). The
estimated jump along the orbit therefore tells how much earlier or later than its nominal epoch the burn took place.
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

_TIMED = 1 / 15  # of a revolution: this epoch uncertainty rotates the burn's direction by 0.4 rad
_UNKNOWN_SIZE = 10.0  # m/s: a loose a-priori sigma, which matters only for a burn that the data barely observe
_LEAST_PRIOR = 2e-3  # m/s
_MISMODELLED = 0.2  # of a timed burn's delta-v: the a-priori sigma of its size, and of each additional jump
_SIGNIFICANT = 3.0  # sigmas
_POINTS_PER_REVOLUTION = 16  # quadrature points for a long burn
_DRIFT_FACTOR = 3.0  # a burn of dv along track makes the satellite fall behind at 3 dv

# A timed burn has three more parameters than its delta-v, for the jumps that an impulse at the nominal epoch cannot
# make. "stretch" moves the eccentricity vector towards the satellite, and "twist" rotates the plane about the direction
# of flight; both are in m/s. "lambda" moves the satellite along the orbit, in metres.
_TIMED_PARTS = (*AXES, "stretch", "twist", "lambda")
_UNTIMED_PARTS = ("along", "ex", "ey", "i", "raan", "lambda")


@dataclass(frozen=True, eq=False)
class MeanBurnTerm:
    """One burn of a long arc, with the six parameters of its jump in the mean elements."""

    burn: Burn
    number: int
    timed: bool
    parameters: tuple[Parameter, ...]

    @classmethod
    def planned(cls, burn: Burn, number: int) -> "MeanBurnTerm":
        """Make a planned burn, whose parameters are fixed at the given delta-v."""
        sizes = (*burn.delta_v, 0.0, 0.0, 0.0)
        held = [Parameter(Key(GROUP, part, number), size, free=False) for part, size in zip(_TIMED_PARTS, sizes)]
        return cls(burn, number, True, tuple(held))

    @classmethod
    def to_solve(cls, burn: Burn, number: int, period: float, choices: Sequence[Choice]) -> "MeanBurnTerm":
        """Make a burn to be estimated. Its a-priori sigmas follow from its size and its epoch uncertainty."""
        timed = burn.doubt <= _TIMED * period
        size = math.hypot(*burn.delta_v)
        scale = max(size, _LEAST_PRIOR) if size else _UNKNOWN_SIZE
        model_sigma = max(_MISMODELLED * scale, _LEAST_PRIOR) if timed else scale
        starts = dict(zip(AXES, burn.delta_v))
        parameters = []
        for part in _TIMED_PARTS if timed else _UNTIMED_PARTS:
            key = Key(GROUP, part, number)
            if part == "lambda":
                lag = _DRIFT_FACTOR * scale * max(burn.doubt, _TIMED * period)
                parameters.append(Parameter(key, 0.0, "m", prior=lag, trusted=True))
            elif part in AXES:
                prior = model_sigma if size else scale
                parameters.append(Parameter(key, starts[part], "m/s", prior=prior, trusted=bool(size)))
            else:
                parameters.append(Parameter(key, 0.0, "m/s", prior=model_sigma, trusted=True))
        return cls(burn, number, timed, tuple(chosen(parameter, choices) for parameter in parameters))

    def values(self, values: Values) -> Array:
        return values_of(self.parameters, values)

    def _impulse(self, x: Array, gm: float) -> Array:
        """Return the matrix (6, 3) of Gauss's equations, averaged over the duration of the burn."""
        revolutions = self.burn.duration / orbital.period(x[0])
        count = 1 + math.ceil(revolutions * _POINTS_PER_REVOLUTION)
        along = np.tile(x, (count, 1))
        along[:, 5] += 2 * np.pi * revolutions * ((np.arange(count) + 0.5) / count - 0.5)
        return gauss.matrix(along, orbital.to_states(along, gm)[:, :3], gm).mean(axis=0)

    def basis(self, x: Array, gm: float, rates_by_axis: Array) -> Array:
        """Return the partials (6, 6) of the jump of the mean elements x by the six parameters.

        `rates_by_axis` holds the partials of the secular rates by a. A delay of the burn shifts the node and the
        perigee as well as lambda, in these proportions.
        """
        speed = math.sqrt(gm / x[0])
        along_orbit = rates_by_axis / rates_by_axis[5] / x[0]
        inclination_change = np.array([0, 0, 0, 1, 0, 0]) / speed
        # Turning the node alone leaves the perigee and the satellite where they are in space.
        origin_shift = math.cos(x[3]) * np.array([0, x[2], -x[1], 0, 0, -1])
        node_change = (np.array([0, 0, 0, 0, 1, 0]) + origin_shift) / math.sin(x[3]) / speed
        ex, ey = np.eye(6)[1:3] * 2 / speed
        if not self.timed:
            axis_change = np.array([2 * x[0] / speed, 0, 0, 0, 0, 0])
            return np.stack([axis_change, ex, ey, inclination_change, node_change, along_orbit], axis=1)
        cos, sin = math.cos(x[5]), math.sin(x[5])
        return np.c_[
            self._impulse(x, gm), cos * ex + sin * ey, cos * node_change - sin * inclination_change, along_orbit
        ]

    def _part(self, estimate: Estimate, part: str) -> tuple[Quantity, Quantity]:
        key = Key(GROUP, part, self.number)
        return estimate.quantity(key), estimate.sigma(key)

    def _delay(self, estimate: Estimate) -> tuple[float, float]:
        """Return the delay of the burn after its nominal epoch and the standard deviation of that, in seconds."""
        along, along_sigma = self._part(estimate, "along")
        ahead, ahead_sigma = self._part(estimate, "lambda")
        if abs(along) <= _SIGNIFICANT * along_sigma:
            return 0.0, self.burn.doubt
        delay = ahead / (_DRIFT_FACTOR * along)
        sigma = math.hypot(ahead_sigma / (_DRIFT_FACTOR * along), delay * along_sigma / along)
        if sigma > self.burn.doubt / 2 and abs(delay) < _SIGNIFICANT * sigma:  # keep the given epoch
            return 0.0, self.burn.doubt
        if not self.timed and abs(delay) > self.burn.doubt:  # the jump has absorbed force-model errors
            return 0.0, self.burn.doubt
        return delay, sigma

    def _least_cross_track(self, estimate: Estimate, parts: tuple[str, str]) -> tuple[Quantity, Quantity]:
        """Return the smallest cross-track delta-v that explains the change of the plane, and its standard deviation.

        The sign is only nominal, because it depends on where in the orbit the burn took place.
        """
        (first, first_sigma), (second, second_sigma) = (self._part(estimate, part) for part in parts)
        sigma = float(norm(np.array([first_sigma, second_sigma])))
        return Quantity(math.copysign(math.hypot(first, second), first), "m/s", sigma), Quantity(sigma, "m/s")

    def _contradicts_prior(self, estimate: Estimate, part: str) -> bool:
        """Tell whether the estimate of a parameter differs significantly from its trusted a-priori value."""
        given = next(parameter for parameter in self.parameters if parameter.key.component == part)
        if not (given.free and given.trusted and given.prior):
            return False
        value, sigma = self._part(estimate, part)
        return abs(value - given.value) > _SIGNIFICANT * math.hypot(given.prior, sigma)

    def contradiction(self, estimate: Estimate) -> str | None:
        """Describe how the estimated burn contradicts the given one, or return None if they agree."""
        epoch = time.Epoch(self.burn.epoch)
        if self._contradicts_prior(estimate, "along"):
            solved, given = self._part(estimate, "along")[0], self.burn.delta_v[1]
            return f"that of {epoch} comes out as {solved * 1e3:+.1f} mm/s along track, not {given * 1e3:+.1f}"
        if not self.timed and self._contradicts_prior(estimate, "lambda"):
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
            # The burn took place elsewhere in the orbit, so the radial component has no meaning. The along-track
            # shift that it stood for is counted as a further delay.
            if self.timed:
                lag = 2 * self._part(estimate, "radial")[0] * period / (2 * np.pi)
                delay -= lag / (_DRIFT_FACTOR * self._part(estimate, "along")[0])
            radial_sigma = Quantity(self.parameters[0].prior or 0.0, "m/s")
            cross, cross_sigma = self._least_cross_track(estimate, ("cross", "twist") if self.timed else ("i", "raan"))
        along = estimate.determined(Key(GROUP, "along", self.number))
        return SolvedBurn(
            epoch=time.Epoch(self.burn.epoch + round(delay) * time.SECOND),
            epoch_sigma=Quantity(delay_sigma, "s"),
            duration=Quantity(self.burn.duration, "s"),
            delta_v=ByDirection(radial=radial, along=along, cross=cross),
            delta_v_sigma=ByDirection(radial=radial_sigma, along=along_sigma, cross=cross_sigma),
        )
