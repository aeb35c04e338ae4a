"""The attraction of the solid Earth tides and the solid pole tide: IERS Conventions (2010), sections 6.2 and 6.4.

The Sun and the Moon deform the Earth, which changes the field's coefficients of degrees 2 to 4. Step 1 finds the
changes from nominal Love numbers. Step 2 corrects those of degree 2 for the Love numbers' dependence on frequency.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.forces import harmonics
from orbsh.forces.base import Force, Sky, Track
from orbsh.numerics.arrays import Array, norm, rotate
from orbsh.reference import eop, tidal, time
from orbsh.reference.bodies import GM_BODY
from orbsh.reference.constants import EARTH_RADIUS, GM

# Table 6.3, anelastic Earth.
_K2 = np.array([0.30190, 0.29830 - 0.00144j, 0.30102 - 0.00130j])
_K3 = np.array([0.093, 0.093, 0.093, 0.094])
_K2_PLUS = np.array([-0.00089, -0.00080, -0.00057])
# Each order's table of corrections, and the factor that equations 6.8 put before its sum.
_CORRECTIONS = {"6.5b": 1, "6.5a": -1j, "6.5c": 1}


def _frequency_dependence(epochs: Array) -> Array:
    """Step 2 (equations 6.8): real and imaginary parts of the changes to C2m - i S2m."""
    variables = tidal.doodson_variables(epochs)
    changes = []
    for name, factor in _CORRECTIONS.items():
        rows = tidal.table(name)
        amplitudes = rows[:, 1] + 1j * rows[:, 2:].sum(axis=1)  # order 2 has no out-of-phase column
        changes.append(factor * 1e-12 * np.exp(1j * tidal.phases(rows[:, 0], variables)) @ amplitudes)
    return np.stack(changes, 1).view(float)


def _second_degree(u: Array, w: Array) -> Array:
    """P2m(u) exp(-i m longitude), normalised; u is the sine of the latitude and w is (x - i y) / r."""
    return np.stack([5**0.5 * (3 * u**2 - 1) / 2, 15**0.5 * u * w, 15**0.5 / 2 * w**2], 1)


def _third_degree(u: Array, w: Array) -> Array:
    orders = [
        7**0.5 * u * (5 * u**2 - 3) / 2,
        (21 / 8) ** 0.5 * (5 * u**2 - 1) * w,
        105**0.5 / 2 * u * w**2,
        (35 / 8) ** 0.5 * w**3,
    ]
    return np.stack(orders, 1)


@dataclass(frozen=True)
class SolidTides(Force):
    """The permanent tide is included, so the field that goes with this must be tide-free."""

    pole_tide: bool = True

    def coefficients(self, sky: Sky) -> Array:
        """The changes of the normalised coefficients, indexed [epoch, C or S, degree, order]."""
        change = np.zeros((len(sky.epochs), 5, 4), complex)  # C - i S
        for body in ("sun", "moon"):
            position = rotate(sky.earth.matrix, sky.body(body))
            distance = norm(position)[:, None]
            x, y, z = (position / distance).T
            second = _second_degree(z, x - 1j * y)
            third = _third_degree(z, x - 1j * y)
            size = GM_BODY[body] / GM * (EARTH_RADIUS / distance) ** 3
            change[:, 2, :3] += _K2 / 5 * size * second  # equation 6.6
            change[:, 3] += _K3 / 7 * size * EARTH_RADIUS / distance * third
            change[:, 4, :3] += _K2_PLUS / 5 * size * second  # equation 6.7
        change[:, 2, :3] += sky.tidal_series(_frequency_dependence, time.HOUR).view(complex)
        if self.pole_tide:
            m1, m2 = eop.wobble(sky.epochs)
            change[:, 2, 1] -= 1.333e-9 * (m1 + 0.0115 * m2 - 1j * (m2 - 0.0115 * m1))  # section 6.4
        return np.stack([change.real, -change.imag], 1)

    def acceleration(self, track: Track) -> Array:
        coefficients = track.sky.cached(self, lambda: self.coefficients(track.sky))
        return track.from_fixed(harmonics.evaluate(track.fixed, coefficients, GM, EARTH_RADIUS)[0])

    def averaged(self) -> Force:
        return SolidTides(pole_tide=False)
