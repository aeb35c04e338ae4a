"""The compiled Runge-Kutta integrator of the averaged equations, and their variational equations.

The classical fourth-order method (Montenbruck and Gill 2000, section 4.1) integrates the mean elements x by

    dx/dt = secular(x) + smooth(t) + direct(t) + exp(gradient (a - a_ref(t))) drag(t) + sum Re(C(t) exp(i phase)).

Only what depends strongly on x is evaluated here: the mean motion, J2 to first order, the variation of density with
height, and the phase of each resonance. The functions of t are tables, which `integrator` has averaged along a nearby
reference orbit. The kernels allocate no memory, so the caller passes their work arrays.
"""

import math
from typing import NamedTuple

from orbsh.compiled import kernel
from orbsh.numerics.arrays import Array


@kernel
def secular(x: Array, gm: float, oblateness: float, out: Array) -> None:
    """Write the Keplerian and first-order J2 secular rates of the mean elements x into `out`.

    `oblateness` is J2 R^2. With k = 3/4 n J2 (R / p)^2, the rates are (Kaula 1966, chapter 3):

        node            -2 k cos i
        perigee         k (5 cos^2 i - 1)
        mean anomaly    n + k sqrt(1 - e^2) (3 cos^2 i - 1)
    """
    one_minus_e2, cos = 1 - x[1] ** 2 - x[2] ** 2, math.cos(x[3])
    n = math.sqrt(gm / x[0] ** 3)
    k = 0.75 * n * oblateness / (x[0] * one_minus_e2) ** 2
    perigee_rate = k * (5 * cos**2 - 1)
    out[0] = 0.0
    out[1] = -x[2] * perigee_rate
    out[2] = x[1] * perigee_rate
    out[3] = 0.0
    out[4] = -2 * k * cos
    out[5] = n + perigee_rate + k * math.sqrt(one_minus_e2) * (3 * cos**2 - 1)


@kernel
def secular_rows(x: Array, gm: float, oblateness: float, out: Array) -> None:
    for k in range(len(x)):
        secular(x[k], gm, oblateness, out[k])


class Rates(NamedTuple):
    """The right-hand side of the averaged equations, for steps of `h` seconds.

    These are tabulated at every half step: the `smooth` rates, the reference semi-major `axis`, the `sidereal` angle,
    and the complex amplitudes of the `resonant` rates. A resonance's phase is j lambda + m (node - sidereal), with j
    and m from `multiples`.

    These are means over each step: the `direct` rates, of the forces and burns that do not depend on density, and the
    `drag` rates. `gradient` is the change of the logarithm of density per metre of height.
    """

    h: float
    gm: float
    oblateness: float
    smooth: Array
    direct: Array
    drag: Array
    gradient: float
    axis: Array
    sidereal: Array
    multiples: Array
    resonant: Array


@kernel
def _increments(rates: Rates, k: int, starts: Array, out: Array, stage: Array, rate: Array) -> None:
    """Compute the Runge-Kutta increment of step k for each row of `starts`. `stage` and `rate` are work arrays."""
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
                rate[c] += rates.smooth[at, c] + rates.direct[k, c] + density * rates.drag[k, c]
            for r in range(len(rates.multiples)):
                phase = rates.multiples[r, 0] * stage[5] + rates.multiples[r, 1] * (stage[4] - rates.sidereal[at])
                cos, sin = math.cos(phase), math.sin(phase)
                for c in range(6):
                    rate[c] += rates.resonant[at, r, c, 0] * cos - rates.resonant[at, r, c, 1] * sin
            weight = rates.h / 3 if half_steps == 1 else rates.h / 6
            for c in range(6):
                out[row, c] += weight * rate[c]


@kernel
def integrate(rates: Rates, x: Array, floor: float, work: Array) -> int:
    """Fill the nodes of x from its first row.

    Return the first node whose perigee radius is below `floor`, or 0 if there is none. `work` has shape (3, 6).
    """
    for k in range(len(x) - 1):
        _increments(rates, k, x[k : k + 1], work[:1], work[1], work[2])
        for c in range(6):
            x[k + 1, c] = x[k, c] + work[0, c]
        perigee_radius = x[k + 1, 0] * (1 - math.hypot(x[k + 1, 1], x[k + 1, 2]))
        if not perigee_radius > floor:  # a NaN stops the integration too
            return k + 1
    return 0


@kernel
def linearise(rates: Rates, x: Array, differences: Array, partials: Array, work: Array) -> None:
    """Compute each step's state transition matrix minus the identity, by forward differences.

    partials[k, c, j] is the derivative of step k's increment of element c by element j at the step's start.
    `differences` holds the difference step of each element, and `work` has shape (16, 6).
    """
    starts, ends = work[:7], work[7:14]  # six rows with one element varied each, then the nominal row
    for k in range(len(x) - 1):
        for j in range(7):
            for c in range(6):
                starts[j, c] = x[k, c] + differences[c] if c == j else x[k, c]
        _increments(rates, k, starts, ends, work[14], work[15])
        for j in range(6):
            for c in range(6):
                partials[k, c, j] = (ends[j, c] - ends[6, c]) / (starts[j, j] - starts[6, j])


@kernel
def propagate_partials(partials: Array, first: int, forcing: Array, out: Array) -> None:
    """Propagate a perturbation of the elements by the variational equations, from out[first] to the last node.

    Row k of `forcing` is a change of the elements that accumulates uniformly during step `first` + k.
    """
    for k in range(first, len(partials)):
        forced = k - first < len(forcing)
        for c in range(6):
            total = out[k, c]
            for j in range(6):
                total += partials[k, c, j] * out[k, j]
            if forced:
                total += forcing[k - first, c]
                for j in range(6):
                    total += partials[k, c, j] * forcing[k - first, j] / 2
            out[k + 1, c] = total


@kernel
def weighted(x: Array, firsts: Array, weights: Array, out: Array) -> None:
    """Apply weights that sum to one: row k of `out` is the sum of weights[k] times the rows of x from firsts[k]."""
    for k in range(len(firsts)):
        for c in range(x.shape[1]):
            base = x[firsts[k], c]  # summing differences avoids rounding error in the large values of lambda
            total = 0.0
            for j in range(weights.shape[1]):
                total += weights[k, j] * (x[firsts[k] + j, c] - base)
            out[k, c] = base + total
