"""Finds the kind of measurement that models a record.

Each subclass of `Measurements` registers itself when it is defined. Every module of this package is imported before the
first look-up, so a new kind needs only a new file here.
"""

import importlib
import pkgutil
from collections.abc import Sequence
from functools import cache

from orbsh.errors import OrbshError, unknown
from orbsh.forces.model import Model
from orbsh.records.base import Record
from orbsh.records.orbit import Orbit
from orbsh.tracking import models
from orbsh.tracking.models.measurements import Measurements
from orbsh.tracking.options import FitOptions


@cache
def _import_models() -> None:
    for module in pkgutil.iter_modules(models.__path__):
        importlib.import_module(f"{models.__name__}.{module.name}")


def all_kinds() -> list[type[Measurements]]:
    _import_models()
    return sorted(Measurements.kinds.values(), key=lambda kind: kind.noun().lower())


def kind_of(record: Record | type[Record]) -> type[Measurements]:
    """The kind that is registered for the record's class, or else for its nearest base class."""
    kinds: dict[type, type[Measurements]] = {kind.record_type: kind for kind in all_kinds()}
    for record_type in (record if isinstance(record, type) else type(record)).__mro__:
        if record_type in kinds:
            return kinds[record_type]
    raise OrbshError(
        f"there is no measurement model for a record of kind '{record.kind}'",
        f"give one of: {', '.join(kind.noun() for kind in kinds.values())}",
    )


def kind_named(name: str) -> type[Measurements]:
    """The kind whose records have this `kind`, which is how a result names its data."""
    kinds = {kind.record_type.kind: kind for kind in all_kinds()}
    if name not in kinds:
        raise unknown("kind of measurement", name, kinds)
    return kinds[name]


def prepare(record: Record, model: Model, options: FitOptions) -> Measurements:
    return kind_of(record).from_record(record, model, options)


def required_options(records: Sequence[Record]) -> set[str]:
    """The keys of `FitOptions` that a fit of these records cannot do without."""
    kinds = [kind_of(record) for record in records]
    required = {name for kind in kinds for name in kind.required_options}
    return required if any(kind.gives_start for kind in kinds) else required | {"start"}


def orbits_among(records: Sequence[Record]) -> list[Orbit]:
    """The records that are orbits themselves."""
    orbits = (kind_of(record).as_orbit(record) for record in records)
    return [orbit for orbit in orbits if orbit]
