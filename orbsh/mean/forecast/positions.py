"""The positions of a forecast: its mean elements plus their short-period terms, with a covariance.

The terms are those that `mean` subtracts from an orbit (see `short_periods`). Their Fourier series are computed every
two days, and neighbouring series are blended linearly.
"""

import math

import numpy as np

from orbsh import progress
from orbsh.mean.averaging import Averager
from orbsh.mean.forecast.flight import Flight
from orbsh.mean.integrator import averager_for
from orbsh.mean.short_periods import short_period_terms
from orbsh.numerics.arrays import Array
from orbsh.reference import elements as orbital, frames

_SPACING = 2.0  # days, in which the perigee of a low orbit turns by up to a quarter of a radian
_DEGREE = 30  # the higher degrees move a low orbit by some metres, and a forecast errs by a hundred
_NEGLIGIBLE = 0.2  # m


def osculating_states(flight: Flight, epochs: Array, x: Array) -> Array:
    """Return the true-of-date states for the mean elements x, which lie on or near the flight."""
    start, length = int(flight.epochs[0]), int(flight.epochs[-1] - flight.epochs[0])
    count = math.ceil(flight.days[-1] / _SPACING)
    nodes = [start + length * k // count for k in range(count + 1)]
    place = (epochs - start) / length * count
    whole = averager_for(flight.theory.dynamics, flight.x[:1])
    averager = Averager.for_orbit(whole.field.truncated(min(whole.field.degree, _DEGREE)), whole.others, flight.x[:1])
    held = [resonance for resonance in flight.theory.resonances if resonance.order <= averager.field.degree]
    sidereal, osculating = frames.sidereal_angle(epochs), x.copy()
    for k, node in enumerate(progress.steps(nodes, "adding short periods")):
        rows = slice(*place.searchsorted([k - 1, k + 1]))
        if rows.start < rows.stop:
            at_node = flight.at(np.array([node]))[0]
            terms = short_period_terms(averager, node, at_node, x[rows], sidereal[rows], held, _NEGLIGIBLE)
            osculating[rows] += (1 - np.abs(place[rows, None] - k)) * terms
    return orbital.to_states(osculating, averager.field.gm)


def position_covariance(states: Array, sigmas: Array) -> Array:
    """Return the covariances along the frame's axes, from the radial, along-track and cross-track `sigmas`."""
    scaled = frames.orbital_axes(states[:, :3], states[:, 3:]) * sigmas[:, :, None]
    return scaled.swapaxes(1, 2) @ scaled
