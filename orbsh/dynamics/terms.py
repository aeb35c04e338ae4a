"""The parametrised force model, which the numerical and the mean propagator integrate and the fits adjust.

The acceleration is linear in its dynamical parameters:

    a(t) = geopotential + third bodies + sum over terms of force(t) * sum_k profile_k(t) p_k

A `Term` is one force with its parameters p_k: a drag factor, a solar radiation pressure factor, an accelerometer's
scale or bias, or an empirical acceleration (Montenbruck and Gill 2000, section 3.7; the once-per-revolution "Hill"
terms are those of Nouel et al. 1994, section 4.3). A parameter is constant over the whole arc, constant over one time
interval (an "area", Deleflie et al. 2003), or the value at one node of a piecewise-linear function.

A `Plan` says which parameters are free and how they are divided in time. `build` makes the `Dynamics` from a plan.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Protocol, runtime_checkable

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
from orbsh.records.manoeuvres import Burn

if TYPE_CHECKING:
    from orbsh.forces.geopotential import Geopotential
    from orbsh.forces.third_body import ThirdBodies

SCALE_PRIOR = 0.2  # published accelerometer scales lie between 0.75 and 1
BIAS_PRIOR = 1e-6  # m/s2: the a-priori sigma about the bias that cancels the mean reading
_BIAS_SCALE_SIGMAS = 10  # a bias correlates with its scale, so its prior allows for this many sigmas of the scale

Values = Mapping[Key, float]


def values_of(parameters: Sequence[Parameter], values: Values) -> Array:
    """Return each parameter's value from `values`, or its initial value if it is not there."""
    return np.array([values.get(parameter.key, parameter.value) for parameter in parameters])


class Adjustable(Protocol):
    """A force with parameters, as the numerical propagator needs it. The track has one point at each epoch."""

    @property
    def parameters(self) -> tuple[Parameter, ...]: ...

    def acceleration(self, track: Track, values: Values) -> Array:
        """Return the GCRF acceleration, with shape (epochs, 3)."""

    def partials(self, track: Track, values: Values) -> Array:
        """Return the partials of the acceleration, with shape (epochs, 3, free parameters)."""


@runtime_checkable
class AdjustableBurn(Protocol):
    """A burn whose parameters are its three components of delta-v, a delay of its epoch, and its duration."""

    @property
    def epoch(self) -> int:
        """The nominal epoch, from which the delay counts."""

    @property
    def parameters(self) -> tuple[Parameter, ...]: ...

    def burn(self, values: Values) -> Burn:
        """Return the burn with these values of its parameters."""


@dataclass(frozen=True, eq=False)
class Term:
    """A force that is multiplied by its parameters.

    There is one parameter for each area. If `linear`, there is one for each limit of the areas, and the factor is
    interpolated between them. Without areas, one parameter holds for the whole arc. Without parameters, the force acts
    unscaled.
    """

    force: Force
    parameters: tuple[Parameter, ...] = ()
    areas: Areas | None = None
    linear: bool = False

    def profiles(self, epochs: Array, step: float) -> Array:
        """Return the weight of each parameter at each epoch, with shape (epochs, parameters)."""
        if self.areas is None:
            return np.ones((len(epochs), 1))
        return self.areas.hats(epochs) if self.linear else self.areas.shares(epochs, step)

    def values(self, values: Values) -> Array:
        """Return the values of the parameters, or a single 1 for a force that has none."""
        if not self.parameters:
            return np.ones(1)
        return values_of(self.parameters, values)

    def acceleration(self, track: Track, values: Values) -> Array:
        factors = self.profiles(track.sky.epochs, track.step) @ self.values(values)
        return track.cached(self.force.acceleration)[:, 0] * factors[:, None]

    def partials(self, track: Track, values: Values) -> Array:
        free = [parameter.free for parameter in self.parameters]
        unscaled = self.force.acceleration(track)[:, 0]
        profiles = self.profiles(track.sky.epochs, track.step)
        return unscaled[:, :, None] * profiles[:, None, free]

    @property
    def in_use(self) -> bool:
        return any(parameter.free or parameter.value for parameter in self.parameters)


@dataclass(frozen=True, eq=False)
class Dynamics:
    """All the forces of one propagation or fit, with their parameters."""

    geopotential: "Geopotential"
    bodies: "ThirdBodies"
    terms: tuple[Term, ...]
    accelerometer: Accelerometer | None = None
    left_out: tuple[Term, ...] = ()  # accelerometer axes that are not applied; a fit's covariance allows for them
    extras: tuple[Adjustable, ...] = ()  # gravity coefficients, which only the numerical propagator takes
    burns: tuple[AdjustableBurn, ...] = ()  # of the numerical propagator; the mean theory has its own

    @property
    def parts(self) -> tuple[Adjustable, ...]:
        """The small forces, which are tabulated along the orbit."""
        return (*self.terms, *self.extras)

    @property
    def adjustables(self) -> tuple[Adjustable | AdjustableBurn, ...]:
        """The forces and burns that have parameters, in the order of `parameters`."""
        return (*self.terms, *self.burns, *self.extras)

    @property
    def parameters(self) -> list[Parameter]:
        return [parameter for term in self.adjustables for parameter in term.parameters]


