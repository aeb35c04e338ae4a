"""The base classes of all records.

`Record` carries the provenance: source files, processing steps, and whether the data are simulated. `Sampled` adds rows
of SI values at epochs, with the detection of data gaps and the selection of spans. `Series` is a `Sampled` record with
arbitrary named columns.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from orbsh.display import Displayed
from orbsh.errors import OrbshError, optional, some
from orbsh.numerics.arrays import Array, slices, stretches
from orbsh.reference import time
from orbsh.results import INTERNAL

if TYPE_CHECKING:
    import pandas

_GAP = 1.5  # a step this many times the usual one is a gap
_UNEVEN_GAP = 2.5  # and in uneven data, this many times the third longest of the nine steps around it


class Column(NamedTuple):
    name: str
    unit: str = ""


class Processing(StrEnum):
    """The steps that later commands depend on. Each value begins its step's text in saved files, and cannot change."""

    CALIBRATION = "calibrated"
    SGP4 = "propagated by SGP4"


@dataclass(frozen=True, kw_only=True, eq=False)
class Record(Displayed):
    """Immutable data, with the files it came from and the steps that made it."""

    kind: ClassVar[str] = "record"
    sources: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()
    simulated: bool = False
    # What its files held that the record does not, for a warning when it is saved.
    unread: tuple[str, ...] = field(default=(), metadata=INTERNAL)

    def __post_init__(self) -> None:
        for member in fields(self):
            value = getattr(self, member.name)
            if isinstance(value, np.ndarray):
                view = value.view()
                view.flags.writeable = False
                object.__setattr__(self, member.name, view)

    def after(self, step: str, **changes: Any) -> Self:
        """A copy with the given changes, and with `step` added to its processing steps."""
        return replace(self, steps=(*self.steps, step), **changes)

    def went_through(self, processing: Processing, among_last: int | None = None) -> bool:
        """Whether that is one of the record's steps, or of its last few."""
        steps = self.steps[-among_last:] if among_last else self.steps
        return any(step.startswith(processing) for step in steps)

    def lineage(self, step: str, simulated: bool = False) -> dict[str, Any]:
        """The provenance of a record of another kind made from this one."""
        return {"sources": self.sources, "steps": (*self.steps, step), "simulated": simulated or self.simulated}

    def __len__(self) -> int:
        raise NotImplementedError

    def __bool__(self) -> bool:
        return True


class AtEpochs:
    """The length, start and end of a record that has increasing `epochs`, as a field or as a property."""

    if TYPE_CHECKING:

        @property
        def epochs(self) -> Array: ...

    def __len__(self) -> int:
        return len(self.epochs)

    @property
    def start(self) -> time.Epoch:
        return time.Epoch(self.epochs[0])

    @property
    def end(self) -> time.Epoch:
        return time.Epoch(self.epochs[-1])


