"""Adding normal equations, and solving them for a field."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.least_squares import Solution
from orbsh.estimation.normals import solve_normals
from orbsh.formats import registry
from orbsh.records.field import Field, kaula
from orbsh.records.normals import Normals, unknown_count, unknowns
from orbsh.reference import time
from orbsh.reference.arrays import Array
from orbsh.reference.time import Epoch
from orbsh.results import INTERNAL, Outcome, Quantity, fields_of

_MUST_AGREE = ("degree", "gm", "radius", "tide_system", "method", "weighting", "prior")
_UNITS = {"acceleration": "m/s2", "energy": "m2/s2"}
_C20_SIGMA = 1e-2  # twenty times C20 itself, which Kaula's rule does not describe: it stays free
# Before the first solution the squares still hold the field, so they overstate the noise. No real orbit is noisier.
_LARGEST_VARIANCE = {"acceleration": 1e-10, "energy": 1.0}
_ROUNDING = 1e-15  # of the sum of squares: what is left of it cannot be known to be less
_REMEDY = "lower the degree, add data that cover more of the Earth, or regularise with --kaula"


@dataclass(frozen=True, kw_only=True, eq=False)
class Equations(Outcome):
    """Normal equations, and what they were made from. `normals` is the record, which can be saved."""

    method: str
    degree: int
    prior: str
    weighting: str
    epochs: int
    unknowns: int
    start: Epoch
    end: Epoch
    normals: Normals = dataclasses.field(metadata=INTERNAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class Recovery(Equations):
    """A recovered field, and what it is worth."""

    condition: float
    rms: Quantity  # of the residuals; for weighted equations, the sigma of unit weight
    screened: int = 0
    errors: str = "white"  # or "sandwich": how the field's sigmas were found
    formal_rms: Quantity  # of the geoid, without C20
    kaula: bool
    changes: tuple[Quantity, ...] = ()  # of the geoid, in each round of calibration
    field: Field = dataclasses.field(metadata=INTERNAL)
    solution: Solution = dataclasses.field(metadata=INTERNAL)  # its covariance is for unit weight

    def with_variances(self, variances: Array, errors: str) -> "Recovery":
        field = replace(self.field, sigmas=as_table(self.degree, np.sqrt(variances)))
        return replace(self, field=field, errors=errors, formal_rms=geoid_rms(variances, field.radius))


def described(normals: Normals) -> Equations:
    return Equations(
        method=normals.method,
        degree=normals.degree,
        prior=normals.prior or "none",
        weighting=normals.weighting,
        epochs=normals.count,
        unknowns=len(normals.right),
        start=normals.start,
        end=normals.end,
        normals=normals,
    )


def as_table(degree: int, values: Array) -> Array:
    """One value for each unknown, laid out as a field's coefficients."""
    table = np.zeros((2, degree + 1, degree + 1))
    table[unknowns(degree)] = values
    return table


def geoid_rms(squares: Array, radius: float) -> Quantity:
    """What the unknowns' squared errors amount to in the geoid. The first unknown, C20, is left out."""
    return Quantity(radius * np.sqrt(squares[1:].sum()), "m")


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


def _check_constants(total: Normals, part: Normals) -> None:
    differing = [key for key in _MUST_AGREE if getattr(part, key) != getattr(total, key)]
    if not differing:
        return
    details = some(f"{key} {getattr(total, key)} against {getattr(part, key)}" for key in differing)
    remedy = "make them again with the same model and options"
    if differing == ["degree"]:
        remedy = f"add --degree {min(total.degree, part.degree)}"
    raise OrbshError(f"the normal equations have different constants: {details}", remedy)


def _sum(total: Normals, part: Normals) -> Normals:
    """The part's right side and sum of squares are first moved to the total's origin."""
    shift = part.origin - total.origin
    pulled = part.matrix @ shift
    squares = part.squares + float(2 * shift @ part.right + shift @ pulled)
    return replace(
        total,
        matrix=total.matrix + part.matrix,
        right=total.right + (part.right + pulled),
        squares=total.squares + squares,
        freedom=total.freedom + part.freedom,
        count=total.count + part.count,
        start=min(total.start, part.start),
        end=max(total.end, part.end),
        sources=total.sources + part.sources,
        simulated=total.simulated or part.simulated,
    )


