"""Manoeuvres in the numerical propagator, and the selection of the burns that belong to an arc.

A burn is an impulse or a constant thrust in the radial, along-track and cross-track axes (Montenbruck and Gill 2000,
section 3.6). Its delta-v, epoch and duration are parameters that a fit can estimate. `legs` says how it is applied, and
`variational` gives the partials by its parameters.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbsh.dynamics.terms import Dynamics, Values, values_of
from orbsh.errors import OrbshError, warn, warn_unused
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Diverged, Estimate
from orbsh.estimation.parameters import Choice, Parameter, chosen
from orbsh.forces.empirical import AXES
from orbsh.numerics.arrays import Array, norm
from orbsh.records.manoeuvres import LARGEST_BURN, LONGEST_BURN, Burn, Manoeuvres, SolvedBurn
from orbsh.records.statistics import ByDirection
from orbsh.reference import time
from orbsh.results import Quantity

GROUP = "manoeuvres"
_SIZE_PRIOR = 10.0  # m/s: a loose a-priori sigma, which matters only for a burn that the data barely observe
_SAME_BURN = 20 * 60 * time.SECOND  # a burn that the user adds replaces any other within this time


@dataclass(frozen=True, eq=False)
class BurnTerm:
    """One burn of a propagation or a fit.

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
        duration_is_free = timed and burn.duration > 0  # its prior is half the duration
        duration = Parameter(
            Key(GROUP, "duration", number), burn.duration, "s", duration_is_free, burn.duration / 2 or None
        )
        own = [choice for choice in choices if free or not choice.free]
        return cls(burn.epoch, tuple(chosen(parameter, own) for parameter in (*sizes, delay, duration)))

    def burn(self, values: Values) -> Burn:
        """Return the burn with these values of its parameters. A negative duration counts by its size."""
        now = values_of(self.parameters, values)
        radial, along, cross, delay, duration = now.tolist()
        if not (norm(now[:3]) <= LARGEST_BURN and max(abs(duration), abs(delay)) <= LONGEST_BURN):
            raise Diverged(
                f"the fit diverged: the burn at {time.Epoch(self.epoch)} has left the range of a manoeuvre",
                "check its epoch and size with `look` and `manoeuvres`",
            )
        return Burn(self.epoch + round(delay * 1e9), (radial, along, cross), abs(duration))

    def is_impulsive(self, before: Values, after: Values) -> bool:
        """Tell whether a step of a fit, linearised at `before`, shows that no duration fits better than none.

        The orbit depends on the duration T through T^2, since the thrust is symmetric about its middle. A step dT thus
        asks for the square T^2 + 2 T dT. If that is negative, the steps would swing about zero for ever. An error d of
        the epoch acts like a duration with T^2 / 12 = d^2, so the test allows that much for the step of the epoch.
        """
        *_, delay, duration = self.parameters
        if not duration.free:
            return False
        length = before[duration.key]
        square = length**2 + 2 * length * (after[duration.key] - length)
        return square + 12 * (after[delay.key] - before[delay.key]) ** 2 < 0

    def as_impulse(self) -> "BurnTerm":
        """Return the term with its duration held at zero."""
        *others, duration = self.parameters
        return replace(self, parameters=(*others, replace(duration, value=0.0, free=False)))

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


def listed(given: Manoeuvres | Sequence[Burn]) -> Sequence[Burn]:
    """Return the burns of a log or of a plain list."""
    return given.burns if isinstance(given, Manoeuvres) else given


def acts_within(burn: Burn, first: int, last: int) -> bool:
    """Tell whether any of a burn lies in a span. An impulse at `first` does, and one at `last` does not."""
    if burn.start == burn.end:
        return first <= burn.epoch < last
    return max(burn.start, first) < min(burn.end, last)


