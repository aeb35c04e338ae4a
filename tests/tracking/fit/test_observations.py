"""A fit's observations and covariance, the weights of its stations, and their time biases."""

from dataclasses import replace

import numpy as np
import pytest
from laser_samples import fitted, network, simulated_ranges, truth
from support import LOW, flown

from orbsh import (
    Choice,
    Edits,
    OrbshError,
    OrbshWarning,
    fit_orbit,
    kinematic,
    residuals,
    simulate_gps,
    simulate_orbit,
    simulate_tracking,
)
from orbsh.numerics.arrays import rms, wrap
from orbsh.reference import frames
from orbsh.signal.interpolation import sample

CODES = ["META", "TLSA", "KITA", "SAKA", "HBKA", "YARA", "OTTA", "GOMA"]
CLOCK = 1e-4  # s


@pytest.fixture(scope="module")
def ranges():
    return simulated_ranges(elevation=0.1, only=[code for code in CODES if code in network().codes])


def with_errors(ranges, errors):
    return replace(ranges, values=ranges.values + np.outer(errors, np.eye(len(ranges.columns))[0]))


@pytest.fixture(scope="module")
def laser(ranges):
    """The highest range of all has a blunder of a metre."""
    return fitted(with_errors(ranges, np.arange(len(ranges)) == ranges.column("range").argmin()))


@pytest.fixture(scope="module")
def doris():
    orbit, model = truth()
    counts = simulate_tracking(orbit, network(), model, every=60.0, elevation=0.1, only=["META", "TLSA"])
    return residuals(counts, orbit, network(), model)


@pytest.fixture(scope="module")
def positions():
    orbit, model = flown(0.1, 4, LOW)
    return fit_orbit(simulate_orbit(orbit, 0.02), model)


@pytest.fixture(scope="module")
def receiver():
    orbit, model = flown(0.1, 4, LOW)
    return simulate_gps(orbit, model, every=60.0, clock=CLOCK), model


@pytest.fixture(scope="module")
def gps(receiver):
    made, model = receiver
    return fit_orbit(made.observations, model, gnss=made.gnss)


@pytest.fixture(scope="module")
def kinematic_orbit(receiver):
    made, model = receiver
    return kinematic(made.observations, made.gnss, model, every=60.0)


@pytest.fixture(scope="module")
def arcs(ranges):
    return fitted(ranges, arc=21600.0)


def used_rms(observations):
    return rms(observations.column("residual")[observations.column("used") == 1])


@pytest.mark.parametrize("kind", ["laser", "doris", "gps", "positions", "arcs"])
def test_the_used_rows_have_the_fits_rms(kind, request):
    fit = request.getfixturevalue(kind)
    assert used_rms(fit.observations) == pytest.approx(fit.rms, rel=1e-12, abs=0)


def test_those_of_a_kinematic_orbit_have_its_phase_and_code_rms(kinematic_orbit):
    assert used_rms(kinematic_orbit.observations) == pytest.approx(kinematic_orbit.phase_rms, rel=1e-12, abs=0)
    assert used_rms(kinematic_orbit.code_observations) == pytest.approx(kinematic_orbit.code_rms, rel=1e-12, abs=0)


def test_every_range_has_a_row_with_its_reason(ranges, laser):
    found = laser.observations
    assert found.epochs.tolist() == ranges.epochs.tolist()
    assert ((found.reasons == "elevation") == (found.column("elevation") < np.radians(10))).all()
    blunder = ranges.column("range").argmin()
    assert found.reasons[blunder] == "residual"
    assert found.column("residual")[blunder] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("kind", ["laser", "doris"])
