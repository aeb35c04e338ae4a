"""The summary of a record: its kind, size, span, sampling and frame. It needs no analysis of the values.

Results that describe a record inherit from these classes, and so have the same keys.
"""

from dataclasses import dataclass, field

from orbsh.records.base import Record, Sampled
from orbsh.records.field import Field
from orbsh.records.orbit import Constellation
from orbsh.reference.time import Epoch
from orbsh.results import OPTIONAL, Outcome, Quantity, fields_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Summary(Outcome):
    kind: str
    count: int
    start: Epoch | None
    end: Epoch | None
    simulated: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class SampledSummary(Summary):
    start: Epoch
    end: Epoch
    step: Quantity
    satellite: str | None
    frame: str | None = field(default=None, metadata=OPTIONAL)
    axes: str | None = field(default=None, metadata=OPTIONAL)
    derived_velocity: bool | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class ConstellationSummary(Summary):
    start: Epoch
    end: Epoch
    frame: str
    satellites: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class FieldSummary(Summary):
    model: str
    degree: int
    gm: Quantity
    radius: Quantity
    tide_system: str
    time_variable: bool


def common_summary(record: Record) -> Summary:
    """The keys that every kind of record has."""
    return Summary(
        kind=record.kind,
        count=len(record),
        start=getattr(record, "start", None),
        end=getattr(record, "end", None),
        simulated=record.simulated,
    )


def summary(record: Record) -> Summary:
    common = common_summary(record)
    if isinstance(record, Sampled):
        return SampledSummary(
            **fields_of(common),
            step=Quantity(record.step, "s"),
            satellite=record.satellite or None,
            frame=getattr(record, "frame", None),
            axes=getattr(record, "axes", None),
            derived_velocity=getattr(record, "derived_velocity", None),
        )
    if isinstance(record, Constellation):
        first = next(iter(record.orbits.values()))
        return ConstellationSummary(**fields_of(common), frame=first.frame, satellites=tuple(record.orbits))
    if isinstance(record, Field):
        return FieldSummary(
            **fields_of(common),
            model=record.name,
            degree=record.degree,
            gm=Quantity(record.gm, "m3/s2"),
            radius=Quantity(record.radius, "m"),
            tide_system=record.tide_system,
            time_variable=record.variations is not None,
        )
    return common
