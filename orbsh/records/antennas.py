"""GNSS antenna calibrations, as ANTEX files give them.

For each frequency an antenna has a phase centre offset (PCO), and phase centre variations (PCV) on a grid of zenith
angle and azimuth. The variations are interpolated linearly and added to the computed range.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbsh.numerics.arrays import Array


class Pattern(NamedTuple):
    """The phase centre offset and variations of one frequency, in metres.

    The offset is along a transmitter's x, y and z, or along a receiver's north, east and up.
    """

    offset: Array
    mean: Array  # (zeniths,): the variation without regard to azimuth
    by_azimuth: Array | None = None  # (azimuths, zeniths), evenly from 0 to 360 degrees inclusive


@dataclass(frozen=True, kw_only=True, eq=False)
class Antenna:
    model: str  # for a transmitter, the satellite's block
    serial: str = ""  # for a transmitter, the PRN
    vehicle: str = ""
    designator: str = ""
    calibration: str = ""  # its method, agency, number of antennas and date, as the file's line gives them
    release: str = ""  # the name of the model in which the entry appeared: IGS14_2196
    valid_from: int | None = None
    valid_until: int | None = None
    zeniths: Array  # angles from the boresight, in radians
    patterns: Mapping[str, Pattern]

    @property
    def is_transmitter(self) -> bool:
        return bool(re.fullmatch(r"[A-Z]\d\d", self.serial))

    def valid(self, epochs: Array) -> Array:
        inside = np.ones(len(epochs), bool)
        if self.valid_from is not None:
            inside &= epochs >= self.valid_from
        if self.valid_until is not None:
            inside &= epochs <= self.valid_until
        return inside

    def variation(self, frequency: str, zenith: Array, azimuth: Array) -> Array:
        """What is added to the range: linear between the nodes, and held beyond the last zenith angle."""
        pattern = self.patterns[frequency]
        if pattern.by_azimuth is None:
            return np.interp(zenith, self.zeniths, pattern.mean)
        nodes, shares = grid_shares(self.zeniths, len(pattern.by_azimuth), zenith, azimuth)
        return (pattern.by_azimuth.ravel()[nodes] * shares).sum(axis=1)


def grid_shares(zeniths: Array, azimuths: int, zenith: Array, azimuth: Array) -> tuple[Array, Array]:
    """For each direction, the four nodes around it in a flattened `by_azimuth`, and their bilinear weights."""
    out = np.interp(zenith, zeniths, np.arange(len(zeniths)))
    around = azimuth % (2 * np.pi) / (2 * np.pi) * (azimuths - 1)
    ring = np.minimum(out.astype(int), len(zeniths) - 2)
    spoke = np.minimum(around.astype(int), azimuths - 2)
    out, around = out - ring, around - spoke
    nodes = (spoke * len(zeniths) + ring)[:, None] + [0, 1, len(zeniths), len(zeniths) + 1]
    shares = np.c_[(1 - around) * (1 - out), (1 - around) * out, around * (1 - out), around * out]
    return nodes, shares
