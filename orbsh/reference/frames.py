"""Reference frames, and the conversion of positions, velocities and covariances between them.

Every conversion passes through GCRF. ITRF follows the CIO-based transformation of the IERS Conventions (2010),
chapter 5, with IAU 2006/2000A precession-nutation from ERFA. TEME follows Vallado et al. (2006).
The module also gives the orbital axes (radial, along-track, cross-track) and the local ones (east, north, up).
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import erfa
import numpy as np

from orbsh.errors import unknown
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, chunks, rotate, unit, unrotate
from orbsh.reference import eop, tidal, time
from orbsh.reference.constants import EARTH_SPIN

FRAMES = ("itrf", "gcrf", "eme2000", "tod", "teme", "mod")
_ALIASES = {
    "j2000": "eme2000",
    "j2k": "eme2000",
    "eme00": "eme2000",
    "eme2k": "eme2000",
    "gcrs": "gcrf",
    "icrf": "gcrf",
    "icrf2": "gcrf",
    "icrf3": "gcrf",
    "icrs": "gcrf",
    "true_of_date": "tod",
    "mean_of_date": "mod",
    "true_date": "tod",
    "mean_date": "mod",
    "geo_mean_2000": "eme2000",
}
_EARTH_FIXED = (
    "itr",
    "ecef",
    "ecf",
    "igs",
    "igb",
    "igc",
    "slr",
    "dpod",
    "earth_fixed",
    "wgs84",
)  # the prefixes of their names
_FIRST_ITRF = 1988
_SPIN_STEP = 600  # s: short beside the quickest nutation, of five days
_CELESTIAL_NODES = 12 * time.HOUR


def named_frame(word: str) -> str | None:
    """The frame that a label stands for, if it is a known one."""
    label = word.strip().lower().replace(" ", "_").replace("-", "_")
    if label.startswith(_EARTH_FIXED):
        return "itrf"
    return label if label in FRAMES else _ALIASES.get(label)


def frame_name(word: str) -> str:
    name = named_frame(word)
    if name is None:
        raise unknown("frame", word, FRAMES)
    return name


def itrf_year(label: str) -> int | None:
    """The ITRF that a label such as ITRF-93, ITR05, IGb14 or SLRF2020 names, or is aligned with."""
    match = re.fullmatch(r"(?:ITRF?|IG[SBC]|SLRF?|DPO?D)[-_ ]?(\d\d|\d{4})", label.strip().upper())
    if not match:
        return None
    year = int(match[1])
    if year < 100:
        year += 1900 if year >= _FIRST_ITRF % 100 else 2000
    return year


def _celestial(epochs: Array) -> Array:
    """X, Y, s and the equation of the origins, IAU 2006/2000A."""
    date = time.julian_tt(epochs)
    matrix = erfa.pnm06a(*date)
    x, y = erfa.bpn2xy(matrix)
    s = erfa.s06(*date, x, y)
    return np.stack([x, y, s, erfa.eors(matrix, s)], 1)


@dataclass(frozen=True)
class Orientation:
    """A frame seen from GCRF: the matrices that take GCRF vectors into it, and its angular velocity in GCRF."""

    matrix: Array
    spin: Array


def true_of_date(epochs: Array) -> Orientation:
    """The true equator and equinox of date, from the precession-nutation model alone."""
    x, y, s, origins = lagrange.tabulated(_celestial, _CELESTIAL_NODES, epochs).T
    rates = lagrange.tabulated(_celestial, _CELESTIAL_NODES, epochs, rate=True)
    matrix = erfa.rz(origins, erfa.c2ixys(x, y, s))
    return Orientation(matrix, _pole_spin(matrix[:, 2], rates[:, 0], rates[:, 1]) + rates[:, 3:] * matrix[:, 2])


def _mean_of_date(epochs: Array) -> Array:
    """The mean equator and equinox of date: frame bias and IAU 2006 precession."""
    return erfa.pmat06(*time.julian_tt(epochs))


def _teme_elements(epochs: Array) -> Array:
    date = time.julian_tt(epochs)
    bias = erfa.bp06(2451545.0, 0.0)[0]
    return (erfa.rz(erfa.eqeq94(*date), erfa.pnm80(*date)) @ bias).reshape(-1, 9)


def _true_equator_mean_equinox(epochs: Array) -> Array:
    """SGP4's frame, tied to the sky by the precession of 1976 and the nutation of 1980 (Vallado et al., 2006).

    Tying it to the Earth by the sidereal time of 1982 instead would move a low orbit by a metre or two.
    """
    return lagrange.tabulated(_teme_elements, _CELESTIAL_NODES, epochs).reshape(-1, 3, 3)


def _slowly_turning(matrices: Callable[[Array], Array], epochs: Array) -> Orientation:
    """The spin comes from a central difference: R' R is the matrix of the cross product with it, negated."""
    matrix = matrices(epochs)
    step = _SPIN_STEP * time.SECOND
    rate = (matrices(epochs + step) - matrices(epochs - step)) / (2 * _SPIN_STEP)
    skew = matrix.swapaxes(1, 2) @ rate
    return Orientation(matrix, np.stack([skew[:, 1, 2], skew[:, 2, 0], skew[:, 0, 1]], 1))


