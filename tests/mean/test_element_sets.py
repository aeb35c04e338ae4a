from dataclasses import replace

import numpy as np
import pytest
from support import DAY, SAMPLES

import orbsh
from orbsh import Epoch, Model, OrbshWarning
from orbsh.look import look
from orbsh.mean.from_sets import averaged
from orbsh.mean.propagator import propagate_elements
from orbsh.numerics.arrays import rms, wrap
from orbsh.records.manoeuvres import Burn


def test_the_simulated_sets_show_their_burn_and_their_bad_set():
    sets = orbsh.load(SAMPLES / "decay.tle")
    found = look(sets)
    (burn,) = found.manoeuvres
    assert burn.along == pytest.approx(0.5, abs=0.01) and abs(burn.epoch - Epoch.parse("2003-11-10T09:00")) < 3600e9
    assert found.outliers == (sets.epochs[17],) and not found.good


def test_the_offset_in_a_is_solved():
    observed = orbsh.reduce_orbit(orbsh.load(SAMPLES / "decay.tle").take(slice(17)), Model()).elements
    raised = replace(observed, values=observed.values + np.array([20, 0, 0, 0, 0, 0]), satellite="champ")
    fit = orbsh.fit_arc(raised, Model())
    assert fit.offset == pytest.approx(20, abs=2) and fit.areas[0].drag == pytest.approx(1.2, abs=0.02)


def test_champs_real_sets(shell, data):
    shell(f"load {data}/tle/low_orbiters_2002.tle.gz --sat 26405 as s; mean s as m; areas set m.start m.end --every 5d")
    arc = shell("fit arc m")
    assert arc["good"] and not shell.warnings and arc["rms"]["a"] < 12 and arc["rms"]["lambda"] < 1.5e-4


def test_jasons_real_sets(shell, data):
    shell(f"load {data}/tle/Jason-3.tle.gz as all; select all --from 2019-12-05 --to 2020-02-28 as s; mean s as m")
    arc = shell("fit arc m")
    assert arc["good"] and not shell.warnings and arc["rms"]["a"] < 1 and arc["rms"]["lambda"] < 1e-4
    precise = sorted((data / "orbits/jason3_2019").iterdir())[1]
    compared = shell(f"load {precise} as o; propagate all --from o.start --to o.end --every 60s as p; compare p o")
    assert compared["radial"]["rms"] < 200


def test_an_offset_in_ey_stays_out_of_the_residuals():
    observed = orbsh.reduce_orbit(orbsh.load(SAMPLES / "decay.tle").take(slice(17)), Model()).elements
    plain = replace(observed, satellite="champ")
    moved = replace(plain, values=plain.values + np.array([0, 0, 60 / plain.values[0, 0], 0, 0, 0]))
    before, after = (orbsh.fit_arc(own, Model()).estimate.named["offset.ey"] for own in (plain, moved))
    assert after - before == pytest.approx(60, abs=10)


def test_areas_auto_solves_the_added_burns(shell):
    shell(f"load {SAMPLES}/decay.tle as sets; mean sets as m; manoeuvres add 2005-01-01")
    assert "lies outside the arc" in shell.error("areas auto m")


@pytest.fixture
def cryosat(data):
    sets = orbsh.load(data / "tle/CryoSat-2.tle.gz").select(Epoch.parse("2016-03-01"), Epoch.parse("2016-06-01"))
    observed = orbsh.reduce_orbit(sets, Model()).elements
    return observed, orbsh.Areas.regular(observed.start, observed.end, 10 * 86400.0)


def test_a_slow_resonance_passes_neither_for_drag_nor_for_burns(data, cryosat):
    observed, areas = cryosat
    log = orbsh.load(data / "tle/cs2man.txt")
    fit = orbsh.fit_arc(observed, Model(), areas, manoeuvres=log)
    assert fit.good and fit.rms_metres.a < 0.5 and fit.rms_metres.ey < 15
    assert all(0.6 < area.drag < 2 for area in fit.areas)
    logged = log.select(observed.start, observed.end).column("along")
    assert [burn.delta_v.along for burn in fit.manoeuvres] == pytest.approx(logged, abs=2e-3)


def test_a_pair_of_burns_that_nearly_cancel_fails_the_verdict(cryosat):
    with pytest.warns(OrbshWarning, match="the elements step .* within 9 days"):
        assert not orbsh.fit_arc(cryosat[0], Model(), cryosat[1]).good


def test_a_pair_of_burns_taken_for_one_is_named(cryosat):
    observed, areas = cryosat
    pair = Burn(Epoch.parse("2016-04-06"), (0.0, 0.002, 0.0), doubt=43200.0)
    with pytest.warns(OrbshWarning, match="1 of the burns: that of 2016-04-06.*a pair that nearly cancels"):
        orbsh.fit_arc(observed, Model(), areas, burns=[pair])


def test_a_burn_of_another_size_than_the_logged_one_is_named():
    observed = replace(orbsh.reduce_orbit(orbsh.load(SAMPLES / "decay.tle"), Model()).elements, satellite="champ")
    wrong = Burn(Epoch.parse("2003-11-10T09:00"), (0.0, 0.2, 0.0), doubt=60.0)
    with pytest.warns(OrbshWarning, match=r"comes out as \+(49|50)\d\.\d mm/s along track, not \+200"):
        orbsh.fit_arc(observed, Model(), manoeuvres=[wrong])


