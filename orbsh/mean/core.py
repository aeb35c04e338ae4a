"""The compiled integrator of the averaged equations.

The loop evaluates what changes quickly with the elements: Kepler's motion, J2 to first order, the phase of each
resonance, and the growth of drag with depth. Everything else is a table, computed along a nearby mean orbit.
"""

import math

import numpy as np

from orbsh.compiled import kernel
from orbsh.reference.arrays import Array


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


@kernel
def integrate(
    x: Array,
    h: float,
    gm: float,
    oblateness: float,
    floor: float,
    smooth: Array,
    pushed: Array,
    dragged: Array,
    gradient: float,
    axis: Array,
    sidereal: Array,
    multiples: Array,
    resonant: Array,
) -> int:
    """Runge-Kutta 4 from x[0]; returns the first node whose perigee is under `floor`, or 0.

    Given every half step: `smooth` rates, the reference semi-major `axis`, the `sidereal` angle and the complex
    `resonant` rates, whose phases are j lambda + m (node - sidereal). Given as means over each step: the `pushed` and
    `dragged` rates, the latter growing by `gradient` for each metre above the reference.
    """
    stage, rate, total = np.empty(6), np.zeros(6), np.empty(6)
    for k in range(len(x) - 1):
        for s in range(4):
            half_steps = (s + 1) // 2
            at = 2 * k + half_steps
            for c in range(6):
                stage[c] = x[k, c] + h / 2 * half_steps * rate[c]
            secular(stage, gm, oblateness, rate)
            density = math.exp(gradient * (stage[0] - axis[at]))
            for c in range(6):
                rate[c] += smooth[at, c] + pushed[k, c] + density * dragged[k, c]
            for r in range(len(multiples)):
                phase = multiples[r, 0] * stage[5] + multiples[r, 1] * (stage[4] - sidereal[at])
                cos, sin = math.cos(phase), math.sin(phase)
                for c in range(6):
                    rate[c] += resonant[at, r, c, 0] * cos - resonant[at, r, c, 1] * sin
            for c in range(6):
                total[c] = rate[c] if s == 0 else total[c] + (1 if s == 3 else 2) * rate[c]
        for c in range(6):
            x[k + 1, c] = x[k, c] + h / 6 * total[c]
        if not x[k + 1, 0] * (1 - math.hypot(x[k + 1, 1], x[k + 1, 2])) > floor:
            return k + 1
    return 0
