"""Detecting fill values in orbit and instrument files: the numbers that producers write where they have no value.

Zero positions, runs of nines such as 999999.999999, and huge numbers such as 9.99e32 are all in use. A row with a fill
value is left out and becomes a data gap. Plain tables have their own test, in `tables.fills`.
"""

import numpy as np

from orbsh.formats.source import Source
from orbsh.numerics.arrays import Array

_HUGE = 1e15  # no quantity here comes near it, and the fills 1e20, 9.99e32 and 9.97e36 pass it
# 9999, 99999.9, 999999.999999 and so on: in m or km, such a coordinate has a chance of 1e-9 of being measured.
_NINES = np.array([10.0**digits - 10.0**-decimals for digits in range(4, 10) for decimals in range(7)])
_FILLS = np.sort(np.r_[_NINES, _NINES * 1e3])
_FASTEST = 9e4  # m/s: twice the solar system's escape speed at the Earth
_SENSOR_FILL = 9.0  # in any unit, more than an accelerometer in orbit or a quaternion reads


def _huge(values: Array) -> Array:
    return ~np.asarray((np.abs(values) < _HUGE).all(axis=1))


def _nines(values: Array) -> Array:
    sizes = np.abs(values)
    return np.asarray((_FILLS.take(_FILLS.searchsorted(sizes), mode="clip") == sizes).any(axis=1))


def in_positions(position: Array) -> Array:
    """The rows whose position is a fill value. A single state may have been typed with round numbers."""
    filled = _huge(position) | ~position.any(axis=1)
    return filled | _nines(position) if len(position) > 2 else filled


def in_velocities(velocity: Array) -> Array:
    return ~np.asarray((np.abs(velocity) < _FASTEST).all(axis=1))


def measured(source: Source, readings: Array) -> Array:
    """The rows of accelerations or quaternions that hold no fill value. The others are counted for a warning."""
    good = (np.abs(readings) < _SENSOR_FILL).all(axis=1) & readings.any(axis=1)
    source.tally("rows that are empty or hold a fill value are left out as gaps", (~good).sum())
    return np.asarray(good)
