"""The least-squares adjustment of GPS phases and codes, with epoch-wise parameters pre-eliminated.

Each epoch has a position and a clock, or only a clock. Each pass has one float ambiguity. The epoch-wise parameters are
eliminated from the normal equations, the ambiguities are solved, and the epochs follow by back-substitution. This is
the usual scheme of kinematic orbit determination (Švehla and Rothacher 2003).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbsh.estimation.blocks import Block, Eliminator, PreEliminated
from orbsh.estimation.equations import adjusted
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Parameter
from orbsh.numerics.arrays import Array, slices

NO_PASS = -1
AMBIGUITY_PRIOR = 100.0  # m: a loose constraint of each ambiguity to its first value
_EPOCHS_A_BLOCK = 100


def ambiguities(count: int) -> list[Parameter]:
    return [Parameter(Key("ambiguity", index=k), 0.0, "m", prior=AMBIGUITY_PRIOR) for k in range(count)]


class Adjusted(NamedTuple):
    estimate: Estimate
    steps: Array  # (epochs, pre-eliminated parameters)
    left: Array  # the post-fit residuals


@dataclass(frozen=True, eq=False)
class ObservationEquations:
    """Linearised phases and codes. The rows are in the order of their epochs."""

    pre_eliminated: PreEliminated
    passes: Array  # numbered from 0; NO_PASS for a code
    residuals: Array
    weights: Array

    @cached_property
    def _pieces(self) -> list[slice]:
        epoch_or_pass = self.pre_eliminated.epoch_or_pass
        return slices(
            np.searchsorted(epoch_or_pass, np.arange(0, epoch_or_pass[-1], _EPOCHS_A_BLOCK)), len(epoch_or_pass)
        )

    def blocks(self) -> Iterator[tuple[slice, Block]]:
        """The equations of a hundred epochs at a time, with a column for each ambiguity that they involve."""
        for rows in self._pieces:
            passes = self.passes[rows]
            columns = np.unique(passes[passes != NO_PASS])
            design = (passes[:, None] == columns).astype(float)
            yield rows, Block(columns, design, self.residuals[rows], self.weights[rows], self.pre_eliminated.take(rows))

    def solve(self) -> Adjusted:
        """Solve the ambiguities, and then each epoch's parameters by back-substitution."""
        start = Estimate.start(ambiguities(int(self.passes.max()) + 1))
        estimate = adjusted(start, (block for _, block in self.blocks()))
        residuals = self.residuals - np.where(self.passes == NO_PASS, 0.0, estimate.values[self.passes])
        eliminator = Eliminator(self.pre_eliminated, self.weights)
        return Adjusted(estimate, eliminator.solve(residuals[:, None])[:, :, 0], eliminator.remainder(residuals))

    def carried_covariance(self, estimate: Estimate) -> Array:
        """(epochs, j, j): what the errors of the ambiguities add to the covariance of the pre-eliminated parameters."""
        parts = []
        for _, block in self.blocks():
            response = block.eliminator.solve(block.design)
            parts.append(response @ estimate.covariance[np.ix_(block.columns, block.columns)] @ response.swapaxes(1, 2))
        return np.concatenate(parts)
