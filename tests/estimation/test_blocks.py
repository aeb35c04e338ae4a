"""The estimator against one dense least-squares problem, solved by numpy."""

from dataclasses import replace

import numpy as np
import pytest

from orbsh import OrbshError, OrbshWarning
from orbsh.estimation import robust, verdict
from orbsh.estimation.adjustment import Linearised, Piece, edited_step, in_pieces, reweighed, soft_step
from orbsh.estimation.blocks import Block, PreEliminated
from orbsh.estimation.equations import Equations, adjusted
from orbsh.estimation.keys import Key, coefficient
from orbsh.estimation.least_squares import Estimate, prior_rows
from orbsh.estimation.parameters import Choice, Parameter, Scope, check_pattern
from orbsh.estimation.robust import Observations
from orbsh.estimation.validation import LeaveOneOut
from orbsh.numerics.robust import white_noise


def robust_step(estimate, sets):
    """The whole solution of a linear problem, as the fits' iterations make it."""
    return edited_step(estimate, sets, reweighed(estimate, sets, soft_step(estimate, sets)))


def unknowns(*names, **options):
    return [Parameter(Key(name), 0.0, **options) for name in names]


def test_eliminating_the_pass_wise_parameters_changes_nothing():
    random = np.random.default_rng(1)
    epoch_or_pass, design, residuals = np.repeat(np.arange(8), 6), random.normal(size=(48, 3)), random.normal(size=48)
    pre_eliminated, weights = (
        PreEliminated(epoch_or_pass, random.normal(size=(48, 2)), (5.0, 0.3)),
        random.uniform(0.5, 2, 48),
    )
    weights[7] = 0
    own = (pre_eliminated.columns[:, None, :] * (epoch_or_pass[:, None] == np.arange(8))[..., None]).reshape(48, 16)
    whole = np.r_[np.c_[design, own] * weights[:, None], np.c_[np.zeros((16, 3)), np.diag(np.tile([0.2, 1 / 0.3], 8))]]
    block = Block(np.arange(3), design, residuals, weights, pre_eliminated)
    found = adjusted(
        Estimate.start(unknowns("p", "q", "r")), (block.take(rows) for rows in in_pieces(epoch_or_pass, 10))
    )
    assert found.values == pytest.approx(np.linalg.lstsq(whole, np.r_[residuals * weights, np.zeros(16)])[0][:3])
    assert found.covariance == pytest.approx(np.linalg.inv(whole.T @ whole)[:3, :3])


def test_arcs_reduced_apart_and_about_other_origins_add_up_to_the_whole():
    random = np.random.default_rng(2)
    designs, observed = random.normal(size=(2, 20, 3)), random.normal(size=(2, 20))
    reduced = []
    for common, design, values in zip((("p", "q"), ("r", "q")), designs, observed):
        estimate = Estimate.start([*unknowns("own", prior=0.5), *unknowns(*common, prior=2.0, scope=Scope.ALL)])
        estimate = replace(estimate, values=random.normal(size=3))
        block = Block(np.arange(3), design, values - design @ estimate.values, np.ones(20))
        reduced.append(Equations.of(estimate, [block]).eliminated(Scope.ARC))
    whole = np.zeros((45, 5))  # the two arcs' own, then p, q and r
    whole[:20, [0, 2, 3]], whole[20:40, [1, 4, 3]], whole[40:] = *designs, np.diag([2, 2, 0.5, 0.5, 0.5])
    expected = np.linalg.lstsq(whole, np.r_[observed.ravel(), np.zeros(5)])[0]
    assert (reduced[0] + reduced[1]).estimate().named == pytest.approx(dict(zip("pqr", expected[2:])))


def test_what_normal_equations_do_not_hold_is_named():
    block = Block(np.arange(3), np.c_[np.arange(9.0), np.ones(9), np.ones(9)], np.arange(9.0), np.ones(9))
    found = adjusted(Estimate.start(unknowns("p", "q", "r")), [block])
    assert found.undetermined == [Key("q"), Key("r")] and found.named["p"] == pytest.approx(1)


def test_a_shared_prior_is_an_arc_wide_part_plus_departures():
    family = [Parameter(Key("along", index=k), 0.0, prior=0.2, shared=3.0) for k in range(4)]
    design, _ = prior_rows(family, np.zeros(4))
    assert np.linalg.inv(design.T @ design) == pytest.approx(0.04 * np.eye(4) + 9.0)


