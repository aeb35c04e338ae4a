import numpy as np
import pytest

from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Parameter
from orbsh.estimation.variance_components import (
    group_variances,
    robust_variance_component,
    variance_component,
    with_variance_components,
)


def test_the_variance_about_a_mean_is_the_unbiased_one():
    values = np.array([1.0, 2, 4, 8])
    assert variance_component(np.square(values - values.mean()).sum(), 3) == pytest.approx(values.var(ddof=1))


def test_each_group_gets_its_own_variance_from_the_rows_that_are_kept():
    groups = np.repeat([0, 1], 5000)
    residuals = np.random.default_rng(1).normal(size=10_000) * np.array([1, 3])[groups]
    residuals[0] = 1e6
    found = group_variances(residuals, np.arange(10_000) > 0, groups, np.zeros_like(groups))
    assert found[[0, -1]] == pytest.approx([1, 9], rel=0.06)


def test_a_known_variance_is_taken_off():
    residuals = np.random.default_rng(1).normal(0, 5, 50_000)  # 25 = 16 unknown + 9 known
    assert robust_variance_component(residuals / np.sqrt(1 + 9), 1, 9) == pytest.approx(16, rel=0.05)


def _reestimated_prior(true_sigma, prior):
    """Each of 300 parameters is observed once, with noise of unit variance."""
    random = np.random.default_rng(1)
    observed = random.normal(0, true_sigma, 300) + random.normal(size=300)
    start = Estimate.start([Parameter(Key("stochastic", index=k), 0.0, prior=prior) for k in range(300)])
    return with_variance_components(start.improved(np.eye(300), observed), [Key("stochastic")]).parameters[0].prior


def test_a_prior_that_is_too_tight_grows_to_the_true_scatter():
    assert _reestimated_prior(50.0, prior=10.0) == pytest.approx(50, rel=0.12)


def test_a_prior_never_shrinks():
    assert _reestimated_prior(2.0, prior=10.0) == 10.0
