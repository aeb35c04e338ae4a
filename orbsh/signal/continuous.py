"""Unwrapping: a record's values as continuous curves that a filter can work on, and the way back.

An angle jumps by a whole turn, and a quaternion may change its sign, without any change in what they describe. A
filter would smear such jumps. `unwrapped` removes them, and `rebuilt` restores the record's own conventions.
"""

from dataclasses import fields, replace
from typing import TypeVar

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array, unit, wrap
from orbsh.records.base import Sampled, Series
from orbsh.records.elements import Elements
from orbsh.records.instruments import Attitude
from orbsh.records.orbit import Orbit
from orbsh.records.tracking import Passes
from orbsh.reference.constants import GM
from orbsh.signal import interpolation

S = TypeVar("S", bound=Sampled)
REVOLUTION = 5400.0  # s: the paper's, for a record that does not know its orbit
_FEWEST_ROWS = 4  # a third derivative needs them
_FASTEST_TURN = np.pi / 2  # from row to row, typically; of a faster angle the turns cannot be counted
_NODE, _LAMBDA = 4, 5  # the columns of elements that turn


def revolution(record: Sampled) -> float:
    return getattr(record, "period", None) or REVOLUTION


def _unwrapped_elements(record: Elements) -> Array:
    """Lambda may turn many times between two rows: the mean motion, corrected by its usual error, counts the turns."""
    values = np.array(record.values)
    intervals, advance = np.diff(record.seconds), np.diff(values[:, _LAMBDA])
    motion = np.sqrt(GM / values[:, 0] ** 3)
    expected = intervals * (motion[1:] + motion[:-1]) / 2
    expected += intervals * np.median(wrap(advance - expected) / intervals)
    values[1:, _LAMBDA] = values[0, _LAMBDA] + np.cumsum(expected + wrap(advance - expected))
    values[:, _NODE] = np.unwrap(values[:, _NODE])
    return values


def _wrapped_angles(record: Sampled) -> dict[int, float]:
    """The columns that hold an angle within one turn, as `obs.raan` does, each with the start of that turn."""
    found = {}
    for k, column in enumerate(record.columns):
        if column.unit == "rad":
            low, high = record.values[:, k].min(), record.values[:, k].max()
            start = -np.pi if low < 0 else 0.0
            if start <= low and high <= start + 2 * np.pi and high - low > np.pi:
                found[k] = start
    return found


def check_curves(record: Sampled) -> None:
    """Refuse to make new values where they would not be true to the rest of their row."""
    if isinstance(record, Elements | Orbit | Passes) or len(record) < _FEWEST_ROWS:  # `unwrapped` judges these
        return
    remedy = f"filter one column, as in NAME.{record.columns[0].name}"
    tables = [member.name for member in fields(record) if isinstance(getattr(record, member.name), np.ndarray)]
    if not isinstance(record, Series) and set(tables) > {"epochs", "values"}:
        raise OrbshError(f"a row of {record.kind} holds more than its columns, and cannot be made anew", remedy)
    for k in _wrapped_angles(record):
        if np.median(np.abs(wrap(np.diff(record.values[:, k])))) > _FASTEST_TURN:
            name = record.columns[k].name
            raise OrbshError(f"{name} turns too far from row to row to be a curve", "filter a slower column")


def unwrapped(record: Sampled) -> Array:
    """The values as smooth curves: angles without their turns, quaternions without their changes of sign."""
    if isinstance(record, Passes):
        raise OrbshError(
            f"{record.kind} come in separate passes and are no single series", "the commands that use them edit them"
        )
    if len(record) < _FEWEST_ROWS:
        raise OrbshError(f"{len(record)} epochs are too few to filter", "give at least four")
    if isinstance(record, Attitude):
        return interpolation.continuous_quaternions(record.values)
    if isinstance(record, Elements):
        return _unwrapped_elements(record)
    angles = list(_wrapped_angles(record))
    if not angles:
        return record.values
    values = np.array(record.values)
    values[:, angles] = np.unwrap(values[:, angles], axis=0)
    return values


def rebuilt(record: S, step: str, values: Array, epochs: Array | None = None) -> S:
    """The record with values that were worked on unwrapped, and perhaps with other epochs."""
    if isinstance(record, Attitude):
        values = unit(values)
    if isinstance(record, Elements):
        values = np.c_[values[:, :_NODE], values[:, _NODE:] % (2 * np.pi)]
    else:
        for k, start in _wrapped_angles(record).items():
            values[:, k] = (values[:, k] - start) % (2 * np.pi) + start
    if epochs is None:
        return record.after(step, values=values)
    if isinstance(record, Series):
        record = replace(record, places=None)
    return record.after(step, values=values, epochs=epochs)
