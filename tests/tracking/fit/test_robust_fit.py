"""Fits that stand blunders, find their own start and judge themselves."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import DAY, FAULTS, HIGH, SAMPLES, START, flown, kepler, only_field

import orbsh
from orbsh import Burn, Model, OrbshError, OrbshWarning, fit_orbit, load, propagate
from orbsh.tracking.fit import lambert

M = Model(mass=500, area=1, degree=20)
pytestmark = pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")


@cache
def fault(name):
    return load(FAULTS / "fits" / name)


def error_of(fit, truth):
    (difference,) = orbsh.compare_orbits(fit.orbit, truth, force=True).values()
    return float(np.sqrt(np.square(difference.local).sum(axis=1).mean()))


@pytest.mark.parametrize("name", ["fixes_two_5km.csv", "fixes_two_bad.csv"])
def test_two_blunders_are_rejected(name):
    fit = fit_orbit(fault(name), M)
    assert (fit.rejected, fit.good, fit.manoeuvres) == (2, True, ())
    assert error_of(fit, fault("fixes_truth.csv")) < 0.9  # m


def test_sparse_fixes_find_their_start():
    fit = fit_orbit(fault("fixes_20min.csv"), M)
    assert fit.good and error_of(fit, fault("fixes_truth.csv")) < 4.0  # m


@pytest.mark.parametrize("seconds", [300, 4000, 20000])
@pytest.mark.parametrize("x", [HIGH, (2.66e7, 0.1, -0.7, 1.1, 1.0, 0.2)])
def test_lambert_finds_keplers_velocity(x, seconds):
    first, second = kepler(seconds / 86400, seconds, x).values
    assert np.abs(lambert.velocities(first[:3], second[:3], seconds) - first[3:]).max(axis=1).min() < 1e-5  # m/s


def test_priors_decide_what_an_arc_under_two_revolutions_solves():
    fit = fit_orbit(fault("gnss_day.csv"), Model())
    assert fit.good and fit.rms < 0.014  # m


def test_a_wrong_frame_is_named():
    with pytest.raises(OrbshError, match="motion is inertial"):
        fit_orbit(fault("inertial_as_itrf.csv"), Model(degree=4))


@cache
def boosted(share):
    burn = Burn(START + round(share * DAY / 2), (0.0, 0.02, 0.01))
    return propagate(kepler(0, x=HIGH), only_field(4), START, START + DAY // 2, 60.0, burns=[burn]), burn


def test_a_burn_is_found_and_solved():
    orbit, burn = boosted(0.6)
    fit = fit_orbit(orbit, only_field(4))
    (found,) = fit.manoeuvres
    assert list(found.delta_v.values()) == pytest.approx(burn.delta_v, abs=2e-5)  # m/s
    assert fit.good and abs(found.epoch - burn.epoch) < 2e9 and fit.rms < 0.01


def test_an_added_burn_may_be_minutes_off():
    orbit, burn = boosted(0.6)
    (found,) = fit_orbit(orbit, only_field(4), manoeuvres=(), burns=[Burn(burn.epoch + 150 * 10**9)]).manoeuvres
    assert abs(found.epoch - burn.epoch) < 2e9 and found.delta_v.along == pytest.approx(0.02, abs=2e-5)


@pytest.mark.parametrize("share", [0.6, 0.95])
def test_a_burn_that_no_parameter_models_is_a_bad_verdict(share):
    with pytest.warns(OrbshWarning, match="the fit is bad"):
        assert not fit_orbit(boosted(share)[0], only_field(4), manoeuvres=()).good


@pytest.mark.parametrize(("seconds", "message"), [(-100, "outside the arc"), (43150, "too near an end")])
def test_a_burn_that_cannot_be_determined_is_refused(seconds, message):
    with pytest.raises(OrbshError, match=message):
        fit_orbit(boosted(0.6)[0], only_field(4), burns=[Burn(START + seconds * 10**9)])


def test_a_jump_between_two_arcs_is_a_step():
    orbit = flown(0.5, 4, HIGH, 60.0)[0]
    values = orbit.values.copy()
    values[400:, :3] += 0.4 * values[400:, 3:] / 7200
    assert "step by" in fit_orbit(replace(orbit, values=values), only_field(4), manoeuvres=()).verdict


def test_covariances_weight_the_positions():
    truth, random = flown(0.5, 4, HIGH, 60.0)[0], np.random.default_rng(0)
    sigmas = np.where(np.arange(len(truth)) % 3, 0.2, 0.01)
    values = truth.values + np.c_[random.normal(size=(len(truth), 3)) * sigmas[:, None], np.zeros((len(truth), 3))]
    noisy = replace(truth, values=values)
    weighted = fit_orbit(replace(noisy, covariance=sigmas[:, None, None] ** 2 * np.eye(3)), only_field(4))
    assert error_of(weighted, truth) < min(0.004, error_of(fit_orbit(noisy, only_field(4)), truth) / 3)  # m
    assert 0.4 < error_of(weighted, truth) / np.linalg.norm(list(weighted.precision.values())) < 2


def test_stochastic_accelerations_follow_a_force_that_the_model_lacks():
    truth = flown(0.25, 4, HIGH, 60.0, "jason3")[0]
    model = Model(satellite="jason3", degree=4, radiation=False)
    plain, followed = (fit_orbit(truth, model, stochastic=length, stochastic_sigma=None) for length in (None, 360.0))
    assert followed.rms < min(0.002, plain.rms / 10)  # m


def spoilt(record, columns, sigma, random):
    """5 % of the rows made blunders of 10 to 100,000 sigmas, singly and in runs."""
    values, left = record.values.copy(), round(0.05 * len(record))
    while left:
        length = min(left, random.choice([1, random.integers(2, left + 2)]))
        first = random.choice([0, len(record) - length, *random.integers(0, len(record) - length, 6)])
        count = random.choice([1, length])  # one offset for the run, or one for each row
        direction = random.normal(size=(count, columns))
        size = sigma * 10 ** random.uniform(1, 5, (count, 1))
        values[first : first + length, :columns] += size * direction / np.linalg.norm(direction, axis=1, keepdims=True)
        left -= length
    record = replace(record, values=values)
    return record.with_derived_velocity() if columns == 3 else record


def trials(kind, seeds):
    """For each seed, the error over the clean fit's, and whether the fit says that it is good."""
    if kind == "positions":
        truth, clean, model, options = fault("fixes_truth.csv"), fault("fixes_clean.csv"), M, {}
    else:
        truth, model = flown(1, 12, HIGH, 60.0, "jason3")
        options = {"stations": load(SAMPLES / "doris_beacons_1993.csv"), "start": truth}
        clean = orbsh.simulate_tracking(truth, options["stations"], model, laser=True, every=90.0)
    usual = error_of(fit_orbit(clean, model, **options), truth)
    for seed in seeds:
        data = spoilt(clean, *((3, 10.0) if kind == "positions" else (1, 0.01)), np.random.default_rng(seed))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", OrbshWarning)
            fit = fit_orbit(data, model, **options)
        yield error_of(fit, truth) / usual, fit.good


@pytest.mark.parametrize("kind", ["positions", "ranges"])
def test_a_twentieth_of_blunders_costs_little(kind):
    assert max(ratio for ratio, _ in trials(kind, range(2))) < 2


@pytest.mark.long
@pytest.mark.parametrize("kind", ["positions", "ranges"])
def test_a_hundred_trials_with_blunders(kind):
    found = list(trials(kind, range(100)))
    spoiled = [good for ratio, good in found if ratio > 2]
    print(kind, "worst", max(found)[0], "spoiled", len(spoiled), "judged bad", sum(not good for _, good in found))
    assert len(spoiled) <= 1 and not any(spoiled)


def test_blunders_at_an_end_are_not_taken_for_a_burn():
    assert all(ratio < 2 and good for ratio, good in trials("positions", [9, 81, 180]))


def test_runs_of_blunders_at_an_end_are_no_drift_and_do_not_lose_the_fit():
    assert all(ratio < 2 and good for ratio, good in trials("positions", [17, 62, 74, 86]))
