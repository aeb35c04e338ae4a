"""The rows of a record as tables, for `show`.

Positions and velocities keep the decimals that resolve about 0.1 mm of an orbit. The text is made a column at a time,
and only when it is shown, because a record may have millions of rows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np

from orbsh.formats.registry import plain
from orbsh.numerics.arrays import Array
from orbsh.records.base import Column, Sampled
from orbsh.records.stations import Stations
from orbsh.reference.time import Epoch
from orbsh.reference.units import sizes_in
from orbsh.results import ShownAs
from orbsh.shell.output.cells import ColumnRows, TextColumn, epoch_texts
from orbsh.shell.output.result import NEVER_HIDDEN, Note, Table, View
from orbsh.shell.output.screen import Screen

_DECIMALS = {"m": 4, "m/s": 7, "rad": 9, "": 10}  # each is about 0.1 mm of an orbit, or less
_LEAST_DIGITS = 4  # a column whose largest value would keep fewer takes exponents
_MOST_COLUMNS = 4  # beside an epoch on 80 characters
_FEWEST_COLUMNS = 2


def _numbers(values: Array, unit: str) -> list[str]:
    if isinstance(unit, ShownAs):
        return [format(value, "z.5g") for value in (values / sizes_in(unit)[unit.shown]).tolist()]
    if not unit and np.isin(values, (0, 1)).all():  # a flag, such as `used`
        return [format(value, "z.0f") for value in values.tolist()]
    if unit not in _DECIMALS:
        form = "z.6e" if unit == "m/s2" else "z.8g"
        return [format(value, form) for value in values.tolist()]
    last_place = 10.0 ** -_DECIMALS[unit]
    sizes = np.abs(values)
    form = "z.6e" if 0 < sizes.max() < last_place * 10 ** (_LEAST_DIGITS - 1) else f"z.{_DECIMALS[unit]}f"
    texts = [format(value, form) for value in values.tolist()]
    if form.endswith("f"):
        for row in np.flatnonzero((sizes > 0) & (sizes < last_place)):
            texts[row] = f"{values[row]:.3e}"
    return texts


@dataclass(frozen=True, eq=False)
class _RecordRows(ColumnRows):
    """Some rows of some columns. Their text is made only when it is shown."""

    record: Sampled
    picked: Array
    shown: tuple[Column, ...]

    def __len__(self) -> int:
        return len(self.picked)

    @overload
    def __getitem__(self, place: int) -> Mapping[str, Any]: ...

    @overload
    def __getitem__(self, place: slice) -> "_RecordRows": ...

    def __getitem__(self, place: int | slice) -> "Mapping[str, Any] | _RecordRows":
        if isinstance(place, slice):
            return replace(self, picked=self.picked[place])
        rows = self.picked[[place]]
        cells = {column.title: column.cells[0] for column in self._beside_epochs(rows)}
        return {"epoch": Epoch(self.record.epochs[rows[0]]), **cells}

    def _beside_epochs(self, rows: Array) -> list[TextColumn]:
        columns = [
            TextColumn(name, "", [plain(str(label)) for label in np.asarray(labels)[rows]], numeric=False)
            for name, labels in self.record.labels().items()
        ]
        for name, unit in self.shown:
            texts = _numbers(self.record.column(name)[rows], unit)
            columns.append(TextColumn(plain(name), plain(getattr(unit, "shown", unit)), texts, numeric=True))
        return columns

    def columns(self, screen: Screen) -> list[TextColumn]:
        texts, scale = epoch_texts(self.record.epochs[self.picked], screen.scale)
        columns = [TextColumn("epoch", scale, texts, numeric=False)]
        for column in self._beside_epochs(self.picked):
            cells = column.cells if column.numeric else list(map(screen.fit, column.cells))
            columns.append(TextColumn(screen.fit(column.heading), screen.fit(column.unit), cells, column.numeric))
        return columns


def record_rows(record: Sampled, most: int | None, hint: str = "; --all lists them") -> list[View]:
    """All the rows, or the first and last of them, in tables that each fit 80 characters."""
    picked = np.arange(len(record))
    if most is not None and len(record) > most + NEVER_HIDDEN:
        last = most // 2
        picked = np.r_[picked[: most - last], picked[len(record) - last :]]
    room = _MOST_COLUMNS - len(record.labels())
    are_vectors = len(record.columns) % 3 == 0
    size = min(room, 3) if are_vectors else room
    if size < _FEWEST_COLUMNS:  # the labels fill the screen, and the table divides itself by its widths
        size = len(record.columns)
    views: list[View] = []
    for first in range(0, len(record.columns), size):
        views.append(Table("", _RecordRows(record, picked, record.columns[first : first + size]), whole=True))
    if len(picked) < len(record):
        views.append(Note(f"{len(record) - len(picked)} rows between are left out{hint}", "dim"))
    return views


def station_rows(stations: Stations, *, whole: bool) -> Table:
    positions = {solution.code: solution.position for solution in stations.solutions}
    rows = []
    for code in sorted(positions):
        coordinates = {f"{axis} (m)": f"{value:z.4f}" for axis, value in zip("xyz", positions[code])}
        rows.append({"station": code, **coordinates})
    return Table("", rows, whole=whole)
