"""Ground stations: their coordinates, and the corrections that give an instrument's position at an epoch.

The position is that of the ITRF solution valid at the epoch, plus its linear velocity, the post-seismic deformation of
ITRF2020, and the eccentricity from the marker to the instrument. The record also holds ocean-loading coefficients
(BLQ), and the biases and deletions of the ILRS data-handling file. Tidal displacements are applied in `orbsh.tracking`.
"""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array
from orbsh.records import names
from orbsh.records.base import Record
from orbsh.records.field import ALWAYS
from orbsh.records.tracking import Ranges
from orbsh.reference import frames, time
from orbsh.reference.constants import YEAR

PLACEHOLDER_SIGMA = 100.0  # m
_DOMES_LENGTH = 9  # five digits for the site, M for a marker or S for an instrument, and three for the point


class NoCoordinates(OrbshError):
    """A station cannot be placed: it is not listed, is a placeholder, or has no eccentricity for the date."""


class SinexDetails(NamedTuple):
    """What a SINEX file says of a solution that no computation uses. It is kept to be written again."""

    number: str
    technique: str  # L for laser ranging, D for DORIS, P for GNSS, R for VLBI, C for a combination
    description: str
    end: int  # of the data
    mean_epoch: int  # of the data
    constraint: str
    sigmas: tuple[float, ...]  # of x, y and z in m, and then of any velocities in m/y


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
    marker: bool = False  # a mark in the ground, from which the instrument stands at an eccentricity
    details: SinexDetails | None = None


class Eccentricity(NamedTuple):
    """The vector from the monument to the instrument: x, y, z, or east, north, up if `local`."""

    code: str
    point: str
    start: int
    end: int
    offset: Array
    local: bool


class Relaxation(NamedTuple):
    """One term of ITRF2020's post-seismic deformation (PSD) model, along east (0), north (1) or up (2)."""

    code: str
    quake: int
    axis: int
    logarithmic: bool
    amplitude: float
    years: float


class Handling(NamedTuple):
    """One row of the ILRS data-handling file: what to do with a station's ranges from `start` to `end`.

    The actions R, T, P and H give a bias of range (m), time (s), pressure (Pa) or humidity (a fraction), to be
    subtracted. X, N and Q delete the ranges. E and U advise estimating a bias of range or time.
    """

    code: str
    action: str
    value: float = 0.0  # at the middle of the span
    satellite: str = ""  # any, if empty
    start: int = ALWAYS[0]
    end: int = ALWAYS[1]
    sigma: float = 0.0
    rate: float = 0.0  # a second
    band: int = 0  # the wavelength's whole hundreds of nm; any, if zero

    def covers(self, epochs: Array, wavelengths: Array | None) -> Array:
        inside = (epochs >= self.start) & (epochs <= self.end)
        if self.band and wavelengths is not None:
            inside &= np.rint(wavelengths * 1e9) // 100 == self.band
        return inside

    def at(self, epochs: Array) -> Array:
        limits = [limit for limit in (self.start, self.end) if limit not in ALWAYS]
        middle = sum(limits) // max(len(limits), 1)
        return self.value + self.rate * (epochs - middle) * 1e-9


def _day(epoch: int) -> str:
    """The date as SINEX counts it, and in the calendar: 2020-100 (2020-04-09)."""
    date = datetime.date.fromisoformat(time.Epoch(epoch).iso("TAI")[:10])
    return f"{date:%Y-%j} ({date})"


