"""Every force against Orekit's: its acceleration at stored states, and what it does to an orbit in `propagate`."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from reference_tables import largest, model_with, table

from orbsh import Choice, Epoch, Model, Orbit, Plate, Satellite, propagate
from orbsh.forces.base import Sky, Track
from orbsh.forces.ecom import ECOM2, ONCE_IN_D_AND_Y
from orbsh.forces.empirical import Empirical

TABLE = table("forces")
SPHERE = Satellite(name="made-up sphere", **TABLE["sphere"])
FLIGHT = TABLE["flight"]
LOW = np.linalg.norm(np.array(TABLE["states"])[:, :3], axis=1) < 8e6


def box_and_wing(steering="none"):
    plates = tuple(Plate(tuple(normal), *rest) for normal, *rest in TABLE["plates"])
    return Satellite(name="made-up box", **TABLE["sphere"] | {"cr": 1.0}, plates=plates, steering=steering)


def at_points(forces, points=TABLE):
    """The sum of the forces, one point at a time, since the points are of different orbits."""
    rows = []
    for epoch, state in zip(points["epochs"], points["states"]):
        track = Track.along(Sky(np.array([Epoch.parse(epoch)])), np.array([state]))
        rows.append(sum(force.acceleration(track)[0, 0] for force in forces))
    return np.array(rows)


def acceleration(*switches, satellite=SPHERE, points=TABLE):
    """Of all that these switches of the model turn on."""
    model = model_with(*switches, satellite=satellite)
    return at_points([model.third_bodies(), *model.small_gravitation(), *model.surface(0.0).values()], points)


def orekit(*terms):
    return sum(np.array(TABLE["accelerations"][term]) for term in terms)


def relative(found, expected):
    """Each point's difference over its acceleration. In shadow, and above the air, both are nothing."""
    return np.linalg.norm(found - expected, axis=1) / np.maximum(np.linalg.norm(expected, axis=1), 1e-13)


def test_the_geopotential_to_degree_120():
    whole, central = (at_points([model_with(degree=degree).geopotential()]) for degree in (120, 0))
    # m/s2. Orekit's pole lacks libration, which turns J2's 1e-2 m/s2 by up to 2e-10 rad.
    assert largest(whole - central - orekit("geopotential")) < 2e-11


@pytest.mark.parametrize(
    ("body", "share"),
    [
        ("sun", 1e-6),  # ERFA's Sun is within some 10 km of DE440's
        ("moon", 2e-4),  # its Moon within some 10 km, and the distance enters as a cube
        ("planets", 2e-3),  # its planets are good to an arcminute or so
    ],
)
def test_third_bodies(body, share):
    assert largest(relative(acceleration(body), orekit(body))) < share


def test_solid_tides_with_the_pole_tide_and_the_figure_axis():
    expected = orekit("solid_tides", "solid_pole_tide", "figure_axis")
    assert largest(acceleration("solid_tides") - expected) < 3e-11  # m/s2: the Moon's 1e-4, of 3e-7


def test_ocean_tides_with_the_ocean_pole_tide():
    expected = orekit("ocean_tides", "ocean_pole_tide")
    errors = relative(acceleration("ocean_tides"), expected)
    assert largest(errors[LOW]) < 3e-4  # the two programs' sidereal times differ by UT1 - UTC
    assert largest(errors) < 5e-3  # higher up, orbsh leaves out the degrees that height weakens a thousandfold


def test_the_three_terms_of_relativity():
    expected = orekit("schwarzschild", "lense_thirring", "de_sitter")
    # m/s2. orbsh takes the Earth's axis for that of GCRF, which is 2e-3 rad off in Lense-Thirring's 4e-10 m/s2.
    assert largest(acceleration("relativity") - expected) < 2e-12


@pytest.mark.parametrize(("term", "satellite"), [("drag", SPHERE), ("drag_box_wing", box_and_wing())])
def test_drag(term, satellite):
    """Two codes of NRLMSISE-00, one in single precision, each with its own table of space weather."""
    assert largest(relative(acceleration("drag", satellite=satellite), orekit(term))[LOW]) < 5e-4


@pytest.mark.parametrize(
    ("term", "satellite"),
    [("radiation", SPHERE), ("radiation_box_wing", box_and_wing()), ("radiation_yaw_steered", box_and_wing("sun"))],
)
def test_solar_radiation_pressure(term, satellite):
    assert largest(relative(acceleration("radiation", satellite=satellite), orekit(term))) < 1e-5  # the table's digits


