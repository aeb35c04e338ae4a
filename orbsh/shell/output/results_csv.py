"""Writing a result that is not a record as CSV, in SI.

A list of results becomes a table with a row for each. Anything else becomes rows of key, value and unit.
"""

from typing import Any

from orbsh.formats import tables
from orbsh.records.base import Column, Record
from orbsh.reference.time import Epoch
from orbsh.shell.language import values


def _cell(value: Any, scale: str) -> str:
    if isinstance(value, Epoch):
        return value.iso(scale)
    if isinstance(value, float):
        return repr(float(value) + 0.0)  # the sum takes the sign from -0.0
    if isinstance(value, int):
        return str(value)
    if isinstance(value, list | tuple):
        items = (repr(part) if isinstance(part, str) else _cell(part, scale) for part in value)
        return tables.text_cell(f"[{', '.join(items)}]")
    return tables.text_cell("" if value is None else str(value))


def _table(rows: list[dict[str, Any]], scale: str) -> str:
    """The unit of a column stands in its heading."""
    units = {key: getattr(value, "unit", "") for row in rows for key, value in row.items() if value is not None}
    headings = [tables.heading(Column(key, unit)) for key, unit in units.items()]
    return tables.document(["kind: results"], headings, ([_cell(row.get(key), scale) for key in units] for row in rows))


def results_csv(value: Any, scale: str) -> str:
    rows = values.as_rows(value)
    if rows:
        return _table(rows, scale)
    lines = [
        [tables.text_cell(key), _cell(part, scale), tables.text_cell(getattr(part, "unit", ""))]
        for key, part in values.leaves(value).items()
        if not isinstance(part, Record)
    ]
    return tables.document(["kind: results"], ["key", "value", "unit"], lines)
