"""Each force's acceleration at made-up states, and how far each force moves an orbit in three hours."""

import numpy as np

from . import force_models as models
from .orekit import (
    AU,
    FIELDS,
    GCRF,
    GM,
    ITRF,
    MOON,
    RADIUS,
    SUN,
    YAW_STEERING,
    C,
    Vector3D,
    array,
    date,
    digits,
    kepler,
    org,
    propagator,
    secular_pole,
    six,
    state_of,
    vector,
)  # fmt: skip

MASS = models.SPHERE["mass"]
PLANETS = ("Venus", "Mars", "Jupiter", "Saturn")
# Quiet and stormy days in four seasons, with the pole on all sides of its mean.
EPOCHS = ("2000-01-12T04:10:00", "2008-07-10T13:40:00", "2015-03-17T19:30:00", "2020-10-05T22:20:00")
ORBITS = ((6.80e6, 0.003, 87.0), (7.15e6, 0.01, 51.0), (12.27e6, 0.004, 110.0), (26.56e6, 0.01, 55.0))  # a, e, i
ECLIPSE = "2019-12-26T05:17:00"  # of the Sun
FLIGHT = 10800.0  # s


def _orbits() -> list:
    angles = np.random.default_rng(1).uniform(0, 360, (len(EPOCHS), 6, 3))
    return [
        kepler(date(epoch), *orbit, *angles[j, k])
        for j, epoch in enumerate(EPOCHS)
        for k, orbit in enumerate(ORBITS[:2] + ORBITS)
    ]


def _accelerations(forces: list, states: list) -> np.ndarray:
    def total(state) -> np.ndarray:
        return sum(array(force.acceleration(state, force.getParameters(state.getDate()))) for force in forces)

    return np.array([total(state) for state in states])


def _figure_axis(state) -> np.ndarray:
    """Orekit lacks it. Degree 2 is turned from the secular pole's axes into the ITRF, which is equation 6.5's source.

    The potential of degree 2 is GM R^2 r.Q.r / r^5, and C21 and S21 are the xz and yz terms of the matrix Q.
    """
    field = FIELDS.getUnnormalizedProvider(2, 2)
    terms = field.onDate(state.getDate())
    c20, c21, c22 = (terms.getUnnormalizedCnm(2, m) for m in range(3))
    s21, s22 = (terms.getUnnormalizedSnm(2, m) for m in (1, 2))
    principal = np.array([[3 * c22 - c20 / 2, 3 * s22, 0], [3 * s22, -3 * c22 - c20 / 2, 0], [0, 0, c20]])
    x, y = secular_pole(state.getDate())
    turn = np.array([[1, 0, x], [0, 1, -y], [-x, y, 1]])  # its last column is the pole
    change = np.zeros((3, 3))
    change[2, :2] = change[:2, 2] = (turn @ principal @ turn.T)[2, :2] - 1.5 * np.array([c21, s21])
    r = array(state.getPosition(ITRF))
    gradient = 2 * change @ r / (r @ r) ** 2.5 - 5 * (r @ change @ r) * r / (r @ r) ** 3.5
    to_gcrf = ITRF.getStaticTransformTo(GCRF, state.getDate())
    return array(to_gcrf.transformVector(vector(GM * field.getAe() ** 2 * gradient)))


def _de_sitter(state) -> np.ndarray:
    """The last line of equation 10.12. Orekit's own term differs from it by a half, as if turned to other axes."""
    earth, motion = -six(SUN.getPVCoordinates(state.getDate(), GCRF)).reshape(2, 3)
    pull = -SUN.getGM() * earth / (C**2 * np.linalg.norm(earth) ** 3)
    return 3 * np.cross(np.cross(motion, pull), six(state.getPVCoordinates())[3:])


def _ecom(states: list) -> dict:
    """Orekit's ECOM2 for unit coefficients, times the sunlight relative to that at 1 au."""
    force, light = org.forces.radiation.ECOM2(2, 1, 0.0, SUN, RADIUS), models.solar_radiation()
    distances = np.array([SUN.getPosition(s.getDate(), GCRF).distance(s.getPosition()) for s in states])
    strength = np.array([light.getLightingRatio(state) for state in states]) * (AU / distances) ** 2
    names = ("B0", "B1_cos", "B1_sin", "D0", "D2_cos", "D4_cos", "D2_sin", "D4_sin", "Y0")  # in Orekit's order
    return {
        name: (strength[:, None] * [array(force.acceleration(state, unit)) for state in states]).round(7)
        for name, unit in zip(names, np.eye(len(names)))
    }


def _points(states: list) -> dict:
    return {
        "epochs": [str(state.getDate().toString()).removesuffix("Z") for state in states],
        "states": np.array([six(state.getPVCoordinates()) for state in states]).round(7),
    }


