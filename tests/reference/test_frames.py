import erfa
import numpy as np
import pytest
from support import kepler

from orbsh import Epoch, OrbshError, OrbshWarning, load
from orbsh.reference import elements, eop, frames, tidal, time, weather
from orbsh.reference.constants import ARCSECOND

EPOCHS = np.sort(np.random.default_rng(2).integers(-6 * 10**17, 8 * 10**17, 40))


def test_itrf_matches_erfas_full_series():
    values = eop.current().at(EPOCHS)[0]
    values[:, :3] += tidal.subdaily_eop(EPOCHS)
    tt, (days, nanos) = time.julian_tt(EPOCHS), time.to_days(EPOCHS, "TAI")
    x, y, s = erfa.xys06a(*tt)
    angle = erfa.era00(days + 2400000.5, (nanos * 1e-9 + values[:, 2]) / 86400)
    full = erfa.c2tcio(
        erfa.c2ixys(x + values[:, 3], y + values[:, 4], s), angle, erfa.pom00(*values[:, :2].T, erfa.sp00(*tt))
    )
    assert np.abs(frames.terrestrial(EPOCHS).matrix - full).max() * 7e6 < 2e-5  # m at a low orbit


def test_true_of_date_matches_erfa():
    assert np.abs(frames.true_of_date(EPOCHS).matrix - erfa.pnm06a(*time.julian_tt(EPOCHS))).max() * 7e6 < 2e-5


def test_subdaily_terms_match_the_iers_test_case():
    """ORTHO_EOP at MJD 47100 gives -162.8, 117.8 uas and -23.4 us; libration adds up to 40 uas to the pole."""
    x, y, ut1 = tidal.subdaily_eop(np.array([Epoch.parse("MJD47100")]))[0]
    assert np.abs(np.array([x, y]) / ARCSECOND * 1e6 - [-162.8, 117.8]).max() < 40
    assert abs(ut1 * 1e6 + 23.4) < 1


@pytest.mark.parametrize("frame", frames.FRAMES)
def test_velocities_are_the_rates_of_positions_in_every_frame(frame):
    orbit = kepler(0.02, 10, frame=frame)
    assert np.abs(orbit.with_derived_velocity().velocity - orbit.velocity)[5:-5].max() < 1e-5  # m/s


@pytest.mark.parametrize("frame", frames.FRAMES)
def test_a_change_of_frame_and_back_gives_the_same_states(frame):
    """SP3 prints positions to 1 mm and velocities to 1e-7 m/s. TEME's interpolated matrix costs about 1e-7 m."""
    difference = np.abs(kepler(0.02, 10, frame=frame).to_frame("gcrf").values - kepler(0.02, 10).values)
    assert difference[:, :3].max() < 1e-5  # m
    assert difference[:, 3:].max() < 1e-7  # m/s


def test_ut1_does_not_jump_before_a_leap_second():
    epochs = Epoch.parse("2016-12-30") + np.arange(72) * time.HOUR
    assert np.abs(np.diff(eop.current().at(epochs)[0][:, 2])).max() < 1e-4  # s an hour


def test_the_tables_end():
    last = eop.current().epochs[-1:]
    with pytest.warns(OrbshWarning, match="predicted"):
        assert np.isfinite(frames.terrestrial(last).matrix).all()
    with pytest.raises(OrbshError, match=r"covers 1972.*update"):
        frames.terrestrial(last + time.DAY)
    with pytest.raises(OrbshError, match=r"covers 1957.*weather=FILE"):
        weather.default_table().indices(np.array([Epoch.parse("2060-01-01")]))


def test_elements_round_trip_in_the_awkward_cases():
    random = np.random.default_rng(3)
    table = np.array(
        [
            [a, e * 0.6, e * 0.8, i, *random.uniform(0, 6.28, 2)]
            for a in (7e6, 4.2164e7)
            for e in (0, 1e-9, 0.7)
            for i in (0, 1e-9, 1.1071, np.pi)
        ]
    )
    states = elements.to_states(table)
    assert np.abs(elements.to_states(elements.from_states(states)) - states).max() < 1e-5  # m


@pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")
def test_one_real_orbit_in_two_frames(data):
    fixed, inertial = (
        load(data / f"accelerometer/gracefo_2023/{name}1B_2023-06-01_C_04.txt") for name in ("GNV", "GNI")
    )
    assert np.linalg.norm(fixed.to_frame("gcrf").position - inertial.position, axis=1).max() < 0.03


def test_teme_matches_vallados_example():
    """Revisiting Spacetrack Report #3, appendix C, with its own pole and UT1. It has no sub-daily terms."""
    epochs = np.array([Epoch.parse("2004-04-06T07:51:28.386009")])
    teme = np.array([[5094.18016210, 6127.64465950, 6380.34453270, -4.746131487, 0.785818041, 5.531931288]]) * 1e3
    itrf = np.array([-1033.4793830, 7901.2952754, 6380.3565958, -3.225636520, -2.872451450, 5.531924446]) * 1e3
    values = np.array([-0.140682 * ARCSECOND, 0.333309 * ARCSECOND, -0.4399619 - 32, 0, 0])
    values[:3] -= tidal.subdaily_eop(epochs)[0]
    days = epochs[0] + np.arange(-2, 3) * time.DAY
    with eop.using(eop.EopTable("Vallado", days, np.tile(values, (5, 1)), days[-1])):
        difference = frames.convert(epochs, teme, "teme", "itrf")[0] - itrf
    # The example goes to the Earth by sidereal time, and so leaves out the error of the old precession and nutation.
    assert np.abs(difference[:3]).max() < 1 and np.abs(difference[3:]).max() < 1e-3  # m, m/s
    celestial = frames.convert(epochs, teme, "teme", "eme2000")[0, :3]
    assert celestial == pytest.approx([5102509.60, 6123011.52, 6378136.30], abs=0.01)  # m


def test_mean_of_date_is_true_of_date_without_nutation():
    nutated = erfa.num06a(*time.julian_tt(EPOCHS)) @ frames.orientation("mod", EPOCHS).matrix
    assert np.abs(nutated - frames.true_of_date(EPOCHS).matrix).max() * 7e6 < 2e-5  # m
