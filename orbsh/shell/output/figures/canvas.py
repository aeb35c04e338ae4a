"""Points of the unit square as rows of characters."""

from typing import NamedTuple

import numpy as np

from orbsh.numerics.arrays import Array

_EDGE = 1e-9  # a point that rounding has put this far outside is on the frame


class Pen(NamedTuple):
    """A character holds a grid of dots. Each has a bit, and `glyphs` has the character for each sum of bits."""

    bits: Array
    glyphs: Array
    sample: str  # for a legend


def marker(character: str) -> Pen:
    return Pen(np.array([[1]]), np.array([" ", character]), character)


_BRAILLE = [" ", *(chr(0x2800 + bits) for bits in range(1, 256))]
DOTS = Pen(np.array([[1, 8], [2, 16], [4, 32], [64, 128]]), np.array(_BRAILLE), "⠶")
BLOCKS = Pen(np.array([[1, 2], [4, 8]]), np.array(list(" ▘▝▀▖▌▞▛▗▚▐▜▄▙▟█")), "▄")


def cell(fractions: Array, count: int) -> Array:
    """Which of `count` equal parts holds each fraction."""
    return np.clip(np.floor(fractions * count), 0, count - 1).astype(int)


def _is_inside(fractions: Array) -> Array:
    return (fractions >= -_EDGE) & (fractions <= 1 + _EDGE)


def _strokes(x: Array, y: Array, columns: int) -> tuple[Array, Array, Array]:
    """For each column of dots that a piece of the line crosses: the column, and the least and greatest y there."""
    drawn = np.isfinite(y[:-1] + y[1:]) & (x[1:] >= -_EDGE) & (x[:-1] <= 1 + _EDGE) & (x[1:] >= x[:-1])
    x0, x1, y0, y1 = x[:-1][drawn], x[1:][drawn], y[:-1][drawn], y[1:][drawn]
    first = cell(x0, columns)
    counts = cell(x1, columns) - first + 1
    piece = np.repeat(np.arange(len(counts)), counts)
    column = first[piece] + np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]

    upright = (x1 == x0)[piece]
    run = np.where(upright, 1, (x1 - x0)[piece])
    entry = np.where(upright, 0, np.clip((column / columns - x0[piece]) / run, 0, 1))
    exit_ = np.where(upright, 1, np.clip(((column + 1) / columns - x0[piece]) / run, 0, 1))
    heights = y0[piece] + np.array([entry, exit_]) * (y1 - y0)[piece]
    return column, heights.min(axis=0), heights.max(axis=0)


def _dots(x: Array, y: Array, columns: int, rows: int, *, joined: bool) -> Array:
    """Which dots are inked, bottom row first."""
    dots = np.zeros((rows, columns), bool)
    if joined:
        column, low, high = _strokes(x, y, columns)
        seen = (high >= -_EDGE) & (low <= 1 + _EDGE)
        changes = np.zeros((rows + 1, columns), int)
        np.add.at(changes, (cell(low[seen], rows), column[seen]), 1)
        np.add.at(changes, (cell(high[seen], rows) + 1, column[seen]), -1)
        dots = changes.cumsum(axis=0)[:-1] > 0
    inside = _is_inside(x) & _is_inside(y)
    dots[cell(y[inside], rows), cell(x[inside], columns)] = True
    return dots


def raster(x: Array, y: Array, width: int, height: int, joined: bool, pen: Pen | str) -> list[str]:
    """Rows of characters, top first. A joined line runs from left to right, and breaks at a NaN."""
    if isinstance(pen, str):
        pen = marker(pen)
    down, across = pen.bits.shape
    dots = _dots(x, y, width * across, height * down, joined=joined)[::-1]
    codes = np.einsum("idja,da->ij", dots.reshape(height, down, width, across), pen.bits)
    return ["".join(row) for row in pen.glyphs[codes].tolist()]


def bars(x: Array, y: Array, width: int, height: int, levels: str) -> list[str]:
    """Bars of equal width that touch. `levels` are the characters from an empty cell to a full one."""
    if not len(x):
        return [" " * width] * height
    distances = np.abs((np.arange(width)[:, None] + 0.5) / width - x)
    half = np.diff(x).min() / 2 if len(x) > 1 else 1.0
    tops = np.where(distances.min(axis=1) <= half + _EDGE, y[distances.argmin(axis=1)] * height, 0)
    filled = np.clip(tops - np.arange(height)[::-1, None], 0, 1)
    return ["".join(levels[level] for level in row) for row in np.ceil(filled * (len(levels) - 1)).astype(int)]