@dataclass(frozen=True)
class Prior:
    """The a-priori sigmas of a group of parameters. `Parameter` explains the fields; `own` is its `prior`."""

    own: float
    shared: float = 0.0
    trusted: bool = False


@dataclass(frozen=True)
class Plan:
    """How a fit divides its parameters in time, and which it frees unless the user chooses otherwise."""

    areas: Areas | None = None
    free: tuple[Key, ...] = ()
    choices: Sequence[Choice] = ()
    drag_nodes: Areas | None = None  # if given, the drag factor is piecewise linear between these limits
    priors: Mapping[Key, float | Prior] = field(default_factory=dict)  # the first key that covers a parameter applies

    def parameter(self, key: Key, value: float) -> Parameter:
        """Make a parameter with this plan's defaults, and then apply the user's choices to it."""
        free = any(group.covers(key) for group in self.free)
        prior = next((size for group, size in self.priors.items() if group.covers(key)), None)
        parameter = Parameter(key, value, unit_of(key), free)
        if isinstance(prior, Prior):
            parameter = replace(parameter, prior=prior.own, shared=prior.shared, trusted=prior.trusted)
        else:
            parameter = replace(parameter, prior=prior)
        return chosen(parameter, self.choices)

    def whole(self, force: Force, key: Key, value: float) -> Term:
        """Make a term with one parameter for the whole arc."""
        return Term(force, (self.parameter(key, value),))

    def by_area(self, force: Force, key: Key, value: float | Array) -> Term:
        """Make a term with one parameter for each area. `value` is one initial value for all, or one for each."""
        linear = key.group == "drag" and self.drag_nodes is not None
        areas = self.drag_nodes if linear else self.areas
        if areas is None:
            keys = [key]
        else:
            keys = [key.at(k) for k in range(len(areas.limits) if linear else len(areas))]
        starts = np.broadcast_to(value, len(keys)).tolist()
        return Term(force, tuple(map(self.parameter, keys, starts)), areas, linear)


def _axis_terms(accelerometer: Accelerometer, plan: Plan, axis: str, means: Array) -> list[Term]:
    """Return the scale term and the bias term of one accelerometer axis.

    The calibration is true = scale * raw + bias (Deleflie et al. 2003, equation 2). In a fit, the initial bias cancels
    the mean reading of its area.
    """
    k = "xyz".index(axis)
    bias_prior = BIAS_PRIOR + SCALE_PRIOR * _BIAS_SCALE_SIGMAS * float(np.abs(means[:, k]).max())
    plan = replace(plan, priors={Key("scale"): SCALE_PRIOR, Key("bias"): bias_prior})
    scale = plan.by_area(AccelerometerTerm(accelerometer, k, reading=True), Key("scale", axis), 1.0)
    start = -means[:, k] * scale.values({}) if plan.free else 0.0
    return [scale, plan.by_area(AccelerometerTerm(accelerometer, k, reading=False), Key("bias", axis), start)]


def _is_applied(axis: list[Term], plan: Plan) -> bool:
    """Tell whether an accelerometer axis is applied.

    In a fit, it is applied only if its calibration is estimated or the user has given its bias.
    """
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
    """Return the constant, once-per-revolution and ECOM accelerations that are free or have a value."""
    terms = [plan.by_area(Empirical(axis), Key(axis), 0.0) for axis in AXES]
    for axis in ("along", "cross"):
        terms += [plan.by_area(Empirical(axis, wave), Key("hill", f"{axis}_{wave}"), 0.0) for wave in ("cos", "sin")]
    terms += [plan.by_area(force, Key("ecom", force.name), 0.0) for force in (*ECOM2, *ONCE_IN_D_AND_Y)]
    return [term for term in terms if term.in_use]


def build(
    model: Model, perigee_height: float, plan: Plan | None = None, accelerometer: Accelerometer | None = None
) -> Dynamics:
    """Assemble the forces of a model with their parameters.

    An accelerometer replaces the modelled non-gravitational forces. If the plan frees no parameter, its readings are
    taken as calibrated.
    """
    plan = plan or Plan()
    terms = [Term(force) for force in model.small_gravitation()]
    left_out: list[Term] = []
    if accelerometer:
        means = area_means(accelerometer, plan.areas)
        for axis in accelerometer.readings.measured:
            own = _axis_terms(accelerometer, plan, axis, means)
            if _is_applied(own, plan):
                terms += own
            else:
                left_out += own
    else:
        terms += _surface_terms(model, perigee_height, plan)
    terms += _empirical_terms(plan)
    return Dynamics(model.geopotential(), model.third_bodies(), tuple(terms), accelerometer, tuple(left_out))
