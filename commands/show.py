"""The command `show`, which prints a stored result again, one of its parts, its keys, or the rows of a record."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from orbsh.errors import unknown
from orbsh.records.base import Record, Sampled
from orbsh.records.stations import Stations
from orbsh.records.summary import summary
from orbsh.results import SPREAD, Outcome, Quantity, keys_of, parts_of
from orbsh.shell.language import units, values
from orbsh.shell.language.command import command
from orbsh.shell.language.values import Ref, Rows
from orbsh.shell.output import quantities
from orbsh.shell.output.figures import subjects
from orbsh.shell.output.result import Facts, Note, Result, Table, View
from orbsh.shell.output.rows import record_rows, station_rows
from orbsh.shell.session.state import Session

from ._shared import unused

_ROW_NAMES = {"stations": "station", "shifts": "station", "satellites": "satellite", "objects": "object"}

_GLIMPSE = 6  # rows of a record that are shown under its result


@dataclass(frozen=True, kw_only=True, eq=False)
class Shown(Outcome):
    """The keys of what is shown, and perhaps a record's rows."""

    held: Outcome | Mapping[str, Any] = field(metadata=SPREAD)
    rows: Rows | None = field(default=None, metadata=SPREAD)


@dataclass(frozen=True, kw_only=True, eq=False)
class Single(Outcome):
    value: Any


@dataclass(frozen=True, kw_only=True, eq=False)
class Ratio(Outcome):
    value: Quantity
    reference: Quantity
    ratio: float | None


def _beside(what: Ref, references: str) -> Result:
    numbers = {key: part for key, part in values.children(what.value).items() if isinstance(part, Quantity)}
    ratios = {}
    for item in references.split(","):
        key, _, text = item.partition("=")
        if key not in numbers:
            raise unknown(f"number of {what.text}", key, numbers)
        value = numbers[key]
        reference = Quantity(units.parse(text, value.unit, bare=True), value.unit)
        ratios[key] = Ratio(value=value, reference=reference, ratio=value / reference if reference else None)
    rows = [
        {
            "key": key,
            "value": quantities.text(row.value),
            "reference": quantities.text(row.reference),
            "ratio": row.ratio,
        }
        for key, row in ratios.items()
    ]
    return Result(Shown(held=ratios), [Table(what.text, rows)])


def _whole(view: Note | Facts | Table) -> View:
    return view._replace(whole=True) if isinstance(view, Table) else view


def _again(result: Result, *, all_rows: bool) -> list[View]:
    """A result's text, with its tables uncut, and then its record."""
    views = [_whole(view) for view in result.views if isinstance(view, Note | Facts | Table)]
    record = result.record
    if isinstance(record, Sampled):
        if record.steps:
            views.append(Facts("", {"steps": record.steps}))
        views += record_rows(record, None if all_rows else _GLIMPSE)
    if isinstance(record, Stations):
        views.append(station_rows(record, whole=all_rows))
    return views


def _headed(rows: list[dict[str, Any]], path: str) -> list[dict[str, Any]]:
    """The rows, with their first column named for what it holds where the table's key tells."""
    heading = _ROW_NAMES.get(path.rpartition(".")[2].lower())
    if heading is None or heading in rows[0] or not isinstance(rows[0]["item"], str):
        return rows
    return [{heading if key == "item" else key: part for key, part in row.items()} for row in rows]


def _part(what: Ref) -> Result:
    value = what.value
    if isinstance(value, Record):
        value = {**keys_of(summary(value)), **parts_of(value)}
    rows = values.as_rows(value)
    view: View
    if rows:
        view = Table(what.text, values.with_sigmas_joined(_headed(rows, what.text)), whole=True)
    else:
        view = Facts("", values.leaves(value, what.text))
    return Result(Shown(held=value) if values.is_group(value) else Single(value=value), [view])


@command("show", "data", "show arc.rms", binds=False)
def show(
    session: Session,
    what: Annotated[Ref, "a name, or a part such as arc.areas[0].drag"],
    *,
    all_: Annotated[bool, "every row of a record"] = False,
    keys: Annotated[bool, "every key of a result, with its value"] = False,
    beside: Annotated[str | None, "reference values to print beside the keys, such as a=5mm,i=0.2m"] = None,
) -> Result:
    """Show a result again, a part of it, or a record's rows."""
    value = what.value
    if beside:
        unused(session, "--all --keys", "--beside shows only the keys that it names")
        return _beside(what, beside)
    if isinstance(value, Result):
        rows = values.rows(value.record) if all_ and isinstance(value.record, Sampled) else None
        views = [Facts(what.text, values.leaves(value.parts))] if keys else _again(value, all_rows=all_)
        return Result(Shown(held=value.parts, rows=rows), views)
    if isinstance(value, Sampled):
        most = None if all_ else session.state.settings.rows
        unused(session, "--keys", f"{what.text} is a record of rows")
        return Result(Shown(held=summary(value), rows=values.rows(value)), record_rows(value, most))
    shown, matrix = _part(what), subjects.correlations_of(what, session.state)
    return replace(shown, views=[*shown.views, matrix]) if matrix else shown
