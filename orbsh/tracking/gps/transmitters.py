"""The position, attitude and clock of a GPS satellite at given epochs, from the precise products.

Orbits are interpolated by Lagrange polynomials in a non-rotating frame, and moved to the antenna's phase centre with
the nominal attitude. Clocks are interpolated linearly, and get the periodic relativistic term, as the IGS conventions
require (Kouba and Héroux 2001). Each clock is treated as a random walk, which gives the variance of its interpolation.
Nothing is extrapolated.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import NamedTuple

import erfa
import numpy as np

from orbsh.errors import some
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, dot, rotate, slices, unrotate
from orbsh.numerics.robust import robust_sigma
from orbsh.records.antennas import Antenna
from orbsh.records.base import Record
from orbsh.records.gnss import Clock, GnssProducts
from orbsh.records.gps import BANDS
from orbsh.records.orbit import Orbit
from orbsh.reference import time
from orbsh.reference.constants import EARTH_SPIN, C
from orbsh.tracking.gps import yaw
from orbsh.tracking.gps.combinations import IONOSPHERE_FREE

_POINTS = 10  # at 15 minutes and in an inertial frame, these leave under 1 mm, and 1 cm in the outermost step
_FEWEST_POINTS = 8
_BREAK = 1.0  # m: a jump between two days' orbits that no polynomial should span
_LONGEST_CLOCK_STEP = 900 * time.SECOND  # that of an SP3 file; the weights allow for the error
_FEWEST_CLOCK_VALUES = 4  # a clock's random walk is estimated only from this many values or more
_ROUGH_CLOCK = 1e-5  # m2/s: the random walk of a caesium clock, assumed where there are fewer values
_SMOOTHEST_CLOCK = 2e-6  # m2/s: the quick noise of a rubidium clock, which samples 15 minutes apart do not show
_GPS_WEEK_ZERO = -7300 * time.DAY
_STALE_WEEKS = 52  # about two satellites a year are replaced


def files(record: Record) -> str:
    """How a message names a record."""
    return some((PurePath(source).name for source in record.sources), 2) or f"the {record.kind}"


def _earth_rotation(epochs: Array, origin: int) -> Array:
    """The rotations from the Earth-fixed axes at `origin` to those at each epoch, about the z axis alone."""
    return erfa.rz(EARTH_SPIN * (epochs - origin) * 1e-9, np.eye(3))


def _smooth_runs(orbit: Orbit) -> list[slice]:
    """The stretches of an orbit between its gaps, burns and large jumps."""
    breaks = [b.epoch for b in orbit.boundaries if b.jump is None or b.jump > _BREAK] + list(orbit.flagged_burns)
    return slices(np.r_[orbit.gaps, np.searchsorted(orbit.epochs, breaks)], len(orbit))


def orbit_at(orbit: Orbit, epochs: Array) -> tuple[Array, Array, Array]:
    """Earth-fixed positions, inertial velocities along the same axes, and which epochs are covered."""
    orbit = orbit.to_frame("itrf")
    still = unrotate(_earth_rotation(orbit.epochs, orbit.start), orbit.position)
    states = np.zeros((2, len(epochs), 3))
    covered = np.zeros(len(epochs), bool)
    for run in _smooth_runs(orbit):
        nodes = orbit.epochs[run]
        inside = (epochs >= nodes[0]) & (epochs <= nodes[-1])
        if len(nodes) >= _FEWEST_POINTS and inside.any():
            states[:, inside] = lagrange.interpolate(nodes, still[run], epochs[inside], _POINTS)
            covered |= inside
    turns = _earth_rotation(epochs, orbit.start)
    return rotate(turns, states[0]), rotate(turns, states[1]), covered


def _diffusion(clock: Clock) -> float:
    """The variance in m2 that the clock's random walk gains in a second, estimated from the changes of its rate."""
    if len(clock.epochs) < _FEWEST_CLOCK_VALUES:
        return _ROUGH_CLOCK
    steps = np.diff(clock.epochs) * 1e-9
    rates = C * np.diff(clock.offsets) / steps
    return robust_sigma(np.diff(rates) / np.sqrt(1 / steps[1:] + 1 / steps[:-1])) ** 2 + _SMOOTHEST_CLOCK


def clock_at(clock: Clock, epochs: Array) -> tuple[Array, Array, Array]:
    """The clock's offset in metres, the variance of its interpolation (a Brownian bridge), and the covered epochs."""
    nodes = clock.epochs
    before = np.clip(np.searchsorted(nodes, epochs, "right") - 1, 0, len(nodes) - 1)
    after = np.clip(np.searchsorted(nodes, epochs, "left"), 0, len(nodes) - 1)
    since = epochs - nodes[before]
    until = nodes[after] - epochs
    covered = (since >= 0) & (until >= 0) & (since + until <= _LONGEST_CLOCK_STEP)
    share = covered * since / np.maximum(since + until, 1)
    offsets = (1 - share) * clock.offsets[before] + share * clock.offsets[after]
    return C * offsets, _diffusion(clock) * share * until * 1e-9, covered


