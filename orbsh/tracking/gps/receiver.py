"""The GPS antenna on board: its offset from the centre of mass, its orientation and its phase-centre variations.

The offset is the user's, or else that of the RINEX header, or else the catalogue's. The variations come from an ANTEX
entry. The attitude, measured or nominal, turns these from the body frame into the Earth-fixed frame.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.forces.attitude import body_axes
from orbsh.forces.base import Sky, Track
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, norm, unit, unrotate
from orbsh.records import names
from orbsh.records.antennas import Antenna
from orbsh.records.gnss import Antennas
from orbsh.records.gps import GpsObservations, Mounting
from orbsh.records.instruments import Attitude
from orbsh.records.satellite import BODY_AXES, Satellite
from orbsh.reference import frames
from orbsh.tracking.gps import yaw
from orbsh.tracking.gps.combinations import IONOSPHERE_FREE
from orbsh.tracking.gps.transmitters import files, has_both_bands, ionosphere_free_offset

_LONGEST_OFFSET = 30.0  # m: a longer offset is taken for a wrong unit; only a space station has one
# The header and the catalogue may differ by this much, since one may give the antenna's reference point.
_DISAGREEMENT = 0.1  # m
_HALF_TURN_ABOUT_X = np.array([1.0, -1.0, -1.0])
_UNKNOWN = "none"


@dataclass(frozen=True, kw_only=True, eq=False)
class Receiver:
    """The receiving antenna. Its vectors are in the body frame."""

    craft: Satellite  # with the measured attitude, if there is one
    offset: Array  # of the ionosphere-free phase centre from the centre of mass
    origin: str  # where the offset is from
    axes: Array  # rows: the antenna's north (zero azimuth), east and up (boresight)
    calibration: Antenna | None

    @property
    def has_offset(self) -> bool:
        return self.origin != _UNKNOWN

    def body_axes(self, epochs: Array, position: Array, velocity: Array) -> Array:
        """The body's x, y and z as rows, in the Earth-fixed axes. The inertial velocity is given in those axes too."""
        earth = frames.terrestrial(epochs).matrix if self.craft.attitude else yaw.rough_earth(epochs)
        states = np.c_[unrotate(earth, position), unrotate(earth, velocity)]
        return body_axes(self.craft, Track.along(Sky(epochs), states))[:, 0] @ earth.swapaxes(1, 2)


def _antenna_axes(boresight: Array, zero_direction: Array) -> Array:
    up = unit(boresight)
    east = np.cross(zero_direction, up)
    if norm(east) < 1e-3:  # it looks along the zero direction
        east = np.cross(np.roll(up, 1), up)
    return np.array([np.cross(up, unit(east)), unit(east), up])


def _own_names(observations: GpsObservations) -> set[str]:
    return {names.canonical(observations.satellite), names.canonical(observations.mounting.model)} - {""}


def _calibration(observations: GpsObservations, antennas: Antennas | None, *, chosen: bool) -> Antenna | None:
    """The ANTEX entry that names this satellite or its antenna.

    If the user has `chosen` a file with a single receiving antenna, that one is used whatever its name.
    """
    entries = antennas.entries if antennas else ()
    receivers = [entry for entry in entries if not entry.is_transmitter and has_both_bands(entry)]
    own_names = _own_names(observations)
    for entry in reversed(receivers):
        if names.canonical(entry.model) in own_names and entry.valid(observations.epochs[:1]).all():
            return entry
    if not chosen or antennas is None:
        return None
    if len(receivers) != 1:
        raise OrbshError(
            f"{files(antennas)} has no antenna of {observations.satellite or 'this satellite'} on L1 and L2",
            "give a map that `antenna` made, or a file with that one antenna",
        )
    if observations.satellite:
        warn(f"{files(antennas)} is the antenna of {receivers[0].model}, and is used for {observations.satellite}")
    return receivers[0]


