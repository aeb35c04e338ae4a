"""What `look` finds in a record."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.records.base import Sampled
from orbsh.records.instruments import Accelerations, Firings
from orbsh.records.orbit import Boundary, Orbit
from orbsh.records.tracking import Passes
from orbsh.reference.arrays import Array
from orbsh.signal import interpolation

if TYPE_CHECKING:
    from orbsh.dynamics.manoeuvres import Manoeuvre

NOTABLE_JUMP = 0.1  # m between two arcs
OUTLIER_SIGMAS = 5.0  # wider than the filter's three, so that plain noise is not reported


@dataclass(frozen=True)
class Findings:
    gaps: Array  # rows of start and end
    outliers: Array  # epochs
    duplicates: int = 0
    jumps: list[Boundary] = field(default_factory=list)
    bias_jumps: list[int] = field(default_factory=list)
    manoeuvres: list["Manoeuvre"] = field(default_factory=list)
    decay: float | None = None
    decay_sigma: float | None = None
    unchecked: str = ""

    @property
    def faults(self) -> list[str]:
        counts = {
            "gap": len(self.gaps),
            "duplicate epoch": self.duplicates,
            "outlier": len(self.outliers),
            f"jump over {NOTABLE_JUMP * 100:g} cm": sum((jump.jump or 0) > NOTABLE_JUMP for jump in self.jumps),
            "bias jump": len(self.bias_jumps),
            "suspected manoeuvre": len(self.manoeuvres),
        }
        plural = {name: name.replace("jump ", "jumps ") if "jump " in name else name + "s" for name in counts}
        return [f"{count} {name if count == 1 else plural[name]}" for name, count in counts.items() if count]

    @property
    def verdict(self) -> str:
        return (", ".join(self.faults) or "good: nothing is amiss") + (f"; {self.unchecked}" if self.unchecked else "")


def _orbit(orbit: Orbit, gaps: Array) -> Findings:
    from orbsh.dynamics.manoeuvres import Survey, survey

    try:
        found = survey(orbit)
    except OrbshError as error:
        warn(f"manoeuvres and decay are not checked: {error}")
        found = Survey()
    return Findings(
        gaps,
        orbit.epochs[interpolation.spikes(orbit)],
        orbit.duplicates,
        [b for b in orbit.boundaries if b.jump is not None],
        manoeuvres=found.manoeuvres,
        decay=found.decay,
        decay_sigma=found.decay_sigma,
        unchecked="not checked for manoeuvres" * (found.decay is None),
    )


def examine(record: Sampled) -> Findings:
    none = np.zeros(0, np.int64)
    if isinstance(record, Passes | Firings):  # these come in bursts
        return Findings(none.reshape(0, 2), none)
    gaps = record.gap_spans
    if isinstance(record, Orbit):
        return _orbit(record, gaps)
    if len(record) < 50:
        return Findings(gaps, none, unchecked="too short to check for outliers")
    from orbsh.accelerometer.jumps import find_jumps
    from orbsh.signal.filters import find_outliers, revolution

    period = max(min(revolution(record), 5000 * record.step), 10 * record.step)
    jumps = [jump.epoch for jump in find_jumps(record)] if isinstance(record, Accelerations) else []
    return Findings(gaps, record.epochs[find_outliers(record, OUTLIER_SIGMAS, period)], bias_jumps=jumps)
