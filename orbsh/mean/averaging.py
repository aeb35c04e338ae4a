"""The method of averaging, by numerical quadrature over one revolution: mean rates and short-period perturbations.

A mean element is the time average of the osculating one:

    osculating = mean + eta(mean, lambda),

where the short-period perturbation eta has zero average. The mean rate is then exactly the average over lambda of
Gauss's equations, evaluated at mean + eta. With eta to first order, the mean rates hold J2 squared and the coupling of
J2 with every other force. The J2-squared part of eta is added too.

Deleflie et al. (2003, section 1) average the equations analytically, after Metris and Exertier (1995). Here the forces
are evaluated on a `Ring` of points that are evenly spaced in lambda, and eta is their integral as a Fourier series.
This module averages the zonal harmonics and the other forces. `tesseral` treats the rest of the gravity field.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbsh.dynamics.propagator import REENTRY
from orbsh.errors import OrbshError
from orbsh.forces.base import Force, Sky, Track
from orbsh.mean import gauss, runge_kutta
from orbsh.mean.zonal_force import Zonals
from orbsh.numerics.arrays import Array, rotate, unrotate
from orbsh.records.field import Field, attenuated_degree
from orbsh.reference import elements as orbital

MAX_ECCENTRICITY = 0.3
MIN_TILT = math.radians(2)  # nearer the equator, the node is ill defined
MAX_AXIS = 5e7  # m: further out, the Moon moves too far in one revolution
_ATTENUATION = 1e6  # the field is truncated at the degree that is attenuated by this factor at perigee
_LEAST_DEGREE = 8
_DRAG_POINTS = 16  # quadrature points for drag on a circular orbit
_DRAG_HEIGHT_SCALE = 100e3  # m: drag concentrates at perigee, so the points grow in number as sqrt(a e / this)
_TIDE_DEGREE = 30  # the highest degree in any force other than the static field
_LEAST_POINTS = 48  # enough to resolve the edges of the Earth's shadow


def _outside(elements: Array) -> str | None:
    """Describe how the elements leave the theory's domain, or return None if they lie inside it."""
    eccentricity = np.hypot(elements[:, 1], elements[:, 2]).max()
    tilt = np.abs(np.sin(elements[:, 3]))
    height = orbital.perigee_height(elements)
    if eccentricity > MAX_ECCENTRICITY:
        return f"the eccentricity is {eccentricity:.2f}"
    if tilt.min() < math.sin(MIN_TILT):
        return f"the inclination is {np.degrees(elements[tilt.argmin(), 3]):.2f} degrees"
    if elements[:, 0].max() > MAX_AXIS:
        return f"the semi-major axis is {elements[:, 0].max() / 1e3:.0f} km"
    if height < REENTRY:
        return f"the perigee height is {height / 1e3:.0f} km"
    return None


def check_domain(elements: Array) -> None:
    fault = _outside(elements)
    if fault:
        raise OrbshError(
            f"{fault}, outside the mean theory's domain (eccentricity up to {MAX_ECCENTRICITY}, inclination from 2 to "
            f"178 degrees, perigee above {REENTRY / 1e3:.0f} km, semi-major axis up to {MAX_AXIS / 1e3:.0f} km)",
            "use the numerical orbit instead",
        )


@dataclass(frozen=True, eq=False)
class Ring:
    """The quadrature points: one revolution of osculating true-of-date elements at each epoch.

    `elements` has shape (epochs, points, 6), and `step` is the flight time between two points, in seconds.
    """

    sky: Sky
    elements: Array
    gm: float
    step: float

    @cached_property
    def states(self) -> Array:
        return orbital.to_states(self.elements, self.gm)

    @cached_property
    def track(self) -> Track:
        """The points in GCRF, as the force models take them."""
        to_true_of_date = self.sky.of_date.matrix[:, None]
        return Track(
            self.sky,
            unrotate(to_true_of_date, self.states[..., :3]),
            unrotate(to_true_of_date, self.states[..., 3:]),
            self.step,
        )

    @cached_property
    def matrix(self) -> Array:
        """The matrix of Gauss's equations at each point."""
        return gauss.matrix(self.elements, self.states[..., :3], self.gm)

    def local(self, *forces: Force) -> Array:
        """Return the radial, along-track and cross-track components of the sum of the forces."""
        total = np.zeros(self.track.position.shape)
        for force in forces:
            total += force.acceleration(self.track)
        return rotate(self.track.axes, total)

    def rates(self, *forces: Force) -> Array:
        """Return the rates of the osculating elements that the forces cause at each point."""
        return rotate(self.matrix, self.local(*forces))


