"""The quick look: the checks that a record allows by itself, before anything is fitted to it.

Each module here registers its kinds of record with `base.examine`. A look runs the detectors of `orbsh.screening` and
`orbsh.signal`, and reports their findings together with the record's summary and a verdict.
"""

import importlib
import pkgutil
from functools import cache
from typing import overload

from orbsh.look.base import Look, examine
from orbsh.look.elements import ObjectsLook, SetsLook
from orbsh.look.gps import GpsLook
from orbsh.look.models import FieldLook, StationsLook
from orbsh.look.orbits import ConstellationLook, OrbitLook
from orbsh.look.series import AccelerationsLook, PassesLook, SeriesLook, TrackingLook
from orbsh.records.base import Record, Sampled
from orbsh.records.element_sets import ElementSets, SetsByObject
from orbsh.records.field import Field
from orbsh.records.gps import GpsObservations
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Passes, Tracking


@cache
def _register_all() -> None:
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")


@overload
def look(record: Orbit) -> OrbitLook: ...  # type: ignore[overload-overlap]
@overload
def look(record: Constellation) -> ConstellationLook: ...
@overload
def look(record: Accelerations) -> AccelerationsLook: ...
@overload
def look(record: Tracking) -> TrackingLook: ...
@overload
def look(record: Passes) -> PassesLook: ...
@overload
def look(record: GpsObservations) -> GpsLook: ...  # type: ignore[overload-overlap]
@overload
def look(record: ElementSets) -> SetsLook: ...
@overload
def look(record: SetsByObject) -> ObjectsLook: ...
@overload
def look(record: Sampled) -> SeriesLook: ...
@overload
def look(record: Field) -> FieldLook: ...
@overload
def look(record: Stations) -> StationsLook: ...
@overload
def look(record: Record) -> Look: ...
def look(record: Record) -> Look:
    """Check a record. The result names what was checked and what could not be, and ends with `good` and `verdict`."""
    _register_all()
    return examine(record)
