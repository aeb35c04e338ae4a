"""A quick conversion of fixed-point text to numbers, for the columns of Fortran's F format."""

import numpy as np

from orbsh.numerics.arrays import Array


def fixed_point(cells: Array) -> Array | None:
    """Rows of up to 15 characters, right-aligned and with any point in one column; None for all else.

    The digits make an exact integer, so one division gives what `float` would, ten times sooner.
    """
    columns = np.ascontiguousarray(cells.view(np.uint8).T)
    point = next(iter(np.flatnonzero(columns[:, :1] == ord("."))), len(columns))
    digits = columns - np.uint8(ord("0"))
    is_digit = digits < 10
    minus = columns[:point] == ord("-")
    blank = columns[:point] == ord(" ")
    if not (
        point
        and (is_digit[:point] | minus | blank).all()
        and (blank[:-1] | is_digit[1:point]).all()  # only a blank comes before a blank or a sign
        and is_digit[point - 1].all()
        and is_digit[point + 1 :].all()
        and (columns[point : point + 1] == ord(".")).all()
    ):
        return None
    whole = np.zeros(len(cells))
    for k, column in enumerate(digits * is_digit):
        if k != point:
            whole = whole * 10 + column
    decimals = max(len(columns) - point - 1, 0)
    return np.where(minus.any(axis=0), -whole, whole) / 10.0**decimals
