"""Normal equations N (x - x0) = b, with N = A' P A and b = A' P l (Montenbruck and Gill 2000, chapter 8).

A holds the partials, P the weights, and l the residuals at the point of linearisation x0. Each unknown carries its
key, so the equations of different arcs or machines can be stacked: they are moved to one x0 and added. Parameters of
one arc are first pre-eliminated by the Schur complement. A-priori constraints are added only when a parameter is
eliminated or solved, so that stacking does not count them twice.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbsh.estimation.blocks import Block
from orbsh.estimation.least_squares import Estimate, Solution, check_finite, prior_rows
from orbsh.estimation.parameters import Parameter, Scope
from orbsh.numerics.arrays import Array

# An eigenvalue of the scaled matrix this far below the largest is rounding error, and no information.
_NULL = 1e-14
_UNSEEN = 1e-4  # a parameter is undetermined if this share of it lies in the null space
_LARGE = 500  # unknowns, from which LAPACK's triangular inverse repays the import of scipy


def _inverse_root(matrix: Array) -> tuple[Array, Array]:
    """R with R R^T the inverse, by Cholesky's method or else by eigenvectors; and which unknowns are determined."""
    size = np.sqrt(np.maximum(np.diag(matrix), 0))
    size[size == 0] = 1
    scaled = matrix / np.outer(size, size)
    root = _cholesky_root(scaled)
    seen = np.ones(len(matrix), bool)
    if root is None:
        values, vectors = np.linalg.eigh(scaled)
        kept = values > _NULL * values.max(initial=0)
        root = vectors[:, kept] / np.sqrt(values[kept])
        seen = np.square(vectors[:, ~kept]).sum(axis=1) < _UNSEEN
    return root / size[:, None], seen


def solve_symmetric(matrix: Array, right: Array) -> Solution:
    """Solve normal equations. Null directions get no step."""
    root, seen = _inverse_root(matrix)
    return Solution(root @ (root.T @ right), root @ root.T, seen)


def _inverse_of_lower(triangle: Array) -> Array:
    if len(triangle) < _LARGE:
        return np.linalg.inv(triangle)
    from scipy.linalg import lapack

    return lapack.dtrtri(triangle, lower=True)[0]


def _cholesky_root(scaled: Array) -> Array | None:
    """R with R R^T the inverse of a matrix of unit diagonal; None if it is singular within rounding."""
    try:
        root = _inverse_of_lower(np.linalg.cholesky(scaled)).T
    except np.linalg.LinAlgError:
        return None
    return root if np.square(root).sum(axis=1).max(initial=0) * _NULL < 1 else None


@dataclass(frozen=True, eq=False)
class Equations:
    """matrix (x - origin) = right, for the free `parameters`, whose priors are added only when it is solved.

    Each parameter's own `value` is the centre of its prior, and `origin` is where the equations were linearised.
    """

    parameters: tuple[Parameter, ...]
    origin: Array
    matrix: Array
    right: Array
    squares: float = 0.0  # the weighted sum of squared residuals at the origin
    count: int = 0  # observations

    @classmethod
    def of(cls, estimate: Estimate, blocks: Iterable[Block]) -> "Equations":
        """Blocks are taken one at a time, and the parameters of one epoch or pass are eliminated on the way."""
        free = estimate.free
        place = np.zeros(len(estimate.parameters), int)
        place[free] = np.arange(len(free))
        total = np.zeros((len(free) + 1, len(free) + 1))  # the last row and column are the residuals'
        count = 0
        for block in blocks:
            rows = block.reduced()
            columns = np.append(place[block.columns], len(free))
            total[np.ix_(columns, columns)] += rows.T @ rows
            count += int(np.count_nonzero(block.weights))
        check_finite(total)
        parameters = tuple(estimate.parameters[k] for k in free)
        return cls(parameters, estimate.values[free], total[:-1, :-1], total[:-1, -1], float(total[-1, -1]), count)

    def about(self, origin: Array) -> "Equations":
        """The same equations, linearised at another origin."""
        shift = origin - self.origin
        right_change = self.matrix @ shift
        squares = self.squares - 2 * float(shift @ self.right) + float(shift @ right_change)
        return replace(self, origin=origin, right=self.right - right_change, squares=squares)

    def __add__(self, other: "Equations") -> "Equations":
        """Unknowns with one key are one, with this side's prior. Eliminate the arcs' own parameters first."""
        index = {parameter.key: k for k, parameter in enumerate(self.parameters)}
        new = [k for k, parameter in enumerate(other.parameters) if parameter.key not in index]
        parameters = self.parameters + tuple(other.parameters[k] for k in new)
        index = {parameter.key: k for k, parameter in enumerate(parameters)}
        places = np.array([index[parameter.key] for parameter in other.parameters], int)
        origin = np.concatenate([self.origin, other.origin[new]])
        other = other.about(origin[places])
        matrix = np.pad(self.matrix, (0, len(new)))
        matrix[np.ix_(places, places)] += other.matrix
        right = np.pad(self.right, (0, len(new)))
        right[places] += other.right
        return Equations(parameters, origin, matrix, right, self.squares + other.squares, self.count + other.count)

    def _with_priors(self, places: Sequence[int] | Array) -> "Equations":
        held = np.array(places, int)
        design, residuals = prior_rows([self.parameters[k] for k in held], self.origin[held])
        matrix, right = self.matrix.copy(), self.right.copy()
        matrix[np.ix_(held, held)] += design.T @ design
        right[held] += design.T @ residuals
        return replace(self, matrix=matrix, right=right, squares=self.squares + float(residuals @ residuals))

    def with_priors(self) -> "Equations":
        """What `solution` solves, for inspection. Solving these would add the priors again."""
        return self._with_priors(range(len(self.parameters)))

    def eliminated(self, scope: Scope) -> "Equations":
        """The equations that remain when the parameters up to this scope are pre-eliminated (Schur's complement).

        The complement is a small difference of large terms. Formed with the inverse itself, its rounding error can
        outweigh the priors and make it indefinite. So it is formed with the inverse's root.
        """
        local = np.array([parameter.scope <= scope for parameter in self.parameters], bool)
        whole = self._with_priors(np.flatnonzero(local))
        root, _ = _inverse_root(whole.matrix[np.ix_(local, local)])
        coupling = whole.matrix[np.ix_(~local, local)] @ root
        own_right = root.T @ whole.right[local]
        return Equations(
            tuple(parameter for parameter in self.parameters if parameter.scope > scope),
            self.origin[~local],
            whole.matrix[np.ix_(~local, ~local)] - coupling @ coupling.T,
            whole.right[~local] - coupling @ own_right,
            whole.squares - float(own_right @ own_right),
            self.count,
        )

    def solution(self) -> Solution:
        """The step from the origin, under every parameter's prior."""
        whole = self.with_priors()
        return solve_symmetric(whole.matrix, whole.right)

    def estimate(self) -> Estimate:
        return replace(Estimate.start(self.parameters), values=self.origin).stepped(self.solution())


def adjusted(estimate: Estimate, blocks: Iterable[Block]) -> Estimate:
    """One Gauss-Newton step on blocks of observations. Memory follows the free parameters, not the observations."""
    return estimate.stepped(Equations.of(estimate, blocks).solution())
