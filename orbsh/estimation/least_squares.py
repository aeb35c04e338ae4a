"""The solver of every fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.parameters import Parameter
from orbsh.reference.arrays import Array, rms

_NULL = 1e-10  # a singular value this far below the largest is no information
STRONG_CORRELATION = 0.995


@dataclass(frozen=True)
class Solution:
    step: Array
    covariance: Array
    seen: Array  # False for an unknown that the equations do not hold


def solve(design: Array, residuals: Array) -> Solution:
    """Least squares on rows of unit variance, by QR and SVD of the scaled columns. Null directions get no step."""
    if not (np.isfinite(design).all() and np.isfinite(residuals).all()):
        raise OrbshError(
            "the fit diverged: its equations are no longer finite", "check the data, or free fewer parameters"
        )
    count = design.shape[1]
    size = np.linalg.norm(design, axis=0)
    size[size == 0] = 1
    triangle = np.zeros((count, count + 1))
    upper = np.linalg.qr(np.c_[design / size, residuals], "r")[:count]
    triangle[: len(upper)] = upper
    left, singular, right = np.linalg.svd(triangle[:, :count])
    kept = singular > _NULL * singular.max(initial=0)
    root = right[kept].T / singular[kept] / size[:, None]
    return Solution(
        root @ (left[:, kept].T @ triangle[:, count]), root @ root.T, np.square(right[~kept]).sum(axis=0) < 1e-4
    )


def clip(residuals: Array, sigmas: float, keep: Array | None = None) -> Array:
    """The rows that survive repeated rejection beyond `sigmas` times the RMS of the rest."""
    keep = np.ones(len(residuals), bool) if keep is None else keep.copy()
    while keep.any() and (bad := keep & (np.abs(residuals) > sigmas * rms(residuals[keep]))).any():
        keep &= ~bad
    return keep


def correlation_factor(residuals: Array) -> float:
    """How much an error bar grows because neighbouring residuals are alike, from their lag-one autocorrelation."""
    power = float(residuals @ residuals)
    rho = min(max(float(residuals[1:] @ residuals[:-1]) / power, 0.0), 0.95) if power else 0.0
    return float(np.sqrt((1 + rho) / (1 - rho)))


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
        return cls(
            tuple(parameters),
            np.array([p.value for p in parameters], float),
            np.zeros((count, count)),
            np.ones(count, bool),
        )

    @cached_property
    def free(self) -> Array:
        return np.array([k for k, parameter in enumerate(self.parameters) if parameter.free], int)

    @cached_property
    def index(self) -> dict[str, int]:
        return {parameter.name: k for k, parameter in enumerate(self.parameters)}

    @property
    def named(self) -> dict[str, float]:
        return dict(zip(self.index, self.values.tolist()))

    @property
    def sigmas(self) -> Array:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    def improved(self, design: Array, residuals: Array) -> "Estimate":
        """One Gauss-Newton step. The columns are the free parameters, and the rows have unit variance."""
        if not len(self.free):
            return self
        free = [self.parameters[k] for k in self.free]
        weights = np.array([1 / p.prior if p.prior else 0.0 for p in free])
        pull = weights * (np.array([p.value for p in free]) - self.values[self.free])
        solution = solve(np.r_[design, np.diag(weights)], np.r_[residuals, pull])
        values, covariance, seen = self.values.copy(), np.zeros_like(self.covariance), np.ones_like(self.seen)
        values[self.free] += solution.step
        covariance[np.ix_(self.free, self.free)], seen[self.free] = solution.covariance, solution.seen
        return replace(self, values=values, covariance=covariance, seen=seen)

    @cached_property
    def undetermined(self) -> list[str]:
        """Those that the data leave open, or constrain no better than half their prior."""
        return [
            p.name
            for p, sigma, seen in zip(self.parameters, self.sigmas, self.seen)
            if p.free and (not seen or (p.prior is not None and sigma > p.prior / 2))
        ]

    def correlations(self) -> list[tuple[str, str, float]]:
        """The strongly correlated pairs, strongest first. A scale and its own bias always are, so they are left out."""
        sigmas = np.where(self.sigmas > 0, self.sigmas, np.inf)
        matrix, names = self.covariance / np.outer(sigmas, sigmas), list(self.index)
        pairs = [
            (names[j], names[k], float(matrix[j, k]))
            for j, k in np.argwhere(np.triu(np.abs(matrix) > STRONG_CORRELATION, 1))
        ]
        return sorted((p for p in pairs if p[0].replace("scale", "bias") != p[1]), key=lambda pair: -abs(pair[2]))

    def warn_of_weakness(self) -> None:
        if weak := self.undetermined:
            warn(f"the data do not determine {some(weak)}; freeze them, or use fewer or longer areas")
        if pairs := [pair for pair in self.correlations() if not set(pair[:2]) & set(weak)]:
            warn(f"strongly correlated: {some((f'{a} and {b} ({value:+.4f})' for a, b, value in pairs), 3)}")
