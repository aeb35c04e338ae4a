"""The time-variable field that comes with orbsh, against the monthly solutions and as the commands use it."""

import hashlib
import sys
import warnings

import numpy as np
import pytest
from support import LOW, ROOT, START, kepler, only_field

import orbsh
from orbsh import Epoch, Model, OrbshError, OrbshWarning
from orbsh.dynamics import short_arcs
from orbsh.forces.figure_axis import FigureAxis
from orbsh.forces.packaged_fields import egm2008, packaged_field
from orbsh.reference import time

FIELD = packaged_field("ORBSH_TVG1")


def at(date):
    return FIELD.at(Epoch.parse(date)).coefficients


def geoid(difference):
    return FIELD.radius * np.linalg.norm(difference)


def test_a_released_field_keeps_its_coefficients():
    """Logs and normal equations name it. A new fit needs a new name."""
    content = (ROOT / "orbsh/data/orbsh_tvg1.npz").read_bytes()
    assert hashlib.sha256(content).hexdigest()[:16] == "044c06c25bc15a56"


@pytest.mark.parametrize(
    ("date", "c20", "s22"),
    [
        ("1997-12-10", -8.299891e-11, 3.627114e-11),
        ("2012-06-01", -1.907753e-10, -1.147774e-10),
        ("2026-04-20", -3.956302e-10, -1.448459e-10),
    ],
)
def test_a_released_field_is_evaluated_as_it_was(date, c20, s22):
    change = at(date) - egm2008().coefficients
    assert (change[0, 2, 0], change[1, 2, 2]) == pytest.approx((c20, s22), abs=1e-15)


@pytest.mark.parametrize("month", ["2004336", "2007060", "2019335"])
def test_it_lies_near_each_months_solution(data, month):
    monthly = orbsh.load(*(data / "fields/monthly").glob(f"*_{month}*"))
    varying, static = (orbsh.compare_fields(monthly, field, 20).geoid_rms for field in (FIELD, egm2008()))
    assert varying < 0.001  # m
    assert varying < static


def test_its_flattening_follows_laser_ranging(data):
    published = orbsh.load(*(data / "fields").glob("TN-14*"), columns="C20")
    ours = FIELD.in_tide_system("zero_tide").zonals_at(published.epochs)[:, 2]
    assert np.sqrt(np.mean((ours - published.column("C20")) ** 2)) < 4e-11


def test_the_secular_pole_is_added_to_the_static_field_only():
    def has_it(gravity):
        return any(isinstance(force, FigureAxis) for force in Model(gravity=gravity).small_gravitation())

    assert [has_it(gravity) for gravity in ("EGM2008", "ORBSH_TVG1", FIELD.at(START))] == [True, False, False]


def test_it_has_no_jump():
    limits = np.unique(FIELD.variations["start"])[1:]
    jumps = [geoid(FIELD.at(limit).coefficients - FIELD.at(limit - time.SECOND).coefficients) for limit in limits]
    assert max(jumps) < 1e-8  # m


def test_it_is_held_before_its_data():
    assert geoid(at("1993-01-01") - at("2001-01-01")) < 1e-7  # m; eight Julian years have the same season


def test_it_goes_on_at_its_last_rate():
    with np.load(ROOT / "orbsh/data/orbsh_tvg1.npz") as fitted:
        knots, values = fitted["grace_knots"], fitted["grace_amplitudes"][:-4, 0, 0]  # C21
    four_years = 1461 * time.DAY
    change = FIELD.at(knots[-1] + four_years).coefficients - FIELD.at(knots[-1]).coefficients
    expected = float(values[-1] - values[-3]) * four_years / (knots[-1] - knots[-3])
    assert change[0, 2, 1] == pytest.approx(expected, rel=1e-5, abs=0)


def test_only_degrees_2_to_40_vary():
    varying = np.flatnonzero((at("2020-01-01") != egm2008().coefficients).any(axis=(0, 2)))
    assert varying.tolist() == list(range(2, 41))


def test_the_zonals_of_many_epochs_are_those_of_each():
    epochs = time.grid(Epoch.parse("2000-01-01"), Epoch.parse("2027-01-01"), 500 * 86400.0)
    each = [FIELD.at(epoch).coefficients[0, :, 0] for epoch in epochs]
    assert FIELD.zonals_at(epochs) == pytest.approx(np.array(each), abs=1e-17)


def test_another_reference_epoch_changes_no_value():
    assert geoid(FIELD.referred_to(START).at(0).coefficients - FIELD.at(0).coefficients) < 1e-10


def test_five_years_past_its_data_give_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert FIELD.at(Epoch.parse("2027-12-31")).variations is None