def ionosphere_free_offset(antenna: Antenna) -> Array:
    return IONOSPHERE_FREE @ np.array([antenna.patterns[band.antex].offset for band in BANDS])


def ionosphere_free_variation(antenna: Antenna, zenith: Array, azimuth: Array) -> Array:
    return IONOSPHERE_FREE @ np.array([antenna.variation(band.antex, zenith, azimuth) for band in BANDS])


def has_both_bands(antenna: Antenna) -> bool:
    return all(band.antex in antenna.patterns for band in BANDS)


class Transmitter(NamedTuple):
    """One satellite at some epochs. Vectors are along the Earth-fixed axes of each epoch."""

    position: Array  # of the phase centre
    velocity: Array  # inertial
    axes: Array  # nominal
    clock: Array  # m, with the periodic relativistic term
    clock_variance: Array  # of its interpolation
    clock_diffusion: Array  # m2/s
    turning: Array  # where its yaw is not the nominal one
    antenna: Array  # its place among the products' antennas; -1 for none


@dataclass(frozen=True)
class Lookup:
    """`found` holds only the epochs at which all that is needed is known."""

    found: Transmitter
    covered: Array  # by orbit and clock
    usable: Array  # and by an antenna, if the products have any


def _antenna_places(entries: Sequence[Antenna], name: str, epochs: Array) -> Array:
    places = np.full(len(epochs), -1)
    for place, entry in enumerate(entries):
        if entry.serial == name and has_both_bands(entry):
            places[entry.valid(epochs)] = place
    return places


def antenna_entries(products: GnssProducts) -> Sequence[Antenna]:
    """The products' antennas; empty unless some of them are transmitters."""
    antennas = products.antennas
    return antennas.entries if antennas and antennas.has_transmitters else ()


def look_up(products: GnssProducts, name: str, epochs: Array, sun: Array) -> Lookup | None:
    """Evaluate the satellite `name` at these epochs. None if the products have no orbit or no clock of it."""
    if name not in products.orbits.orbits or name not in products.clocks.clocks:
        return None
    position, velocity, has_orbit = orbit_at(products.orbits.orbits[name], epochs)
    clock, variance, has_clock = clock_at(products.clocks.clocks[name], epochs)
    entries = antenna_entries(products)
    places = _antenna_places(entries, name, epochs)
    covered = has_orbit & has_clock
    usable = covered & (places >= 0) if entries else covered
    position, velocity, sun, places = (part[usable] for part in (position, velocity, sun, places))

    axes = yaw.nominal_axes(position, sun)
    offsets = np.zeros_like(position)
    turning = np.zeros(len(position), bool)
    for place in np.unique(places):
        own = places == place
        law = yaw.yaw_limits(entries[place].model if entries else "")
        turning[own] = yaw.off_nominal(law, position[own], velocity[own], sun[own])
        if entries:
            offsets[own] = ionosphere_free_offset(entries[place])
    relativity = -2 * dot(position, velocity) / C  # IERS Conventions (2010), equation 10.11
    found = Transmitter(
        position=position + unrotate(axes, offsets),
        velocity=velocity,
        axes=axes,
        clock=clock[usable] + relativity,
        clock_variance=variance[usable],
        clock_diffusion=np.full(len(position), _diffusion(products.clocks.clocks[name])),
        turning=turning,
        antenna=places,
    )
    return Lookup(found, covered, usable)


def diagnose_antennas(products: GnssProducts, last: int) -> str | None:
    """Whether the transmitters' antennas may not be those that the products were made with."""
    antennas = products.antennas
    if antennas is None:
        return None
    own = re.fullmatch(r"IG[SB](\w\w)_(\d{4})", antennas.release)
    if own is None:
        return None
    made_with = re.fullmatch(r"IG[SB](\w\w)_(\d{4})", products.clocks.antenna_release)
    label = next(iter(products.orbits.orbits.values())).realisation
    frame = made_with or re.fullmatch(r"IG[SBC](\d\d)", label.upper())
    if frame and frame[1] != own[1]:
        return (
            f"{files(antennas)} holds the antenna model {antennas.release}, but {files(products.orbits)} belong to "
            f"{frame[0]}; use the ANTEX file that the products name"
        )
    newest_needed = int(made_with[2]) if made_with else (last - _GPS_WEEK_ZERO) // (7 * time.DAY) - _STALE_WEEKS
    if int(own[2]) < newest_needed:
        return (
            f"{files(antennas)} ({antennas.release}) is older than the products, so a PRN that was given to a new "
            "satellite has the old one's antenna; use a newer ANTEX file"
        )
    return None
