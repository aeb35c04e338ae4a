"""Values by azimuth and elevation, for sky plots: a column of observations, or an antenna's phase variations."""

from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError, some
from orbsh.numerics.arrays import Array
from orbsh.records.antennas import Antenna
from orbsh.records.base import Sampled, label
from orbsh.records.gnss import Antennas
from orbsh.tracking.gps.transmitters import has_both_bands, ionosphere_free_variation

_STEP = np.radians(1.0)  # of an antenna's samples: finer than any cell of a plot


class OnSky(NamedTuple):
    azimuth: Array
    elevation: Array
    values: Array
    unit: str


def of_rows(record: Sampled, column: str) -> OnSky:
    units = dict(record.columns)
    if not units.get("azimuth") == units.get("elevation") == "rad":
        raise OrbshError(
            f"{label(record)} has no azimuth and elevation, only {some(units, 12)}",
            "give a fit to laser, DORIS or GPS data, its observations, or an antenna's map",
        )
    if column not in units:
        raise OrbshError(f"{label(record)} has no column '{column[:40]}'", f"choose from {some(units, 40)}")
    return OnSky(record.column("azimuth"), record.column("elevation"), record.column(column), units[column])


def _receiving_antenna(antennas: Antennas, model: str | None) -> Antenna:
    entries = [entry for entry in antennas.entries if not entry.is_transmitter and has_both_bands(entry)]
    known = {" ".join(entry.model.upper().split()): entry for entry in entries}
    if not known:
        raise OrbshError("there is no receiving antenna for L1 and L2 among these", "`antenna` makes a map of one")
    wanted = " ".join((model or "").upper().split())
    if not wanted and len(known) == 1:
        return entries[-1]
    if wanted not in known:
        cause = f"there is no antenna '{wanted[:40]}'" if wanted else f"there are {len(known)} receiving antennas"
        raise OrbshError(cause, f"give --column with one of {some(known, 12)}")
    return known[wanted]


def of_antenna(antennas: Antennas, model: str | None = None) -> OnSky:
    """The ionosphere-free phase variations of a receiving antenna, as far from its boresight as they are given."""
    antenna = _receiving_antenna(antennas, model)
    zeniths, azimuths = np.arange(_STEP / 2, antenna.zeniths[-1], _STEP), np.arange(0, 2 * np.pi, _STEP)
    zenith, azimuth = (part.ravel() for part in np.meshgrid(zeniths, azimuths))
    return OnSky(azimuth, np.pi / 2 - zenith, ionosphere_free_variation(antenna, zenith, azimuth), "m")
