"""Ground stations: coordinates and everything else that places them at an epoch."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError
from orbsh.records.base import Record
from orbsh.records.field import ALWAYS
from orbsh.reference import frames, time
from orbsh.reference.arrays import Array
from orbsh.reference.constants import YEAR

PLACEHOLDER_SIGMA = 100.0  # m


class Solution(NamedTuple):
    """Position at `epoch` and velocity (m/s) of one monument, from `start` until the station's next solution."""

    code: str
    position: Array
    velocity: Array = np.zeros(3)
    epoch: int = 0
    start: int = ALWAYS[0]
    sigma: float = 0.0
    domes: str = ""
    point: str = "A"


class Eccentricity(NamedTuple):
    """From the monument to the instrument: x, y, z, or east, north, up if `local`."""

    code: str
    point: str
    start: int
    end: int
    offset: Array
    local: bool


class Relaxation(NamedTuple):
    """One post-seismic term of ITRF2020, along east (0), north (1) or up (2)."""

    code: str
    quake: int
    axis: int
    logarithmic: bool
    amplitude: float
    years: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Stations(Record):
    kind = "stations"
    solutions: tuple[Solution, ...] = ()
    eccentricities: tuple[Eccentricity, ...] = ()
    relaxations: tuple[Relaxation, ...] = ()
    loading: Mapping[str, Array] = field(default_factory=dict)  # BLQ rows by site name

    @property
    def codes(self) -> list[str]:
        """The stations with coordinates."""
        return sorted({solution.code for solution in self.solutions})

    def __len__(self) -> int:
        others = {part.code for part in self.eccentricities} | {part.code for part in self.relaxations}
        return len(self.codes or others or self.loading)

    def solution(self, code: str, epoch: int) -> Solution:
        """The latest solution begun by the epoch, or the earliest one for an epoch before them all."""
        own = sorted((s for s in self.solutions if s.code == code), key=lambda s: s.start)
        if not own:
            raise OrbshError(f"station {code} has no coordinates", "load a station file that lists it")
        chosen = next((s for s in reversed(own) if s.start <= epoch), own[0])
        if chosen.sigma > PLACEHOLDER_SIGMA:
            raise OrbshError(f"station {code} has only placeholder coordinates (sigma {chosen.sigma:.0f} m)")
        return chosen

    def monument(self, code: str, epoch: int) -> Array:
        """Position, velocity and post-seismic relaxation."""
        solution = self.solution(code, epoch)
        position = solution.position + solution.velocity * (epoch - solution.epoch) * 1e-9
        for term in self.relaxations:
            if term.code == code and epoch > term.quake:
                elapsed = (epoch - term.quake) * 1e-9 / YEAR / term.years
                size = term.amplitude * (np.log1p(elapsed) if term.logarithmic else -np.expm1(-elapsed))
                position = position + size * frames.local_axes(position)[term.axis]
        return position

    def instrument(self, code: str, epoch: int) -> Array:
        """The monument plus the eccentricity of that date."""
        position, point = self.monument(code, epoch), self.solution(code, epoch).point
        dated = [e for e in self.eccentricities if e.code == code and e.start <= epoch <= e.end]
        if not dated:
            if any(e.code == code and e.offset.any() for e in self.eccentricities):
                raise OrbshError(f"station {code} has eccentricities, but none for {time.Epoch(epoch).iso()[:10]}")
            return position
        chosen = max(dated, key=lambda e: (e.point == point, e.start))
        return position + (chosen.offset @ frames.local_axes(position) if chosen.local else chosen.offset)

    def ocean_loading(self, code: str, epoch: int) -> Array | None:
        """The BLQ rows filed under the station's code, its DOMES number, or another monument of its site."""
        domes = self.solution(code, epoch).domes
        for name in (code, domes, *(name for name in self.loading if len(domes) == 9 and name[:5] == domes[:5])):
            if name in self.loading:
                return self.loading[name]
        return None
