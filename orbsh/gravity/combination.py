"""Adding normal equations: those of many spans of a gravity recovery, and those that `fit joint` made from tracking.

Independent observations add their normal matrices and right sides, once all are linearised at the same values.
Parameters that are not wanted are first pre-eliminated by Schur's complement (Montenbruck and Gill, Satellite Orbits,
chapter 8, gives the normal equations and their a-priori information).

The two kinds are kept apart here, because their relative weight is known only when they are solved (`solution`).
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add as plus

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.estimation.equations import Equations
from orbsh.estimation.keys import Harmonic
from orbsh.estimation.parameters import Scope
from orbsh.estimation.station_priors import with_station_priors
from orbsh.estimation.stored_equations import equations_of
from orbsh.forces.marks import ADDED_FORCES, degrees_among, packaged_prior
from orbsh.forces.packaged_fields import egm2008
from orbsh.gravity import priors
from orbsh.numerics.arrays import Array
from orbsh.records.normals import FIELD_MARK, Normals, check_apart, field_mark, unknown_count
from orbsh.reference import time

_MUST_AGREE = ("degree", "gm", "radius", "tide_system", "method", "weighting", "prior")
_SAME_MODEL = "make them again with the same model and options"


def truncated(normals: Normals, degree: int) -> Normals:
    """A recovery's equations to a lower degree. The degrees above stay at the reference field's values."""
    if not 2 <= degree <= normals.degree:
        raise OrbshError(
            f"normal equations of degree {normals.degree} cannot be solved to degree {degree}",
            f"give 2 to {normals.degree}",
        )
    size = unknown_count(degree)
    return replace(
        normals,
        degree=degree,
        unknowns=normals.unknowns[:size],
        matrix=normals.matrix[:size, :size],
        right=normals.right[:size],
        origin=normals.origin[:size],
    )


def _check_constants(total: Normals, part: Normals, keys: Iterable[str]) -> None:
    differing = [key for key in keys if getattr(part, key) != getattr(total, key)]
    if not differing:
        return
    details = some(f"{key} {getattr(total, key)} against {getattr(part, key)}" for key in differing)
    remedy = f"add --degree {min(total.degree, part.degree)}" if differing == ["degree"] else _SAME_MODEL
    raise OrbshError(f"the normal equations have different constants: {details}", remedy)


def _check_marks(total: Normals, part: Normals) -> None:
    """Older files record less of their model, and what they lack cannot be compared."""
    for name in (FIELD_MARK, ADDED_FORCES, "solid_tides", *degrees_among(total.models)):
        ours, theirs = total.models.get(name), part.models.get(name)
        if ours and theirs and ours != theirs:
            raise OrbshError(
                f"the normal equations were made with different models: {name} was {ours} and {theirs}", _SAME_MODEL
            )


def _with_sources_of(total: Normals, part: Normals) -> Normals:
    return replace(total, sources=total.sources + part.sources, simulated=total.simulated or part.simulated)


def _sum(total: Normals, part: Normals) -> Normals:
    """Both have the same unknowns in the same order, so the matrices add without the copies that labels would need."""
    _check_constants(total, part, _MUST_AGREE)
    _check_marks(total, part)
    start, end = min(total.start, part.start), max(total.end, part.end)
    total, part = (priors.moved(own, since=own.middle, to=(start + end) // 2) for own in (total, part))
    moved = equations_of(part).about(total.origin)
    return replace(
        _with_sources_of(total, part),
        models={**part.models, **total.models},
        matrix=total.matrix + moved.matrix,
        right=total.right + moved.right,
        squares=total.squares + moved.squares,
        freedom=total.freedom + part.freedom,
        count=total.count + part.count,
        start=start,
        end=end,
    )


def _warn_of_overlap(part: Normals, spans: list[tuple[int, int]]) -> None:
    for start, end in spans:
        if part.start <= end and start <= part.end:
            warn(
                f"the spans {time.span_text(start, end)} and {time.span_text(part.start, part.end)} overlap; "
                "data in both count twice"
            )
            return


@dataclass(frozen=True, eq=False)
class TrackingEquations:
    """What tracking says of some coefficients: matrix (x - origin) = right, at the recovery's origin.

    The observations have unit variance, as the joint fit weighted them. `places` are the coefficients' indices among
    the recovery's unknowns.
    """

    places: Array
    matrix: Array
    right: Array
    arcs: int
    measurements: int
    eliminated: int  # parameters


NO_TRACKING = TrackingEquations(np.zeros(0, int), np.zeros((0, 0)), np.zeros(0), 0, 0, 0)


def _with_constants(tracking: Normals, recovery: Normals) -> Normals:
    """Older files name their field without its GM and radius, which are then taken from a field of that name."""
    if tracking.gm:
        return tracking
    if tracking.models.get(FIELD_MARK) == field_mark(egm2008()):
        return replace(tracking, gm=egm2008().gm, radius=egm2008().radius)
    if tracking.prior == recovery.prior:
        return replace(tracking, gm=recovery.gm, radius=recovery.radius)
    raise OrbshError(
        f"the normal equations {some(tracking.sources, 1)} do not give the GM and radius of {tracking.prior}",
        "pass them through `fit joint` with their model, and save its normals again",
    )


def _check_tracking(tracking: Normals, recovery: Normals) -> None:
    """Both must be of the same potential: one GM, radius and tide system, and one field in the unsolved degrees."""
    if not tracking.degree:
        raise OrbshError(
            f"the normal equations {some(tracking.sources, 1)} hold no coefficient of the field",
            "make them again with `fit joint --field DEGREE`",
        )
    keys = ["gm", "radius", "tide_system", "prior"] if recovery.prior else ["gm", "radius", "tide_system"]
    _check_constants(recovery, _with_constants(tracking, recovery), keys)
    ours, theirs = recovery.models.get("solid_tides"), tracking.models.get("solid_tides")
    if ours and theirs and ours != theirs:
        raise OrbshError(
            f"solid_tides was {ours} for the orbit and {theirs} for the tracking, so the permanent tide would be in "
            "one C20 and not in the other",
            _SAME_MODEL,
        )
    if not recovery.prior:
        warn(f"the tracking holds the coefficients that it did not solve at {tracking.prior}, so the field rests on it")


def _coefficients_only(tracking: Normals, degree: int) -> Equations:
    """Pre-eliminate the stations, the biases and the coefficients above `degree`, each under its prior."""
    equations = with_station_priors(equations_of(tracking))
    parameters = tuple(
        own if isinstance(own.key.index, Harmonic) and own.key.index.degree <= degree else replace(own, scope=Scope.ARC)
        for own in equations.parameters
    )
    return replace(equations, parameters=parameters).eliminated(Scope.ARC)


def _reduced(parts: Sequence[Normals], recovery: Normals) -> TrackingEquations:
    """The priors of the coefficients that remain are left out: they are no observations."""
    for part in parts:
        _check_tracking(part, recovery)
    check_apart([arc for part in parts for arc in part.arcs])
    parts = [priors.moved(part, since=part.middle, to=recovery.middle) for part in parts]
    reduced = [_coefficients_only(part, recovery.degree) for part in parts]
    total = reduce(plus, reduced)
    if not total.parameters:
        raise OrbshError(f"the tracking solved no coefficient up to degree {recovery.degree}", "solve a higher degree")
    index = {label.name: place for place, label in enumerate(recovery.unknowns)}
    places = np.array([index[own.name] for own in total.parameters])
    total = total.about(recovery.origin[places])
    return TrackingEquations(
        places=places,
        matrix=total.matrix,
        right=total.right,
        arcs=sum(len(part.arcs) for part in parts),
        measurements=total.count,
        eliminated=sum(len(part.unknowns) - len(own.parameters) for part, own in zip(parts, reduced)),
    )


def _under_one_field(parts: list[Normals]) -> list[Normals]:
    """If some rest on EGM2008 and others on a later packaged field, all are solved as EGM2008's always were."""
    fields = [packaged_prior(part) for part in parts]
    later = sorted({field.name for field in fields if field and field is not egm2008()})
    if not later or egm2008() not in fields:
        return parts
    warn(
        f"some of the normal equations rest on EGM2008 and some on {some(later)}; each keeps its own field in the "
        "degrees that are not solved. After `model set gravity=EGM2008`, new equations match the old ones"
    )
    return [
        priors.under_static_field(part) if field and field is not egm2008() else part
        for part, field in zip(parts, fields)
    ]


