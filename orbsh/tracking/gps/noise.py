"""The noise of phase and code, as the residuals themselves show it. It grows towards the antenna's horizon."""

from dataclasses import dataclass

import numpy as np

from orbsh.estimation.variance_components import robust_variance_component
from orbsh.numerics.arrays import Array

_ZENITHS = np.radians([15.0, 40.0, 55.0, 67.5, 77.5, 87.5])  # the nodes, between which it is linear
_EDGES = (_ZENITHS[1:] + _ZENITHS[:-1]) / 2
_USUAL_GROWTH = np.array([1.0, 1.0, 1.2, 1.5, 2.0, 3.5])
_SWAMPED = 5.0  # times the noise: an error that most rows have of this size hides it
_FEWEST = 40  # residuals that a node's value needs


@dataclass(frozen=True)
class Noise:
    levels: Array  # m, at the nodes
    least: float

    @classmethod
    def usual(cls, level: float, least: float) -> "Noise":
        return cls(level * _USUAL_GROWTH, least)

    def sigmas(self, zenith: Array, known: Array) -> Array:
        """`known` is the variance that each row has besides, such as that of an interpolated clock."""
        return np.sqrt(np.interp(zenith, _ZENITHS, self.levels) ** 2 + known)

    def re_estimated(self, zenith: Array, known: Array, scores: Array) -> "Noise":
        """From residuals that were standardised with this noise; best from the rows whose known part is small."""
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