@dataclass(frozen=True, kw_only=True, eq=False)
class Stations(Record):
    kind = "stations"
    solutions: tuple[Solution, ...] = ()
    eccentricities: tuple[Eccentricity, ...] = ()
    relaxations: tuple[Relaxation, ...] = ()
    loading: Mapping[str, Array] = field(default_factory=dict)  # BLQ rows by site name
    geocentric_loading: frozenset[str] = frozenset()  # the sites whose rows hold the geocentre's tidal motion (CMC)
    handling: tuple[Handling, ...] = ()
    relaxing: frozenset[str] = frozenset()  # the stations whose coordinates are meant to have post-seismic terms added

    @property
    def codes(self) -> list[str]:
        """The stations with coordinates."""
        return sorted(self._histories)

    @cached_property
    def _histories(self) -> dict[str, list[Solution]]:
        histories: dict[str, list[Solution]] = {}
        for solution in sorted(self.solutions, key=lambda solution: solution.start):
            histories.setdefault(solution.code, []).append(solution)
        return histories

    def __len__(self) -> int:
        others = {part.code for part in self.eccentricities}
        others |= {part.code for part in self.relaxations}
        others |= {part.code for part in self.handling}
        return len(self.codes or others or self.loading)

    def solution(self, code: str, epoch: int) -> Solution:
        """The latest solution begun by the epoch, or the earliest one for an epoch before them all."""
        own = self._histories.get(code)
        if not own:
            raise NoCoordinates(f"station {code} has no coordinates", "load a station file that lists it")
        chosen = next((solution for solution in reversed(own) if solution.start <= epoch), own[0])
        if chosen.sigma > PLACEHOLDER_SIGMA:
            raise NoCoordinates(f"station {code} has only placeholder coordinates (sigma {chosen.sigma:.0f} m)")
        return chosen

    def monument(self, code: str, epoch: time.EpochLike) -> Array:
        """Position, velocity and post-seismic relaxation."""
        epoch = time.as_epoch(epoch)
        solution = self.solution(code, epoch)
        position = solution.position + solution.velocity * (epoch - solution.epoch) * 1e-9
        for term in self.relaxations:
            if term.code == code and epoch > term.quake:
                elapsed = (epoch - term.quake) * 1e-9 / YEAR / term.years
                size = term.amplitude * (np.log1p(elapsed) if term.logarithmic else -np.expm1(-elapsed))
                position = position + size * frames.local_axes(position)[term.axis]
        return position

    def instrument(self, code: str, epoch: time.EpochLike) -> Array:
        """The monument plus the eccentricity of that date."""
        epoch = time.as_epoch(epoch)
        position, point = self.monument(code, epoch), self.solution(code, epoch).point
        dated = [e for e in self.eccentricities if e.code == code and e.start <= epoch <= e.end]
        if not dated:
            if any(e.code == code and e.offset.any() for e in self.eccentricities):
                raise self._no_eccentricity(code, epoch)
            return position
        chosen = max(dated, key=lambda e: (e.point == point, e.start))
        return position + (chosen.offset @ frames.local_axes(position) if chosen.local else chosen.offset)

    def _no_eccentricity(self, code: str, epoch: int) -> NoCoordinates:
        own = [e for e in self.eccentricities if e.code == code]
        ended = [e.end for e in own if e.end < epoch]
        limit = f"ended on {_day(max(ended))}" if ended else f"begins on {_day(min(e.start for e in own))}"
        return NoCoordinates(
            f"the eccentricity of station {code} {limit}, and there is none for {_day(epoch)}",
            "load an eccentricity file that covers the data",
        )

    def _loading_site(self, code: str, epoch: int) -> str | None:
        """The BLQ site named by the station's code, its DOMES number, or another monument of its site."""
        domes = self.solution(code, epoch).domes
        for wanted in (code.upper(), domes):
            if wanted in self.loading:
                return wanted
            for site in self.loading:
                if wanted in site.split():
                    return site
        if len(domes) == _DOMES_LENGTH:
            return next((site for site in self.loading if site[:5] == domes[:5]), None)
        return None

    def ocean_loading(self, code: str, epoch: int) -> Array | None:
        """The station's six BLQ rows."""
        site = self._loading_site(code, epoch)
        return None if site is None else self.loading[site]

    def loading_has_geocentre(self, code: str, epoch: int) -> bool:
        """Whether those rows already hold the geocentre's tidal motion."""
        return self._loading_site(code, epoch) in self.geocentric_loading

    def without_eccentricity(self, codes: Iterable[str]) -> list[str]:
        """The stations whose coordinates refer to a marker, but which have no eccentricity."""
        markers = {solution.code for solution in self.solutions if solution.marker}
        return sorted(markers.intersection(codes) - {part.code for part in self.eccentricities})

    def without_relaxation(self, codes: Iterable[str]) -> list[str]:
        """The stations whose coordinates need post-seismic terms that were not loaded."""
        return sorted(self.relaxing.intersection(codes) - {term.code for term in self.relaxations})

    def _handling(self, code: str, satellite: str, actions: str) -> list[Handling]:
        """The rows that concern a station and a satellite: the general ones first, and otherwise as they were read."""
        wanted = names.canonical(satellite)
        rows = [row for row in self.handling if row.code == code and row.action in actions]
        rows = [row for row in rows if not row.satellite or names.canonical(row.satellite) == wanted]
        return sorted(rows, key=lambda row: bool(row.satellite))

    def _bias(self, action: str, code: str, satellite: str, epochs: Array, wavelengths: Array | None) -> Array:
        """Where rows overlap the last holds, so that a file loaded twice counts once."""
        bias = np.zeros(len(epochs))
        for row in self._handling(code, satellite, action):
            inside = row.covers(epochs, wavelengths)
            bias[inside] = row.at(epochs[inside])
        return bias

    def range_bias(self, code: str, satellite: str, epochs: Array, wavelengths: Array | None = None) -> Array:
        """Metres to subtract from the observed one-way range. Without `wavelengths` (m), every row applies."""
        return self._bias("R", code, satellite, epochs, wavelengths)

    def deleted(self, code: str, satellite: str, epochs: Array, wavelengths: Array | None = None) -> Array:
        """True where the ranges are not to be used."""
        mask = np.zeros(len(epochs), bool)
        for row in self._handling(code, satellite, "XNQ"):
            mask |= row.covers(epochs, wavelengths)
        return mask

    def handled(self, ranges: Ranges) -> Ranges:
        """Apply the data-handling file: drop the deleted ranges, and remove the biases of range, time, pressure and
        humidity.
        """
        if not self.handling:
            return ranges
        epochs, values = np.array(ranges.epochs), np.array(ranges.values)
        headings = [column.name for column in ranges.columns]
        kept = np.ones(len(ranges), bool)
        for code in np.unique(ranges.stations).tolist():
            rows = ranges.stations == code
            which = (code, ranges.satellite, ranges.epochs[rows], ranges.column("wavelength")[rows])
            kept[rows] = ~self.deleted(*which)
            epochs[rows] -= time.nanoseconds(self._bias("T", *which))
            for action, heading in (("R", "range"), ("P", "pressure"), ("H", "humidity")):
                values[rows, headings.index(heading)] -= self._bias(action, *which)
        order = np.argsort(epochs, kind="stable")
        return replace(ranges, epochs=epochs, values=values).take(order[kept[order]])