def test_more_years_give_one_warning(shell):
    shell("model set gravity=ORBSH_TVG1; model field as f; compare f f --epoch 2028-02-01")
    assert shell.warnings.count("extrapolated by more than 5 years") == 1


def test_model_names_the_field_and_the_end_of_its_data(orbsh):
    shown = orbsh("-c", "model set gravity=orbsh_tvg1").stdout
    assert "ORBSH_TVG1 to degree" in shown
    assert "data to 2022-12-31" in shown


def test_the_static_field_has_no_end_of_data(shell):
    found = shell("model set gravity=EGM2008")
    assert (found["gravity"], found["gravity_data_end"]) == ("EGM2008", None)


def test_an_unknown_name_is_refused():
    with pytest.raises(OrbshError, match="choose from EGM2008, ORBSH_TVG1"):
        Model(gravity="EGM2020")


def test_the_shell_lists_the_fields_for_an_unknown_name(shell):
    """A later release's log may choose a field that comes only with that release."""
    shell("model field as mine")
    error = shell.error("model set gravity=ORBSH_TVG2")
    assert "no gravity field 'ORBSH_TVG2'; choose from EGM2008, ORBSH_TVG1, mine" in error


def test_saving_takes_the_stated_epoch_and_says_so(shell):
    shell("model set gravity=ORBSH_TVG1 degree=8; model field as f; save f f.gfc")
    assert "is taken at 2023-01-01" in shell.warnings
    saved = orbsh.load(shell.folder / "f.gfc")
    assert saved.epoch == Epoch.parse("2023-01-01")
    assert geoid(saved.coefficients - at("2023-01-01")[:, :9, :9]) < 1e-9


def test_comparing_takes_the_stated_epoch_and_says_so():
    with pytest.warns(OrbshWarning, match="is compared at 2023-01-01"):
        found = orbsh.compare_fields(FIELD, egm2008())
    assert found.epoch == Epoch.parse("2023-01-01")


def test_comparing_prefers_the_epoch_of_the_other_fields_data():
    assert orbsh.compare_fields(FIELD, FIELD.at(START)).geoid_rms == 0


def test_a_month_merged_over_it_leaves_c20_varying():
    merged = orbsh.merge(FIELD, egm2008().after("dated", epoch=START), degree=40)
    assert merged.coefficients[0, 2, 0] == pytest.approx(FIELD.at(START).coefficients[0, 2, 0], abs=1e-18)
    assert merged.at(0).coefficients[0, 2, 0] == pytest.approx(FIELD.at(0).coefficients[0, 2, 0], abs=1e-18)


def test_it_can_be_merged_over_another_field():
    with pytest.warns(OrbshWarning, match="is taken at 2023-01-01"):
        merged = orbsh.merge(egm2008(), FIELD, degree=10, c20=True)
    assert geoid((merged.coefficients - at("2023-01-01"))[:, :11, :11]) < 1e-9


@pytest.mark.parametrize("name", ["EGM2008", "ORBSH_TVG1"])
def test_screening_holds_an_orbit_against_the_models_field(name):
    orbit = orbsh.propagate(kepler(0, x=LOW), only_field(20, gravity=name), START, START + 3 * time.HOUR, 60.0)

    def left(field):
        with Model(gravity=field).in_use():
            arcs = short_arcs.reference_arcs(orbit.epochs, orbit.position, short_arcs.FOR_POSITIONS)
        return short_arcs.typical(arcs.local_discontinuities[arcs.interior])

    assert left(name) < left("ORBSH_TVG1" if name == "EGM2008" else "EGM2008") / 5


@pytest.fixture(scope="module")
def tool():
    sys.path.insert(0, str(ROOT))
    try:
        from tools import time_variable_field
    finally:
        sys.path.remove(str(ROOT))
    return time_variable_field


@pytest.fixture(scope="module")
def months(tool, data):
    return tool.read_months(*(data / "grace_monthly").glob("*.tar.xz"), *(data / "fields").glob("TN-14*"))


@pytest.mark.long
def test_the_tool_gives_the_packaged_field(tool, months):
    again = tool.with_fitted_change("again", tool.fit_change(*months))
    assert geoid(again.at(START).coefficients - FIELD.at(START).coefficients) < 1e-8


@pytest.mark.long
def test_a_fit_to_2019_predicts_the_next_three_years(tool, months):
    found = tool.hindcast(*months, Epoch.parse("2020-01-01"))
    print(found)
    assert found["continued"][0] < 0.0016  # m of geoid, of which the months' own noise is half
    assert found["continued"][0] < found["EGM2008"][0] / 3
    assert found["continued"][1] < found["held"][1]
