"""The measurement model. Each epoch is worked in the Earth-fixed axes of its clock reading, held still.

    code  = |centre of mass - source| + receiver's clock + delay
    phase = |centre of mass - source| + receiver's clock + delay + wind-up + antennas' variations + ambiguity

The centre of mass is taken at the epoch that the receiver's clock reads. `source` is the transmitter's phase centre at
emission, less the receiving antenna's offset and its flight during the clock's error. `delay` is Shapiro's, less the
transmitter's clock. All of these hardly depend on the position, so they are computed once for a rough one.
"""

from typing import NamedTuple

import numpy as np

from orbsh.numerics.arrays import Array, dot, norm, rotate, unit, unrotate
from orbsh.reference.constants import GM, C
from orbsh.tracking.gps.combinations import NARROW_LANE
from orbsh.tracking.gps.lines_of_sight import Sightings
from orbsh.tracking.gps.receiver import Receiver
from orbsh.tracking.gps.transmitters import ionosphere_free_variation

_USUAL_FLIGHT = 0.075  # s


class Flight(NamedTuple):
    """The centre of mass at each epoch. The velocity is inertial, and the clock's error in metres."""

    position: Array
    velocity: Array
    clock: Array


class Modelled(NamedTuple):
    """For each row of the sightings."""

    source: Array
    code: Array  # observed, less all that is modelled but the distance and the receiver's clock
    phase: Array
    zenith: Array  # in the receiving antenna's frame
    azimuth: Array
    by_offset: Array  # (rows, 3): the partial derivatives by the antenna's offset in the body frame


def earlier(position: Array, velocity: Array, seconds: Array) -> Array:
    """Where a satellite was a fraction of a second before."""
    pull = -GM * position / norm(position)[:, None] ** 3
    return position - velocity * seconds[:, None] + pull * seconds[:, None] ** 2 / 2


def emission_points(sightings: Sightings, antenna: Array, clock: Array) -> Array:
    """The light-time equation. Each round gains five digits, and the Earth's rotation is in the frame."""
    transmitter = sightings.transmitter
    points = earlier(transmitter.position, transmitter.velocity, clock / C + _USUAL_FLIGHT)
    for _ in range(2):
        points = earlier(transmitter.position, transmitter.velocity, (clock + norm(points - antenna)) / C)
    return points


def shapiro(sender: Array, receiver: Array) -> Array:
    """IERS Conventions (2010), equation 11.17."""
    radii = norm(sender) + norm(receiver)
    distance = norm(sender - receiver)
    return 2 * GM / C**2 * np.log((radii + distance) / (radii - distance))


def wind_up(direction: Array, sender: Array, receiver: Array) -> Array:
    """The angle between two crossed dipoles' effective ones (Wu et al. 1993), for a signal along `direction`.

    The rows of each antenna's axes are right-handed, with the boresight last.
    """

    def effective(axes: Array, sign: float) -> Array:
        x = axes[:, 0]
        return x - direction * dot(direction, x)[:, None] + sign * np.cross(direction, axes[:, 1])

    sent = effective(sender, -1.0)
    received = effective(receiver, 1.0)
    return np.arctan2(dot(direction, np.cross(sent, received)), dot(sent, received))


def continuous(angles: Array, satellite: Array) -> Array:
    """Each satellite's angles without their jumps by whole turns."""
    order = np.argsort(satellite, kind="stable")
    unwrapped = np.empty_like(angles)
    unwrapped[order] = np.unwrap(angles[order])
    return unwrapped


def _transmitter_variations(sightings: Sightings, direction: Array) -> Array:
    x, y, z = rotate(sightings.transmitter.axes, direction).T
    nadir = np.arctan2(np.hypot(x, y), z)
    azimuth = np.arctan2(x, y)  # ANTEX counts it from y towards x
    places = sightings.transmitter.antenna
    variations = np.zeros(len(sightings))
    for place in np.unique(places[places >= 0]):
        own = places == place
        variations[own] = ionosphere_free_variation(sightings.antennas[place], nadir[own], azimuth[own])
    return variations


def modelled(sightings: Sightings, flight: Flight, receiver: Receiver, body: Array) -> Modelled:
    """`body` are the receiver's body axes at each epoch."""
    epoch = sightings.epoch
    at_reception = earlier(flight.position, flight.velocity, flight.clock / C)
    antenna = (at_reception + unrotate(body, np.broadcast_to(receiver.offset, at_reception.shape)))[epoch]
    emitted = emission_points(sightings, antenna, flight.clock[epoch])
    direction = unit(antenna - emitted)
    delay = shapiro(emitted, antenna) - sightings.transmitter.clock

    axes = (receiver.axes @ body)[epoch]
    north, east, up = rotate(axes, -direction).T
    zenith = np.arctan2(np.hypot(north, east), up)
    azimuth = np.arctan2(east, north)
    north_west_up = axes * np.array([1.0, -1.0, 1.0])[:, None]
    turns = continuous(wind_up(direction, sightings.transmitter.axes, north_west_up), sightings.satellite) / (2 * np.pi)
    carrier = NARROW_LANE * turns + _transmitter_variations(sightings, direction)
    if receiver.calibration:
        carrier += ionosphere_free_variation(receiver.calibration, zenith, azimuth)
    return Modelled(
        source=emitted - (antenna - flight.position[epoch]),
        code=sightings.code - delay,
        phase=sightings.phase - delay - carrier,
        zenith=zenith,
        azimuth=azimuth,
        by_offset=rotate(body[epoch], direction),
    )