@dataclass(frozen=True, eq=False)
class _Thinned(Ring):
    """Every `stride`-th point of a ring. It reuses what the whole ring has computed."""

    whole: Ring
    stride: int

    @cached_property
    def states(self) -> Array:
        return self.whole.states[:, :: self.stride]

    @cached_property
    def matrix(self) -> Array:
        return self.whole.matrix[:, :: self.stride]


@dataclass(frozen=True, eq=False)
class Averager:
    """The quadrature for one orbit.

    `field` is truncated at the highest degree that matters at the orbit's height. `others` are the remaining forces
    that contribute to eta. The field is evaluated at all `points` of a ring. The other forces have fewer harmonics, so
    they are evaluated at every `stride`-th point. Drag is averaged over `drag_points`.
    """

    field: Field
    others: tuple[Force, ...]
    points: int
    drag_points: int
    stride: int = 1

    @classmethod
    def for_orbit(cls, field: Field, others: tuple[Force, ...], elements: Array) -> "Averager":
        """Choose the degree of the field and the numbers of points for an orbit with these elements."""
        check_domain(elements)
        a = float(elements[:, 0].min())
        e = float(np.hypot(elements[:, 1], elements[:, 2]).max())
        significant_degree = int(attenuated_degree(a * (1 - e) / field.radius, 1 / _ATTENUATION))
        degree = min(field.degree, max(significant_degree, _LEAST_DEGREE))
        drag_points = _DRAG_POINTS * math.ceil(math.sqrt(max(a * e, 1.0) / _DRAG_HEIGHT_SCALE))
        harmonics = (degree + 8) * (1 + 4 * e)  # in lambda; eccentricity spreads those of the field
        points = drag_points * math.ceil(max(harmonics, _LEAST_POINTS) / drag_points)
        fewest = max((_TIDE_DEGREE + 8) * (1 + 4 * e), _LEAST_POINTS)
        stride = max(k for k in range(1, points) if points % k == 0 and (k == 1 or points / k >= fewest))
        averaged = [force.averaged() for force in others]
        return cls(field.truncated(degree), tuple(force for force in averaged if force), points, drag_points, stride)

    def thinned(self, ring: Ring) -> Ring:
        if self.stride == 1:
            return ring
        return _Thinned(ring.sky, ring.elements[:, :: self.stride], ring.gm, ring.step * self.stride, ring, self.stride)

    def _rates(self, ring: Ring) -> Array:
        """Return the osculating rates at each point.

        Those of the other forces are Fourier-interpolated from the thinned ring.
        """
        rates = ring.rates(Zonals(self.field))
        if self.others:
            spectrum = np.fft.rfft(self.thinned(ring).rates(*self.others), axis=1)
            rates += self.stride * np.fft.irfft(spectrum[:, :-1], rates.shape[1], axis=1)
        return rates

    def oblateness(self, epoch: int) -> float:
        """Return J2 R^2, in m^2, where J2 = -sqrt(5) C20."""
        if self.field.degree < 2:
            return 0.0
        return -(5**0.5) * float(self.field.zonals_at(np.array([epoch]))[0, 2]) * self.field.radius**2

    def secular(self, epoch: int, x: Array) -> Array:
        """Return the Keplerian and first-order J2 secular rates for each row of mean elements."""
        rates = np.empty(x.shape)
        runge_kutta.secular_rows(np.array(x, order="C"), self.field.gm, self.oblateness(epoch), rates)
        return rates

    def ring(self, sky: Sky, x: Array, eta: Array | None = None, points: int | None = None) -> Ring:
        """Return points evenly spaced in mean lambda around each mean orbit, displaced by `eta` if it is given."""
        count = (points or self.points) if eta is None else eta.shape[1]
        elements = np.repeat(x[:, None], count, axis=1)
        elements[..., 5] = 2 * np.pi * np.arange(count) / count
        if eta is not None:
            elements += eta
        return Ring(sky, elements, self.field.gm, orbital.period(x[:, 0].mean()) / count)

    def _integrated(self, x: Array, rates: Array, speed: Array) -> Array:
        """Integrate the periodic part of the rates over time, while lambda advances at `speed` rad/s.

        Harmonic j of each rate is divided by i j speed. The perturbation of a changes the mean motion n, so its
        integral times dn/da is added to lambda.
        """
        spectrum = np.fft.rfft(rates, axis=1)
        spectrum[:, 0] = 0
        divisors = 1j * np.arange(1, spectrum.shape[1]) * speed[:, None]
        spectrum[:, 1:] /= divisors[..., None]
        dn_da = -1.5 * np.sqrt(self.field.gm / x[:, :1] ** 5)
        spectrum[:, 1:, 5] += dn_da * spectrum[:, 1:, 0] / divisors
        return np.fft.irfft(spectrum, rates.shape[1], axis=1)

    def first_order(self, sky: Sky, x: Array, points: int | None = None) -> Array:
        """Return the first-order short-period perturbations eta, with shape (epochs, points, 6)."""
        rates = self._rates(self.ring(sky, x, points=points))
        return self._integrated(x, rates, np.sqrt(self.field.gm / x[:, 0] ** 3))

    def _j2_second_order(self, sky: Sky, x: Array) -> Array:
        """Return the J2-squared part of eta, which brings J2 cubed into the mean rates.

        It has few harmonics, so it is computed on the smaller ring of drag.
        """
        j2_only = replace(self, field=self.field.truncated(2), others=(), points=self.drag_points)
        eta = j2_only.first_order(sky, x)
        drift = self.secular(int(sky.epochs[0]), x)
        speed = drift[:, 5].copy()
        lapse = 1000.0  # s: the step of the difference that gives the rate of eta as the perigee precesses
        drift[:, 4:] = 0
        eta_rate = (j2_only.first_order(sky, x + lapse * drift) - eta) / lapse
        rates = j2_only._rates(j2_only.ring(sky, x, eta)) - eta_rate
        # The second-order term of the mean motion: n(a + da) = n (1 - 3/2 da/a + 15/8 (da/a)^2).
        rates[..., 5] += 15 / 8 * speed[:, None] * (eta[..., 0] / x[:, :1]) ** 2
        correction = np.fft.rfft(self._integrated(x, rates, speed) - eta, axis=1)[:, :-1]
        return np.fft.irfft(correction, self.points, axis=1) * self.points / self.drag_points

    def short_periods(self, sky: Sky, x: Array) -> Array:
        """Return eta: the first order of all the forces, plus the second order of J2."""
        return self.first_order(sky, x) + (self._j2_second_order(sky, x) if self.field.degree > 1 else 0)

    def mean_rates(self, ring: Ring, x: Array) -> Array:
        """Return the mean rates due to the field and the other forces in eta.

        They include the mean motion, and the apparent rates in the rotating true-of-date frame.
        """
        rates = self._rates(ring).mean(axis=1)
        rates[:, 5] += np.sqrt(self.field.gm / ring.elements[..., 0] ** 3).mean(axis=1)
        frame = ring.sky.of_date
        return rates + gauss.frame_rates(x, rotate(frame.matrix, frame.spin))

    def surface_rates(self, ring: Ring, x: Array, force: Force, *, constant: bool) -> Array:
        """Return the mean rates due to a force that does not contribute to eta, such as drag.

        With `constant`, the force is averaged first and equation 1 of Deleflie et al. (2003) is applied to the average.
        Otherwise Gauss's equations are averaged with the force as it varies around the orbit.
        """
        local = ring.local(force)
        if constant:
            return rotate(gauss.equation_1(x, self.field.gm), local.mean(axis=1))
        rates = rotate(ring.matrix, local)
        mean = rates.mean(axis=1)
        # The force also changes the short-period perturbation of a by J2, which is 2 a^2 (R - <R>) / GM for the
        # disturbing potential R. The two terms below correct for that; they amount to 0.1 % of the decay.
        a, ex, ey, inclination = x[:, :4].T
        one_minus_e2, sin2 = 1 - ex**2 - ey**2, np.sin(inclination) ** 2
        relative_rate = 3 * (ex * mean[:, 1] + ey * mean[:, 2]) / one_minus_e2 - 3 * mean[:, 0] / a
        size = self.oblateness(int(ring.sky.epochs[0])) / (a * one_minus_e2**1.5)
        of_mean_potential = size * ((1 - 1.5 * sin2) * relative_rate - 1.5 * np.sin(2 * inclination) * mean[:, 3])
        of_axis = 2 * ((ring.elements[..., 0] / a[:, None] - 1) * rates[..., 0]).mean(axis=1)
        mean[:, 0] += of_mean_potential - of_axis
        return mean
