"""`fit_joint`: one solution for the field, the stations and the range biases from many arcs and satellites.

Each arc is fitted and reduced to normal equations in the common parameters. These are added, together with any stored
equations, and solved (Helmert blocking). All arcs are then fitted again under that solution, so that their data editing
and linearisation agree with it, and the new sum gives the result.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from orbsh.cluster import using as using_cluster
from orbsh.errors import OrbshError, warn
from orbsh.estimation.equations import Equations
from orbsh.estimation.keys import Harmonic
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Choice, with_field
from orbsh.estimation.report import Solved, solved
from orbsh.estimation.verdict import Check, Judged, Topic, judge
from orbsh.forces.model import Model
from orbsh.records.base import Column, Record, Series
from orbsh.records.field import Field
from orbsh.records.normals import ArcSpan, Normals, check_apart
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.reference import eop
from orbsh.reference.time import Epoch
from orbsh.results import INTERNAL, OPTIONAL, Outcome, Quantity, fields_of
from orbsh.tracking.fit.field import FieldTerm, from_stated_epoch, to_stated_epoch
from orbsh.tracking.joint import normal_equation_files, solution
from orbsh.tracking.joint.accumulation import Accumulator
from orbsh.tracking.joint.arcs import Arc, Data, first_midnight, split
from orbsh.tracking.joint.reduction import ArcTask, JointArc
from orbsh.tracking.joint.solution import DATUMS, Datum, StationShift
from orbsh.tracking.models.registry import prepare, required_options
from orbsh.tracking.options import DEFAULT_EDITS, Edits, check_stations, warn_of_idle_options, with_defaults

_WEEK = 7 * 86400.0
_SERIES_DEGREE = 3  # the coefficients up to here are the columns of the series
_MANY_FAILED = 0.25


@dataclass(frozen=True, kw_only=True, eq=False)
class Common(Outcome):
    """The common parameters as some arcs determine them. `field` and `stations` are complete, and ready for use."""

    start: Epoch
    end: Epoch
    shifts: Mapping[str, StationShift]
    coefficients: Mapping[str, Quantity]  # tide-free, by name: C20, S22, C10_3
    stations: Stations | None
    field: Field | None


@dataclass(frozen=True, kw_only=True, eq=False)
class FailedArc(Outcome):
    satellite: str
    start: Epoch
    end: Epoch
    error: str


@dataclass(frozen=True, kw_only=True, eq=False)
class JointFit(Judged, Solved, Common, Record):
    """The solution of all arcs together. `solutions` and `series` give that of each period."""

    kind = "joint fit"
    count: int  # arcs, those of added equations included
    used: int
    parameter_count: int
    datum: str
    arcs: tuple[JointArc, ...]
    failed: tuple[FailedArc, ...]
    notes: tuple[str, ...]  # the arcs' own warnings
    normals: Normals
    solutions: tuple[Common, ...] | None = field(default=None, metadata=OPTIONAL)
    series: Series | None = field(default=None, metadata=OPTIONAL)
    estimate: Estimate = field(metadata=INTERNAL)

    def __len__(self) -> int:
        return self.count


@dataclass(frozen=True, eq=False)
class _Solver:
    model: Model
    stations: Stations | None
    choices: Sequence[Choice]
    datum: Datum
    lineage: dict[str, Any]

    def estimate(self, equations: Equations, arcs: Sequence[ArcSpan | Arc]) -> Estimate:
        return solution.solve(equations, self.datum, self.stations, _middle(arcs))

    def dated(self, equations: Equations, arcs: Sequence[ArcSpan]) -> Equations:
        """The sums are of the coefficients at the field's stated epoch, and results of those amid the arcs."""
        return from_stated_epoch(equations, self.model, _middle(arcs))

    def common(self, estimate: Estimate, arcs: Sequence[ArcSpan]) -> Common:
        middle = _middle(arcs)
        term = FieldTerm.of(self.model, middle, self.choices)
        network = solution.network_of(self.stations, estimate, middle) if self.stations else None
        return Common(
            start=min(arc.start for arc in arcs),
            end=max(arc.end for arc in arcs),
            shifts=solution.shifts_of(estimate),
            coefficients={key.short: estimate.quantity(key) for key in estimate.keys("field")},
            stations=network and replace(network, simulated=self.lineage["simulated"]),
            field=term.tuned(self.model, estimate, middle, self.lineage) if term else None,
        )


