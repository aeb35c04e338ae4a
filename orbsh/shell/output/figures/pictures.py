"""Saving figures and maps as PNG, SVG or PDF, through matplotlib.

The axes and the thinned curves come from `layout`, so a picture agrees with the plot in the terminal.
"""

import io
import textwrap
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.formats.registry import plain
from orbsh.reference import time
from orbsh.reference.time import Epoch
from orbsh.shell.output.figures import layout, maps, matrices, rankings, sky
from orbsh.shell.output.figures.axes import Axis, Tick
from orbsh.shell.output.figures.layout import Plot
from orbsh.shell.output.figures.lettering import DPI, USUAL, Size, Style, styled
from orbsh.shell.output.result import CorrelationMatrix, Figure, Image, Panel, SkyMap, WorldMap
from orbsh.storage import write_atomically

_KINDS = ("png", "pdf", "svg")
_WIDTH = 10  # inches
_COLUMNS = 3 * _WIDTH * DPI  # of a thinned curve: fine enough to be enlarged
_FONT = 10.0  # points, in a picture of that width
_COLUMN_WIDTH, _COLUMN_FONT = 3.5, 7.0  # inches and points: one column of a journal, and the lettering usual there
_CHARACTERS = 11  # of tick labels or of a legend, in each inch, at the size `_FONT`
_TITLE_CHARACTERS = 10
_TEXT_AS_TYPED = {"text.usetex": False, "text.parse_math": True}  # as `_literal` expects, whatever the user has set
_FEWEST_TICKS, _MOST_TICKS = 3, 6  # up a panel
_TICK_LINES = 3  # lines of text that a tick needs of the page's height, with its share of the margins
_LEGEND_KEY = 6  # characters that the sample of a curve takes
_PAD = 0.04  # of an axis, so that no point lies on the frame
_CLOUD = 2000  # more points than this are drawn small, and as pixels even in a PDF or an SVG
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "oxs^+dv"
_BACKGROUND = "0.8"  # the grey of a dense line under points, which its own colour would drown
_HATCHES = ("", "//", "..", "xx")


def _literal(text: str) -> str:
    """matplotlib takes what stands between two dollars for a formula."""
    return plain(text).replace("$", r"\$")


def _settings(size: Size | None) -> dict[str, Any]:
    """matplotlib's settings for a picture. The lettering and the gaps around it shrink with a given size."""
    if size is None:
        return dict(_TEXT_AS_TYPED)
    font = float(np.interp(min(size.width, 2 * size.height), (_COLUMN_WIDTH, _WIDTH), (_COLUMN_FONT, _FONT)))
    gaps = ("axes.labelpad", "xtick.major.pad", "ytick.major.pad", "xtick.major.size", "ytick.major.size")
    return {
        **_TEXT_AS_TYPED,
        **dict.fromkeys(gaps, 0.3 * font),
        **dict.fromkeys(("figure.titlesize", "figure.labelsize", "axes.titlesize"), "medium"),
        "font.size": font,
        "figure.constrained_layout.h_pad": 0.2 * font / 72,
    }


def _scale(page: Any) -> float:
    """The size of a page's lettering, curves and markers, relative to the usual."""
    return float(page.settings.get("font.size", _FONT) / _FONT)


def _room(page: Any) -> float:
    """The width in inches that would hold as much text in the usual lettering."""
    return float(page.get_figwidth() / _scale(page))


def _lone_points(y: Any) -> Any:
    """Where a line has a single value between two breaks, and so no length."""
    known = np.r_[False, np.isfinite(y), False]
    return known[1:-1] & ~known[:-2] & ~known[2:]


def _placed(axis: Axis, fractions: Any) -> Any:
    """matplotlib's coordinates are the axis's own readings, or its dates, so that a user can draw more on it."""
    shown = axis.low + np.asarray(fractions, float) * (axis.high - axis.low)
    if axis.scale:
        origin = time.to_datetime(int(axis.offset), axis.scale) - np.datetime64("1970-01-01")
        return origin / np.timedelta64(1, "D") + shown / 86400
    return 10**shown if axis.log else shown


