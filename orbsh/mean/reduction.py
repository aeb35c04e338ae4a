"""The result of reducing an orbit or element sets to mean elements (see `observed` and `from_sets`).

Beside the elements, it reports the decay rate of the semi-major axis, the tesseral resonances, the manoeuvres that were
found, and the epochs that gave no value.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from orbsh.records.elements import Elements
from orbsh.reference import time
from orbsh.results import INTERNAL, Outcome, Quantity

_LISTED = 0.01  # m in a: weaker resonances are never listed among the strongest


@dataclass(frozen=True, kw_only=True, eq=False)
class ResonanceReport(Outcome):
    """A tesseral resonance, whose phase is revolutions * lambda + order * (node - sidereal angle)."""

    order: int
    revolutions: int
    period: Quantity
    amplitude: Quantity  # in a
    gain: float  # the fraction of the amplitude that passes the window
    kept: bool  # whether it stays in the mean elements, or was subtracted


@dataclass(frozen=True, kw_only=True, eq=False)
class Skipped(Outcome):
    """An epoch that has no mean elements, with the reason."""

    epoch: time.Epoch
    reason: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Reduction(Outcome):
    """Mean elements, with a report on their making. `decay` is the rate at which a falls between manoeuvres."""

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
    """Return the decay rate -da/dt, from a least-squares line with one slope and a new intercept after each burn.

    It is None if no interval between burns holds two epochs.
    """
    leg = np.searchsorted(burns, elements.epochs)
    middles = np.bincount(leg, elements.seconds) / np.maximum(np.bincount(leg), 1)
    t = elements.seconds - middles[leg]
    if not t.any():
        return None
    axis_change = elements.values[:, 0] - elements.values[0, 0]
    return Quantity(-t @ axis_change / (t @ t), "m/s", shown="m/d")
