"""Spherical-harmonic coefficients of the gravity field as parameters of an orbit fit.

The acceleration is linear in the coefficients, so its partial by each is the gradient of that harmonic (Montenbruck and
Gill 2000, section 7.3). The variational equations integrate these partials into the sensitivity matrix.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbsh.dynamics.terms import Values
from orbsh.errors import OrbshError
from orbsh.estimation.equations import Equations
from orbsh.estimation.keys import Harmonic, Key, coefficient
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import FIELD_DEGREE, Choice, Parameter, Scope, chosen
from orbsh.forces import harmonics
from orbsh.forces.base import Track
from orbsh.forces.model import Model
from orbsh.gravity import design
from orbsh.numerics.arrays import Array
from orbsh.records.field import Field
from orbsh.records.normals import unknowns
from orbsh.tracking.fit import priors

HIGHEST_DEGREE = 30  # 957 coefficients; `gravity recover` is the tool for more


def _degree_named(choice: Choice) -> int:
    index = choice.key.index
    if isinstance(index, Harmonic):
        return index.degree
    return index if isinstance(index, int) else FIELD_DEGREE


def _place(key: Key) -> tuple[int, int, int]:
    """The index of a coefficient in a field's array."""
    assert isinstance(key.index, Harmonic)
    return "CS".index(key.component), key.index.degree, key.index.order


def change_since_stated_epoch(model: Model, epoch: int, keys: Sequence[Key]) -> Array:
    """How far the model's field has moved each parameter by this epoch. It is zero for all but coefficients.

    Arcs of different dates share the correction to a packaged time-variable field, and not the coefficient itself.
    A field from a file has no stated epoch, and there the arcs share the coefficient.
    """
    field = model.source_field
    if field.data_end is None or not any(key.group == "field" for key in keys):
        return np.zeros(len(keys))
    change = field.at(epoch).coefficients - field.coefficients
    return np.array([change[_place(key)] if key.group == "field" else 0.0 for key in keys])


def _shifted(equations: Equations, shift: Array) -> Equations:
    parameters = (replace(own, value=own.value + step) for own, step in zip(equations.parameters, shift.tolist()))
    return replace(equations, parameters=tuple(parameters), origin=equations.origin + shift)


def to_stated_epoch(equations: Equations, model: Model, epoch: int) -> Equations:
    """Equations of the coefficients at `epoch`, as equations of those at the field's stated epoch."""
    keys = [own.key for own in equations.parameters]
    return _shifted(equations, -change_since_stated_epoch(model, epoch, keys))


def from_stated_epoch(equations: Equations, model: Model, epoch: int) -> Equations:
    """The inverse of `to_stated_epoch`."""
    keys = [own.key for own in equations.parameters]
    return _shifted(equations, change_since_stated_epoch(model, epoch, keys))


@dataclass(frozen=True, eq=False)
class FieldTerm:
    """The force of the corrections to the model's field. Each parameter is a whole tide-free coefficient."""

    field: Field  # the model's, static, to the highest degree that is a parameter
    parameters: tuple[Parameter, ...]

    @classmethod
    def of(cls, model: Model, epoch: int, choices: Sequence[Choice]) -> "FieldTerm | None":
        """The term for the coefficients that the user frees or sets; None if there are none."""
        own = [choice for choice in choices if choice.key.group == "field"]
        degree = max((_degree_named(c) for c in own if c.free or c.value is not None), default=None)
        if degree is None:
            return None
        if not 2 <= degree <= min(HIGHEST_DEGREE, model.field_degree):
            raise OrbshError(
                f"the field cannot be solved to degree {degree}",
                f"choose from 2 to {HIGHEST_DEGREE}, and no more than the model's degree, {model.field_degree}",
            )
        field = model.geopotential().field.truncated(degree).at(epoch)
        parameters = []
        for part, n, m in zip(*(column.tolist() for column in unknowns(degree))):
            value = float(field.coefficients[part, n, m])
            key = coefficient("CS"[part], n, m)
            prior = priors.FLATTENING if (n, m) == (2, 0) else priors.FIELD
            parameter = chosen(Parameter(key, value, "", False, prior, Scope.ALL), own)
            if parameter.free or parameter.value != value:
                parameters.append(parameter)
        return cls(field, tuple(parameters)) if parameters else None

    def changes(self, values: Values) -> Array:
        change = np.zeros(self.field.coefficients.shape)
        for parameter in self.parameters:
            place = _place(parameter.key)
            change[place] = values.get(parameter.key, parameter.value) - self.field.coefficients[place]
        return change

    def acceleration(self, track: Track, values: Values) -> Array:
        fixed = harmonics.evaluate(track.fixed, self.changes(values), self.field.gm, self.field.radius)[0]
        return track.from_fixed(fixed)[:, 0]

    @cached_property
    def _free_columns(self) -> list[int]:
        order = {place: k for k, place in enumerate(zip(*(column.tolist() for column in unknowns(self.field.degree))))}
        return [order[_place(parameter.key)] for parameter in self.parameters if parameter.free]

    def partials(self, track: Track, values: Values) -> Array:
        basis = design.Basis(self.field.degree, self.field.gm, self.field.radius)
        return design.gradients(track.fixed[:, 0], track.sky.earth.matrix, basis)[..., self._free_columns]

    def tuned(self, model: Model, estimate: Estimate, epoch: int, lineage: dict[str, object]) -> Field:
        """The model's whole field with the solved corrections added. Solved coefficients carry their formal errors."""
        source = model.source_field.referred_to(epoch)
        corner = np.s_[:, : self.field.degree + 1, : self.field.degree + 1]
        coefficients = np.array(source.coefficients)
        coefficients[corner] += self.changes(estimate.by_key)
        sigmas = np.zeros(coefficients.shape) if source.sigmas is None else np.array(source.sigmas)
        for parameter in self.parameters:
            sigmas[_place(parameter.key)] = estimate.sigma(parameter.key)
        name = source.name if source.name.endswith("_tuned") else f"{source.name}_tuned"
        changes = {"coefficients": coefficients, "sigmas": sigmas, "epoch": epoch, **lineage}
        return replace(source, name=name, base=source.rests_on, **changes)  # type: ignore[arg-type]
