"""A world map in characters, of the mean value in each cell of longitude and latitude.

The projection is equirectangular. The mean is shown by a colour, or by a digit if the terminal has no colour.
"""

import textwrap
from dataclasses import replace
from functools import cache

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.shell.output.figures import axes, plots
from orbsh.shell.output.result import Limits, WorldMap
from orbsh.shell.output.screen import Screen
from orbsh.storage import PACKAGE_DATA

_RAMP = (19, 26, 74, 153, 255, 223, 215, 202, 124)  # 256-colour codes from blue to red
_MARGIN = 3  # characters for a latitude
_ASPECT = 4  # columns for each row: the map is twice as wide as high, and a character half as wide as high
_OTHER_LINES = 6  # the command, the title, the longitudes, the key, the prompt and the status bar
_FEWEST_ROWS, _MOST_ROWS = 4, 36


@cache
def coast() -> tuple[Array, Array]:
    """Longitude and latitude in radians of points on Natural Earth's coastline."""
    with np.load(PACKAGE_DATA / "coast.npz") as data:
        points = np.radians(data["degrees"].astype(float))
    return points[:, 0], points[:, 1]


def _cells(longitude: Array, latitude: Array, width: int, height: int) -> Array:
    column = ((longitude / (2 * np.pi) + 0.5) % 1 * width).astype(int) % width
    return np.clip(((0.5 - latitude / np.pi) * height).astype(int), 0, height - 1) * width + column


def cell_means(cells: Array, values: Array, width: int, height: int) -> Array:
    """The mean of the values in each cell, or NaN where there is none. Cells are numbered row by row."""
    counts = np.bincount(cells, minlength=width * height)
    return (np.bincount(cells, values, width * height) / np.where(counts, counts, np.nan)).reshape(height, width)


def binned(view: WorldMap, width: int, height: int) -> Array:
    """The mean in each cell, north first."""
    return cell_means(_cells(view.longitude, view.latitude, width, height), view.values, width, height)


def colour_limits(means: Array) -> Array:
    """The colour scale runs from the 2nd to the 98th percentile, and is symmetric if that spans zero."""
    low, high = np.nanpercentile(means, [2, 98])
    return np.array([-1, 1]) * max(-low, high) if low < 0 < high else np.array([low, high])


def grid(view: WorldMap) -> tuple[Array, Array, Array]:
    """The longitude and latitude in degrees, and the mean, of each cell of a saved map."""
    centres = (np.arange(2 * view.rows) + 0.5) * 180 / view.rows
    longitude, latitude = np.meshgrid(centres - 180, 90 - centres[: view.rows])
    return longitude, latitude, binned(view, 2 * view.rows, view.rows)


def colour_axis(means: Array, unit: str, limits: Limits) -> axes.Axis:
    """The colour scale. If some cells lie beyond its ends, its caption says so, and how far the cells reach."""
    axis = axes.value_axis("mean in each cell", unit, [colour_limits(means)], limits=limits)
    least, greatest = np.nanmin(axis.fraction(means)), np.nanmax(axis.fraction(means))
    if least >= 0 and greatest <= 1:
        return axis
    return replace(axis, caption=f"{axis.caption}; clipped, range {axis.label(least)} to {axis.label(greatest)}")


def colour_map(axis: axes.Axis) -> str:
    """matplotlib's name for the colours of a picture. White must mean zero, or not be used."""
    return "RdBu_r" if axis.low == -axis.high else "viridis"


def _level(fraction: float) -> int:
    return min(max(int(fraction * len(_RAMP)), 0), len(_RAMP) - 1)


def shade(fraction: float) -> str:
    """The style of a character at this fraction of the colour scale."""
    return f"black on color({_RAMP[_level(fraction)]})"


def _symbol(fraction: float, screen: Screen, *, on_outline: bool = False) -> plots.Piece:
    """A colour, or without colours a digit from 1."""
    if not screen.colour:
        return str(_level(fraction) + 1), ""
    return screen.fit("·") if on_outline else " ", shade(fraction)


def shaded(means: Array, outline: Array, axis: axes.Axis, screen: Screen) -> tuple[list[plots.Line], list[plots.Line]]:
    """A line for each row of cells, with dots where `outline` is true; and the lines of the key."""
    rows = []
    for fractions, dotted in zip(axis.fraction(means), outline):
        row = []
        for fraction, on_outline in zip(fractions, dotted):
            if not np.isnan(fraction):
                row.append(_symbol(fraction, screen, on_outline=on_outline))
            else:
                row.append((screen.fit("·"), plots.FRAME) if on_outline else (" ", ""))
        rows.append(row)
    ramp = [_symbol((level + 0.5) / len(_RAMP), screen) for level in range(len(_RAMP))]
    key = [(f"{axis.label(0)} ", ""), *ramp, (f" {axis.label(1)}  ", "")]
    caption = [(screen.fit(axis.caption), "")]
    if plots.length(key + caption) <= screen.width:
        return rows, [key + caption]
    return rows, [key, *([(part, "")] for part in textwrap.wrap(screen.fit(axis.caption), screen.width))]


def draw(view: WorldMap, screen: Screen) -> list[str]:
    room = screen.width - _MARGIN - 2
    height = max(min(screen.height - _OTHER_LINES, room // _ASPECT, _MOST_ROWS), _FEWEST_ROWS)
    width = min(_ASPECT * height, room)
    shore = np.bincount(_cells(*coast(), width, height), minlength=width * height).reshape(height, width) > 0
    means = binned(view, width, height)
    rows, key = shaded(means, shore, colour_axis(means, view.unit, view.limits), screen)
    latitudes, side = {0: "90N", height // 2: "0", height - 1: "90S"}, screen.fit("│")
    lines = [[(latitudes.get(k, "").rjust(_MARGIN) + side, ""), *row, (side, "")] for k, row in enumerate(rows)]
    lines.append([(" " * _MARGIN + "180W" + "0".center(width - 6) + "180E", "")])
    return plots.heading(view.title, screen) + [plots.finished(line, screen) for line in (*lines, *key)]
