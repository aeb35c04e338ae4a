"""Nominal attitude: nadir pointing, with the yaw-steering law of TOPEX and Jason."""

import numpy as np

from orbsh.forces.base import Track
from orbsh.forces.satellites import Satellite
from orbsh.reference.arrays import Array, rotate, unit


def _sun_angles(track: Track) -> tuple[Array, Array]:
    """The Sun's height above the orbit plane, and the sine of the satellite's angle past noon."""
    sun = rotate(track.axes, np.broadcast_to(unit(track.sky.body("sun"))[:, None], track.position.shape))
    return np.arcsin(np.clip(sun[..., 2], -1, 1)), np.sin(np.arctan2(-sun[..., 1], sun[..., 0]))


def regime(satellite: Satellite, track: Track) -> Array:
    """Which law holds at each point: +-1 fixed yaw, +-2 steering, 0 for a satellite that never yaws."""
    if satellite.fixed_yaw_below is None:
        return np.zeros(track.position.shape[:2])
    beta = _sun_angles(track)[0]
    return np.where(beta < 0, -1, 1) * (1 + (np.abs(beta) >= np.radians(satellite.fixed_yaw_below)))


def body_axes(satellite: Satellite, track: Track) -> Array:
    """Rows x, y, z in GCRF. Unyawed, x is forward and z to nadir. Steering keeps the Sun on the -x side."""
    radial, along, cross = np.moveaxis(track.axes, -2, 0)
    x, z = along, -radial
    if satellite.fixed_yaw_below is not None:
        beta, past_noon = _sun_angles(track)
        steered = np.sign(beta) * (np.pi / 2 - (np.pi / 2 - np.abs(beta)) * past_noon)
        yaw = np.where(np.abs(regime(satellite, track)) == 2, steered, np.pi * (beta < 0))[..., None]
        x = np.cos(yaw) * along - np.sin(yaw) * cross
    pitch = np.radians(satellite.pitch)
    x, z = (
        np.cos(pitch) * x + np.sin(pitch) * z,
        (np.cos(pitch) * z - np.sin(pitch) * x) * (-1 if satellite.zenith_z else 1),
    )
    return np.stack([x, np.cross(z, x), z], -2)


def plate_normals(satellite: Satellite, track: Track) -> Array:
    """GCRF normals (epochs, points, plates, 3). The array turns about y to face the Sun as well as it can."""
    axes = body_axes(satellite, track)
    normals = np.array([plate.normal for plate in satellite.plates], float) @ axes
    sun, y = unit(track.towards("sun")), axes[..., 1, :]
    facing = unit(np.cross(y, np.cross(sun, y)))
    for k, plate in enumerate(satellite.plates):
        if plate.on_array:
            normals[..., k, :] = plate.normal[0] * facing
    return normals
