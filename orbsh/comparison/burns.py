"""The comparison of the manoeuvres that `look` detected, or that a fit solved, with an operator's log.

Each logged burn is paired with the nearest detected manoeuvre, if their epochs agree within their uncertainties and
durations. Several logged burns may pair with one detection. The result lists the pairs with their differences in epoch
and delta-v, the logged burns that were missed, and the detections that the log does not hold.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.estimation.verdict import Topic
from orbsh.look.base import Look, SampledLook
from orbsh.mean.result import ArcFit
from orbsh.records.inputs import OfSatellite, check_satellite
from orbsh.records.manoeuvres import Burn, Manoeuvre, Manoeuvres, SolvedBurn, signed_size
from orbsh.reference.time import SECOND, Epoch, span_text
from orbsh.results import Outcome, Quantity
from orbsh.tracking.fit.result import OrbitFit

_SLACK = 600.0  # s, added because the orbit's producer may have spread or shifted a burn by a few samples


@dataclass(frozen=True, kw_only=True, eq=False)
class LoneBurn(Outcome):
    """A burn that is in the log only, or among the detections only."""

    epoch: Epoch
    delta_v: Quantity | None  # None where the log gives no size


@dataclass(frozen=True, kw_only=True, eq=False)
class BurnPair(Outcome):
    """A detected manoeuvre and its logged burns.

    Differences are detected minus logged. Several logged `burns` count as their sum, at their mean epoch.
    """

    epoch: Epoch
    logged_epoch: Epoch
    epoch_difference: Quantity
    delta_v: Quantity
    logged_delta_v: Quantity | None
    delta_v_difference: Quantity | None
    burns: int


@dataclass(frozen=True, kw_only=True, eq=False)
class BurnComparison(Outcome):
    """The outcome of the pairing.

    `logged` counts the logged burns in the span that was searched, and those just outside it that were detected.
    """

    found: int
    logged: int
    pairs: tuple[BurnPair, ...]
    missed: tuple[LoneBurn, ...]
    unlogged: tuple[LoneBurn, ...]


class _Search(NamedTuple):
    """The burns that a look or a fit has in its span, and a record that names their satellite."""

    found: Sequence[Manoeuvre]
    start: Epoch
    end: Epoch
    named: OfSatellite | None


def _size(burns: Sequence[Burn]) -> Quantity | None:
    if not all(any(burn.delta_v) for burn in burns):
        return None
    return Quantity(signed_size(np.sum([burn.delta_v for burn in burns], axis=0)), "m/s")


def _matching_detection(burn: Burn, found: Sequence[Manoeuvre]) -> Manoeuvre | None:
    """Return the detected manoeuvre nearest a logged burn, or None if none lies within the tolerance."""
    near = []
    for other in found:
        tolerance = other.half_width + burn.duration / 2 + burn.doubt + _SLACK
        if abs(other.epoch - burn.epoch) <= tolerance * SECOND:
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


def _as_detection(burn: SolvedBurn) -> Manoeuvre:
    """A part of the delta-v that the data do not give counts as zero. The pairing does not use the change of a."""
    parts = (burn.delta_v.radial, burn.delta_v.along, burn.delta_v.cross)
    change = np.array([part or 0.0 for part in parts])
    return Manoeuvre.of(
        epoch=burn.epoch, delta_a=0.0, change=change, duration=burn.duration, epoch_sigma=burn.epoch_sigma
    )


def _search_of(look: Look | OrbitFit | ArcFit) -> _Search:
    if isinstance(look, OrbitFit | ArcFit):
        fitted = look.orbit if isinstance(look, OrbitFit) else look.fitted
        return _Search([_as_detection(burn) for burn in look.manoeuvres], look.start, look.end, fitted)
    if hasattr(look, "satellites") or hasattr(look, "objects"):
        raise OrbshError("the look is of several satellites, and a log is of one", "`look` at that one")
    if Topic.MANOEUVRES not in look.checks.made or look.start is None or look.end is None:
        raise OrbshError("the look made no search for manoeuvres", "its verdict says why")
    named = look if isinstance(look, SampledLook) else None
    return _Search(getattr(look, "manoeuvres", ()), look.start, look.end, named)


def compare_burns(look: Look | OrbitFit | ArcFit, log: Manoeuvres, *, any_satellite: bool = False) -> BurnComparison:
    """Pair the manoeuvres that a look found, or that a fit solved, with those of a log, by their epochs."""
    found, start, end, named = _search_of(look)
    if log.end < start or log.start > end:
        warn(f"the log has burns only outside the span looked at: {span_text(log.start, log.end)}")
    check_satellite([named, log], any_satellite=any_satellite)
    partners: dict[Manoeuvre, list[Burn]] = {burn: [] for burn in found}
    missed = []
    for burn in log.burns:
        partner = _matching_detection(burn, found)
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
