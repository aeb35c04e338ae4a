"""Solving normal equations for a gravity field, with its formal errors.

The least-squares solution is found by Cholesky's method. Kaula's rule (Kaula 1966, Theory of Satellite Geodesy) may
regularise it, and the equations of satellite tracking may be added. Their weight against the orbit's observations
comes from variance-component estimation (Koch and Kusche 2002).
"""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, warn
from orbsh.estimation.variance_components import variance_component
from orbsh.estimation.verdict import Check, Judged, Topic, judge
from orbsh.formats import registry
from orbsh.gravity import checks
from orbsh.gravity.cholesky import Cholesky
from orbsh.gravity.combination import NO_TRACKING, TrackingEquations, add
from orbsh.numerics.arrays import Array
from orbsh.records.field import Field, kaula
from orbsh.records.normals import Normals, Weighting, as_table, unknowns
from orbsh.reference.time import Epoch
from orbsh.results import INTERNAL, OPTIONAL, Outcome, Quantity, fields_of

_UNITS = {"acceleration": "m/s2", "energy": "m2/s2"}
_C20_SIGMA = 1e-2  # twenty times C20 itself, which Kaula's rule does not describe: it stays free
# Before the first solution the squares still hold the field, so they overstate the noise. No real orbit is noisier.
_LARGEST_VARIANCE = {"acceleration": 1e-10, "energy": 1.0}
_ROUNDING = 1e-15  # of the sum of squares: what is left of it cannot be known to be less
_KAULA_ITERATIONS = 2  # the rule is too rough for its weight to need more
_MOST_ITERATIONS = 12  # with tracking, whose weight usually settles in two or three
_SETTLED = 0.01  # the relative change of the variance at which that iteration ends
_REMEDY = "lower the degree, add data that cover more of the Earth, or regularise with --kaula"


@dataclass(frozen=True, kw_only=True, eq=False)
class GravityNormals(Outcome):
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
class AddedTracking(Outcome):
    """What the normal equations of `fit joint` brought to a solution."""

    arcs: int
    measurements: int
    coefficients: int
    eliminated: int  # station coordinates, range biases, and coefficients above the solved degree
    contribution: float  # how many coefficients it determines: the trace of its part of the resolution matrix


@dataclass(frozen=True, kw_only=True, eq=False)
class SolvedField(GravityNormals):
    """A field as the equations give it, before it is judged."""

    condition: float
    rms: Quantity  # of the residuals; for weighted equations, the sigma of unit weight
    screened: int = 0
    errors: str = "white"  # or "sandwich": how the field's sigmas were found
    formal_rms: Quantity  # of the geoid, without C20
    kaula: bool
    changes: tuple[Quantity, ...] = ()  # of the geoid, in each round of calibration
    tracking: AddedTracking | None = dataclasses.field(default=None, metadata=OPTIONAL)
    field: Field = dataclasses.field(metadata=INTERNAL)
    step: Array = dataclasses.field(metadata=INTERNAL)  # each unknown, less the reference field's


@dataclass(frozen=True, kw_only=True, eq=False)
class Recovery(Judged, SolvedField):
    """A recovered field, and what it is worth."""

    differentiation: str | None = None  # plain or dynamic; None where it is not known, or nothing is differentiated
    differentiation_error: Quantity | None = None  # of the geoid


def judged(found: SolvedField, others: Iterable[Check], passed: str) -> Recovery:
    """Give the verdict on a field, from the checks that need only the solution and from `others`."""
    own = [Check.of(Topic.PLAUSIBILITY, checks.unphysical(found.field))]
    if found.normals.prior:
        _, degrees, _ = unknowns(found.degree)
        prior_degree = int(degrees[found.normals.origin != 0].max(initial=0))
        fault = checks.far_from_prior(found.field, as_table(found.degree, found.step), prior_degree)
        own.append(Check.of(Topic.PRIOR, fault))
    if Weighting.of(found.weighting) is Weighting.STATED_NOISE:
        own.append(Check.of(Topic.RESIDUALS, checks.noisier_than_stated(found.rms)))
    return Recovery(**fields_of(found), **fields_of(judge([*others, *own], passed)))


