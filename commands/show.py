"""Showing results and rows."""

from typing import Annotated, Any

from orbsh.errors import unknown
from orbsh.records.base import Record, Sampled
from orbsh.records.stations import Stations
from orbsh.records.summary import summary
from orbsh.reference.time import Epoch
from orbsh.results import Quantity, keys_of
from orbsh.shell import units, values
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Note, Result, Table, View
from orbsh.shell.session import Session
from orbsh.shell.values import Ref

_DIGITS = {"m": ".4f", "m/s": ".7f", "rad": ".9f", "m/s2": ".6e", "": ".10f"}


def _rows(record: Sampled, most: int | None) -> list[View]:
    """The first and last rows, with every digit that the data can hold."""
    count = len(record)
    picked = range(count) if most is None or count <= most else [*range(most // 2), *range(count - most // 2, count)]
    size, views = 3 if len(record.columns) == 6 else 4, list[View]()  # so that each table fits 80 columns
    for first in range(0, len(record.columns), size):
        group = list(enumerate(record.columns))[first : first + size]
        rows = [
            {"epoch": Epoch(record.epochs[k])}
            | ({"station": record.stations[k]} if hasattr(record, "stations") else {})
            | {
                f"{name} ({unit})" if unit else name: format(record.values[k, j], _DIGITS.get(unit, ".8g"))
                for j, (name, unit) in group
            }
            for k in picked
        ]
        views.append(Table("", rows, whole=True))
    if len(picked) < count:
        views.append(Note(f"{count - len(picked)} rows between are left out; --all lists them", "dim"))
    return views


def _beside(what: Ref, references: str) -> Result:
    parts, rows = values.children(what.value), dict[str, dict[str, Any]]()
    for key, _, text in (item.partition("=") for item in references.split(",")):
        if not isinstance(part := parts.get(key), Quantity):
            raise unknown(
                f"number of {what.text}", key, [name for name, held in parts.items() if isinstance(held, Quantity)]
            )
        reference = Quantity(units.parse(text, part.unit, bare=True), part.unit)
        rows[key] = {"value": part, "reference": reference, "ratio": part / reference if reference else None}
    shown = [
        {
            "key": key,
            "value": units.text(row["value"]),
            "reference": units.text(row["reference"]),
            "ratio": row["ratio"],
        }
        for key, row in rows.items()
    ]
    return Result(rows, [Table(what.text, shown)])


@command("show", "data", "show arc.rms", binds=False)
def show(
    session: Session,
    what: Annotated[Ref, "a name, or a part such as arc.areas[0].drag"],
    *,
    all_: Annotated[bool, "every row of a record"] = False,
    keys: Annotated[bool, "every key of a result, with its value"] = False,
    beside: Annotated[str | None, "reference values to set beside a group of keys, as a=5mm,i=0.2m"] = None,
) -> Result:
    """Show a result again, a part of it, or a record's rows."""
    value, scale = what.value, session.state.settings.scale
    if beside:
        return _beside(what, beside)
    if isinstance(value, Result):
        record = value.record
        views: list[View] = (
            [Facts(what.text, values.leaves(value.parts))]
            if keys
            else [v for v in value.views if isinstance(v, Note | Facts | Table)]
        )
        if isinstance(record, Sampled) and not keys:
            views += [
                Facts("", {"steps": list(record.steps)} if record.steps else {}),
                *_rows(record, None if all_ else 6),
            ]
        if isinstance(record, Stations) and not keys:
            places = {
                s.code: dict(zip(("x (m)", "y (m)", "z (m)"), (f"{x:.4f}" for x in s.position)))
                for s in record.solutions
            }
            views.append(Table("", [{"station": code} | place for code, place in sorted(places.items())], all_))
        return Result(
            {**value.parts, **(values.rows(record, scale) if all_ and isinstance(record, Sampled) else {})}, views
        )
    if isinstance(value, Sampled):
        return Result(
            keys_of(summary(value)) | values.rows(value, scale),
            _rows(value, None if all_ else session.state.settings.rows),
        )
    data = summary(value) if isinstance(value, Record) else value if values.is_group(value) else {"value": value}
    rows = values.as_rows(value)
    return Result(
        data,
        [
            Table(what.text, rows, whole=True)
            if rows
            else Facts("", values.leaves(data if data is value or isinstance(value, Record) else value, what.text))
        ],
    )
