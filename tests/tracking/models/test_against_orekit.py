"""Laser ranges and DORIS counts that Orekit computed must leave no residuals in `residuals`."""

from dataclasses import replace

import numpy as np
import pytest
from reference_tables import epochs_after, largest, table

from orbsh import Doppler, Edits, Epoch, Model, Orbit, Ranges, Satellite, Stations, residuals
from orbsh.records.stations import Eccentricity, Relaxation, Solution

TABLE = table("ground")
START = TABLE["start"]
KEEP_ALL = Edits(sigmas=0)
CRAFT = Satellite(name="made up", mass=500.0, area=1.0, radiation_area=1.0)
STATION_ERROR = 1e-4  # m: the Conventions give the pole tide to two digits, and ERFA the Moon's tide to four
RANGE, LOADING, GEOCENTRE, TROPOSPHERE = 1, 2, 3, 4  # columns of a laser station's rows


def orbit_of(case):
    states = np.array(case["orbit"])
    return Orbit(epochs=epochs_after(START, TABLE["step"] * np.arange(len(states))), values=states, frame="itrf")


def rows_of(case):
    return np.concatenate([station["rows"] for station in case["stations"].values()])


def each_row(case, values):
    """One value for each station, repeated for each of its rows."""
    return np.repeat(list(values), [len(station["rows"]) for station in case["stations"].values()], axis=0)


def tracking(kind, case, columns, applied=(0, 0)):
    """The stations' passes follow one another."""
    weather = each_row(case, (station["weather"] for station in case["stations"].values()))
    return kind(
        epochs=epochs_after(START, rows_of(case)[:, 0]),
        values=np.column_stack([*columns, weather, np.tile(applied, (len(weather), 1))]),
        stations=each_row(case, case["stations"]),
        passes=each_row(case, range(len(case["stations"]))),
    )


def laser_network(case):
    epoch, quake = Epoch.parse(TABLE["reference_epoch"]), Epoch.parse(TABLE["quake"])
    velocity = np.array(TABLE["velocity"]) / (365.25 * 86400)
    span, offset = (epoch, Epoch.parse("2030-01-01")), np.array(TABLE["eccentricity"])
    sites = case["stations"]
    return Stations(
        solutions=tuple(Solution(code, np.array(site["marker"]), velocity, epoch) for code, site in sites.items()),
        eccentricities=tuple(Eccentricity(code, "A", *span, offset, local=True) for code in sites),
        relaxations=tuple(Relaxation(code, quake, *term) for code in sites for term in TABLE["relaxations"]),
    )


def range_residuals(case, ranges, *, network=None, applied=(0, 0), kind="spacecraft"):
    wavelengths = each_row(case, (station["wavelength"] for station in case["stations"].values()))
    reflector = case["reflector"] and tuple(case["reflector"])
    craft = replace(CRAFT, laser_offset=case["laser_offset"], reflector=reflector, kind=kind)
    data = tracking(Ranges, case, [ranges, wavelengths], applied)
    found = residuals(data, orbit_of(case), network or laser_network(case), Model(satellite=craft), edits=KEEP_ALL)
    assert found.used == len(ranges)
    return found.residuals.values[:, 0]


@pytest.mark.parametrize("name", ["sphere", "spacecraft"])
def test_whole_laser_ranges(name):
    """Light time, troposphere, Shapiro's delay, centre of mass, reflector, and the station's motion and tides."""
    case = TABLE[name]
    # m. The two programs take the elevation a light time apart, which shows in the troposphere at 12 degrees.
    assert largest(range_residuals(case, rows_of(case)[:, RANGE])) < 5e-4


@pytest.mark.parametrize("name", ["sphere", "spacecraft"])
def test_laser_ranges_in_a_vacuum(name):
    case = TABLE[name]
    ranges = rows_of(case)[:, RANGE] - rows_of(case)[:, TROPOSPHERE]
    assert largest(range_residuals(case, ranges, applied=(1, 0))) < STATION_ERROR


