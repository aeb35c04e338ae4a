"""The compiled integrator of the averaged equations.

The loop evaluates what changes quickly with the elements: Kepler's motion, J2 to first order, the phase of each
resonance, and the growth of drag with depth. Everything else is a table, computed along a nearby mean orbit.
"""

import math
from typing import NamedTuple

from orbsh.compiled import kernel
from orbsh.numerics.arrays import Array


@kernel
def secular(x: Array, gm: float, oblateness: float, out: Array) -> None:
    """Kepler and first-order J2 rates; `oblateness` is J2 R^2."""
    eta2, cos = 1 - x[1] ** 2 - x[2] ** 2, math.cos(x[3])
    n = math.sqrt(gm / x[0] ** 3)
    k = 0.75 * n * oblateness / (x[0] * eta2) ** 2
    perigee = k * (5 * cos**2 - 1)
    out[0], out[1], out[2], out[3] = 0.0, -x[2] * perigee, x[1] * perigee, 0.0
    out[4], out[5] = -2 * k * cos, n + perigee + k * math.sqrt(eta2) * (3 * cos**2 - 1)


@kernel
def secular_rows(x: Array, gm: float, oblateness: float, out: Array) -> None:
    for k in range(len(x)):
        secular(x[k], gm, oblateness, out[k])


class Rates(NamedTuple):
    """What drives the elements, for steps `h` seconds long.

    Given every half step: `smooth` rates, the reference semi-major `axis`, the `sidereal` angle and the complex
    `resonant` rates, whose phases are j lambda + m (node - sidereal) for the `multiples` j and m. Given as means over
    each step: the `pushed` and `dragged` rates, the latter growing by `gradient` for each metre above the reference.
    """

    h: float
    gm: float
    oblateness: float
    smooth: Array
    pushed: Array
    dragged: Array
    gradient: float
    axis: Array
    sidereal: Array
    multiples: Array
    resonant: Array


@kernel
def _increments(rates: Rates, k: int, starts: Array, out: Array, stage: Array, rate: Array) -> None:
    """What step k of Runge-Kutta 4 adds to each row of `starts`. `stage` and `rate` are room to work in."""
    for row in range(len(starts)):
        for c in range(6):
            out[row, c] = 0.0
            rate[c] = 0.0
        for s in range(4):
            half_steps = (s + 1) // 2
            at = 2 * k + half_steps
            for c in range(6):
                stage[c] = starts[row, c] + rates.h / 2 * half_steps * rate[c]
            secular(stage, rates.gm, rates.oblateness, rate)
            density = math.exp(rates.gradient * (stage[0] - rates.axis[at]))
            for c in range(6):
                rate[c] += rates.smooth[at, c] + rates.pushed[k, c] + density * rates.dragged[k, c]
            for r in range(len(rates.multiples)):
                phase = rates.multiples[r, 0] * stage[5] + rates.multiples[r, 1] * (stage[4] - rates.sidereal[at])
                cos, sin = math.cos(phase), math.sin(phase)
                for c in range(6):
                    rate[c] += rates.resonant[at, r, c, 0] * cos - rates.resonant[at, r, c, 1] * sin
            weight = rates.h / 3 if half_steps == 1 else rates.h / 6
            for c in range(6):
                out[row, c] += weight * rate[c]


@kernel
def integrate(rates: Rates, x: Array, floor: float, room: Array) -> int:
    """From x[0] onwards; returns the first node whose perigee is under `floor`, or 0. `room` is (3, 6)."""
    for k in range(len(x) - 1):
        _increments(rates, k, x[k : k + 1], room[:1], room[1], room[2])
        for c in range(6):
            x[k + 1, c] = x[k, c] + room[0, c]
        if not x[k + 1, 0] * (1 - math.hypot(x[k + 1, 1], x[k + 1, 2])) > floor:
            return k + 1
    return 0


@kernel
def linearise(rates: Rates, x: Array, nudges: Array, partials: Array, room: Array) -> None:
    """partials[k, c, j]: how step k's increment of element c changes with element j at its start. `room` is (16, 6)."""
    starts, ends = room[:7], room[7:14]  # with each element nudged in turn, and last as it is
    for k in range(len(x) - 1):
        for j in range(7):
            for c in range(6):
                starts[j, c] = x[k, c] + nudges[c] if c == j else x[k, c]
        _increments(rates, k, starts, ends, room[14], room[15])
        for j in range(6):
            for c in range(6):
                partials[k, c, j] = (ends[j, c] - ends[6, c]) / (starts[j, j] - starts[6, j])


@kernel
def respond(partials: Array, first: int, pushes: Array, out: Array) -> None:
    """The variational equations from node `first`. Row k of `pushes` is added evenly during step `first` + k."""
    for k in range(first, len(partials)):
        pushed = k - first < len(pushes)
        for c in range(6):
            total = out[k, c]
            for j in range(6):
                total += partials[k, c, j] * out[k, j]
            if pushed:
                total += pushes[k - first, c]
                for j in range(6):
                    total += partials[k, c, j] * pushes[k - first, j] / 2
            out[k + 1, c] = total


@kernel
def weighted(x: Array, firsts: Array, weights: Array, out: Array) -> None:
    """Row k of `out` is the sum of weights[k] times the rows of x from firsts[k]. The weights add up to one."""
    for k in range(len(firsts)):
        for c in range(x.shape[1]):
            base = x[firsts[k], c]  # lambda is large, and its changes are small
            total = 0.0
            for j in range(weights.shape[1]):
                total += weights[k, j] * (x[firsts[k] + j, c] - base)
            out[k, c] = base + total
