"""Code and phase that Orekit computed must give back its orbit, in `kinematic` and in `fit_orbit`.

They hold light time, both clocks and their relativity, Shapiro's delay, the ionosphere, the offsets and variations of
both antennas, nominal yaw, and wind-up.
"""

import numpy as np
import pytest
from reference_tables import epochs_after, largest, model_with, table

from orbsh import Antennas, Clocks, Constellation, GnssProducts, GpsObservations, Orbit, Satellite, fit_orbit, kinematic
from orbsh.records.antennas import Antenna, Pattern
from orbsh.records.gnss import Clock
from orbsh.records.gps import Mounting

TABLE = table("gps")
TRANSMITTERS = TABLE["transmitters"]
TRUTH = np.array(TABLE["orbit"])[:, :3]
MODEL = model_with(degree=0, satellite=Satellite(name="made up", mass=500.0, area=1.0, radiation_area=1.0))
INTERPOLATION = 1e-3  # m: the error of GPS orbits between nodes 15 minutes apart
BANDS = ("G01", "G02")


def observations():
    readings = np.zeros((len(TABLE["readings"]), len(TRANSMITTERS), 4))
    for column, transmitter in enumerate(TRANSMITTERS.values()):
        rows = np.array(transmitter["rows"])
        readings[rows[:, 0].astype(int), column] = rows[:, 1:]
    return GpsObservations(
        epochs=epochs_after(TABLE["start"], TABLE["readings"]),
        values=readings.any(axis=2).sum(axis=1, keepdims=True).astype(float),
        transmitters=tuple(TRANSMITTERS),
        codes=readings[..., :2],
        phases=readings[..., 2:],
        locks=np.zeros(readings.shape[:2], np.int32),
        mounting=Mounting(reference_point=(0.0, 0.0, -0.4)),
    )


def products():
    nodes, sent = epochs_after(TABLE["start"], TABLE["nodes"]), TABLE["transmitter"]
    grid = np.array(sent["variation"])
    patterns = {band: Pattern(np.array(xyz), grid[:-1].mean(axis=0), grid) for band, xyz in zip(BANDS, sent["offsets"])}
    orbits, clocks, antennas = {}, {}, []
    for name, transmitter in TRANSMITTERS.items():
        positions = np.array(transmitter["orbit"])
        states = np.c_[positions, np.gradient(positions, TABLE["nodes"], axis=0)]  # only the positions are used
        orbits[name] = Orbit(epochs=nodes, values=states, frame="itrf", satellite=name, derived_velocity=True)
        clocks[name] = Clock(nodes, np.array(transmitter["clock"]))
        antennas.append(
            Antenna(model="BLOCK IIR-M", serial=name, zeniths=np.radians(sent["zeniths"]), patterns=patterns)
        )
    return GnssProducts(
        orbits=Constellation(orbits=orbits), clocks=Clocks(clocks=clocks), antennas=Antennas(entries=tuple(antennas))
    )


def receiving_antenna():
    """Its north is the body's x and its up the body's -z. Its offsets count from the reference point."""
    received = TABLE["receiver"]
    grid = np.array(received["variation"])
    offsets = (np.array(received["offsets"]) - [0.0, 0.0, -0.4]) * [1, 1, -1]
    patterns = {band: Pattern(offset, grid[:-1].mean(axis=0), grid) for band, offset in zip(BANDS, offsets)}
    return Antennas(entries=(Antenna(model="made up", zeniths=np.radians(received["zeniths"]), patterns=patterns),))


def test_the_codes_give_the_orbit():
    found = kinematic(observations(), products(), MODEL, code=True, antenna=receiving_antenna())
    assert largest(found.orbit.position - TRUTH) < INTERPOLATION


@pytest.fixture(scope="module")
def from_phases():
    return kinematic(observations(), products(), MODEL, antenna=receiving_antenna())


def test_the_phases_give_the_orbit(from_phases):
    assert largest(from_phases.orbit.position - TRUTH) < INTERPOLATION


def test_the_phases_leave_no_residuals(from_phases):
    assert from_phases.phases_rejected == 0
    assert largest(from_phases.phase_rms) < 1e-4  # m: the ambiguities take up most of the interpolation's error


def test_the_codes_leave_no_residuals(from_phases):
    assert largest(from_phases.code_rms) < INTERPOLATION / 2


def test_the_dynamic_fit_gives_the_orbit():
    fit = fit_orbit(observations(), MODEL, gnss=products(), antenna=receiving_antenna(), every=30.0)
    fitted = fit.orbit.to_frame("itrf")
    assert fitted.epochs.tolist() == observations().epochs.tolist()
    assert largest(fitted.position - TRUTH) < 2 * INTERPOLATION  # the turn to GCRF and back adds libration
