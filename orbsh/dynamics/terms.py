"""Forces multiplied by parameters: what both propagators integrate and both fits adjust."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Protocol

import numpy as np

from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Choice, Parameter, chosen, unit_of
from orbsh.forces.accelerometer import Accelerometer, AccelerometerTerm, area_means
from orbsh.forces.base import Force, Track
from orbsh.forces.ecom import ECOM2, ONCE_IN_D_AND_Y
from orbsh.forces.empirical import AXES, Empirical
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array

if TYPE_CHECKING:
    from orbsh.forces.geopotential import Geopotential
    from orbsh.forces.third_body import ThirdBodies

SCALE_PRIOR = 0.2  # published accelerometer scales lie between 0.75 and 1
BIAS_PRIOR = 1e-6  # m/s2, about the value that cancels the mean reading
_BIAS_ROOM = 10  # a bias moves with its scale, so its prior leaves room for this many of the scale's sigmas

Values = Mapping[Key, float]


def values_of(parameters: Sequence[Parameter], values: Values) -> Array:
    """Those given, and else the parameters' starting values."""
    return np.array([values.get(parameter.key, parameter.value) for parameter in parameters])


class Adjustable(Protocol):
    """A force with parameters, as the numerical propagator takes it along a track of one point an epoch."""

    @property
    def parameters(self) -> tuple[Parameter, ...]: ...

    def acceleration(self, track: Track, values: Values) -> Array:
        """(epochs, 3)."""

    def partials(self, track: Track, values: Values) -> Array:
        """(epochs, 3, free parameters)."""


@dataclass(frozen=True, eq=False)
class Term:
    """A force times one parameter for each area, or for each limit if `linear`; with none, the force itself."""

    force: Force
    parameters: tuple[Parameter, ...] = ()
    areas: Areas | None = None
    linear: bool = False

    def profiles(self, epochs: Array, step: float) -> Array:
        """(epochs, parameters): the weight of each parameter."""
        if self.areas is None:
            return np.ones((len(epochs), 1))
        return self.areas.hats(epochs) if self.linear else self.areas.shares(epochs, step)

    def values(self, values: Values) -> Array:
        """Of its parameters: those given, and else their starting values."""
        if not self.parameters:
            return np.ones(1)
        return values_of(self.parameters, values)

    def acceleration(self, track: Track, values: Values) -> Array:
        factors = self.profiles(track.sky.epochs, track.step) @ self.values(values)
        return track.cached(self.force.acceleration)[:, 0] * factors[:, None]

    def partials(self, track: Track, values: Values) -> Array:
        free = [parameter.free for parameter in self.parameters]
        return (
            self.force.acceleration(track)[:, 0, :, None] * self.profiles(track.sky.epochs, track.step)[:, None, free]
        )

    @property
    def in_use(self) -> bool:
        return any(parameter.free or parameter.value for parameter in self.parameters)


@dataclass(frozen=True, eq=False)
class Dynamics:
    geopotential: "Geopotential"
    bodies: "ThirdBodies"
    terms: tuple[Term, ...]
    accelerometer: Accelerometer | None = None
    left_out: tuple[Term, ...] = ()  # measured axes that do not act; a fit's errors allow for them
    extras: tuple[Adjustable, ...] = ()  # burns and coefficients of the field: the numerical propagator's alone

    @property
    def parts(self) -> tuple[Adjustable, ...]:
        return (*self.terms, *self.extras)

    @property
    def parameters(self) -> list[Parameter]:
        return [parameter for part in self.parts for parameter in part.parameters]


@dataclass(frozen=True)
class Prior:
    """Of a group's parameters; see `Parameter`."""

    own: float
    shared: float = 0.0
    trusted: bool = False