def part_within(burn: Burn, first: int, last: int) -> Burn:
    """Return the part of a burn that lies in a span where it acts. It has the same thrust."""
    start, end = max(burn.start, first), min(burn.end, last)
    if (start, end) == (burn.start, burn.end):
        return burn
    share = (end - start) / (burn.end - burn.start)
    radial, along, cross = (share * size for size in burn.delta_v)
    duration = (end - start) * 1e-9 if end - start >= time.SECOND // 1000 else 0.0  # or it would act past the span
    return replace(burn, epoch=(start + end) // 2, delta_v=(radial, along, cross), duration=duration)


def in_arc(known: Iterable[Burn], added: Sequence[Burn], start: int, end: int) -> list[Burn]:
    """Return the burns of a fit in order of time.

    They are all that the user `added`, and the `known` ones (from a log or from `look`) that act within the arc. Of a
    known burn whose middle lies outside the arc, only the part inside is taken.
    """
    for burn in added:
        if not start < burn.epoch < end:
            place = "at an end of" if burn.epoch in (start, end) else "outside"
            raise OrbshError(
                f"the burn at {time.Epoch(burn.epoch)} lies {place} the arc, {time.span_text(start, end)}, "
                "and a fit needs data on both sides of a burn",
                "take it out with `manoeuvres remove` or `manoeuvres clear`",
            )
    acting = [burn for burn in known if acts_within(burn, start, end)]
    inside = [burn if start < burn.epoch < end else part_within(burn, start, end) for burn in acting]
    others = [burn for burn in inside if all(abs(burn.epoch - own.epoch) > _SAME_BURN for own in added)]
    return sorted([*others, *added], key=lambda burn: burn.epoch)


def to_apply(burns: Iterable[Burn], start: int, end: int) -> list[Burn]:
    """Return the burns, or the parts of burns, that a propagation between two epochs applies.

    A burn without a delta-v is refused, and one that is applied in part is named in a warning.
    """
    first, last = sorted((start, end))
    parts = []
    for burn in burns:
        if not acts_within(burn, first, last):
            continue
        if not any(burn.delta_v):
            raise OrbshError(
                f"the burn at {time.Epoch(burn.epoch)} has no size, so it cannot be applied",
                "give it one with `manoeuvres add EPOCH --along 5mm/s`, or use `manoeuvres clear`",
            )
        parts.append(part_within(burn, first, last))
        if parts[-1] is not burn:
            inside = (min(burn.end, last) - max(burn.start, first)) * 1e-9
            warn(
                f"the burn at {time.Epoch(burn.epoch)} lies partly outside {time.span_text(first, last)}, so only "
                f"{inside:g} s of its {burn.duration:g} s are applied; a burn's epoch is its middle"
            )
    return parts


def warn_if_none_acts(burns: Sequence[Burn], first: int, last: int) -> None:
    """Warn if a span has none of the user's burns. One span of several need not have them all."""
    if burns and not any(acts_within(burn, first, last) for burn in burns):
        at_the_end = any(burn.start == last for burn in burns)
        rule = "; the state at the epoch of a burn is the one before it" if at_the_end else ""
        warn_unused(
            f"no burn of it acts within {time.span_text(first, last)}{rule}", {"the list of `manoeuvres add`": burns}
        )


def beyond_fit(burns: Iterable[Burn], fitted: Sequence[int], arc: tuple[int, int], span: tuple[int, int]) -> list[Burn]:
    """Return the burns, or their parts, that the propagation of a fit over `span` applies outside the fit's `arc`.

    The fit applies its own burns, whose nominal epochs are `fitted`. Any other burn within the arc would take the orbit
    away from its data, so it is left out with a warning.
    """
    others = [burn for burn in burns if burn.epoch not in fitted]
    for burn in others:
        if arc[0] <= burn.start < arc[1] and burn.end <= arc[1]:
            warn(
                f"the burn at {time.Epoch(burn.epoch)} lies within the fitted arc but was not part of the fit, so it "
                "is not applied; fit again to solve it"
            )
    return [*to_apply(others, min(span[0], arc[0]), arc[0]), *to_apply(others, arc[1], max(span[1], arc[1]))]


def flags(dynamics: Dynamics, values: Values, epochs: Array) -> tuple[int, ...]:
    """Return the first of an orbit's `epochs` after each impulse, and after each end of a finite burn.

    They become its `flagged_burns`, across which it is not interpolated.
    """
    rows = set()
    for burn in (term.burn(values) for term in dynamics.burns):
        if burn.start == burn.end:
            rows.add(np.searchsorted(epochs, burn.epoch, "right"))
        else:  # the state is continuous, so a row at either end belongs to both sides
            rows |= {np.searchsorted(epochs, end) for end in (burn.start, burn.end) if end < epochs[-1]}
    return tuple(int(epochs[row]) for row in sorted(rows) if 0 < row < len(epochs))


def held(burns: Iterable[Burn], first_number: int = 0) -> tuple[BurnTerm, ...]:
    """Return the terms of burns whose parameters are fixed."""
    return tuple(BurnTerm.of(burn, k, free=False) for k, burn in enumerate(burns, first_number))
