from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import DAY, LOW, START, kepler, only_field

import orbsh
from orbsh import Areas, Choice, Elements, Model, OrbshError, OrbshWarning, fit_arc, reduce_orbit
from orbsh.mean.propagator import propagate_elements
from orbsh.mean.screening import screen
from orbsh.records.manoeuvres import Burn
from orbsh.reference import eop

CHAMP = Model(satellite="champ", degree=8, ocean_tides=False, planets=False)
FIRST = Elements(epochs=np.array([START]), values=np.array([LOW]), frame="tod")


@cache
def mean_orbit():
    return propagate_elements(FIRST, CHAMP, START, START + 20 * DAY, 43200.0)


def test_a_fit_has_the_shells_keys_as_attributes():
    fit = fit_arc(mean_orbit(), CHAMP)
    assert fit.rms["lambda"] == fit.rms.lambda_ < 1e-6 and fit.rms_metres.a == fit.rms["a"] < 0.1
    assert fit.areas[0].drag == fit.estimate.named["drag[0]"] == pytest.approx(1, abs=1e-3)
    assert (
        fit.initial.a == pytest.approx(LOW[0], abs=0.1) and fit.count == len(fit.residuals) == 41 and not fit.manoeuvres
    )


def test_a_fit_propagates_with_its_own_earth_orientation():
    table = eop.default_table()
    rows = table.epochs < START + 40 * DAY
    fit = fit_arc(
        mean_orbit(), replace(CHAMP, eop=replace(table, epochs=table.epochs[rows], values=table.values[rows]))
    )
    assert len(fit.propagate(START + 30 * DAY, 86400.0)) == 31
    with pytest.raises(OrbshError, match="Earth orientation is needed"):
        fit.propagate(START + 60 * DAY, 86400.0)


METRES = np.r_[1, np.full(5, 1 / LOW[0])]


def noisy(elements, random, size=1.0):
    return replace(elements, values=elements.values + size * METRES * random.standard_normal(elements.values.shape))


def test_the_partials_match_differences_of_whole_runs():
    burn = Burn(START + 9 * DAY + 10**12, (0.01, 0.1, 0.02), doubt=0)
    observed = propagate_elements(FIRST, CHAMP, START, START + 12 * DAY, 5000.0, burns=[burn])
    fit = fit_arc(observed, CHAMP, Areas.regular(observed.start, observed.end, 6 * 86400))
    problem, state = fit.problem, fit.adjusted
    design = problem.design(state.tables, fit.estimate, state.x)
    for column, k in enumerate(fit.estimate.free):
        nudge = 1 / np.abs(design[..., column] / METRES).max()  # moves the orbit by a metre
        moved = replace(fit.estimate, values=fit.estimate.values + nudge * np.eye(len(fit.estimate.values))[k])
        residuals = problem.residuals(state.tables, moved, problem.run(state.tables, moved), state.kept)
        assert np.abs((state.residuals - residuals - nudge * design[..., column]) / METRES).max() < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_blunders_are_rejected_singly_in_runs_and_at_the_ends(seed):
    random = np.random.default_rng(seed)
    clean = noisy(mean_orbit(), random)
    values = clean.values.copy()
    rows = [(0, 40, 20, 1)[seed], *(random.integers(5, 15) + np.arange(3))]
    for row in rows:
        element = random.integers(6)
        values[row, element] += random.choice([-1, 1]) * 10 ** random.uniform(1.5, 5) * METRES[element]
    fit = fit_arc(replace(clean, values=values), CHAMP)
    assert set(fit.outliers) == set(clean.epochs[rows].tolist()) and not fit.manoeuvres and fit.good
    assert fit.areas[0].drag == pytest.approx(1, abs=1e-3)


@pytest.mark.filterwarnings("ignore:the fit is bad. 7 of 41")
@pytest.mark.parametrize("element", [0, 3, 5])
def test_a_long_run_of_like_blunders_is_no_pair_of_burns(element):
    clean = noisy(mean_orbit(), np.random.default_rng(0))
    values = clean.values.copy()
    values[15:22, element] += 800 * METRES[element]
    fit = fit_arc(replace(clean, values=values), CHAMP)
    assert list(fit.outliers) == clean.epochs[15:22].tolist() and not fit.manoeuvres and fit.rms.a < 1.5


@pytest.mark.parametrize("days", [1, 4])
def test_a_dodge_is_a_pair_of_burns_and_no_run_of_blunders(days):
    burns = [Burn(START + 8 * DAY + 10**13, (0, 0.1, 0)), Burn(START + (8 + days) * DAY + 10**13, (0, -0.1, 0))]
    flown = propagate_elements(FIRST, CHAMP, START, START + 20 * DAY, 43200.0, burns=burns)
    screening = screen(noisy(flown, np.random.default_rng(0)))
    assert not screening.bad.any() and [step.along for step in screening.manoeuvres] == pytest.approx(
        [0.1, -0.1], abs=5e-3
    )


