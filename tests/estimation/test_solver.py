import numpy as np
import pytest

from orbsh import Areas, Choice
from orbsh.estimation.keys import Key
from orbsh.estimation.least_squares import Estimate, solve
from orbsh.estimation.parameters import Parameter


def test_the_solution_agrees_with_numpy():
    random = np.random.default_rng(0)
    design, target = random.normal(size=(50, 5)), random.normal(size=50)
    solution = solve(design, target)
    assert solution.step == pytest.approx(np.linalg.lstsq(design, target)[0])
    assert solution.covariance == pytest.approx(np.linalg.inv(design.T @ design))


def test_what_the_data_do_not_hold_is_named():
    x = np.linspace(0, 1, 20)
    start = Estimate.start([*(Parameter(Key(name), 0) for name in "abc"), Parameter(Key("weak"), 1, prior=0.1)])
    estimate = start.improved(np.c_[x, np.ones(20), np.ones(20), 1e-3 * x**2], 2 * x)
    assert estimate.undetermined == [Key("b"), Key("c"), Key("weak")] and estimate.named["a"] == pytest.approx(
        2, abs=1e-3
    )


def test_a_step_is_shared_between_the_areas_that_it_spans():
    shares = Areas((0, 10**10, 10**11)).shares(np.array([0, 11 * 10**9, 2 * 10**11]), 4)
    assert shares.tolist() == [[1, 0], [0.25, 0.75], [0, 1]]


def test_choices_match_groups_and_indices():
    names = ("drag[1]", "drag[11]", "scale.y[1]", "range_bias[7090]", "bias.x[0]", "vx", "along[0]", "a")
    found = {
        pattern: [name for name in names if Choice(pattern, True).matches(Key.parse(name))]
        for pattern in ("drag[1]", "scale", "bias", "state")
    }
    assert found == {"drag[1]": ["drag[1]"], "scale": ["scale.y[1]"], "bias": ["bias.x[0]"], "state": ["vx", "a"]}
