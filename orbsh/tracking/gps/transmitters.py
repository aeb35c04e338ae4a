"""The position, attitude and clock of a GPS satellite at given epochs, from the precise products.

Orbits are interpolated by Lagrange polynomials in a non-rotating frame, and moved to the antenna's phase centre with
the nominal attitude. Clocks are interpolated linearly, and get the periodic relativistic term, as the IGS conventions
require (Kouba and Héroux 2001). Each clock is treated as a random walk, which gives the variance of its interpolation.

Products are made in separate solutions, usually daily ones, whose clocks and orbits do not join. No clock is
interpolated across such a break, and the phases get new ambiguities there. Nothing is extrapolated past the products.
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
from orbsh.numerics.robust import is_outlier, robust_sigma, running_median_at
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
_RATE_INTERVALS = 11  # a clock's local rate is the median of so many, which a step does not move
_STEP_SIGMAS = 10.0  # the changes of real clocks have far longer tails than a normal law
_SMALLEST_STEP = 0.1  # m: the narrow-lane wavelength, by which the smallest cycle slip moves the phase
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


def _local_rates(clock: Clock, intervals: Array) -> Array:
    """The clock's rate around each of these intervals between its values, in seconds per nanosecond."""
    return running_median_at(np.diff(clock.offsets) / np.diff(clock.epochs), _RATE_INTERVALS, intervals)


def _clock_steps(clock: Clock) -> Array:
    """The first epoch after each change that the random walk cannot explain, as where two solutions share a file."""
    lengths = np.diff(clock.epochs)
    if len(lengths) < _RATE_INTERVALS:
        return np.zeros(0, np.int64)
    changes = C * (np.diff(clock.offsets) - _local_rates(clock, np.arange(len(lengths))) * lengths)
    sigmas = np.sqrt(_diffusion(clock) * lengths * 1e-9)
    return clock.epochs[1:][is_outlier(changes, _STEP_SIGMAS, sigmas, smallest=_SMALLEST_STEP)]


def clock_at(clock: Clock, epochs: Array, breaks: Array | Sequence[int] = ()) -> tuple[Array, Array, Array]:
    """The clock's offset in metres, the variance of its interpolation (a Brownian bridge), and the covered epochs.

    In the interval that ends at one of the `breaks`, the clock runs on at its local rate.
    """
    nodes = clock.epochs
    before = np.clip(np.searchsorted(nodes, epochs, "right") - 1, 0, len(nodes) - 1)
    after = np.clip(np.searchsorted(nodes, epochs, "left"), 0, len(nodes) - 1)
    since = epochs - nodes[before]
    until = nodes[after] - epochs
    covered = (since >= 0) & (until >= 0) & (since + until <= _LONGEST_CLOCK_STEP)
    share = covered * since / np.maximum(since + until, 1)
    offsets = (1 - share) * clock.offsets[before] + share * clock.offsets[after]
    walked = share * until  # ns
    broken = covered & (before < after) & np.isin(after, np.searchsorted(nodes, breaks))
    if broken.any():
        offsets[broken] = clock.offsets[before[broken]] + _local_rates(clock, before[broken]) * since[broken]
        walked[broken] = since[broken]
    return C * offsets, _diffusion(clock) * walked * 1e-9, covered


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
    breaks: Array  # the epochs, in order, from which the orbit or the clock belongs to another solution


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
    orbit, own_clock = products.orbits.orbits[name], products.clocks.clocks[name]
    between_files = own_clock.epochs[np.searchsorted(own_clock.epochs[:-1], products.clocks.breaks)]
    clock_breaks = np.union1d(between_files, _clock_steps(own_clock))
    orbit_breaks = np.array([*(boundary.epoch for boundary in orbit.boundaries), *orbit.flagged_burns], np.int64)
    position, velocity, has_orbit = orbit_at(orbit, epochs)
    clock, variance, has_clock = clock_at(own_clock, epochs, clock_breaks)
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
        clock_diffusion=np.full(len(position), _diffusion(own_clock)),
        turning=turning,
        antenna=places,
    )
    return Lookup(found, covered, usable, np.union1d(clock_breaks, orbit_breaks))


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
