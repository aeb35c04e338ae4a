"""Averaging by quadrature over one revolution, to second order.

A mean element is the time average of the osculating one: osculating = mean + eta(mean, lambda), where the short-period
part eta has no average. The mean rate is then exactly the average of the true rate taken at mean + eta. With eta from
the first-order equations, that holds J2 squared and the coupling of J2 with every other force.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbsh.dynamics.propagator import REENTRY
from orbsh.errors import OrbshError
from orbsh.forces.base import Force, Sky, Track
from orbsh.mean import core, gauss
from orbsh.mean.zonal_force import Zonals
from orbsh.numerics.arrays import Array, rotate, unrotate
from orbsh.records.field import Field
from orbsh.reference import elements as orbital

MAX_ECCENTRICITY = 0.3
MIN_TILT = math.radians(2)  # the node of a flatter orbit is lost
MAX_AXIS = 5e7  # m: further out, the Moon moves too far in one revolution
_FELT = 1e6  # the field is cut at the degree that height weakens this many times
_LEAST_DEGREE = 8
_DRAG_POINTS = 16  # around a circular orbit
_DRAG_DEPTH = 100e3  # m of a * e: drag gathers at perigee, in an arc that shrinks as the root of this
_TIDE_DEGREE = 30  # the highest of the forces beside the field
_LEAST_POINTS = 48  # for the edges of the Earth's shadow


def _outside(elements: Array) -> str | None:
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
    """Osculating true-of-date elements (epochs, points, 6), and the forces' view of them."""

    sky: Sky
    elements: Array
    gm: float
    step: float

    @cached_property
    def states(self) -> Array:
        return orbital.to_states(self.elements, self.gm)

    @cached_property
    def track(self) -> Track:
        turn = self.sky.of_date.matrix[:, None]
        return Track(self.sky, unrotate(turn, self.states[..., :3]), unrotate(turn, self.states[..., 3:]), self.step)

    @cached_property
    def matrix(self) -> Array:
        return gauss.matrix(self.elements, self.states[..., :3], self.gm)

    def local(self, *forces: Force) -> Array:
        """Radial, along-track and cross-track accelerations."""
        total = np.zeros(self.track.position.shape)
        for force in forces:
            total += force.acceleration(self.track)
        return rotate(self.track.axes, total)

    def rates(self, *forces: Force) -> Array:
        return rotate(self.matrix, self.local(*forces))