def _draw_trace(frame: Any, plot: Plot, k: int) -> Any:
    """Curves differ in dashes or markers as well as colour, to survive a grey print."""
    trace, colour = plot.traces[k], f"C{k % 10}"
    scale = _scale(frame.figure)
    if trace.whiskers is not None:
        low, high = _placed(plot.y, trace.whiskers.low), _placed(plot.y, trace.whiskers.high)
        across = _placed(plot.x, trace.whiskers.x)
        frame.errorbar(across, (high + low) / 2, (high - low) / 2, fmt="none", ecolor=colour, elinewidth=1, capsize=3)
    trace = trace._replace(x=_placed(plot.x, trace.x), y=_placed(plot.y, trace.y))
    if trace.style == "bars":
        width = np.diff(trace.x if len(trace.x) > 1 else _placed(plot.x, [0, 1])).min()
        return frame.bar(trace.x, trace.y, width, color=colour, hatch=_HATCHES[k % len(_HATCHES)])
    is_dense = len(trace.x) > _CLOUD
    if trace.style == "points":
        marker, size = _MARKERS[k % len(_MARKERS)], 1 if is_dense else 4
        return frame.plot(trace.x, trace.y, marker, color=colour, markersize=size * scale, rasterized=is_dense)[0]
    lone = _lone_points(trace.y)
    frame.plot(trace.x[lone], trace.y[lone], ".", color=colour, markersize=2)
    width = scale * (0.7 if is_dense and k == 0 else 1.4)
    if is_dense and any(other.style == "points" for other in plot.traces[k + 1 :]):
        colour = _BACKGROUND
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
        widest = max(len(label) for _, label in named) + _LEGEND_KEY
        across = int(np.clip(_room(frame.figure) * _CHARACTERS // widest, 1, 4))
        frame.legend(*zip(*named), ncols=across, fontsize="small", frameon=False, **place)


def _draw_plot(frame: Any, plot: Plot, panel: Panel, *, has_x_labels: bool, has_legend: bool) -> None:
    frame.set(xscale="log" if plot.x.log else "linear", yscale="log" if plot.y.log else "linear")
    frame.minorticks_off()
    artists = [_draw_trace(frame, plot, k) for k in range(len(plot.traces))]
    for mark in _placed(plot.x, plot.marks):
        frame.axvline(mark, color="grey", linestyle=":")
    page = frame.figure
    lines = page.get_figheight() * 72 / (_FONT * _scale(page)) / len(page.axes)
    across = plot.x.ticks(round(_room(page) * _CHARACTERS))
    up = plot.y.round_ticks(int(np.clip(lines // _TICK_LINES + 2, _FEWEST_TICKS, _MOST_TICKS)))
    frame.set_xticks(_placed(plot.x, [tick.fraction for tick in across]), _dated(plot.x, across))
    frame.set_yticks(_placed(plot.y, [tick.fraction for tick in up]), [tick.label for tick in up])
    frame.tick_params(labelbottom=has_x_labels)
    frame.grid(color="0.92")
    frame.set_axisbelow(True)

    low, high = panel.limits
    stands_on_floor = low is not None or plot.traces[0].style == "bars"
    frame.set_xlim(_placed(plot.x, [-_PAD / 4, 1 + _PAD / 4]))
    frame.set_ylim(_placed(plot.y, [0 if stands_on_floor else -_PAD, 1 + _PAD if high is None else 1]))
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
    for frame, panel in zip(
        page.subplots(len(figure.panels), 1, squeeze=False)[:, 0], rankings.labelled_panels(figure)
    ):
        axis, width = rankings.value_axis(panel), 0.8 / len(panel.curves)
        artists = []
        for k, curve in enumerate(panel.curves):
            places = curve.x - 0.4 + (k + 0.5) * width
            artists.append(frame.bar(places, curve.y / axis.size, width, hatch=_HATCHES[k % len(_HATCHES)]))
        filling = 60 * page.get_figwidth() / len(figure.names)  # points: the names, upright, fill the width
        size = min(_FONT * _scale(page), filling)
        frame.set_xticks(range(len(figure.names)), map(_literal, figure.names), rotation=90, fontsize=size)
        frame.set(xlim=(-1, len(figure.names)), ylabel=_literal(axis.caption), yscale="log" if axis.log else "linear")
        frame.set_ylim([None if limit is None else limit / axis.size for limit in panel.limits])
        _legend(frame, artists, [curve.label for curve in panel.curves])
    frame.set_xlabel(_literal(figure.x_title))


def _draw_world_map(frame: Any, view: WorldMap) -> tuple[Any, str]:
    means = maps.grid(view)[2]
    axis = maps.colour_axis(means, view.unit, view.limits)
    colours = maps.colour_map(axis)
    image = frame.imshow(axis.shown(means), colours, vmin=axis.low, vmax=axis.high, extent=(-180, 180, -90, 90))
    pen = frame.figure.get_figwidth() / _WIDTH  # points, so that the coast does not cover a small map
    frame.plot(*np.degrees(maps.coast()), "k.", markersize=pen / 2, markeredgewidth=pen, rasterized=True)
    frame.set(xlabel="longitude (deg)", ylabel="latitude (deg)")
    frame.set(xticks=range(-180, 181, 60), yticks=range(-90, 91, 30), facecolor="0.85")
    return image, axis.caption


# For each kind of image: what draws it on a frame, and its height in inches.
_IMAGES: dict[type, tuple[Callable[[Any, Any], tuple[Any, str]], float]] = {
    WorldMap: (_draw_world_map, 4.7),
    SkyMap: (sky.draw_picture, 8.0),
    CorrelationMatrix: (matrices.draw_picture, 9.0),
}


def _title(text: str, page: Any) -> str:
    lines = textwrap.wrap(plain(text), round(_room(page) * _TITLE_CHARACTERS))
    return "\n".join(map(_literal, lines))


def _clipped_ends(image: Any) -> str:
    """Where the colour bar ends in a point, because cells lie beyond it."""
    low, high = image.get_clim()
    below, above = image.get_array().min() < low, image.get_array().max() > high
    return "both" if below and above else "min" if below else "max" if above else "neither"


def _draw_images(page: Any, views: Sequence[Image], style: Style) -> None:
    for frame, view in zip(page.subplots(len(views), 1, squeeze=False)[:, 0], views):
        image, caption = _IMAGES[type(view)][0](frame, view)
        frame.set_title(_title(view.title, page))
        page.colorbar(image, label=_literal(caption).replace("; ", "\n"), extend=_clipped_ends(image))
        if style.xlabel:
            (frame.set_xlabel if frame.axison else page.supxlabel)(_literal(style.xlabel))
        if style.ylabel:
            (frame.set_ylabel if frame.axison else page.supylabel)(_literal(style.ylabel))


@cache
def _page_class() -> Any:
    from matplotlib.figure import Figure as MatplotlibFigure

    class Page(MatplotlibFigure):
        settings: dict[str, Any]  # matplotlib makes some ticks only as it saves the page, and needs them again

        def _repr_png_(self) -> bytes:
            """A notebook shows a plain figure only once pyplot has drawn one."""
            return _content(self, "png", DPI)

    return Page


def _page(size: Size | None, usual_height: float) -> Any:
    if size is None:
        page = _page_class()((_WIDTH, usual_height), layout="constrained")
    else:
        page = _page_class()((size.width, size.height), dpi=size.dpi, layout="constrained")
    page.settings = _settings(size)
    return page


def page_of(view: Figure | Image | Sequence[Image], scale: str, style: Style = USUAL) -> Any:
    """The matplotlib figure, with epochs in the time scale `scale`. Of several images, each keeps its own title."""
    import matplotlib

    with matplotlib.rc_context(_settings(style.size)):
        if not isinstance(view, Figure):
            views = [styled(view, style)] if isinstance(view, Image) else view
            page = _page(style.size, sum(_IMAGES[type(own)][1] for own in views))
            _draw_images(page, views, style)
            return page
        figure = layout.prepared(styled(view, style))
        page = _page(style.size, 2.6 + 1.5 * len(figure.panels))
        if figure.title:
            page.suptitle(_title(figure.title, page))
        if figure.y_title and len(figure.panels) > 1:
            page.supylabel(_literal(figure.y_title), fontsize="medium")
        if figure.names:
            _draw_ranking(page, figure)
        elif figure.panels:
            _draw_figure(page, figure, scale)
        return page


def _content(page: Any, kind: str, dpi: float) -> bytes:
    import matplotlib

    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    content = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "orbsh", **page.settings}):
        page.savefig(content, format=kind, dpi=dpi, metadata=undated.get(kind))
    return content.getvalue()


def picture(view: Figure | Image | Sequence[Image], kind: str, scale: str, style: Style = USUAL) -> bytes:
    """The content of a file of `kind` png, svg or pdf, with epochs in the time scale `scale`.

    The same figure gives the same bytes, so that a replay can tell whether its output has changed.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        content = _content(page_of(view, scale, style), kind, style.size.dpi if style.size else DPI)
    for message in dict.fromkeys(str(own.message) for own in caught):  # such as a letter that the font lacks
        warn(f"matplotlib: {message}")
    return content


def save(view: Figure | Sequence[Image], path: Path, scale: str, force: bool, style: Style = USUAL) -> None:
    kind = path.suffix.lower()[1:]
    if kind not in _KINDS:
        raise OrbshError(f"{path.name} is not the name of a picture", "end it with .png, .pdf or .svg")
    write_atomically(path, picture(view, kind, scale, style), force)