def add(parts: Iterable[Normals], degree: int | None = None) -> tuple[Normals, TrackingEquations | None]:
    """The sum of the recovery's equations, and that of the tracking's. One large part at a time is held in memory."""
    by_prior: dict[str | None, Normals] = {}  # the sum for each packaged field, and that for any other
    tracking: list[Normals] = []
    spans: list[tuple[int, int]] = []
    for part in parts:
        if part.is_from_tracking:
            tracking.append(part)
            continue
        if degree is not None:
            part = truncated(part, degree)
        _warn_of_overlap(part, spans)
        spans.append((part.start, part.end))
        name = part.prior if packaged_prior(part) else None
        by_prior[name] = _sum(by_prior[name], part) if name in by_prior else part
    if tracking and not by_prior:
        raise OrbshError(
            "these normal equations are all from `fit joint`",
            "add some from `gravity normals`, or solve these alone with `fit joint`",
        )
    if not by_prior:
        raise OrbshError("no normal equations are given", "name some, or their files")
    alike = _under_one_field([*by_prior.values(), *tracking])
    total, tracking = reduce(_sum, alike[: len(by_prior)]), alike[len(by_prior) :]
    if not tracking:
        return total, None
    return reduce(_with_sources_of, tracking, total), _reduced(tracking, total)
