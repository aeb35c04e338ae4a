"""The field's tesseral terms as a Fourier series in lambda and in the node's longitude, and its resonances."""

from typing import NamedTuple

import numpy as np

from orbsh.forces import harmonics
from orbsh.mean.averaging import Averager, Ring
from orbsh.reference import frames
from orbsh.reference.arrays import Array
from orbsh.reference.constants import EARTH_SPIN

_SHORTEST_KEPT = 86400.0  # s: the integrator's step resolves nothing faster


class Resonance(NamedTuple):
    """The term whose phase is revolutions * lambda + order * (node - sidereal angle)."""

    revolutions: int
    order: int
    period: float


def frequencies(rates: Array, revolutions: Array, orders: Array) -> Array:
    """rad/s of each term, from the secular rates of the elements."""
    return revolutions * rates[5] + orders * (rates[4] - EARTH_SPIN)


def resonances(averager: Averager, epoch: int, x: Array, longer_than: float) -> list[Resonance]:
    """The terms slower than `longer_than` seconds on the average of the mean orbits x, slowest first."""
    rates = averager.secular(epoch, x).mean(axis=0)
    orders = np.arange(1, averager.field.degree + 1)
    revolutions = np.rint(orders * (EARTH_SPIN - rates[4]) / rates[5]).astype(int)
    periods = 2 * np.pi / np.maximum(np.abs(frequencies(rates, revolutions, orders)), 1e-12)
    found = [Resonance(int(j), int(m), float(p)) for j, m, p in zip(revolutions, orders, periods) if j and p > longer_than]
    return sorted(found, key=lambda resonance: -resonance.period)


def kept(averager: Averager, epoch: int, x: Array, window: float) -> list[Resonance]:
    """The resonances that belong to the mean motion: those above the window's first null, at half its length."""
    return resonances(averager, epoch, x, max(window / 2, _SHORTEST_KEPT))


def spectrum(averager: Averager, ring: Ring, row: int, node: float, orders: Array) -> Array:
    """Complex C[j, order, element]: the rates are Re sum C exp(i phase). Negative j wrap round, as in an FFT."""
    field, states = averager.field.at(int(ring.sky.epochs[row])), ring.states[row]
    pulls = harmonics.by_order(states[:, :3], field.coefficients, field.gm, field.radius, orders)
    rates = pulls @ (ring.matrix[row] @ frames.orbital_axes(states[:, :3], states[:, 3:])).swapaxes(1, 2)
    return np.fft.fft(rates, axis=0) / len(states) * np.exp(-1j * orders * node)[:, None]


def displacements(averager: Averager, epoch: int, x: Array, rates: Array, speeds: Array) -> Array:
    """The periodic terms that complex `rates` (..., 6) cause at the frequencies `speeds` (...).

    A change of a, e or i also changes the secular rates, which is what makes a resonance large in lambda.
    """
    nudges = np.diag([1.0, 1e-6, 1e-6, 1e-6, 0, 0])
    response = (averager.secular(epoch, x + nudges) - averager.secular(epoch, x - nudges))[:4] / (2 * np.diag(nudges)[:4, None])
    direct = rates / (1j * speeds[..., None])
    return direct + direct[..., :4] @ response / (1j * speeds[..., None])
