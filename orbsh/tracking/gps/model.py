"""The observation equations of ionosphere-free GPS code and phase at a receiver in orbit (Kouba and Héroux 2001).

    code  = |centre of mass - source| + receiver's clock + delay
    phase = |centre of mass - source| + receiver's clock + delay + wind-up + phase-centre variations + ambiguity

The centre of mass is taken at the epoch that the receiver's clock reads. `source` is the transmitter's phase centre at
emission, minus the receiving antenna's offset and minus the receiver's motion during its clock error. `delay` is the
Shapiro delay minus the transmitter's clock. These terms hardly depend on the position, so they are computed once for an
approximate one.

Each epoch is computed in the inertial frame that coincides with the Earth-fixed frame at that epoch.
"""

from typing import NamedTuple

import numpy as np

from orbsh.numerics.arrays import Array, dot, norm, rotate, unit, unrotate
from orbsh.reference.constants import GM, C
from orbsh.reference.shapiro import shapiro_delay
from orbsh.tracking.gps.combinations import NARROW_LANE
from orbsh.tracking.gps.lines_of_sight import LinesOfSight
from orbsh.tracking.gps.receiver import Receiver
from orbsh.tracking.gps.transmitters import ionosphere_free_variation

_USUAL_LIGHT_TIME = 0.075  # s


class ReceiverStates(NamedTuple):
    """The receiver's centre of mass at each epoch. The velocity is inertial, and the clock error is in metres."""

    position: Array
    velocity: Array
    clock: Array


class Modelled(NamedTuple):
    """The modelled terms of each line of sight."""

    source: Array
    code: Array  # observed, minus every modelled term except the distance and the receiver's clock
    phase: Array
    zenith: Array  # in the receiving antenna's frame
    azimuth: Array
    by_offset: Array  # (rows, 3): the partial derivatives by the antenna's offset in the body frame


def position_before(position: Array, velocity: Array, seconds: Array) -> Array:
    """A satellite's position a fraction of a second earlier, from a Taylor series with the central attraction."""
    acceleration = -GM * position / norm(position)[:, None] ** 3
    return position - velocity * seconds[:, None] + acceleration * seconds[:, None] ** 2 / 2


def emission_points(lines_of_sight: LinesOfSight, antenna: Array, clock: Array) -> Array:
    """Solve the light-time equation for the transmitters' positions at emission.

    Each iteration gains five digits. The frame is inertial, so no correction for the Earth's rotation is needed.
    """
    transmitter = lines_of_sight.transmitter
    points = position_before(transmitter.position, transmitter.velocity, clock / C + _USUAL_LIGHT_TIME)
    for _ in range(2):
        points = position_before(transmitter.position, transmitter.velocity, (clock + norm(points - antenna)) / C)
    return points


def wind_up(direction: Array, sender: Array, receiver: Array) -> Array:
    """The phase wind-up in radians: the angle between the two antennas' effective dipoles (Wu et al. 1993).

    The signal travels along `direction`. The rows of each antenna's axes are right-handed, with the boresight last.
    """

    def effective(axes: Array, sign: float) -> Array:
        x = axes[:, 0]
        return x - direction * dot(direction, x)[:, None] + sign * np.cross(direction, axes[:, 1])

    sent = effective(sender, -1.0)
    received = effective(receiver, 1.0)
    return np.arctan2(dot(direction, np.cross(sent, received)), dot(sent, received))


def continuous(angles: Array, satellite: Array) -> Array:
    """Unwrap each transmitter's wind-up angles, so that they do not jump by whole turns."""
    order = np.argsort(satellite, kind="stable")
    unwrapped = np.empty_like(angles)
    unwrapped[order] = np.unwrap(angles[order])
    return unwrapped


def _transmitter_variations(lines_of_sight: LinesOfSight, direction: Array) -> Array:
    x, y, z = rotate(lines_of_sight.transmitter.axes, direction).T
    nadir = np.arctan2(np.hypot(x, y), z)
    azimuth = np.arctan2(x, y)  # ANTEX counts it from y towards x
    places = lines_of_sight.transmitter.antenna
    variations = np.zeros(len(lines_of_sight))
    for place in np.unique(places[places >= 0]):
        own = places == place
        variations[own] = ionosphere_free_variation(lines_of_sight.antennas[place], nadir[own], azimuth[own])
    return variations


def modelled(lines_of_sight: LinesOfSight, states: ReceiverStates, receiver: Receiver, body: Array) -> Modelled:
    """Evaluate the model for every line of sight. `body` holds the receiver's body axes at each epoch."""
    epoch = lines_of_sight.epoch
    at_reception = position_before(states.position, states.velocity, states.clock / C)
    antenna = (at_reception + unrotate(body, np.broadcast_to(receiver.offset, at_reception.shape)))[epoch]
    emitted = emission_points(lines_of_sight, antenna, states.clock[epoch])
    direction = unit(antenna - emitted)
    delay = shapiro_delay(norm(emitted) + norm(antenna), norm(emitted - antenna)) - lines_of_sight.transmitter.clock

    axes = (receiver.axes @ body)[epoch]
    north, east, up = rotate(axes, -direction).T
    zenith = np.arctan2(np.hypot(north, east), up)
    azimuth = np.arctan2(east, north)
    north_west_up = axes * np.array([1.0, -1.0, 1.0])[:, None]
    turns = continuous(wind_up(direction, lines_of_sight.transmitter.axes, north_west_up), lines_of_sight.satellite) / (
        2 * np.pi
    )
    carrier = NARROW_LANE * turns + _transmitter_variations(lines_of_sight, direction)
    if receiver.calibration:
        carrier += ionosphere_free_variation(receiver.calibration, zenith, azimuth)
    return Modelled(
        source=emitted - (antenna - states.position[epoch]),
        code=lines_of_sight.code - delay,
        phase=lines_of_sight.phase - delay - carrier,
        zenith=zenith,
        azimuth=azimuth,
        by_offset=rotate(body[epoch], direction),
    )