def logged_manoeuvres(data, name):
    """Their epochs. Burns under six hours apart are one manoeuvre, and Fengyun's log is in China's time."""
    if name == "Fengyun-2D":
        lines = (data / "tle/manFY2D.txt").read_text().splitlines()
        return np.array([Epoch.parse(line.split('"')[1][:19]) - DAY // 3 for line in lines])
    log = {"Jason-3": "ja3man", "CryoSat-2": "cs2man", "TOPEX": "topman", "SARAL": "srlman"}[name]
    epochs = orbsh.load(data / f"tle/{log}.txt").epochs
    return epochs[np.r_[True, np.diff(epochs) > DAY // 4]]


def against_the_log(data, name):
    """After the first 120 days and within 4: whether each logged burn is found, and whether each report is logged."""
    record, logged = orbsh.load(data / f"tle/{name}.tle.gz"), logged_manoeuvres(data, name)
    found = np.array([burn.epoch for burn in look(record).manoeuvres])
    late = [own[(own > record.start + 120 * DAY) & (own < record.end)] for own in (logged, found)]
    return [np.abs(own[:, None] - other).min(axis=1) < 4 * DAY for own, other in zip(late, (found, logged))]


def test_sarals_small_burns_are_found(data):
    found, _ = against_the_log(data, "SARAL")
    assert np.count_nonzero(~found) <= 3


def test_the_moon_makes_no_burns_in_a_geostationary_orbit(data):
    _, real = against_the_log(data, "Fengyun-2D")
    assert np.count_nonzero(~real) <= 3


@pytest.mark.long
def test_the_logged_burns_of_five_satellites_are_found(data):
    each = [against_the_log(data, name) for name in ("Jason-3", "CryoSat-2", "TOPEX", "SARAL", "Fengyun-2D")]
    found, real = (np.concatenate(own).mean() for own in zip(*each))
    assert found >= 0.88
    assert real >= 0.96


def test_sarals_drag_factor_needs_no_log(shell, data):
    shell(f"load {data}/tle/SARAL.tle.gz as all; select all --from 2015-01-01 --to 2015-04-01 as s; mean s as m")
    assert 1.4 < shell("fit arc m")["areas"][0]["drag"] < 1.9


def test_a_fit_that_lacks_a_burn_is_bad(shell, data):
    shell(f"load {data}/tle/SARAL.tle.gz as all; select all --from 2015-01-01 --to 2015-04-01 as s; mean s as m")
    assert "bad: the elements step (a by +" in shell("fit arc m --manoeuvres none")["verdict"]


def test_a_burn_that_shows_only_in_the_residuals_fails_the_verdict(shell, data):
    shell(f"load {data}/tle/TOPEX.tle.gz as all; select all --from 2001-02-10 --to 2001-05-11 as s; mean s as m")
    verdict = shell("fit arc m")["verdict"]
    assert "m near 2001-05-02" in verdict  # the day of a logged burn
    assert "the operator's log by `--manoeuvres`" in verdict


def test_drag_that_is_weaker_than_the_error_of_radiation_pressure_is_undetermined(shell, data):
    shell(f"load {data}/tle/TOPEX.tle.gz as all; select all --from 2003-07-29 --to 2003-10-27 as s; mean s as m")
    assert shell("fit arc m")["areas"][0]["drag"] is None


def test_an_orbit_that_rises_against_strong_drag_is_bad():
    observed = orbsh.reduce_orbit(orbsh.load(SAMPLES / "decay.tle").take(slice(17)), Model()).elements
    observed = replace(observed, satellite="champ")
    backwards = [orbsh.Choice("drag", False, -0.5)]
    rising = propagate_elements(observed, Model(), observed.start, observed.end, choices=backwards)
    with pytest.warns(OrbshWarning, match="the drag factor is negative"):
        assert not orbsh.fit_arc(replace(rising, from_sets=True), Model()).good


def test_near_the_equator_the_position_along_track_is_fitted(shell, data):
    shell(f"load {data}/tle/Fengyun-2D.tle.gz as all; select all --from 2014-09-16 --to 2014-12-15 as s; mean s as m")
    shell("fit arc m as arc")
    errors = shell.record("m").values - shell.record("arc").fitted.values
    along = 42164e3 * wrap(errors[:, 5] + np.cos(shell.record("m").values[:, 3]) * errors[:, 4])
    assert rms(along) == pytest.approx(shell.record("arc").rms_metres.lambda_, rel=0.01)
    assert rms(along) < 7e3


def test_the_storms_of_2002_are_no_burns(data):
    with pytest.warns(OrbshWarning, match="issued again"):
        objects = orbsh.load(data / "tle/low_orbiters_2002.tle.gz").objects
    assert [len(look(sets).manoeuvres) for sets in objects.values()] == [0] * 17


def test_a_run_of_sets_with_one_wrong_a_is_no_pair_of_burns():
    observed, _ = averaged(orbsh.load(SAMPLES / "decay.tle"))
    values = observed.values.copy()
    values[22:30, 0] += 5000
    assert len(look(replace(observed, values=values)).manoeuvres) == 1


def test_a_last_set_that_is_left_out_is_named():
    sets = orbsh.load(SAMPLES / "decay.tle").take(slice(18))
    with pytest.warns(OrbshWarning, match=f"the last set, of {sets.end}, is left out"):
        orbsh.reduce_orbit(sets, Model())


@pytest.mark.long
def test_areas_are_found_on_years_of_sets(shell, data):
    shell(f"load {data}/tle/CryoSat-2.tle.gz as all; select all --from 2014-01-01 --to 2016-01-01 as s; mean s as m")
    one = shell("fit arc m")
    assert shell("areas auto m")["count"] > 12
    assert shell("fit arc m")["rms"]["lambda"] < one["rms"]["lambda"] / 2
