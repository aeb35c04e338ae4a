"""The field's tesseral terms as a Fourier series in lambda and in the node's longitude, and its resonances."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbsh.forces import harmonics
from orbsh.forces.base import Sky
from orbsh.mean.averaging import Averager, Ring
from orbsh.numerics.arrays import Array
from orbsh.reference import frames
from orbsh.reference.constants import EARTH_SPIN

_SHORTEST_KEPT = 86400.0  # s: the integrator's step resolves nothing faster
_STRETCHES = 12
_NUDGES = np.diag([1.0, 1e-6, 1e-6, 1e-6, 0, 0])[:4]  # of a, ex, ey and i


class Resonance(NamedTuple):
    """The term whose phase is revolutions * lambda + order * (node - sidereal angle)."""

    revolutions: int
    order: int
    period: float

    @property
    def multiples(self) -> tuple[int, int]:
        return self.revolutions, self.order


def frequencies(rates: Array, revolutions: Array, orders: Array) -> Array:
    """rad/s of each term, from the secular rates of the elements."""
    return revolutions * rates[5] + orders * (rates[4] - EARTH_SPIN)


def resonances(averager: Averager, epoch: int, x: Array, longer_than: float) -> list[Resonance]:
    """The terms slower than `longer_than` seconds on the average of the mean orbits x, slowest first."""
    rates = averager.secular(epoch, x).mean(axis=0)
    orders = np.arange(1, averager.field.degree + 1)
    revolutions = np.rint(orders * (EARTH_SPIN - rates[4]) / rates[5]).astype(int)
    periods = 2 * np.pi / np.maximum(np.abs(frequencies(rates, revolutions, orders)), 1e-12)
    found = [
        Resonance(int(j), int(m), float(p)) for j, m, p in zip(revolutions, orders, periods) if j and p > longer_than
    ]
    return sorted(found, key=lambda resonance: -resonance.period)


def met(averager: Averager, epoch: int, x: Array, longer_than: float) -> list[Resonance]:
    """The terms that are slow on any stretch of the mean orbits x, since a sinking orbit passes through resonances.

    One that is too fast for the integrator on their average is left out.
    """
    stretches = np.array_split(x, min(len(x), _STRETCHES))
    slow = {found.multiples for part in stretches for found in resonances(averager, epoch, part, longer_than)}
    return [found for found in resonances(averager, epoch, x, _SHORTEST_KEPT) if found.multiples in slow]


def kept(averager: Averager, epoch: int, x: Array, window: float) -> list[Resonance]:
    """The resonances that belong to the mean motion: those above the window's first null, at half its length."""
    return resonances(averager, epoch, x, max(window / 2, _SHORTEST_KEPT))


def spectrum(averager: Averager, ring: Ring, row: int, node: float, orders: Array) -> Array:
    """Complex C[j, order, element]: the rates are Re sum C exp(i phase). Negative j wrap round, as in an FFT."""
    field, states = averager.field.at(int(ring.sky.epochs[row])), ring.states[row]
    pulls = harmonics.by_order(states[:, :3], field.coefficients, field.gm, field.radius, orders)
    rates = pulls @ (ring.matrix[row] @ frames.orbital_axes(states[:, :3], states[:, 3:])).swapaxes(1, 2)
    return np.fft.fft(rates, axis=0) / len(states) * np.exp(-1j * orders * node)[:, None]


def secular_partials(averager: Averager, epoch: int, x: Array) -> Array:
    """(4, 6): how the secular rates change with a, ex, ey and i."""
    change = averager.secular(epoch, x + _NUDGES) - averager.secular(epoch, x - _NUDGES)
    return change / (2 * np.diag(_NUDGES)[:, None])


def displacements(averager: Averager, epoch: int, x: Array, rates: Array, speeds: Array) -> Array:
    """The periodic terms that complex `rates` (..., 6) cause at the frequencies `speeds` (...).

    A change of a, e or i also changes the secular rates, which is what makes a resonance large in lambda.
    """
    response = secular_partials(averager, epoch, x)
    direct = rates / (1j * speeds[..., None])
    return direct + direct[..., :4] @ response / (1j * speeds[..., None])


class Terms(NamedTuple):
    """The short-period tesseral terms [j, order, element]."""

    turns: Array
    orders: Array
    displacements: Array


def short_periods(averager: Averager, ring: Ring, x: Array, held: Sequence[Resonance]) -> Terms:
    """For the first orbit of a ring, whose mean elements are x. The resonances that are `held` are left out."""
    epoch, points = int(ring.sky.epochs[0]), ring.elements.shape[1]
    turns, orders = np.fft.fftfreq(points, 1 / points), np.arange(1, averager.field.degree + 1)
    speeds = frequencies(averager.secular(epoch, x[None])[0], turns[:, None], orders)
    rates = spectrum(averager, ring, 0, x[4], orders)
    for resonance in held:
        rates[resonance.revolutions, resonance.order - 1] = 0
    return Terms(turns, orders, displacements(averager, epoch, x, rates, np.where(speeds == 0, 1, speeds)))


def second_order(averager: Averager, epoch: int, x: Array, held: Sequence[Resonance]) -> Array:
    """The mean rates from the tesseral terms acting on the orbit that they themselves displace.

    Products of two coefficients are tiny, but the daily terms divide them by the Earth's slow rotation.
    """
    ring = averager.ring(Sky(np.full(5, epoch), smooth=True), np.r_[x[None], x + _NUDGES], points=2 * averager.points)
    terms = short_periods(averager, ring, x, held)
    plain = spectrum(averager, ring, 0, x[4], terms.orders)
    partials = [(spectrum(averager, ring, k + 1, x[4], terms.orders) - plain) / _NUDGES[k, k] for k in range(4)]
    partials += [1j * terms.orders[:, None] * plain, 1j * terms.turns[:, None, None] * plain]
    rates = np.einsum("kjme,jmk->e", np.array(partials), terms.displacements.conj()).real / 2
    rates[5] += 15 / 16 * np.sqrt(averager.field.gm / x[0] ** 7) * np.square(np.abs(terms.displacements[..., 0])).sum()
    return rates
