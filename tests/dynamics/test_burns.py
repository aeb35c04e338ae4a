"""Which burns a command flies. The positions in tests/faults/burns, and those expected here, are scipy's DOP853's."""

import numpy as np
import pytest
from support import DAY, FAULTS, HIGH, START, kepler, only_field

from orbsh import Burn, Elements, fit_arc, fit_orbit, load, propagate, propagate_elements, save
from orbsh.numerics.arrays import norm
from orbsh.reference.constants import GM
from orbsh.reference.time import HOUR, SECOND
from orbsh.screening.sampling import sample

KEPLER = (
    "model set degree=0 third_bodies=off tides=off relativity=off drag=off radiation=off; "
    f"load '{FAULTS}/burns/burn_state.csv' as s"
)
FITTED = f"{KEPLER}; propagate s --for 3h as a; fit orbit a as f"


def position(shell, name, row=-1):
    return shell.record(name).to_frame("gcrf").position[row]


@pytest.mark.parametrize(
    ("epoch", "last"),
    [("00:00:00", (5311261.5, 3583177.1, 2356885.7)), ("00:00:01", (5311262.4, 3583177.6, 2356885.2))],
)
def test_a_burn_at_the_start_is_flown(shell, epoch, last):
    shell(f"{KEPLER}; manoeuvres add 2020-05-25T{epoch} --along 1m/s; propagate s --for 3h as p")
    assert position(shell, "p") == pytest.approx(last, abs=0.06)
    assert not shell.warnings


def test_a_burn_at_the_end_of_a_fit_is_flown(shell):
    shell(f"{FITTED}; manoeuvres add 2020-05-25T03:00 --along 1m/s; propagate f --to 2020-05-25T06:00 as p")
    assert position(shell, "p") == pytest.approx((5728665.8, 3694361.8, -455137.7), abs=0.06)


def test_an_impulse_is_not_smeared(shell):
    shell(f"{KEPLER}; manoeuvres add 2020-05-25T01:00:17 --along 1m/s; propagate s --for 3h --every 10s as p")
    assert position(shell, "p", 362) == pytest.approx((1031397.7, 286948.1, -6733649.0), abs=0.06)
    assert position(shell, "p") == pytest.approx((5307824.27, 3581822.63, 2372323.74), abs=0.006)


def test_a_fit_across_an_impulse_is_exact(shell):
    fit = shell(
        f"model satellite iss; model set gravity=EGM2008; load '{FAULTS}/burns/burn_orbit.csv' as x; fit orbit x"
    )
    assert fit["rms"] < 1e-3
    assert fit["rejected"] == 0
    assert fit["manoeuvres"][0]["delta_v"]["along"] == pytest.approx(1.0, abs=5e-6)


def test_a_burn_added_within_a_fitted_arc_is_named_and_not_flown(shell):
    shell(f"{FITTED}; manoeuvres add 2020-05-25T01:00 --along 1m/s; propagate f --to 2020-05-25T03:00 as p")
    assert "was not part of the fit" in shell.warnings
    assert position(shell, "p") == pytest.approx(position(shell, "a"), abs=1e-3)


def test_a_fit_flies_the_part_of_a_burn_after_its_end(shell):
    shell(f"{FITTED}; manoeuvres add 2020-05-25T02:59 --along 1m/s --duration 10min")
    shell("propagate f --to 2020-05-25T04:00 as p; propagate a --from 2020-05-25T03:00 --for 1h as q")
    assert shell.warnings.count("only 240 s of its 600 s") == 2
    assert position(shell, "p") == pytest.approx(position(shell, "q"), abs=0.01)


def test_a_fit_undoes_a_burn_before_its_start():
    burns, model = [Burn(START + HOUR, (0.1, 1, 0.3))], only_field(0)
    whole = propagate(kepler(0), model, START, START + 5 * HOUR, burns=burns)
    back = fit_orbit(whole.select(START + 2 * HOUR), model).propagate(START, 30.0, burns=burns)
    assert norm(back.to_frame("gcrf").position - whole.position[: len(back)]).max() < 0.01


@pytest.mark.parametrize(("offset", "duration"), [(0, 0.0), (17, 0.0), (17, 20.0), (0, 900.0)])
def test_a_fit_solves_the_epoch_of_a_burn(offset, duration):
    model, truth = only_field(4), Burn(START + 2 * HOUR + offset * SECOND, (0.1, 0.5, -0.2), duration)
    orbit = propagate(kepler(0, x=HIGH), model, START, START + 5 * HOUR, burns=[truth])
    fit = fit_orbit(orbit, model, burns=[Burn(truth.epoch + 100 * SECOND, duration=1.2 * duration)])
    (found,) = fit.manoeuvres
    assert fit.rms < 1e-3
    assert abs(found.epoch - truth.epoch) <= 2e6  # ns
    assert list(found.delta_v.values()) == pytest.approx(truth.delta_v, abs=1e-5)


def test_a_fit_holds_the_part_of_a_logged_burn_that_reaches_into_its_arc():
    model, log = only_field(4), [Burn(START + HOUR, (0, 0.5, 0), 900.0)]
    orbit = propagate(kepler(0, x=HIGH), model, START, START + 5 * HOUR, burns=log)
    with pytest.warns(UserWarning, match="held at the size given"):
        fit = fit_orbit(orbit.select(START + HOUR + 120 * SECOND), model, manoeuvres=log)
    assert fit.rms < 1e-3


