"""The orientation of a satellite's body and plates in GCRF, for the non-gravitational forces and for antenna offsets.

Measured quaternions are used where they are loaded. Otherwise the body points to nadir and follows a nominal yaw law:
no yaw, the yaw steering of GNSS satellites (Montenbruck et al. 2015, GNSS satellite geometry and attitude models), or
the sinusoidal yaw steering of TOPEX and Jason. Beta is the Sun's elevation above the orbital plane.
"""

from functools import partial

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.forces.base import Track
from orbsh.numerics.arrays import Array, dot, unit
from orbsh.records.instruments import Attitude
from orbsh.records.satellite import BODY_AXES, Satellite
from orbsh.reference import time
from orbsh.signal import interpolation
from orbsh.signal.interpolation import BRIDGED

FIXED, STEERED = 1, 2  # fixed yaw and yaw steering, as `yaw_regime` gives them
_EXTRAPOLATED = 60.0  # s for which an attitude is extrapolated past its ends
OVERRUN = 12  # steps by which the integrator runs past the ends of an arc


class AttitudeMissing(OrbshError):
    """A loaded attitude that does not cover the arc."""


def _sun_angles(track: Track) -> Array:
    """The beta angle, and the satellite's angle in its orbit from orbit noon."""
    sun = unit(track.sky.body("sun"))[:, None]
    radial, along, cross = (dot(track.axes[..., k, :], sun) for k in range(3))
    return np.stack([np.arcsin(np.clip(cross, -1, 1)), np.arctan2(-along, radial)])


def beta_angle(track: Track) -> Array:
    """The Sun's elevation above the orbital plane."""
    return track.cached(_sun_angles)[0]


def angle_from_sun(track: Track) -> Array:
    """The satellite's argument of latitude less the Sun's: zero at noon."""
    return track.cached(_sun_angles)[1]


def _fixed_yaw_limit(satellite: Satellite, epochs: Array) -> Array:
    limit = np.full(len(epochs), satellite.fixed_yaw_below)
    if satellite.fixed_yaw_earlier:
        limit[epochs < satellite.fixed_yaw_earlier.until] = satellite.fixed_yaw_earlier.below
    return np.radians(limit)[:, None]


def yaw_regime(satellite: Satellite, track: Track) -> Array:
    """Which law holds at each point: FIXED or STEERED, with the sign of beta; 0 if there is only one."""
    if satellite.steering != "sinusoidal":
        return np.zeros(track.position.shape[:2], int)
    beta = beta_angle(track)
    steered = np.abs(beta) >= _fixed_yaw_limit(satellite, track.sky.epochs)
    return np.where(beta < 0, -1, 1) * np.where(steered, STEERED, FIXED)


def _sinusoidal_yaw(satellite: Satellite, track: Track) -> Array:
    """The yaw angle of TOPEX and Jason. Steering keeps the Sun behind. Fixed yaw is 180 degrees for negative beta."""
    beta, past_noon = track.cached(_sun_angles)
    steered = np.sign(beta) * (np.pi / 2 - (np.pi / 2 - np.abs(beta)) * np.sin(past_noon))
    fixed = np.where(beta < 0, np.pi, 0.0)
    return np.where(np.abs(yaw_regime(satellite, track)) == STEERED, steered, fixed)


def _sun_yaw(track: Track) -> Array:
    """The nominal law of GNSS, in the IGS's axes: the Sun lies ahead, in the plane of x and z."""
    sun = track.towards("sun")
    return np.arctan2(-dot(track.axes[..., 2, :], sun), dot(track.axes[..., 1, :], sun))


def _mounting(satellite: Satellite) -> Array:
    """The rotation from the yawed local axes (ahead, right, down) to the body's axes."""
    cos, sin = np.cos(np.radians(satellite.pitch)), np.sin(np.radians(satellite.pitch))
    pitched = np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])
    forward, nadir = BODY_AXES[satellite.forward], BODY_AXES[satellite.nadir]
    return np.array([forward, np.cross(nadir, forward), nadir]).T @ pitched


def _nominal_axes(satellite: Satellite, track: Track) -> Array:
    yaw = np.zeros(track.position.shape[:2])
    if satellite.steering == "sun":
        yaw = _sun_yaw(track)
    elif satellite.steering == "sinusoidal":
        yaw = _sinusoidal_yaw(satellite, track)
    cos, sin = np.cos(yaw), np.sin(yaw)
    level = np.zeros(track.axes.shape)  # rows: ahead, right and down, in radial, along and cross
    level[..., 0, 1], level[..., 0, 2] = cos, -sin
    level[..., 1, 1], level[..., 1, 2] = -sin, -cos
    level[..., 2, 0] = -1
    return _mounting(satellite) @ (level @ track.axes)


def require(satellite: Satellite, start: int, end: int, slack: float = _EXTRAPOLATED) -> None:
    """A loaded attitude must cover the span, to within `slack` seconds of its ends and without a long gap."""
    known = satellite.attitude
    if known is None:
        return
    remedy = "load attitude for the whole arc, shorten the arc with `select`, or do without the attitude"
    margin = time.nanoseconds(slack + known.step)
    if start < known.start - margin or end > known.end + margin:
        needed = start if start < known.start - margin else end
        raise AttitudeMissing(f"the attitude covers {known.span}, but the arc reaches {time.Epoch(needed)}", remedy)
    gaps = known.gap_spans
    long = np.diff(gaps)[:, 0] > time.nanoseconds(max(BRIDGED, 1.5 * known.step))
    inside = gaps[long & (gaps[:, 1] > start) & (gaps[:, 0] < end)]
    if len(inside):
        raise AttitudeMissing(f"the attitude has a gap inside the arc, from {time.span_text(*inside[0])}", remedy)


def _measured_axes(satellite: Satellite, known: Attitude, track: Track) -> Array:
    epochs, slack = track.sky.epochs, _EXTRAPOLATED + OVERRUN * track.step
    # The steps of an integration are dense, but measurements may well lie on both sides of a gap.
    if track.step:
        require(satellite, int(epochs.min()), int(epochs.max()), slack)
    return interpolation.attitude_matrices(known, epochs, slack)[:, None]


def body_axes(satellite: Satellite, track: Track) -> Array:
    """Rows x, y, z in GCRF, shaped (epochs, points, 3, 3)."""
    known = satellite.attitude
    if known is None:
        return _nominal_axes(satellite, track)
    if track.position.shape[1] > 1:
        warn("forces that are averaged over a revolution follow the nominal attitude, not the loaded one")
        return _nominal_axes(satellite, track)
    return track.sky.cached((known, "body axes"), partial(_measured_axes, satellite, known, track))


def _array_axes(body: Array, track: Track) -> Array:
    """The array turns about the body's y axis to face the Sun as well as it can."""
    y = body[..., 1, :]
    z = unit(np.cross(track.towards("sun"), y))
    return np.stack([np.cross(y, z), y, z], -2)


def _plate_normals(satellite: Satellite, track: Track) -> Array:
    own = np.array([plate.normal for plate in satellite.plates], float)
    on_array = np.array([plate.on_array for plate in satellite.plates])
    body = body_axes(satellite, track)
    normals = own @ body
    if on_array.any():
        normals[..., on_array, :] = own[on_array] @ _array_axes(body, track)
    return normals


def plate_normals(satellite: Satellite, track: Track) -> Array:
    """GCRF normals, shaped (epochs, points, plates, 3)."""
    return track.cached(_plate_normals, satellite)
