"""The perturbations by the tesseral harmonics: short-period terms, resonances and second-order mean rates.

As in Kaula's theory (1966, chapter 3), the rates of the elements are a sum of terms Re(C exp(i phase)), with

    phase = j lambda + m (node - sidereal angle)

for each order m of the field and each integer j. The amplitudes C come from a Fourier transform of Gauss's equations
around the orbit, so no inclination or eccentricity functions are needed. A fast term is integrated analytically, by
dividing it by its frequency. A term whose frequency nearly vanishes is a resonance: the satellite then makes about m
revolutions in j days. The mean propagator integrates those terms numerically.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbsh.forces import harmonics
from orbsh.forces.base import Sky
from orbsh.mean.averaging import Averager, Ring
from orbsh.numerics.arrays import Array
from orbsh.reference import frames
from orbsh.reference.constants import EARTH_SPIN

_SHORTEST_KEPT = 86400.0  # s: the shortest period that the mean propagator's step resolves
_PARTS = 12  # parts of an arc that are searched for resonances separately
_DIFFERENCE_STEPS = np.diag([1.0, 1e-6, 1e-6, 1e-6, 0, 0])[:4]  # the difference steps of a, ex, ey and i


class Resonance(NamedTuple):
    """The term whose phase is revolutions * lambda + order * (node - sidereal angle). Its period is in seconds."""

    revolutions: int
    order: int
    period: float

    @property
    def multiples(self) -> tuple[int, int]:
        return self.revolutions, self.order


def frequencies(rates: Array, revolutions: Array, orders: Array) -> Array:
    """Return the frequency of each term in rad/s, from the secular rates of the elements."""
    return revolutions * rates[5] + orders * (rates[4] - EARTH_SPIN)


def resonances(averager: Averager, epoch: int, x: Array, longer_than: float) -> list[Resonance]:
    """Return the terms whose period exceeds `longer_than` seconds, slowest first.

    The periods come from the average secular rates of the rows of x.
    """
    rates = averager.secular(epoch, x).mean(axis=0)
    orders = np.arange(1, averager.field.degree + 1)
    revolutions = np.rint(orders * (EARTH_SPIN - rates[4]) / rates[5]).astype(int)
    periods = 2 * np.pi / np.maximum(np.abs(frequencies(rates, revolutions, orders)), 1e-12)
    found = [
        Resonance(int(j), int(m), float(p)) for j, m, p in zip(revolutions, orders, periods) if j and p > longer_than
    ]
    return sorted(found, key=lambda resonance: -resonance.period)


def encountered(averager: Averager, epoch: int, x: Array, longer_than: float) -> list[Resonance]:
    """Return the terms that are resonant on any part of the arc x, since a decaying orbit passes through resonances.

    A term is left out if its period, averaged over the whole arc, is too short for the integrator.
    """
    parts = np.array_split(x, min(len(x), _PARTS))
    slow = {found.multiples for part in parts for found in resonances(averager, epoch, part, longer_than)}
    return [found for found in resonances(averager, epoch, x, _SHORTEST_KEPT) if found.multiples in slow]


def kept(averager: Averager, epoch: int, x: Array, window: float) -> list[Resonance]:
    """Return the resonances that stay in the mean elements.

    Their periods exceed half the window, where the Hann window has its first null.
    """
    return resonances(averager, epoch, x, max(window / 2, _SHORTEST_KEPT))


def spectrum(averager: Averager, ring: Ring, row: int, node: float, orders: Array) -> Array:
    """Return the complex amplitudes C[j, order, element] of the rates, for one row of a ring.

    Negative j are stored at the end, as in an FFT.
    """
    field, states = averager.field.at(int(ring.sky.epochs[row])), ring.states[row]
    accelerations = harmonics.by_order(states[:, :3], field.coefficients, field.gm, field.radius, orders)
    cartesian_gauss = ring.matrix[row] @ frames.orbital_axes(states[:, :3], states[:, 3:])
    rates = accelerations @ cartesian_gauss.swapaxes(1, 2)
    return np.fft.fft(rates, axis=0) / len(states) * np.exp(-1j * orders * node)[:, None]


def secular_partials(averager: Averager, epoch: int, x: Array) -> Array:
    """Return the partials (4, 6) of the secular rates by a, ex, ey and i, from central differences."""
    change = averager.secular(epoch, x + _DIFFERENCE_STEPS) - averager.secular(epoch, x - _DIFFERENCE_STEPS)
    return change / (2 * np.diag(_DIFFERENCE_STEPS)[:, None])


def displacements(averager: Averager, epoch: int, x: Array, rates: Array, frequency: Array) -> Array:
    """Integrate complex `rates` (..., 6) at the frequencies `frequency` (...), which gives the periodic perturbations.

    A perturbation of a, e or i also changes the secular rates. That indirect part is divided by the frequency twice,
    which makes a resonance largest in lambda.
    """
    response = secular_partials(averager, epoch, x)
    direct = rates / (1j * frequency[..., None])
    indirect = direct[..., :4] @ response / (1j * frequency[..., None])
    return direct + indirect


class Terms(NamedTuple):
    """The short-period tesseral perturbations.

    `displacements` is indexed by [j, order, element], and `turns` holds j.
    """

    turns: Array
    orders: Array
    displacements: Array


def short_periods(averager: Averager, ring: Ring, x: Array, held: Sequence[Resonance]) -> Terms:
    """Return the perturbations of a ring's first orbit, whose mean elements are x, without the `held` resonances."""
    epoch, points = int(ring.sky.epochs[0]), ring.elements.shape[1]
    turns, orders = np.fft.fftfreq(points, 1 / points), np.arange(1, averager.field.degree + 1)
    frequency = frequencies(averager.secular(epoch, x[None])[0], turns[:, None], orders)
    rates = spectrum(averager, ring, 0, x[4], orders)
    for resonance in held:
        rates[resonance.revolutions, resonance.order - 1] = 0
    return Terms(turns, orders, displacements(averager, epoch, x, rates, np.where(frequency == 0, 1, frequency)))


def second_order(averager: Averager, epoch: int, x: Array, held: Sequence[Resonance]) -> Array:
    """Return the second-order mean rates: the average of the tesseral rates on the orbit that they themselves perturb.

    Products of two coefficients are tiny, but the m-daily terms (j = 0) divide them by the Earth's slow rotation rate.
    """
    ring = averager.ring(
        Sky(np.full(5, epoch), smooth=True), np.r_[x[None], x + _DIFFERENCE_STEPS], points=2 * averager.points
    )
    terms = short_periods(averager, ring, x, held)
    nominal = spectrum(averager, ring, 0, x[4], terms.orders)
    partials = [
        (spectrum(averager, ring, k + 1, x[4], terms.orders) - nominal) / _DIFFERENCE_STEPS[k, k] for k in range(4)
    ]
    partials += [1j * terms.orders[:, None] * nominal, 1j * terms.turns[:, None, None] * nominal]
    rates = np.einsum("kjme,jmk->e", np.array(partials), terms.displacements.conj()).real / 2
    # The mean motion gains 15/8 n <(da/a)^2>, and the mean square of a term is half its squared amplitude.
    rates[5] += 15 / 16 * np.sqrt(averager.field.gm / x[0] ** 7) * np.square(np.abs(terms.displacements[..., 0])).sum()
    return rates
