"""Adding normal equations, and solving them for a field."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.least_squares import Solution
from orbsh.estimation.normals import solve_normals
from orbsh.records.field import Field, kaula
from orbsh.records.normals import Normals, unknown_count, unknowns
from orbsh.reference import time
from orbsh.reference.arrays import Array

_MUST_AGREE = ("gm", "radius", "tide_system", "method", "weighting", "prior")


def _moved(normals: Normals, origin: Array) -> tuple[Array, float]:
    """The right side and the sum of squares about another origin."""
    shift = normals.origin - origin
    pulled = normals.matrix @ shift
    return normals.right + pulled, normals.squares + float(2 * shift @ normals.right + shift @ pulled)


def truncated(normals: Normals, degree: int) -> Normals:
    """The degrees above stay at the reference field's values."""
    if not 2 <= degree <= normals.degree:
        raise OrbshError(
            f"normal equations of degree {normals.degree} cannot be solved to degree {degree}",
            f"give 2 to {normals.degree}",
        )
    size = unknown_count(degree)
    return replace(
        normals,
        degree=degree,
        matrix=normals.matrix[:size, :size],
        right=normals.right[:size],
        origin=normals.origin[:size],
    )


def add(parts: Iterable[Normals], degree: int | None = None) -> Normals:
    """One part at a time is held in memory."""
    total, spans = None, list[tuple[int, int]]()
    for part in parts:
        part = part if degree is None else truncated(part, degree)
        if overlapping := [span for span in spans if part.start <= span[1] and span[0] <= part.end]:
            warn(
                f"the spans {time.span_text(*overlapping[0])} and {time.span_text(part.start, part.end)} overlap; "
                "data in both count twice"
            )
        spans.append((part.start, part.end))
        if total is None:
            total = part
            continue
        if differing := [key for key in ("degree", *_MUST_AGREE) if getattr(part, key) != getattr(total, key)]:
            details = some(f"{key} {getattr(total, key)} against {getattr(part, key)}" for key in differing)
            remedy = (
                f"add --degree {min(total.degree, part.degree)}"
                if differing == ["degree"]
                else "make them again with the same model and options"
            )
            raise OrbshError(f"the normal equations have different constants: {details}", remedy)
        right, squares = _moved(part, total.origin)
        total = replace(
            total,
            matrix=total.matrix + part.matrix,
            right=total.right + right,
            squares=total.squares + squares,
            freedom=total.freedom + part.freedom,
            count=total.count + part.count,
            start=min(total.start, part.start),
            end=max(total.end, part.end),
            sources=total.sources + part.sources,
            simulated=total.simulated or part.simulated,
        )
    if total is None:
        raise OrbshError("no normal equations are given", "name some, or their files")
    return total


@dataclass(frozen=True, eq=False)
class Recovery:
    field: Field
    normals: Normals
    solution: Solution  # its covariance is for unit weight
    condition: float
    sigma: float  # of unit weight
    errors: str = "white"  # or "sandwich": how the field's sigmas were found
    screened: int = 0
    changes: tuple[float, ...] = ()  # of the geoid, in each round of calibration


def as_table(degree: int, values: Array) -> Array:
    table = np.zeros((2, degree + 1, degree + 1))
    table[unknowns(degree)] = values
    return table


def solve_field(normals: Normals, regularise: bool = False) -> Recovery:
    """`regularise` draws the correction to the reference field towards zero by Kaula's rule; C20 stays free."""
    size, remedy = (
        len(normals.right),
        "lower the degree, add data that cover more of the Earth, or regularise with --kaula",
    )
    if normals.freedom <= size and not regularise:
        raise OrbshError(
            f"{normals.freedom} observations are too few for the {size} unknowns of degree {normals.degree}", remedy
        )
    prior = np.r_[1e4, kaula(unknowns(normals.degree)[1][1:]) ** -2] * regularise
    # The weight of the rule needs the data's variance, which is known once they have been fitted.
    variance = (
        1.0
        if normals.weighting != "equal"
        else min(normals.squares / normals.freedom, 1e-10 if normals.method == "acceleration" else 1.0)
    )
    for _ in range(2 if regularise else 1):
        weights = variance * prior
        solution, condition = solve_normals(
            normals.matrix + np.diag(weights) if regularise else normals.matrix, normals.right, remedy
        )
        left = max(
            normals.squares - solution.step @ normals.right - weights @ solution.step**2, 1e-15 * normals.squares
        )
        variance = left / max(normals.freedom - size + weights @ np.diag(solution.covariance), 1)
    coefficients = as_table(normals.degree, normals.origin + solution.step)
    coefficients[0, 0, 0] = 1
    how = f"with the higher degrees of {normals.prior} subtracted" if normals.prior else "with no prior field"
    field = Field(
        name=f"orbsh_{normals.method}_{normals.degree}",
        gm=normals.gm,
        radius=normals.radius,
        coefficients=coefficients,
        sigmas=as_table(normals.degree, np.sqrt(variance * np.diag(solution.covariance))),
        tide_system=normals.tide_system,
        epoch=(normals.start + normals.end) // 2,
        **normals.lineage(f"recovered by {normals.method}, {how}"),
    )
    return Recovery(field, normals, solution, condition, float(np.sqrt(variance)))
