"""The one type for a jump that orbsh detects, in an orbit's position or in an accelerometer's bias."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from orbsh.reference.time import Epoch
from orbsh.results import INTERNAL, OPTIONAL, SPREAD, Outcome, Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class Event(Outcome):
    """A sudden and lasting change. The names in `size` are result keys: `jump` for a position, else the axes."""

    epoch: Epoch  # the first after the change
    overlap: Quantity | None = field(default=None, metadata=OPTIONAL)  # of two arcs that meet here
    size: Mapping[str, Quantity] = field(metadata=SPREAD)
    sigmas: float | None = field(default=None, metadata=OPTIONAL)  # the size over its standard deviation
    interval: int = field(default=0, metadata=INTERNAL)  # ns before `epoch` within which the change happened

    @property
    def jump(self) -> Quantity:
        """The magnitude of the change, over all its axes."""
        parts = list(self.size.values())
        return Quantity(math.hypot(*parts), parts[0].unit)


def position_jump(epoch: int, metres: float, *, overlap: Quantity | None = None, interval: int = 0) -> Event:
    return Event(epoch=Epoch(epoch), overlap=overlap, size={"jump": Quantity(metres, "m")}, interval=interval)