@dataclass(frozen=True, kw_only=True, eq=False)
class Sampled(AtEpochs, Record):
    """Rows of SI values at increasing epochs."""

    layout: ClassVar[tuple[Column, ...]] = ()
    epochs: Array
    values: Array
    satellite: str = ""

    @property
    def count(self) -> int:
        return len(self)

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.layout

    def column(self, name: str) -> Array:
        return self.values[:, [column.name for column in self.columns].index(name)]

    if not TYPE_CHECKING:  # a type checker would otherwise accept any misspelt attribute

        def __getattr__(self, name: str) -> Array:
            """Each column is an attribute too, as it is a key in the shell: `acc.ax` is `acc.column("ax")`."""
            is_built = "values" in vars(self) and not hasattr(type(self), name)  # `copy` and `pickle` ask earlier
            if is_built and name.removesuffix("_") in dict(self.columns):
                return self.column(name.removesuffix("_"))
            raise AttributeError(f"'{type(self).__name__}' object has no attribute '{name}'")

    @property
    def span(self) -> str:
        return time.span_text(self.start, self.end)

    @property
    def seconds(self) -> Array:
        """Seconds since the first epoch."""
        return (self.epochs - self.epochs[0]) * 1e-9

    @cached_property
    def step(self) -> float:
        """The usual spacing in seconds; zero for a single epoch."""
        spacing = np.diff(self.epochs)
        return float(np.quantile(spacing, 0.5, method="lower")) * 1e-9 if len(spacing) else 0.0

    @cached_property
    def gaps(self) -> Array:
        """The index of the first sample after each gap. Five equal long steps are a change of rate, not gaps."""
        spacing = np.diff(self.epochs)
        long = spacing > _GAP * self.step * 1e9
        if len(spacing) > 8 and np.mean(np.abs(spacing * 1e-9 - self.step) <= 0.1 * self.step) < 0.5:
            # Uneven by design, as an eccentric orbit often is: a gap must also stand out from the steps around it.
            around = np.lib.stride_tricks.sliding_window_view(np.pad(spacing, 4, "reflect"), 9)
            long &= spacing > _UNEVEN_GAP * np.sort(around, axis=1)[:, -3]
        for steady in stretches(long[1:] & (spacing[1:] == spacing[:-1])):
            if steady.stop - steady.start >= 4:
                long[steady.start : steady.stop + 1] = False
        return np.flatnonzero(long) + 1

    @property
    def gap_spans(self) -> Array:
        """For each gap, the last epoch before it and the first after it."""
        return np.c_[self.epochs[self.gaps - 1], self.epochs[self.gaps]]

    def runs(self) -> list[slice]:
        """The stretches without a break."""
        return slices(self.gaps, len(self))

    def to_pandas(self, scale: str = "TAI") -> "pandas.DataFrame":
        """A table of the SI values, indexed by the clock readings of a time scale. `attrs["units"]` has the units."""
        library = optional("pandas", "pandas")
        index = library.DatetimeIndex(time.to_datetime(self.epochs, scale), name=f"epoch_{scale.lower()}")
        table = library.DataFrame(np.array(self.values), index, [column.name for column in self.columns])
        for name, labels in self.labels().items():
            table[name] = labels
        table.attrs["units"] = dict(self.columns)
        return table

    def labels(self) -> dict[str, Array]:
        """What each row has besides its epoch and its values, such as its station."""
        return {}

    def take(self, rows: Array | slice) -> Self:
        return replace(self, epochs=self.epochs[rows], values=self.values[rows])

    def select(
        self, start: time.EpochLike | None = None, end: time.EpochLike | None = None, every: float | None = None
    ) -> Self:
        """The rows from `start` to `end` inclusive, thinned to those nearest a grid `every` seconds apart."""
        start, end = time.as_epoch(start), time.as_epoch(end)
        keep = np.ones(len(self), bool)
        if start is not None:
            keep &= self.epochs >= start
        if end is not None:
            keep &= self.epochs <= end
        rows = np.flatnonzero(keep)
        if not len(rows):
            raise OrbshError(f"no epoch is selected: the data cover {self.span}", "choose limits inside that span")
        if every is not None:
            if every < self.step * 0.999:
                raise OrbshError(f"the data are {self.step:g} s apart, and select only thins", "choose a longer step")
            elapsed = (self.epochs[rows] - self.epochs[rows[0]]) * 1e-9
            node = np.rint(elapsed / every)
            offset = np.abs(elapsed - node * every)
            order = np.lexsort((offset, node))
            nearest = order[np.r_[True, np.diff(node[order]) > 0]]
            rows = rows[nearest[offset[nearest] <= self.step / 2]]
        return self.take(rows).after("select")


@dataclass(frozen=True, kw_only=True, eq=False)
class Series(Sampled):
    """Any named columns against time: residuals, differences, biases."""

    kind = "series"
    listed_in_json: ClassVar[bool] = True  # whether a result's JSON has the rows of a short one, beside its summary
    names: tuple[Column, ...]
    marks: tuple[int, ...] = ()  # area limits, drawn on plots
    period: float | None = None  # of the orbit, in seconds
    places: Array | None = None  # longitude, latitude, and whether northbound, for maps
    station_codes: Array | None = None  # where the rows are residuals of tracking data

    def __post_init__(self) -> None:
        if self.station_codes is not None and len(self.station_codes) != len(self.epochs):
            object.__setattr__(self, "station_codes", None)  # binned or filled rows belong to no station
        super().__post_init__()

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.names

    def take(self, rows: Array | slice) -> Self:
        places = None if self.places is None else self.places[rows]
        codes = None if self.station_codes is None else self.station_codes[rows]
        return replace(super().take(rows), places=places, station_codes=codes)

    def labels(self) -> dict[str, Array]:
        return {} if self.station_codes is None else {"station": self.station_codes}

    def only(self, name: str) -> "Series":
        k = [column.name for column in self.names].index(name)
        return replace(self, names=self.names[k : k + 1], values=self.values[:, k : k + 1])


def unread_of(records: Iterable[Record]) -> tuple[str, ...]:
    """All that the files of these records held, and the records do not."""
    return tuple(dict.fromkeys(what for record in records for what in record.unread))


def as_series(record: Sampled) -> Series:
    if isinstance(record, Series):
        return record
    return Series(
        epochs=record.epochs,
        values=record.values,
        names=record.columns,
        period=getattr(record, "period", None),
        satellite=record.satellite,
        sources=record.sources,
        steps=record.steps,
        simulated=record.simulated,
    )


def label(record: Sampled) -> str:
    """How a message names a record."""
    origin = some((source.rpartition("/")[2] for source in record.sources), 1) or record.satellite
    return f"the {record.kind} of {origin}" if origin else f"the {record.kind}"


def common_span(a: Sampled, b: Sampled) -> tuple[int, int]:
    start, end = max(a.start, b.start), min(a.end, b.end)
    if start > end:
        raise OrbshError(
            f"{label(a)} ({a.span}) and {label(b)} ({b.span}) have no common span",
            "load data of the same days, and check their time scales",
        )
    return start, end


def columns(names: str, unit: str) -> tuple[Column, ...]:
    return tuple(Column(name, unit) for name in names.split())
