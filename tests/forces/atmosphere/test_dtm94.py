"""DTM-94 against stored densities of a separate code, against its closed forms, and on CHAMP's real mean elements."""

from dataclasses import replace

import numpy as np
import pytest
from support import DAY, ROOT, START, kepler, only_field

import orbsh
from orbsh import Elements, Epoch, OrbshError
from orbsh.forces.atmosphere.dtm94 import Dtm94
from orbsh.mean.propagator import propagate_elements
from orbsh.reference.constants import EARTH_RADIUS
from orbsh.reference.time import HOUR
from orbsh.reference.weather import WeatherTable, default_table

NOON = Epoch.parse("2001-07-01T12:00", "UTC")
TODAY = 100  # the row of that day in a made-up table
MODEL = only_field(0, atmosphere="dtm94", drag=True, mass=500.0, area=1.0, cd=2.0)


def density(epoch=NOON, longitude=0.0, latitude=0.0, height=400e3, weather=None):
    place = (np.array([[value]]) for value in (np.radians(longitude), np.radians(latitude), height))
    return Dtm94().density(np.array([epoch]), *place, weather or default_table()).item()


def steady_weather():
    """Kp is 2, and the flux is 150."""
    return WeatherTable("made up", 52091 - TODAY, np.tile([7.0] * 9 + [150.0] * 2, (200, 1)), 60000)


@pytest.mark.parametrize(
    ("date", "longitude", "latitude", "height", "expected"),
    [
        ("2001-07-01T12:00", 0, 0, 430e3, 2.54e-12),
        ("2001-11-06T06:00", 90, 70, 400e3, 1.46e-11),  # a storm
        ("2019-09-10T00:00", 180, -40, 800e3, 3.33e-15),  # mostly helium
    ],
)
def test_the_density_is_that_of_a_separate_code(date, longitude, latitude, height, expected):
    assert density(Epoch.parse(date, "UTC"), longitude, latitude, height) / expected == pytest.approx(1, abs=0.02)


def test_the_mean_flux_is_that_of_the_81_days_before():
    weather = steady_weather()
    weather.rows[:, 9] = 100 + np.arange(200)
    flux, mean = weather.trailing_flux(np.array([NOON, NOON + 3 * DAY]))
    assert flux.tolist() == [199, 202]
    assert mean.tolist() == [159, 162]


def test_a_radio_burst_enters_neither_flux():
    weather = steady_weather()
    weather.rows[TODAY - 1, 9] = 900
    assert np.ravel(weather.trailing_flux(np.array([NOON]))).tolist() == [150, 150]


@pytest.mark.parametrize(("ap", "kp"), [(0, 0), (4, 1), (22, 11 / 3), (48, 5), (236, 25 / 3), (400, 9)])
def test_kp_follows_from_ap(ap, kp):
    weather = steady_weather()
    weather.rows[TODAY, 4] = ap
    assert weather.kp(np.array([NOON])) == pytest.approx(kp)


@pytest.mark.parametrize(("latitude", "lag"), [(90, 3), (-45, 4.5), (0, 6)])
def test_a_storm_arrives_after_its_lag(latitude, lag):
    stormy = steady_weather()
    stormy.rows[TODAY, 4:8] = 207
    before, after = (
        density(epoch, latitude=latitude, weather=stormy) / density(epoch, latitude=latitude, weather=steady_weather())
        for epoch in NOON + (np.array([lag - 0.1, lag + 0.1]) * HOUR).astype(np.int64)
    )
    assert before == 1
    assert after > 1.2


def mean_elements(model, height=400e3, days=1):
    first = Elements(epochs=np.array([START]), values=np.array([[EARTH_RADIUS + height, 0, 0, 1, 0, 0]]), frame="tod")
    return propagate_elements(first, model, START, START + days * DAY, 7200.0)


def numerical_orbit(model, height=400e3, days=1):
    return orbsh.propagate(kepler(0, x=(EARTH_RADIUS + height, 0, 0, 1, 0, 0)), model, START, START + days * DAY, 60.0)


def test_both_propagators_give_the_same_decay():
    orbit, mean = numerical_orbit(MODEL, days=3), mean_elements(MODEL, days=3).values[:, 0]
    gm = MODEL.source_field.gm
    axis = 1 / (2 / np.linalg.norm(orbit.position, axis=1) - np.square(orbit.velocity).sum(axis=1) / gm)
    assert axis[-1] - axis[0] == pytest.approx(mean[-1] - mean[0], rel=0.02)


@pytest.mark.parametrize(
    ("propagate", "height"), [(numerical_orbit, 115e3), (numerical_orbit, 170e3), (mean_elements, 115e3)]
)
def test_an_orbit_that_lies_or_sinks_below_120_km_is_an_error(propagate, height):
    with pytest.raises(OrbshError, match=r"DTM-94 begins at a height of 120 km"):
        propagate(MODEL, height, days=10)


def test_a_height_below_120_km_is_an_error():
    with pytest.raises(OrbshError, match="begins at a height of 120 km, but the orbit is at 119 km at 2001-07-01"):
        density(height=119.9e3)


def test_81_days_of_flux_are_needed():
    def beginning(days_before):
        return replace(steady_weather(), first_mjd=52091 - days_before)

    assert density(weather=beginning(81)) == density(weather=steady_weather())
    with pytest.raises(OrbshError, match="and for the 81 days before, but the table covers 2001-04-12"):
        density(weather=beginning(80))


def test_champs_long_arc_reaches_the_papers_residual_and_factors(shell):
    """Deleflie et al. (2003) leave 30 to 40 m in a."""
    folder = ROOT / "sessions/data"
    shell(f"load {folder}/champ_2001_mean_elements.csv as table; select table --to 2001-336 as obs")
    shell("model satellite champ; model set atmosphere=dtm94")
    shell("areas set 2001-143 2001-173 2001-226 2001-281 2001-293 2001-336")
    assert shell("fit arc obs as arc")["rms"]["a"] < 36
    assert shell(f"load {folder}/champ_2001_drag_factors.csv as paper; compare arc paper")["drag"]["correlation"] > 0.95
    assert shell("density arc")["atmosphere"] == "DTM-94"
