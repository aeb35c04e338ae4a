"""A world map in characters, of the mean value in each cell of longitude and latitude.

The projection is equirectangular. The mean is shown by a colour, or by a digit if the terminal has no colour.
"""

from functools import cache

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.shell.output.figures import axes, plots
from orbsh.shell.output.result import WorldMap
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


def binned(view: WorldMap, width: int, height: int) -> Array:
    """The mean in each cell, north first; NaN where there is none."""
    cells = _cells(view.longitude, view.latitude, width, height)
    counts = np.bincount(cells, minlength=width * height)
    return (np.bincount(cells, view.values, width * height) / np.where(counts, counts, np.nan)).reshape(height, width)


def colour_limits(means: Array) -> Array:
    """The colour scale runs from the 2nd to the 98th percentile, and is symmetric if that spans zero."""
    low, high = np.nanpercentile(means, [2, 98])
    return np.array([-1, 1]) * max(-low, high) if low < 0 < high else np.array([low, high])


def _symbol(level: int, screen: Screen, *, on_shore: bool = False) -> tuple[str, str]:
    """A colour, or without colours a digit from 1."""
    if not screen.colour:
        return str(level + 1), ""
    return screen.fit("·") if on_shore else " ", f"black on color({_RAMP[level]})"


def draw(view: WorldMap, screen: Screen) -> list[str]:
    room = screen.width - _MARGIN - 2
    height = max(min(screen.height - _OTHER_LINES, room // _ASPECT, _MOST_ROWS), _FEWEST_ROWS)
    width = min(_ASPECT * height, room)
    means = binned(view, width, height)
    axis = axes.value_axis("mean in each cell", view.unit, [colour_limits(means)])
    levels = np.clip(np.nan_to_num(axis.fraction(means)) * len(_RAMP), 0, len(_RAMP) - 1).astype(int)
    shore = np.bincount(_cells(*coast(), width, height), minlength=width * height).reshape(height, width) > 0

    latitudes = {0: "90N", height // 2: "0", height - 1: "90S"}
    lines: list[plots.Line] = []
    for k in range(height):
        line = [(latitudes.get(k, "").rjust(_MARGIN) + screen.fit("│"), "")]
        for mean, level, on_shore in zip(means[k], levels[k], shore[k]):
            if not np.isnan(mean):
                line.append(_symbol(level, screen, on_shore=on_shore))
            else:
                line.append((screen.fit("·"), plots.FRAME) if on_shore else (" ", ""))
        lines.append([*line, (screen.fit("│"), "")])
    lines.append([(" " * _MARGIN + "180W" + "0".center(width - 6) + "180E", "")])

    ramp = [_symbol(level, screen) for level in range(len(_RAMP))]
    key = [(f"{axis.label(0)} ", ""), *ramp, (f" {axis.label(1)}  ", "")]
    caption = [(screen.fit(axis.caption), "")]
    lines += [key + caption] if plots.length(key + caption) <= screen.width else [key, caption]
    return plots.heading(view.title, screen) + [plots.finished(line, screen) for line in lines]
