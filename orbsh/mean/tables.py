"""The averaged rates along a reference orbit, through which the integrator runs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbsh.dynamics.terms import Term, Values
from orbsh.mean.burns import Jump
from orbsh.numerics.arrays import Array


class Column(NamedTuple):
    """The mean rates (steps, 6) for a unit of one parameter, over the steps from `first` in which it acts."""

    first: int
    rates: Array

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + len(self.rates))


class Effect(NamedTuple):
    """A force that eta leaves out, or a burn: a column for each parameter. A `dragged` one grows with depth."""

    cause: Term | Jump
    columns: list[Column]
    dragged: bool = False


class Leap(NamedTuple):
    """For a unit of each of a burn's parameters: the jump of the elements, and that of their rates. Both are (6, 6)."""

    jump: Array
    drift: Array


@dataclass(frozen=True, eq=False)
class Tables:
    """`smooth`, `axis`, `gradient` and `resonant` are as in `core.Rates`. `reference` is at the nodes."""

    reference: Array
    smooth: Array
    axis: Array
    gradient: float
    resonant: Array
    effects: list[Effect]
    leaps: list[Leap]

    @property
    def steps(self) -> int:
        return len(self.axis) // 2

    def forcing(self, effects: list[Effect], values: Values) -> Array:
        """(2, steps, 6): the rates that do not depend on height, and those that do."""
        rates = np.zeros((2, self.steps, 6))
        for effect in effects:
            for column, value in zip(effect.columns, effect.cause.values(values)):
                if value:
                    rates[int(effect.dragged), column.rows] += value * column.rates
        return rates


def active(weights: Array) -> slice:
    """From the first row that is not zero to the last."""
    rows = np.flatnonzero(weights)
    return slice(int(rows[0]), int(rows[-1]) + 1) if len(rows) else slice(0, 0)
