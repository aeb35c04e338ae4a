"""What making mean elements returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from orbsh.records.elements import Elements
from orbsh.reference import time
from orbsh.results import INTERNAL, Outcome, Quantity

_LISTED = 0.01  # m in a: weaker resonances are not among the strongest


@dataclass(frozen=True, kw_only=True, eq=False)
class ResonanceReport(Outcome):
    order: int
    revolutions: int
    period: Quantity
    amplitude: Quantity  # in a
    gain: float  # of the window
    kept: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class Skipped(Outcome):
    epoch: time.Epoch
    reason: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Reduction(Outcome):
    """Mean elements, and what was met in making them. `decay` is that of a, manoeuvres apart."""

    elements: Elements = field(metadata=INTERNAL)
    window: Quantity | None  # None for element sets, which need none
    decay: Quantity | None
    resonances: tuple[ResonanceReport, ...]
    manoeuvres: tuple[time.Epoch, ...]
    skipped: tuple[Skipped, ...]

    def strongest_resonances(self, count: int) -> list[ResonanceReport]:
        notable = [resonance for resonance in self.resonances if resonance.amplitude > _LISTED]
        return sorted(notable, key=lambda resonance: -resonance.amplitude)[:count]


def decay_of(elements: Elements, burns: Sequence[int]) -> Quantity | None:
    """The fall of a: one slope, with a new level after each burn."""
    leg = np.searchsorted(burns, elements.epochs)
    middles = np.bincount(leg, elements.seconds) / np.maximum(np.bincount(leg), 1)
    t = elements.seconds - middles[leg]
    if not t.any():
        return None
    return Quantity(-t @ (elements.values[:, 0] - elements.values[0, 0]) / (t @ t), "m/s", shown="m/d")
