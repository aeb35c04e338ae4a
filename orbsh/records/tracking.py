"""The records of tracking data: satellite laser ranges, DORIS range rates and altimeter sea-surface heights.

Their rows are grouped in numbered passes. Several stations may observe at once, so an epoch may occur more than once.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orbsh.errors import OrbshError, some
from orbsh.numerics.arrays import Array
from orbsh.records.base import Column, Sampled, columns

WEATHER = (Column("pressure", "Pa"), Column("temperature", "K"), Column("humidity"))


@dataclass(frozen=True, kw_only=True, eq=False)
class Passes(Sampled):
    """Rows that each belong to a numbered pass. Epochs may repeat."""

    passes: Array

    def take(self, rows: Array | slice) -> Self:
        return replace(super().take(rows), passes=self.passes[rows])

    def labels(self) -> dict[str, Array]:
        return {"pass": self.passes}

    def by_pass(self) -> list[Array]:
        """The rows of each pass, in the order in which the passes begin."""
        order = np.argsort(self.passes, kind="stable")
        return sorted(np.split(order, np.flatnonzero(np.diff(self.passes[order])) + 1), key=lambda rows: rows[0])


@dataclass(frozen=True, kw_only=True, eq=False)
class Observed(Sampled):
    """Tracking data of any kind, from the ground or from a receiver on board. An orbit can be fitted to them."""

    kind = "tracking data"


@dataclass(frozen=True, kw_only=True, eq=False)
class Tracking(Passes, Observed):
    """The first columns are the measurements. A column named `..._applied` is 1 where that correction is made."""

    kind = "tracking data from stations"
    stations: Array

    def take(self, rows: Array | slice) -> Self:
        return replace(super().take(rows), stations=self.stations[rows])

    def labels(self) -> dict[str, Array]:
        return {"station": self.stations, **super().labels()}

    def by_pass(self) -> list[Array]:
        """The rows of each pass. The models take a pass's station from its first row, so it must have only one."""
        passes = super().by_pass()
        for rows in passes:
            codes = np.unique(self.stations[rows])
            if len(codes) > 1:
                raise OrbshError(
                    f"pass {self.passes[rows[0]]} of the {self.kind} has rows of several stations: {some(codes)}",
                    "give each pass a number that no other station uses",
                )
        return passes


@dataclass(frozen=True, kw_only=True, eq=False)
class Ranges(Tracking):
    """Two-way laser ranges (half the round trip), dated when the pulse leaves the ground."""

    kind = "ranges"
    layout = (*columns("range wavelength", "m"), *WEATHER, *columns("troposphere_applied centre_applied", ""))


@dataclass(frozen=True, kw_only=True, eq=False)
class Doppler(Tracking):
    """Ionosphere-free mean range rates, dated at the satellite when the count starts."""

    kind = "doppler"
    layout = (
        Column("range_rate", "m/s"),
        Column("duration", "s"),
        *WEATHER,
        *columns("troposphere_applied centre_applied", ""),
    )
    antenna: tuple[float, ...] | None = None  # 2 GHz phase centre from the centre of mass, in the body frame


@dataclass(frozen=True, kw_only=True, eq=False)
class Altimetry(Passes):
    """Sea-surface height anomalies along the track. `altitude` is zero where the file gives none."""

    kind = "altimetry"
    layout = (Column("height", "m"), *columns("longitude latitude", "rad"), Column("altitude", "m"))
