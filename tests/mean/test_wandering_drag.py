"""The wandering drag factor, and the errors of epochs that are left out."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import CHAMP_TABLE, DAY, SAMPLES

import orbsh
from orbsh import Areas, Epoch, Model, OrbshError
from orbsh.numerics.arrays import rms, wrap

CHAMP = Model(satellite="champ")


def champs_table():
    return orbsh.load(CHAMP_TABLE).select(end=Epoch.parse("2001-336"))


@cache
def wandering_champ():
    return orbsh.fit_arc(champs_table(), CHAMP, drag="wandering")


@cache
def wandering_simulation():
    """The sets were made in air 1.2 times as dense as the model's, with one burn."""
    observed = orbsh.reduce_orbit(orbsh.load(SAMPLES / "decay.tle"), Model()).elements
    return orbsh.fit_arc(replace(observed, satellite="champ"), Model(), drag="wandering")


def errors_at(fit, observed, row):
    """In a and along track, of the fit's propagated orbit."""
    epoch = int(observed.epochs[row])
    error = observed.values[row] - fit.propagate(epoch + DAY, 86400.0, epoch).values[0]
    return error[0], observed.values[row, 0] * wrap(error[5] + np.cos(observed.values[row, 3]) * error[4])


def test_champs_inner_epochs_are_predicted_from_the_others():
    predicted = wandering_champ().predicted
    assert predicted.count == 23
    assert predicted.a < 10
    assert predicted.along < 4e3


def test_the_mean_factor_is_that_of_one_area():
    one_area = orbsh.fit_arc(champs_table(), CHAMP).areas[0].drag
    assert orbsh.density(wandering_champ()).ratio == pytest.approx(one_area, rel=0.05)


def test_the_propagated_fit_follows_the_wandering_factor():
    assert abs(errors_at(wandering_champ(), champs_table(), 12)[1]) < 100  # the reference orbit is 300 km off


def test_a_constant_factor_comes_back_within_its_sigmas_across_a_burn():
    factor, sigma = wandering_simulation().drag_series.values.T
    assert 0.5 < rms((factor - 1.2) / sigma) < 1.3
    assert np.median(sigma) < 0.2


@pytest.mark.long
@pytest.mark.parametrize(("drag", "tolerance"), [("areas", 0.1), ("wandering", 0.3)])  # its noise levels change too
def test_the_errors_left_out_are_those_of_fits_without_each_epoch(drag, tolerance):
    observed = champs_table().take(slice(10))
    areas = Areas.regular(observed.start, observed.end, 30 * 86400.0)
    options = {
        "sigmas": [30, 1e-5, 1e-5, 1e-5, 3e-5, 2e-3],
        "choices": [orbsh.Choice("radiation", False)],
        "drag": drag,
    }
    errors = []
    for row in range(1, 9):
        others = observed.take(np.arange(10) != row)
        errors.append(errors_at(orbsh.fit_arc(others, CHAMP, areas, **options), observed, row))
    predicted = orbsh.fit_arc(observed, CHAMP, areas, validate=True, **options).predicted
    assert (predicted.a, predicted.along) == pytest.approx([rms(own) for own in np.transpose(errors)], rel=tolerance)


def test_validation_shows_what_the_papers_areas_predict():
    limits = tuple(Epoch.parse(f"2001-{day}") for day in (143, 173, 226, 281, 293, 336))
    predicted = orbsh.fit_arc(champs_table(), CHAMP, Areas(limits), validate=True).predicted
    assert (predicted.a, predicted.along) == pytest.approx((43.3, 59e3), rel=0.1)  # by 23 separate fits


def test_the_series_is_plotted_and_saved_and_the_headline_is_no_post_fit_rms(orbsh):
    script = f"load {CHAMP_TABLE} as t; select t --to 2001-250 as m; model satellite champ"
    shown = orbsh("-c", f"{script}; fit arc m --drag wandering as arc; plot arc; save arc.drag_series drag.csv")
    assert shown.returncode == 0, shown.stderr
    assert "epochs left out: RMS" in shown.stdout
    assert "\nlambda " not in shown.stdout


def test_too_few_epochs_are_refused():
    with pytest.raises(OrbshError, match="5 epochs are too few for a wandering drag factor"):
        orbsh.fit_arc(champs_table().take(slice(5)), CHAMP, drag="wandering")


def test_a_fit_without_drag_has_none_to_wander():
    with pytest.raises(OrbshError, match="solves no drag factor"):
        orbsh.fit_arc(champs_table().take(slice(8)), CHAMP, choices=[orbsh.Choice("drag", False)], drag="wandering")


@pytest.mark.long
def test_swarms_wandering_factor_follows_the_published_density(data):
    orbit = orbsh.load(*sorted((data / "orbits/swarm_a_2019").iterdir()))
    published = orbsh.load(*sorted((data / "density/swarm_a_2019").iterdir()), time_scale="UTC")
    observed = orbsh.reduce_orbit(orbit, Model(), 2 * 86400.0, 86400.0).elements
    found = orbsh.density(orbsh.fit_arc(observed, Model(), drag="wandering")).series
    days = np.array([published.values[np.abs(published.epochs - epoch) < DAY / 2, 0].mean() for epoch in found.epochs])
    ratios = found.column("density") / days
    assert np.std(ratios) / np.mean(ratios) < 0.025
