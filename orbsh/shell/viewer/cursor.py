"""The viewer's window of time and its cursor, with the arithmetic of moving, zooming and panning.

The cursor holds an exact epoch and row of the data, not a column of the screen, so it reads true values at any zoom.
"""

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.reference.time import DAY, SECOND
from orbsh.shell.output.figures import axes, thinning
from orbsh.shell.output.result import Curve

ZOOM = 4  # five presses lead from a day to its seconds
_FEWEST_STEPS = 8  # of the data, across the narrowest window
_NARROWEST = SECOND // 100
_SAMPLED_STEPS = 1000  # spacings from which the usual one is judged


class Cursor:
    """`row` is the sample under the cursor, or None while it stands between samples."""

    def __init__(self, curve: Curve, whole: tuple[int, int]) -> None:
        self.curve = curve
        self.whole = whole
        self.first, self.last = whole
        self.columns = 72  # of the plot as it was last drawn
        self.epoch = (self.first + self.last) // 2
        self.row: int | None = None
        self.snap()

    @property
    def span(self) -> int:
        return self.last - self.first

    def follow(self, curve: Curve, whole: tuple[int, int]) -> None:
        """Stay in place on another curve, or on this one after an edit."""
        was_whole = (self.first, self.last) == self.whole
        same_rows = curve.x is self.curve.x
        self.curve, self.whole = curve, whole
        if was_whole:
            self.first, self.last = whole
        self._place(self.first, self.span)
        if not same_rows:
            self.snap()

    def _place(self, first: int, span: int) -> None:
        """A window that does not leave the data."""
        start, end = self.whole
        span = min(span, end - start)
        self.first = min(max(first, start), end - span)
        self.last = self.first + span

    def _nearest_row(self, epoch: int) -> int:
        after = int(np.searchsorted(self.curve.x, epoch))
        rows = [row for row in (after - 1, after) if 0 <= row < len(self.curve.x)]
        return min(rows, key=lambda row: abs(int(self.curve.x[row]) - epoch))

    def snap(self) -> None:
        """Move to the nearest sample, unless that lies outside the window."""
        row = self._nearest_row(self.epoch)
        if self.first <= self.curve.x[row] <= self.last:
            self.to_row(row)
        else:
            self.to_epoch(min(max(self.epoch, self.first), self.last))

    def to_row(self, row: int) -> None:
        row = min(max(row, 0), len(self.curve.x) - 1)
        self.to_epoch(int(self.curve.x[row]))
        self.row = row

    def to_epoch(self, epoch: int) -> None:
        """The window follows, if it must."""
        self.epoch = min(max(epoch, self.whole[0]), self.whole[1])
        nearest = self._nearest_row(self.epoch)
        self.row = nearest if self.curve.x[nearest] == self.epoch else None
        if not self.first <= self.epoch <= self.last:
            self._place(self.epoch - self.span // 2, self.span)

    def by_row(self, direction: int) -> None:
        if self.row is not None:
            self.to_row(self.row + direction)
            return
        after = int(np.searchsorted(self.curve.x, self.epoch))
        self.to_row(after if direction > 0 else after - 1)

    def by_column(self, count: int) -> None:
        """Move `count` columns, to the sample that stands out most there, so that a spike is read when it is met."""
        here = min((self.epoch - self.first) * self.columns // self.span, self.columns - 1)
        low, high = (self.first - (-(here + count + edge) * self.span // self.columns) for edge in (0, 1))
        rows = thinning.rows_between(self.curve, low, high if high == self.last else high - 1)
        values = self.curve.y[rows]
        if len(values):
            self.to_row(rows.start + int(np.abs(values - np.median(values)).argmax()))
        else:
            self.to_row(rows.start if count > 0 else rows.start - 1)

    def by_round_time(self, count: int, scale: str) -> None:
        """Move by about a column, to a round reading of the clock whether a sample is there or not."""
        fitting = [step for step in axes.CLOCK_STEPS if step * self.columns <= self.span]
        step = fitting[-1] if fitting else axes.CLOCK_STEPS[0]
        scale = axes.usable_scale(self.whole[0] - step, scale)
        self.to_epoch(axes.rounded_epoch(self.epoch + count * step, min(step, DAY), scale))

    def visible(self) -> slice:
        return thinning.rows_between(self.curve, self.first, self.last)

    def _narrowest(self) -> int:
        x: Array = self.curve.x
        rows = np.arange(0, len(x) - 1, max(len(x) // _SAMPLED_STEPS, 1))
        usual = int(np.median(x[rows + 1] - x[rows])) if len(rows) else 0
        return max(_FEWEST_STEPS * usual, _NARROWEST)

    def zoom_in(self) -> None:
        span = min(max(self.span // ZOOM, self._narrowest()), self.span)
        self._place(self.epoch - span // 2, span)

    def zoom_out(self) -> None:
        self._place(self.epoch - self.span * ZOOM // 2, self.span * ZOOM)

    def frame(self, first: int, last: int) -> None:
        span = max(last - first, _NARROWEST)
        self._place(first, span)
        if not self.first <= self.epoch <= self.last:
            self.epoch = (self.first + self.last) // 2
            self.snap()

    def pan(self, direction: int) -> None:
        """Shift the window by half its width. The cursor keeps its place on the screen."""
        before = self.first
        self._place(self.first + direction * self.span // 2, self.span)
        self.epoch += self.first - before
        self.snap()
