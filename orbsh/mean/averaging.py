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
from orbsh.forces.geopotential import Geopotential
from orbsh.mean import core, gauss
from orbsh.records.field import Field
from orbsh.reference import elements as orbital
from orbsh.reference.arrays import Array, rotate, unrotate

MAX_ECCENTRICITY, MIN_TILT, MAX_AXIS = 0.3, math.radians(2), 5e7


def check_domain(elements: Array) -> None:
    a, e, tilt = elements[:, 0], np.hypot(elements[:, 1], elements[:, 2]), np.abs(np.sin(elements[:, 3]))
    height = orbital.perigee_height(elements)
    faults = (
        (e.max() > MAX_ECCENTRICITY, f"the eccentricity is {e.max():.2f}"),
        (tilt.min() < math.sin(MIN_TILT), f"the inclination is {np.degrees(elements[tilt.argmin(), 3]):.2f} degrees"),
        (a.max() > MAX_AXIS, f"the semi-major axis is {a.max() / 1e3:.0f} km"),
        (height < REENTRY, f"the perigee height is {height / 1e3:.0f} km"),
    )
    for outside, fault in faults:
        if outside:
            raise OrbshError(
                f"{fault}, outside the mean theory's domain (eccentricity up to {MAX_ECCENTRICITY}, inclination from "
                "2 to "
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
class Averager:
    """`field` is cut to the degree that the orbit feels; `others` are the remaining forces that shape eta."""

    field: Field
    others: tuple[Force, ...]
    points: int
    drag_points: int

    @classmethod
    def for_orbit(cls, field: Field, others: tuple[Force, ...], elements: Array) -> "Averager":
        check_domain(elements)
        a, e = float(elements[:, 0].min()), float(np.hypot(elements[:, 1], elements[:, 2]).max())
        degree = min(field.degree, max(int(math.log(1e6) / math.log(a * (1 - e) / field.radius)), 8))
        drag_points = 16 * math.ceil(math.sqrt(max(a * e, 1.0) / 100e3))  # drag gathers at perigee
        points = drag_points * math.ceil(max((degree + 8) * (1 + 4 * e), 48) / drag_points)
        return cls(
            field.truncated(degree), tuple(filter(None, (force.averaged() for force in others))), points, drag_points
        )

    @property
    def forces(self) -> tuple[Force, ...]:
        return (Geopotential(self.field).averaged(), *self.others)

    def oblateness(self, epoch: int) -> float:
        """J2 R^2."""
        return (
            -(5**0.5) * float(self.field.at(epoch).coefficients[0, 2, 0]) * self.field.radius**2
            if self.field.degree > 1
            else 0.0
        )

    def secular(self, epoch: int, x: Array) -> Array:
        rates = np.empty(x.shape)
        core.secular_rows(np.array(x, order="C"), self.field.gm, self.oblateness(epoch), rates)
        return rates

    def ring(self, sky: Sky, x: Array, eta: Array | None = None, points: int | None = None) -> Ring:
        """Points evenly spaced in mean lambda around each mean orbit, moved by eta."""
        count = points or self.points if eta is None else eta.shape[1]
        elements = np.repeat(x[:, None], count, axis=1)
        elements[..., 5] = 2 * np.pi * np.arange(count) / count
        return Ring(
            sky, elements if eta is None else elements + eta, self.field.gm, orbital.period(x[:, 0].mean()) / count
        )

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
        return self._integrated(
            x, self.ring(sky, x, points=points).rates(*self.forces), np.sqrt(self.field.gm / x[:, 0] ** 3)
        )

    def _j2_second_order(self, sky: Sky, x: Array) -> Array:
        """The J2-squared part of eta, which brings J2 cubed into the mean rates. It has few harmonics."""
        alone = replace(self, field=self.field.truncated(2), others=(), points=self.drag_points)
        drift, eta = self.secular(int(sky.epochs[0]), x), alone.first_order(sky, x)
        speed, lapse = drift[:, 5].copy(), 1000.0
        drift[:, 4:] = 0
        rates = alone.ring(sky, x, eta).rates(*alone.forces) - (alone.first_order(sky, x + lapse * drift) - eta) / lapse
        rates[..., 5] += 15 / 8 * speed[:, None] * (eta[..., 0] / x[:, :1]) ** 2
        correction = np.fft.rfft(self._integrated(x, rates, speed) - eta, axis=1)[:, :-1]
        return np.fft.irfft(correction, self.points, axis=1) * self.points / self.drag_points

    def short_periods(self, sky: Sky, x: Array) -> Array:
        return self.first_order(sky, x) + (self._j2_second_order(sky, x) if self.field.degree > 1 else 0)

    def mean_rates(self, ring: Ring, x: Array) -> Array:
        """The mean rates from the field and the other fixed forces, in the turning true-of-date frame."""
        rates = ring.rates(*self.forces).mean(axis=1)
        rates[:, 5] += np.sqrt(self.field.gm / ring.elements[..., 0] ** 3).mean(axis=1)
        frame = ring.sky.of_date
        return rates + gauss.frame_rates(x, rotate(frame.matrix, frame.spin))

    def surface_rates(self, ring: Ring, x: Array, force: Force, constant: bool) -> Array:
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
        mean[:, 0] += self.oblateness(int(ring.sky.epochs[0])) / (a * eta2**1.5) * (
            (1 - 1.5 * sin2) * stretch - 1.5 * np.sin(2 * inclination) * mean[:, 3]
        ) - 2 * ((ring.elements[..., 0] / a[:, None] - 1) * rates[..., 0]).mean(axis=1)
        return mean
