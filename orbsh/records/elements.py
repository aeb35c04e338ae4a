"""The record of mean orbital elements at a series of epochs.

Mean elements are osculating elements with the short-period terms removed. `orbsh.mean` makes and fits them, and
`reference.elements` defines the six non-singular elements.
"""

from dataclasses import dataclass
from functools import cached_property

from orbsh.numerics.arrays import Array
from orbsh.records.base import Column, Sampled
from orbsh.records.element_sets import uneven_gaps
from orbsh.records.manoeuvres import Burn
from orbsh.reference import elements, frames


@dataclass(frozen=True, kw_only=True, eq=False)
class Elements(Sampled):
    """a, ex, ey, i, node and lambda. `window` is the length in seconds of the filter that made them, if known."""

    kind = "elements"
    layout = tuple(Column(name, unit) for name, unit in zip(elements.NAMES, elements.UNITS))
    frame: str
    window: float | None = None
    osculating: "Elements | None" = None  # the elements before filtering, for plots
    from_sets: bool = False  # made from element sets: they come unevenly, and their a may be offset
    burns: tuple[Burn, ...] = ()  # manoeuvres detected in the source orbit or element sets

    @cached_property
    def gaps(self) -> Array:
        return uneven_gaps(self) if self.from_sets else super().gaps

    @property
    def period(self) -> float:
        return elements.period(float(self.values[:, 0].mean()))

    def to_frame(self, frame: str) -> "Elements":
        frame = frames.frame_name(frame)
        if frame == self.frame:
            return self
        values = elements.convert(self.epochs, self.values, self.frame, frame)
        return self.after(f"{self.frame} to {frame}", values=values, frame=frame, osculating=None)