def test_ranges_that_their_producer_has_corrected():
    case = TABLE["sphere"]
    corrected = rows_of(case)[:, RANGE] - rows_of(case)[:, TROPOSPHERE] + case["laser_offset"]
    assert largest(range_residuals(case, corrected, applied=(1, 1))) < STATION_ERROR


def test_ocean_loading():
    case = TABLE["sphere"]
    network = replace(laser_network(case), loading=dict.fromkeys(case["stations"], np.array(TABLE["loading"])))
    ranges = rows_of(case)[:, RANGE] + rows_of(case)[:, LOADING]
    # m. Orekit infers 342 lines from the eleven waves, and orbsh only their nodal ones.
    assert largest(range_residuals(case, ranges, network=network)) < 1e-3


def test_a_spheres_orbit_is_about_the_centre_of_mass_and_its_stations_move_with_the_crust():
    case = TABLE["sphere"]
    ranges = rows_of(case)[:, RANGE] + rows_of(case)[:, GEOCENTRE]
    assert largest(range_residuals(case, ranges, kind="sphere")) < 1e-3  # m: the minor lines again


def test_loading_that_holds_the_geocentres_motion_leaves_the_stations_in_the_crusts_frame():
    case = TABLE["sphere"]
    loading = {code: np.array(site["geocentre"]) for code, site in case["stations"].items()}
    network = replace(laser_network(case), loading=loading, geocentric_loading=frozenset(loading))
    ranges = rows_of(case)[:, RANGE] - rows_of(case)[:, TROPOSPHERE]
    assert largest(range_residuals(case, ranges, network=network, applied=(1, 0))) < STATION_ERROR


@pytest.fixture(scope="module")
def doris():
    case, rows = TABLE["doris"], rows_of(TABLE["doris"])
    relativity = rows[:, 2] - rows[:, 2].mean()  # the producer's frequency of the receiver holds the mean
    offsets = each_row(case, [0.3, -0.2])
    data = tracking(Doppler, case, [rows[:, 1] + relativity + offsets, np.full(len(rows), case["count"])])
    network = Stations(solutions=tuple(Solution(k, np.array(site["marker"])) for k, site in case["stations"].items()))
    craft = replace(CRAFT, doris_antenna=tuple(case["antenna"]), doris_split=case["split"])
    return residuals(data, orbit_of(case), network, Model(satellite=craft), edits=KEEP_ALL)


def test_whole_doris_counts(doris):
    """Light time, the phase centres at both ends, troposphere, the station's tides and the receiver's relativity."""
    assert doris.used == len(rows_of(TABLE["doris"]))
    assert largest(doris.residuals.values) < 2e-5  # m/s: orbsh has one wet mapping for all latitudes


def test_each_pass_gives_back_its_frequency_offset(doris):
    assert largest(np.array([each.frequency for each in doris.passes], float) - [0.3, -0.2]) < 3e-5  # m/s


def test_each_pass_gives_back_its_wet_delay(doris):
    expected = [site["extra_wet"] for site in TABLE["doris"]["stations"].values()]
    # m. Moist air holds 0.4 % more vapour than orbsh's formula for pure water gives, and the wet delay is up to 0.3 m.
    assert largest(np.array([each.troposphere for each in doris.passes], float) - expected) < 2e-3


def test_the_rotation_from_gcrf_to_itrf():
    case = TABLE["rotation"]
    inertial = Orbit(epochs=epochs_after(START, case["seconds"]), values=np.array(case["gcrf"]), frame="gcrf")
    difference = inertial.to_frame("itrf").values - case["itrf"]
    assert largest(difference[:, :3]) < 2e-3  # m: Orekit's pole lacks libration, of up to 2e-10 rad
    assert largest(difference[:, 3:]) < 1e-5  # m/s: orbsh leaves out the rate of polar motion
