"""Fits one arc of a joint fit, and reduces it to normal equations in the parameters that all arcs share.

The arc's own parameters, such as its state and empirical accelerations, are pre-eliminated. What remains are the
field's coefficients, the stations' coordinates and the range biases. Adding such reduced equations gives the same
solution as one adjustment of all arcs (Helmert blocking).
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

from orbsh.errors import OrbshError, OrbshWarning
from orbsh.estimation.adjustment import all_blocks
from orbsh.estimation.equations import Equations
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Parameter, Scope
from orbsh.estimation.station_priors import LOOSE_STATION_PRIOR
from orbsh.estimation.verdict import Status, Topic
from orbsh.forces.model import Model
from orbsh.records.manoeuvres import SolvedBurn
from orbsh.records.orbit import Orbit
from orbsh.records.statistics import ByDirection
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, Quantity
from orbsh.tracking.fit.checks import worst_axis
from orbsh.tracking.fit.field import change_since_stated_epoch, to_stated_epoch
from orbsh.tracking.fit.iteration import ArcSolution
from orbsh.tracking.fit.setup import ArcSetup, set_up_arc
from orbsh.tracking.fit.single_arc import result_of, solve
from orbsh.tracking.joint.arcs import Arc
from orbsh.tracking.models.registry import orbits_among, prepare
from orbsh.tracking.options import FitOptions

_HELD = 1e-3  # the second pass multiplies a common parameter's prior by this, which holds it and keeps its column


@dataclass(frozen=True, kw_only=True, eq=False)
class JointArc(Outcome):
    """An arc's own fit under the joint solution. With several kinds of data, the RMS is that of the first."""

    satellite: str
    start: Epoch
    end: Epoch
    used: int
    rejected: int
    rms: Quantity
    radiation: Quantity | None
    precision: ByDirection[Quantity]
    manoeuvres: tuple[SolvedBurn, ...]
    converged: bool
    good: bool
    verdict: str
    orbit: Orbit


@dataclass(frozen=True, eq=False)
class ArcTask:
    """All that one arc needs, so that it can be sent to another machine."""

    arc: Arc
    start: Orbit
    model: Model
    options: FitOptions
    own: Mapping[Key, float] | None = None  # its values from the first pass
    common: Mapping[Key, float] | None = None  # the joint solution; with it, this is the second pass


@dataclass(frozen=True, eq=False)
class ReducedArc:
    equations: Equations
    own: Mapping[Key, float]
    ends: Orbit  # its first and last state, from which the arcs beside it can start
    result: JointArc | None


class PoorArc(OrbshError):
    """An arc whose fit would spoil the joint solution."""


def joint_key(key: Key, satellite: str) -> Key:
    """A station's bias depends on the satellite's reflectors, so each satellite has its own."""
    return replace(key, component=satellite) if key.group == "range_bias" else key


def _for_this_pass(parameter: Parameter, task: ArcTask) -> Parameter:
    """A common parameter with the value and the prior that it has in the task's pass."""
    if parameter.scope < Scope.ALL or not parameter.free:
        return parameter
    if task.common is None:
        return replace(parameter, prior=LOOSE_STATION_PRIOR) if parameter.key.group == "station" else parameter
    value = task.common.get(joint_key(parameter.key, task.arc.satellite), parameter.value)
    return replace(parameter, value=value, prior=_HELD * (parameter.prior or 1.0), trusted=True)


def _field_epoch(arc_setup: ArcSetup) -> int:
    """The epoch of the coefficients that the arc solves. A static field has none, and any will do."""
    return (arc_setup.field and arc_setup.field.field.epoch) or 0


def _at_own_epoch(task: ArcTask, arc_setup: ArcSetup) -> ArcTask:
    """The joint solution gives the coefficients at the field's stated epoch, and the arc needs them at its own."""
    if task.common is None:
        return task
    changes = change_since_stated_epoch(task.model, _field_epoch(arc_setup), list(task.common))
    return replace(task, common={key: value + own for (key, value), own in zip(task.common.items(), changes.tolist())})


