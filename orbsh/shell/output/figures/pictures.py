"""Saving figures and maps as PNG, SVG or PDF, through matplotlib.

The axes and the thinned curves come from `layout`, so a picture agrees with the plot in the terminal.
"""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from orbsh.errors import OrbshError
from orbsh.formats.registry import plain
from orbsh.reference.time import Epoch
from orbsh.shell.output.figures import layout, maps, matrices, rankings, sky
from orbsh.shell.output.figures.axes import Axis, Tick
from orbsh.shell.output.figures.layout import Plot, Trace
from orbsh.shell.output.result import CorrelationMatrix, Figure, Image, Panel, SkyMap, WorldMap
from orbsh.storage import write_atomically

_KINDS = ("png", "pdf", "svg")
_WIDTH, _DPI = 10, 120  # inches, and dots to each
_COLUMNS = 3 * _WIDTH * _DPI  # of a thinned curve: fine enough to be enlarged
_LABEL_ROOM = 110  # characters of tick labels that fit across
_MOST_TICKS = 6  # up a panel
_PAD = 0.04  # of an axis, so that no point lies on the frame
_CLOUD = 2000  # more points than this are drawn small, and as pixels even in a PDF or an SVG
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "oxs^+dv"
_HATCHES = ("", "//", "..", "xx")
_MAP_CELLS = (120, 60)


def _literal(text: str) -> str:
    """matplotlib takes what stands between two dollars for a formula."""
    return plain(text).replace("$", r"\$")


def _lone_points(y: Any) -> Any:
    """Where a line has a single value between two breaks, and so no length."""
    known = np.r_[False, np.isfinite(y), False]
    return known[1:-1] & ~known[:-2] & ~known[2:]


def _draw_trace(frame: Any, trace: Trace, k: int) -> Any:
    """Curves differ in dashes or markers as well as colour, to survive a grey print."""
    colour = f"C{k % 10}"
    if trace.whiskers is not None:
        whiskers = trace.whiskers
        middle, half = (whiskers.high + whiskers.low) / 2, (whiskers.high - whiskers.low) / 2
        frame.errorbar(whiskers.x, middle, half, fmt="none", ecolor=colour, elinewidth=1, capsize=3)
    if trace.style == "bars":
        width = np.diff(trace.x).min() if len(trace.x) > 1 else 1
        return frame.bar(trace.x, trace.y + 1, width, bottom=-1, color=colour, hatch=_HATCHES[k % len(_HATCHES)])
    is_dense = len(trace.x) > _CLOUD
    if trace.style == "points":
        marker, size = _MARKERS[k % len(_MARKERS)], 1 if is_dense else 4
        return frame.plot(trace.x, trace.y, marker, color=colour, markersize=size, rasterized=is_dense)[0]
    lone = _lone_points(trace.y)
    frame.plot(trace.x[lone], trace.y[lone], ".", color=colour, markersize=2)
    width = 0.7 if is_dense and k == 0 else 1.4
    return frame.plot(trace.x, trace.y, linestyle=_DASHES[k % len(_DASHES)], color=colour, linewidth=width)[0]


def _dated(axis: Axis, ticks: Sequence[Tick]) -> list[str]:
    """Times of day get their date under the first, unless a midnight gives it."""
    labels = [tick.label for tick in ticks]
    if axis.scale and labels and all(":" in label for label in labels):
        labels[0] += "\n" + Epoch(axis.at(np.array(ticks[0].fraction))).iso(axis.scale)[:10]
    return labels


def _legend(frame: Any, artists: Sequence[Any], labels: Sequence[str]) -> None:
    named = [(artist, _literal(label)) for artist, label in zip(artists, labels) if label]
    if named:  # above the frame, where it hides no data
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        frame.legend(*zip(*named), ncols=4, fontsize="small", frameon=False, **place)


def _draw_plot(frame: Any, plot: Plot, panel: Panel, *, has_x_labels: bool, has_legend: bool) -> None:
    artists = [_draw_trace(frame, trace, k) for k, trace in enumerate(plot.traces)]
    for mark in plot.marks:
        frame.axvline(mark, color="grey", linestyle=":")
    across, up = plot.x.ticks(_LABEL_ROOM), plot.y.round_ticks(_MOST_TICKS)
    frame.set_xticks([tick.fraction for tick in across], _dated(plot.x, across))
    frame.set_yticks([tick.fraction for tick in up], [tick.label for tick in up])
    frame.tick_params(labelbottom=has_x_labels)
    frame.grid(color="0.92")
    frame.set_axisbelow(True)

    low, high = panel.limits
    stands_on_floor = low is not None or plot.traces[0].style == "bars"
    frame.set_xlim(-_PAD / 4, 1 + _PAD / 4)
    frame.set_ylim(0 if stands_on_floor else -_PAD, 1 + _PAD if high is None else 1)
    frame.set_ylabel(_literal(plot.y.caption).replace(" (", "\n("))
    if has_x_labels:
        frame.set_xlabel(_literal(plot.x.caption))
    if has_legend:
        _legend(frame, artists, [trace.label for trace in plot.traces])


