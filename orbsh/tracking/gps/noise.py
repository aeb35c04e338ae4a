"""The elevation-dependent noise of GPS phase or code, estimated from the residuals.

The standard deviation is piecewise linear in the zenith angle. It starts from a typical curve that grows towards the
antenna's horizon. Each node is then rescaled by a robust standard deviation of the standardised residuals near it,
after the known variance of the interpolated clocks is subtracted.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.estimation.variance_components import robust_variance_component
from orbsh.numerics.arrays import Array

_ZENITHS = np.radians([15.0, 40.0, 55.0, 67.5, 77.5, 87.5])  # the nodes, between which it is linear
_EDGES = (_ZENITHS[1:] + _ZENITHS[:-1]) / 2
_USUAL_GROWTH = np.array([1.0, 1.0, 1.2, 1.5, 2.0, 3.5])
_SWAMPED = 5.0  # the noise is not re-estimated if the known errors of most rows exceed it by this factor
_FEWEST = 40  # residuals that a node's value needs


@dataclass(frozen=True)
class Noise:
    levels: Array  # m, at the nodes
    least: float

    @classmethod
    def usual(cls, level: float, least: float) -> "Noise":
        """The typical curve, with `level` metres at the zenith. No estimate will fall below `least`."""
        return cls(level * _USUAL_GROWTH, least)

    def sigmas(self, zenith: Array, known: Array) -> Array:
        """Each row's standard deviation. `known` is its additional variance, such as that of an interpolated clock."""
        return np.sqrt(np.interp(zenith, _ZENITHS, self.levels) ** 2 + known)

    def re_estimated(self, zenith: Array, known: Array, scores: Array) -> "Noise":
        """Estimate the noise again from `scores`, the residuals that were standardised with this noise.

        Rows with a small `known` variance are preferred. One call can at most halve a level.
        """
        if len(scores) < _FEWEST or np.median(known) > (_SWAMPED * self.levels.min()) ** 2:
            return self
        informative = known <= max(self.levels.min() ** 2, np.quantile(known, 0.1))
        nodes = np.searchsorted(_EDGES, zenith)
        levels = []
        for node, level in enumerate(self.levels):
            rows = informative & (nodes == node)
            if rows.sum() < _FEWEST:
                rows = informative
            variance = robust_variance_component(scores[rows], level**2, float(np.median(known[rows])))
            levels.append(np.sqrt(max(variance, self.least**2, level**2 / 4)))
        return Noise(np.array(levels), self.least)
