"""`Table`: the interface through which the builders of records read a table.

A builder asks for columns by orbsh's name for them, and gets their values in SI units with the epochs. A row that lacks
a required value is left out, and so becomes a data gap. The builders are in `states`, `stations` and `records`. A
note is a comment of the form `key: value` (see `layout`), and the plan says which columns give the time (`time_plan`).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbsh.errors import some, warn
from orbsh.formats.registry import Options
from orbsh.formats.source import FileError
from orbsh.formats.tables import fills, numbers, stamps
from orbsh.formats.tables.epochs import epochs_of
from orbsh.formats.tables.headings import TWO_UNITS, Heading
from orbsh.formats.tables.layout import Layout
from orbsh.formats.tables.scan import Columns, Wanted, scan
from orbsh.formats.tables.time_plan import Plan, plan_epochs
from orbsh.numerics.arrays import Array
from orbsh.records import names
from orbsh.records.base import Column

_EXAMPLES = {"m": "km", "m/s": "km_s", "m/s2": "m_s2", "rad": "deg"}
_SETTINGS = ("frame", "time_scale")  # columns that say in every row what a note would say once


@dataclass(frozen=True, kw_only=True)
class Rows:
    lines: Array
    epochs: Array
    values: Array  # (row, column) of `headings`
    headings: list[Heading]
    optional: dict[str, Array]  # by key, with NaN where a value is missing
    labels: dict[str, Array]


def key_of(heading: Heading) -> str:
    return heading.key or heading.name


def _listed(lines: Array) -> str:
    return some(lines[:6].tolist()) + (f" and {len(lines) - 6} more" if len(lines) > 6 else "")


class Table:
    def __init__(self, layout: Layout, options: Options) -> None:
        self.layout = layout
        self.options = options
        self.source = layout.text.source
        self._settings: dict[str, str] = {}
        self._plan: Plan | None = None
        self._fills: set[float] = set()

    @property
    def plan(self) -> Plan:
        if self._plan is None:
            self._plan = plan_epochs(self.layout, self.options)
        return self._plan

    def find(self, key: str) -> Heading | None:
        """The column with that key.

        Of two candidates, prefer the one spelt as orbsh spells it, and then the one with a unit.
        """
        found = [item for item in self.layout.headings if not item.is_time and key_of(item) == key]
        if len(found) > 1:
            found = [item for item in found if item.name == key] or found
        if len(found) > 1:
            found = [item for item in found if item.unit] or found
        if len(found) > 1:
            cause = f"{found[0].shown} and {found[1].shown} both name the column {key}, which is thus named twice"
            raise self.layout.error(cause, "rename one, or skip it with - in --columns", self.layout.header_line)
        return found[0] if found else None

    def count(self, keys: str) -> int:
        """How many of these columns there are."""
        return len({key_of(item) for item in self.layout.headings if not item.is_time} & set(keys.split()))

    def unit_error(self, item: Heading, unit: str) -> FileError:
        cause = "names no unit"
        if item.unit and item.unit.si:
            cause = f"is in {item.unit.si}"
        elif item.unread == TWO_UNITS:
            cause = f"names {TWO_UNITS}"
        elif item.unread:
            cause = f"is in '{item.unread[:30]}', which is no unit that orbsh knows, or is ambiguous"
        example = f"{key_of(item)}_{_EXAMPLES.get(unit, unit.replace('/', '_'))}".rstrip("_")
        return self.layout.error(
            f"the column {item.shown} {cause}", f"call it {example}, in the header or with --columns"
        )

    def columns(self, layout: Sequence[Column]) -> list[Heading]:
        """The headings of columns that must be there, in these units."""
        absent = [column.name for column in layout if self.find(column.name) is None]
        if absent:
            written = some((item.written[:30] for item in self.layout.headings), 12)
            cause = f"the header lacks {some(absent)}, among {written}"
            raise self.layout.error(cause, "add the column, or rename the columns with --columns")
        found = [item for item in (self.find(column.name) for column in layout) if item]
        for item, column in zip(found, layout):
            unit = item.unit.si if item.unit else ""
            if unit != column.unit or (item.unread and item.unit is None):
                raise self.unit_error(item, column.unit)
        return found

    def setting(self, key: str) -> str | None:
        """The value of a setting such as the frame, from a note or from a column that repeats one value."""
        return self._settings.get(key) or self.layout.note(key)

    def require(self, rows: Rows, valid: Array, cause: str) -> None:
        if not valid.all():
            line = int(rows.lines[valid.argmin()])
            raise self.layout.error(cause, "check the value and the unit in its heading", line)

    def _name_unused(self, used: Sequence[Heading]) -> None:
        indices = {item.index for item in used}
        unused = [item for item in self.layout.headings if item.index not in indices]
        unused = [
            item for item in unused if item.written or (self.layout.cells(item) and not self.layout.named_by_user)
        ]
        if unused:
            names = some((item.shown for item in unused), 30)
            warn(f"{self.source.name}: not used: {names}")

    def _blank_fills(self, columns: Columns, measured: Sequence[Heading]) -> None:
        declared = [
            float(numbers.parse([word], ".")[0])
            for word in (self.layout.note("fill_value") or "").replace(",", " ").split()
            if numbers.is_number(word) and word.count(".") <= 1 and "'" not in word
        ]
        if not declared and (self.layout.is_own or not fills.may_hold_any(columns.matrix)):
            return
        for item in measured:
            column = columns.numbers[item.index]
            rows = fills.fill_rows(column, declared)
            self._fills |= set(column[rows[:100]].tolist())
            column[rows] = np.nan

    @property
    def _no_value(self) -> str:
        """What stood for a missing value, for a message."""
        shown = some((f"{value:.15g}" for value in sorted(self._fills)), 3)
        return f"the fill value {shown} or a missing value" if shown else "a missing value"

    def _without_empty(self, columns: Columns, required: list[Heading]) -> list[Heading]:
        begun_empty = [item for item in required if np.isnan(columns.numbers[item.index][0])]
        empty = [item for item in begun_empty if np.isnan(columns.numbers[item.index]).all()]
        if not empty or len(empty) == len(required):
            return required
        warn(f"{self.source.name}: left out, with {self._no_value} in every row: {some(item.shown for item in empty)}")
        return [item for item in required if item not in empty]

    def _complete(self, columns: Columns, needed: Sequence[Heading], never_zero: Sequence[Heading]) -> Columns:
        """Drop the rows that lack a value. They become data gaps."""
        lacking = {}
        for item in needed:
            if item.index in columns.numbers:
                lacking[item] = np.isnan(columns.numbers[item.index])
            elif item.index in columns.stamps:
                lacking[item] = columns.stamps[item.index].scales == stamps.MISSING
            else:
                lacking[item] = columns.labels[item.index] == ""
        if never_zero:
            lacking[never_zero[0]] |= np.logical_and.reduce([columns.numbers[item.index] == 0 for item in never_zero])
        incomplete = np.logical_or.reduce(list(lacking.values()))
        if incomplete.all():
            emptiest = max(lacking, key=lambda item: lacking[item].sum())
            raise self.layout.error(
                f"every row lacks a value, most often in {emptiest.shown}", "fill or remove that column"
            )
        if not incomplete.any():
            return columns
        lines = columns.lines[incomplete]
        warn(f"{self.source.name}: {len(lines)} rows with {self._no_value} are left out (line {_listed(lines)})")
        return columns.take(~incomplete)

    def _take_settings(self, columns: Columns, settings: Sequence[Heading]) -> None:
        for item in settings:
            labels = columns.labels[item.index]
            differing = np.flatnonzero((labels != labels[0]) & (labels != ""))
            if len(differing):
                cause = f"{item.shown} changes from '{labels[0]}' to '{labels[differing[0]]}'"
                raise self.layout.error(cause, "split the file there", int(columns.lines[differing[0]]))
            self._settings[item.key] = str(labels[0])

    def _one_satellite(self, columns: Columns, heading: Heading) -> Columns:
        labels = columns.labels[heading.index]
        held = np.unique(labels).tolist()
        wanted = self.options.satellite
        if len(held) > 1:
            chosen = [name for name in held if wanted and names.canonical(name) == names.canonical(wanted)]
            if not chosen:
                raise self.layout.error(f"it holds several satellites: {some(held, 12)}", "choose one with --sat")
            columns = columns.take(np.isin(labels, chosen))
        self._settings["satellite"] = str(columns.labels[heading.index][0])
        return columns

    def _check_distinct(self, epochs: Array, lines: Array) -> None:
        """Check that the epochs differ.

        If most rows repeat the one before, a part of the time was lost or not understood.
        """
        repeated = epochs[1:] == epochs[:-1]
        if 2 * repeated.sum() > len(epochs):
            timing = some(item.shown for item in self.plan.headings)
            raise self.layout.error(
                f"{repeated.sum()} of {len(epochs)} rows repeat the epoch before them, as read from {timing}",
                "if another column holds the rest of the time, name it with --columns, as in mjd,sod; or save the "
                "times with all their digits",
                int(lines[repeated.argmax() + 1]),
            )

    def read(
        self,
        required: Sequence[Heading],
        *,
        optional: Sequence[Heading] = (),
        labels: Sequence[Heading] = (),
        never_zero: Sequence[Heading] = (),
        dated: bool = True,
        may_be_empty: bool = False,
    ) -> Rows:
        """Read the table, once. A row whose `never_zero` columns are all zero has no value there.

        `required` and `optional` are columns of numbers, and `labels` are columns of text. A row needs its time, the
        required numbers and the first label. With `may_be_empty`, a required column without any value is left out.
        """
        if not self.layout.sample:
            raise self.layout.error("the file holds a header but no row", "add the rows", self.layout.header_line)
        plan = self.plan if dated else Plan()
        required = list(required)
        for item in required:
            if item.unread == TWO_UNITS:
                raise self.unit_error(item, "")
        given = {item.index for item in [*required, *optional, *labels]}
        settings = [item for item in map(self.find, _SETTINGS) if item and item.index not in given]
        satellites = [item for item in [self.find("satellite")] if item and item.index not in given]
        wanted = Wanted(
            numbers=[*required, *optional, *plan.numbers],
            stamps=plan.stamps,
            labels=[*labels, *settings, *satellites],
            date_order=self.options.date_order,
        )
        columns = scan(self.layout, wanted)
        self._name_unused([*wanted.numbers, *wanted.stamps, *wanted.labels])
        self._take_settings(columns, settings)
        if satellites:
            columns = self._one_satellite(columns, satellites[0])
        self._blank_fills(columns, [item for item in [*required, *optional] if item.name != "pass"])
        if may_be_empty:
            required = self._without_empty(columns, required)
        columns = self._complete(columns, [*required, *plan.headings, *labels[:1]], never_zero)
        epochs = np.zeros(len(columns.lines), np.int64)
        if dated:
            epochs = epochs_of(self.layout, self.options, plan, columns, self._settings.get("time_scale"))
            if not labels and not self.count("pass"):
                self._check_distinct(epochs, columns.lines)
        columns.stamps.clear()

        factors = [item.unit.factor if item.unit else 1.0 for item in [*required, *optional]]
        indices = [item.index for item in [*required, *optional]]
        values = columns.matrix
        if indices != columns.indices:
            values = values.take([columns.indices.index(index) for index in indices], axis=1)
        if set(factors) != {1.0}:
            values *= factors
        return Rows(
            lines=columns.lines,
            epochs=epochs,
            values=np.ascontiguousarray(values[:, : len(required)]),
            headings=required,
            optional=dict(zip(map(key_of, optional), values.T[len(required) :])),
            labels={key_of(item): columns.labels[item.index] for item in labels},
        )