def _draw_figure(page: Any, figure: Figure, scale: str) -> None:
    frames = page.subplots(len(figure.panels), 1, squeeze=False)[:, 0]
    last_legend: list[str] = []
    for frame, panel in zip(frames, figure.panels):
        labels = [curve.label for curve in panel.curves]
        plot = layout.plot_of(figure, panel, scale, _COLUMNS)
        has_x_labels = frame is frames[-1] or not figure.shared_x
        _draw_plot(frame, plot, panel, has_x_labels=has_x_labels, has_legend=labels != last_legend)
        last_legend = labels


def _draw_ranking(page: Any, figure: Figure) -> None:
    for frame, panel in zip(page.subplots(len(figure.panels), 1, squeeze=False)[:, 0], figure.panels):
        axis, width = rankings.value_axis(panel), 0.8 / len(panel.curves)
        artists = []
        for k, curve in enumerate(panel.curves):
            places = curve.x - 0.4 + (k + 0.5) * width
            artists.append(frame.bar(places, curve.y / axis.size, width, hatch=_HATCHES[k % len(_HATCHES)]))
        size = min(10, 600 / len(figure.names))  # points: the names, upright, fill the width
        frame.set_xticks(range(len(figure.names)), map(_literal, figure.names), rotation=90, fontsize=size)
        frame.set(xlim=(-1, len(figure.names)), ylabel=_literal(axis.caption), yscale="log" if axis.log else "linear")
        frame.set_ylim([None if limit is None else limit / axis.size for limit in panel.limits])
        _legend(frame, artists, [curve.label for curve in panel.curves])


def _draw_world_map(frame: Any, view: WorldMap) -> tuple[Any, str]:
    means = maps.binned(view, *_MAP_CELLS)
    axis = maps.colour_axis(means, view.unit)
    colours = maps.colour_map(axis)
    image = frame.imshow(axis.shown(means), colours, vmin=axis.low, vmax=axis.high, extent=(-180, 180, -90, 90))
    frame.plot(*np.degrees(maps.coast()), "k.", markersize=0.5, rasterized=True)
    frame.set(xlabel="longitude (deg)", ylabel="latitude (deg)")
    frame.set(xticks=range(-180, 181, 60), yticks=range(-90, 91, 30), facecolor="0.85")
    return image, axis.caption


# For each kind of image: what draws it on a frame, and its height in inches.
_IMAGES: dict[type, tuple[Callable[[Any, Any], tuple[Any, str]], float]] = {
    WorldMap: (_draw_world_map, 4.7),
    SkyMap: (sky.draw_picture, 8.0),
    CorrelationMatrix: (matrices.draw_picture, 9.0),
}


def _draw_images(page: Any, views: Sequence[Image]) -> None:
    for frame, view in zip(page.subplots(len(views), 1, squeeze=False)[:, 0], views):
        image, caption = _IMAGES[type(view)][0](frame, view)
        frame.set_title(_literal(view.title))
        page.colorbar(image, label=_literal(caption))


def _page(view: Figure | Image | Sequence[Image], scale: str) -> Any:
    from matplotlib.figure import Figure as Page

    if not isinstance(view, Figure):
        views = [view] if isinstance(view, Image) else view
        page = Page((_WIDTH, sum(_IMAGES[type(own)][1] for own in views)), layout="constrained")
        _draw_images(page, views)
        return page
    figure = layout.prepared(view)
    page = Page((_WIDTH, 2.6 + 1.5 * len(figure.panels)), layout="constrained")
    page.suptitle(_literal(figure.title))
    if figure.names:
        _draw_ranking(page, figure)
    elif figure.panels:
        _draw_figure(page, figure, scale)
    return page


def picture(view: Figure | Image | Sequence[Image], kind: str, scale: str) -> bytes:
    """The content of a file of `kind` png, svg or pdf, with epochs in the time scale `scale`.

    The same figure gives the same bytes, so that a replay can tell whether its output has changed.
    """
    import matplotlib

    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    content = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "orbsh"}):
        _page(view, scale).savefig(content, format=kind, dpi=_DPI, metadata=undated.get(kind))
    return content.getvalue()


def save(view: Figure | Sequence[Image], path: Path, scale: str, force: bool) -> None:
    kind = path.suffix.lower()[1:]
    if kind not in _KINDS:
        raise OrbshError(f"{path.name} is not the name of a picture", "end it with .png, .pdf or .svg")
    write_atomically(path, picture(view, kind, scale), force)
