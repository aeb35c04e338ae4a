"""Splits the data of a joint fit into arcs, and finds an a-priori orbit for each.

An arc holds all data of one satellite over one interval. The intervals are the same for all satellites, and are counted
from the first midnight (UTC) of the data.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbsh.errors import OrbshError
from orbsh.records import names
from orbsh.records.orbit import Orbit
from orbsh.records.tracking import Tracking
from orbsh.reference import time
from orbsh.tracking.models.registry import kind_of, orbits_among

Data = Tracking | Orbit
# An arc can be fitted at once if its a-priori orbit is this near in time; otherwise it waits for a neighbour.
NEAR = 2 * time.DAY
_FARTHEST = 30 * time.DAY
_MOST_ARCS = 5000


@dataclass(frozen=True, eq=False)
class Arc:
    """The data of one satellite over one span."""

    satellite: str
    data: tuple[Data, ...]

    @property
    def start(self) -> time.Epoch:
        return min(record.start for record in self.data)

    @property
    def end(self) -> time.Epoch:
        return max(record.end for record in self.data)

    @property
    def name(self) -> str:
        return f"{self.satellite or 'the arc'} from {self.start.iso()[:10]}"

    def distance(self, orbit: Orbit) -> int:
        """The time in nanoseconds from the arc's start to the orbit's nearest epoch."""
        return int(np.abs(orbit.epochs - self.start).min())


def first_midnight(epoch: int) -> int:
    return int(time.from_days(time.to_days(epoch, "UTC")[0], 0, "UTC"))


def _by_satellite(data: Sequence[Data]) -> dict[str, list[Data]]:
    groups: dict[str, list[Data]] = {}
    for record in data:
        groups.setdefault(names.canonical(record.satellite), []).append(record)
    if "" in groups and len(groups) > 1:
        raise OrbshError("some of the data name no satellite, and others do", "name it with `load --sat`")
    return groups


def _is_stub(part: Data, stride: int) -> bool:
    """Whether these are only the few epochs by which a file of positions runs into the next interval."""
    return kind_of(part).continuous and part.end - part.start < min(stride // 100, time.HOUR)


def split(data: Sequence[Data], length: float) -> list[Arc]:
    """Split the data into arcs of `length` seconds. All data sets of one satellite share their arcs."""
    origin, stride = first_midnight(min(record.start for record in data)), round(length * 1e9)
    arcs: list[Arc] = []
    for satellite, records in _by_satellite(data).items():
        slots = [(record.epochs - origin) // stride for record in records]
        numbers = np.unique(np.concatenate(slots))
        if len(arcs) + len(numbers) > _MOST_ARCS:
            raise OrbshError(f"that makes over {_MOST_ARCS} arcs", "make them longer, or solve in parts and add those")
        for number in numbers:
            parts = (record.take(own == number) for record, own in zip(records, slots))
            held = tuple(part for part in parts if len(part) and not _is_stub(part, stride))
            if held:
                arcs.append(Arc(satellite, held))
    return arcs


def loaded_start(arc: Arc, orbits: Sequence[Orbit]) -> Orbit | None:
    """The arc's own positions, or else the nearby part of the nearest loaded orbit of its satellite."""
    own = orbits_among(arc.data)
    if own:
        return own[0]
    named = [orbit for orbit in orbits if names.canonical(orbit.satellite) == arc.satellite]
    usable = named or [orbit for orbit in orbits if not (orbit.satellite and arc.satellite)]
    nearest = min(usable, key=arc.distance, default=None)
    if nearest is None or arc.distance(nearest) > _FARTHEST:
        return None
    margin = arc.distance(nearest) + time.DAY
    return nearest.take((nearest.epochs >= arc.start - margin) & (nearest.epochs <= max(arc.end, arc.start + margin)))
