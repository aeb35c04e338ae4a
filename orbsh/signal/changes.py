"""The results of the `filter` commands, found by comparing a record before and after a filter.

They give the RMS change of each column, the epochs that were removed, or the gaps that were filled.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orbsh.numerics.arrays import rms
from orbsh.records.base import Sampled
from orbsh.records.statistics import Gap, gaps_of
from orbsh.reference.time import Epoch
from orbsh.results import Outcome, Quantity
from orbsh.signal.continuous import unwrapped

_LISTED = 10_000  # epochs of removed rows; a longer list would swamp the JSON
_HOLE = 5  # rows: a shorter gap is what a burst of removed outliers leaves


@dataclass(frozen=True, kw_only=True, eq=False)
class Change(Outcome):
    """How many rows went, and how many came."""

    removed: int = 0
    filled: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Smoothing(Change):
    change: Mapping[str, Quantity]  # the RMS, by column


@dataclass(frozen=True, kw_only=True, eq=False)
class Rejection(Change):
    outliers: tuple[Epoch, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Filling(Change):
    """`gaps` and `holes` are those of the input, and `left` those of the output."""

    gaps: tuple[Gap, ...]
    holes: int
    left: tuple[Gap, ...]


def smoothing(before: Sampled, after: Sampled) -> Smoothing:
    change = {}
    for column, old, new in zip(before.columns, unwrapped(before).T, unwrapped(after).T):
        difference = old - new
        if column.unit == "rad":  # the two may count their turns from different ones
            difference -= 2 * np.pi * np.rint(np.median(difference) / (2 * np.pi))
        change[column.name] = Quantity(rms(difference), column.unit)
    return Smoothing(change=change)


def rejection(before: Sampled, after: Sampled) -> Rejection:
    gone = np.ones(len(before), bool)
    gone[np.searchsorted(before.epochs, after.epochs)] = False
    listed = before.epochs[gone][:_LISTED]
    return Rejection(removed=len(before) - len(after), outliers=tuple(Epoch(epoch) for epoch in listed))


def filling(before: Sampled, after: Sampled) -> Filling:
    found = gaps_of(before)
    gaps = tuple(gap for gap in found if gap.missing >= _HOLE)
    return Filling(filled=len(after) - len(before), gaps=gaps, holes=len(found) - len(gaps), left=gaps_of(after))