def _warn_of_overlap(part: Normals, spans: list[tuple[int, int]]) -> None:
    for start, end in spans:
        if part.start <= end and start <= part.end:
            warn(
                f"the spans {time.span_text(start, end)} and {time.span_text(part.start, part.end)} overlap; "
                "data in both count twice"
            )
            return


def add(parts: Iterable[Normals], degree: int | None = None) -> Normals:
    """One part at a time is held in memory."""
    total = None
    spans: list[tuple[int, int]] = []
    for part in parts:
        if degree is not None:
            part = truncated(part, degree)
        _warn_of_overlap(part, spans)
        spans.append((part.start, part.end))
        if total is None:
            total = part
        else:
            _check_constants(total, part)
            total = _sum(total, part)
    if total is None:
        raise OrbshError("no normal equations are given", "name some, or their files")
    return total


def _variance(normals: Normals, solution: Solution, weights: Array) -> float:
    """Of unit weight. `weights` are those of the regularisation, which gives back some degrees of freedom."""
    left = normals.squares - solution.step @ normals.right - weights @ solution.step**2
    freedom = normals.freedom - len(normals.right) + weights @ np.diag(solution.covariance)
    return float(max(left, _ROUNDING * normals.squares) / max(freedom, 1))


def _solve_plain(normals: Normals) -> tuple[Solution, float, float]:
    """The solution, the condition number and the variance of unit weight."""
    size = len(normals.right)
    if normals.freedom <= size:
        raise OrbshError(
            f"{normals.freedom} observations are too few for the {size} unknowns of degree {normals.degree}", _REMEDY
        )
    solution, condition = solve_normals(normals.matrix, normals.right, _REMEDY)
    return solution, condition, _variance(normals, solution, np.zeros(size))


def _solve_regularised(normals: Normals) -> tuple[Solution, float, float]:
    """The same under Kaula's rule. Its weight needs the data's variance, known only after a fit: so, two passes."""
    _, degrees, _ = unknowns(normals.degree)
    sigmas = kaula(degrees)
    sigmas[0] = _C20_SIGMA
    variance = 1.0
    if normals.weighting == "equal":
        variance = min(normals.squares / normals.freedom, _LARGEST_VARIANCE[normals.method])
    for _ in range(2):
        weights = variance * sigmas**-2
        solution, condition = solve_normals(normals.matrix + np.diag(weights), normals.right, _REMEDY)
        variance = _variance(normals, solution, weights)
    return solution, condition, variance


def solve_field(normals: Normals, *, regularise: bool = False) -> Recovery:
    """`regularise` draws the correction to the reference field towards zero by Kaula's rule."""
    solution, condition, variance = _solve_regularised(normals) if regularise else _solve_plain(normals)
    coefficients = as_table(normals.degree, normals.origin + solution.step)
    coefficients[0, 0, 0] = 1
    variances = variance * np.diag(solution.covariance)
    how = f"with the higher degrees of {normals.prior} subtracted" if normals.prior else "with no prior field"
    field = Field(
        name=f"orbsh_{normals.method}_{normals.degree}",
        gm=normals.gm,
        radius=normals.radius,
        coefficients=coefficients,
        sigmas=as_table(normals.degree, np.sqrt(variances)),
        tide_system=normals.tide_system,
        epoch=(normals.start + normals.end) // 2,
        **normals.lineage(f"recovered by {normals.method}, {how}"),
    )
    return Recovery(
        **fields_of(described(normals)),
        condition=condition,
        rms=Quantity(np.sqrt(variance), _UNITS[normals.method] if normals.weighting == "equal" else ""),
        formal_rms=geoid_rms(variances, normals.radius),
        kaula=regularise,
        field=field,
        solution=solution,
    )


def _one_by_one(parts: Iterable[Equations | Normals | Path | str]) -> Iterator[Normals]:
    for part in parts:
        if isinstance(part, Equations):
            yield part.normals
        elif isinstance(part, Normals):
            yield part
        else:
            record = registry.load(part)
            if not isinstance(record, Normals):
                raise OrbshError(
                    f"{part} holds a record of the kind {record.kind}, and no normal equations",
                    "give files that `gravity normals --save` wrote",
                )
            yield record


def solve_gravity(
    *parts: Equations | Normals | Path | str, degree: int | None = None, regularise: bool = False
) -> Recovery:
    """Add normal equations, or those of files, which are read one at a time, and solve them to `degree`."""
    return solve_field(add(_one_by_one(parts), degree), regularise=regularise)
