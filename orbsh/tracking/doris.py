"""DORIS counts: a difference of ranges between phase centres, with troposphere and the receiver's relativity."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh.errors import warn
from orbsh.forces import attitude
from orbsh.forces.base import Sky, Track
from orbsh.formats.rinex_doris import GAMMA
from orbsh.records.base import Column
from orbsh.reference import time
from orbsh.reference.arrays import Array, dot, norm, unit, unrotate
from orbsh.reference.constants import EARTH_RADIUS, GM, J2, C
from orbsh.tracking import troposphere
from orbsh.tracking.ground import GroundMeasurements, Site
from orbsh.tracking.measurements import Evaluation

_STAREC, _ALCATEL = (0.487, 0.0), (0.510, 0.335)  # heights of the 2 GHz and 400 MHz phase centres


def _ionosphere_free(first: float, second: float) -> float:
    return first + (first - second) / (GAMMA - 1)


def _clock_rate(states: Array) -> Array:
    """(U + V^2 / 2) / c at the satellite, with J2 in U."""
    r = norm(states[..., :3])
    potential = GM / r * (1 - J2 * (EARTH_RADIUS / r) ** 2 * (1.5 * (states[..., 2] / r) ** 2 - 0.5))
    return (potential + dot(states[..., 3:], states[..., 3:]) / 2) / C


@dataclass(frozen=True, eq=False, kw_only=True)
class Doris(GroundMeasurements):
    """Each pass has a beacon frequency offset, in m/s, and a wet zenith delay."""

    columns = (Column("range_rate", "m/s"),)
    usual_sigma = 4e-4
    poor = 4e-3
    reach = 80.0
    shortest_pass = 6  # counts: two parameters are solved from each pass
    pass_priors = (1e4, 0.2)

    @cached_property
    def epochs(self) -> Array:
        return self.record.epochs[:, None] + time.nanoseconds(self.record.column("duration")[:, None] * [0, 1])

    @cached_property
    def _uncorrected(self) -> Array:
        return self.record.column("centre_applied") == 0

    @cached_property
    def _ends(self) -> list[tuple[Site, Sky]]:
        alcatel = np.char.endswith(self.record.stations, "A")
        height = np.where(alcatel, _ionosphere_free(*_ALCATEL), _ionosphere_free(*_STAREC)) * self._uncorrected
        return [(self.site(epochs, height), Sky(epochs)) for epochs in self.epochs.T]

    @cached_property
    def _antenna(self) -> Array:
        """(n, 3), in the body frame."""
        given = getattr(self.record, "antenna", None) or self.craft.doris_antenna
        if given is None and self._uncorrected.any():
            warn(f"the DORIS antenna of {self.craft.name} is not known, and is taken to lie at the centre of mass")
        return np.outer(self._uncorrected, np.add(given or (0, 0, 0), [0, 0, self.craft.doris_split / (GAMMA - 1)]))

    def evaluate(self, states: Array) -> Evaluation:
        (_, latitude, height), (pressure, kelvin, vapour) = self.geodetic, self.weather
        dry, wet = troposphere.radio_zenith(pressure, kelvin, vapour, latitude, height)
        modelled, duration = self.record.column("troposphere_applied") == 0, self.record.column("duration")
        paths, wet_mappings, directions, sines = [], [], [], []
        for (site, sky), state in zip(self._ends, states.swapaxes(0, 1)):
            line = (
                state[:, :3]
                + unrotate(attitude.body_axes(self.craft, Track.along(sky, state))[:, 0], self._antenna)
                - site.position
            )
            line += site.velocity * norm(line)[:, None] / C  # from the beacon at emission
            directions.append(unit(line))
            sines.append(dot(directions[-1], site.up))
            dry_mapping, wet_mapping = troposphere.radio_mapping(sines[-1], latitude)
            paths.append(norm(line) + modelled * (dry * dry_mapping + wet * wet_mapping))
            wet_mappings.append(wet_mapping)
        rate, clock = (paths[1] - paths[0]) / duration, _clock_rate(states).mean(axis=1)
        computed = rate - (clock - clock.mean())  # the receiver's frequency estimate already holds the mean
        slopes = np.stack([-directions[0], directions[1]], 1) / duration[:, None, None]
        by_pass = np.c_[1 - rate / C, (wet_mappings[1] - wet_mappings[0]) / duration]
        return Evaluation(
            self.record.values[:, 0] - computed, slopes, np.arcsin(np.clip(np.minimum(*sines), -1, 1)), by_pass
        )
