"""Calibration areas: the consecutive time spans of a piecewise parametrisation (Deleflie et al. 2003).

Each area has its own drag factor, empirical accelerations or accelerometer calibration. This module finds the area of
an epoch, and gives the basis functions of parameters that are piecewise constant or piecewise linear in time.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from orbsh import limits as sizes
from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array
from orbsh.reference import time

_SLACK = 60 * time.SECOND  # covers the difference between a limit typed in UTC and data in GPS time or TAI


@dataclass(frozen=True)
class Areas:
    """`estimated` is true when the inner limits were fitted to the data, and so count as parameters."""

    limits: tuple[int, ...]
    estimated: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "limits", tuple(map(time.as_epoch, self.limits)))
        if not 2 <= len(self.limits) <= sizes.AREAS + 1:
            raise OrbshError(
                f"areas need from 2 to {sizes.AREAS + 1} limits, not {len(self.limits)}",
                "give the start of each area, then the end of the last",
            )
        for before, after in pairwise(self.limits):
            if after <= before:
                raise OrbshError(
                    f"the limits are out of order: {time.Epoch(after)} does not follow {time.Epoch(before)}",
                    "give them from earliest to latest",
                )

    @classmethod
    def regular(cls, start: int, end: int, length: float) -> "Areas":
        """Equal areas about `length` seconds long."""
        count = max(round((end - start) * 1e-9 / length), 1)
        if count > sizes.AREAS:
            raise OrbshError(f"that makes {count} areas, over the limit of {sizes.AREAS}", "make them longer")
        return cls(tuple(start + max(end - start, 1) * k // count for k in range(count + 1)))

    def __len__(self) -> int:
        return len(self.limits) - 1

    def spans(self) -> list[tuple[time.Epoch, time.Epoch]]:
        return [(time.Epoch(a), time.Epoch(b)) for a, b in pairwise(self.limits)]

    def index(self, epochs: Array) -> Array:
        """The area of each epoch. The first and last areas extend outwards."""
        return np.searchsorted(self.limits[1:-1], epochs, "right")

    def check(self, start: int, end: int, margin: int = 0) -> None:
        """The areas must cover the data, and each must come within `margin` ns of their span."""
        if self.limits[0] > start + _SLACK or self.limits[-1] < end - _SLACK:
            raise OrbshError(
                f"the areas ({time.span_text(self.limits[0], self.limits[-1])}) do not cover the data "
                f"({time.span_text(start, end)})",
                "widen them with `areas set`, cut the data with `select`, or use `areas clear`",
            )
        for k, (first, last) in enumerate(self.spans()):
            if last <= start - margin or first >= end + margin:
                raise self.empty(k, f"the data cover {time.span_text(start, end)}")

    def empty(self, k: int, detail: str) -> OrbshError:
        return OrbshError(
            f"area {k} ({time.span_text(*self.spans()[k])}) holds no data: {detail}",
            "remove one of its limits with `areas set`",
        )

    def shares(self, epochs: Array, step: float) -> Array:
        """(epochs, areas): how much of the `step` seconds around each epoch lies in each area."""
        past = np.clip((epochs[:, None] - np.array(self.limits[1:-1], np.int64)) * 1e-9 / max(step, 1e-9) + 0.5, 0, 1)
        return -np.diff(past, axis=1, prepend=1, append=0)

    def hats(self, epochs: Array) -> Array:
        """(epochs, limits): the hat functions, a basis of the functions that are linear between the limits."""
        x = (epochs - self.limits[0]).astype(float)
        nodes = np.array(self.limits) - self.limits[0]
        return np.stack([np.interp(x, nodes, row) for row in np.eye(len(nodes))], 1)
