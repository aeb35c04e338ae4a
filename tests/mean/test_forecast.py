"""`forecast`, on real element sets and on simulated mean elements whose future is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support import DAY, SAMPLES

import orbsh
from orbsh import Choice, Elements, Epoch, Model, OrbshError, OrbshWarning
from orbsh.dynamics.propagator import ReEntry
from orbsh.mean.from_sets import averaged
from orbsh.mean.screening import screen
from orbsh.numerics.arrays import wrap
from orbsh.records.manoeuvres import Burn
from orbsh.reference import frames
from orbsh.reference.weather import default_table

START = Epoch.parse("2014-01-01")
QUICK = Model(satellite="champ", degree=4, sun=False, moon=False, planets=False, solid_tides=False, ocean_tides=False)
NOISE = np.array([0.5, 3e-6, 3e-6, 3e-6, 3e-6, 1e-5])
# The last days of 48 spans of 90 days.
WINDOWS = {
    "Jason-3": (
        "2016-09-23 2017-03-11 2017-09-15 2018-03-01 2018-10-02 2019-03-07 "
        "2019-10-24 2020-04-25 2020-12-12 2021-06-18 2022-02-24 2022-08-30"
    ),
    "CryoSat-2": (
        "2011-01-30 2012-10-27 2014-07-27 2016-10-29 2017-07-15 2018-02-02 "
        "2018-08-25 2019-04-12 2019-11-22 2020-08-08 2021-02-04 2021-10-22"
    ),
    "TOPEX": (
        "1993-04-08 1994-05-29 1995-05-31 1996-06-12 1997-05-01 1998-03-15 "
        "1999-02-18 2000-02-25 2001-05-11 2002-10-30 2003-10-27 2004-10-02"
    ),
    "SARAL": (
        "2014-05-28 2016-05-21 2017-01-04 2017-09-06 2018-04-30 2018-11-26 "
        "2019-07-15 2020-02-10 2020-09-07 2021-05-11 2022-01-03 2022-08-10"
    ),
}


@cache
def simulated(days, height=600e3, burn=None, thrust=0.0):
    """The true daily mean elements."""
    first = Elements(epochs=np.array([START]), values=np.array([[6378e3 + height, 1e-3, 0, 1.5, 1, 1]]), frame="tod")
    burns = [Burn(START + round(burn * DAY), (0.0, 0.05, 0.0))] if burn else []
    choices = [Choice("along", False, thrust)] if thrust else []
    return orbsh.propagate_elements(first, QUICK, START, START + days * DAY, burns=burns, choices=choices)


def observed(truth, days):
    """The first days of the truth, with the noise of element sets."""
    part = truth.take(slice(days + 1))
    noise = np.random.default_rng(0).normal(size=part.values.shape) * NOISE
    return replace(part, values=part.values + noise, from_sets=True, burns=())


def along_track_errors(ahead, truth):
    """The errors and the sigmas, in metres, at the epochs of the truth."""
    seconds, own = (truth.epochs - ahead.start) * 1e-9, ahead.elements
    angles = np.unwrap(own.values[:, 4:], axis=0) if own.step < 3000 else own.values[:, 4:]
    node, latitude = (truth.values[:, 4 + k] - np.interp(seconds, own.seconds, angles[:, k]) for k in range(2))
    errors = truth.values[:, 0] * wrap(latitude + np.cos(truth.values[:, 3]) * wrap(node))
    return errors, np.interp(seconds, own.seconds, ahead.sigma.along.values[:, 0])


def worst_in_sigmas(ahead, truth):
    errors, sigmas = along_track_errors(ahead, truth.select(ahead.start, ahead.end))
    return np.abs(errors / sigmas).max()


@cache
def usual_forecast():
    return orbsh.forecast(observed(simulated(50), 40), 10 * 86400.0, QUICK)


def test_a_simulated_orbit_is_forecast_within_its_sigmas():
    assert worst_in_sigmas(usual_forecast(), simulated(50)) < 2


def test_the_drag_factor_is_found():
    assert usual_forecast().drag == pytest.approx(1, abs=0.05)


def test_a_forecast_says_what_it_rests_on():
    assert usual_forecast().weather.startswith("observed")
    assert usual_forecast().caveats == ("It assumes no burn.", "It is no better than SGP4 in the first two days.")


def test_the_orbits_covariance_holds_the_sigma_along_track():
    orbit = usual_forecast().orbit
    along = frames.orbital_axes(orbit.position, orbit.velocity)[-1, 1]
    assert np.sqrt(along @ orbit.covariance[-1] @ along) == pytest.approx(
        usual_forecast().sigma.along.values[-1, 0], 0.01
    )


def test_the_orbit_has_the_short_period_terms_of_a_numerical_one():
    orbit = usual_forecast().orbit.take(slice(100))
    numerical = orbsh.propagate(orbit.to_frame("gcrf"), QUICK, orbit.start, orbit.end, 60.0).to_frame("tod")
    assert np.abs(numerical.position - orbit.position).max() < 300  # of 10 km; most is the drift from 20 m in a


@pytest.mark.filterwarnings("error::orbsh.OrbshWarning")
def test_a_fit_gives_the_forecast_of_its_elements():
    ahead = orbsh.forecast(orbsh.fit_arc(observed(simulated(50), 40), QUICK), 10 * 86400.0)
    assert np.abs(along_track_errors(ahead, usual_forecast().elements)[0]).max() < 10


@pytest.mark.parametrize("days_before", [0.4, 1.4, 3.4])
def test_a_burn_in_the_last_days_is_named_and_widens_the_errors(days_before):
    truth = simulated(50, burn=40 - days_before)
    with pytest.warns(OrbshWarning, match="too recent to be well determined|allow for a burn just before"):
        ahead = orbsh.forecast(observed(truth, 40), 10 * 86400.0, QUICK)
    assert worst_in_sigmas(ahead, truth) < 3


def test_continuous_thrust_is_named_and_its_end_is_within_the_errors():
    sets = observed(simulated(40, thrust=2e-6), 40)
    with pytest.warns(OrbshWarning, match="so the satellite thrusts"):
        ahead = orbsh.forecast(sets, 10 * 86400.0, QUICK)
    coasting = orbsh.propagate_elements(simulated(40, thrust=2e-6), QUICK, sets.end, ahead.end)
    assert worst_in_sigmas(ahead, coasting) < 2


def test_a_gap_of_two_months_is_named():
    sets = observed(simulated(95), 85).take(np.r_[0:20, 82:86])
    with pytest.warns(OrbshWarning, match="a gap of 63 days"):
        ahead = orbsh.forecast(sets, 10 * 86400.0, QUICK)
    assert worst_in_sigmas(ahead, simulated(95)) < 3


def test_too_few_sets_after_a_long_gap_are_refused():
    sets = observed(simulated(50), 40)
    late = replace(sets, epochs=np.r_[sets.epochs[:-3], sets.epochs[-3:] + 100 * DAY])
    with pytest.raises(OrbshError, match=r"the last 90 days, .* hold 3 epochs, and a forecast needs 8"):
        orbsh.forecast(late, 86400.0, QUICK)


def weather_until(day, observed_until):
    table, mjd = default_table(), 56658  # 2014-01-01
    return replace(table, rows=table.rows[: mjd + day - table.first_mjd], last_observed_mjd=mjd + observed_until)


def test_predicted_space_weather_is_named_and_widens_the_errors():
    with pytest.warns(OrbshWarning, match="space weather after 2014-02-10 is predicted"):
        ahead = orbsh.forecast(observed(simulated(50), 40), 10 * 86400.0, replace(QUICK, weather=weather_until(60, 40)))
    assert ahead.weather.startswith("predicted after 2014-02-10")
    assert ahead.sigma.along.values[-1, 0] > 1.02 * usual_forecast().sigma.along.values[-1, 0]


def test_a_forecast_past_the_space_weather_table_is_refused():
    with pytest.raises(OrbshError, match=r"space weather is needed at 2014-02-.*run `update`"):
        orbsh.forecast(observed(simulated(50), 40), 10 * 86400.0, replace(QUICK, weather=weather_until(45, 44)))


@pytest.mark.long
def test_a_decaying_orbit_ends_with_the_date_and_an_interval():
    truth = simulated(12, height=230e3)
    with pytest.warns(OrbshWarning, match="the orbit decays near"):
        ahead = orbsh.forecast(observed(truth, 12), 90 * 86400.0, QUICK)
    reentry = ahead.reentry
    assert abs(ahead.orbit.end - reentry.epoch) < 61e9
    assert 0.1 < (reentry.latest - reentry.earliest) / (reentry.epoch - ahead.start) < 1
    numerical = ahead.orbit.take(slice(1)).to_frame("gcrf")
    orbsh.propagate(numerical, QUICK, ahead.start, reentry.epoch - DAY // 4, 3600.0)
    with pytest.raises(ReEntry):
        orbsh.propagate(numerical, QUICK, ahead.start, reentry.epoch + DAY // 4, 3600.0)


def test_the_sigmas_reach_an_end_between_two_days():
    ahead = orbsh.forecast(observed(simulated(50), 40), 0.9 * 86400.0, QUICK)
    assert ahead.sigma.along.end == ahead.end


@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_the_model_of_another_satellite_is_refused_unless_it_is_meant():
    sets = replace(observed(simulated(50), 40), satellite="jason3")
    with pytest.raises(OrbshError, match="the model is of another satellite, champ"):
        orbsh.forecast(sets, 86400.0, QUICK)
    assert orbsh.forecast(sets, 86400.0, QUICK, any_satellite=True).count == 41


@pytest.mark.parametrize("length", [0.0, -86400.0, 1e9, float("nan")])
def test_an_impossible_length_is_refused(length):
    with pytest.raises(OrbshError, match="runs forwards, for up to five years"):
        orbsh.forecast(simulated(50), length, QUICK)


def test_the_command_gives_series_and_an_orbit_that_is_saved_with_its_covariance(shell, tmp_path):
    shell(f"load {SAMPLES}/decay.tle as sets; model set degree=20; forecast sets --for 2d --every 1h as f")
    assert shell("show f.sigma.along")["count"] == 49
    shell("save f.orbit ahead.oem")
    assert orbsh.load(tmp_path / "ahead.oem").covariance.all()
    assert "holds no element sets" in shell.error("forecast f.orbit")


@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_a_geostationary_forecast_says_that_it_is_no_better_than_sgp4(data):
    sets = orbsh.load(data / "tle/Fengyun-2D.tle.gz")
    ahead = orbsh.forecast(sets.select(end=Epoch.parse("2014-12-15")), 10 * 86400.0, every=1200.0)
    assert "no better than SGP4 on a geostationary orbit" in ahead.caveats[1]
    assert worst_in_sigmas(ahead, averaged(sets.select(ahead.start, ahead.end))[0].to_frame("tod")) < 2.5


@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_a_geostationary_forecast_meets_the_set_of_two_days_later(data):
    sets = orbsh.load(data / "tle/Fengyun-2D.tle.gz")
    ahead = orbsh.forecast(sets.select(end=Epoch.parse("2014-12-15")), 4 * 86400.0, every=1200.0)
    later = averaged(sets.select(ahead.start + DAY, ahead.start + 3 * DAY))[0].to_frame("tod")
    assert np.abs(along_track_errors(ahead, later)[0]).max() < 6e3


@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_the_monthly_error_of_sets_is_in_the_elements_and_not_in_the_orbit():
    first = Elements(epochs=np.array([START]), values=np.array([[42164e3, 2e-4, 0, 0.1, 1, 1]]), frame="tod")
    truth = orbsh.propagate_elements(first, QUICK, START, START + 97 * DAY)
    error = 7e3 / 42164e3 * np.sin(2 * np.pi * truth.seconds / (27.5546 * 86400))  # an anomalistic month
    shown = replace(truth, values=truth.values + np.outer(error, np.eye(6)[5]))
    clean, ahead = (orbsh.forecast(observed(own, 87), 10 * 86400.0, QUICK) for own in (truth, shown))
    assert np.abs(along_track_errors(ahead, shown.select(ahead.start))[0]).max() < 2e3
    assert np.abs(ahead.orbit.position - clean.orbit.position).max() < 2e3


@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_jasons_forecast_is_nearer_to_cness_orbit_than_sgp4(data):
    precise = orbsh.load(sorted((data / "orbits/jason3_2019").iterdir())[1])
    sets = orbsh.load(data / "tle/Jason-3.tle.gz").select(end=precise.start)
    ahead = orbsh.forecast(sets, 10 * 86400.0).orbit
    ours, sgp4 = (
        orbsh.compare_orbits(own, precise) for own in (ahead, orbsh.propagate_sets(sets, ahead.start, ahead.end, 60.0))
    )
    assert ours.radial.rms < 20
    assert ours.cross.rms < 30
    assert ours.along.rms < sgp4.along.rms / 2


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_48_real_forecasts_have_small_errors_and_right_sigmas(data):
    found = []
    for name, ends in WINDOWS.items():
        sets = orbsh.load(data / f"tle/{name}.tle.gz")
        later = averaged(sets)[0]
        later = later.take(~screen(later).bad)
        for end in ends.split():
            ahead = orbsh.forecast(sets.select(end=Epoch.parse(end)), 35 * 86400.0, every=1200.0)
            rows = [np.abs(later.epochs - ahead.start - days * DAY).argmin() for days in (2, 10, 29)]
            found.append(along_track_errors(ahead, later.take(np.array(rows)).to_frame("tod")))
    errors, sigmas = np.abs(found).swapaxes(0, 1)
    within = np.mean(errors < sigmas, axis=0)
    assert (np.median(errors, axis=0) < [100, 450, 3200]).all()
    assert ((within > 0.55) & (within < 0.8)).all()


@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_the_orbit_has_the_designator_of_the_sets():
    sets = replace(orbsh.load(SAMPLES / "decay.tle"), designator="2003-999A")
    assert orbsh.forecast(sets, 3600.0, orbsh.Model(degree=20)).orbit.designator == "2003-999A"
