"""Weighted least squares with a-priori information (Montenbruck and Gill 2000, chapter 8), and a fit's `Estimate`.

Priors enter as pseudo-observations. `solve` takes a system that fits in memory whole, and uses an orthogonal
decomposition, which does not square the condition number. A larger system goes block by block through
`equations.adjusted`, under the same priors. Both give an `Estimate`: the values, their covariance, and which of them
the data determine.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Parameter
from orbsh.numerics.arrays import Array
from orbsh.results import Quantity

_NULL = 1e-10  # a singular value this far below the largest is no information
_HIDDEN = 1e-4  # an unknown with more than this share in the null directions is not seen
_MOST_CORRELATED = 0.95  # a lag-one autocorrelation above this cannot be told from one
STRONG_CORRELATION = 0.995


class Diverged(OrbshError):
    """An iteration that has left the solution behind."""


@dataclass(frozen=True)
class Solution:
    step: Array
    covariance: Array
    seen: Array  # False for an unknown that the equations do not hold


def check_finite(*arrays: Array) -> None:
    if not all(np.isfinite(array).all() for array in arrays):
        raise Diverged(
            "the fit diverged: its equations are no longer finite", "check the data, or free fewer parameters"
        )


def solve(design: Array, residuals: Array) -> Solution:
    """Least squares on rows of unit variance, by QR and SVD of the scaled columns. Null directions get no step."""
    check_finite(design, residuals)
    count = design.shape[1]
    size = np.linalg.norm(design, axis=0)
    size[size == 0] = 1
    triangle = np.zeros((count, count + 1))
    upper = np.linalg.qr(np.c_[design / size, residuals], "r")[:count]
    triangle[: len(upper)] = upper
    left, singular, right = np.linalg.svd(triangle[:, :count])
    kept = singular > _NULL * singular.max(initial=0)
    root = right[kept].T / singular[kept] / size[:, None]
    step = root @ (left[:, kept].T @ triangle[:, count])
    seen = np.square(right[~kept]).sum(axis=0) < _HIDDEN
    return Solution(step, root @ root.T, seen)


def prior_rows(parameters: Sequence[Parameter], values: Array) -> tuple[Array, Array]:
    """The priors as observations of unit variance: their design, and their residuals at these values."""
    design = np.diag([1 / parameter.prior if parameter.prior else 0.0 for parameter in parameters])
    families: dict[Key, list[int]] = {}
    for k, parameter in enumerate(parameters):
        if parameter.prior and parameter.shared:
            families.setdefault(parameter.key.at(None), []).append(k)
    for members in families.values():
        # Their covariance is own^2 I + shared^2 1 1^T. The root of its inverse shrinks the members' mean alone.
        first, count = parameters[members[0]], len(members)
        own = first.prior or 0.0
        shrunk = own / np.sqrt(own**2 + count * first.shared**2)
        design[np.ix_(members, members)] -= (1 - shrunk) / count / own
    centres = np.array([parameter.value for parameter in parameters])
    return design, design @ (centres - values)


def correlation_factor(residuals: Array) -> float:
    """The factor on a formal error for residuals that are correlated in time: the root of the variance inflation.

    For a first-order autoregression with lag-one autocorrelation r, the variance of a mean grows by (1 + r) / (1 - r).
    """
    power = float(residuals @ residuals)
    if not power:
        return 1.0
    correlation = float(np.clip(residuals[1:] @ residuals[:-1] / power, 0.0, _MOST_CORRELATED))
    return float(np.sqrt((1 + correlation) / (1 - correlation)))


class Pair(NamedTuple):
    first: Key
    second: Key
    value: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """Parameters, their current values, and the covariance of the last step (zero for those that are frozen)."""

    parameters: tuple[Parameter, ...]
    values: Array
    covariance: Array
    seen: Array

    @classmethod
    def start(cls, parameters: Sequence[Parameter]) -> "Estimate":
        count = len(parameters)
        values = np.array([parameter.value for parameter in parameters], float)
        return cls(tuple(parameters), values, np.zeros((count, count)), np.ones(count, bool))

    @cached_property
    def free(self) -> Array:
        return np.array([k for k, parameter in enumerate(self.parameters) if parameter.free], int)

    @cached_property
    def index(self) -> dict[Key, int]:
        return {parameter.key: k for k, parameter in enumerate(self.parameters)}

    @property
    def by_key(self) -> dict[Key, float]:
        return dict(zip(self.index, self.values.tolist()))

    @property
    def named(self) -> dict[str, float]:
        """The values by their spelling in the shell, for users."""
        return {str(key): value for key, value in self.by_key.items()}

    @cached_property
    def sigmas(self) -> Array:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    def keys(self, group: str) -> list[Key]:
        return [key for key in self.index if key.group == group]

    def quantity(self, key: Key) -> Quantity:
        k = self.index[key]
        return Quantity(self.values[k], self.parameters[k].unit, self.sigmas[k])

    def sigma(self, key: Key) -> Quantity:
        k = self.index[key]
        return Quantity(self.sigmas[k], self.parameters[k].unit)

    def determined(self, key: Key) -> Quantity | None:
        """A value with its error; None if the fit has no such parameter, or the data do not determine it."""
        if key not in self.index or self._weak[self.index[key]]:
            return None
        return self.quantity(key)

    def stepped(self, solution: Solution) -> "Estimate":
        """The estimate after a step of the free parameters."""
        values = self.values.copy()
        values[self.free] += solution.step
        covariance = np.zeros_like(self.covariance)
        covariance[np.ix_(self.free, self.free)] = solution.covariance
        seen = np.ones_like(self.seen)
        seen[self.free] = solution.seen
        return replace(self, values=values, covariance=covariance, seen=seen)

    def improved(self, design: Array, residuals: Array) -> "Estimate":
        """One Gauss-Newton step. The columns are the free parameters, and the rows have unit variance."""
        if not len(self.free):
            return self
        prior_design, prior_residuals = prior_rows([self.parameters[k] for k in self.free], self.values[self.free])
        return self.stepped(solve(np.r_[design, prior_design], np.r_[residuals, prior_residuals]))

    @cached_property
    def from_data(self) -> Array:
        """The diagonal of the resolution matrix: the share of each parameter that the data fix, and not its prior."""
        spreads = np.array([parameter.spread or np.inf for parameter in self.parameters])
        free = np.array([parameter.free for parameter in self.parameters], bool)
        return free * np.clip(1 - np.square(self.sigmas / spreads), 0, 1)

    @cached_property
    def _weak(self) -> list[bool]:
        weak = []
        for parameter, sigma, seen in zip(self.parameters, self.sigmas, self.seen):
            only_prior = parameter.spread is not None and sigma > parameter.spread / 2 and not parameter.trusted
            weak.append(bool(parameter.free and (only_prior or not seen)))
        return weak

    @property
    def undetermined(self) -> list[Key]:
        """The parameters that the data leave open, or constrain no better than half their prior."""
        return [key for key, weak in zip(self.index, self._weak) if weak]

    def correlations(self, fewest: int = 0, among: Array | None = None) -> list[Pair]:
        """The strongly correlated pairs, strongest first, and then the next until there are `fewest`.

        `among` are the places of the parameters to consider. A scale and its own bias always correlate, so that pair
        is left out.
        """
        places = self.free if among is None else among
        places = places[self.sigmas[places] > 0]
        matrix = self.covariance[np.ix_(places, places)] / np.outer(self.sigmas[places], self.sigmas[places])
        keys = [self.parameters[k].key for k in places]
        sizes = np.triu(np.abs(matrix), 1)
        for j, key in enumerate(keys):
            if key.group == "scale" and replace(key, group="bias") in keys:
                k = keys.index(replace(key, group="bias"))
                sizes[j, k] = sizes[k, j] = 0
        strong = int(np.count_nonzero(sizes > STRONG_CORRELATION))
        count = min(max(fewest, strong), int(np.count_nonzero(sizes)))
        if not count:
            return []
        least = np.partition(sizes, -count, axis=None)[-count]
        pairs = [Pair(keys[j], keys[k], float(matrix[j, k])) for j, k in np.argwhere(sizes >= least)]
        return sorted(pairs, key=lambda pair: -abs(pair.value))[:count]

    def warn_of_weakness(self) -> None:
        weak = self.undetermined
        if weak:
            warn(f"the data do not determine {some(weak)}; freeze them, or use fewer or longer areas")
        pairs = [pair for pair in self.correlations() if pair.first not in weak and pair.second not in weak]
        if pairs:
            warn(f"strongly correlated: {some((f'{a} and {b} ({value:+.4f})' for a, b, value in pairs), 3)}")
