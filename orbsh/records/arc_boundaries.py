"""The boundaries between the arcs of a joined orbit, as a result that can be shown.

Producers publish orbits in separately fitted arcs. The position discontinuity at each boundary is a measure of their
precision. `joining` computes it, and this module reports it.
"""

from dataclasses import dataclass

from orbsh.records.events import Event, position_jump
from orbsh.records.orbit import Orbit
from orbsh.results import Outcome, Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class ArcBoundaries(Outcome):
    arcs: int
    jumps: tuple[Event, ...]  # none where a gap separates two arcs

    @property
    def largest_jump(self) -> Quantity | None:
        return max((row.jump for row in self.jumps), default=None)


def arc_boundaries(orbit: Orbit) -> ArcBoundaries:
    """The number of arcs that were joined, and the jumps between them."""
    jumps = tuple(
        position_jump(boundary.epoch, boundary.jump, overlap=Quantity(boundary.overlap, "s"))
        for boundary in orbit.boundaries
        if boundary.jump is not None
    )
    return ArcBoundaries(arcs=len(orbit.arcs) or 1, jumps=jumps)
