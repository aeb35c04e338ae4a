"""Kinematic orbits: simulated faults that the real day lacks, bad input, and the real day."""

from dataclasses import replace

import numpy as np
import pytest
from gps_samples import EQUINOX, QUIET, errors, flight
from support import HIGH, kepler

from orbsh import OrbshError, OrbshWarning, load, save
from orbsh.look import look
from orbsh.numerics.arrays import norm, rms
from orbsh.records.antennas import Antenna, Pattern
from orbsh.records.gnss import Antennas
from orbsh.records.gps import BANDS, Mounting
from orbsh.reference import time
from orbsh.reference.constants import C
from orbsh.tracking.gps.antenna_map import map_antenna
from orbsh.tracking.gps.kinematic import kinematic
from orbsh.tracking.gps.simulation import simulate_gps

pytestmark = pytest.mark.filterwarnings("error::orbsh.OrbshWarning")


@pytest.mark.parametrize("clock", [0.0, 1e-3, -0.02])
def test_errorless_data_give_the_centre_of_mass_whatever_the_clock(clock):
    orbit, made = flight(1.0, sigma=0.0, clock=clock, antenna_offset=(1.0, -0.3, -0.5))
    found = kinematic(made.observations, made.gnss)
    assert errors(found.orbit, orbit).max() < 3e-4 and found.solved == 1 and found.good
    assert found.orbit.clocks.mean() == pytest.approx(clock, abs=1e-8)


