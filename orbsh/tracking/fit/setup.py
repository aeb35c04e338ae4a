"""Sets up one arc: its span, its a-priori state, its force model and the parameters to estimate.

The default parameters are those of Nouel et al. (1994), section 4.3: the state, a solar radiation pressure factor,
piecewise-linear drag factors, and empirical accelerations for each area. GNSS satellites get ECOM terms instead, or
both if they may fly orbit-normal. An accelerometer gets a scale and biases. Burns, pseudo-stochastic accelerations and
coefficients of the field are added where they are found or asked for.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbsh.dynamics import burns as burning, propagator, terms
from orbsh.dynamics.burns import BurnTerm
from orbsh.errors import OrbshError, warn
from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import STATE, Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import STATE_UNITS, Choice, Parameter, chosen
from orbsh.forces import attitude
from orbsh.forces.accelerometer import Accelerometer
from orbsh.forces.empirical import AXES, Empirical
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array
from orbsh.records.manoeuvres import LARGEST_BURN, Burn
from orbsh.records.orbit import Orbit
from orbsh.reference import elements, time
from orbsh.screening.survey import survey
from orbsh.tracking.fit import attitude_areas, initial_state, priors
from orbsh.tracking.fit.field import FieldTerm
from orbsh.tracking.fit.orbit_normal import may_fly_orbit_normal
from orbsh.tracking.fit.problem import Problem
from orbsh.tracking.models.geocentre import orbits_refer_to_crust
from orbsh.tracking.models.measurements import Measurements
from orbsh.tracking.options import FitOptions

_MINUTE = 60 * time.SECOND
_EARLIEST = 30 * _MINUTE  # the epoch of the state is at most this long before the data
_BESIDE_A_BURN = 3  # a burn is solved only with this many epochs of data on each side
_BURN_MARGIN = 0.05  # those data must also span this fraction of a revolution on each side
_LEAST_EPOCH_UNCERTAINTY = 30.0  # s: `look` places a burn on a simpler model than the fit's
MOST_STOCHASTIC = 800  # intervals in one arc: their normal equations then take 50 MB


@dataclass(frozen=True, eq=False)
class ArcSetup:
    """The least-squares problem of an arc, its a-priori estimate, and what is needed to report the result."""

    problem: Problem
    estimate: Estimate
    areas: Areas
    drag_nodes: Areas
    epochs: Array  # of the fitted orbit
    burns: tuple[BurnTerm, ...]
    field: FieldTerm | None
    on_crust: bool  # whether the fitted orbit is given from the crust's origin


def _state_epoch(start: Orbit, first: int, accelerometer: Accelerometer | None) -> int:
    """The epoch of the estimated state.

    It is the a-priori orbit's last epoch before the data, so that both orbits share a grid. If there is none, it is a
    whole number of minutes from that orbit's start.
    """
    if first < start.start or len(start) == 1:
        epoch = start.start + (first - start.start) // _MINUTE * _MINUTE
    else:
        epoch = int(start.epochs[start.epochs <= first][-1])
    if accelerometer and accelerometer.readings.start <= first:
        epoch = max(epoch, accelerometer.readings.start)
    return max(epoch, first - _EARLIEST)


def _free_by_default(model: Model, options: FitOptions, state: Array, first: int, last: int) -> tuple[Key, ...]:
    """The groups of force parameters that are estimated unless the user fixes them."""
    if options["accelerometer"]:
        return (Key("scale", "x"), Key("bias"))
    if model.craft.gnss:
        yaw_steering = (Key("ecom"), Key("radial"))  # the radial term absorbs antenna thrust and errors of albedo
        if may_fly_orbit_normal(model.craft, state, first, last):  # its body then keeps to the orbit's own axes
            return (*yaw_steering, Key("along"), Key("cross"), Key("hill"))
        return yaw_steering
    return (Key("radiation"), Key("drag"), Key("along"), Key("hill"))


def _drag_nodes(areas: Areas, first: int, last: int) -> Areas:
    """The nodes of the drag factor: the limits of the areas and their middles (Nouel et al., section 4.3)."""
    limits = np.clip(areas.limits, first, max(last, first + 2))
    middles = limits[:-1] + np.diff(limits) // 2
    return Areas(tuple(np.union1d(limits, middles).tolist()))


def _stochastic_terms(options: FitOptions, first: int, last: int) -> list[terms.Term]:
    """Pseudo-stochastic accelerations: piecewise constant on three axes, and constrained to zero by their prior."""
    if not options["stochastic"]:
        return []
    count = (last - first) * 1e-9 / options["stochastic"]
    prior = priors.STOCHASTIC if options["stochastic_sigma"] is None else options["stochastic_sigma"]
    if count > MOST_STOCHASTIC or prior <= 0:
        raise OrbshError(
            f"--stochastic would make {count:.0f} intervals held to {prior:g} m/s2, and an arc takes "
            f"{MOST_STOCHASTIC} with a positive prior",
            "make them longer, or the arc shorter",
        )
    group = Key("stochastic")
    intervals = Areas.regular(first, last, options["stochastic"])
    plan = terms.Plan(intervals, (group,), options["choices"], priors={group: prior})
    return [plan.by_area(Empirical(axis), Key(group.group, axis), 0.0) for axis in AXES]


def _found_burns(orbits: Sequence[Orbit], first: int, last: int) -> list[Burn]:
    """The burns that `look` detects in the orbit that covers most of the arc."""
    orbit = max(orbits, key=lambda orbit: min(orbit.end, last) - max(orbit.start, first))
    near = orbit.take((orbit.epochs >= first - time.DAY) & (orbit.epochs <= last + time.DAY))
    if len(near) < 2 * _BESIDE_A_BURN:
        return []
    burns = []
    for burn in survey(near).manoeuvres:
        if abs(burn.delta_v) > LARGEST_BURN:
            warn(f"a break of {abs(burn.delta_v):.0f} m/s at {burn.epoch} is too large for a burn, and is not solved")
            continue
        burns.append(burn.as_burn(_LEAST_EPOCH_UNCERTAINTY))
    return burns


def _is_observable(burn: Burn, epochs: Array, period: float) -> bool:
    """Whether there are enough data on both sides of a burn to determine it."""
    before, after = epochs[epochs < burn.start], epochs[epochs > burn.end]
    if min(len(before), len(after)) < _BESIDE_A_BURN:
        return False
    return bool(min(burn.epoch - before[0], after[-1] - burn.epoch) * 1e-9 >= _BURN_MARGIN * period)


def _burn_terms(
    sets: Sequence[Measurements], start: Orbit, model: Model, options: FitOptions, period: float
) -> tuple[BurnTerm, ...]:
    epochs = np.unique(np.concatenate([measurements.record.epochs for measurements in sets]))
    first, last = int(epochs[0]), int(epochs[-1])
    known: Sequence[Burn] = ()
    if options["manoeuvres"] is not None:
        known = burning.listed(options["manoeuvres"])
    elif not model.craft.passive_sphere:
        orbits = filter(None, (own.as_orbit(own.record) for own in sets))
        known = _found_burns([*orbits, start], first, last)
    found = []
    for number, burn in enumerate(burning.in_arc(known, options["burns"], first, last)):
        seen = _is_observable(burn, epochs, period)
        if not seen:
            cause = f"the burn at {time.Epoch(burn.epoch)} is too near an end of the arc to be determined"
            if burn in options["burns"]:
                raise OrbshError(cause, "give data on both sides of it, or leave it out with `select`")
            warn(f"{cause}, so it is held at the size given")
        found.append(BurnTerm.of(burn, number, free=seen, choices=options["choices"] if seen else ()))
    return tuple(found)


def _own_parameters(sets: Sequence[Measurements], choices: Sequence[Choice]) -> list[Parameter]:
    """The measurement parameters of all data sets. Sets that name the same key share that parameter."""
    own = {parameter.key: parameter for measurements in sets for parameter in measurements.parameters(choices)}
    return [parameter for parameter in own.values() if parameter.free or parameter.value]


def _output_step(sets: Sequence[Measurements], start: Orbit, height: float) -> float:
    """The step of the fitted orbit: that of fitted positions if they are dense enough, or else 30 s or 60 s."""
    usual = 30.0 if height < priors.LOW else 60.0
    period = elements.period(float(np.linalg.norm(start.position[0])))
    if any(measurements.record is start for measurements in sets) and 0 < start.step <= period / 15:
        return start.step
    return usual


def set_up_arc(sets: Sequence[Measurements], start: Orbit, model: Model, options: FitOptions) -> ArcSetup:
    """Set up the fit of these data sets. If `start` is one of their records, the state is found from its positions."""
    first = min(int(measurements.epochs.min()) for measurements in sets)
    last = max(int(measurements.epochs.max()) for measurements in sets)
    if first == last:
        raise OrbshError("the data of one epoch are too few for an orbit", "give more, or `propagate` a state")
    attitude.require(model.craft, first, last)
    epoch = _state_epoch(start, first, options["accelerometer"])
    if len(start) > 1 and any(measurements.record is start for measurements in sets):
        state = initial_state.state_at(initial_state.from_positions(start), model, epoch)
    else:
        state = initial_state.state_at(initial_state.from_prediction(start, epoch), model, epoch)
    height = propagator.perigee_height(state)

    areas = options["areas"] or attitude_areas.default_areas(model, epoch, state, first, last)
    areas.check(first, last)
    nodes = _drag_nodes(areas, first, last)
    free = _free_by_default(model, options, state, first, last)
    plan = terms.Plan(areas, free, options["choices"], nodes, priors.priors_for(model.craft, height))
    dynamics = terms.build(model, height, plan, options["accelerometer"])
    burns = _burn_terms(sets, start, model, options, elements.period(elements.from_states(state)[0]))
    field = FieldTerm.of(model, (first + last) // 2, options["choices"])
    all_terms = (*dynamics.terms, *_stochastic_terms(options, first, last))
    dynamics = replace(dynamics, terms=all_terms, burns=burns, extras=(field,) if field else ())

    initial = [chosen(Parameter(*own), options["choices"]) for own in zip(STATE, state.tolist(), STATE_UNITS)]
    estimate = Estimate.start([*initial, *dynamics.parameters, *_own_parameters(sets, options["choices"])])
    step = options["every"] or _output_step(sets, start, height)
    epochs = time.grid(epoch, last + int(step * 1e9) - 1, step)
    tidal_origin = model.ocean_tides and any(measurements.crust_fixed for measurements in sets)
    adaptive = tuple(Key("stochastic", axis) for axis in AXES if options["stochastic_sigma"] is None)
    problem = Problem(sets, dynamics, epoch, max(int(epochs[-1]), last), options["edits"], tidal_origin, adaptive)
    on_crust = tidal_origin and orbits_refer_to_crust(model.craft)
    return ArcSetup(problem, estimate, areas, nodes, epochs, burns, field, on_crust)
