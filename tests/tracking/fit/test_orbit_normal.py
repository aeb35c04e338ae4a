"""The default parameters of geostationary and inclined geosynchronous navigation satellites."""

import numpy as np
import pytest
from support import DAY, START, kepler

from orbsh import Choice, Epoch, Model, fit_orbit, load, propagate
from orbsh.records import catalogue
from orbsh.tracking.fit.orbit_normal import may_fly_orbit_normal

SOLSTICE = Epoch.parse("2021-06-21")  # the Sun is at a right ascension of 90 degrees and a declination of 23.4
SYNCHRONOUS = 4.2164e7
AS_IF_YAW_STEERING = [Choice(name, False) for name in ("along", "cross", "hill")]


@pytest.mark.parametrize(
    ("axis", "inclination", "node", "days", "expected"),
    [
        (SYNCHRONOUS, 1, 0, 1, True),  # geostationary, though the Sun is high
        (SYNCHRONOUS, 40, 0, 1, True),  # beta is 23.4 - 40 degrees
        (SYNCHRONOUS, 55, 0, 1, False),  # and here 23.4 - 55
        (SYNCHRONOUS, 55, 0, 70, True),  # but the Sun nears this plane towards the equinox
        (SYNCHRONOUS, 40, 180, 1, False),
        (2.656e7, 40, 0, 1, False),
    ],
)
def test_the_orbit_and_the_sun_decide(axis, inclination, node, days, expected):
    state = kepler(0, x=(axis, 0, 0, *np.radians([inclination, node]), 0)).values[0]
    assert may_fly_orbit_normal(catalogue.find("C20"), state, SOLSTICE, SOLSTICE + days * DAY) is expected


def test_an_orbit_in_the_plane_of_the_equator_is_fitted():
    start, push = kepler(0, x=(SYNCHRONOUS, 0, 0, 0, 0, 1), satellite="I03"), [Choice("cross", False, 1e-8)]
    fit = fit_orbit(propagate(start, Model(), START, START + DAY, 900.0, choices=push), Model())
    assert fit.good
    assert fit.rms < 1e-3


@pytest.fixture(scope="module")
def day(data):
    return load(*(data / "gnss_geostationary").glob("GBM*"))


@pytest.mark.parametrize("name", ["C01", "C02", "C03", "C04", "C05", "J07"])
def test_real_geostationary_satellites_fit_within_a_centimetre(day, name):
    fit = fit_orbit(day.pick(name), Model())
    assert fit.good
    assert fit.rms < 0.010


@pytest.mark.filterwarnings("ignore:the fit is bad")
@pytest.mark.parametrize("name", ["C01", "J01"])
def test_the_further_terms_improve_a_real_prediction(day, name):
    orbit, misses = day.pick(name), []
    for choices in ([], AS_IF_YAW_STEERING):
        fit = fit_orbit(orbit.select(end=orbit.end - DAY // 6), Model(), choices=choices)
        misses.append(np.linalg.norm(fit.propagate(orbit.end, orbit.step).position[-1] - orbit.position[-1]))
    assert misses[0] < misses[1] / 2


@pytest.mark.parametrize("name", ["E03", "E05", "E09"])
def test_the_error_of_one_axis_is_not_pushed_into_another(day, name):
    """With a variance for each axis, these are missed by 3 mm radially and by 10 cm along track."""
    assert fit_orbit(day.pick(name), Model()).rms < 0.012
