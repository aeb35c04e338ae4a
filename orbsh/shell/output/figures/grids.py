"""Writing the cells of world maps and sky plots as CSV, with a row for each cell that has a value.

The cells are those of the saved picture. Their centres are in degrees, and their means in SI, never clipped.
"""

from collections.abc import Sequence

import numpy as np

from orbsh.formats import tables
from orbsh.records.base import Column
from orbsh.shell.output.figures import maps, sky
from orbsh.shell.output.result import SkyMap, WorldMap


def _rows(view: WorldMap | SkyMap) -> list[list[str]]:
    across, up, means = sky.grid(view) if isinstance(view, SkyMap) else maps.grid(view)
    table = np.c_[across.ravel().round(6), up.ravel().round(6), means.ravel()]
    return [list(map(repr, row)) for row in table[~np.isnan(table[:, 2])].tolist()]


def grid_csv(views: Sequence[WorldMap | SkyMap]) -> str:
    """Of several maps, a last column names each."""
    angles = ("azimuth", "elevation") if isinstance(views[0], SkyMap) else ("longitude", "latitude")
    headings = [*(f"{angle}_deg" for angle in angles), tables.heading(Column("mean", views[0].unit))]
    if len(views) == 1:
        return tables.document(["kind: grid", f"title: {views[0].title}"], headings, _rows(views[0]))
    rows = [[*row, tables.text_cell(view.title)] for view in views for row in _rows(view)]
    return tables.document(["kind: grid"], [*headings, "map"], rows)
