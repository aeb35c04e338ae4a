"""Manoeuvres in the numerical propagator, and the selection of the burns that belong to an arc.

A burn is a constant thrust in the radial, along-track and cross-track axes (Montenbruck and Gill 2000, section 3.6).
Its delta-v, epoch and duration are parameters that a fit can estimate. The integrator has a fixed step and does not
restart at a burn, so `profile` spreads the thrust over the neighbouring nodes.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from orbsh.dynamics.terms import Values, values_of
from orbsh.errors import OrbshError
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Choice, Parameter, chosen
from orbsh.forces.base import Track
from orbsh.forces.empirical import AXES
from orbsh.numerics.arrays import Array, unrotate
from orbsh.records import names
from orbsh.records.manoeuvres import Burn, Manoeuvres, SolvedBurn
from orbsh.records.statistics import ByDirection
from orbsh.reference import time
from orbsh.results import Quantity

GROUP = "manoeuvres"
_SIZE_PRIOR = 10.0  # m/s: a loose a-priori sigma, which matters only for a burn that the data barely observe
_DIFFERENCE_STEP = 0.5  # the step of the central differences, in each parameter's own unit (s or m/s)
_SAME_BURN = 20 * 60 * time.SECOND  # a burn that the user adds replaces any other within this time


def _twice_integrated(offsets: Array, duration: float) -> Array:
    """Return the displacement due to 1 m/s of delta-v, spread evenly over `duration` seconds about offset zero."""
    half = max(duration, 1e-3) / 2
    during = np.clip(offsets + half, 0, 2 * half)
    return during**2 / (4 * half) + np.maximum(offsets - half, 0)


def profile(offsets: Array, duration: float, step: float) -> Array:
    """Return the acceleration due to 1 m/s of delta-v, at nodes that lie `offsets` seconds from the burn's centre.

    The nodes are `step` seconds apart. The acceleration is the second difference of the exact displacement. That
    preserves both the impulse and its epoch, even for a burn that is shorter than a step.
    """
    before, at, after = (_twice_integrated(offsets + shift, duration) for shift in (-step, 0, step))
    second_difference = (before - 2 * at + after) / step**2
    near_burn = np.abs(offsets) < duration / 2 + step  # elsewhere the difference is only rounding error
    return second_difference * near_burn


@dataclass(frozen=True, eq=False)
class BurnTerm:
    """One burn as a force.

    Its five parameters are the three components of delta-v, a delay of the epoch, and the duration.
    """

    epoch: int
    parameters: tuple[Parameter, ...]

    @classmethod
    def of(cls, burn: Burn, number: int, *, free: bool, choices: Sequence[Choice] = ()) -> "BurnTerm":
        """Make the term of a burn.

        If `free`, its delta-v is estimated, and so are its epoch and duration where the epoch is uncertain.
        """
        sizes = [
            Parameter(Key(GROUP, axis, number), size, "m/s", free, _SIZE_PRIOR)
            for axis, size in zip(AXES, burn.delta_v)
        ]
        timed = free and burn.doubt > 0
        delay = Parameter(Key(GROUP, "delay", number), 0.0, "s", timed, burn.doubt or time.HOUR * 1e-9)
        duration_is_free = timed and burn.duration > 0  # a duration that is as doubtful as the epoch
        duration = Parameter(
            Key(GROUP, "duration", number), burn.duration, "s", duration_is_free, burn.duration / 2 or None
        )
        own = [choice for choice in choices if free or not choice.free]
        return cls(burn.epoch, tuple(chosen(parameter, own) for parameter in (*sizes, delay, duration)))

    def _thrust(self, track: Track, values: Array) -> Array:
        offsets = (track.sky.epochs - self.epoch) * 1e-9 - values[3]
        weights = profile(offsets, abs(values[4]), track.step)
        if not weights.any():
            return np.zeros((len(offsets), 3))
        return weights[:, None] * unrotate(track.axes[:, 0], values[:3])

    def acceleration(self, track: Track, values: Values) -> Array:
        return self._thrust(track, values_of(self.parameters, values))

    def partials(self, track: Track, values: Values) -> Array:
        """Return the partials by the free parameters, from central differences. These are exact for delta-v."""
        now = values_of(self.parameters, values)
        increments = _DIFFERENCE_STEP * np.eye(len(now))[[parameter.free for parameter in self.parameters]]
        changes = [self._thrust(track, now + step) - self._thrust(track, now - step) for step in increments]
        return np.stack(changes, axis=2) / (2 * _DIFFERENCE_STEP)

    def solved(self, estimate: Estimate) -> SolvedBurn:
        """Return the burn as the fit estimated it, with the epoch rounded to a millisecond."""
        radial, along, cross, delay, duration = (parameter.key for parameter in self.parameters)
        moment = self.epoch + round(estimate.quantity(delay) * 1e3) * time.SECOND // 1000
        return SolvedBurn(
            epoch=time.Epoch(moment),
            epoch_sigma=estimate.sigma(delay),
            duration=Quantity(abs(estimate.quantity(duration)), "s", estimate.sigma(duration)),
            delta_v=ByDirection(
                radial=estimate.quantity(radial), along=estimate.quantity(along), cross=estimate.quantity(cross)
            ),
            delta_v_sigma=ByDirection(
                radial=estimate.sigma(radial), along=estimate.sigma(along), cross=estimate.sigma(cross)
            ),
        )


def listed(given: Manoeuvres | Sequence[Burn], satellite: str) -> Sequence[Burn]:
    """Return the burns of a log or of a plain list. A log of another satellite is refused."""
    if not isinstance(given, Manoeuvres):
        return given
    if not names.same_satellite(given.satellite, satellite):
        raise OrbshError(
            f"the manoeuvres are of {given.satellite}, but the data of {names.described(satellite)}",
            "give the log of this satellite",
        )
    return given.burns


def in_arc(known: Iterable[Burn], added: Sequence[Burn], start: int, end: int) -> list[Burn]:
    """Return the burns of a fit in order of time.

    They are all that the user `added`, and the `known` ones (from a log or from `look`) that fall inside the arc.
    """
    for burn in added:
        if not start < burn.epoch < end:
            raise OrbshError(
                f"the burn at {time.Epoch(burn.epoch)} lies outside the arc, {time.span_text(start, end)}",
                "take it out with `manoeuvres remove` or `manoeuvres clear`",
            )
    inside = [burn for burn in known if start < burn.epoch < end]
    others = [burn for burn in inside if all(abs(burn.epoch - own.epoch) > _SAME_BURN for own in added)]
    return sorted([*others, *added], key=lambda burn: burn.epoch)


def to_fly(burns: Iterable[Burn], start: int, end: int) -> list[Burn]:
    """Return the burns that a propagation between two epochs applies. A burn without a delta-v is refused."""
    inside = [burn for burn in burns if min(start, end) < burn.epoch < max(start, end)]
    for burn in inside:
        if not any(burn.delta_v):
            raise OrbshError(
                f"the burn at {time.Epoch(burn.epoch)} has no size, so it cannot be flown",
                "give it one with `manoeuvres add EPOCH --along 5mm/s`, or use `manoeuvres clear`",
            )
    return inside


def flown(burns: Iterable[Burn], start: int, end: int, first_number: int = 0) -> tuple[BurnTerm, ...]:
    """Return the burns between two epochs as forces with fixed parameters."""
    return tuple(BurnTerm.of(burn, k, free=False) for k, burn in enumerate(to_fly(burns, start, end), first_number))
