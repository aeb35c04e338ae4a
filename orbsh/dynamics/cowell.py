"""Cowell's method in Gauss-Jackson's summed form, with twelve back points and one evaluation a step.

The compiled loop evaluates the field and the third bodies. Every other force arrives as a table, evaluated in bulk
along the previous pass over the same block. A table may jump, so it enters through the sums and low-order terms only.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from orbsh.compiled import kernel
from orbsh.forces.harmonics import point
from orbsh.forces.third_body import point_mass_acceleration
from orbsh.numerics.arrays import Array

POINTS = 12
ORIGIN = 5  # the node of the initial state: central formulas start far better than one-sided ones
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730)
_STARTING_PASSES = 14


@cache
def weights() -> Array:
    """[0 or 1, node, back point]: what the Euler-Maclaurin formula adds to the second and the first sum at a node.

    With D the derivative per step, position needs sum B_2k (2k - 1) / (2k)! D^(2k-2) f, and velocity
    -sum B_2k / (2k)! D^(2k-1) f. Node 12 lies beyond the back points: it is the predictor.
    """
    series = np.zeros((2, POINTS))
    series[0, ::2] = [b / (2 * k) for k, b in enumerate(_BERNOULLI, 1)]
    series[1, 1::2] = -series[0, ::2]
    table = np.empty((2, POINTS + 1, POINTS))
    for j in range(POINTS):
        others = np.delete(np.arange(POINTS), j)
        for node in range(POINTS + 1):
            table[:, node, j] = series @ polynomial.polyfromroots(others - node) / math.prod((j - others).tolist())
    return table


@kernel
def _gravity(
    r: Array,
    turn: Array,
    bodies: Array,
    field: Array,
    gm: float,
    radius: float,
    factors: Array,
    table: Array,
    waves: Array,
    out: Array,
) -> None:
    x = turn[0, 0] * r[0] + turn[0, 1] * r[1] + turn[0, 2] * r[2]
    y = turn[1, 0] * r[0] + turn[1, 1] * r[1] + turn[1, 2] * r[2]
    z = turn[2, 0] * r[0] + turn[2, 1] * r[1] + turn[2, 2] * r[2]
    ax, ay, az, _ = point(x, y, z, field, gm, radius, factors, table, waves)
    out[0], out[1], out[2] = point_mass_acceleration(r[0], r[1], r[2], bodies)
    for c in range(3):
        out[c] += turn[0, c] * ax + turn[1, c] * ay + turn[2, c] * az


@kernel
def _weighted(row: Array, f: Array, first: int, c: int) -> float:
    total = 0.0
    for j in range(POINTS):
        total += row[j] * f[first + j, c]
    return total


@kernel
def advance(
    states: Array,
    f: Array,
    carried: Array,
    first: int,
    h: float,
    w: Array,
    turns: Array,
    bodies: Array,
    small: Array,
    slope: Array,
    field: Array,
    gm: float,
    radius: float,
    factors: Array,
    table: Array,
    waves: Array,
) -> None:
    """Fill `states` and the accelerations `f` from node `first`, for as many nodes as the tables hold.

    `carried` holds the second sum at the node before, and the first sum half a step later; it is updated.
    At node 0 the first twelve nodes are found together, by iteration from the state at node ORIGIN.
    """
    second, half = carried[0], carried[1]
    if first == 0:
        start = states[ORIGIN].copy()
        for attempt in range(_STARTING_PASSES):
            for k in range(POINTS):
                _gravity(
                    states[k] if attempt else start, turns[k], bodies[k], field, gm, radius, factors, table, waves, f[k]
                )
            for c in range(3):
                second[c] = start[c] / h**2 - _weighted(w[0, ORIGIN], f, 0, c) - small[ORIGIN, c] / 12
                half[c] = start[3 + c] / h - _weighted(w[1, ORIGIN], f, 0, c) + slope[ORIGIN, c] / 12
                half[c] += (f[ORIGIN, c] + small[ORIGIN, c]) / 2
                for k in range(ORIGIN, -1, -1):
                    half[c] -= f[k, c] + small[k, c]
                    second[c] -= half[c]
                for k in range(POINTS):
                    total = f[k, c] + small[k, c]
                    second[c] += half[c]
                    half[c] += total
                    states[k, c] = h**2 * (second[c] + _weighted(w[0, k], f, 0, c) + small[k, c] / 12)
                    states[k, 3 + c] = h * (half[c] - total / 2 + _weighted(w[1, k], f, 0, c) - slope[k, c] / 12)
        for c in range(6):
            states[ORIGIN, c] = start[c]
    for k in range(POINTS if first == 0 else 0, len(turns)):
        n = first + k
        for c in range(3):
            second[c] += half[c]
            states[n, c] = h**2 * (second[c] + _weighted(w[0, POINTS], f, n - POINTS, c) + small[k, c] / 12)
        _gravity(states[n], turns[k], bodies[k], field, gm, radius, factors, table, waves, f[n])
        for c in range(3):
            total, back = f[n, c] + small[k, c], n + 1 - POINTS
            half[c] += total
            states[n, c] = h**2 * (second[c] + _weighted(w[0, POINTS - 1], f, back, c) + small[k, c] / 12)
            states[n, 3 + c] = h * (half[c] - total / 2 + _weighted(w[1, POINTS - 1], f, back, c) - slope[k, c] / 12)


def centre(states: Array, f: Array, h: float) -> None:
    """Redo the output with central formulas, now that later accelerations are known.

    One-sided ones leave a ripple of 0.01 mm at the field's highest degree, which differentiation would magnify.
    """
    half, w = POINTS // 2, weights()
    windows = np.lib.stride_tricks.sliding_window_view(f, POINTS, axis=0)
    nodes = np.arange(half + 1, len(f) - half + 1)
    for part, size in enumerate((h**2, h)):
        used = np.r_[w[part, half + 1 : POINTS - 1] @ f[:POINTS], windows @ w[part, POINTS - 1]]
        states[nodes, 3 * part : 3 * part + 3] += size * (windows[1:] @ w[part, half] - used[: len(nodes)])
