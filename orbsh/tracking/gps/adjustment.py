"""Phases and codes as blocks for the estimator: epoch-wise parameters, and an ambiguity for each pass."""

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
AMBIGUITY_PRIOR = 100.0  # m, about the mean difference of phase and code
_EPOCHS_A_BLOCK = 100


def ambiguities(count: int) -> list[Parameter]:
    return [Parameter(Key("ambiguity", index=k), 0.0, "m", prior=AMBIGUITY_PRIOR) for k in range(count)]


class Adjusted(NamedTuple):
    estimate: Estimate
    steps: Array  # (epochs, pre-eliminated parameters)
    left: Array  # residuals


@dataclass(frozen=True, eq=False)
class ObservationEquations:
    """Rows in the order of their epochs, which own the pre-eliminated parameters."""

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
        for rows in self._pieces:
            passes = self.passes[rows]
            columns = np.unique(passes[passes != NO_PASS])
            design = (passes[:, None] == columns).astype(float)
            yield rows, Block(columns, design, self.residuals[rows], self.weights[rows], self.pre_eliminated.take(rows))

    def solve(self) -> Adjusted:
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
