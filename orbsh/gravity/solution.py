"""Adding normal equations, and solving them for a field."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.variance_components import variance_component
from orbsh.estimation.verdict import Check, Judged, Topic, judge
from orbsh.formats import registry
from orbsh.gravity import checks
from orbsh.gravity.cholesky import Cholesky
from orbsh.numerics.arrays import Array
from orbsh.records.field import Field, kaula
from orbsh.records.normals import Normals, Weighting, as_table, unknown_count, unknowns
from orbsh.reference import time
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
class SolvedField(Equations):
    """A field as the equations give it, before it is judged."""

    condition: float
    rms: Quantity  # of the residuals; for weighted equations, the sigma of unit weight
    screened: int = 0
    errors: str = "white"  # or "sandwich": how the field's sigmas were found
    formal_rms: Quantity  # of the geoid, without C20
    kaula: bool
    changes: tuple[Quantity, ...] = ()  # of the geoid, in each round of calibration
    field: Field = dataclasses.field(metadata=INTERNAL)
    step: Array = dataclasses.field(metadata=INTERNAL)  # each unknown, less the reference field's


@dataclass(frozen=True, kw_only=True, eq=False)
class Recovery(Judged, SolvedField):
    """A recovered field, and what it is worth."""

    differentiation: str | None = None  # plain or dynamic; None where it is not known, or nothing is differentiated
    differentiation_error: Quantity | None = None  # of the geoid


def judged(found: SolvedField, others: Iterable[Check], passed: str) -> Recovery:
    """With the checks that need nothing but the solution, and these others."""
    own = [Check.of(Topic.PLAUSIBILITY, checks.unphysical(found.field))]
    if found.normals.prior:
        _, degrees, _ = unknowns(found.degree)
        prior_degree = int(degrees[found.normals.origin != 0].max(initial=0))
        fault = checks.far_from_prior(found.field, as_table(found.degree, found.step), prior_degree)
        own.append(Check.of(Topic.PRIOR, fault))
    if Weighting.of(found.weighting) is Weighting.STATED_NOISE:
        own.append(Check.of(Topic.RESIDUALS, checks.noisier_than_stated(found.rms)))
    return Recovery(**fields_of(found), **fields_of(judge([*others, *own], passed)))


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


Sandwich = Callable[[Array, Cholesky], Array]  # the unknowns' variances, from their step and the factored matrix


class _Solved(NamedTuple):
    step: Array
    variances: Array
    unit_variance: float
    condition: float


def _unit_variance(normals: Normals, left: float, freedom: float) -> float:
    return float(variance_component(max(left, _ROUNDING * normals.squares), freedom))


def _solve_plain(normals: Normals, sandwich: Sandwich | None) -> _Solved:
    size = len(normals.right)
    if normals.freedom <= size:
        raise OrbshError(
            f"{normals.freedom} observations are too few for the {size} unknowns of degree {normals.degree}", _REMEDY
        )
    factor = Cholesky(normals.matrix, np.zeros(size), _REMEDY)
    step = factor.solve(normals.right)
    variance = _unit_variance(normals, normals.squares - step @ normals.right, normals.freedom - size)
    variances = sandwich(step, factor) if sandwich else variance * factor.into_variances()
    return _Solved(step, variances, variance, factor.condition)


def _solve_regularised(normals: Normals) -> _Solved:
    """Under Kaula's rule. Its weight needs the data's variance, known only after a fit: so, two passes."""
    _, degrees, _ = unknowns(normals.degree)
    sigmas = kaula(degrees)
    sigmas[0] = _C20_SIGMA
    variance = 1.0
    if normals.weighting == Weighting.EQUAL:
        variance = min(normals.squares / normals.freedom, _LARGEST_VARIANCE[normals.method])
    for _ in range(2):
        weights = variance * sigmas**-2
        factor = Cholesky(normals.matrix, weights, _REMEDY)
        step = factor.solve(normals.right)
        cofactors = factor.into_variances()
        left = normals.squares - step @ normals.right - weights @ step**2
        # What the rule determines, and not the data, costs no degree of freedom.
        variance = _unit_variance(normals, left, normals.freedom - len(step) + weights @ cofactors)
    return _Solved(step, variance * cofactors, variance, factor.condition)


def solve_field(normals: Normals, *, regularise: bool = False, sandwich: Sandwich | None = None) -> SolvedField:
    """`regularise` draws the correction to the reference field towards zero by Kaula's rule, with white errors."""
    for _ in progress.steps([normals], "solving the normal equations"):  # one long step, which LAPACK takes at once
        solved = _solve_regularised(normals) if regularise else _solve_plain(normals, sandwich)
    step, variances, variance, condition = solved
    coefficients = as_table(normals.degree, normals.origin + step)
    coefficients[0, 0, 0] = 1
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
    return SolvedField(
        **fields_of(described(normals)),
        condition=condition,
        rms=Quantity(np.sqrt(variance), _UNITS[normals.method] if normals.weighting == Weighting.EQUAL else ""),
        formal_rms=geoid_rms(variances, normals.radius),
        kaula=regularise,
        field=field,
        step=step,
        errors="sandwich" if sandwich and not regularise else "white",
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
    found = solve_field(add(_one_by_one(parts), degree), regularise=regularise)
    return judged(found, [], "a plausible field; the orbits were checked when their equations were made")
