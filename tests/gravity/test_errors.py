"""A recovery's own errors: of differentiation, under covariances, and its verdict."""

from dataclasses import replace

import numpy as np
import pytest
from support import flown

from orbsh import OrbshError, OrbshWarning, Recipe, compare_fields, recover
from orbsh.forces.model import Model
from orbsh.gravity.cholesky import Cholesky
from orbsh.gravity.truncation import beyond_field, mask_weights
from orbsh.gravity.weights import ByEpoch
from orbsh.reference.constants import GM
from orbsh.signal.noise import GaussMarkov, noisy_orbit

ECCENTRIC = (8.5e6, 0.15, 0.13, 1.523, 0.6, 0.3)
pytestmark = pytest.mark.filterwarnings("error::orbsh.OrbshWarning")


def error_of(found):
    return compare_fields(found.field, Model().source_field).rms()


def coarse(every=5):
    orbit, model = flown(4, 16)
    return orbit.take(slice(None, None, every)), model


def test_nothing_is_left_beyond_the_field_that_the_orbit_flew_in():
    orbit, model = flown(1, 16, ECCENTRIC)
    orbit = orbit.take(slice(None, None, 8))
    left = beyond_field(orbit, np.r_[4:100, 200:300], 9, model.geopotential().field)
    assert np.abs(left).max() < 1e-9  # m/s2; the plain formula leaves 1e-4


def test_plain_differences_of_a_coarse_orbit_say_what_they_cost():
    with pytest.warns(OrbshWarning, match="differentiation leaves.*--differentiation dynamic"):
        plain = recover(*coarse(), 16, Recipe(differentiation="plain"))
    assert not plain.good and 0.5 < plain.differentiation_error / error_of(plain) < 2


@pytest.mark.parametrize(("prior", "limit"), [(True, 1e-3), (False, 0.01)])
def test_a_coarse_orbit_is_differentiated_about_a_reference(prior, limit):
    found = recover(*coarse(), 16, Recipe(prior=prior))
    assert found.good and found.differentiation == "dynamic" and error_of(found) < limit


def test_the_papers_sampling_keeps_the_papers_method():
    found = recover(*flown(1, 16), 8)
    assert found.good and found.differentiation == "plain" and found.differentiation_error < 1e-4


def test_cholesky_gives_the_inverses_numbers():
    design = np.random.default_rng(0).normal(size=(50, 6))
    matrix = design.T @ design
    inverse = np.linalg.inv(matrix + np.diag(np.arange(6.0)))
    factor = Cholesky(matrix, np.arange(6.0), "")
    assert factor.solve(design[0]) == pytest.approx(inverse @ design[0])
    assert factor.solve(design.T) == pytest.approx(inverse @ design.T)
    assert factor.condition == pytest.approx(np.linalg.cond(inverse), rel=0.1)
    assert factor.into_variances() == pytest.approx(np.diag(inverse))
    with pytest.raises(OrbshError, match="singular"):
        Cholesky(np.ones((3, 3)), np.zeros(3), "")


def test_whitening_undoes_the_covariance_of_the_accelerations():
    orbit = flown(1, 16)[0].take(slice(40))
    roots = np.random.default_rng(0).normal(0, 0.02, (40, 3, 3))
    rows = np.r_[4:12, 15, 17:21, 33:36]
    effect = np.zeros((len(rows), 3, 40, 3))
    for k, row in enumerate(rows):
        effect[k, :, row - 4 : row + 5] = np.einsum("p,ij->ipj", mask_weights(9, 2) / 900, np.eye(3))
        r = orbit.position[row]
        effect[k, :, row] -= GM * (3 * np.outer(r, r) - r @ r * np.eye(3)) / (r @ r) ** 2.5
    noise = ByEpoch.around(rows, orbit, roots @ roots.swapaxes(1, 2), 9)
    white = noise.whitened(rows, np.einsum("kinj,njm->kinm", effect, roots).reshape(len(rows), 3, -1))
    white = white.reshape(3 * len(rows), -1)
    assert np.abs(white @ white.T - np.eye(len(white))).max() < 1e-4


def test_covariances_weight_a_recovery():
    orbit, model = flown(4, 16)
    chance = np.random.default_rng(1)
    sigmas = np.repeat(chance.choice([0.01, 0.3], len(orbit) // 20 + 1, p=[0.7, 0.3]), 20)[: len(orbit)]
    values = orbit.values + np.c_[chance.normal(size=(len(orbit), 3)) * sigmas[:, None], np.zeros((len(orbit), 3))]
    kinematic = replace(orbit, values=values, covariance=sigmas[:, None, None] ** 2 * np.eye(3))
    weighted = recover(kinematic, model, 10)
    equal = recover(kinematic, model, 10, Recipe(weights="equal", screen=0))
    assert weighted.weighting == "covariances" and weighted.good and weighted.rms == pytest.approx(1, abs=0.05)
    assert error_of(weighted) < error_of(equal) / 3 and 1 / 1.5 < error_of(weighted) / weighted.formal_rms < 1.5


def test_a_bad_recovery_says_so():
    orbit, model = flown(1, 16)
    with pytest.warns(OrbshWarning, match="from the model's.*time scale"):
        assert not recover(replace(orbit, epochs=orbit.epochs + 3600 * 10**9), model, 8).good
    with pytest.warns(OrbshWarning, match="times what --noise"):
        recover(noisy_orbit(orbit, GaussMarkov(0.1), 1), model, 4, Recipe(noise=GaussMarkov(0.01)))
    with pytest.warns(OrbshWarning, match="frame is given as itrf"):
        assert not recover(replace(orbit, frame="itrf"), model, 4, regularise=True).good
