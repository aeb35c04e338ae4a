"""What a fit says its orbit is worth: the predictions of passes, the scaled errors, and the warnings beside them."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import HIGH, SAMPLES, flown

import orbsh
from orbsh import OrbshWarning, fit_joint, fit_orbit
from orbsh.estimation.verdict import Topic
from orbsh.reference.frames import orbital_axes

pytestmark = pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
NETWORK = orbsh.load(SAMPLES / "doris_beacons_1993.csv")
STATIONS = ("TLSA", "META", "KITA", "HBKA", "MANA", "SAKA")


def truth():
    return flown(1, 12, HIGH, 60.0, "jason3")


@cache
def tracking(*, laser=True, only=STATIONS, sigma=None):
    orbit, model = truth()
    return orbsh.simulate_tracking(orbit, NETWORK, model, laser=laser, only=only, sigma=sigma)


def fitted(data, **options):
    orbit, model = truth()
    return fit_orbit(data, model, stations=NETWORK, start=orbit, **options)


def few_passes():
    """Five precise passes in a day. Each has an error of its own, which the orbit can absorb."""
    ranges = tracking(sigma=0.002)
    values = ranges.values.copy()
    values[:, 0] += np.random.default_rng(1).normal(0, 0.02, ranges.passes.max() + 1)[ranges.passes]
    return replace(ranges, values=values).take(np.sort(np.concatenate(ranges.by_pass()[::9])))


def local_sigmas(orbit):
    """(epochs, 3): the radial, along-track and cross-track sigmas of an orbit's covariances."""
    inertial = orbit.to_frame("gcrf")
    axes = orbital_axes(inertial.position, inertial.velocity)
    return np.sqrt(np.einsum("nij,njk,nik->ni", axes, inertial.covariance, axes))


def saved_sigmas(fit, folder):
    orbsh.save(fit.orbit, folder / "fit.oem")
    return local_sigmas(orbsh.load(folder / "fit.oem"))


@pytest.mark.parametrize("laser", [True, False])
def test_every_fit_to_stations_predicts_its_passes(laser):
    plain, asked = (fitted(tracking(laser=laser), validate=validate) for validate in (False, True))
    assert plain.predicted.robust == asked.predicted.robust
    assert plain.precision.along == asked.precision.along
    assert plain.good


def test_the_precision_and_the_saved_covariance_grow_with_the_predictions(tmp_path):
    fit = fitted(few_passes())
    assert fit.precision_scale == pytest.approx(fit.predicted.robust / fit.rms)
    saved = saved_sigmas(fit, tmp_path)
    assert np.sqrt(np.square(saved).mean(axis=0)) == pytest.approx(list(fit.precision.values()), rel=1e-6)
    # The first position is the solved state's, whose own sigmas are not scaled.
    formal = np.linalg.norm([fit.state[axis].sigma for axis in "xyz"])
    assert np.linalg.norm(saved[0]) == pytest.approx(fit.precision_scale * formal, rel=0.02)


def test_a_fit_whose_passes_do_not_predict_one_another_is_bad():
    with pytest.warns(OrbshWarning, match="a pass that is left out is missed by"):
        fit = fitted(few_passes())
    assert fit.rms < 0.011
    assert fit.checks.failed(Topic.PREDICTION)


def test_data_without_noise_are_not_judged_by_their_rounding():
    fit = fitted(tracking(sigma=0.0))
    assert fit.good
    assert fit.precision_scale == 1


def test_a_joint_fit_keeps_an_arc_that_only_predicts_badly():
    orbit, model = truth()
    joint = fit_joint([few_passes()], model, stations=NETWORK, starts=[orbit])
    assert not joint.failed
    assert not joint.arcs[0].good


def noisy_positions():
    orbit = truth()[0].select(every=300.0)
    errors = np.random.default_rng(1).normal(0, 0.05, (len(orbit), 3))
    return replace(orbit, values=orbit.values + np.pad(errors, ((0, 0), (0, 3))))


def test_the_saved_covariance_of_a_fit_to_positions_holds_their_residuals(tmp_path):
    fit = fit_orbit(noisy_positions(), truth()[1], validate=True)
    residuals = np.array([fit.radial.rms, fit.along.rms, fit.cross.rms])
    assert fit.precision_scale == 1
    assert (np.array(list(fit.precision.values())) < residuals / 2).all()
    saved = saved_sigmas(fit, tmp_path)
    assert (saved >= residuals).all()
    assert (saved < 1.5 * residuals).all()


def loading_warnings(data, stations):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        orbsh.residuals(data, truth()[0], stations, truth()[1])
    return [str(own.message) for own in caught if "ocean loading" in str(own.message)]


@pytest.mark.parametrize("laser", [True, False])
def test_real_data_without_any_ocean_loading_give_a_warning(laser):
    (warning,) = loading_warnings(replace(tracking(laser=laser), simulated=False), NETWORK)
    assert "no ocean loading for stations HBKA, KITA, MANA, META, SAKA, TLSA" in warning


def test_simulated_data_need_no_ocean_loading():
    assert not loading_warnings(tracking(), NETWORK)
