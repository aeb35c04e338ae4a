"""Turning any view (a note, a table, a figure or a map) into text, by calling the module that draws its kind.

The text depends on the views and the screen, and on nothing else.
"""

from collections.abc import Iterable

from orbsh.shell.output import tables
from orbsh.shell.output.figures import maps, matrices, plots, rankings, sky
from orbsh.shell.output.result import CorrelationMatrix, Figure, SkyMap, View, WorldMap
from orbsh.shell.output.screen import Screen


def _lines(view: View, screen: Screen) -> list[str]:
    if isinstance(view, Figure):
        return rankings.draw(view, screen) if view.names else plots.draw(view, screen)
    if isinstance(view, WorldMap):
        return maps.draw(view, screen)
    if isinstance(view, SkyMap):
        return sky.draw(view, screen)
    if isinstance(view, CorrelationMatrix):
        return matrices.draw(view, screen)
    return tables.lines(view, screen)


def render(views: Iterable[View], screen: Screen) -> str:
    return "".join(line.rstrip(" ") + "\n" for view in views for line in _lines(view, screen))