@dataclass(frozen=True, eq=False)
class _Thinned(Ring):
    """Every few points of a ring, which share what it has computed."""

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
    """`field` is cut to the degree that the orbit feels; `others` are the remaining forces that shape eta.

    The field takes all the `points` of a ring. The other forces have fewer harmonics, and take every `stride`-th.
    """

    field: Field
    others: tuple[Force, ...]
    points: int
    drag_points: int
    stride: int = 1

    @classmethod
    def for_orbit(cls, field: Field, others: tuple[Force, ...], elements: Array) -> "Averager":
        check_domain(elements)
        a = float(elements[:, 0].min())
        e = float(np.hypot(elements[:, 1], elements[:, 2]).max())
        felt = int(math.log(_FELT) / math.log(a * (1 - e) / field.radius))
        degree = min(field.degree, max(felt, _LEAST_DEGREE))
        drag_points = _DRAG_POINTS * math.ceil(math.sqrt(max(a * e, 1.0) / _DRAG_DEPTH))
        harmonics = (degree + 8) * (1 + 4 * e)  # in lambda; eccentricity spreads those of the field
        points = drag_points * math.ceil(max(harmonics, _LEAST_POINTS) / drag_points)
        fewest = max((_TIDE_DEGREE + 8) * (1 + 4 * e), _LEAST_POINTS)
        stride = max(k for k in range(1, points) if points % k == 0 and (k == 1 or points / k >= fewest))
        lasting = [force.averaged() for force in others]
        return cls(field.truncated(degree), tuple(force for force in lasting if force), points, drag_points, stride)

    def thinned(self, ring: Ring) -> Ring:
        if self.stride == 1:
            return ring
        return _Thinned(ring.sky, ring.elements[:, :: self.stride], ring.gm, ring.step * self.stride, ring, self.stride)

    def _rates(self, ring: Ring) -> Array:
        """At each point, from the field and the other forces."""
        rates = ring.rates(Zonals(self.field))
        if self.others:
            spectrum = np.fft.rfft(self.thinned(ring).rates(*self.others), axis=1)
            rates += self.stride * np.fft.irfft(spectrum[:, :-1], rates.shape[1], axis=1)
        return rates

    def oblateness(self, epoch: int) -> float:
        """J2 R^2."""
        if self.field.degree < 2:
            return 0.0
        return -(5**0.5) * float(self.field.at(epoch).coefficients[0, 2, 0]) * self.field.radius**2

    def secular(self, epoch: int, x: Array) -> Array:
        rates = np.empty(x.shape)
        core.secular_rows(np.array(x, order="C"), self.field.gm, self.oblateness(epoch), rates)
        return rates

    def ring(self, sky: Sky, x: Array, eta: Array | None = None, points: int | None = None) -> Ring:
        """Points evenly spaced in mean lambda around each mean orbit, moved by eta."""
        count = (points or self.points) if eta is None else eta.shape[1]
        elements = np.repeat(x[:, None], count, axis=1)
        elements[..., 5] = 2 * np.pi * np.arange(count) / count
        if eta is not None:
            elements += eta
        return Ring(sky, elements, self.field.gm, orbital.period(x[:, 0].mean()) / count)

    def _integrated(self, x: Array, rates: Array, speed: Array) -> Array:
        """The zero-mean integral over lambda, which advances at `speed`."""
        spectrum = np.fft.rfft(rates, axis=1)
        spectrum[:, 0] = 0
        spectrum[:, 1:] /= (1j * np.arange(1, spectrum.shape[1]) * speed[:, None])[..., None]
        pull = -1.5 * np.sqrt(self.field.gm / x[:, :1] ** 5)  # dn/da
        spectrum[:, 1:, 5] += pull * spectrum[:, 1:, 0] / (1j * np.arange(1, spectrum.shape[1]) * speed[:, None])
        return np.fft.irfft(spectrum, rates.shape[1], axis=1)

    def first_order(self, sky: Sky, x: Array, points: int | None = None) -> Array:
        """eta (epochs, points, 6)."""
        rates = self._rates(self.ring(sky, x, points=points))
        return self._integrated(x, rates, np.sqrt(self.field.gm / x[:, 0] ** 3))

    def _j2_second_order(self, sky: Sky, x: Array) -> Array:
        """The J2-squared part of eta, which brings J2 cubed into the mean rates. It has few harmonics."""
        alone = replace(self, field=self.field.truncated(2), others=(), points=self.drag_points)
        eta = alone.first_order(sky, x)
        drift = self.secular(int(sky.epochs[0]), x)
        speed = drift[:, 5].copy()
        lapse = 1000.0  # s, over which the turning of perigee changes eta
        drift[:, 4:] = 0
        rates = alone._rates(alone.ring(sky, x, eta)) - (alone.first_order(sky, x + lapse * drift) - eta) / lapse
        rates[..., 5] += 15 / 8 * speed[:, None] * (eta[..., 0] / x[:, :1]) ** 2
        correction = np.fft.rfft(self._integrated(x, rates, speed) - eta, axis=1)[:, :-1]
        return np.fft.irfft(correction, self.points, axis=1) * self.points / self.drag_points

    def short_periods(self, sky: Sky, x: Array) -> Array:
        return self.first_order(sky, x) + (self._j2_second_order(sky, x) if self.field.degree > 1 else 0)

    def mean_rates(self, ring: Ring, x: Array) -> Array:
        """The mean rates from the field and the other fixed forces, in the turning true-of-date frame."""
        rates = self._rates(ring).mean(axis=1)
        rates[:, 5] += np.sqrt(self.field.gm / ring.elements[..., 0] ** 3).mean(axis=1)
        frame = ring.sky.of_date
        return rates + gauss.frame_rates(x, rotate(frame.matrix, frame.spin))

    def surface_rates(self, ring: Ring, x: Array, force: Force, *, constant: bool) -> Array:
        """The mean rates from a force that is not in eta; with `constant`, by the paper's equation 1."""
        local = ring.local(force)
        if constant:
            return rotate(gauss.equation_1(x, self.field.gm), local.mean(axis=1))
        rates = rotate(ring.matrix, local)
        mean = rates.mean(axis=1)
        # The force also changes J2's short-period part of a, 2 a^2 (R - <R>) / GM. That is 0.1 % of the decay.
        a, ex, ey, inclination = x[:, :4].T
        eta2, sin2 = 1 - ex**2 - ey**2, np.sin(inclination) ** 2
        stretch = 3 * (ex * mean[:, 1] + ey * mean[:, 2]) / eta2 - 3 * mean[:, 0] / a
        size = self.oblateness(int(ring.sky.epochs[0])) / (a * eta2**1.5)
        of_mean_potential = size * ((1 - 1.5 * sin2) * stretch - 1.5 * np.sin(2 * inclination) * mean[:, 3])
        of_axis = 2 * ((ring.elements[..., 0] / a[:, None] - 1) * rates[..., 0]).mean(axis=1)
        mean[:, 0] += of_mean_potential - of_axis
        return mean
