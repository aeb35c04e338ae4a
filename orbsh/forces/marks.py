"""Texts by which saved normal equations recognise the force model that they were made with.

They are the keys and values of `Normals.models`, and are stored in files, so their spelling cannot change.
"""

import dataclasses
from collections.abc import Iterable, Mapping

from orbsh.forces.base import Force
from orbsh.forces.model import Model
from orbsh.forces.packaged_fields import is_packaged, packaged_field
from orbsh.records.field import Field
from orbsh.records.normals import FIELD_MARK, Normals, field_mark

ADDED_FORCES = "the added forces"
_DEGREE = "the field's degree for "  # a satellite's name follows, since each has its own default


def _is_plain(value: object) -> bool:
    if isinstance(value, tuple | list):
        return all(map(_is_plain, value))
    return isinstance(value, int | float | str)


def _plain_text(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"({', '.join(map(_plain_text, value))})"
    return f"{value:.12g}" if isinstance(value, int | float) else str(value)


def _force_text(force: Force) -> str:
    """Its class, and those of its attributes that are numbers or text."""
    if dataclasses.is_dataclass(force):
        values = {member.name: getattr(force, member.name) for member in dataclasses.fields(force)}
    else:
        values = {name: value for name, value in vars(force).items() if not name.startswith("_")}
    shown = [f"{name}={_plain_text(value)}" for name, value in values.items() if _is_plain(value)]
    return f"{type(force).__name__}({', '.join(shown)})"


def added_forces_mark(model: Model) -> dict[str, str]:
    return {ADDED_FORCES: ", ".join(sorted(map(_force_text, model.extra))) or "none"}


def degree_marks(degrees: Iterable[tuple[str, int]]) -> dict[str, str]:
    """From pairs of a satellite's name and the degree to which the field acted on it."""
    return {_DEGREE + (satellite or "an unnamed satellite"): str(degree) for satellite, degree in degrees}


def degrees_among(marks: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in marks.items() if name.startswith(_DEGREE)}


def packaged_prior(normals: Normals) -> Field | None:
    """The field that the equations rest on, if it is one that comes with orbsh. Older files give its name alone."""
    if not normals.prior or not is_packaged(normals.prior):
        return None
    field = packaged_field(normals.prior)
    return field if normals.models.get(FIELD_MARK) in (None, field_mark(field)) else None