def line(residuals, observations):
    x = np.linspace(-1, 1, len(residuals))
    return Linearised(observations, residuals, [Piece(np.arange(len(x)), np.arange(2), np.c_[np.ones(len(x)), x])])


@pytest.mark.parametrize("seed", range(10))
def test_blunders_anywhere_are_rejected_and_nothing_else(seed):
    random = np.random.default_rng(seed)
    noise, wrong = random.normal(size=400).clip(-3, 3), np.zeros(400, bool)
    wrong[random.choice([0, 190, 385]) + np.arange(15)] = wrong[random.choice(400, 5)] = True
    residuals = 1e4 + noise + wrong * 10 ** random.uniform(1, 5)
    found = robust_step(
        Estimate.start(unknowns("level", "slope")), [line(residuals, Observations.plain(np.ones(400), 4))]
    )
    assert (found.weighings[0].keep == ~wrong).all()
    assert found.estimate.values == pytest.approx([1e4, 0], abs=0.3)


def test_a_blunder_does_not_take_its_pass_with_it():
    random = np.random.default_rng(3)
    epoch_or_pass = np.repeat(np.arange(20), 10)
    residuals = random.normal(size=200).clip(-2.5, 2.5) + 100 * random.normal(size=20)[epoch_or_pass]
    residuals[[13, 14, 77]] += [1e5, -40, 300]
    observations = replace(
        Observations.plain(np.ones(200), 4), pre_eliminated=PreEliminated(epoch_or_pass, np.ones((200, 1)), (1e6,))
    )
    assert np.flatnonzero(~robust.weigh(observations, residuals).keep).tolist() == [13, 14, 77]


def test_each_group_is_weighted_by_its_own_scatter():
    groups = np.repeat([0, 1], 2000)
    residuals = np.random.default_rng(4).normal(size=4000) * np.array([1.0, 3.0])[groups]
    sigmas = robust.weigh(replace(Observations.plain(np.ones(4000), 0), groups=groups), residuals).sigmas
    assert sigmas[[0, -1]] == pytest.approx([1, 3], rel=0.05)


@pytest.mark.parametrize("length", [1, 6])
def test_a_left_out_pass_is_predicted_as_a_fit_without_it_would(length):
    """A pass with fewer rows than the fit has parameters is left out by another formula."""
    residuals, passes = np.random.default_rng(5).normal(size=30), np.arange(30) // length
    data = line(residuals, Observations.plain(np.ones(30), 0))
    weighing = robust.Weighing(residuals, np.ones(30, bool), np.ones(30))
    leave_one_out = LeaveOneOut(Estimate.start(unknowns("level", "slope")), [data], [weighing])
    found = leave_one_out.residuals(data, weighing, passes)
    design = data.pieces[0].matrix
    for rows in (passes == k for k in np.unique(passes)):
        without = np.linalg.lstsq(design[~rows], residuals[~rows])[0]
        assert found[rows] == pytest.approx(residuals[rows] - design[rows] @ without)


@pytest.mark.parametrize(
    "text",
    ["a", "vx", "drag[12]", "hill.along_cos[0]", "range_bias[0790]", "station.up[TLSA]", "field.C20", "field.S10_3"],
)
def test_a_key_prints_as_it_was_typed(text):
    assert str(Key.parse(text)) == text and check_pattern(text) == Key.parse(text)


def test_patterns_cover_degrees_and_ignore_case():
    assert Key.parse("field.c100") == coefficient("C", 10, 0)
    assert [Choice(text, True).matches(coefficient("S", 6, 1)) for text in ("field", "field[6]")] == [False, True]
    assert Choice("range_bias[tlsa]", True).matches(Key("range_bias", index="TLSA"))
    with pytest.raises(OrbshError, match="did you mean 'drag'"):
        check_pattern("drgg[1]")


def test_white_noise_is_told_from_a_slow_signal():
    noise = np.random.default_rng(6).normal(size=200)
    assert white_noise(noise + 100 * np.sin(np.arange(200) / 20)) == pytest.approx(1, rel=0.2)


def test_a_bad_verdict_is_a_warning_that_names_the_value():
    estimate = replace(Estimate.start([Parameter(Key("drag", index=0), -9.7)]), covariance=np.eye(1) / 4)
    with pytest.warns(OrbshWarning, match=r"drag factor is negative \(drag\[0\] = -9.7\)"):
        assert not verdict.judge([verdict.check_plausibility(estimate)], "").good
    assert verdict.judge([verdict.check_plausibility(replace(estimate, covariance=np.eye(1) * 25))], "all is well").good
