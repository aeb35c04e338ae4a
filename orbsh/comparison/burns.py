"""The burns that a look found, held against an operator's log."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.estimation.verdict import Topic
from orbsh.look.base import Look
from orbsh.records import names
from orbsh.records.manoeuvres import Burn, Manoeuvre, Manoeuvres, signed_size
from orbsh.reference.time import SECOND, Epoch, span_text
from orbsh.results import Outcome, Quantity

_SIGMAS = 3.0  # of a found epoch, within which its logged burn is sought
_SLACK = 600.0  # s more, since a producer may have spread or moved a burn by some samples


@dataclass(frozen=True, kw_only=True, eq=False)
class LoneBurn(Outcome):
    epoch: Epoch
    delta_v: Quantity | None  # None where the log gives no size


@dataclass(frozen=True, kw_only=True, eq=False)
class BurnPair(Outcome):
    """Differences are found minus logged. Several logged `burns` count as their sum, at their mean epoch."""

    epoch: Epoch
    logged_epoch: Epoch
    epoch_difference: Quantity
    delta_v: Quantity
    logged_delta_v: Quantity | None
    delta_v_difference: Quantity | None
    burns: int


@dataclass(frozen=True, kw_only=True, eq=False)
class BurnComparison(Outcome):
    """`logged` counts the burns in the span that was looked at, and any just outside it that were found."""

    found: int
    logged: int
    pairs: tuple[BurnPair, ...]
    missed: tuple[LoneBurn, ...]
    unlogged: tuple[LoneBurn, ...]


def _size(burns: Sequence[Burn]) -> Quantity | None:
    if not all(any(burn.delta_v) for burn in burns):
        return None
    return Quantity(signed_size(np.sum([burn.delta_v for burn in burns], axis=0)), "m/s")


def _partner(burn: Burn, found: Sequence[Manoeuvre]) -> Manoeuvre | None:
    """The nearest within reach."""
    near = []
    for other in found:
        reach = _SIGMAS * other.epoch_sigma + (other.duration + burn.duration) / 2 + burn.doubt + _SLACK
        if abs(other.epoch - burn.epoch) <= reach * SECOND:
            near.append(other)
    return min(near, key=lambda other: abs(other.epoch - burn.epoch), default=None)


def _pair(found: Manoeuvre, logged: Sequence[Burn]) -> BurnPair:
    epoch = sum(burn.epoch for burn in logged) // len(logged)
    size = _size(logged)
    return BurnPair(
        epoch=found.epoch,
        logged_epoch=Epoch(epoch),
        epoch_difference=Quantity((found.epoch - epoch) / SECOND, "s"),
        delta_v=found.delta_v,
        logged_delta_v=size,
        delta_v_difference=None if size is None else Quantity(found.delta_v - size, "m/s"),
        burns=len(logged),
    )


def _span_searched(look: Look, log: Manoeuvres) -> tuple[Epoch, Epoch]:
    if hasattr(look, "satellites") or hasattr(look, "objects"):
        raise OrbshError("the look is of several satellites, and a log is of one", "`look` at that one")
    if Topic.MANOEUVRES not in look.checks.made or look.start is None or look.end is None:
        raise OrbshError("the look made no search for manoeuvres", "its verdict says why")
    satellite = getattr(look, "satellite", None) or ""
    if not names.same_satellite(satellite, log.satellite):
        warn(f"the look is of {satellite}, and the log of {log.satellite}")
    if log.end < look.start or log.start > look.end:
        warn(f"the log has burns only outside the span looked at: {span_text(log.start, log.end)}")
    return look.start, look.end


def compare_burns(look: Look, log: Manoeuvres) -> BurnComparison:
    """Pair by epoch the manoeuvres of a look at an orbit or at elements with those of a log."""
    start, end = _span_searched(look, log)
    found: Sequence[Manoeuvre] = getattr(look, "manoeuvres", ())
    partners: dict[Manoeuvre, list[Burn]] = {burn: [] for burn in found}
    missed = []
    for burn in log.burns:
        partner = _partner(burn, found)
        if partner is not None:
            partners[partner].append(burn)
        elif start <= burn.epoch <= end:
            missed.append(LoneBurn(epoch=Epoch(burn.epoch), delta_v=_size([burn])))
    return BurnComparison(
        found=len(found),
        logged=len(missed) + sum(map(len, partners.values())),
        pairs=tuple(_pair(burn, logged) for burn, logged in partners.items() if logged),
        missed=tuple(missed),
        unlogged=tuple(LoneBurn(epoch=burn.epoch, delta_v=burn.delta_v) for burn in found if not partners[burn]),
    )
