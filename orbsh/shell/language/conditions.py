"""Conditions on the rows of a record, as `--where` takes them. They are parsed, never evaluated as code."""

import operator
import re
from dataclasses import dataclass

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.numerics.arrays import Array
from orbsh.records.base import Sampled, label
from orbsh.records.labels import rows_labelled
from orbsh.screening.ground_track import column_or_place
from orbsh.shell.language import units

_OPERATORS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "==": operator.eq,
    "!=": operator.ne,
}
_COMPARISON = re.compile(r"(?P<left>[^<>=!]+)(?P<operator><=|>=|==|!=|<|>|=)(?P<right>[^<>=!]+)")
_SIZE = re.compile(r"abs ?\((.+)\)|\|(.+)\|", re.IGNORECASE)
_EXAMPLE = 'write it in quotes, as "ax > 1e-5m/s2" or "abs(radial) > 5cm or abs(along) > 20cm"'


def _label_compared(record: Sampled, name: str, symbol: str, word: str) -> Array:
    if _OPERATORS[symbol] not in (operator.eq, operator.ne):
        numbers = some(column.name for column in record.columns)
        raise OrbshError(f"{name} is a label, and has no size", f"compare it by == or !=, or compare one of {numbers}")
    labelled = rows_labelled([word.strip()], name, record.labels(), label(record))
    return _OPERATORS[symbol](labelled, np.True_)


def _warn_of_degrees(text: str, angle: float, values: Array) -> None:
    """A bare angle beyond both a right angle and every value was probably meant in degrees."""
    if not units.has_dimension(text, "rad") and abs(angle) > np.abs(values).max(initial=np.pi / 2):
        warn(f"a bare number is in radians, and no row reaches {angle:g} rad; for degrees, write {angle:g}deg")


def _compared(record: Sampled, text: str) -> Array:
    match = _COMPARISON.fullmatch(text)
    if not match:
        raise OrbshError(f"'{text[:60]}' does not compare a column with a number", _EXAMPLE)
    left = match["left"].strip()
    if left.lower() in record.labels():
        return _label_compared(record, left, match["operator"], match["right"])
    size = _SIZE.fullmatch(left)
    series = column_or_place(record, (size[1] or size[2]).strip() if size else left)
    limit = units.parse(match["right"], series.columns[0].unit, bare=True)
    values = series.values[:, 0]
    if series.columns[0].unit == "rad":
        _warn_of_degrees(match["right"], limit, values)
    return _OPERATORS[match["operator"]](np.abs(values) if size else values, limit)


@dataclass(frozen=True)
class Where:
    """Comparisons of a column or its size with a number, or of a label with a word. `and` binds before `or`."""

    text: str

    def __call__(self, record: Sampled) -> Array:
        holds = np.zeros(len(record), bool)
        for alternative in re.split(r" or ", " ".join(self.text.split()), flags=re.IGNORECASE):
            comparisons = re.split(r" and ", alternative, flags=re.IGNORECASE)
            holds |= np.logical_and.reduce([_compared(record, text) for text in comparisons])
        return holds
