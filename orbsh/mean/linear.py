"""The linearised observation equations of a long arc, in a form that is cheap to reweight.

Each of the six elements is a group of observations with its own variance. The equations of each group are reduced once
to a triangle by QR decomposition (Montenbruck and Gill 2000, section 8.2). New weights then only scale the six
triangles. Variance-component estimation gives each element's variance as its sum of squared residuals over its
redundancy, and is iterated with the solution.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.estimation.least_squares import Estimate, check_finite
from orbsh.estimation.variance_components import LEAST_REDUNDANCY, variance_component
from orbsh.numerics.arrays import Array

_REWEIGHTINGS = 6
_SAME_WEIGHTS = 2e-3


def triangle(matrix: Array) -> Array:
    """Return R of the QR decomposition. It poses the same least-squares problem with no more rows than columns."""
    return np.asarray(np.linalg.qr(matrix, "r"))


@dataclass(frozen=True, eq=False)
class System:
    """For each element, the triangular factor of its design matrix with the residuals as a last column."""

    triangles: Array
    epochs: int

    @classmethod
    def of(cls, design: Array, residuals: Array) -> "System":
        check_finite(design, residuals)
        triangles = [triangle(np.c_[design[:, element], residuals[:, element]]) for element in range(6)]
        return cls(np.array(triangles), len(residuals))

    def improved(self, estimate: Estimate, sigmas: Array) -> Estimate:
        """Return the estimate after one least-squares step, with these standard deviations of the six elements."""
        rows = (self.triangles / sigmas[:, None, None]).reshape(-1, self.triangles.shape[2])
        return estimate.improved(rows[:, :-1], rows[:, -1])

    def scatter(self, before: Estimate, after: Estimate, sigmas: Array) -> Array:
        """Each element's, after the step, over the degrees of freedom that the fit leaves it."""
        design = self.triangles[..., :-1]
        left = self.triangles[..., -1] - design @ (after.values - before.values)[before.free]
        covariance = after.covariance[np.ix_(after.free, after.free)]
        used = np.einsum("enp,enp->e", design @ covariance, design) / sigmas**2
        redundancy = self.epochs - used
        scatter = np.sqrt(variance_component(np.square(left).sum(axis=1), redundancy))
        return np.where(redundancy < LEAST_REDUNDANCY, np.maximum(scatter, sigmas), scatter)

    def reweighted(self, estimate: Estimate, sigmas: Array, floor: Array) -> tuple[Estimate, Array]:
        """A step with each element weighted by its own scatter; and those scatters."""
        for _ in range(_REWEIGHTINGS):
            better = self.improved(estimate, sigmas)
            before = sigmas
            sigmas = np.maximum(self.scatter(estimate, better, sigmas), floor)
            if np.allclose(sigmas, before, _SAME_WEIGHTS, 0):
                break
        return better, sigmas
