"""Normal equations keep the models that they were made with, and add across the seasons of a time-variable field."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from support import DAY, LOW, ROOT, SAMPLES, START, kepler, only_field

import orbsh
from orbsh import Force, OrbshError, OrbshWarning, fit_joint, gravity_normals, load, propagate, solve_gravity
from orbsh.forces.packaged_fields import packaged_field
from orbsh.records.normals import unknowns

FIELD = packaged_field("ORBSH_TVG1")
MODEL = only_field(4, gravity=FIELD)
CHANGE = 3e-10  # of C22
SEASONS = (START, START + 180 * DAY)  # between which C20 changes by 2e-10
pytestmark = pytest.mark.filterwarnings("ignore:the data fix only", "ignore:the coefficients come from one")


@dataclass(frozen=True)
class Push(Force):
    size: float

    def acceleration(self, track):
        return np.full(track.position.shape, self.size)


def changed(model):
    coefficients = np.array(model.source_field.coefficients)
    coefficients[0, 2, 2] += CHANGE
    return replace(model, gravity=replace(model.source_field, coefficients=coefficients))


@cache
def flown(start, model=MODEL):
    return propagate(kepler(0, x=LOW, start=start), changed(model), start, start + DAY - 10**11, 30.0)


def joint(data, model=MODEL):
    return fit_joint(data, model, field=2, arc=86400.0, datum="fixed")


@cache
def first_day(model=MODEL):
    return joint([flown(START, model).select(every=300.0)], model).normals


def second_day(model=MODEL):
    return flown(SEASONS[1], model).select(every=300.0)


def error_of(field, epoch):
    """The largest error of a coefficient of degree 2."""
    true = changed(MODEL).source_field.at(epoch).coefficients
    return np.abs(field.coefficients - true[:, : field.degree + 1, : field.degree + 1])[unknowns(2)].max()


def test_arcs_of_two_seasons_share_the_correction_to_the_field(tmp_path):
    orbsh.save(first_day(), tmp_path / "first.neq")
    fit = joint([load(tmp_path / "first.neq"), second_day()])
    assert fit.field.epoch == (fit.start + fit.end) // 2
    assert error_of(fit.field, fit.field.epoch) < 5e-12
    assert fit.coefficients["C20"] == pytest.approx(fit.field.coefficients[0, 2, 0], abs=1e-16)
    assert fit.arcs[0].rms < 0.001  # m


def test_a_tuned_field_goes_on_varying():
    tuned = joint([first_day()]).field
    assert error_of(tuned.at(SEASONS[1]), SEASONS[1]) < 5e-12


def test_recoveries_of_two_seasons_give_the_field_between_them():
    found = solve_gravity(*(gravity_normals(flown(start), MODEL, 4) for start in SEASONS))
    assert abs(found.field.epoch - (START + 90 * DAY)) < DAY
    assert error_of(found.field, found.field.epoch) < 5e-12


def test_tracking_of_another_season_adds_to_a_recovery():
    found = solve_gravity(gravity_normals(flown(SEASONS[1]), MODEL, 4), first_day())
    assert error_of(found.field, SEASONS[1]) < 5e-12


def test_recoveries_under_both_packaged_fields_are_solved_as_under_the_static_one():
    """The orbit is flown in the time-variable field. With solid tides, EGM2008's C21 has the secular pole added."""
    varying = replace(MODEL, solid_tides=True)
    static = replace(varying, gravity="EGM2008")
    orbit = flown(START, varying)
    early, late = orbit.select(None, START + DAY // 2), orbit.select(START + DAY // 2 + 1)
    old = gravity_normals(early, static, 4)
    with pytest.warns(OrbshWarning, match="some of the normal equations rest on EGM2008"):
        mixed = solve_gravity(gravity_normals(late, varying, 4), old)
    expected = solve_gravity(gravity_normals(late, static, 4), old)
    assert mixed.prior == "EGM2008"
    assert mixed.field.coefficients == pytest.approx(expected.field.coefficients, rel=0, abs=5e-12)


def test_released_equations_solve_under_their_own_field():
    stored = load(ROOT / "tests/releases/93853db/stored/joint.neq")
    with pytest.warns(OrbshWarning, match="uses the field EGM2008"):
        fit = fit_joint([stored], orbsh.Model(), stations=load(SAMPLES / "doris_beacons_1993.csv"), field=2)
    assert fit.field.name == "EGM2008_tuned"
    assert fit.normals.prior == "EGM2008"


def test_more_arcs_take_the_field_and_the_degree_of_the_earlier_equations():
    static = replace(MODEL, gravity="EGM2008")
    unset = replace(MODEL, gravity=None, degree=None)
    data = [first_day(static), second_day(static)]
    with pytest.warns(OrbshWarning, match="uses the field EGM2008 and degree 4"):
        fit = joint(data, unset)
    assert np.array_equal(fit.field.coefficients, joint(data, static).field.coefficients)


OTHER_MODELS = [
    ({"degree": 5}, "degree for an unnamed satellite was 4"),
    ({"extra": (Push(1e-12),)}, r"the added forces was none.* Push\(size=1e-12\)"),
    ({"gravity": FIELD.at(FIELD.data_end)}, "the gravity field was ORBSH_TVG1"),
]


@pytest.mark.parametrize(("changes", "message"), [*OTHER_MODELS, ({"gravity": "EGM2008"}, "and is EGM2008")])
def test_arcs_under_another_model_are_refused(changes, message):
    with pytest.raises(OrbshError, match=message):
        joint([first_day(), second_day()], replace(MODEL, **changes))


@pytest.mark.parametrize(("changes", "message"), OTHER_MODELS)
def test_recoveries_under_another_model_are_refused(changes, message):
    models = (MODEL, replace(MODEL, **changes))
    parts = [gravity_normals(flown(start), model, 4) for start, model in zip(SEASONS, models)]
    with pytest.raises(OrbshError, match=message):
        solve_gravity(*parts)


def test_equations_alone_need_neither_their_degree_nor_their_forces():
    assert joint([first_day()], replace(MODEL, degree=8, extra=(Push(1.0),))).normals.models == first_day().models