@pytest.mark.parametrize("every", [30, 300])
@pytest.mark.parametrize(
    ("second", "size", "duration"), [(0, 1, 0), (47, 1, 0), (3600, 0.002, 0), (3617, 1, 100), (3617, 1, 600)]
)
def test_a_saved_orbit_is_not_interpolated_across_its_burn(tmp_path, every, second, size, duration):
    burns = [Burn(START + second * SECOND, (0, size, 0), duration)]
    exact, coarse = (
        propagate(kepler(0), only_field(0), START, START + 4 * HOUR, own, burns=burns) for own in (5, every)
    )
    save(coarse, tmp_path / "orbit.csv")
    states, covered, _ = sample(load(tmp_path / "orbit.csv"), exact.epochs)
    assert norm(states[:, :3] - exact.position)[covered].max() < 0.005
    assert norm(states[:, 3:] - exact.velocity)[covered].max() < 1e-4
    assert covered[np.abs(exact.epochs - burns[0].epoch) > (duration / 2 + 4 * every) * SECOND].all()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suffix", ["csv", "sp3", "oem"])
@pytest.mark.parametrize("duration", [0.0, 400.0])
def test_a_fit_finds_the_burn_of_a_saved_orbit(tmp_path, suffix, duration):
    model, burns = only_field(4), [Burn(START + 2 * HOUR + 17 * SECOND, (0, 0.5, 0), duration)]
    save(propagate(kepler(0, x=HIGH), model, START, START + 5 * HOUR, burns=burns), tmp_path / f"orbit.{suffix}")
    fit = fit_orbit(load(tmp_path / f"orbit.{suffix}"), model)
    assert fit.rms < 1e-3
    assert [burn.delta_v.along for burn in fit.manoeuvres] == pytest.approx([0.5], abs=1e-5)
    assert fit.orbit.flagged_burns


def test_a_part_of_an_orbit_flags_only_its_own_burns():
    burns = [Burn(START + hours * HOUR, (0, 1, 0)) for hours in (1, 3)]
    orbit = propagate(kepler(0), only_field(0), START, START + 4 * HOUR, burns=burns)
    assert orbit.select(START + 2 * HOUR).flagged_burns == (START + 3 * HOUR + 30 * SECOND,)


def mean_elements():
    return Elements(epochs=np.array([START]), values=np.array([HIGH]), frame="tod")


def rise_of_the_axis(delta_v):
    """Gauss's equation for a circular orbit."""
    return 2 * delta_v * np.sqrt(HIGH[0] ** 3 / GM)


@pytest.mark.parametrize("day", [0, 2, 4])
def test_mean_elements_at_the_epoch_of_an_impulse_are_those_before_it(day):
    burns = [Burn(START + day * DAY, (0, 0.1, 0))]
    found = propagate_elements(mean_elements(), only_field(0), START, START + 4 * DAY, 3600.0, burns=burns)
    expected = rise_of_the_axis(0.1) * (found.epochs > burns[0].epoch)
    assert found.values[:, 0] - HIGH[0] == pytest.approx(expected, abs=0.2)  # m, of 216


def test_mean_elements_follow_a_long_burn_row_by_row():
    burns = [Burn(START + 6 * HOUR, (0, 0.1, 0), 86400.0)]
    with pytest.warns(UserWarning, match="only 64800 s of its 86400 s"):
        found = propagate_elements(mean_elements(), only_field(0), START, START + 2 * DAY, 3600.0, burns=burns)
    expected = rise_of_the_axis(0.1) * np.minimum(found.seconds, 64800) / 86400
    assert found.values[:, 0] - HIGH[0] == pytest.approx(expected, abs=0.2)


@pytest.mark.filterwarnings("ignore:the burn at .* lies partly outside")
@pytest.mark.parametrize("duration", [0.0, 3000.0])
def test_chained_runs_of_mean_elements_fly_a_burn_at_their_junction_once(duration):
    model, burns = only_field(2), [Burn(START + DAY, (0, 0.1, 0), duration)]
    whole = propagate_elements(mean_elements(), model, START, START + 2 * DAY, burns=burns)
    first = propagate_elements(mean_elements(), model, START, START + DAY, burns=burns)
    second = propagate_elements(first, model, first.end, whole.end, burns=burns)
    assert second.values[-1, 0] == pytest.approx(whole.values[-1, 0], abs=0.05)
    assert second.values[-1, 5] * HIGH[0] == pytest.approx(whole.values[-1, 5] * HIGH[0], abs=5)  # m, of 26,000


def test_a_long_arc_flies_a_burn_at_its_end():
    model = only_field(2)
    fit = fit_arc(propagate_elements(mean_elements(), model, START, START + 20 * DAY), model)
    plain, pushed = (fit.propagate(fit.end + DAY, 86400.0, burns=own) for own in ([], [Burn(fit.end, (0, 0.1, 0))]))
    assert (pushed.values - plain.values)[-2:, 0] == pytest.approx([0, rise_of_the_axis(0.1)], abs=0.2)


@pytest.mark.parametrize("epoch", ["2020-05-24T23:00", "2020-05-25T01:00", "2020-05-26T00:30"])
def test_a_list_of_burns_that_is_not_flown_is_named(shell, epoch):
    shell(f"{KEPLER}; manoeuvres add {epoch} --along 1m/s; propagate s --for 1h")
    assert "the list of `manoeuvres add` is not used" in shell.warnings


def test_a_run_that_flies_one_of_two_burns_gives_no_warning(shell):
    shell(f"{KEPLER}; manoeuvres add 2020-05-25T00:30 --along 1m/s; manoeuvres add 2020-05-25T02:00 --along 1m/s")
    shell("propagate s --for 1h")
    assert not shell.warnings


def test_a_fit_says_why_it_cannot_solve_a_burn_at_its_first_epoch(shell):
    shell(f"{KEPLER}; manoeuvres add 2020-05-25T00:00 --along 1m/s; propagate s --for 3h as a")
    assert "lies at an end of the arc" in shell.error("fit orbit a")
