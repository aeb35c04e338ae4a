"""Estimates the receiving antenna's phase-centre variations on a grid of azimuth and zenith angle.

The variation is interpolated bilinearly between the grid's nodes. The nodes are solved together with the clocks and the
ambiguities, which would otherwise absorb a part of the pattern. This is the direct approach of Jäggi et al. (2009).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh.estimation.blocks import Block
from orbsh.estimation.equations import Equations
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Parameter, Scope
from orbsh.numerics.arrays import Array
from orbsh.records.antennas import Antenna, Pattern, grid_shares
from orbsh.records.gps import BANDS
from orbsh.tracking.gps.adjustment import NO_PASS, ObservationEquations, ambiguities
from orbsh.tracking.gps.transmitters import ionosphere_free_variation

_PRIOR = 0.01  # m: the usual size of an antenna's variations in flight


@dataclass(frozen=True)
class Grid:
    """The grid from the boresight to the horizon.

    The boresight is a single node, and azimuth 360 degrees is that of 0.
    """

    rings: int  # steps from the boresight to the horizon

    @property
    def zeniths(self) -> Array:
        return np.linspace(0, np.pi / 2, self.rings + 1)

    @property
    def azimuths(self) -> Array:
        return np.linspace(0, 2 * np.pi, 4 * self.rings + 1)

    @cached_property
    def nodes(self) -> Array:
        """(azimuths, zeniths): the number of each point's node."""
        nodes = np.zeros((len(self.azimuths), len(self.zeniths)), int)
        nodes[:-1, 1:] = 1 + np.arange(4 * self.rings**2).reshape(-1, self.rings)
        nodes[-1] = nodes[0]
        return nodes

    @property
    def parameters(self) -> list[Parameter]:
        keys = [Key("variation", index=k) for k in range(self.nodes.max() + 1)]
        return [Parameter(key, 0.0, "m", prior=_PRIOR, scope=Scope.ALL) for key in keys]

    def design(self, zenith: Array, azimuth: Array) -> tuple[Array, Array]:
        """The nodes that these directions depend on, and the design matrix with a column for each of those nodes."""
        points, shares = grid_shares(self.zeniths, len(self.azimuths), zenith, azimuth)
        touched, columns = np.unique(self.nodes.ravel()[points], return_inverse=True)
        design = np.zeros((len(zenith), len(touched)))
        np.add.at(design, (np.arange(len(zenith))[:, None], columns.reshape(points.shape)), shares)
        return touched, design

    def antenna(self, name: str, values: Array, before: Antenna | None) -> Antenna:
        """An ANTEX entry with the nodes' values added to the earlier calibration. Both bands get the same pattern."""
        table = values[self.nodes]
        if before:
            azimuth, zenith = np.meshgrid(self.azimuths, self.zeniths, indexing="ij")
            table = table + ionosphere_free_variation(before, zenith.ravel(), azimuth.ravel()).reshape(table.shape)
        patterns = {}
        for band in BANDS:
            offset = before.patterns[band.antex].offset if before else np.zeros(3)
            patterns[band.antex] = Pattern(offset, table[:-1].mean(axis=0), table)
        return Antenna(model=name, zeniths=self.zeniths, patterns=patterns)


def map_equations(grid: Grid, equation: ObservationEquations, zenith: Array, azimuth: Array) -> Equations:
    """Normal equations in the nodes alone, which can be added over days.

    The angles are those of the equation's rows.
    """
    own = ambiguities(int(equation.passes.max()) + 1)

    def blocks() -> Iterator[Block]:
        for rows, block in equation.blocks():
            nodes, design = grid.design(zenith[rows], azimuth[rows])
            design[equation.passes[rows] == NO_PASS] = 0
            columns = np.r_[block.columns, len(own) + nodes]
            yield Block(columns, np.c_[block.design, design], block.residuals, block.weights, block.pre_eliminated)

    return Equations.of(Estimate.start([*own, *grid.parameters]), blocks()).eliminated(Scope.ARC)