def test_the_penumbras_of_the_earth_and_the_moon():
    points = TABLE["shadows"]
    full = 1361 / 299_792_458 * SPHERE.cr * SPHERE.radiation_area / SPHERE.mass
    # orbsh takes the Earth's limb as straight across the Sun's disc.
    assert largest(acceleration("radiation", points=points) - points["radiation"]) < 0.003 * full


def test_earth_radiation():
    found = acceleration("radiation", "earth_radiation") - acceleration("radiation")
    assert largest(relative(found, orekit("earth_radiation"))) < 0.03  # twelve patches, against thousands


@pytest.mark.parametrize("term", ECOM2, ids=lambda term: term.name)
def test_ecom(term):
    assert largest(at_points([term]) - TABLE["ecom"][term.name]) < 1e-5  # of a unit acceleration; the table's digits


@pytest.mark.parametrize("term", ONCE_IN_D_AND_Y, ids=lambda term: term.name)
def test_the_once_per_revolution_terms_that_orekits_ecom_lacks(term):
    """They are its constant term of that axis, times the wave that it has along B."""
    ecom = {name: np.array(values) for name, values in TABLE["ecom"].items()}
    wave = (ecom[f"B1_{term.wave}"] * ecom["B0"]).sum(axis=1) / np.maximum((ecom["B0"] ** 2).sum(axis=1), 1e-9)
    assert largest(at_points([term]) - wave[:, None] * ecom[f"{term.axis}0"]) < 1e-5


@pytest.mark.parametrize("wave", ["cos", "sin"])
@pytest.mark.parametrize("axis", ["along", "cross"])
def test_hill_terms_are_waves_in_the_argument_of_latitude(axis, wave):
    def unit(vectors):
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    position, velocity = np.hsplit(np.array(TABLE["states"]), 2)
    cross = unit(np.cross(position, velocity))
    node = unit(np.cross([0, 0, 1], cross))
    size = (unit(position) * {"cos": node, "sin": np.cross(cross, node)}[wave]).sum(axis=1)
    direction = {"along": np.cross(cross, unit(position)), "cross": cross}[axis]
    assert largest(at_points([Empirical(axis, wave)]) - size[:, None] * direction) < 1e-9  # of a unit acceleration


@cache
def end_of_flight(*switches, choices=()):
    start = Epoch.parse(FLIGHT["epochs"][0])
    orbit = Orbit(epochs=np.array([start]), values=np.array(FLIGHT["states"]), frame="gcrf")
    field = replace(
        Model(gravity="EGM2008").source_field, name="static"
    )  # so that its figure axis stays put, as Orekit's does
    model = model_with(*switches, satellite=SPHERE, gravity=field, degree=20)
    end = start + round(FLIGHT["seconds"] * 1e9)
    return propagate(orbit, model, start, end, FLIGHT["seconds"], choices=choices).position[-1]


def test_a_flight_in_the_field():
    assert largest(end_of_flight() - FLIGHT["end"]) < 3e-3  # m: libration, and the two integrators' errors


@pytest.mark.parametrize(
    ("switch", "share"),  # each as its acceleration above allows
    [
        ("sun", 1e-4),
        ("moon", 2e-4),
        ("solid_tides", 1e-3),
        ("ocean_tides", 1e-3),
        ("relativity", 2e-3),  # this flight of Orekit's lacks de Sitter's term
        ("drag", 1e-3),
        ("radiation", 2e-3),
    ],
)
def test_a_switch_moves_the_flight_as_its_force_does(switch, share):
    expected = np.array(FLIGHT["shifts"][switch])
    assert largest((end_of_flight(switch) - end_of_flight() - expected) / np.linalg.norm(expected)) < share


def test_earth_radiation_moves_the_flight():
    expected = np.array(FLIGHT["shifts"]["earth_radiation"])
    shift = end_of_flight("radiation", "earth_radiation") - end_of_flight("radiation")
    assert largest((shift - expected) / np.linalg.norm(expected)) < 0.03


@pytest.mark.parametrize("axis", ["radial", "along", "cross"])
def test_a_constant_acceleration_moves_the_flight(axis):
    shift = end_of_flight(choices=(Choice(axis, False, 1e-7),)) - end_of_flight()
    assert largest(shift - FLIGHT["shifts"][axis]) < 1e-4  # m, of up to 17 m
