"""The measurement model, each part against a closed form or a slow and obvious version."""

from dataclasses import replace

import numpy as np
import pytest
from gps_samples import ANTEX, QUIET, flight
from scipy.optimize import brentq
from support import kepler

from orbsh import Model, load
from orbsh.numerics.arrays import norm
from orbsh.records.gnss import Clock
from orbsh.records.gps import Mounting
from orbsh.reference import time
from orbsh.reference.constants import EARTH_SPIN, GM, C
from orbsh.reference.shapiro import shapiro_delay
from orbsh.tracking.gps import combinations, lines_of_sight, model, transmitters, yaw
from orbsh.tracking.gps.receiver import receiver_of

GPS = (26_560e3, 0.02, 0.0, 0.96, 1.0, 0.3)


def test_orbits_are_interpolated_to_their_ends_and_never_beyond_or_across_a_gap():
    dense = kepler(0.5, 60.0, GPS, frame="itrf")
    sparse = dense.take(np.r_[0:301:15, 450:721:15])
    position, velocity, covered = transmitters.orbit_at(sparse, np.r_[dense.epochs, dense.end + 1])
    assert np.flatnonzero(~covered).tolist() == [*range(301, 450), 721]
    rows = np.flatnonzero(covered)
    misses = norm(position[rows] - dense.position[rows])
    assert misses.max() < 0.012 and misses[30:270].max() < 0.001
    assert norm(velocity[rows] - dense.inertial_velocity[rows]).max() < 1e-4


def test_the_variance_of_an_interpolated_clock_is_that_of_its_errors():
    epochs = QUIET + 30 * time.SECOND * np.arange(30_001)
    walk = np.cumsum(np.random.default_rng(1).normal(0, 0.03, len(epochs)))
    offsets, variance, covered = transmitters.clock_at(Clock(epochs[::30], walk[::30] / C), epochs)
    assert covered.all()
    assert np.abs(variance[::30]).max() < 1e-12  # m2: a micrometre, at the given epochs
    assert np.mean((offsets - walk) ** 2) == pytest.approx(variance.mean(), rel=0.2)
    holed = Clock(epochs[[0, 1, 2, 40]], walk[:4] / C)
    assert transmitters.clock_at(holed, np.r_[epochs[0] - 1, epochs[[2, 3, 40, 41]]])[2].tolist() == [0, 1, 0, 1, 0]


def test_the_relativistic_term_is_that_of_the_interface_specification():
    products = flight()[1].gnss
    epochs = products.orbits.epochs
    found = transmitters.look_up(products, "G01", epochs, yaw.sun_directions(epochs)).found
    term = found.clock - C * products.orbits.orbits["G01"].clocks
    anomaly = mean = np.sqrt(GM / 26_560e3**3) * epochs * 1e-9
    for _ in range(5):
        anomaly = mean + 0.008 * np.sin(anomaly)
    assert term == pytest.approx(C * -4.442807633e-10 * 0.008 * np.sqrt(26_560e3) * np.sin(anomaly), abs=0.002)


def test_the_light_time_is_that_of_a_root_finder_in_a_rotating_frame():
    orbit, made = flight()
    observations = made.observations
    passes = combinations.find_passes(observations)
    seen = lines_of_sight.pair(
        observations, passes, replace(made.gnss, antennas=None), observations.epochs == QUIET + time.HOUR
    )
    antenna = orbit.position[orbit.epochs == QUIET + time.HOUR]
    rows = seen.lines_of_sight
    points = model.emission_points(rows, antenna, np.zeros(len(rows)))
    sender = made.gnss.orbits.orbits[rows.names[rows.satellite[0]]]

    def miss(flight_time):
        x, y, z = transmitters.orbit_at(sender, QUIET + time.HOUR - time.nanoseconds([flight_time]))[0][0]
        cos, sin = np.cos(EARTH_SPIN * flight_time), np.sin(EARTH_SPIN * flight_time)
        return norm(np.array([cos * x + sin * y, cos * y - sin * x, z]) - antenna[0]) - C * flight_time

    assert norm(points[0] - antenna[0]) == pytest.approx(C * brentq(miss, 0.05, 0.1, xtol=1e-14), abs=1e-4)


def test_shapiros_delay_is_the_potential_summed_along_the_path():
    sender, receiver = np.array([26e6, 5e6, 0.0]), np.array([2e6, 6.5e6, 0.0])
    path = np.linspace(sender, receiver, 20_001)
    summed = 2 * GM / C**2 * np.mean(1 / norm(path)) * norm(sender - receiver)
    found = shapiro_delay(norm(sender) + norm(receiver), norm(sender - receiver))
    assert found == pytest.approx(summed, abs=1e-6)


def test_an_antenna_that_turns_about_its_boresight_winds_the_phase_by_as_much():
    angles = np.linspace(0, 4 * np.pi, 50)
    cos, sin, zero = np.cos(angles), np.sin(angles), np.zeros(50)
    receiver = np.stack([np.c_[cos, sin, zero], np.c_[-sin, cos, zero], np.c_[zero, zero, zero + 1]], 1)
    sender = np.tile(np.diag([1.0, -1.0, -1.0]), (50, 1, 1))
    wound = model.continuous(model.wind_up(sender[:, 2], sender, receiver), zero)
    # The field of a right-handed wave that travels down turns clockwise from above. An antenna that turns against it
    # counts more cycles, as it would while drawing nearer.
    assert wound == pytest.approx(-angles, abs=1e-6)  # rad: 0.00003 mm of phase


@pytest.mark.parametrize(
    ("block", "beta", "minutes"),
    [("BLOCK IIR-M", 20, 0), ("BLOCK IIR-M", 5, 0), ("BLOCK IIR-M", 1, 38), ("BLOCK IIF", 8, 46), ("BLOCK IIA", 8, 76)],
)
def test_satellites_leave_their_nominal_yaw_only_in_turns_and_shadows(block, beta, minutes):
    angles = np.linspace(0, 2 * np.pi, 718, endpoint=False)  # a minute apart
    position = 26_560e3 * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    velocity = 3874.0 * np.c_[-np.sin(angles), np.cos(angles), 0 * angles]
    sun = np.tile([np.cos(np.radians(beta)), 0, np.sin(np.radians(beta))], (718, 1))
    assert yaw.off_nominal(yaw.yaw_limits(block), position, velocity, sun).sum() == pytest.approx(minutes, abs=2)


@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_the_offset_is_the_users_else_the_headers_else_the_catalogues(write):
    blank = replace(flight()[1].observations, satellite="GRACE A", mounting=Mounting())

    def offset(mounting=blank.mounting, **options):
        receiver = receiver_of(replace(blank, mounting=mounting), Model(), **options)
        return receiver.origin, pytest.approx(receiver.offset.tolist(), abs=1e-4)

    assert offset() == ("catalogue", [0, 0, -0.414])
    assert offset(Mounting(height=0.45)) == ("header", [0, 0, -0.45])
    assert offset(Mounting(height=0.45), offset=(1, 2, 3)) == ("given", [1, 2, 3])
    assert offset(Mounting(reference_point=(0.2, 0.1, 0.5), boresight=(0, 0, 1))) == ("header", [0.2, -0.1, -0.5])
    patch = Mounting(model="PATCH", reference_point=(0, 0, -0.4))
    up = 2.5457 * 0.06 - 1.5457 * 0.08
    assert offset(patch, published=load(write(ANTEX))) == ("header", [0.001, -0.002, -0.4 - up])