def described(normals: Normals) -> GravityNormals:
    return GravityNormals(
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


Sandwich = Callable[[Array, Cholesky], Array]  # the unknowns' variances, from their step and the factored matrix


class _Solved(NamedTuple):
    step: Array
    variances: Array
    unit_variance: float
    condition: float
    by_tracking: float = 0.0


def _unit_variance(normals: Normals, squares: float, freedom: float) -> float:
    return float(variance_component(max(squares, _ROUNDING * normals.squares), freedom))


def _check_redundancy(normals: Normals) -> None:
    size = len(normals.right)
    if normals.freedom <= size:
        raise OrbshError(
            f"{normals.freedom} observations are too few for the {size} unknowns of degree {normals.degree}", _REMEDY
        )


def _solve_plain(normals: Normals, sandwich: Sandwich | None) -> _Solved:
    size = len(normals.right)
    factor = Cholesky(normals.matrix, np.zeros(size), _REMEDY)
    step = factor.solve(normals.right)
    variance = _unit_variance(normals, normals.squares - step @ normals.right, normals.freedom - size)
    variances = sandwich(step, factor) if sandwich else variance * factor.into_variances()
    return _Solved(step, variances, variance, factor.condition)


def _solve_with_other_information(normals: Normals, tracking: TrackingEquations | None, *, regularise: bool) -> _Solved:
    """Solve (N + v K + v T) x = b + v t, where K is Kaula's rule, and T and t are the tracking's equations.

    K and T have unit variance. The variance v of the recovery's own observations is a variance component: the sum of
    their squared residuals over their redundancy. It is known only after a solution, so the solution is iterated.
    """
    _, degrees, _ = unknowns(normals.degree)
    sigmas = kaula(degrees)
    sigmas[0] = _C20_SIGMA
    rule = sigmas**-2 if regularise else np.zeros(len(sigmas))
    other = tracking or NO_TRACKING
    variance = 1.0
    if normals.weighting == Weighting.EQUAL:
        variance = min(normals.squares / normals.freedom, _LARGEST_VARIANCE[normals.method])
    for _ in range(_MOST_ITERATIONS if tracking else _KAULA_ITERATIONS):
        weights, block = variance * rule, variance * other.matrix
        right = np.array(normals.right)
        right[other.places] += variance * other.right
        factor = Cholesky(normals.matrix, weights, _REMEDY, (other.places, block))
        step = factor.solve(right)
        by_tracking = float(np.sum(factor.inverse_block(other.places) * block))
        cofactors = factor.into_variances()
        shared = step[other.places]
        squares = normals.squares - step @ normals.right - weights @ step**2
        squares += shared @ (variance * other.right - block @ shared)
        # What the rule or the tracking determines costs the recovery's observations no degree of freedom.
        redundancy = normals.freedom - len(step) + float(weights @ cofactors) + by_tracking
        before, variance = variance, _unit_variance(normals, squares, redundancy)
        if tracking and abs(variance - before) < _SETTLED * variance:
            break
    else:
        if tracking:
            warn("the relative weight of the orbit and the tracking did not settle; they may contradict each other")
    return _Solved(step, variance * cofactors, variance, factor.condition, by_tracking)


def solve_field(
    normals: Normals,
    *,
    regularise: bool = False,
    sandwich: Sandwich | None = None,
    tracking: TrackingEquations | None = None,
) -> SolvedField:
    """`regularise` draws the correction to the reference field towards zero by Kaula's rule, with white errors."""
    for _ in progress.steps([normals], "solving the normal equations"):  # one long step, which LAPACK takes at once
        if not regularise:
            _check_redundancy(normals)
        if regularise or tracking:
            solved = _solve_with_other_information(normals, tracking, regularise=regularise)
        else:
            solved = _solve_plain(normals, sandwich)
    step, variances, variance, condition, by_tracking = solved
    coefficients = as_table(normals.degree, normals.origin + step)
    coefficients[0, 0, 0] = 1
    how = f"with the higher degrees of {normals.prior} subtracted" if normals.prior else "with no prior field"
    added = None
    if tracking:
        how += f", and combined with {tracking.arcs} arcs of tracking"
        added = AddedTracking(
            arcs=tracking.arcs,
            measurements=tracking.measurements,
            coefficients=len(tracking.places),
            eliminated=tracking.eliminated,
            contribution=by_tracking,
        )
    field = Field(
        name=f"orbsh_{normals.method}_{normals.degree}",
        gm=normals.gm,
        radius=normals.radius,
        coefficients=coefficients,
        sigmas=as_table(normals.degree, np.sqrt(variances)),
        tide_system=normals.tide_system,
        epoch=normals.middle,
        **normals.lineage(f"recovered by {normals.method}, {how}"),
    )
    return SolvedField(
        **fields_of(described(normals)),
        condition=condition,
        rms=Quantity(np.sqrt(variance), _UNITS[normals.method] if normals.weighting == Weighting.EQUAL else ""),
        formal_rms=geoid_rms(variances, normals.radius),
        kaula=regularise,
        tracking=added,
        field=field,
        step=step,
        errors="sandwich" if sandwich and not regularise else "white",
    )


@runtime_checkable
class _HasNormals(Protocol):
    """The result of `gravity_normals` or of `fit_joint`."""

    @property
    def normals(self) -> Normals: ...


def _one_by_one(parts: Iterable[_HasNormals | Normals | Path | str]) -> Iterator[Normals]:
    for part in parts:
        if isinstance(part, _HasNormals):
            yield part.normals
        elif isinstance(part, Normals):
            yield part
        else:
            record = registry.load(part)
            if not isinstance(record, Normals):
                raise OrbshError(
                    f"{part} holds a record of the kind {record.kind}, and no normal equations",
                    "give .neq files of `gravity normals` or `fit joint`",
                )
            yield record


def solve_gravity(
    *parts: _HasNormals | Normals | Path | str, degree: int | None = None, regularise: bool = False
) -> Recovery:
    """Add normal equations, or those of files, which are read one at a time, and solve them to `degree`.

    Joint fits, or their `normals`, may stand among the parts. Their stations and range biases are pre-eliminated.
    """
    normals, tracking = add(_one_by_one(parts), degree)
    found = solve_field(normals, regularise=regularise, tracking=tracking)
    return judged(found, [], "the field is plausible; the orbits were checked when their normal equations were made")
