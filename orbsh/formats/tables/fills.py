"""Detecting fill values in a table: numbers such as -999 or 9.99e32 that stand for a missing value.

A customary fill value such as -999 could also be a measurement. It is taken as missing only if it is also far from the
neighbouring rows, or from all other values of its column.
"""

import numpy as np

from orbsh.numerics.arrays import Array

_ABSURD = 1e29  # no quantity of this field is as large; 9.99e32, 9.97e36, -1e31 and 3.4e38 are all in use
_NINES = [float("9" * before + "." + "9" * after) for before in range(2, 13) for after in range(10)]
_INTEGER_LIMITS = [2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1]
_CUSTOMARY = np.unique([*_NINES, *_INTEGER_LIMITS, 999.25, 1e9, 1e10, 1e20, 9.99e9, 9.999e9])
_JUMP = 5  # times the usual change from row to row
_BEYOND = 0.25  # of the range of the other values


def _is_customary(column: Array) -> Array:
    sizes = np.abs(column)
    rows = np.flatnonzero(sizes >= _CUSTOMARY[0])
    found = np.zeros(len(column), bool)
    found[rows] = _CUSTOMARY.take(np.searchsorted(_CUSTOMARY, sizes[rows]), mode="clip") == sizes[rows]
    return found


def _implausible(column: Array, suspect: Array) -> Array:
    """The suspect values that lie far from their neighbours, or from all other values. -999 km can be a real
    coordinate.
    """
    others = np.flatnonzero(~suspect & np.isfinite(column))
    rows = np.flatnonzero(suspect)
    if not len(others):
        return np.full(len(rows), len(rows) > 1)
    values = column[others]
    margin = _BEYOND * np.ptp(values)
    usual = np.quantile(np.abs(np.diff(values)), 0.9) if len(values) > 1 else 0.0
    beyond = (column[rows] < values.min() - margin - usual) | (column[rows] > values.max() + margin + usual)
    return beyond | (np.abs(column[rows] - np.interp(rows, others, values)) > _JUMP * usual)


def may_hold_any(values: Array) -> bool:
    """False where all are too small to be a customary fill value, as accelerations are."""
    largest = np.fmax.reduce(values, axis=None, initial=0)
    return bool(max(largest, -np.fmin.reduce(values, axis=None, initial=0)) >= _CUSTOMARY[0])


def fill_rows(column: Array, declared: list[float]) -> Array:
    """The rows at which a column holds a fill value, one that the file declares or a customary one."""
    filled = np.zeros(len(column), bool)
    for value in declared:
        filled |= column == value
    if may_hold_any(column):
        filled |= np.abs(column) >= _ABSURD
        suspect = _is_customary(column) & ~filled
        if suspect.any():
            filled[suspect] = _implausible(np.where(filled, np.nan, column), suspect)
    return np.flatnonzero(filled)
