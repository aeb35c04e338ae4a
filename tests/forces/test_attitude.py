from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import HIGH, START, kepler

from orbsh import Epoch, Model, propagate
from orbsh.forces import attitude
from orbsh.forces.base import Sky, Track
from orbsh.numerics.arrays import dot, unit
from orbsh.records import satellite_choice
from orbsh.records.instruments import Attitude
from orbsh.reference import time


def along(orbit):
    return Track.along(Sky(orbit.epochs), orbit.values, orbit.step)


def measured(orbit, yaw_degrees):
    """The attitude of a satellite that points to nadir, turned about the vertical."""
    nominal = Rotation.from_matrix(attitude.body_axes(satellite_choice.GENERIC, along(orbit))[:, 0])
    turned = Rotation.from_euler("z", -yaw_degrees, degrees=True) * nominal
    return Attitude(epochs=orbit.epochs, values=np.roll(turned.inv().as_quat(), 1, axis=1))


def test_yaw_steering_keeps_the_array_on_the_sun():
    path, craft = along(kepler(0.2, x=(*HIGH[:4], 4.4, 0))), satellite_choice.preset("topex")
    assert (np.abs(attitude.yaw_regime(craft, path)) == attitude.STEERED).all()
    sun = unit(path.towards("sun"))
    assert dot(attitude.plate_normals(craft, path)[:, :, 6], sun).min() > 0.97
    assert dot(attitude.body_axes(craft, path)[:, :, 0], sun).max() < 0


def test_gnss_steering_puts_the_sun_ahead_and_square_to_y():
    path = along(kepler(0.5, 300.0, x=(26.56e6, 0, 0, 0.96, 1.0, 0)))
    x, y, z = np.moveaxis(attitude.body_axes(satellite_choice.preset("G05"), path), -2, 0)
    sun = unit(path.towards("sun"))
    assert dot(y, sun) == pytest.approx(0, abs=1e-9)  # rad: a nanometre at the antenna
    assert dot(x, sun).min() > 0
    assert z == pytest.approx(-unit(path.position))


@pytest.mark.parametrize(("name", "forward", "down"), [("sentinel3", -1, 1), ("cryosat2", 1, -1)])
def test_a_body_may_fly_backwards_or_upside_down(name, forward, down):
    path = along(kepler(0.01))
    axes = attitude.body_axes(satellite_choice.preset(name), path)
    assert dot(axes[..., 0, :], unit(path.velocity)) == pytest.approx(forward, abs=0.01)
    assert dot(axes[..., 2, :], -unit(path.position)) == pytest.approx(down, abs=0.01)
    assert np.linalg.det(axes) == pytest.approx(1)


@pytest.mark.parametrize(("year", "limit"), [(2016, 15), (2019, 30)])
def test_jason_3_steers_above_the_limit_of_its_year(year, limit):
    path = along(kepler(120, 3600.0, x=HIGH, start=Epoch.parse(f"{year}-01-01")))
    height = np.degrees(np.arcsin(dot(path.axes[..., 2, :], unit(path.towards("sun")))))
    steered = np.abs(attitude.yaw_regime(satellite_choice.preset("jason3"), path)) == attitude.STEERED
    assert np.abs(height[steered]).min() == pytest.approx(limit, abs=0.1)


def test_a_loaded_attitude_turns_the_plates():
    orbit = kepler(0.1, 20.0)
    model = Model(satellite="grace")
    ahead, sideways = (
        replace(model, attitude=measured(orbit, yaw)).surface(4e5)["drag"].acceleration(along(orbit)) for yaw in (0, 90)
    )
    assert ahead == pytest.approx(model.surface(4e5)["drag"].acceleration(along(orbit)), rel=1e-6, abs=1e-15)
    flank = (3.1554792 + 0.2282913) * 0.766044
    over_the_pole = np.abs(orbit.position[:, 2]).argmax()  # where the air's rotation makes no side wind
    ratio = np.linalg.norm(sideways[over_the_pole]) / np.linalg.norm(ahead[over_the_pole])
    assert ratio == pytest.approx(flank / 0.9551567, rel=0.03)


@pytest.mark.parametrize(
    ("rows", "message"),
    [(np.r_[:100], "covers .* but the arc reaches"), (np.r_[:100, 200:433], "has a gap inside the arc")],
)
def test_an_attitude_that_does_not_cover_the_arc_is_refused(rows, message):
    orbit = kepler(0.1, 20.0)
    model = Model(satellite="grace", degree=4, attitude=measured(orbit, 0).take(rows))
    with pytest.raises(attitude.AttitudeMissing, match=message):
        propagate(orbit, model, START, orbit.end)


def test_an_attitude_that_just_covers_the_arc_will_do(shell):
    orbit = kepler(0.05, 20.0)
    shell.bind(orb=orbit, att=measured(orbit, 10))
    assert shell("model satellite grace; model set degree=4 attitude=att")["attitude"] == orbit.span
    assert propagate(orbit, shell.runner.session.model, START, START + time.HOUR).end == START + time.HOUR
    assert "attitude" in shell.error("model set attitude=orb")
    assert shell("model set attitude=default")["attitude"] == "nominal"
