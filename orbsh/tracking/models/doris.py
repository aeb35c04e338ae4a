"""The observation equation of DORIS: the mean range rate over a Doppler count.

    range rate = (path at the end - path at the start) / duration - relativistic rate of the receiver's clock

Each path runs between the ionosphere-free phase centres of the beacon and the satellite, and includes light time and
the tropospheric delay. Each pass has a frequency offset and a wet zenith delay, which are pre-eliminated (Nouel et al.
1994, section 3.3). Lemoine, Capdeville and Soudarin (2016) derive the equation for RINEX data.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orbsh.errors import warn
from orbsh.forces import attitude
from orbsh.forces.base import Sky, Track
from orbsh.formats.tracking.rinex_doris import GAMMA
from orbsh.numerics.arrays import Array, dot, norm, unit, unrotate
from orbsh.records.base import Column
from orbsh.records.satellite import Satellite
from orbsh.records.tracking import Doppler
from orbsh.reference import time
from orbsh.reference.constants import EARTH_RADIUS, GM, J2, C
from orbsh.tracking.models import troposphere
from orbsh.tracking.models.ground import GroundMeasurements, Site
from orbsh.tracking.models.measurements import Evaluation


class _Beacon(NamedTuple):
    """The heights in metres of an antenna's two phase centres."""

    at_2_ghz: float
    at_400_mhz: float

    @property
    def ionosphere_free(self) -> float:
        return self.at_2_ghz + (self.at_2_ghz - self.at_400_mhz) / (GAMMA - 1)


_LONGEST_COUNT = 10.0  # s
_STAREC = _Beacon(at_2_ghz=0.487, at_400_mhz=0.0)
_ALCATEL = _Beacon(at_2_ghz=0.510, at_400_mhz=0.335)  # its beacons' codes end in A


class _Path(NamedTuple):
    """The signal's path from the beacon to the satellite, at one end of each count."""

    length: Array  # with the troposphere
    direction: Array
    sine: Array  # of the elevation
    wet_mapping: Array


def _clock_rate(states: Array) -> Array:
    """The relativistic slowing of the satellite's clock as a range rate: (U + V^2 / 2) / c, with J2 in U."""
    r = norm(states[..., :3])
    potential = GM / r * (1 - J2 * (EARTH_RADIUS / r) ** 2 * (1.5 * (states[..., 2] / r) ** 2 - 0.5))
    return (potential + dot(states[..., 3:], states[..., 3:]) / 2) / C


@dataclass(frozen=True, eq=False, kw_only=True)
class Doris(GroundMeasurements):
    """Each pass has a beacon frequency offset, in m/s, and a wet zenith delay."""

    record_type = Doppler
    columns = (Column("range_rate", "m/s"),)
    usual_sigma = 4e-4
    poor_rms = 4e-3
    linear_range = 80.0
    shortest_pass = 6  # counts: two parameters are solved from each pass
    pass_priors = (1e4, 0.2)  # m/s and m: the frequency offset is in effect free
    pass_keys = (Column("frequency", "m/s"), Column("troposphere", "m"))
    simulated_step = 10.0
    simulated_pass_errors = (0.1, 0.05)

    @classmethod
    def noun(cls) -> str:
        return "Doppler counts"

    @classmethod
    def simulated_duration(cls, step: float) -> float:
        return min(step, _LONGEST_COUNT)

    @classmethod
    def blank_values(cls, distances: Array, weather: Array, craft: Satellite, duration: float) -> Array:
        centred = craft.doris_antenna is None  # the centre of mass is then measured
        applied = np.tile([0.0, float(centred)], (len(distances), 1))
        return np.column_stack([np.zeros(len(distances)), np.full(len(distances), duration), weather, applied])

    @cached_property
    def epochs(self) -> Array:
        """The start and the end of each count, at the satellite."""
        return self.record.epochs[:, None] + time.nanoseconds(self.record.column("duration")[:, None] * [0, 1])

    @cached_property
    def _uncorrected(self) -> Array:
        """True where the producer has not referred the count to the centre of mass."""
        return self.record.column("centre_applied") == 0

    @cached_property
    def _ends(self) -> list[tuple[Site, Sky]]:
        """The beacon's phase centre and the sky, at the start and at the end of each count."""
        alcatel = np.char.endswith(self.record.stations, "A")
        height = np.where(alcatel, _ALCATEL.ionosphere_free, _STAREC.ionosphere_free) * self._uncorrected
        return [(self.site(epochs, height), Sky(epochs)) for epochs in self.epochs.T]

    @cached_property
    def _antenna(self) -> Array:
        """(n, 3): the satellite's ionosphere-free phase centre from its centre of mass, in the body frame."""
        given = getattr(self.record, "antenna", None) or self.craft.doris_antenna
        if given is None and self._uncorrected.any():
            warn(f"the DORIS antenna of {self.craft.name} is not known, and is taken to lie at the centre of mass")
        return np.outer(self._uncorrected, np.add(given or (0, 0, 0), [0, 0, self.craft.doris_split / (GAMMA - 1)]))

    def _path(self, site: Site, sky: Sky, states: Array) -> _Path:
        _, latitude, height = self.geodetic
        axes = attitude.body_axes(self.craft, Track.along(sky, states))[:, 0]
        line = states[:, :3] + unrotate(axes, self._antenna) - site.position
        line += site.velocity * norm(line)[:, None] / C  # from the beacon at emission
        sine = dot(unit(line), site.up)
        dry, wet = troposphere.radio_zenith(*self.weather, latitude, height)
        dry_mapping, wet_mapping = troposphere.radio_mapping(sine, latitude)
        delay = (dry * dry_mapping + wet * wet_mapping) * (self.record.column("troposphere_applied") == 0)
        return _Path(norm(line) + delay, unit(line), sine, wet_mapping)

    def evaluate(self, states: Array) -> Evaluation:
        first, last = (self._path(site, sky, states[:, k]) for k, (site, sky) in enumerate(self._ends))
        duration = self.record.column("duration")
        rate = (last.length - first.length) / duration
        clock = _clock_rate(states).mean(axis=1)
        computed = rate - (clock - clock.mean())  # the receiver's frequency estimate already holds the mean
        partials = np.stack([-first.direction, last.direction], 1) / duration[:, None, None]
        by_pass = np.column_stack([1 - rate / C, (last.wet_mapping - first.wet_mapping) / duration])
        elevation = np.arcsin(np.clip(np.minimum(first.sine, last.sine), -1, 1))
        return Evaluation(
            self.record.values[:, 0] - computed, partials, elevation, by_pass, self.azimuth(first.direction)
        )
