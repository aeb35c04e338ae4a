"""Choosing the areas of a fit from the data, for `areas auto`.

An area is a span of time with its own drag, empirical or calibration parameters. This module picks the method by the
kind of record. Mean elements use the Bayesian information criterion (BIC), accelerations their bias jumps, and a
precise orbit its days and changes of yaw mode.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.estimation.limits import AreaList, list_areas
from orbsh.estimation.parameters import Choice
from orbsh.forces.model import Model
from orbsh.records.elements import Elements
from orbsh.records.events import Event
from orbsh.records.instruments import Accelerations
from orbsh.records.manoeuvres import Burn
from orbsh.records.orbit import Orbit
from orbsh.results import INTERNAL, OPTIONAL, Outcome, fields_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Criterion(Outcome):
    count: int
    bic: float


@dataclass(frozen=True, kw_only=True, eq=False)
class FoundAreas(AreaList):
    """`chosen` is what a fit takes. `jumps` is set for accelerations, and the criteria for mean elements."""

    chosen: Areas = field(metadata=INTERNAL)
    jumps: tuple[Event, ...] | None = field(default=None, metadata=OPTIONAL)
    criterion: str | None = field(default=None, metadata=OPTIONAL)
    criteria: tuple[Criterion, ...] | None = field(default=None, metadata=OPTIONAL)


def _between_jumps(readings: Accelerations, count: int | None) -> FoundAreas:
    from orbsh.screening.bias_jumps import areas_between, find_jumps

    jumps = find_jumps(readings, None if count is None else count - 1)
    areas = areas_between(readings, jumps)
    return FoundAreas(**fields_of(list_areas(areas)), chosen=areas, jumps=tuple(jumps))


def _by_attitude(orbit: Orbit, model: Model, count: int | None) -> FoundAreas:
    from orbsh.tracking.fit.attitude_areas import attitude_areas

    areas = attitude_areas(orbit, model, count)
    return FoundAreas(**fields_of(list_areas(areas)), chosen=areas)


def _by_criterion(
    observed: Elements, model: Model, count: int | None, choices: Sequence[Choice], burns: Sequence[Burn]
) -> FoundAreas:
    from orbsh.mean import area_limits

    areas, tried = area_limits.find_areas(observed, model, count, choices, burns)
    criteria = tuple(Criterion(count=number, bic=bic) for number, bic in tried.items())
    return FoundAreas(**fields_of(list_areas(areas)), chosen=areas, criterion="BIC", criteria=criteria)


def find_areas(
    data: Elements | Accelerations | Orbit,
    model: Model | None = None,
    count: int | None = None,
    choices: Sequence[Choice] = (),
    *,
    burns: Sequence[Burn] = (),
) -> FoundAreas:
    """The areas that the data call for, or the best `count` of them.

    For mean elements the limits are the midnights that best explain a and lambda, with `burns` added to those that
    they carry. For accelerations they are the bias jumps. For an orbit they are days that also end where the yaw law
    changes.
    """
    if isinstance(data, Accelerations):
        return _between_jumps(data, count)
    if isinstance(data, Orbit):
        return _by_attitude(data, model or Model(), count)
    if isinstance(data, Elements):
        return _by_criterion(data, model or Model(), count, choices, burns)
    raise OrbshError(f"areas cannot be found from a {type(data).__name__}", "give elements, accelerations or an orbit")
