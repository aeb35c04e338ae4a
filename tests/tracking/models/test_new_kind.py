"""A kind of measurement is added in one file: the manual's azimuth and elevation, put among the models."""

import importlib
import re
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from support import HIGH, ROOT, SAMPLES, flown

from orbsh import OrbshError, fit_orbit, guier, load, residuals, simulate_tracking
from orbsh.records.tracking import Ranges, Tracking
from orbsh.reference import frames
from orbsh.tracking import models
from orbsh.tracking.models import registry
from orbsh.tracking.models.laser import Laser
from orbsh.tracking.models.measurements import Measurements

NOISE = 1e-5  # rad: two seconds of arc, or 20 m at the satellite
NETWORK = SAMPLES / "doris_beacons_1993.csv"


@pytest.fixture(scope="module")
def angles_type(tmp_path_factory):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/extending.md").read_text(), re.DOTALL)
    folder = tmp_path_factory.mktemp("models")
    (folder / "angles.py").write_text(next(block for block in blocks if "class Angles" in block))
    registry.all_kinds()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Measurements, "kinds", dict(Measurements.kinds))
        patch.setattr(models, "__path__", [*models.__path__, str(folder)])
        importlib.invalidate_caches()
        registry._import_models.cache_clear()
        yield registry.kind_named("angles").record_type
    del sys.modules["orbsh.tracking.models.angles"]


@pytest.fixture(scope="module")
def truth():
    return flown(0.5, 12, HIGH, 60.0, "jason3")


@pytest.fixture(scope="module")
def network():
    return load(NETWORK)


@pytest.fixture(scope="module")
def angles(angles_type, truth, network):
    """Made in the Earth-fixed frame by spherical trigonometry, and not by the model under test."""
    orbit = truth[0].to_frame("itrf").take(slice(5, -5))
    parts = []
    for number, code in enumerate(sorted(network.codes)[:20]):
        place = network.monument(code, orbit.start)
        longitude, latitude, _ = (value[0] for value in frames.geodetic(place[None]))
        x, y, z = (orbit.position - place).T
        declination, hour_angle = np.arctan2(z, np.hypot(x, y)), longitude - np.arctan2(y, x)
        sin, cos = np.sin(latitude), np.cos(latitude)
        elevation = np.arcsin(sin * np.sin(declination) + cos * np.cos(declination) * np.cos(hour_angle))
        azimuth = np.arctan2(-np.sin(hour_angle), cos * np.tan(declination) - sin * np.cos(hour_angle)) % (2 * np.pi)
        rows = np.flatnonzero(elevation > np.radians(5))
        passes = 100 * number + np.cumsum(np.diff(rows, prepend=-9) > 1)
        parts.append((orbit.epochs[rows], np.c_[azimuth, elevation][rows], np.full(len(rows), code), passes))
    epochs, values, stations, passes = map(np.concatenate, zip(*parts))
    noise = np.random.default_rng(1).normal(0, NOISE, values.shape)
    noise[:, 0] /= np.cos(values[:, 1])
    record = angles_type(epochs=epochs, values=values + noise, stations=stations, passes=passes, simulated=True)
    return record.take(np.argsort(epochs, kind="stable"))


@pytest.fixture(scope="module")
def guess(truth):
    first = truth[0].take(slice(1))
    return first.after("moved", values=first.values + np.array([900, -500, 300, 1, 0.5, -0.5]))


def distance(orbit, truth):
    """The RMS difference in metres at the common epochs."""
    _, own, true = np.intersect1d(orbit.epochs, truth.epochs, return_indices=True)
    differences = orbit.to_frame("gcrf").position[own] - truth.to_frame("gcrf").position[true]
    return np.sqrt((differences**2).sum(axis=1).mean())


def test_the_true_orbit_leaves_the_noise(angles, truth, network):
    found = residuals(angles, truth[0], network, truth[1])
    assert found.rms == pytest.approx(NOISE, rel=0.1)
    assert found.edits["elevation"] == pytest.approx((angles.column("elevation") < np.radians(10)).sum(), abs=1)
    assert found.used + found.rejected == len(angles)
    assert sum(station.used for station in found.stations.values()) == found.used


def test_rows_beyond_the_orbit_are_left_out(angles, truth, network):
    half = truth[0].take(slice(360))
    with pytest.warns(match="outside the orbit"):
        found = residuals(angles, half, network, truth[1])
    assert found.left_out == (angles.epochs > half.end).sum()
    assert found.rms == pytest.approx(NOISE, rel=0.15)


def test_fit_orbit_recovers_the_orbit_from_a_kilometre_away(angles, truth, network, guess):
    fit = fit_orbit(angles, truth[1], stations=network, start=guess)
    assert fit.good
    assert fit.rms == pytest.approx(NOISE, rel=0.1)
    assert distance(fit.orbit, truth[0]) < 8  # m; one angle fixes the satellite to about 25 m


def test_angles_mix_with_ranges(angles, truth, network, guess):
    ranges = simulate_tracking(truth[0], network, truth[1], laser=True, only=["TLSA", "KITA"])
    fit = fit_orbit([angles, ranges], truth[1], stations=network, start=guess)
    assert [own.kind for own in fit.data] == ["angles", "ranges"]
    assert [own.rms for own in fit.data] == pytest.approx([NOISE, 0.01], rel=0.25)


def test_the_shell_fits_them_and_finds_their_network_and_start(shell, angles, truth, guess):
    shell.bind(true=truth[0], guess=guess, angles=angles)
    shell(f"load '{NETWORK}' as net; model satellite jason3; model set degree=12")
    assert shell("fit orbit angles as f")["good"]
    assert shell("compare f true")["rms_3d"] < 8
    assert shell("residuals angles --orbit f")["rms"] == pytest.approx(NOISE, rel=0.1)


def test_a_method_for_one_column_refuses_two(angles, truth, network):
    with pytest.raises(OrbshError, match="one measurement at each epoch, and angles have 2"):
        guier(angles, truth[0], network, truth[1])


@dataclass(frozen=True, kw_only=True, eq=False)
class Unmodelled(Tracking):
    kind = "brightness"


def test_an_unknown_kind_is_refused_by_name(shell, angles, truth, network):
    record = Unmodelled(epochs=angles.epochs, values=angles.values, stations=angles.stations, passes=angles.passes)
    refusal = "no measurement model for a record of kind 'brightness'"
    with pytest.raises(OrbshError, match=refusal):
        fit_orbit(record, truth[1], stations=network, start=truth[0])
    with pytest.raises(OrbshError, match=refusal):
        residuals(record, truth[0], network)
    shell.bind(odd=record)
    assert refusal in shell.error("fit orbit odd")


def test_a_record_class_has_one_model():
    with pytest.raises(OrbshError, match="Laser and Second both model"):

        class Second(Laser):
            record_type = Ranges
