"""Burns as forces with parameters, and the choice of those that an arc holds."""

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
_SIZE_PRIOR = 10.0  # m/s: loose, and only there for a burn that the data hardly see
_NUDGE = 0.5  # s
_SAME_BURN = 20 * 60 * time.SECOND  # a burn that the user adds replaces any other this near


def _twice_integrated(offsets: Array, duration: float) -> Array:
    """The displacement by a unit of delta-v that is spread evenly over `duration` about offset zero."""
    half = max(duration, 1e-3) / 2
    during = np.clip(offsets + half, 0, 2 * half)
    return during**2 / (4 * half) + np.maximum(offsets - half, 0)


def profile(offsets: Array, duration: float, step: float) -> Array:
    """The acceleration for a unit of delta-v, at nodes `step` apart.

    The second difference of the displacement keeps both the impulse and its epoch, however short the burn is.
    """
    before, at, after = (_twice_integrated(offsets + shift, duration) for shift in (-step, 0, step))
    return (before - 2 * at + after) / step**2 * (np.abs(offsets) < duration / 2 + step)


@dataclass(frozen=True, eq=False)
class BurnTerm:
    """Its parameters are the three parts of delta-v, a delay of the epoch, and the duration."""

    epoch: int
    parameters: tuple[Parameter, ...]

    @classmethod
    def of(cls, burn: Burn, number: int, *, free: bool, choices: Sequence[Choice] = ()) -> "BurnTerm":
        sizes = [
            Parameter(Key(GROUP, axis, number), size, "m/s", free, _SIZE_PRIOR)
            for axis, size in zip(AXES, burn.delta_v)
        ]
        timed = free and burn.doubt > 0
        delay = Parameter(Key(GROUP, "delay", number), 0.0, "s", timed, burn.doubt or time.HOUR * 1e-9)
        stretched = timed and burn.duration > 0  # a duration that is as doubtful as the epoch
        duration = Parameter(Key(GROUP, "duration", number), burn.duration, "s", stretched, burn.duration / 2 or None)
        own = [choice for choice in choices if free or not choice.free]
        return cls(burn.epoch, tuple(chosen(parameter, own) for parameter in (*sizes, delay, duration)))

    def _pushed(self, track: Track, values: Array) -> Array:
        offsets = (track.sky.epochs - self.epoch) * 1e-9 - values[3]
        weights = profile(offsets, abs(values[4]), track.step)
        if not weights.any():
            return np.zeros((len(offsets), 3))
        return weights[:, None] * unrotate(track.axes[:, 0], values[:3])

    def acceleration(self, track: Track, values: Values) -> Array:
        return self._pushed(track, values_of(self.parameters, values))

    def partials(self, track: Track, values: Values) -> Array:
        """By central differences, which are exact for the sizes."""
        now = values_of(self.parameters, values)
        nudges = _NUDGE * np.eye(len(now))[[parameter.free for parameter in self.parameters]]
        slopes = [
            (self._pushed(track, now + nudge) - self._pushed(track, now - nudge)) / (2 * _NUDGE) for nudge in nudges
        ]
        return np.stack(slopes, axis=2)

    def solved(self, estimate: Estimate) -> SolvedBurn:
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
    """The burns of a log, which must be of this satellite; or those that were given one by one."""
    if not isinstance(given, Manoeuvres):
        return given
    if not names.same_satellite(given.satellite, satellite):
        raise OrbshError(
            f"the manoeuvres are of {given.satellite}, but the data of {names.described(satellite)}",
            "give the log of this satellite",
        )
    return given.burns


def in_arc(known: Iterable[Burn], added: Sequence[Burn], start: int, end: int) -> list[Burn]:
    """The burns of a fit, in order: all that the user added, and those of a log or of `look` that fall inside it."""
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
    """The burns between two epochs, each of which must have a size."""
    inside = [burn for burn in burns if min(start, end) < burn.epoch < max(start, end)]
    for burn in inside:
        if not any(burn.delta_v):
            raise OrbshError(
                f"the burn at {time.Epoch(burn.epoch)} has no size, so it cannot be flown",
                "give it one with `manoeuvres add EPOCH --along 5mm/s`, or use `manoeuvres clear`",
            )
    return inside


def flown(burns: Iterable[Burn], start: int, end: int, first_number: int = 0) -> tuple[BurnTerm, ...]:
    return tuple(BurnTerm.of(burn, k, free=False) for k, burn in enumerate(to_fly(burns, start, end), first_number))
