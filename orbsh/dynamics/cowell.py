"""Cowell's method: the Gauss-Jackson (second-sum) integrator of the equation of motion r'' = f.

The method is described by Montenbruck and Gill (2000, section 4.2.7) and by Berry and Healy (2004). With the step h,
the first sum s and the second sum S of the accelerations, the state at node n is

    r_n = h^2 (S_n + sum_j a_j f_j)        v_n = h (s_n + sum_j b_j f_j)

where j runs over twelve back points and `weights` gives a and b. Each step predicts the position, evaluates the
acceleration once, and corrects position and velocity.

The compiled loop evaluates only the geopotential, the third bodies and a constant thrust. The other forces are small.
They arrive as a table, which `propagator` has evaluated along its previous pass over the same block of nodes. They may
be discontinuous (at the Earth's shadow), so they enter only the sums and the lowest-order terms of the formulas.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from orbsh.compiled import kernel
from orbsh.forces.harmonics import point
from orbsh.forces.third_body import point_mass_acceleration
from orbsh.numerics.arrays import Array

POINTS = 12  # back points of the formulas
ORIGIN = 5  # the node of the initial state; central formulas give a far better start than one-sided ones
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730)  # the Bernoulli numbers B_2 to B_12
_STARTING_PASSES = 14
_THRUST_PASSES = 3  # each gains four digits in the thrust's direction, at the step that `propagator` takes in a burn


@cache
def weights() -> Array:
    """Return the Gauss-Jackson coefficients, indexed by [0 for position or 1 for velocity, node, back point].

    They follow from the Euler-Maclaurin formula. With D the derivative per step, the position adds sum B_2k (2k - 1) /
    (2k)! D^(2k-2) f to the second sum, and the velocity adds -sum B_2k / (2k)! D^(2k-1) f to the first. The derivatives
    are those of the Lagrange polynomial through the back points. Node 11 is the corrector. Node 12 lies one step beyond
    the back points, and is the predictor.
    """
    series = np.zeros((2, POINTS))
    series[0, ::2] = [b / (2 * k) for k, b in enumerate(_BERNOULLI, 1)]
    series[1, 1::2] = -series[0, ::2]
    table = np.empty((2, POINTS + 1, POINTS))
    for j in range(POINTS):
        others = np.delete(np.arange(POINTS), j)
        for node in range(POINTS + 1):
            numerator = polynomial.polyfromroots(others - node)  # of Lagrange's basis polynomial j, about the node
            denominator = math.prod((j - others).tolist())
            table[:, node, j] = series @ numerator / denominator
    return table


@kernel
def _gravity(
    r: Array,
    to_earth_fixed: Array,
    bodies: Array,
    field: Array,
    gm: float,
    radius: float,
    factors: Array,
    table: Array,
    waves: Array,
    out: Array,
) -> None:
    """Write the GCRF acceleration of the geopotential and the third bodies at position `r` into `out`.

    `to_earth_fixed` rotates from GCRF to the Earth-fixed frame. `factors`, `table` and `waves` are the work arrays of
    `harmonics.point`.
    """
    x = to_earth_fixed[0, 0] * r[0] + to_earth_fixed[0, 1] * r[1] + to_earth_fixed[0, 2] * r[2]
    y = to_earth_fixed[1, 0] * r[0] + to_earth_fixed[1, 1] * r[1] + to_earth_fixed[1, 2] * r[2]
    z = to_earth_fixed[2, 0] * r[0] + to_earth_fixed[2, 1] * r[1] + to_earth_fixed[2, 2] * r[2]
    ax, ay, az, _ = point(x, y, z, field, gm, radius, factors, table, waves)
    out[0], out[1], out[2] = point_mass_acceleration(r[0], r[1], r[2], bodies)
    for c in range(3):
        out[c] += to_earth_fixed[0, c] * ax + to_earth_fixed[1, c] * ay + to_earth_fixed[2, c] * az


@kernel
def _weighted_sum(row: Array, f: Array, first: int, c: int) -> float:
    """Return component `c` of the weighted sum of the twelve accelerations that begin at node `first`."""
    total = 0.0
    for j in range(POINTS):
        total += row[j] * f[first + j, c]
    return total


@kernel
def _add_thrust(state: Array, thrust: Array, out: Array) -> None:
    """Add to the GCRF acceleration `out` a thrust that is given in the radial, along-track and cross-track axes."""
    x, y, z, vx, vy, vz = state[0], state[1], state[2], state[3], state[4], state[5]
    hx, hy, hz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx  # the angular momentum
    r, h = math.sqrt(x * x + y * y + z * z), math.sqrt(hx * hx + hy * hy + hz * hz)
    radial, along, cross = thrust[0] / r, thrust[1] / (h * r), thrust[2] / h
    out[0] += radial * x + along * (hy * z - hz * y) + cross * hx
    out[1] += radial * y + along * (hz * x - hx * z) + cross * hy
    out[2] += radial * z + along * (hx * y - hy * x) + cross * hz


@kernel
def _add_thrust_at_new_node(
    states: Array, f: Array, n: int, h: float, corrector: Array, half_step_sum: Array, tabulated: Array, thrust: Array
) -> None:
    """Add the thrust to f[n]. Its axes depend on the velocity, so it is iterated with the velocity's corrector."""
    gravity = (f[n, 0], f[n, 1], f[n, 2])
    for c in range(3):
        states[n, 3 + c] = states[n - 1, 3 + c]
    for _ in range(_THRUST_PASSES):
        f[n, 0], f[n, 1], f[n, 2] = gravity
        _add_thrust(states[n], thrust, f[n])
        for c in range(3):
            first_sum = half_step_sum[c] + (f[n, c] + tabulated[c]) / 2
            states[n, 3 + c] = h * (first_sum + _weighted_sum(corrector, f, n + 1 - POINTS, c))


