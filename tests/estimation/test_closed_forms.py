"""Error bars, priors and variance components against textbook formulas, in the estimator and in the public fits."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from reference_tables import model_with
from scipy.integrate import solve_ivp
from scipy.signal import lfilter
from scipy.stats import multivariate_normal
from support import DAY, HIGH, START, kepler

from orbsh import Choice, Edits, Elements, fit_arc, fit_orbit, helmert, propagate_elements
from orbsh.estimation import robust
from orbsh.estimation.blocks import Block
from orbsh.estimation.equations import Equations, adjusted
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate, correlation_factor
from orbsh.estimation.parameters import Parameter, Scope
from orbsh.estimation.variance_components import with_variance_components

GM = 3.986004415e14
NOISE = 0.05  # m
STATE_ONLY = [Choice("empirical", False)]


def autoregressive(correlation, shape, seed=1):
    """AR(1) noise of unit variance along the first axis."""
    white = np.random.default_rng(seed).normal(size=shape)
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], white, axis=0)


def inflation(correlation):
    """The standard deviation of a long AR(1) series' mean, over that of white noise: the root of its summed lags."""
    return np.sqrt(np.sum(correlation ** np.abs(np.arange(-500, 501))))


@pytest.mark.parametrize("correlation", [0.0, 0.3, 0.6, 0.9])
def test_the_correlation_factor_is_that_of_an_autoregressive_series(correlation):
    # 100,000 values give the factor to 0.7 % at the worst.
    assert correlation_factor(autoregressive(correlation, 100_000)) == pytest.approx(inflation(correlation), rel=0.03)


def test_residuals_that_alternate_shrink_no_error_bar():
    assert correlation_factor(autoregressive(-0.6, 1000)) == 1


def by_rows(estimate, design, residuals):
    return estimate.improved(design, residuals)


def by_normal_equations(estimate, design, residuals):
    return adjusted(estimate, [Block(np.arange(design.shape[1]), design, residuals, np.ones(len(design)))])


@pytest.mark.parametrize("solve", [by_rows, by_normal_equations])
def test_priors_give_the_kalman_update_wherever_the_fit_starts(solve):
    random = np.random.default_rng(2)
    design, observed, centre = random.normal(size=(5, 3)), random.normal(size=5), np.array([1.0, -2.0, 0.5])
    prior = 0.3**2 * np.eye(3) + 0.8**2
    gain = prior @ design.T @ np.linalg.inv(design @ prior @ design.T + np.eye(5))
    family = [Parameter(Key("along", index=k), centre[k], prior=0.3, shared=0.8) for k in range(3)]
    start = replace(Estimate.start(family), values=random.normal(size=3))
    found = solve(start, design, observed - design @ start.values)
    assert found.values == pytest.approx(centre + gain @ (observed - design @ centre))
    assert found.covariance == pytest.approx(prior - gain @ design @ prior)


def test_reduced_normal_equations_keep_the_sum_of_squares():
    """With one parameter eliminated under its prior, the sum is that of a Gaussian whose covariance includes it."""
    random = np.random.default_rng(3)
    design, observed = random.normal(size=(9, 2)), random.normal(size=9)
    start = Estimate.start([Parameter(Key("own"), 0.0, prior=0.7), Parameter(Key("common"), 0.0, scope=Scope.ALL)])
    whole = Equations.of(start, [Block(np.arange(2), design, observed, np.ones(9))])
    reduced = whole.eliminated(Scope.ARC).about(np.array([0.4]))
    law = multivariate_normal(0.4 * design[:, 1], np.eye(9) + 0.7**2 * np.outer(design[:, 0], design[:, 0]))
    assert reduced.squares == pytest.approx(2 * (law.logpdf(law.mean) - law.logpdf(observed)))


def test_a_variance_component_is_the_sum_of_squares_over_the_redundancy():
    """Each parameter is observed once with unit noise. Its value is then `share` of that, and so is its redundancy."""
    observed = 3 * np.random.default_rng(4).normal(size=40)
    start = Estimate.start([Parameter(Key("along", index=k), 0.0, prior=0.4) for k in range(40)])
    found = start.improved(np.eye(40), observed)
    share = 0.4**2 / (0.4**2 + 1)
    first = with_variance_components(found, [Key("along")]).parameters[0].prior
    assert first == pytest.approx(np.sqrt(share * np.mean(observed**2)))


def test_a_prior_that_fits_its_values_is_left_alone():
    observed = np.sqrt(3.0**2 + 1) * np.random.default_rng(4).normal(size=40)
    start = Estimate.start([Parameter(Key("along", index=k), 0.0, prior=3.0) for k in range(40)])
    assert with_variance_components(start.improved(np.eye(40), observed), [Key("along")]).parameters[0].prior == 3.0


def test_the_variance_of_the_data_allows_for_the_parameters():
    residuals = np.random.default_rng(5).normal(size=20)
    found = robust.weigh(robust.Observations.plain(np.full(20, 7.0), 0), residuals, 6 / 20)
    assert found.sigmas == pytest.approx(np.sqrt(residuals @ residuals / (20 - 6)))


def test_soft_weights_are_hubers():
    """Beyond 1.5 sigmas, a residual's pull on the solution stays as it is there."""
    residuals = np.random.default_rng(6).standard_cauchy(101)
    sigma = 1.4826 * np.median(np.abs(residuals))
    weights = robust.huber_weights(robust.Observations.plain(np.ones(101), 4), residuals).weights
    assert weights**2 * residuals * sigma == pytest.approx(np.clip(residuals / sigma, -1.5, 1.5), rel=1e-4)


