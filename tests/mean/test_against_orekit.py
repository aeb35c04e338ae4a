"""`propagate_elements` against the time averages of Orekit's numerical orbits, and against Brouwer's secular rates."""

import numpy as np
import pytest
from reference_tables import epochs_after, largest, model_with, table

from orbsh import Burn, Elements, Epoch, Satellite, propagate_elements

TABLE = table("mean")
SPHERE = Satellite(name="made-up sphere", **TABLE["sphere"])


def errors(name, model, burns=(), window=None):
    """In metres, at the end of a case: of a, ex, ey, i, the node and the argument of latitude."""
    case = TABLE["cases"][name]
    start, end = epochs_after(TABLE["start"], case["seconds"]).tolist()
    first, last = np.array(case["elements"])
    elements = Elements(epochs=np.array([start]), values=first[None], frame="tod", window=window)
    difference = propagate_elements(elements, model, start, end, burns=burns).values[-1] - last
    difference[4:] = (difference[4:] + np.pi) % (2 * np.pi) - np.pi
    return difference * np.r_[1, np.full(5, first[0])]


def assert_within(found, *, a, shape_and_plane, along):
    assert largest(found[0]) < a
    assert largest(found[1:5]) < shape_and_plane
    assert largest(found[5]) < along


# Limits in metres, after four or five days. Orekit's field follows the ITRF and the mean theory's the pole of date,
# and 0.1 m remains in the plane. An error in a grows some 500-fold along the orbit.
@pytest.mark.parametrize(
    ("name", "model", "a", "shape_and_plane", "along"),
    [
        ("j2", model_with(degree=2), 0.002, 0.2, 0.2),  # J2 squared moves the node by 1 km
        ("zonals", model_with(degree=8), 0.02, 0.2, 6.0),  # the products of J2 and the others are not all kept
        ("sun", model_with("sun", degree=2), 0.002, 0.2, 0.2),
        ("moon", model_with("moon", degree=2), 0.01, 0.5, 1.0),  # it is held still during a revolution
        ("solid_tides", model_with("solid_tides", degree=2), 0.002, 0.2, 0.2),
        ("radiation", model_with("radiation", degree=2, satellite=SPHERE), 0.005, 0.2, 1.5),  # the shadow's edges
        ("drag", model_with("drag", degree=2, satellite=SPHERE), 0.05, 0.2, 25.0),  # 0.2 % of the effect
    ],
)
def test_mean_elements_follow_the_averages_of_a_numerical_orbit(name, model, a, shape_and_plane, along):
    assert_within(errors(name, model), a=a, shape_and_plane=shape_and_plane, along=along)


@pytest.mark.parametrize(("name", "duration"), [("burn", 0.0), ("long_burn", TABLE["long_burn"])])
def test_a_burn(name, duration):
    """It raises a by 600 m. The theory leaves out its product with J2, which is some 1e-3 of its effect."""
    burn = Burn(int(epochs_after(TABLE["start"], TABLE["burn"]["seconds"])), tuple(TABLE["burn"]["delta_v"]), duration)
    assert_within(errors(name, model_with(degree=2), [burn]), a=0.6, shape_and_plane=3.0, along=200.0)


def test_tesseral_terms_away_from_resonance_average_out():
    """The reference's daily mean leaves 2 mm in a, and so metres along the orbit."""
    found = errors("tesserals", model_with(degree=4), window=3 * 86400.0)
    assert_within(found, a=0.005, shape_and_plane=1.0, along=4.0)


def test_ocean_tides():
    """They move the plane by 2 m. The reference is a daily mean, as above."""
    found = errors("ocean_tides", model_with("ocean_tides", degree=2))
    assert_within(found, a=0.005, shape_and_plane=1.0, along=2.5)


def test_the_resonance_of_a_twelve_hour_orbit():
    """In 20 days it moves a by 28 m, the eccentricity vector by 1.4 km, and the satellite by 4.8 km."""
    found = errors("resonance", model_with(degree=4), window=3 * 86400.0)
    assert_within(found, a=0.1, shape_and_plane=4.0, along=20.0)


@pytest.mark.parametrize("degrees", [30.0, 75.0, 120.0])
def test_the_node_and_the_perigee_turn_at_brouwers_rates(degrees):
    """To second order in J2 (Brouwer 1959), which is about 1e-3 of the first."""
    a, e, cos, seconds = 7.5e6, 0.02, np.cos(np.radians(degrees)), 10 * 86400.0
    gm, radius, j2 = 3.986004415e14, 6378136.3, 0.484165143790815e-3 * 5**0.5  # EGM2008
    eta, motion = np.sqrt(1 - e**2), np.sqrt(gm / a**3)
    gamma = j2 * radius**2 / (2 * a**2 * eta**4)
    node = -3 * gamma * cos
    node += 3 / 8 * gamma**2 * ((-5 + 12 * eta + 9 * eta**2) * cos - (35 + 36 * eta + 5 * eta**2) * cos**3)
    in_cos2 = [385 + 360 * eta + 45 * eta**2, 90 - 192 * eta - 126 * eta**2, -35 + 24 * eta + 25 * eta**2]
    perigee = 1.5 * gamma * (5 * cos**2 - 1) + 3 / 32 * gamma**2 * np.polyval(in_cos2, cos**2)

    # The perigee crosses 45 degrees midway, so that the long-period term in twice its argument cancels.
    first = np.pi / 4 - perigee * motion * seconds / 2
    start = Epoch.parse("2008-07-10")
    row = [a, e * np.cos(first), e * np.sin(first), np.radians(degrees), 3.0, 0.0]
    elements = Elements(epochs=np.array([start]), values=np.array([row]), frame="tod")
    last = propagate_elements(elements, model_with(degree=2), start, start + round(seconds * 1e9)).values[-1]
    turned = np.array([last[4] - 3.0, np.arctan2(last[2], last[1]) - first])
    # rad. Precession moves the equinox of date by 6e-6 rad in these ten days.
    assert largest(turned - np.array([node, perigee]) * motion * seconds) < 2e-5
