"""Drawing named values, such as each station's RMS, as horizontal bars, which leave room for the names."""

import math
from collections.abc import Sequence

import numpy as np

from orbsh.formats.registry import plain
from orbsh.shell.output.figures import axes, plots
from orbsh.shell.output.figures.axes import Axis
from orbsh.shell.output.result import Figure, Panel
from orbsh.shell.output.screen import Screen, text_width

_FILLS, _PLAIN_FILLS = "█░▒▓", "#=+o"
_SHORTEST_BAR = 6  # characters for the longest bar, in the narrowest column
_DIGITS = 3  # of a typical value; all have its decimals
_OTHER_LINES = 5  # the command, the title, a legend, the prompt and the status bar


def value_axis(panel: Panel) -> Axis:
    """Its unit suits the values; a linear one holds zero, where the bars begin."""
    values = [np.zeros(1), *(curve.y for curve in panel.curves)]
    return axes.value_axis(panel.label, panel.unit, values, log=panel.log, limits=panel.limits)


def _panel(figure: Figure, panel: Panel, screen: Screen) -> list[str]:
    axis = value_axis(panel)
    fills = _PLAIN_FILLS if screen.ascii else _FILLS
    entries = sorted(
        (int(rank), k, float(value)) for k, curve in enumerate(panel.curves) for rank, value in zip(curve.x, curve.y)
    )
    names = [screen.fit(plain(figure.names[rank])) for rank, _, _ in entries]
    sizes = np.array([value / axis.size for _, _, value in entries])
    typical = float(np.median(np.abs(sizes))) or 1.0
    decimals = max(_DIGITS - 1 - math.floor(math.log10(typical)), 0)
    numbers = [f"{size:z.{decimals}f}" for size in sizes]
    name_width, number_width = max(map(text_width, names)), max(map(len, numbers))
    fixed = name_width + number_width + 4
    wanted = math.ceil(len(entries) / max(screen.height - _OTHER_LINES, 1))
    columns = max(min(wanted, screen.width // (fixed + _SHORTEST_BAR)), 1)
    room = max(screen.width // columns - fixed, 1)
    largest = max(abs(axis.low), abs(axis.high))

    lines = [""] * math.ceil(len(entries) / columns)
    for place, ((_, k, value), name, number) in enumerate(zip(entries, names, numbers)):
        share = float(axis.fraction(np.array(value))) if axis.log else abs(value / axis.size) / largest
        bar = fills[k % len(fills)] * math.ceil(min(max(share, 0), 1) * room)
        label = f"{name}{' ' * (name_width - text_width(name))} {number:>{number_width}} "
        coloured = screen.styled(bar, plots.COLOURS[k % len(plots.COLOURS)])
        lines[place % len(lines)] += label + coloured + " " * (room + 2 - len(bar))
    heading = plots.heading(f"{figure.title}: {axis.caption}", screen)
    legend = [f"{fills[k % len(fills)]} {curve.label}" for k, curve in enumerate(panel.curves) if curve.label]
    if legend:
        heading += plots.heading("  ".join(legend), screen)
    return [*heading, *lines]


def labelled_panels(figure: Figure) -> Sequence[Panel]:
    """The panels, of which a single one takes the user's label."""
    is_renamed = figure.y_title and len(figure.panels) == 1
    return [figure.panels[0]._replace(label=figure.y_title)] if is_renamed else figure.panels


def draw(figure: Figure, screen: Screen) -> list[str]:
    return [line for panel in labelled_panels(figure) for line in _panel(figure, panel, screen)]