@dataclass(frozen=True)
class Plan:
    """How a fit divides its parameters in time, and which it frees unless the user chooses otherwise."""

    areas: Areas | None = None
    free: tuple[Key, ...] = ()
    choices: Sequence[Choice] = ()
    drag_nodes: Areas | None = None  # makes the drag factor linear between these limits
    priors: Mapping[Key, float | Prior] = field(default_factory=dict)  # by the first key that covers a parameter's

    def parameter(self, key: Key, value: float) -> Parameter:
        free = any(group.covers(key) for group in self.free)
        prior = next((size for group, size in self.priors.items() if group.covers(key)), None)
        parameter = Parameter(key, value, unit_of(key), free)
        if isinstance(prior, Prior):
            parameter = replace(parameter, prior=prior.own, shared=prior.shared, trusted=prior.trusted)
        else:
            parameter = replace(parameter, prior=prior)
        return chosen(parameter, self.choices)

    def whole(self, force: Force, key: Key, value: float) -> Term:
        """One parameter for the whole arc."""
        return Term(force, (self.parameter(key, value),))

    def by_area(self, force: Force, key: Key, value: float | Array) -> Term:
        """`value` is the start of every area's parameter, or of each."""
        linear = key.group == "drag" and self.drag_nodes is not None
        areas = self.drag_nodes if linear else self.areas
        if areas is None:
            keys = [key]
        else:
            keys = [key.at(k) for k in range(len(areas.limits) if linear else len(areas))]
        starts = np.broadcast_to(value, len(keys)).tolist()
        return Term(force, tuple(map(self.parameter, keys, starts)), areas, linear)


def _axis_terms(accelerometer: Accelerometer, plan: Plan, axis: str, means: Array) -> list[Term]:
    """true = scale * raw + bias (Deleflie et al., equation 2). A bias to be solved starts by cancelling the mean."""
    k = "xyz".index(axis)
    room = BIAS_PRIOR + SCALE_PRIOR * _BIAS_ROOM * float(np.abs(means[:, k]).max())
    plan = replace(plan, priors={Key("scale"): SCALE_PRIOR, Key("bias"): room})
    scale = plan.by_area(AccelerometerTerm(accelerometer, k, reading=True), Key("scale", axis), 1.0)
    start = -means[:, k] * scale.values({}) if plan.free else 0.0
    return [scale, plan.by_area(AccelerometerTerm(accelerometer, k, reading=False), Key("bias", axis), start)]


def _acts(axis: list[Term], plan: Plan) -> bool:
    """In a fit, an axis acts only where its calibration is solved, or its bias given."""
    scale, bias = axis
    if not plan.free or any(parameter.free for parameter in scale.parameters + bias.parameters):
        return True
    valued = [choice for choice in plan.choices if choice.value is not None]
    return any(choice.matches(parameter.key) for choice in valued for parameter in bias.parameters)


def _surface_terms(model: Model, perigee_height: float, plan: Plan) -> list[Term]:
    terms = []
    for name, force in model.surface(perigee_height).items():
        if name == "drag":
            terms.append(plan.by_area(force, Key(name), 1.0))
        elif name == "radiation":
            terms.append(plan.whole(force, Key(name), 1.0))
        else:
            terms.append(Term(force))
    return terms


def _empirical_terms(plan: Plan) -> list[Term]:
    terms = [plan.by_area(Empirical(axis), Key(axis), 0.0) for axis in AXES]
    for axis in ("along", "cross"):
        terms += [plan.by_area(Empirical(axis, wave), Key("hill", f"{axis}_{wave}"), 0.0) for wave in ("cos", "sin")]
    terms += [plan.by_area(force, Key("ecom", force.name), 0.0) for force in (*ECOM2, *ONCE_IN_D_AND_Y)]
    return [term for term in terms if term.in_use]


def build(
    model: Model, perigee_height: float, plan: Plan | None = None, accelerometer: Accelerometer | None = None
) -> Dynamics:
    """The model's forces. An accelerometer replaces the surface forces; with nothing free it is taken as calibrated."""
    plan = plan or Plan()
    terms = [Term(force) for force in model.small_gravitation()]
    left_out: list[Term] = []
    if accelerometer:
        means = area_means(accelerometer, plan.areas)
        for axis in accelerometer.readings.measured:
            own = _axis_terms(accelerometer, plan, axis, means)
            if _acts(own, plan):
                terms += own
            else:
                left_out += own
    else:
        terms += _surface_terms(model, perigee_height, plan)
    terms += _empirical_terms(plan)
    return Dynamics(model.geopotential(), model.third_bodies(), tuple(terms), accelerometer, tuple(left_out))
