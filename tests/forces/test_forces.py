import math
from dataclasses import replace

import erfa
import numpy as np
import pytest
from scipy.special import lpmv
from support import HIGH, kepler

from orbsh import Epoch, Model, Plate
from orbsh.forces import harmonics, shadow, solar_radiation
from orbsh.forces.base import Sky, Track
from orbsh.forces.earth_radiation import EarthRadiation
from orbsh.forces.figure_axis import FigureAxis
from orbsh.forces.packaged_fields import egm2008
from orbsh.forces.relativity import Relativity
from orbsh.forces.solid_tides import SolidTides
from orbsh.numerics.arrays import dot, norm, unit
from orbsh.records import satellite_choice
from orbsh.records.overlay import merge_fields
from orbsh.reference.bodies import GM_BODY
from orbsh.reference.constants import EARTH_RADIUS, GM, SOLAR_PRESSURE, C

FIELD = egm2008().truncated(12)


def track(step=60.0, **options):
    orbit = kepler(0.2, step, **options)
    return Track.along(Sky(orbit.epochs), orbit.values, step)


def plain_potential(point):
    r, longitude, total = np.linalg.norm(point), math.atan2(point[1], point[0]), 0.0
    for n in range(2, 13):
        for m in range(n + 1):
            size = (-1) ** m * math.sqrt((2 - (m == 0)) * (2 * n + 1) * math.factorial(n - m) / math.factorial(n + m))
            wave = FIELD.coefficients[:, n, m] @ [math.cos(m * longitude), math.sin(m * longitude)]
            total += (FIELD.radius / r) ** n * size * lpmv(m, n, point[2] / r) * wave
    return FIELD.gm / r * total


@pytest.mark.parametrize("point", [(4e6, -3e6, 4.5e6), (-7e6, 1e3, 0), (0, 0, 7e6)])
def test_the_kernel_matches_the_textbook_series_even_at_the_pole(point):
    point = np.array(point, float)
    pull, potential = harmonics.evaluate(point[None, None], FIELD.coefficients, FIELD.gm, FIELD.radius)
    gradient = [(plain_potential(point + step) - plain_potential(point - step)) / 2000 for step in 1000 * np.eye(3)]
    # m2/s2: 0.001 mm of geoid
    assert potential[0, 0] - FIELD.gm / norm(point) == pytest.approx(plain_potential(point), abs=1e-5)
    assert pull[0, 0] + FIELD.gm * point / norm(point) ** 3 == pytest.approx(gradient, abs=2e-9)
    by_order = harmonics.by_order(point[None], FIELD.coefficients, FIELD.gm, FIELD.radius, np.arange(13))
    assert by_order.sum(axis=1).real[0] == pytest.approx(pull[0, 0], abs=1e-12)  # m/s2: 4 mm in a day


def test_solid_tides_are_near_the_closed_form_with_one_love_number():
    path, simple = track(), 0
    r, up = norm(path.position)[..., None], unit(path.position)
    for name in ("sun", "moon"):
        body = path.sky.body(name)[:, None]
        cosine, size = (
            dot(up, unit(body))[..., None],
            0.3 * GM_BODY[name] * EARTH_RADIUS**5 / norm(body)[..., None] ** 3 / r**4,
        )
        simple += 1.5 * size * ((1 - 5 * cosine**2) * up + 2 * cosine * unit(body))
    assert np.abs(SolidTides().acceleration(path) - simple).max() < 0.1 * np.abs(simple).max()


def test_relativity_on_a_circle_is_schwarzschilds():
    path = track(x=(7e6, 0, 0, 1, 0, 0))
    assert dot(Relativity().acceleration(path), unit(path.position)) == pytest.approx(
        3 * GM**2 / C**2 / 7e6**3, rel=0.03
    )


def test_the_shadow_loses_no_impulse_at_a_long_step():
    fine, coarse = (shadow.shadow_function(track(step))[:, 0] for step in (1.0, 120.0))
    assert 5 < ((fine > 0) & (fine < 0.999)).sum() / 6 < 30  # seconds in each penumbra
    assert np.trapezoid(coarse) * 120 == pytest.approx(np.trapezoid(fine), abs=3)  # s of light


def test_a_plate_facing_the_light_feels_the_closed_form():
    path, plate = track(x=HIGH), Plate((0, 0, 1), 2.0, 0.3, 0.6)
    craft, up = replace(satellite_choice.GENERIC, cr=1.0, plates=(plate,)), unit(path.position)
    assert solar_radiation.radiation_acceleration(craft, path, up) == pytest.approx(
        2.0 / craft.mass * (1 + 0.3 + 2 * 0.6 / 3) * up
    )


def seen_from(epoch, latitude, longitude):
    """The share of the Sun beside the Moon, at a place on the ground."""
    sky = Sky(np.array([Epoch.parse(epoch)]))
    fixed = erfa.gd2gc(1, np.radians(longitude), np.radians(latitude), 0.0)
    position = sky.earth.matrix[0].T @ fixed
    return shadow.moon_shadow_function(Track.along(sky, np.r_[position, 0, 0, 0][None])).item()


def test_the_moon_hides_the_sun_as_in_known_eclipses():
    assert seen_from("2017-08-21T18:25:32", 36.97, -87.67) < 0.02  # total
    assert seen_from("2019-12-26T05:17:44", 1.01, 102.26) == pytest.approx(1 - 0.9701**2, abs=0.015)  # annular
    assert 0.3 < seen_from("2019-12-26T04:20:00", 1.01, 102.26) < 0.7
    assert seen_from("2019-12-26T09:00:00", 1.01, 102.26) == 1


def test_the_earths_infrared_at_night_is_a_quarter_of_the_emitted_sunlight():
    path = track()
    push = dot(
        EarthRadiation(replace(satellite_choice.GENERIC, mass=1.0, cr=1.0)).acceleration(path), unit(path.position)
    )
    emissivity = 0.68 - 0.18  # at the poles
    assert push.min() == pytest.approx(emissivity * SOLAR_PRESSURE / 4 * (EARTH_RADIUS / 6.8e6) ** 2, rel=0.1)


def test_egm2008s_figure_axis_drifts_once_whatever_is_made_of_it():
    def drifts(field):
        return sum(isinstance(force, FigureAxis) for force in Model(gravity=field).small_gravitation())

    month = replace(FIELD, name="a month")
    tuned = replace(FIELD, name="tuned", base="EGM2008")
    assert [drifts(field) for field in ("EGM2008", tuned, month, merge_fields(FIELD, month, 4))] == [1, 1, 0, 0]