def test_the_azimuth_is_that_of_spherical_trigonometry(kind, request):
    found = request.getfixturevalue(kind).observations
    places = np.array([network().monument(code, found.start) for code in found.station_codes])
    longitude, latitude, _ = frames.geodetic(places)
    x, y, z = (sample(truth()[0].to_frame("itrf"), found.epochs)[0][:, :3] - places).T
    tan_declination, hour_angle = z / np.hypot(x, y), longitude - np.arctan2(y, x)
    north = np.cos(latitude) * tan_declination - np.sin(latitude) * np.cos(hour_angle)
    errors = wrap(found.column("azimuth") - np.arctan2(-np.sin(hour_angle), north)) * np.cos(found.column("elevation"))
    assert np.abs(errors).max() < 1e-4  # rad; the satellite moves by 3e-5 during the light time


def test_a_position_has_a_row_for_each_axis(positions):
    found = positions.observations
    along = found.column("residual")[(found.components == "along") & found.is_used]
    assert rms(along) == pytest.approx(positions.along.rms)


def test_the_fit_and_the_kinematic_orbit_name_the_same_satellites(gps, kinematic_orbit, receiver):
    assert gps.observations.transmitters.tolist() == kinematic_orbit.observations.transmitters.tolist()
    observed = receiver[0].observations
    rows = np.searchsorted(observed.epochs, gps.observations.epochs)
    assert observed.complete[rows, [observed.transmitters.index(name) for name in gps.observations.transmitters]].all()


def test_the_receivers_clock_is_a_series(gps, kinematic_orbit):
    assert gps.clock.column("clock")[0] == pytest.approx(CLOCK, abs=1e-6)
    assert gps.clock.column("clock") == pytest.approx(kinematic_orbit.clock.column("clock"), abs=3e-10)  # 10 cm


def test_the_covariance_gives_the_sigmas_of_the_free_parameters(laser):
    free = {own.name: own.sigma for own in laser.parameters if own.free}
    assert dict(zip(laser.covariance.names, laser.covariance.sigmas)) == pytest.approx(free, rel=1e-9, abs=0)


def test_the_strongest_correlations_are_listed(laser):
    sizes = np.sort(np.abs(np.triu(laser.covariance.correlation, 1)), axis=None)[::-1]
    expected = sizes[: max(5, (sizes > 0.9).sum())]
    assert [abs(pair.correlation) for pair in laser.correlations] == pytest.approx(expected)


def test_a_weight_scales_the_error_of_a_stations_bias(ranges):
    """With the orbit held, a hundredth of the weight gives ten times the sigma, the passes' own errors included."""
    choices = (Choice("state", free=False), Choice("range_bias", free=True))
    plain, light = (fitted(ranges, choices=choices, edits=Edits(weights=own)) for own in ({}, {"meta": 0.01}))
    assert light.range_bias["META"].sigma / plain.range_bias["META"].sigma == pytest.approx(10, rel=0.01)
    assert light.range_bias["TLSA"].sigma == pytest.approx(plain.range_bias["TLSA"].sigma, rel=0.01)
    assert light.stations["META"].weight == 0.01


def test_a_weight_for_an_unknown_station_is_refused(ranges):
    with pytest.raises(OrbshError, match=r"station '9999'.*KITA"):
        fitted(ranges, edits=Edits(weights={"9999": 0.1}))


def test_a_time_bias_of_an_unknown_station_is_named(ranges):
    with pytest.warns(OrbshWarning, match=r"time_bias\[9999\] has no effect.*KITA"):
        fitted(ranges, choices=[Choice("time_bias[9999]", free=True)])


@pytest.mark.parametrize("weight", [0, -1, np.nan, np.inf])
def test_a_weight_out_of_range_is_refused(weight):
    with pytest.raises(OrbshError, match="out of range"):
        Edits(weights={"META": weight})


@pytest.mark.parametrize("pattern", ["time_bias", "time_bias[META]"])
def test_a_stations_late_clock_is_solved(ranges, pattern):
    early = replace(ranges, epochs=ranges.epochs - 200_000 * (ranges.stations == "META"))
    fit = fitted(early.take(np.argsort(early.epochs, kind="stable")), choices=[Choice(pattern, free=True)])
    assert fit.time_bias["META"] == pytest.approx(200e-6, abs=2e-6)
    assert fit.rms == pytest.approx(0.005, rel=0.1)
