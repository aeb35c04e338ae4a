"""A nominal GPS constellation with its orbit, clock and antenna products, for simulations.

Thirty satellites fly Keplerian orbits in a Walker pattern of six planes. Each clock has a constant offset and a random
walk. The antennas have offsets like those of blocks IIA, IIR-M and IIF, and an invented phase-centre variation.
"""

import numpy as np

from orbsh import limits
from orbsh.numerics.arrays import Array, rotate
from orbsh.records.antennas import Antenna, Pattern
from orbsh.records.gnss import Antennas, Clock, Clocks, GnssProducts
from orbsh.records.gps import BANDS, SYSTEM
from orbsh.records.orbit import Constellation, Orbit
from orbsh.reference import elements, time
from orbsh.reference.constants import EARTH_SPIN, GM, C
from orbsh.signal import noise
from orbsh.tracking.gps import yaw

_PLANES = 6
_SLOTS = 5
_SEMI_MAJOR_AXIS = 26_560e3
_ECCENTRICITY = 0.008  # enough to give the clocks their relativistic term of metres
_INCLINATION = np.radians(55.0)
_ORBIT_STEP = 900.0  # s, as in the published products
_CLOCK_STEP = 30.0
_MARGIN = 2 * time.HOUR
GPS_MIDNIGHT = 19 * time.SECOND
_CLOCK_OFFSET = 2e-4  # s: the usual size
_CLOCK_DIFFUSION = 4e-6  # m2/s: a rubidium clock's
_OFFSETS = {"BLOCK IIA": (0.279, 0.0, 2.4), "BLOCK IIR-M": (0.0, 0.0, 0.8), "BLOCK IIF": (0.394, 0.0, 1.6)}  # m
_NADIR_ANGLES = np.radians(np.arange(18.0))
_VARIATION = 0.005  # m


def _orbit(name: str, number: int, epochs: Array, earth: Array) -> Orbit:
    """One satellite's Earth-fixed orbit.

    Its elements refer to the year 2000, so all spans show the same constellation.
    """
    plane, slot = divmod(number, _SLOTS)
    perigee = 2.4 * number  # radians: any spread will do
    first = 2 * np.pi * (slot / _SLOTS + plane / (_PLANES * _SLOTS))  # Walker's phasing
    table = np.zeros((len(epochs), 6))
    table[:, 0] = _SEMI_MAJOR_AXIS
    table[:, 1:3] = _ECCENTRICITY * np.array([np.cos(perigee), np.sin(perigee)])
    table[:, 3:5] = _INCLINATION, 2 * np.pi * plane / _PLANES
    table[:, 5] = (first + np.sqrt(GM / _SEMI_MAJOR_AXIS**3) * epochs * 1e-9) % (2 * np.pi)
    states = elements.to_states(table)
    position = rotate(earth, states[:, :3])
    velocity = rotate(earth, states[:, 3:]) - np.cross([0, 0, EARTH_SPIN], position)
    return Orbit(epochs=epochs, values=np.c_[position, velocity], frame="itrf", satellite=name, simulated=True)


def _antenna(name: str, number: int) -> Antenna:
    block = list(_OFFSETS)[number % len(_OFFSETS)]
    pattern = Pattern(np.array(_OFFSETS[block]), _VARIATION * np.cos(25 * _NADIR_ANGLES))
    return Antenna(model=block, serial=name, zeniths=_NADIR_ANGLES, patterns={band.antex: pattern for band in BANDS})


def nominal_constellation(start: int, end: int, seed: int = 1) -> GnssProducts:
    """Products that cover the span from `start` to `end`, and that are free of error."""
    limits.check_epochs((end - start) * 1e-9 / _CLOCK_STEP * _PLANES * _SLOTS, "the constellation's clocks")
    first = (start - _MARGIN) // time.HOUR * time.HOUR + GPS_MIDNIGHT
    orbit_epochs = time.grid(first, end + _MARGIN, _ORBIT_STEP)
    clock_epochs = time.grid(first, int(orbit_epochs[-1]), _CLOCK_STEP)
    earth = yaw.rough_earth(orbit_epochs)
    random = noise.generator(seed)
    orbits, clocks, antennas = {}, {}, []
    for number in range(_PLANES * _SLOTS):
        name = f"{SYSTEM}{number + 1:02d}"
        walk = np.cumsum(random.normal(0, np.sqrt(_CLOCK_DIFFUSION * _CLOCK_STEP), len(clock_epochs))) / C
        clocks[name] = Clock(clock_epochs, random.normal(0, _CLOCK_OFFSET) + walk)
        orbit = _orbit(name, number, orbit_epochs, earth)
        orbits[name] = orbit.after("clock", clocks=clocks[name].offsets[np.isin(clock_epochs, orbit_epochs)])
        antennas.append(_antenna(name, number))
    steps = (f"nominal constellation, seed {seed}",)
    return GnssProducts(
        orbits=Constellation(orbits=orbits, steps=steps, simulated=True),
        clocks=Clocks(clocks=clocks, steps=steps, simulated=True),
        antennas=Antennas(entries=tuple(antennas), steps=steps, simulated=True),
        steps=steps,
        simulated=True,
    )
