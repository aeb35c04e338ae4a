"""Forces multiplied by parameters: what both propagators integrate and both fits adjust."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from orbsh.estimation.areas import Areas
from orbsh.estimation.parameters import HILL, Choice, Parameter, chosen
from orbsh.forces.base import Force
from orbsh.forces.empirical import AXES, Empirical
from orbsh.forces.measured import Accelerometer, Measured
from orbsh.forces.model import Model
from orbsh.reference.arrays import Array

if TYPE_CHECKING:
    from orbsh.forces.geopotential import Geopotential
    from orbsh.forces.third_body import ThirdBodies

SCALE_PRIOR = 0.2  # published accelerometer scales lie between 0.75 and 1
BIAS_PRIOR = 1e-6  # m/s2, about the value that cancels the mean reading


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

    def values(self, named: Mapping[str, float]) -> Array:
        return np.array([named.get(p.name, p.value) for p in self.parameters] or [1.0])


@dataclass(frozen=True, eq=False)
class Dynamics:
    geopotential: "Geopotential"
    bodies: "ThirdBodies"
    terms: tuple[Term, ...]
    accelerometer: Accelerometer | None = None
    left_out: tuple[Term, ...] = ()  # measured axes that do not act; a fit's errors allow for them

    @property
    def parameters(self) -> list[Parameter]:
        return [parameter for term in self.terms for parameter in term.parameters]


@dataclass(frozen=True)
class Plan:
    """How a fit divides its parameters in time, and which it frees unless the user chooses otherwise."""

    areas: Areas | None = None
    free: tuple[str, ...] = ()
    choices: Sequence[Choice] = ()
    drag_nodes: Areas | None = None  # makes the drag factor linear between these limits
    priors: Mapping[str, float] = field(default_factory=dict)

    def term(self, force: Force, stem: str, value: float | Array, unit: str = "", whole: bool = False) -> Term:
        linear = stem == "drag" and self.drag_nodes is not None
        areas = self.drag_nodes if linear else None if whole else self.areas
        names = [stem] if areas is None else [f"{stem}[{k}]" for k in range(len(areas) + linear)]
        choices = [*(Choice(pattern, True) for pattern in self.free), *self.choices]
        prior = self.priors.get(stem, self.priors.get(stem.partition(".")[0]))
        starts = np.broadcast_to(value, len(names))
        parameters = (chosen(Parameter(name, float(x), unit, False, prior), choices) for name, x in zip(names, starts))
        return Term(force, tuple(parameters), areas, linear)


def _in_use(term: Term) -> bool:
    return any(parameter.free or parameter.value for parameter in term.parameters)


def area_means(accelerometer: Accelerometer, areas: Areas | None) -> Array:
    """(areas, 3): the mean reading."""
    readings = accelerometer.readings
    index = np.zeros(len(readings), int) if areas is None else areas.index(readings.epochs)
    counts = np.bincount(index, minlength=len(areas or [0]))
    if areas and not counts.all():
        raise areas.empty(int(counts.argmin()), f"no acceleration lies in it, within {readings.span}")
    return np.stack([np.bincount(index, column) for column in readings.vectors.T], 1) / counts[:, None]


def _measured_terms(accelerometer: Accelerometer, plan: Plan, calibrated: bool) -> tuple[list[Term], list[Term]]:
    """true = scale * raw + bias (Deleflie et al., equation 2): the terms that act, and those of the axes left out.

    A bias to be solved starts by cancelling the mean.
    """
    plan = replace(plan, priors={"scale": SCALE_PRIOR, "bias": BIAS_PRIOR, **plan.priors})
    means = area_means(accelerometer, plan.areas)
    acting: list[Term] = []
    left_out: list[Term] = []
    for k, axis in enumerate("xyz"):
        scale = plan.term(Measured(accelerometer, k, True), f"scale.{axis}", 1.0)
        start = 0.0 if calibrated else -means[:, k] * scale.values({})
        bias = plan.term(Measured(accelerometer, k, False), f"bias.{axis}", start, "m/s2")
        # The bias moves with the scale, so its prior must leave room for the scale's.
        room = BIAS_PRIOR + SCALE_PRIOR * 10 * float(np.abs(means[:, k]).max())
        bias = replace(bias, parameters=tuple(replace(p, prior=room) for p in bias.parameters))
        asked = any(
            choice.matches(p.name) and choice.value is not None for choice in plan.choices for p in bias.parameters
        )
        acts = calibrated or asked or any(p.free for p in scale.parameters + bias.parameters)
        if axis in accelerometer.readings.measured:
            (acting if acts else left_out).extend([scale, bias])
    return acting, left_out


def build(
    model: Model, perigee_height: float, plan: Plan | None = None, accelerometer: Accelerometer | None = None
) -> Dynamics:
    """The model's forces. An accelerometer replaces the surface forces; without a plan it is taken as calibrated."""
    terms = [Term(force) for force in model.small_gravitation()]
    calibrated = plan is None or not plan.free
    plan = plan or Plan()
    left_out: list[Term] = []
    if accelerometer:
        acting, left_out = _measured_terms(accelerometer, plan, calibrated)
        terms += acting
    else:
        for name, force in model.surface(perigee_height).items():
            terms.append(
                Term(force) if name == "earth_radiation" else plan.term(force, name, 1.0, whole=name == "radiation")
            )
    empirical = [plan.term(Empirical(axis), axis, 0.0, "m/s2") for axis in AXES]
    empirical += [plan.term(Empirical(*name[5:].split("_")), name, 0.0, "m/s2") for name in HILL]
    terms += filter(_in_use, empirical)
    return Dynamics(model.geopotential(), model.third_bodies(), tuple(terms), accelerometer, tuple(left_out))