ORBIT = kepler(0.5, 30.0, HIGH)


@cache
def transition():
    """(epochs, 3, 6): the partials of the positions by the first state, from scipy's variational equations."""

    def rates(_, y):
        r, matrix = y[:3], y[6:].reshape(6, 6)
        distance = np.linalg.norm(r)
        gradient = GM * (3 * np.outer(r, r) / distance**5 - np.eye(3) / distance**3)
        return np.r_[y[3:6], -GM * r / distance**3, matrix[3:].ravel(), (gradient @ matrix[:3]).ravel()]

    start, seconds = np.r_[ORBIT.values[0], np.eye(6).ravel()], ORBIT.seconds
    found = solve_ivp(rates, (0, seconds[-1]), start, "DOP853", seconds, rtol=1e-9, atol=1e-9)
    return found.y[6:].T.reshape(-1, 6, 6)[:, :3]


def orbital_axes():
    radial = ORBIT.position / np.linalg.norm(ORBIT.position, axis=1, keepdims=True)
    cross = np.cross(ORBIT.position, ORBIT.velocity)
    cross /= np.linalg.norm(cross, axis=1, keepdims=True)
    return np.stack([radial, np.cross(cross, radial), cross], 1)


def disturbed(local_errors):
    """The orbit with radial, along-track and cross-track errors."""
    errors = np.einsum("nij,ni->nj", orbital_axes(), local_errors)
    return replace(ORBIT, values=ORBIT.values + np.pad(errors, ((0, 0), (0, 3))))


def fitted(local_errors, **options):
    return fit_orbit(
        disturbed(local_errors), model_with(degree=0), choices=STATE_ONLY, edits=Edits(sigmas=0), **options
    )


@pytest.mark.parametrize("correlation", [0.0, 0.7])
def test_an_orbit_fit_has_the_covariance_of_weighted_least_squares(correlation):
    """Each axis has noise of its own size, which the fit must find. 1441 values give its effect to about 5 %."""
    sigmas = NOISE * np.array([1.0, 3.0, 0.5])
    fit = fitted(sigmas * autoregressive(correlation, (len(ORBIT), 3)))
    local = orbital_axes() @ transition()
    design = (local / sigmas[:, None]).reshape(-1, 6)
    covariance = np.linalg.inv(design.T @ design) * inflation(correlation) ** 2
    assert fit.epoch == ORBIT.start
    found = [getattr(fit.state, name).sigma for name in ("x", "y", "z", "vx", "vy", "vz")]
    assert found == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.15)
    precision = np.sqrt(np.einsum("nij,jk,nik->i", local, covariance, local) / len(ORBIT))
    assert [fit.precision.radial, fit.precision.along, fit.precision.cross] == pytest.approx(precision, rel=0.15)


def test_validation_predicts_each_revolution_from_the_others():
    """The errors grow as a parabola, which no orbit follows, so that predictions are clearly worse than residuals."""
    errors = NOISE * autoregressive(0.0, (len(ORBIT), 3))
    errors[:, 1] += 0.6 * np.linspace(-1, 1, len(ORBIT)) ** 2
    fit = fitted(errors, validate=True)
    weights = 1 / np.sqrt(np.mean(fit.residuals.values**2, axis=0))
    design = orbital_axes() @ transition()
    revolutions = ORBIT.seconds // (2 * np.pi * np.sqrt(HIGH[0] ** 3 / GM))
    missed = []
    for own in (revolutions == number for number in np.unique(revolutions)):
        rows = (design[~own] * weights[:, None]).reshape(-1, 6)
        state = np.linalg.lstsq(rows, (errors[~own] * weights).ravel())[0]
        missed.append(errors[own] - design[own] @ state)
    # The fit draws each axis's variance a little towards that of all three.
    assert fit.predicted.rms == pytest.approx(np.sqrt(np.mean(np.concatenate(missed) ** 2)), rel=0.01)


@pytest.mark.parametrize("correlation", [0.0, 0.7])
def test_a_helmert_translation_has_the_error_of_a_mean(correlation):
    errors = NOISE * autoregressive(correlation, (len(ORBIT), 3))
    fixed = ORBIT.to_frame("itrf")
    found = helmert(replace(fixed, values=fixed.values + np.pad(errors, ((0, 0), (0, 3)))), fixed)
    assert found.sigma["tz"] == pytest.approx(NOISE * inflation(correlation) / np.sqrt(len(ORBIT)), rel=0.15)


@pytest.mark.parametrize("correlation", [0.0, 0.7])
def test_a_long_arcs_inclination_has_the_error_of_a_mean(correlation):
    """On a polar orbit with a loose node, no other element says anything of the inclination. 481 values give 10 %."""
    first = Elements(epochs=np.array([START]), values=np.array([[12e6, 0.004, 0.0, np.pi / 2, 1.0, 2.0]]), frame="tod")
    model, sigmas = model_with(degree=2), np.array([0.01, 1e-8, 1e-8, 1e-8, 1e-6, 1e-6])
    true = propagate_elements(first, model, START, START + 20 * DAY, 3600.0)
    observed = replace(true, values=true.values + sigmas * autoregressive(correlation, true.values.shape))
    estimate = fit_arc(observed, model, choices=STATE_ONLY, manoeuvres=()).estimate
    expected = sigmas[3] * inflation(correlation) / np.sqrt(len(true))
    assert estimate.sigma(Key.parse("i")) == pytest.approx(expected, rel=0.25)
