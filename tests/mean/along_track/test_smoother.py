"""The filter and smoother against dense least squares, and on series drawn from their own model."""

import numpy as np
import pytest
from support import DAY, START

from orbsh.mean.along_track import kalman
from orbsh.mean.along_track.departures import Decay, Departures, Drag
from orbsh.mean.along_track.model import ALONG, AXIS, STATES, Impulse, Motion, Noise
from orbsh.mean.along_track.smoothing import solve

KAPPA = 130.0
LEVELS = np.array([0.5**2, 80.0**2, 0.01, 1e-4, 1e-3])


def departures_of(days, values, decay=-3.0):
    nodes = np.linspace(0, days[-1], 50)
    unit = Decay(nodes, decay * (1 + 0.3 * np.sin(nodes[1:] / 4)))
    drag = Drag(unit, unit, Decay(nodes, np.zeros(49))) if decay else None
    return Departures(START + (days * DAY).astype(np.int64), values, np.full(len(days), KAPPA), 7.1e6, drag)


def drawn(rows, seed, impulses=(), decay=-3.0):
    """Uneven days, a model for them with observations drawn from it, and the true states."""
    random = np.random.default_rng(seed)
    days = np.r_[0, np.cumsum(random.uniform(0.3, 1.7, rows - 1))]
    noise = Noise(np.tile(LEVELS, (rows, 1)), np.zeros((rows, 2)))
    model = Motion(departures_of(days, np.zeros((rows, 2)), decay)).state_space(noise, impulses)
    states = [np.r_[0, 0, 0, 1, 0, random.normal(size=2) * np.sqrt(LEVELS[:2] / 2)]]
    for k in range(1, rows):
        step = random.multivariate_normal(np.zeros(STATES), model.process_noise[k], check_valid="ignore")
        states.append(model.transition[k] @ states[-1] + model.forcing[k] + step)
    states = np.array(states)
    observations = states @ model.design.T + random.normal(size=(rows, 2)) * np.sqrt(model.variances)
    return days, model._replace(observations=observations), states


def dense(model):
    """The states and their covariances, by least squares for the first state and every interval's noise at once."""
    rows = len(model.observations)
    roots = []
    for covariance in (model.first_covariance, *model.process_noise[1:]):
        values, vectors = np.linalg.eigh(covariance)
        roots.append(vectors * np.sqrt(np.maximum(values, 0)))
    means, partials = [model.first_state], np.zeros((rows, STATES, rows * STATES))
    for k in range(rows):
        if k:
            means.append(model.transition[k] @ means[-1] + model.forcing[k])
            partials[k] = model.transition[k] @ partials[k - 1]
        partials[k, :, k * STATES : (k + 1) * STATES] = roots[k]
    weights = model.variances.ravel() ** -0.5
    design = np.r_[(model.design @ partials).reshape(2 * rows, -1) * weights[:, None], np.eye(rows * STATES)]
    residuals = np.r_[
        (model.observations - np.array(means) @ model.design.T).ravel() * weights, np.zeros(rows * STATES)
    ]
    inverse = np.linalg.pinv(design, rcond=1e-14)
    spread = partials @ inverse
    return np.array(means) + spread @ residuals, spread @ spread.swapaxes(1, 2)


def sigmas_of(covariance):
    return np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))


def test_the_smoother_gives_the_states_of_dense_least_squares():
    _, model, _ = drawn(30, 0, [Impulse(12.4, 20.0)])
    states, covariance = dense(model)
    assert np.abs((kalman.smooth(model).states - states) / sigmas_of(covariance)).max() < 1e-4


def test_the_smoother_gives_the_sigmas_of_dense_least_squares():
    _, model, _ = drawn(30, 0, [Impulse(12.4, 20.0)])
    assert sigmas_of(kalman.smooth(model).covariance) == pytest.approx(sigmas_of(dense(model)[1]), rel=1e-2)


def test_a_row_left_out_has_the_residual_of_a_solution_without_it():
    _, model, _ = drawn(20, 1)
    variances = model.variances.copy()
    variances[9] = np.inf
    without = model.observations[9] - model.design @ dense(model._replace(variances=variances))[0][9]
    assert kalman.smooth(model).left_out(np.array([9]))[0] == pytest.approx(without, rel=1e-4)


def test_the_sigmas_are_right_for_known_noise():
    _, model, states = drawn(3000, 2)
    smoothed = kalman.smooth(model)
    normalised = ((smoothed.states - states) / sigmas_of(smoothed.covariance))[:, [AXIS, ALONG]]
    assert np.sqrt(np.mean(normalised**2, axis=0)) == pytest.approx(1, abs=0.1)


def test_the_integrals_of_a_constant_decay_are_exact_between_any_days():
    days = np.array([0, 0.3, 2.9, 7.0])
    single, double = Decay(np.linspace(0, 5, 9), np.full(8, -4.0)).integrals(days)
    assert np.c_[single, double][1:] == pytest.approx(np.c_[-4 * np.diff(days), -2 * np.diff(days) ** 2])


def test_the_noise_of_the_observations_is_estimated():
    days, model, _ = drawn(600, 3, decay=0)
    solution = solve(departures_of(days, model.observations, decay=0))
    assert np.sqrt(np.median(solution.noise.observed, axis=0)) == pytest.approx([0.5, 80], rel=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_a_burn_is_found_and_an_outlier_is_none(seed):
    days, model, _ = drawn(120, seed, decay=0)
    values, since = model.observations.copy(), np.maximum(days - 60.3, 0)
    values += 12.0 * np.c_[since > 0, -KAPPA * since]
    values[25] += [40, 9000]
    (burn,) = solve(departures_of(days, values, decay=0)).burns
    assert (burn.delta_a, burn.day) == pytest.approx((12, 60.3), abs=1)


def test_a_burn_that_the_sets_ignore_for_a_week_is_dated_by_their_shift():
    days, model, _ = drawn(120, 0, decay=0)
    values = model.observations + 12.0 * (days > 67)[:, None] * np.c_[np.ones(120), -KAPPA * (days - 60)]
    (burn,) = solve(departures_of(days, values, decay=0)).burns
    assert burn.day == pytest.approx(60, abs=1)