@kernel
def advance(
    states: Array,
    f: Array,
    sums: Array,
    first: int,
    h: float,
    w: Array,
    rotations: Array,
    bodies: Array,
    tabulated: Array,
    tabulated_change: Array,
    thrust: Array,
    field: Array,
    gm: float,
    radius: float,
    factors: Array,
    table: Array,
    waves: Array,
) -> None:
    """Integrate one block: fill `states` and the accelerations `f` from node `first` onwards, with the step `h`.

    `rotations`, `bodies` and `tabulated` have one row for each node of the block. They hold the rotation to the
    Earth-fixed frame, the third bodies, and the tabulated acceleration. `tabulated_change` is the change of `tabulated`
    per step, and `w` is `weights()`. `sums` holds the second sum at the node before the block and the first sum half a
    step later. It is updated for the next block. `thrust` is radial, along-track and cross-track.
    """
    second_sum, half_step_sum = sums[0], sums[1]
    thrusting = thrust[0] != 0 or thrust[1] != 0 or thrust[2] != 0
    if first == 0:
        # Start-up: iterate the first twelve nodes together. The state at ORIGIN fixes the constants of both sums.
        start = states[ORIGIN].copy()
        for attempt in range(_STARTING_PASSES):
            for k in range(POINTS):
                guess = states[k] if attempt else start
                _gravity(guess, rotations[k], bodies[k], field, gm, radius, factors, table, waves, f[k])
                if thrusting:
                    _add_thrust(guess, thrust, f[k])
            for c in range(3):
                second_sum[c] = start[c] / h**2 - _weighted_sum(w[0, ORIGIN], f, 0, c) - tabulated[ORIGIN, c] / 12
                first_sum = start[3 + c] / h - _weighted_sum(w[1, ORIGIN], f, 0, c) + tabulated_change[ORIGIN, c] / 12
                half_step_sum[c] = first_sum
                half_step_sum[c] += (f[ORIGIN, c] + tabulated[ORIGIN, c]) / 2
                for k in range(ORIGIN, -1, -1):
                    half_step_sum[c] -= f[k, c] + tabulated[k, c]
                    second_sum[c] -= half_step_sum[c]
                for k in range(POINTS):
                    total = f[k, c] + tabulated[k, c]
                    second_sum[c] += half_step_sum[c]
                    half_step_sum[c] += total
                    states[k, c] = h**2 * (second_sum[c] + _weighted_sum(w[0, k], f, 0, c) + tabulated[k, c] / 12)
                    first_sum = half_step_sum[c] - total / 2
                    states[k, 3 + c] = h * (first_sum + _weighted_sum(w[1, k], f, 0, c) - tabulated_change[k, c] / 12)
        for c in range(6):
            states[ORIGIN, c] = start[c]
    for k in range(POINTS if first == 0 else 0, len(rotations)):
        n = first + k
        # Predict the position, evaluate the acceleration there, and correct position and velocity.
        for c in range(3):
            second_sum[c] += half_step_sum[c]
            predictor = _weighted_sum(w[0, POINTS], f, n - POINTS, c)
            states[n, c] = h**2 * (second_sum[c] + predictor + tabulated[k, c] / 12)
        _gravity(states[n], rotations[k], bodies[k], field, gm, radius, factors, table, waves, f[n])
        if thrusting:
            _add_thrust_at_new_node(states, f, n, h, w[1, POINTS - 1], half_step_sum, tabulated[k], thrust)
        for c in range(3):
            total, back = f[n, c] + tabulated[k, c], n + 1 - POINTS
            half_step_sum[c] += total
            first_sum = half_step_sum[c] - total / 2
            position_corrector = _weighted_sum(w[0, POINTS - 1], f, back, c)
            velocity_corrector = _weighted_sum(w[1, POINTS - 1], f, back, c)
            states[n, c] = h**2 * (second_sum[c] + position_corrector + tabulated[k, c] / 12)
            states[n, 3 + c] = h * (first_sum + velocity_corrector - tabulated_change[k, c] / 12)


def centre(states: Array, f: Array, h: float) -> None:
    """Recompute the states in place with central formulas, now that the later accelerations are known.

    The one-sided corrector leaves a ripple of 0.01 mm at the field's highest degree, which numerical differentiation of
    the orbit would amplify.
    """
    half, w = POINTS // 2, weights()
    windows = np.lib.stride_tricks.sliding_window_view(f, POINTS, axis=0)
    nodes = np.arange(half + 1, len(f) - half + 1)
    for part, size in enumerate((h**2, h)):
        in_start_up = w[part, half + 1 : POINTS - 1] @ f[:POINTS]
        in_corrector = windows @ w[part, POINTS - 1]
        applied = np.r_[in_start_up, in_corrector][: len(nodes)]
        central = windows[1:] @ w[part, half]
        states[nodes, 3 * part : 3 * part + 3] += size * (central - applied)
