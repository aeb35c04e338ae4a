"""The viewer's actions that leave the session unchanged.

They zoom, mark a span, and move the cursor to an epoch, an extreme, a spike, a gap or an area limit.
"""

from collections.abc import Callable

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array
from orbsh.results import Quantity
from orbsh.shell.language.epochs import parse_epoch
from orbsh.shell.output import quantities
from orbsh.shell.viewer import features
from orbsh.shell.viewer.state import Prompt, Viewer


def sideways(viewer: Viewer, columns: int) -> None:
    if viewer.carried is None:
        viewer.cursor.by_column(columns)
    else:
        viewer.cursor.by_round_time(columns, viewer.session.state.settings.scale)


def zoom_in(viewer: Viewer) -> None:
    """Zoom to three times the marked stretch if that narrows the window, and otherwise about the cursor."""
    first, last = viewer.stretch or (0, 0)
    length = last - first
    if 0 < 3 * length < viewer.cursor.span:
        viewer.cursor.frame(first - length, last + length)
    else:
        viewer.cursor.zoom_in()


def _to_peak(viewer: Viewer, word: str, heights_of: Callable[[Array], Array], direction: int) -> None:
    if word not in viewer.peaks:
        viewer.peaks[word] = features.Peaks(heights_of(viewer.cursor.curve.y))
    row = viewer.peaks[word].step(direction)
    if row is None:
        raise OrbshError(f"there is no further {word}")
    viewer.cursor.to_row(row)
    viewer.say(f"{word} {viewer.peaks[word].rank} of {viewer.panel.label}, by size; + zooms, p marks it, x cuts")


def to_extreme(viewer: Viewer, direction: int) -> None:
    _to_peak(viewer, "extreme", features.off_the_median, direction)


def to_spike(viewer: Viewer, direction: int) -> None:
    _to_peak(viewer, "spike", features.off_the_neighbours, direction)


def to_highest(viewer: Viewer, sign: int) -> None:
    rows = viewer.cursor.visible()
    if rows.stop <= rows.start:
        raise OrbshError("no sample is in view", "- zooms out")
    viewer.cursor.to_row(rows.start + int((sign * viewer.cursor.curve.y[rows]).argmax()))


def _next(epochs: Array, here: int, direction: int, word: str) -> int:
    k = int(np.searchsorted(epochs, here, "right")) if direction > 0 else int(np.searchsorted(epochs, here)) - 1
    if not 0 <= k < len(epochs):
        raise OrbshError(f"there is no {word} {'after' if direction > 0 else 'before'} the cursor")
    return k


def to_gap(viewer: Viewer, direction: int) -> None:
    """Move the cursor to the last sample before the next gap in that direction."""
    starts, ends = viewer.record.gap_spans.T
    k = _next(starts, viewer.cursor.epoch, direction, "gap")
    viewer.cursor.to_epoch(int(starts[k]))
    length = quantities.text(Quantity((ends[k] - starts[k]) * 1e-9, "s"))
    viewer.say(f"gap {k + 1} of {len(starts)}: {length}, to {viewer.epoch_text(int(ends[k]))}")


def limits_in_data(viewer: Viewer) -> dict[int, int]:
    """The epoch of each limit that the cursor can get to, by its index."""
    first, last = viewer.cursor.whole
    return {k: limit for k, limit in enumerate(viewer.limits) if first <= limit <= last}


def to_limit(viewer: Viewer, direction: int) -> None:
    limits = limits_in_data(viewer)
    k = list(limits)[_next(np.array(list(limits.values()), np.int64), viewer.cursor.epoch, direction, "area limit")]
    viewer.cursor.to_epoch(limits[k])
    viewer.say(f"limit {k}; m moves it, d removes it")


def ask_epoch(viewer: Viewer) -> None:
    def go(text: str) -> None:
        epoch = parse_epoch(text, viewer.session.state.results, [viewer.record])
        first, last = viewer.cursor.whole
        if not first <= epoch <= last:
            raise OrbshError(f"the data run from {viewer.epoch_text(first)} to {viewer.epoch_text(last)}")
        viewer.cursor.to_epoch(epoch)
        if viewer.cursor.row is None:
            viewer.say("no sample is exactly here; , and . go to its neighbours")

    viewer.prompt = Prompt("go to epoch: ", go)


def mark(viewer: Viewer) -> None:
    viewer.station = None
    viewer.anchor = viewer.cursor.epoch if viewer.anchor is None else None


def mark_peak(viewer: Viewer) -> None:
    """Down to half its height above the median of what is in view."""
    cursor, rows = viewer.cursor, viewer.cursor.visible()
    if cursor.row is None:
        raise OrbshError("no sample is under the cursor", ", and . go to one")
    found = features.peak(features.off_the_median(cursor.curve.y[rows]), cursor.row - rows.start)
    viewer.station = None
    viewer.anchor = int(cursor.curve.x[rows.start + found.start])
    cursor.to_row(rows.start + found.stop - 1)


def clear_marks(viewer: Viewer) -> None:
    viewer.anchor = viewer.carried = viewer.station = None


def toggle_alone(viewer: Viewer) -> None:
    viewer.alone = not viewer.alone