def _warn_of_unused(observations: GpsObservations, published: Antennas, used: Antenna | None) -> None:
    """Name the receiving antennas among the products that seem meant for these data, and are not applied.

    The IGS's file lists hundreds of ground antennas. Of those, only the header's type under another radome counts.
    """
    in_header = observations.mounting.model
    receivers = [entry for entry in published.entries if not entry.is_transmitter]
    meant = [entry for entry in receivers if in_header and entry.model.split()[:1] == in_header.split()[:1]]
    meant += receivers if len(receivers) == 1 else published.added
    if not meant or used in published.entries:
        return
    models = some(dict.fromkeys(f"'{' '.join(entry.model.split())}'" for entry in meant), 3)
    if used:
        reason = "--antenna takes its place"
    elif any(names.canonical(entry.model) in _own_names(observations) for entry in meant):
        reason = f"it lacks L1 or L2, or is not valid at {observations.start}"
    else:
        own = f"the antenna '{' '.join(in_header.split())}'" if in_header else "no antenna"
        reason = f"{files(observations)} names {own}; to apply it even so, give its file as --antenna"
    warn(f"the antenna {models} among the products is not used: {reason}")


def _header_turn(mounting: Mounting, zenith: Array) -> Array:
    """The signs that turn the header's body frame into that of the nominal attitude.

    A header's z axis may point up where the nominal one points down. This is recognised because the antenna looks up.
    """
    upwards = mounting.boresight or mounting.reference_point
    return _HALF_TURN_ABOUT_X if upwards and np.dot(upwards, zenith) < 0 else np.ones(3)


def _header_offset(mounting: Mounting, turn: Array, axes: Array, calibration: Antenna | None) -> Array | None:
    """The ionosphere-free phase centre according to the RINEX header; None if the header gives no position."""
    if mounting.reference_point:
        point = turn * mounting.reference_point
    elif mounting.height:
        point = mounting.height * axes[2]
    else:
        return None
    if calibration and ionosphere_free_offset(calibration).any():
        return point + ionosphere_free_offset(calibration) @ axes
    if mounting.phase_centres:
        return point + turn * (IONOSPHERE_FREE @ np.array(mounting.phase_centres))
    return point


def _text(offset: Array) -> str:
    return ",".join(f"{value + 0.0:.3f}" for value in offset)


def _choose_offset(
    observations: GpsObservations, given: Sequence[float] | None, header: Array | None, craft: Satellite
) -> tuple[Array, str]:
    listed = craft.gps_antenna
    if given is not None:
        offset = np.array(given, float)
        if offset.shape != (3,) or not norm(offset) < _LONGEST_OFFSET:
            raise OrbshError("that is no antenna's offset", "give x, y and z in metres from the centre of mass")
        return offset, "given"
    if header is not None:
        if listed is not None and norm(header - listed) > _DISAGREEMENT:
            warn(
                f"{files(observations)} puts the antenna at {_text(header)} m, and the catalogue at "
                f"{_text(np.array(listed))}; the header is followed, unless --antenna-offset says otherwise"
            )
        return header, "header"
    if listed is not None:
        return np.array(listed, float), "catalogue"
    return np.zeros(3), _UNKNOWN


def receiver_of(
    observations: GpsObservations,
    model: Model,
    *,
    published: Antennas | None = None,
    antenna: Antennas | None = None,
    offset: Sequence[float] | None = None,
    attitude: Attitude | None = None,
    any_satellite: bool = False,
) -> Receiver:
    """Describe the antenna of these observations.

    `antenna` is the user's calibration, and `published` the products'.
    """
    craft = (
        replace(model, attitude=attitude or model.attitude).for_data(observations, any_satellite=any_satellite).craft
    )
    mounting = observations.mounting
    zenith = -np.array(BODY_AXES[craft.nadir], float)
    turn = np.ones(3) if craft.attitude else _header_turn(mounting, zenith)
    boresight = np.array(craft.gps_boresight or zenith, float)
    if mounting.boresight:
        boresight = turn * mounting.boresight
    axes = _antenna_axes(boresight, turn * (mounting.zero_direction or (1.0, 0.0, 0.0)))
    calibration = _calibration(observations, antenna or published, chosen=antenna is not None)
    if published:
        _warn_of_unused(observations, published, calibration)
    vector, origin = _choose_offset(observations, offset, _header_offset(mounting, turn, axes, calibration), craft)
    return Receiver(craft=craft, offset=vector, origin=origin, axes=axes, calibration=calibration)