def _pole_spin(pole: Array, x_rate: Array, y_rate: Array) -> Array:
    """The angular velocity that moves the celestial pole without turning about it."""
    z_rate = -(pole[:, 0] * x_rate + pole[:, 1] * y_rate) / pole[:, 2]
    return np.cross(pole, np.stack([x_rate, y_rate, z_rate], 1))


def _rotation_angle(epochs: Array, ut1_minus_tai: Array) -> Array:
    days, nanos = time.to_days(epochs, "TAI")
    return erfa.era00(days + 2400000.5, (nanos * 1e-9 + ut1_minus_tai) / 86400)


def sidereal_angle(epochs: Array) -> Array:
    """Greenwich apparent sidereal time: the angle from the true equinox to the Earth-fixed x axis."""
    origins = lagrange.tabulated(_celestial, _CELESTIAL_NODES, epochs)[:, 3]
    return _rotation_angle(epochs, eop.current().at(epochs)[0][:, 2]) - origins


def terrestrial(epochs: Array) -> Orientation:
    """ITRF (equation 5.1). Its spin is that of the intermediate frame: the rate of polar motion is neglected."""
    values, rates = eop.current().at(epochs)
    values[:, :3] += lagrange.tabulated(tidal.subdaily_eop, time.HOUR, epochs)
    x, y, s, _ = lagrange.tabulated(_celestial, _CELESTIAL_NODES, epochs).T
    drift = lagrange.tabulated(_celestial, _CELESTIAL_NODES, epochs, rate=True)
    intermediate = erfa.c2ixys(x + values[:, 3], y + values[:, 4], s)
    polar = erfa.pom00(values[:, 0], values[:, 1], erfa.sp00(*time.julian_tt(epochs)))
    pole = intermediate[:, 2]
    spin = EARTH_SPIN * (1 + rates[:, 2:3]) * pole + _pole_spin(pole, drift[:, 0], drift[:, 1])
    return Orientation(erfa.c2tcio(intermediate, _rotation_angle(epochs, values[:, 2]), polar), spin)


def orientation(frame: str, epochs: Array) -> Orientation:
    if frame == "itrf":
        return terrestrial(epochs)
    if frame == "tod":
        return true_of_date(epochs)
    if frame == "mod":
        return _slowly_turning(_mean_of_date, epochs)
    if frame == "teme":
        return _slowly_turning(_true_equator_mean_equinox, epochs)
    matrix = erfa.bp06(2451545.0, 0.0)[0] if frame == "eme2000" else np.eye(3)
    return Orientation(np.broadcast_to(matrix, (len(epochs), 3, 3)), np.zeros((len(epochs), 3)))


def convert(epochs: Array, states: Array, source: str, target: str, spin: bool = True) -> Array:
    """Rows of position and velocity in another frame.

    With `spin` off the velocity is only turned, so that it stays the inertial one: what orbital elements need.
    """
    result = np.array(states)
    if source == target:
        return result
    for part in chunks(len(epochs), 100_000):
        r, v = result[part, :3], result[part, 3:]
        if source != "gcrf":
            old = orientation(source, epochs[part])
            r = unrotate(old.matrix, r)
            v = unrotate(old.matrix, v) + spin * np.cross(old.spin, r)
        if target != "gcrf":
            new = orientation(target, epochs[part])
            r, v = rotate(new.matrix, r), rotate(new.matrix, v - spin * np.cross(new.spin, r))
        result[part] = np.c_[r, v]
    return result


def convert_covariance(epochs: Array, covariance: Array, source: str, target: str) -> Array:
    """Position covariances (epochs, 3, 3) along the axes of another frame."""
    result = np.array(covariance)
    for part in chunks(len(epochs), 100_000):
        turn = orientation(target, epochs[part]).matrix @ orientation(source, epochs[part]).matrix.swapaxes(1, 2)
        result[part] = turn @ result[part] @ turn.swapaxes(1, 2)
    return result


def orbital_axes(position: Array, velocity: Array) -> Array:
    """Matrices whose rows are the radial, along-track and cross-track directions; give an inertial velocity."""
    radial, cross = unit(position), unit(np.cross(position, velocity))
    return np.stack([radial, np.cross(cross, radial), cross], -2)


def geodetic(position: Array) -> tuple[Array, Array, Array]:
    """Longitude, latitude and height on the WGS 84 ellipsoid."""
    return erfa.gc2gd(1, position)


def local_axes(position: Array) -> Array:
    """Matrices whose rows point east, north and up at Earth-fixed positions."""
    longitude, latitude, _ = geodetic(position)
    east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)], -1)
    up = np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1)
    return np.stack([east, np.cross(up, east), up], -2)
