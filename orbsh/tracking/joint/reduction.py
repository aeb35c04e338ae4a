"""One arc of a joint fit, fitted and reduced to normal equations in the parameters that all arcs share."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

from orbsh.errors import OrbshError, OrbshWarning
from orbsh.estimation.adjustment import all_blocks
from orbsh.estimation.equations import Equations
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Parameter, Scope
from orbsh.forces.model import Model
from orbsh.records.manoeuvres import SolvedBurn
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.statistics import ByDirection
from orbsh.reference import eop
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, Quantity
from orbsh.tracking.fit.iteration import Iterated, poorness
from orbsh.tracking.fit.setup import Posed, Setup, pose
from orbsh.tracking.fit.single_arc import result_of, solve
from orbsh.tracking.joint.arcs import Arc
from orbsh.tracking.models.prepare import prepare

SEARCHING = 0.1  # m: a station is held this loosely at first, or one that has moved would be edited away
_HELD = 1e-3  # of its prior: a parameter that stays at the joint solution, and still has its column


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
class Task:
    """All that one arc needs, so that it can be sent to another machine."""

    arc: Arc
    start: Orbit
    model: Model
    stations: Stations | None
    setup: Setup
    own: Mapping[Key, float] | None = None  # its values from the first pass
    common: Mapping[Key, float] | None = None  # the joint solution; with it, this is the second pass


@dataclass(frozen=True, eq=False)
class Reduced:
    equations: Equations
    own: Mapping[Key, float]
    ends: Orbit  # its first and last state, from which the arcs beside it can start
    result: JointArc | None


class PoorArc(OrbshError):
    """An arc whose fit would spoil the joint solution."""


def joint_key(key: Key, satellite: str) -> Key:
    """A station's bias depends on the satellite's reflectors, so each satellite has its own."""
    return replace(key, component=satellite) if key.group == "range_bias" else key


def _for_this_pass(parameter: Parameter, task: Task) -> Parameter:
    if parameter.scope < Scope.ALL or not parameter.free:
        return parameter
    if task.common is None:
        return replace(parameter, prior=SEARCHING) if parameter.key.group == "station" else parameter
    value = task.common.get(joint_key(parameter.key, task.arc.satellite), parameter.value)
    return replace(parameter, value=value, prior=_HELD * (parameter.prior or 1.0), trusted=True)


def _estimate(posed: Posed, task: Task) -> Estimate:
    estimate = Estimate.start([_for_this_pass(parameter, task) for parameter in posed.estimate.parameters])
    values = estimate.values.copy()
    for k, parameter in enumerate(estimate.parameters):
        if parameter.scope < Scope.ALL and task.own:
            values[k] = task.own.get(parameter.key, values[k])
    return replace(estimate, values=values)


def _equations(done: Iterated, posed: Posed, satellite: str) -> Equations:
    """With the common parameters' own keys and priors, whatever this pass held them to."""
    sets = [replace(data, variance_inflation=part.variance_inflation) for data, part in zip(done.sets, done.parts)]
    whole = Equations.of(done.estimate, all_blocks(sets, [part.weighing for part in done.parts]))
    reduced = whole.eliminated(Scope.ARC)
    posed_as = (posed.estimate.parameters[posed.estimate.index[own.key]] for own in reduced.parameters)
    return replace(reduced, parameters=tuple(replace(own, key=joint_key(own.key, satellite)) for own in posed_as))


def _summary(posed: Posed, done: Iterated, model: Model, task: Task) -> JointArc:
    fit = result_of(posed, done, model, task.setup, task.arc.satellite)
    if not fit.good:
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


def reduce_arc(task: Task) -> Reduced:
    """The first pass lets the arc move the common parameters, to edit its data fairly; the second holds them."""
    model = task.model.for_data(*task.arc.data, task.start)
    with eop.using(model.eop or eop.current()):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", OrbshWarning)  # the joint fit has said these of all the data
            sets = [prepare(record, task.stations, model) for record in task.arc.data]
        start = next((own.record for own in sets if isinstance(own.record, Orbit)), task.start)
        posed = pose(sets, start, model, task.setup)
        done = solve(replace(posed, estimate=_estimate(posed, task)))
        worst = max(done.parts, key=poorness)
        if poorness(worst) > 1:
            raise PoorArc(f"its data are missed by {worst.rms:.3g} {worst.measurements.columns[0].unit}")
        result = None if task.common is None else _summary(posed, done, model, task)
    epochs = posed.epochs[[0, -1]]
    ends = Orbit(epochs=epochs, values=done.trajectory.at(epochs), frame="gcrf", satellite=task.arc.satellite)
    own = {
        p.key: float(value) for p, value in zip(done.estimate.parameters, done.estimate.values) if p.scope < Scope.ALL
    }
    return Reduced(_equations(done, posed, task.arc.satellite), own, ends, result)
