"""Phases and codes as blocks for the estimator: narrow parameters at each epoch, and an ambiguity for each pass."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbsh.estimation.blocks import Block, Eliminator, Narrow
from orbsh.estimation.equations import adjusted
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Parameter
from orbsh.numerics.arrays import Array, slices

NO_PASS = -1
AMBIGUITY_PRIOR = 100.0  # m, about the mean difference of phase and code
_EPOCHS_A_BLOCK = 100


def ambiguities(count: int) -> list[Parameter]:
    return [Parameter(Key("ambiguity", index=k), 0.0, "m", prior=AMBIGUITY_PRIOR) for k in range(count)]


class Adjusted(NamedTuple):
    estimate: Estimate
    steps: Array  # (epochs, narrow parameters)
    left: Array  # residuals


@dataclass(frozen=True, eq=False)
class Equation:
    """Rows in the order of their epochs, which own the narrow parameters."""

    narrow: Narrow
    passes: Array  # numbered from 0; NO_PASS for a code
    residuals: Array
    weights: Array

    @cached_property
    def _pieces(self) -> list[slice]:
        owners = self.narrow.owners
        return slices(np.searchsorted(owners, np.arange(0, owners[-1], _EPOCHS_A_BLOCK)), len(owners))

    def blocks(self) -> Iterator[tuple[slice, Block]]:
        for rows in self._pieces:
            passes = self.passes[rows]
            columns = np.unique(passes[passes != NO_PASS])
            design = (passes[:, None] == columns).astype(float)
            yield rows, Block(columns, design, self.residuals[rows], self.weights[rows], self.narrow.take(rows))

    def solve(self) -> Adjusted:
        start = Estimate.start(ambiguities(int(self.passes.max()) + 1))
        estimate = adjusted(start, (block for _, block in self.blocks()))
        residuals = self.residuals - np.where(self.passes == NO_PASS, 0.0, estimate.values[self.passes])
        eliminator = Eliminator(self.narrow, self.weights)
        return Adjusted(estimate, eliminator.solve(residuals[:, None])[:, :, 0], eliminator.remainder(residuals))

    def carried_covariance(self, estimate: Estimate) -> Array:
        """(epochs, j, j): what the errors of the ambiguities add to the covariance of the narrow parameters."""
        parts = []
        for _, block in self.blocks():
            response = block.eliminator.solve(block.design)
            parts.append(response @ estimate.covariance[np.ix_(block.columns, block.columns)] @ response.swapaxes(1, 2))
        return np.concatenate(parts)