def _each_force() -> dict:
    states = [state_of(orbit, mass=MASS) for orbit in _orbits()]
    steered = [state_of(orbit, YAW_STEERING, MASS) for orbit in _orbits()]
    box = models.box_and_wing()
    forces = {
        "sun": models.third_bodies("Sun"),
        "moon": models.third_bodies("Moon"),
        "planets": models.third_bodies(*PLANETS),
        "solid_tides": [models.solid_tides(pole=False)],
        "solid_pole_tide": [models.solid_tides()],
        "ocean_tides": [models.ocean_tides(pole=False)],
        "ocean_pole_tide": [models.ocean_tides()],
        **{name: [force] for name, force in models.relativity().items()},
        "drag": [models.drag()],
        "drag_box_wing": [models.drag(box)],
        "radiation": [models.solar_radiation()],
        "radiation_box_wing": [models.solar_radiation(box)],
        "earth_radiation": [models.earth_radiation()],
    }
    found = {name: _accelerations(members, states) for name, members in forces.items()}
    found["solid_pole_tide"] -= found["solid_tides"]
    found["ocean_pole_tide"] -= found["ocean_tides"]
    found["radiation_yaw_steered"] = _accelerations([models.solar_radiation(box)], steered)
    found["figure_axis"] = np.array([_figure_axis(state) for state in states])
    found["de_sitter"] = np.array([_de_sitter(state) for state in states])
    rounded = {name: digits(values, 7) for name, values in found.items()}
    rounded["geopotential"] = digits(_accelerations([models.geopotential(120)], states), 12)
    return {**_points(states), "accelerations": rounded, "ecom": _ecom(states)}


def _shadows() -> dict:
    """Points across the Earth's penumbra, over the equator and over a pole, and across the Moon's."""
    light, states = models.solar_radiation(), []
    for inclination, node, anomaly in ((5.0, 0.0, 0.0), (90.0, 0.0, 0.0)):
        orbit = kepler(date("2016-03-20T04:30:00"), 7.0e6, 0.0, inclination, 0.0, node, anomaly)
        entering = (state_of(orbit.shiftedBy(float(second)), mass=MASS) for second in range(1700, 2000, 2))
        states += [state for state in entering if 0 < light.getLightingRatio(state) < 1]
    epoch = date(ECLIPSE)
    moon = MOON.getPosition(epoch, GCRF)
    axis = moon.subtract(SUN.getPosition(epoch, GCRF)).normalize()
    for aside in (0.0, 0.8e6, 1.6e6, 2.4e6, 3.2e6):
        position = Vector3D(1.0, moon, moon.getNorm() - 2e7, axis, aside, axis.orthogonal())
        coordinates = org.utils.PVCoordinates(position, Vector3D(4e3, position.orthogonal()))
        states.append(state_of(org.orbits.CartesianOrbit(coordinates, GCRF, epoch, GM), mass=MASS))
    return {**_points(states), "radiation": digits(_accelerations([light], states), 7)}


def _flights() -> dict:
    """The end of a flight under the field to degree 20, and what each further force adds to that position."""
    start = state_of(kepler(date(EPOCHS[1]), 6.85e6, 0.004, 66.0, 40.0, 100.0, 10.0), mass=MASS)

    def end(forces: list) -> np.ndarray:
        flown = propagator(start, [models.geopotential(20), *forces])
        return array(flown.propagate(start.getDate().shiftedBy(FLIGHT)).getPosition())

    def constant(direction):
        size = org.forces.empirical.PolynomialAccelerationModel("", start.getDate(), 0)
        size.getParametersDrivers()[0].setValue(1e-7)
        local = org.attitudes.LofOffset(GCRF, org.frames.LOFType.QSW)
        return [org.forces.empirical.ParametricAcceleration(direction, local, size)]

    forces = {
        "sun": models.third_bodies("Sun"),
        "moon": models.third_bodies("Moon"),
        "solid_tides": [models.solid_tides()],
        "ocean_tides": [models.ocean_tides()],
        "relativity": list(models.relativity().values()),
        "drag": [models.drag()],
        "radiation": [models.solar_radiation()],
        "earth_radiation": [models.earth_radiation(3.0)],
        "radial": constant(Vector3D.PLUS_I),
        "along": constant(Vector3D.PLUS_J),
        "cross": constant(Vector3D.PLUS_K),
    }
    plain = end([])
    shifts = {name: (end(members) - plain).round(6) for name, members in forces.items()}
    return {**_points([start]), "seconds": FLIGHT, "end": plain.round(6), "shifts": shifts}


def table() -> dict:
    return {
        "sphere": models.SPHERE,
        "plates": models.PLATES,
        **_each_force(),
        "shadows": _shadows(),
        "flight": _flights(),
    }
