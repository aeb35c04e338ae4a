"""The peaks of a curve, for the viewer's keys that go to the next extreme or spike.

An extreme is measured from the curve's median, and a spike from a running median. A peak extends over the rows that
exceed half its height. These only guide the cursor: the tests for outliers are in the library.
"""

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.numerics.robust import running_median

_NEIGHBOURS = 31  # rows in the running median: a burst of up to fifteen stands off it


def off_the_median(y: Array) -> Array:
    return y - np.median(y)


def off_the_neighbours(y: Array) -> Array:
    return y - running_median(y, min(_NEIGHBOURS, len(y)))


def peak(heights: Array, row: int) -> slice:
    """The rows around `row` that reach more than half its height, on its side of zero."""
    if not heights[row]:
        return slice(row, row + 1)
    low = heights <= heights[row] / 2 if heights[row] > 0 else heights >= heights[row] / 2
    before, after = low[:row][::-1], low[row:]
    first = row - int(before.argmax()) if before.any() else 0
    return slice(first, row + int(after.argmax()) if after.any() else len(heights))


class Peaks:
    """The peaks of `heights`, largest first, each found when it is first asked for."""

    def __init__(self, heights: Array) -> None:
        self._heights = heights
        self._unclaimed = np.abs(heights)
        self._found: list[int] = []
        self.rank = 0  # of the current one, from 1

    def step(self, direction: int) -> int | None:
        """The row of the next smaller peak, or of the next larger; None if there is none."""
        rank = max(self.rank + direction, 1)
        if rank > len(self._found):
            row = int(self._unclaimed.argmax())
            if not self._unclaimed[row]:
                return None
            self._unclaimed[peak(self._heights, row)] = 0
            self._found.append(row)
        self.rank = rank
        return self._found[rank - 1]
