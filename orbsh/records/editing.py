"""Editing records, for the commands `select`, `cut` and `merge`.

`select` keeps rows by epoch, value, station or satellite, and `cut` removes them. `merge` combines records, by the
rules of `joining` for most kinds and of `overlay` for gravity fields. Each returns a new record, and adds the edit to
its processing steps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Generic, TypeVar, overload

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.numerics.arrays import Array, slices
from orbsh.records import choosing, joining, names
from orbsh.records.base import Record, Sampled, Series, label
from orbsh.records.field import Field
from orbsh.records.labels import rows_labelled
from orbsh.records.orbit import Constellation, Orbit, members
from orbsh.records.overlay import merge_fields
from orbsh.reference import time
from orbsh.reference.time import Epoch
from orbsh.results import INTERNAL, Outcome

R = TypeVar("R", bound=Sampled | Constellation)
S = TypeVar("S", bound=Sampled)
Condition = Callable[[Sampled], Array]  # True for each row that it holds for


@dataclass(frozen=True, kw_only=True, eq=False)
class Cut(Outcome, Generic[R]):
    """`record` is what is left. A constellation counts a row for each satellite."""

    record: R = field(metadata=INTERNAL)
    removed: int


@dataclass(frozen=True)
class _Choice:
    start: int | None
    end: int | None
    where: Condition | Array | None
    stations: tuple[str, ...]
    satellites: str | None = None  # of rows that each name their own

    def rows(self, record: Sampled) -> Array:
        chosen = np.ones(len(record), bool)
        if self.start is not None:
            chosen &= record.epochs >= self.start
        if self.end is not None:
            chosen &= record.epochs <= self.end
        if self.where is not None:
            holds = np.asarray(self.where(record) if callable(self.where) else self.where)
            if holds.dtype != bool or holds.shape != chosen.shape:
                raise OrbshError("`where` must be True or False for each row", 'write record.column("ax") > 1e-5')
            chosen &= holds
        if self.stations:
            chosen &= rows_labelled(self.stations, "station", record.labels(), label(record))
        if self.satellites:
            chosen &= _of_satellites(record, self.satellites)
        return chosen

    def __str__(self) -> str:
        words = []
        if self.start is not None:
            words.append(f"from {Epoch(self.start)}")
        if self.end is not None:
            words.append(f"to {Epoch(self.end)}")
        if self.where is not None:
            words.append(f"where {getattr(self.where, 'text', 'a condition held')}")
        if self.stations:
            words.append(f"of station {', '.join(self.stations)}")
        if self.satellites:
            words.append(f"of {self.satellites}")
        return " ".join(words)


def _of_satellites(record: Sampled, text: str) -> Array:
    satellites = record.labels().get("satellite")
    if satellites is None:
        raise OrbshError("the record holds one satellite only", "leave out --sat")
    held = np.unique(satellites).tolist()
    for word in text.split(","):
        if not choosing.matching(word, held):
            raise OrbshError(f"{label(record)} has no row of satellite '{word[:20]}'", f"it has {some(held, 40)}")
    return np.isin(satellites, choosing.matching(text, held))


def _without(record: S, chosen: Array) -> S:
    """The record without the rows. An orbit also drops its original arcs, or a later merge would restore the rows."""
    left = record.take(~chosen)
    if isinstance(left, Orbit) and left.arcs:
        gone = record.epochs[chosen]
        arcs = [arc.take(~np.isin(arc.epochs, gone)) for arc in left.arcs]
        return replace(left, arcs=tuple(arc for arc in arcs if len(arc)))
    return left


def _rows_in(record: Sampled | Constellation) -> int:
    return sum(map(len, record.orbits.values())) if isinstance(record, Constellation) else len(record)


def _kept(record: R, choice: _Choice) -> R:
    left: Any
    if isinstance(record, Constellation):
        orbits = {name: _without(orbit, ~choice.rows(orbit)) for name, orbit in record.orbits.items()}
        left = replace(record, orbits={name: orbit for name, orbit in orbits.items() if len(orbit)})
    else:
        left = _without(record, ~choice.rows(record))
    if not _rows_in(left):
        remedy = "`stats` gives the range of each column"
        if choice.where is not None:
            remedy = "a bare number is in radians or SI, so write 60deg or 400km; `stats NAME.COLUMN` gives the range"
        raise OrbshError(f"there is no row {choice}", remedy)
    return left.after(f"{_rows_in(left)} rows kept {choice}")


@overload
def select(
    record: S,
    start: time.EpochLike | None = None,
    end: time.EpochLike | None = None,
    every: float | None = None,
    *,
    where: Condition | Array | None = None,
    station: str | None = None,
    satellite: str | None = None,
) -> S: ...
@overload
def select(
    record: Sampled | Constellation,
    start: time.EpochLike | None = None,
    end: time.EpochLike | None = None,
    every: float | None = None,
    *,
    where: Condition | Array | None = None,
    station: str | None = None,
    satellite: str | None = None,
) -> Sampled | Constellation: ...
def select(
    record: Sampled | Constellation,
    start: time.EpochLike | None = None,
    end: time.EpochLike | None = None,
    every: float | None = None,
    *,
    where: Condition | Array | None = None,
    station: str | None = None,
    satellite: str | None = None,
) -> Sampled | Constellation:
    """Keep the rows that meet all the criteria given, which are those of `cut`. Then thin them to `every` seconds."""
    if satellite and isinstance(record, Constellation):
        record, satellite = record.only(satellite), None
    if where is not None or station or satellite:
        record = _kept(record, _Choice(None, None, where, tuple(station.split(",")) if station else (), satellite))
    return record.select(start, end, every)


def cut(
    record: R,
    start: time.EpochLike | None = None,
    end: time.EpochLike | None = None,
    *,
    where: Condition | Array | None = None,
    station: str | None = None,
    satellite: str | None = None,
) -> Cut[R]:
    """Remove the rows that meet all the criteria given. `start` and `end` are among them.

    `where` is True for each row to remove, or a function of the record that gives that. `station` may be several
    codes with commas between. `satellite` confines the cut to some satellites: G05,E11, or E, or G0*.
    """
    start, end = time.as_epoch(start), time.as_epoch(end)
    if start is None and end is None and where is None and not station and not satellite:
        raise OrbshError("nothing says which rows to cut", "give --from and --to, --where or --station")
    if start is not None and end is not None and end < start:
        raise OrbshError(f"the span ends at {Epoch(end)}, before its start", "give --from before --to")
    choice = _Choice(start, end, where, tuple(station.split(",")) if station else ())
    left: Any
    if isinstance(record, Constellation):
        wanted = choosing.chosen(satellite, record.orbits) if satellite else list(record.orbits)
        orbits = {**record.orbits, **{n: _without(record.orbits[n], choice.rows(record.orbits[n])) for n in wanted}}
        left = replace(record, orbits={name: orbit for name, orbit in orbits.items() if len(orbit)})
    else:
        left = _without(record, replace(choice, satellites=satellite).rows(record))

    removed = _rows_in(record) - _rows_in(left)
    span = time.span_text(record.start, record.end)
    if not _rows_in(left):
        raise OrbshError(f"that would cut every row ({span})", "`select` keeps what it names")
    if not removed:
        warn(f"nothing is cut: there is no row {choice}; the data cover {span}")
        return Cut(record=record, removed=0)
    described = " ".join(filter(None, [satellite and f"of {satellite}", str(choice)]))
    return Cut(record=left.after(f"{removed} rows cut {described}"), removed=removed)


def _split_at_filled_gaps(orbit: Orbit, others: Sequence[Orbit]) -> list[Orbit]:
    """Split the orbit at each gap in which another orbit has epochs, so that each piece is joined as an arc."""
    before, after = orbit.gap_spans.T  # the epochs on the two sides of each gap
    patched = np.zeros(len(before), bool)
    for other in others:
        patched |= np.searchsorted(other.epochs, before, "right") < np.searchsorted(other.epochs, after)
    # Its own arcs may reach beyond what `select` has left of it.
    pieces = [replace(orbit, arcs=()).take(rows) for rows in slices(orbit.gaps[patched], len(orbit))]
    return [replace(piece, sources=orbit.sources) for piece in pieces]


def _merged_orbits(records: Sequence[Orbit | Constellation]) -> Record:
    orbits = [orbit for record in records for orbit in members(record).values()]
    pieces = []
    for orbit in orbits:
        name = names.canonical(orbit.satellite)
        others = [other for other in orbits if other is not orbit and names.canonical(other.satellite) == name]
        pieces += _split_at_filled_gaps(orbit, others) if others else [orbit]
    return joining.join_satellites(pieces)


def _side_by_side(series: Sequence[Series]) -> Series:
    first = series[0]
    columns = [column for part in series for column in part.columns]
    if len({column.name for column in columns}) < len(columns):
        raise OrbshError(
            f"the series share some columns but not all: {some(column.name for column in columns)}",
            "merge series of the same columns, or of the same epochs",
        )
    if not all(np.array_equal(part.epochs, first.epochs) for part in series):
        raise OrbshError("the series differ in both their columns and their epochs", "`plot` overlays them as they are")
    return replace(first, names=tuple(columns), values=np.hstack([part.values for part in series]))


def _without_repeats(series: Series) -> Series:
    """Rows that share an epoch are told apart by their stations, or else by their values. The later one is kept."""
    own = map(bytes, series.values) if series.station_codes is None else series.station_codes.tolist()
    last_rows = {key: row for row, key in enumerate(zip(series.epochs.tolist(), own))}
    if len(last_rows) < len(series):
        warn(f"the merged series: {len(series) - len(last_rows)} rows are given twice; the later ones are kept")
    return series.take(np.array(sorted(last_rows.values())))


def _merged_series(series: Sequence[Series]) -> Series:
    """Concatenate series that have the same columns.

    Series with different columns at the same epochs become one table.
    """
    first = series[0]
    satellites = [part.satellite for part in series if part.satellite]
    for other in satellites:
        if not names.same_satellite(satellites[0], other):
            raise OrbshError(f"the series are of {satellites[0]} and {other}", "`plot` overlays them")
    if any(part.columns != first.columns for part in series):
        return _side_by_side(series)
    changes: dict[str, Any] = {"marks": tuple(sorted({mark for part in series for mark in part.marks}))}
    for member in fields(first):
        parts: list[Any] = [getattr(part, member.name, None) for part in series]
        goes_with_rows = isinstance(parts[0], np.ndarray) and len(parts[0]) == len(first)
        if goes_with_rows:
            changes[member.name] = None if any(part is None for part in parts) else np.concatenate(parts)
    stacked = replace(first, **changes).take(np.argsort(changes["epochs"], kind="stable"))
    if any((np.diff(part.epochs) == 0).any() for part in series):  # such as residuals from several stations at once
        return _without_repeats(stacked)
    return joining.in_order(stacked, "the merged series")


@overload
def merge(first: Field, *others: Field, degree: int | None = None, c20: bool = False) -> Field: ...
@overload
def merge(first: R, *others: R) -> R: ...
@overload
def merge(first: Record, *others: Record, degree: int | None = None, c20: bool = False) -> Record: ...
def merge(first: Record, *others: Record, degree: int | None = None, c20: bool = False) -> Record:
    """One record of several, as `load` makes of several files. Of an epoch given twice the later record's row is kept.

    Overlapping orbits are joined at the middle. Series of different columns at the same epochs stand side by side.
    Of two gravity fields, the second replaces the first up to `degree`, but for C20 unless `c20` is set.
    """
    if not others:
        raise OrbshError("merging takes two records or more", "name another")
    if isinstance(first, Field):
        if len(others) > 1 or not isinstance(others[0], Field):
            raise OrbshError("a field is merged with one other field", "write `merge STATIC MONTHLY --degree N`")
        return merge_fields(first, others[0], degree, c20=c20)
    if degree is not None or c20:
        raise OrbshError(f"--degree and --c20 are for gravity fields, not for kind '{first.kind}'", "leave them out")
    records = [first, *others]
    orbits = [record for record in records if isinstance(record, Orbit | Constellation)]
    series = [record for record in records if isinstance(record, Series)]
    if len(orbits) == len(records):
        whole = _merged_orbits(orbits)
    elif len(series) == len(records):
        whole = _merged_series(series)
    else:
        whole = joining.join(records)
    return replace(
        whole,
        sources=tuple(dict.fromkeys(source for record in records for source in record.sources)),
        steps=(*dict.fromkeys(step for record in records for step in record.steps), f"{len(records)} records merged"),
        simulated=any(record.simulated for record in records),
    )
