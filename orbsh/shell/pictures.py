"""Figures and maps as picture files, through matplotlib."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from orbsh.errors import OrbshError
from orbsh.formats.registry import plain
from orbsh.reference import time
from orbsh.shell import axes, maps, plots
from orbsh.shell.result import Figure, WorldMap
from orbsh.storage import write_atomically


def _literal(text: str) -> str:
    return plain(text).replace("$", r"\$")


def _figure(page: Any, figure: Figure, scale: str) -> None:
    frames = page.subplots(len(figure.panels), 1, sharex=figure.shared_x, squeeze=False)[:, 0]
    for frame, panel in zip(frames, figure.panels):
        x, y = plots.x_axis(figure, figure.panels if figure.shared_x else [panel], scale), plots.y_axis(figure, panel)
        for curve in panel.curves:
            across = time.to_datetime(curve.x, x.scale) if x.scale else (curve.x - x.offset) / x.size
            up, label = (curve.y - y.offset) / y.size, _literal(curve.label)
            if curve.style == "bars":
                frame.bar(across, up, np.ptp(across) / max(len(across) - 1, 1), label=label, color="C0")
            else:
                frame.plot(across, up, "-" if curve.style == "line" else ".", linewidth=0.8, markersize=4, label=label)
        for mark in figure.marks:
            frame.axvline(time.to_datetime(mark, x.scale or scale), color="grey", linestyle=":")
        frame.set(
            ylabel=_literal(y.caption if figure.shared_x else "count"), xscale="log" if x.log else frame.get_xscale()
        )
        frame.set(
            yscale="log" if y.log else "linear",
            xlabel=_literal(x.caption) if frame is frames[-1] or not figure.shared_x else "",
        )
        if any(curve.label for curve in panel.curves):
            frame.legend(loc="upper right", fontsize="small")
    page.suptitle(_literal(figure.title))


def _maps(page: Any, views: Sequence[WorldMap]) -> None:
    for frame, view in zip(page.subplots(len(views), 1, squeeze=False)[:, 0], views):
        means = maps.binned(view, 120, 60)
        axis = axes.value_axis("mean in each cell", view.unit, [maps.colour_limits(means)])
        image = frame.imshow(axis.shown(means), "RdBu_r", vmin=axis.low, vmax=axis.high, extent=(-180, 180, -90, 90))
        frame.plot(*np.degrees(maps.coast()), "k.", markersize=0.5)
        frame.set(title=_literal(view.title), xlabel="longitude (deg)", ylabel="latitude (deg)")
        page.colorbar(image, label=axis.caption)


def picture(view: Figure | WorldMap | list[WorldMap], kind: str, scale: str) -> bytes:
    """The content of a file of `kind` png, svg or pdf, with epochs in the time scale `scale`."""
    from matplotlib.figure import Figure as Page

    if isinstance(view, Figure):
        page = Page((10, 1.5 + 1.8 * len(view.panels)), layout="constrained")
        _figure(page, view, scale)
    else:
        views = [view] if isinstance(view, WorldMap) else view
        page = Page((10, 4.5 * len(views)), layout="constrained")
        _maps(page, views)
    content = io.BytesIO()
    page.savefig(content, format=kind, dpi=120)
    return content.getvalue()


def save(view: Figure | list[WorldMap], path: Path, scale: str, force: bool) -> None:
    kind = path.suffix.lower()[1:]
    if kind not in ("png", "pdf", "svg"):
        raise OrbshError(f"{path.name} is not the name of a picture", "end it with .png, .pdf or .svg")
    write_atomically(path, picture(view, kind, scale), force)
