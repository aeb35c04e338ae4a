import numpy as np
import pytest
from support import kepler

from orbsh.forces import ecom, shadow
from orbsh.forces.base import Sky, Track
from orbsh.forces.ecom import Ecom
from orbsh.numerics.arrays import dot, norm, unit
from orbsh.reference.constants import AU


@pytest.fixture(scope="module")
def path():
    """One revolution of a GPS satellite that passes through the shadow."""
    orbit = kepler(0.5, 60.0, x=(26.56e6, 0, 0, 0.96, 2.7, 0))
    return Track.along(Sky(orbit.epochs), orbit.values, 60.0)


def test_d_points_at_the_sun_and_y_across_the_radius(path):
    lit = shadow.shadow_function(path) > 1 - 1e-9
    d, y, b = (Ecom(axis).acceleration(path)[lit] for axis in "DYB")
    sun = path.towards("sun")[lit]
    assert d == pytest.approx(AU**2 * sun / norm(sun)[..., None] ** 3)
    assert dot(y, unit(path.position[lit])) == pytest.approx(0, abs=1e-9)  # rad: far below any attitude error
    assert np.cross(unit(d), unit(y)) == pytest.approx(unit(b))


def test_the_waves_count_from_noon(path):
    noon = dot(unit(path.position), unit(path.towards("sun"))).argmax()
    sunward = unit(path.towards("sun"))
    twice = dot(Ecom("D", "sin", 2).acceleration(path), sunward)[:, 0]
    assert twice[noon] == pytest.approx(0, abs=0.02)
    assert twice[(noon + 90) % 718] == pytest.approx(1, abs=0.04)  # an eighth of a revolution later


def test_every_term_stops_in_shadow(path):
    dark = shadow.shadow_function(path) < 1e-9
    assert 30 < dark.sum() < 58  # minutes
    for term in ecom.ECOM2:
        assert np.abs(term.acceleration(path)[dark]).max() < 1e-9
    assert [term.name for term in ecom.ECOM] == ["D0", "Y0", "B0", "B1_cos", "B1_sin"]
