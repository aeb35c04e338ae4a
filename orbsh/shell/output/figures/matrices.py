"""Drawing a matrix of correlation coefficients, as characters or with matplotlib.

If there are more parameters than lines, neighbours share a line, and each cell shows its strongest correlation.
"""

from typing import Any

import numpy as np

from orbsh.formats.registry import plain
from orbsh.numerics.arrays import Array
from orbsh.shell.output.cells import shortened
from orbsh.shell.output.figures import maps, plots
from orbsh.shell.output.result import CorrelationMatrix
from orbsh.shell.output.screen import Screen

_OTHER_LINES = 6  # the command, the title, the columns' numbers, the key, the prompt and the status bar
_CELL = 3  # characters
_NAME = 22  # characters, as stochastic.radial[239] has
_FEWEST_LINES = 4
_WEAK = 3  # tenths: a weaker correlation is drawn as a dot
_MOST_NAMES = 60  # along an axis of a picture


def strongest_in_cells(correlation: Array, firsts: Array) -> Array:
    """The correlation of largest size in each block of the matrix, apart from each parameter's with itself."""
    others = correlation - np.diag(np.diag(correlation))
    highest = np.maximum.reduceat(np.maximum.reduceat(others, firsts, axis=0), firsts, axis=1)
    lowest = np.minimum.reduceat(np.minimum.reduceat(others, firsts, axis=0), firsts, axis=1)
    return np.where(highest >= -lowest, highest, lowest)


def _cell(value: float, screen: Screen) -> plots.Piece:
    tenths = min(int(abs(value) * 10), 9)
    if tenths < _WEAK:
        return screen.fit("·").rjust(_CELL), plots.FRAME
    return f"{'-' if value < 0 else '+'}{tenths}".rjust(_CELL), maps.shade((value + 1) / 2)


def draw(view: CorrelationMatrix, screen: Screen) -> list[str]:
    room = min(screen.height - _OTHER_LINES, (screen.width - _NAME - _CELL - 1) // _CELL)
    shared = -(-len(view.names) // max(room, _FEWEST_LINES))
    firsts = np.arange(0, len(view.names), shared)
    names = [shortened(screen.fit(plain(name)), _NAME) for name in view.names[::shared]]
    margin = max(map(len, names))
    numbers = "".join(str(k).rjust(_CELL) for k in range(len(firsts)))
    lines: list[plots.Line] = [[(" " * (margin + _CELL + 1) + numbers, plots.FRAME)]]
    for k, row in enumerate(strongest_in_cells(view.values, firsts)):
        cells = [_cell(value, screen) for value in row[: k + 1]]
        lines.append([(names[k].ljust(margin), ""), (f"{k:{_CELL}} ", plots.FRAME), *cells])
    key = "In tenths" if shared == 1 else f"In tenths; the strongest of {shared} parameters from the one named"
    lines.append([(key, plots.FRAME)])
    return plots.heading(view.title, screen) + [plots.finished(line, screen) for line in lines]


def draw_picture(frame: Any, view: CorrelationMatrix) -> tuple[Any, str]:
    """Draw on a matplotlib frame. Returns the image and its caption, for a colour bar."""
    image = frame.imshow(view.values, "RdBu_r", vmin=-1, vmax=1, interpolation="nearest")
    ticks = range(0, len(view.names), -(-len(view.names) // _MOST_NAMES))
    names = [view.names[k] for k in ticks]
    frame.set_xticks(ticks, names, rotation=90, fontsize="x-small", parse_math=False)
    frame.set_yticks(ticks, names, fontsize="x-small", parse_math=False)
    return image, "correlation"
