"""Writing a result that is not a record as CSV, in SI.

A list of results becomes a table with a row for each. Anything else becomes rows of key, value and unit. An
epoch is plain ISO 8601, as pandas and spreadsheets read it. Its time scale stands where a number's unit would.
"""

from typing import Any

import numpy as np

from orbsh.formats import tables
from orbsh.records.base import Column, Record
from orbsh.reference import time
from orbsh.reference.time import Epoch
from orbsh.shell.language import values

_WITH_EPOCHS = 3  # the version of a file that has any. In version 1, each epoch ended with its scale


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


def _cells(items: list[Any], scale: str) -> tuple[list[str], str | None]:
    """The cells, and the time scale of the epochs among them, if there are any. All epochs have equal decimals."""
    epochs = {k: item for k, item in enumerate(items) if isinstance(item, Epoch)}
    if not epochs:
        return [_cell(item, scale) for item in items], None
    if not min(epochs.values()).iso(scale).endswith(scale):  # before UTC had leap seconds
        scale = "TAI"
    counts = np.array(list(epochs.values()), np.int64)
    tables.warn_of_leap_seconds(counts, scale)
    readings = dict(zip(epochs, time.to_iso(counts, scale)))
    return [readings.get(k) or _cell(item, scale) for k, item in enumerate(items)], scale


def _table(rows: list[dict[str, Any]], scale: str) -> str:
    """The unit of a column stands in its heading."""
    units = {key: getattr(value, "unit", "") for row in rows for key, value in row.items() if value is not None}
    columns, scales = zip(*(_cells([row.get(key) for row in rows], scale) for key in units))
    headings = [tables.heading(Column(key, own or unit)) for (key, unit), own in zip(units.items(), scales)]
    return tables.document(["kind: results"], headings, zip(*columns), _WITH_EPOCHS if any(scales) else 1)


def results_csv(value: Any, scale: str) -> str:
    rows = values.as_rows(value)
    if rows:
        return _table(rows, scale)
    parts = {key: part for key, part in values.leaves(value).items() if not isinstance(part, Record)}
    cells, epochs_scale = _cells(list(parts.values()), scale)
    units = [epochs_scale if isinstance(part, Epoch) else getattr(part, "unit", "") for part in parts.values()]
    lines = [
        [tables.text_cell(key), cell, tables.text_cell(unit or "")] for key, cell, unit in zip(parts, cells, units)
    ]
    return tables.document(["kind: results"], ["key", "value", "unit"], lines, _WITH_EPOCHS if epochs_scale else 1)
