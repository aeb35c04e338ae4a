"""Sky plots: the mean of a value in each cell of azimuth and elevation, as characters or with matplotlib.

The projection is azimuthal equidistant. The zenith is in the middle, north is up and east is to the right.
"""

from typing import Any

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.shell.output.figures import maps, plots
from orbsh.shell.output.result import SkyMap
from orbsh.shell.output.screen import Screen

_OTHER_LINES = 5  # the command, the title, the key, the prompt and the status bar
_FEWEST_ROWS, _MOST_ROWS = 7, 37
_RINGS = (0, 30, 60)  # degrees of elevation
_PICTURE_CELLS = 60  # across: 3 degrees each


def _rim(view: SkyMap) -> float:
    """The zenith angle of the plot's edge: the horizon, or further out if there are values below it."""
    return np.pi / 2 - min(float(view.elevation.min()), 0.0)


def _cells(azimuth: Array, elevation: Array, rim: float, width: int, height: int) -> Array:
    radius = (np.pi / 2 - elevation) / rim
    column = np.clip((1 + radius * np.sin(azimuth)) / 2 * width, 0, width - 1).astype(int)
    row = np.clip((1 - radius * np.cos(azimuth)) / 2 * height, 0, height - 1).astype(int)
    return row * width + column


def binned(view: SkyMap, width: int, height: int) -> Array:
    """The mean in each cell, north first; NaN where there is none."""
    cells = _cells(view.azimuth, view.elevation, _rim(view), width, height)
    return maps.cell_means(cells, view.values, width, height)


def grid(view: SkyMap) -> tuple[Array, Array, Array]:
    """The azimuth and elevation in degrees, and the mean, of each cell of a saved plot."""
    centres = ((np.arange(_PICTURE_CELLS) + 0.5) * 2 / _PICTURE_CELLS - 1) * np.degrees(_rim(view))
    east, north = np.meshgrid(centres, -centres)
    azimuth = np.degrees(np.arctan2(east, north)) % 360
    return azimuth, 90 - np.hypot(east, north), binned(view, _PICTURE_CELLS, _PICTURE_CELLS)


def draw(view: SkyMap, screen: Screen) -> list[str]:
    """A character is twice as high as wide, so the circle has two columns for each row."""
    height = max(min(screen.height - _OTHER_LINES, (screen.width - 4) // 2, _MOST_ROWS), _FEWEST_ROWS)
    height -= 1 - height % 2  # an odd number, so that the zenith has a row
    width = 2 * height
    azimuth, elevation = np.meshgrid(np.radians(np.arange(0, 360, 7.5)), np.radians(_RINGS))
    rings = _cells(azimuth.ravel(), elevation.ravel(), _rim(view), width, height)
    on_ring = np.isin(np.arange(width * height), rings).reshape(height, width)
    means = binned(view, width, height)
    rows, key = maps.shaded(means, on_ring, maps.colour_axis(means, view.unit, view.limits), screen)
    remarks = {0: "north is up", 1: "the zenith is in the middle", 2: "rings at 0, 30 and 60 deg"}
    lines = []
    for k, row in enumerate(rows):
        west, east = ("W ", " E") if k == height // 2 else ("  ", "  ")
        line = [(west, ""), *row, (east, ""), (f"  {remarks.get(k, '')}", plots.FRAME)]
        lines.append(line if plots.length(line) <= screen.width else line[:-1])
    return plots.heading(view.title, screen) + [plots.finished(line, screen) for line in (*lines, *key)]


def draw_picture(frame: Any, view: SkyMap) -> tuple[Any, str]:
    """Draw on a matplotlib frame. Returns the image and its caption, for a colour bar."""
    rim = np.degrees(_rim(view))
    means = binned(view, _PICTURE_CELLS, _PICTURE_CELLS)
    axis = maps.colour_axis(means, view.unit, view.limits)
    limits = {"vmin": axis.low, "vmax": axis.high, "extent": (-rim, rim, -rim, rim)}
    image = frame.imshow(axis.shown(means), maps.colour_map(axis), **limits)
    turn = np.linspace(0, 2 * np.pi, 181)
    frame.fill(rim * np.sin(turn), rim * np.cos(turn), color="0.85", zorder=-1)
    for elevation in _RINGS:
        radius = 90 - elevation
        frame.plot(radius * np.sin(turn), radius * np.cos(turn), color="0.3", linewidth=0.6)
        frame.text(1, radius - 1, f"{elevation}°", va="top", fontsize="small")
    for name, east, north in (("N", 0, 1), ("E", 1, 0), ("S", 0, -1), ("W", -1, 0)):
        frame.text(1.06 * rim * east, 1.06 * rim * north, name, ha="center", va="center")
    frame.set(xlim=(-1.12 * rim, 1.12 * rim), ylim=(-1.12 * rim, 1.12 * rim))
    frame.set_axis_off()
    return image, axis.caption
