"""The tidal displacement of a station: solid Earth tides, ocean loading and the pole tide.

The models are those of the IERS Conventions (2010), sections 7.1.1, 7.1.2 and 7.1.4, and the equation numbers are
theirs. Positions and displacements are Earth-fixed, in metres, with one row for each epoch.
"""

from typing import NamedTuple

import numpy as np

from orbsh.forces.base import Sky
from orbsh.numerics.arrays import Array, dot, norm, rotate, unit
from orbsh.reference import eop, tidal
from orbsh.reference.bodies import GM_BODY
from orbsh.reference.constants import EARTH_RADIUS, GM

# BLQ's columns (M2 S2 N2 K2 K1 O1 P1 Q1 Mf Mm Ssa), and the quarter turns that their phases add to Doodson's argument.
_BLQ_WAVES = np.array([255555, 273555, 245655, 275555, 165555, 145555, 163555, 135655, 75555, 65455, 57555])
_BLQ_TURNS = np.array([1, 1, 1, 1, 1j, -1j, -1j, -1j, 1, 1, 1])


class _Angles(NamedTuple):
    sin: Array  # of the geocentric latitude
    cos: Array
    longitude: Array


def _spherical(position: Array) -> _Angles:
    x, y, z = unit(position).T
    return _Angles(z, np.hypot(x, y), np.arctan2(position[:, 1], position[:, 0]))


def _to_fixed(position: Array, east: Array, north: Array, up: Array) -> Array:
    """Turn local east, north and up components into an Earth-fixed vector."""
    vertical = unit(position)
    eastward = unit(np.cross([0, 0, 1.0], vertical))
    return east[:, None] * eastward + north[:, None] * np.cross(vertical, eastward) + up[:, None] * vertical


def _frequency_dependence(epochs: Array, site: _Angles) -> Array:
    """Step 2 (equations 7.12 and 7.13): east, north and up. The tables are in millimetres."""
    sin, cos, longitude = site
    variables = tidal.doodson_variables(epochs)
    diurnal = tidal.table("7.3a")
    waves = np.exp(1j * (tidal.phases(diurnal[:, 0], variables) + longitude[:, None]))
    radial = waves @ (diurnal[:, 1] + 1j * diurnal[:, 2])
    transverse = waves @ (diurnal[:, 3] + 1j * diurnal[:, 4])
    zonal = tidal.table("7.3b")
    waves = np.exp(1j * tidal.phases(zonal[:, 0], variables))
    slow_up = (waves @ (zonal[:, 1] - 1j * zonal[:, 2])).real
    slow_north = (waves @ (zonal[:, 3] - 1j * zonal[:, 4])).real
    east = transverse.real * sin
    north = transverse.imag * (cos**2 - sin**2) + slow_north * 2 * sin * cos
    up = radial.imag * 2 * sin * cos + slow_up * (1.5 * sin**2 - 0.5)
    return 1e-3 * np.array([east, north, up])


def _in_phase(position: Array, body: Array, size: Array) -> Array:
    """Degrees 2 and 3 (equations 7.5 and 7.6), with Love and Shida numbers that depend on latitude."""
    vertical = unit(position)
    legendre = 1.5 * vertical[:, 2] ** 2 - 0.5
    h2, l2 = 0.6078 - 0.0006 * legendre, 0.0847 + 0.0002 * legendre
    h3, l3 = 0.292, 0.015
    ratio = EARTH_RADIUS / norm(body)
    c = dot(unit(body), vertical)  # the cosine of the body's zenith angle
    up = h2 * (1.5 * c**2 - 0.5) + ratio * h3 * (2.5 * c**3 - 1.5 * c)
    transverse = 3 * l2 * c + ratio * l3 * (7.5 * c**2 - 1.5)
    return (size * up)[:, None] * vertical + (size * transverse)[:, None] * (unit(body) - c[:, None] * vertical)


def _small_terms(site: _Angles, body: _Angles, size: Array) -> Array:
    """The latitude-dependent and out-of-phase corrections of step 1, as east, north and up."""
    sin, cos, longitude = site
    diurnal = size * body.sin * body.cos * np.exp(1j * (longitude - body.longitude))
    semidiurnal = size * body.cos**2 * np.exp(2j * (longitude - body.longitude))
    # The terms in l(1): equations 7.8 and 7.9
    east = 0.0036 * sin * (cos**2 - sin**2) * diurnal.imag - 0.0036 * sin**2 * cos * semidiurnal.imag
    north = -0.0036 * sin**2 * diurnal.real - 0.0036 * sin * cos * semidiurnal.real
    # The out-of-phase terms: equations 7.10 and 7.11
    east += 0.0021 * sin * diurnal.real + 0.00105 * cos * semidiurnal.real
    north += 0.0021 * (cos**2 - sin**2) * diurnal.imag - 0.00105 * sin * cos * semidiurnal.imag
    up = 0.0075 * sin * cos * diurnal.imag + 0.00165 * cos**2 * semidiurnal.imag
    return np.array([east, north, up])


def solid_tide(epochs: Array, position: Array, bodies: dict[str, Array]) -> Array:
    """The solid Earth tide that `bodies` raise, from their Earth-fixed positions.

    The permanent part is included, because ITRF coordinates are conventionally tide-free.
    """
    site = _spherical(position)
    total = np.zeros(position.shape)
    local = _frequency_dependence(epochs, site)
    for name, body in bodies.items():
        size = GM_BODY[name] / GM * EARTH_RADIUS**4 / norm(body) ** 3
        total += _in_phase(position, body, size)
        local += _small_terms(site, _spherical(body), size)
    return total + _to_fixed(position, *local)


def pole_tide(epochs: Array, position: Array) -> Array:
    """The deformation by the centrifugal effect of polar motion (equation 7.26)."""
    m1, m2 = eop.wobble(epochs)
    sin, cos, longitude = _spherical(position)
    toward = m1 * np.cos(longitude) + m2 * np.sin(longitude)
    east = 9e-3 * sin * (m1 * np.sin(longitude) - m2 * np.cos(longitude))
    return _to_fixed(position, east, 9e-3 * (sin**2 - cos**2) * toward, -33e-3 * 2 * sin * cos * toward)


def ocean_loading(epochs: Array, position: Array, blq: Array) -> Array:
    """Equation 7.16 with the eleven main waves and their nodal lines. `blq` is (epochs, 6, 11): up, west, south."""
    waves = tidal.modulated_waves(_BLQ_WAVES, epochs) * _BLQ_TURNS
    up, west, south = (blq[:, :3] * np.exp(-1j * np.radians(blq[:, 3:])) * waves[:, None]).sum(axis=2).real.T
    return _to_fixed(position, -west, -south, up)


def displacement(sky: Sky, position: Array, blq: Array) -> Array:
    """The sum of the three displacements, at the epochs of `sky`."""
    bodies = {name: rotate(sky.earth.matrix, sky.body(name)) for name in ("sun", "moon")}
    return (
        solid_tide(sky.epochs, position, bodies)
        + pole_tide(sky.epochs, position)
        + ocean_loading(sky.epochs, position, blq)
    )
