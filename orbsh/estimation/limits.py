"""The limits between calibration areas, as the `areas` commands list and edit them.

Each edit adds, moves or removes one limit and returns new `Areas`. Limits count from 0, and stay in order of time.
"""

from dataclasses import dataclass

from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class AreaSpan(Outcome):
    start: Epoch
    end: Epoch
    length: Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class AreaList(Outcome):
    count: int
    limits: tuple[Epoch, ...]
    areas: tuple[AreaSpan, ...]
    estimated: bool


def list_areas(areas: Areas | None) -> AreaList:
    if areas is None:
        return AreaList(count=0, limits=(), areas=(), estimated=False)
    spans = [AreaSpan(start=start, end=end, length=Quantity((end - start) * 1e-9, "s")) for start, end in areas.spans()]
    limits = tuple(Epoch(limit) for limit in areas.limits)
    return AreaList(count=len(spans), limits=limits, areas=tuple(spans), estimated=areas.estimated)


def _check_index(areas: Areas, k: int) -> None:
    if not 0 <= k < len(areas.limits):
        raise OrbshError(f"there is no limit {k}", f"the limits count from 0 to {len(areas.limits) - 1}")


def with_limit(areas: Areas, epoch: int) -> Areas:
    """A limit inside an area splits it, and one outside them all adds an area."""
    if epoch in areas.limits:
        raise OrbshError(f"{Epoch(epoch)} is limit {areas.limits.index(epoch)} already", "give another epoch")
    return Areas(tuple(sorted([*areas.limits, epoch])))


def with_limit_moved(areas: Areas, k: int, epoch: int) -> Areas:
    _check_index(areas, k)
    before, after = areas.limits[:k], areas.limits[k + 1 :]
    remedy = "keep it between its neighbours, or use `areas remove` and `areas add`"
    if before and epoch <= before[-1]:
        raise OrbshError(f"limit {k} cannot go to {Epoch(epoch)}: limit {k - 1} is at {Epoch(before[-1])}", remedy)
    if after and epoch >= after[0]:
        raise OrbshError(f"limit {k} cannot go to {Epoch(epoch)}: limit {k + 1} is at {Epoch(after[0])}", remedy)
    return Areas((*before, epoch, *after))


def without_limit(areas: Areas, k: int) -> Areas:
    """Remove limit k. An inner limit's two areas become one, and an outer limit's area is dropped."""
    _check_index(areas, k)
    if len(areas) == 1:
        raise OrbshError("the only area needs both its limits", "`areas clear` removes it")
    return Areas((*areas.limits[:k], *areas.limits[k + 1 :]))