def _middle(arcs: Sequence[ArcSpan | Arc]) -> int:
    return (min(arc.start for arc in arcs) + max(arc.end for arc in arcs)) // 2


def _series(solutions: Sequence[Common], estimate: Estimate, lineage: dict[str, Any]) -> Series | None:
    keys = [key for key in estimate.keys("field") if isinstance(key.index, Harmonic)]
    low = [key.short for key in keys if isinstance(key.index, Harmonic) and key.index.degree <= _SERIES_DEGREE]
    if not low:
        return None
    return Series(
        epochs=np.array([(own.start + own.end) // 2 for own in solutions], np.int64),
        values=np.array([[own.coefficients[name] for name in low] for own in solutions]),
        names=tuple(map(Column, low)),
        **lineage,
    )


def _warn_of_weak_field(estimate: Estimate, arcs: Sequence[ArcSpan]) -> None:
    keys = estimate.keys("field")
    fixed = float(sum(estimate.from_data[estimate.index[key]] for key in keys))
    if fixed < len(keys) / 2:
        warn(
            f"the data fix only about {fixed:.0f} of the {len(keys)} coefficients, and priors hold the rest; "
            "the field suits these orbits, but choose a lower degree to read its values"
        )
    elif keys and len({arc.satellite for arc in arcs}) == 1:
        warn("the coefficients come from one satellite, so they are lumped values that suit its orbit, not geophysics")


def _choices(choices: Sequence[Choice], degree: int | None, datum: Datum) -> tuple[Choice, ...]:
    if datum not in DATUMS:
        raise OrbshError(f"there is no datum '{datum}'", f"choose from {', '.join(DATUMS)}")
    return (Choice("station", free=datum != "fixed"), *with_field(choices, degree))


def _solved_degree(model: Model, choices: Sequence[Choice], epoch: int) -> int | None:
    term = FieldTerm.of(model, epoch, choices)
    return term.field.degree if term else None


def _span(arc: Arc) -> ArcSpan:
    return ArcSpan(arc.satellite, arc.start, arc.end)


def fit_joint(
    data: Sequence[Data | Normals],
    model: Model,
    *,
    stations: Stations | None = None,
    starts: Sequence[Orbit] = (),
    arc: float = _WEEK,
    field: int | None = None,
    per: float | None = None,
    datum: Datum = "prior",
    choices: Sequence[Choice] = (),
    edits: Edits = DEFAULT_EDITS,
    cluster: str | None = None,
    any_satellite: bool = False,
) -> JointFit:
    """Solve the field to degree `field`, the stations and their range biases from arcs `arc` seconds long.

    Each arc starts from the nearest of `starts` that is of its satellite, or from the arc beside it. The `normals` of
    an earlier joint fit may stand among the data. With `per`, each period of that many seconds is also solved alone.
    """
    if not data or (per is not None and per < arc):
        raise OrbshError(
            "a joint fit needs data, and periods no shorter than its arcs", "give both, or a shorter --arc"
        )
    records = [record for record in data if not isinstance(record, Normals)]
    earlier = [record for record in data if isinstance(record, Normals)]
    check_stations(records, edits, choices)
    required = required_options(records)
    if required - {"stations", "start"}:
        raise OrbshError("a joint fit takes only data from stations, and positions", "fit an orbit to the others first")
    if stations is None and "stations" in required:
        raise OrbshError("these data need the coordinates of their stations", "add --stations")
    model = replace(model, eop=model.eop or eop.current())  # another machine may have other tables
    choices = _choices(choices, field, datum)
    origin = first_midnight(min(record.start for record in data))
    arcs = split(records, arc) if records else []
    model = normal_equation_files.as_made(model, earlier, arcs)
    models = normal_equation_files.models_of(
        model, _solved_degree(model, choices, origin), arcs, earlier, datum_is_fixed=datum == "fixed"
    )
    kept = [
        to_stated_epoch(normal_equation_files.from_record(normals, models, stations), model, normals.middle)
        for normals in earlier
    ]
    check_apart([*map(_span, arcs), *(span for normals in earlier for span in normals.arcs)])
    lineage: dict[str, Any] = {
        "sources": tuple(source for record in data for source in record.sources),
        "steps": ("joint fit",),
        "simulated": any(record.simulated for record in data),
    }
    solver = _Solver(model, stations, choices, datum, lineage)

    def period_of(own: Arc | ArcSpan | Normals) -> int:
        return int(((own.start + own.end) // 2 - origin) * 1e-9 // per) if per else 0

    def sums(accumulator: Accumulator) -> dict[int, Equations]:
        found = dict(accumulator.sums)
        for normals, equations in zip(earlier, kept):
            period = period_of(normals)
            found[period] = found[period] + equations if period in found else equations
        return dict(sorted(found.items()))

    options = with_defaults({"stations": stations, "choices": choices, "edits": edits, "any_satellite": any_satellite})
    if not earlier:  # stored equations may need the network
        warn_of_idle_options(required, options)
    for record in records:  # this warns once of what the network lacks, so that the arcs need not
        prepare(record, model.for_data(record, any_satellite=any_satellite), options)
    with using_cluster(cluster):
        accumulator = Accumulator(arcs, period_of, lambda own, start: ArcTask(own, start, model, options))
        if arcs:
            accumulator.first_pass(starts)
            accumulator.check_any()
            first = {
                period: solution.supported(solver.estimate(own, arcs)) for period, own in sums(accumulator).items()
            }
            accumulator.second_pass(lambda own: first[period_of(own)])
            accumulator.check_any()
    accumulator.report()

    spans: dict[int, list[ArcSpan]] = {period: [] for period in sums(accumulator)}
    for own in accumulator.results:
        spans[period_of(own)].append(_span(own))
    for normals in earlier:
        spans[period_of(normals)] += normals.arcs
    return _result(solver, accumulator, sums(accumulator), spans, models, by_period=per is not None)


def _result(
    solver: _Solver,
    accumulator: Accumulator,
    sums: Mapping[int, Equations],
    spans: Mapping[int, Sequence[ArcSpan]],
    models: Mapping[str, str],
    *,
    by_period: bool,
) -> JointFit:
    total = reduce(add, sums.values())
    if not total.parameters:
        raise OrbshError("these arcs share no parameter", "add --field, or data from stations")
    every = [span for own in spans.values() for span in own]
    total = solver.dated(total, every)
    estimate = solver.estimate(total, every)
    _warn_of_weak_field(estimate, every)
    solutions = None
    if by_period:
        periods = [(solver.dated(sums[k], spans[k]), spans[k]) for k in sums]
        solutions = tuple(solver.common(solver.estimate(equations, arcs), arcs) for equations, arcs in periods)
    failed = tuple(
        FailedArc(satellite=arc.satellite, start=arc.start, end=arc.end, error=error)
        for arc, error in accumulator.failures.items()
    )
    too_many = len(failed) > _MANY_FAILED * (len(failed) + len(every))
    checks = [Check.of(Topic.PARTS, f"{len(failed)} of {len(failed) + len(every)} arcs failed" if too_many else None)]
    return JointFit(
        **fields_of(solver.common(estimate, every)),
        **fields_of(solved(estimate)),
        **fields_of(judge(checks, "the fit of every arc passed its checks")),
        **solver.lineage,
        count=len(every),
        used=total.count,
        parameter_count=len(total.parameters),
        datum=DATUMS[solver.datum],
        arcs=tuple(accumulator.results.values()),
        failed=failed,
        notes=tuple(f"{', '.join(arcs)}: {text}" for text, arcs in accumulator.warnings.given_by.items()),
        normals=normal_equation_files.to_record(
            total, every, models, solver.stations, solver.model.source_field, **solver.lineage
        ),
        solutions=solutions,
        series=_series(solutions, estimate, solver.lineage) if solutions else None,
        estimate=estimate,
    )