def test_a_fit_that_lacks_a_force_says_that_it_is_bad():
    far = replace(FIRST, values=np.array([[2.2e7, 0.05, 0, 1.0, 1, 1]]))
    observed = propagate_elements(far, only_field(4, moon=True, sun=True), START, START + 60 * DAY)
    with pytest.warns(OrbshWarning, match="the fit is bad: it misses"):
        assert not fit_arc(observed, only_field(4), choices=[Choice("along", False)]).good


def test_a_zonal_is_found_and_handed_over_in_a_whole_field():
    field = only_field(6).source_field.truncated(6)
    coefficients = np.array(field.coefficients)
    coefficients[0, 2, 0] -= 4e-10
    coefficients[0, 3, 0] += 2e-10
    truth = only_field(6, gravity=replace(field, coefficients=coefficients))
    observed = propagate_elements(
        replace(FIRST, values=np.array([[7.5e6, 0.01, 0, 0.9, 1, 1]])), truth, START, START + 40 * DAY
    )
    fit = fit_arc(observed, only_field(6), choices=[Choice("field.C20", True), Choice("field.C30", True)])
    assert (fit.field.degree, fit.field.epoch) == (120, START + 20 * DAY)
    true = truth.gravity.at(fit.field.epoch).coefficients
    assert fit.field.coefficients[:, :7, :7] == pytest.approx(true, abs=3e-12)
    assert fit_arc(observed, only_field(6, gravity=fit.field)).rms_metres.raan < 0.02
    with pytest.raises(OrbshError, match="degrees 2 to 6"):
        fit_arc(observed, only_field(6), choices=[Choice("field.C80", True)])


def test_sunlight_is_solved_where_the_epochs_determine_it():
    brighter = [Choice("radiation", False, 1.3)]
    flown = propagate_elements(FIRST, CHAMP, START, START + 6 * DAY, 43200.0, choices=brighter)
    observed = noisy(flown, np.random.default_rng(0), 0.02)
    assert fit_arc(observed, CHAMP).radiation == pytest.approx(1.3, abs=0.05)
    assert fit_arc(observed.take(slice(None, None, 3)), CHAMP).radiation == 1


def test_an_element_that_the_parameters_could_fit_exactly_keeps_a_sane_weight():
    few = noisy(mean_orbit().take(slice(None, None, 10)), np.random.default_rng(0))
    fit = fit_arc(few, CHAMP, Areas.regular(few.start, few.end, 7 * 86400))
    assert all(abs(area.drag - 1) < 4 * area.drag_sigma for area in fit.areas)


def test_hill_terms_are_solved_only_where_the_data_need_and_determine_them():
    pushed = propagate_elements(
        FIRST, CHAMP, START, START + 10 * DAY, 43200.0, choices=[Choice("hill.cross_cos", False, 1e-8)]
    )
    random = np.random.default_rng(0)
    assert fit_arc(noisy(pushed, random, 0.02), CHAMP).areas[0].hill["cross_cos"] == pytest.approx(1e-8, rel=0.03)
    assert fit_arc(noisy(pushed, random, 30), CHAMP).areas[0].hill is None
    assert fit_arc(noisy(mean_orbit(), random, 0.02), CHAMP).areas[0].hill is None


@pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")
def test_a_numerical_burn_is_found_saved_solved_and_flown(tmp_path):
    model = only_field(2)
    burn = Burn(START + 2 * DAY + 10**12, (0.05, 0.2, -0.1))
    orbit = orbsh.propagate(kepler(0), model, START, START + 4 * DAY, 60.0, burns=[burn])
    orbsh.save(reduce_orbit(orbit, model, 43200.0, 21600.0).elements, tmp_path / "mean.csv")
    observed = orbsh.load(tmp_path / "mean.csv")
    fit = fit_arc(observed, model)
    assert list(fit.manoeuvres[0].delta_v.values()) == pytest.approx(burn.delta_v, abs=2e-3) and fit.rms.a < 0.1
    before = fit.propagate(observed.end, 21600.0).take(slice(0, 1))
    for flown in (
        fit.propagate(observed.end, 21600.0),
        propagate_elements(before, model, before.start, observed.end, 21600.0, burns=[burn]),
    ):
        assert np.abs((flown.values[-1] - observed.values[-1]) / METRES)[:5].max() < 2  # m, after a jump of 350
