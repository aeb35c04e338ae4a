"""Writing a result that is not a record as CSV, in SI.

A list of results or of epochs becomes a table with a row for each. Anything else becomes rows of key, value and unit.
An epoch is plain ISO 8601, as pandas and spreadsheets read it. A comment names the time scale of all epochs.
"""

from typing import Any

import numpy as np

from orbsh.formats import tables
from orbsh.records.base import Column, Record
from orbsh.reference import time
from orbsh.reference.time import Epoch
from orbsh.results import parts_of
from orbsh.shell.language import values
from orbsh.shell.output.cells import record_text

_WITH_EPOCHS = 3  # the version of a file that has any. In version 1, each epoch ended with its scale


def _text(value: Any, scale: str) -> str:
    if isinstance(value, Epoch):
        return value.iso(scale)
    if isinstance(value, float):
        return repr(float(value) + 0.0)  # the sum takes the sign from -0.0
    if isinstance(value, int):
        return str(value)
    if isinstance(value, Record):
        return record_text(value)
    if isinstance(value, np.ndarray):
        return _text(value.tolist(), scale)
    if isinstance(value, list | tuple):
        items = (repr(str(part)) if isinstance(part, str) else _text(part, scale) for part in value)
        return f"[{', '.join(items)}]"
    if values.is_group(value):
        return ", ".join(f"{key} {_text(part, scale)}" for key, part in parts_of(value).items())
    return "" if value is None else str(value)


def _cell(value: Any, scale: str) -> str:
    text = _text(value, scale)
    return text if isinstance(value, int | float) else tables.text_cell(text)


def _cells(items: list[Any], scale: str) -> list[str]:
    """The cells of one column. All its epochs have equal decimals."""
    epochs = {k: item for k, item in enumerate(items) if isinstance(item, Epoch)}
    readings: dict[int, str] = {}
    if epochs:
        counts = np.array(list(epochs.values()), np.int64)
        tables.warn_of_leap_seconds(counts, scale)
        readings = dict(zip(epochs, time.to_iso(counts, scale)))
    return [readings.get(k) or _cell(item, scale) for k, item in enumerate(items)]


def _document(headings: list[str], columns: list[list[Any]], scale: str) -> str:
    comments, version = ["kind: results"], 1
    epochs = [item for column in columns for item in column if isinstance(item, Epoch)]
    if epochs:
        if not min(epochs).iso(scale).endswith(scale):  # before UTC had leap seconds
            scale = "TAI"
        comments, version = [*comments, f"time scale: {scale}"], _WITH_EPOCHS
    return tables.document(comments, headings, zip(*(_cells(column, scale) for column in columns)), version)


def results_csv(value: Any, scale: str) -> str:
    """In a table, the unit of a column stands in its heading."""
    if isinstance(value, values.Epochs):
        return _document(["epoch"], [list(map(Epoch, value.counts))], scale)
    rows = values.as_rows(value)
    if rows:
        units = {key: getattr(part, "unit", "") for row in rows for key, part in row.items() if part is not None}
        headings = [tables.heading(Column(key, unit)) for key, unit in units.items()]
        return _document(headings, [[row.get(key) for row in rows] for key in units], scale)
    parts = {key: part for key, part in values.leaves(value).items() if not isinstance(part, Record)}
    columns = [list(parts), list(parts.values()), [getattr(part, "unit", "") for part in parts.values()]]
    return _document(["key", "value", "unit"], columns, scale)
