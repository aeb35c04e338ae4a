"""The averaged rates along a reference orbit, tabulated so that many integrations can share them.

`integrator` fills the tables, and `runge_kutta` integrates through them. The rates are linear in the parameters of the
forces and burns, so the tables hold them for a unit value of each parameter. A fit can then change the parameters, and
compute their partials, without averaging any force again.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbsh.dynamics.terms import Term, Values
from orbsh.mean.burns import MeanBurnTerm
from orbsh.numerics.arrays import Array


class Column(NamedTuple):
    """The mean rates (steps, 6) for a unit value of one parameter.

    They cover the steps in which it acts, from `first`.
    """

    first: int
    rates: Array

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + len(self.rates))


class Effect(NamedTuple):
    """The rates due to a burn, or to a force that is averaged apart from the field, with one column a parameter.

    `scales_with_density` marks drag, which grows as the orbit sinks below the reference.
    """

    cause: Term | MeanBurnTerm
    columns: list[Column]
    scales_with_density: bool = False


class BurnPartials(NamedTuple):
    """The partials of the elements' jump, and of the change in their secular rates, by a burn's six parameters."""

    jump: Array
    drift: Array


@dataclass(frozen=True, eq=False)
class Tables:
    """All the tables for one `reference` orbit, which is given at the nodes.

    `runge_kutta.Rates` explains `smooth`, `axis`, `gradient` and `resonant`.
    """

    reference: Array
    smooth: Array
    axis: Array
    gradient: float
    resonant: Array
    effects: list[Effect]
    burn_partials: list[BurnPartials]

    @property
    def steps(self) -> int:
        return len(self.axis) // 2

    def forcing(self, effects: list[Effect], values: Values) -> Array:
        """Sum the effects at these parameter values.

        The result has shape (2, steps, 6): first the rates that do not depend on density, then those that do.
        """
        rates = np.zeros((2, self.steps, 6))
        for effect in effects:
            for column, value in zip(effect.columns, effect.cause.values(values)):
                if value:
                    rates[int(effect.scales_with_density), column.rows] += value * column.rates
        return rates


def active(weights: Array) -> slice:
    """Return the slice from the first weight that is not zero to the last."""
    rows = np.flatnonzero(weights)
    return slice(int(rows[0]), int(rows[-1]) + 1) if len(rows) else slice(0, 0)