def test_a_clock_that_is_reset_by_a_millisecond_breaks_nothing():
    orbit, before = flight(1.0, sigma=0.0)
    after = flight(1.0, sigma=0.0, clock=1e-3)[1].observations
    late = after.epochs > QUIET + time.HOUR // 2
    joined = type(after).joined([before.observations.select(end=QUIET + time.HOUR // 2), after.take(late)])
    assert errors(kinematic(joined, before.gnss).orbit, orbit).max() < 3e-4


def test_the_covariances_tell_the_size_of_the_errors():
    orbit, made = flight(3.0)
    found = kinematic(made.observations, made.gnss)
    assert rms(errors(found.orbit, orbit)) == pytest.approx(rms(norm(found.errors.values)), rel=0.35)
    assert rms(errors(found.orbit, orbit)) < 0.015 and 0.003 < found.phase_rms < 0.005 and found.slips == 0
    rough = kinematic(made.observations, made.gnss, code=True)
    assert rough.phase_rms is None and rms(errors(rough.orbit, orbit)) == pytest.approx(
        rms(norm(rough.errors.values)), rel=0.2
    )


def test_slips_on_one_frequency_are_all_found():
    orbit, made = flight(3.0, slips=30)
    found = kinematic(made.observations, made.gnss)
    assert 28 <= found.slips <= 31 and errors(found.orbit, orbit).max() < 0.06
    assert 25 <= look(made.observations).slips <= 30


def test_equal_slips_on_both_frequencies_and_blunders_are_found_without_the_combinations():
    orbit, made = flight(3.0)
    seen = made.observations.complete
    phases, codes = made.observations.phases.copy(), made.observations.codes.copy()
    for row in range(20, 340, 40):
        first, second, third = np.flatnonzero(seen[row - 3 : row + 3].all(axis=0))[:3]
        phases[row:, first] += seen[row:, first, None] * [band.wavelength for band in BANDS]
        phases[row + 1, second] += 0.3
        codes[row + 2, third] += 3e6
    found = kinematic(replace(made.observations, phases=phases, codes=codes), made.gnss)
    assert found.solved == 1 and errors(found.orbit, orbit).max() < 0.05 and 8 <= found.slips <= 16


def test_satellites_that_turn_in_an_eclipse_season_do_no_harm():
    orbit, made = flight(4.0, EQUINOX, sigma=0.0)
    found = kinematic(made.observations, made.gnss)
    assert found.turning > 100 and errors(found.orbit, orbit).max() < 0.002
    as_if_agile = tuple(replace(entry, model="BLOCK IIR-A") for entry in made.gnss.antennas.entries)
    unaware = kinematic(made.observations, replace(made.gnss, antennas=Antennas(entries=as_if_agile)))
    assert unaware.phases_rejected > found.phases_rejected + 30


def test_a_yawing_satellite_with_epochs_off_the_grid_and_a_gap_goes_through_rinex_3(tmp_path):
    orbit = kepler(0.1, 30.0, HIGH, QUIET, "itrf", "jason3")
    made = simulate_gps(orbit, every=7.0, sigma=0.002)
    save(made.observations.take(np.r_[:400, 700 : len(made.observations)]), tmp_path / "x.rnx")
    found = kinematic(load(tmp_path / "x.rnx"), made.gnss, every=60)
    assert found.solved == 1 and 105 < found.count < 115 and found.simulated
    assert rms(errors(found.orbit, orbit)) < 0.015 and norm(np.array(list(found.antenna.offset.values()))) > 1


def test_a_map_is_found_saved_and_used_on_another_day(tmp_path):
    zeniths, azimuths = np.radians(np.arange(0, 91, 10)), np.radians(np.arange(0, 361, 10))
    table = 0.012 * np.outer(np.cos(3 * azimuths), np.sin(zeniths))
    patterns = {band.antex: Pattern(np.zeros(3), table.mean(axis=0), table) for band in BANDS}
    true = Antennas(entries=(Antenna(model="", zeniths=zeniths, patterns=patterns),))
    orbit, made = flight(6.5, sigma=0.002, every=60.0, antenna=true)
    save(map_antenna(made.observations, made.gnss, orbit=orbit).map, tmp_path / "map.atx")
    orbit, made = flight(1.5, QUIET + time.DAY, sigma=0.002, antenna=true)
    plain = kinematic(made.observations, made.gnss)
    mapped = kinematic(made.observations, made.gnss, antenna=load(tmp_path / "map.atx"))
    assert rms(errors(mapped.orbit, orbit)) < 0.4 * rms(errors(plain.orbit, orbit))
    assert mapped.phase_rms < 0.002 < plain.phase_rms


def named(made):
    gnss = made.gnss
    parts = {"orbits": "x.sp3", "clocks": "x.clk", "antennas": "x.atx"}
    changes = {part: replace(getattr(gnss, part), sources=(name,)) for part, name in parts.items()}
    return replace(made.observations, sources=("x.rnx",)), replace(gnss, sources=tuple(parts.values()), **changes)


def test_epochs_beyond_the_products_are_left_out_and_counted():
    observations, gnss = named(flight()[1])
    with pytest.warns(OrbshWarning, match="x.sp3 does not cover"):
        found = kinematic(observations, replace(gnss, orbits=gnss.orbits.select(end=QUIET + time.HOUR)))
    assert found.end == QUIET + time.HOUR and found.uncovered == (observations.epochs > found.end).sum()
    assert found.solved == found.count / (found.count + found.uncovered)


def test_a_satellite_without_an_antenna_at_that_date_is_left_out_by_name():
    observations, gnss = named(flight()[1])
    entries = tuple(replace(e, valid_until=QUIET - 1) if e.serial == "G05" else e for e in gnss.antennas.entries)
    with pytest.warns(OrbshWarning, match="x.atx has no antenna valid at that date for G05"):
        found = kinematic(observations, replace(gnss, antennas=replace(gnss.antennas, entries=entries)), code=True)
    assert found.without_antenna == ("G05",)


@pytest.mark.parametrize(("release", "message"), [("IGS14_1930", "older than"), ("IGS08_2045", "belong to IGS14")])
def test_antennas_of_another_time_or_frame_are_doubted(release, message):
    observations, gnss = named(flight()[1])
    clocks = replace(gnss.clocks, antenna_release="IGS14_2045")
    with pytest.warns(OrbshWarning, match=f"x.atx.*{message}"):
        kinematic(
            observations, replace(gnss, clocks=clocks, antennas=replace(gnss.antennas, release=release)), code=True
        )


def test_what_cannot_give_an_orbit_is_refused_with_the_files_name():
    observations, gnss = named(flight()[1])
    four = np.cumsum(observations.complete, axis=1)[:, :, None] <= 4
    noise = np.random.default_rng(1).normal(0, 0.01 * C, observations.codes.shape)
    cases = {
        "x.rnx lacks the phase or the code on L2": replace(observations, phases=observations.phases * [1, 0]),
        "x.rnx never has more than 4": replace(observations, phases=observations.phases * four),
        "x.sp3 covers .* but x.rnx is of": replace(observations, epochs=observations.epochs + time.DAY),
        "x.rnx spans only 30 s": observations.take(slice(2)),
        "no epoch of x.rnx": replace(observations, codes=observations.codes + noise),
    }
    for message, broken in cases.items():
        with pytest.raises(OrbshError, match=message):
            kinematic(broken, gnss)


def test_what_spoils_an_orbit_is_in_the_verdict():
    observations, gnss = named(flight(1.0)[1])
    few = (np.cumsum(observations.complete, axis=1) <= 4) | (observations.seconds < 1800)[:, None]
    cases = {
        "epochs of x.rnx have under 5": (replace(observations, phases=observations.phases * few[:, :, None]), gnss),
        "the antenna's and not the centre of mass's": (replace(observations, mounting=Mounting()), gnss),
        "x.sp3 come with no antennas": (observations, gnss.orbits),
        "code residuals": (replace(observations, epochs=observations.epochs + time.SECOND // 10), gnss),
    }
    for message, inputs in cases.items():
        with pytest.warns(OrbshWarning, match=message):
            assert not kinematic(*inputs).good


def test_look_tells_tracking_gaps_and_code_noise():
    observations = flight(3.0)[1].observations
    found = look(observations.take(np.r_[:100, 120:300]))
    assert len(found.gaps) == 1 and not found.good and found.tracked.max == 10
    assert found.code_noise["L1"] == pytest.approx(0.5 / 2.978, rel=0.1)
    assert look(observations).good and look(flight()[1].gnss).good


def test_the_shell_keeps_the_covariances_through_save_and_load(shell):
    shell.bind(orb=flight(1.0)[0])
    found = shell(
        "simulate tracking orb --type gps --time-bias 1ms as obs; look obs; kinematic obs --every 1min as kin"
    )
    assert found["solved"] == 1 and found["phase_rms"] < 0.005 and not shell.warnings
    shell("save kin kin.csv; load kin.csv as again")
    assert shell.record("again").covariance == pytest.approx(shell.record("kin").covariance, rel=1e-4)
    shell("save obs o.rnx; save obs.gnss.orbits x.sp3; save obs.gnss.clocks x.clk; save obs.gnss.antennas x.atx")
    assert shell("load o.rnx as o; load x.* as gps; kinematic o --gnss gps")["phase_rms"] < 0.005
    assert ".rnx" in shell.error("save obs obs.csv")


@pytest.mark.long
def test_days_are_solved_in_windows_that_meet_without_a_seam():
    orbit, made = flight(50.0, every=60.0)
    found = kinematic(made.observations, made.gnss)
    assert found.count == len(made.observations) and errors(found.orbit, orbit).max() < 0.07
