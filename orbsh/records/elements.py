"""Mean orbital elements at epochs."""

from dataclasses import dataclass

from orbsh.records.base import Column, Sampled
from orbsh.reference import elements, frames


@dataclass(frozen=True, kw_only=True, eq=False)
class Elements(Sampled):
    """a, ex, ey, i, node and lambda. `window` is the length in seconds of the filter that made them, if known."""

    kind = "elements"
    layout = tuple(Column(name, unit) for name, unit in zip(elements.NAMES, elements.UNITS))
    frame: str
    window: float | None = None
    osculating: "Elements | None" = None  # what they were made from, for plots

    @property
    def period(self) -> float:
        return elements.period(float(self.values[:, 0].mean()))

    def to_frame(self, frame: str) -> "Elements":
        frame = frames.frame_name(frame)
        if frame == self.frame:
            return self
        values = elements.convert(self.epochs, self.values, self.frame, frame)
        return self.after(f"{self.frame} to {frame}", values=values, frame=frame, osculating=None)