def _estimate(arc_setup: ArcSetup, task: ArcTask) -> Estimate:
    """The a-priori estimate of this pass. In the second, the arc's own parameters start from their first values."""
    estimate = Estimate.start([_for_this_pass(parameter, task) for parameter in arc_setup.estimate.parameters])
    values = estimate.values.copy()
    for k, parameter in enumerate(estimate.parameters):
        if parameter.scope < Scope.ALL and task.own:
            values[k] = task.own.get(parameter.key, values[k])
    return replace(estimate, values=values)


def _equations(solution: ArcSolution, arc_setup: ArcSetup, satellite: str) -> Equations:
    """The reduced normal equations. The common parameters get back their original priors, and their joint keys."""
    sets = [replace(data, sigma_inflation=part.sigma_inflation) for data, part in zip(solution.sets, solution.parts)]
    whole = Equations.of(solution.estimate, all_blocks(sets, [part.weighing for part in solution.parts]))
    reduced = whole.eliminated(Scope.ARC)
    posed_as = (arc_setup.estimate.parameters[arc_setup.estimate.index[own.key]] for own in reduced.parameters)
    return replace(reduced, parameters=tuple(replace(own, key=joint_key(own.key, satellite)) for own in posed_as))


def _summary(arc_setup: ArcSetup, solution: ArcSolution, model: Model, task: ArcTask) -> JointArc:
    fit = result_of(arc_setup, solution, model, task.options, task.arc.satellite)
    # An arc with too few passes to predict one another has a weak orbit, but its equations are sound and say so.
    if any(check.topic is not Topic.PREDICTION for check in fit.checks.with_status(Status.FAILED)):
        raise PoorArc(f"its fit is {fit.verdict}")
    return JointArc(
        satellite=task.arc.satellite,
        start=task.arc.start,
        end=task.arc.end,
        used=fit.used,
        rejected=fit.rejected,
        rms=fit.rms,
        radiation=fit.radiation,
        precision=fit.precision,
        manoeuvres=fit.manoeuvres,
        converged=fit.converged,
        good=fit.good,
        verdict=fit.verdict,
        orbit=replace(fit.orbit, covariance=None),
    )


def reduce_arc(task: ArcTask) -> ReducedArc:
    """Fit an arc and form its reduced normal equations.

    In the first pass the arc may adjust the common parameters, so that their errors do not cause rejections. In the
    second they are held at the joint solution.
    """
    model = task.model.for_data(*task.arc.data, task.start, any_satellite=task.options["any_satellite"])
    with model.in_use():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", OrbshWarning)  # `fit_joint` has already given these warnings
            sets = [prepare(record, model, task.options) for record in task.arc.data]
        start = next(iter(orbits_among(task.arc.data)), task.start)
        arc_setup = set_up_arc(sets, start, model, task.options)
        solution = solve(replace(arc_setup, estimate=_estimate(arc_setup, _at_own_epoch(task, arc_setup))))
        worst = max(solution.parts, key=lambda part: worst_axis(part).ratio)
        if worst_axis(worst).ratio > 1:
            raise PoorArc(f"its data are missed by {worst_axis(worst).rms:.3g} {worst.measurements.columns[0].unit}")
        result = None if task.common is None else _summary(arc_setup, solution, model, task)
    epochs = arc_setup.epochs[[0, -1]]
    ends = Orbit(epochs=epochs, values=solution.trajectory.at(epochs), frame="gcrf", satellite=task.arc.satellite)
    own = {
        p.key: float(value)
        for p, value in zip(solution.estimate.parameters, solution.estimate.values)
        if p.scope < Scope.ALL
    }
    equations = to_stated_epoch(_equations(solution, arc_setup, task.arc.satellite), model, _field_epoch(arc_setup))
    return ReducedArc(equations, own, ends, result)
