"""The estimator's `Equations` from the record `Normals`, and the labels that the record keeps of its parameters."""

from collections.abc import Iterable

from orbsh.estimation.equations import Equations
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Parameter, Scope
from orbsh.records.normals import Label, Normals


def labels_of(parameters: Iterable[Parameter]) -> tuple[Label, ...]:
    return tuple(Label(own.name, own.unit, own.value, own.prior or 0.0) for own in parameters)


def equations_of(normals: Normals) -> Equations:
    """The matrix is shared with the record, not copied. Every stored parameter is common to all arcs."""
    parameters = tuple(
        Parameter(Key.parse(label.name), label.value, label.unit, True, label.prior or None, Scope.ALL)
        for label in normals.unknowns
    )
    return Equations(parameters, normals.origin, normals.matrix, normals.right, normals.squares, normals.count)
