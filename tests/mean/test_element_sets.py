import json
import re
from dataclasses import replace

import numpy as np
import pytest
from support import DAY, SAMPLES

import orbsh
from orbsh import Epoch, Model, OrbshError, OrbshWarning
from orbsh.dynamics.sgp4_orbit import Decayed, orbit_around, propagate_sets
from orbsh.formats.orbits.tle import checksum
from orbsh.look import look
from orbsh.records.manoeuvres import Burn

# Vanguard 1, the first test case of Vallado et al. (2006), and its TEME state after six hours, in km and km/s.
ONE = "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753"
TWO = "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667"
LATER = [-7154.03120202, -3783.17682504, -3536.19412294, 4.741887409, -4.151817765, -2.093935425]
FIELDS = {
    "OBJECT_NAME": "VANGUARD 1",
    "OBJECT_ID": "1958-002B",
    "EPOCH": "2000-06-27T18:50:19.733568",
    "MEAN_MOTION": 10.82419157,
    "ECCENTRICITY": 0.1859667,
    "INCLINATION": 34.2682,
    "RA_OF_ASC_NODE": 348.7242,
    "ARG_OF_PERICENTER": 331.7664,
    "MEAN_ANOMALY": 19.3264,
    "NORAD_CAT_ID": 5,
    "BSTAR": 2.8098e-5,
}
KVN = "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in FIELDS.items())
CSV = ",".join(FIELDS) + "\n" + ",".join(map(str, FIELDS.values())) + "\n"
SPELLINGS = {
    "two lines": f"{ONE}\n{TWO}\n",
    "three lines": f"VANGUARD 1      \r\n{ONE}\r\n{TWO}",
    "repeated": f"0 VANGUARD 1\n{ONE}\n{TWO}\n\n" * 2,
    "pasted": re.sub(" +", " ", f"  {ONE}\n  {TWO}\n").encode("utf-16"),
    "kvn": KVN.replace("34.2682", "34.2682 [deg]"),
    "xml": "<ndm><omm id='CCSDS_OMM_VERS'><body><segment>"
    + "".join(f"<{key}>{value}</{key}>" for key, value in FIELDS.items())
    + "</segment></body></omm></ndm>",
    "json": json.dumps([FIELDS]),
    "json of text": json.dumps([{key: str(value) for key, value in FIELDS.items()} | {"TLE_LINE1": ONE}], indent=1),
    "csv": CSV,
    "csv from a spreadsheet": CSV.replace(",", ";").replace(".", ","),
}


def edited(line, old, new):
    body = line[:-1].replace(old, new)
    return body + str(checksum(body))


def lines(*changes):
    first, second = ONE, TWO
    for old, new in changes:
        first, second = edited(first, old, new), edited(second, old, new)
    return f"{first}\n{second}\n"


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_published_state(write, spelling):
    sets = orbsh.load(write(SPELLINGS[spelling]))
    assert (len(sets), sets.number, sets.designator) == (1, 5, "1958-002B")
    assert sets.start == Epoch.parse(FIELDS["EPOCH"])
    orbit = propagate_sets(sets, end=sets.start + DAY // 4, every=21600.0)
    assert orbit.frame == "teme" and orbit.values[1] == pytest.approx(np.array(LATER) * 1e3, abs=1e-3)


@pytest.mark.parametrize("ending", ["tle", "omm"])
def test_random_sets_are_saved_and_read_back(write, tmp_path, ending):
    random, count = np.random.default_rng(1), 200
    values = np.c_[
        np.zeros(count),
        random.integers(0, 9e6, count) / 1e7,
        np.radians(random.integers(0, 18e5, count) / 1e4),
        np.radians(random.integers(0, 36e5, (count, 3)) / 1e4),
        random.integers(5e7, 17e8, count) / 1e8 * 2 * np.pi / 86400,
        random.integers(-99999, 99999, count) * 10.0 ** random.integers(-9, -4, count),
    ]
    epochs = Epoch.parse("1999-12-01") + np.cumsum(random.integers(1e4, 1e8, count)) * 864_000
    sets = replace(orbsh.load(write(lines())), epochs=epochs, values=values, number=271234, name="A NAME")
    orbsh.save(sets, tmp_path / f"sets.{ending}")
    back = orbsh.load(tmp_path / f"sets.{ending}")
    assert (back.number, back.name) == (271234, "A NAME") and (back.epochs == epochs).all()
    assert back.values[:, 1:] == pytest.approx(values[:, 1:], rel=1e-12, abs=1e-18)


@pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")
@pytest.mark.parametrize("spelling", ["three lines", "kvn", "xml", "json", "csv"])
def test_damaged_files_are_read_or_refused_cleanly(write, spelling):
    random, refused = np.random.default_rng(2), 0
    for _ in range(60):
        text = list(SPELLINGS[spelling])
        for place in random.integers(0, len(text), 2):
            text[place] = random.choice(["", " ", "9", "-", "e99", "\n", '"', "x"])
        try:
            assert np.isfinite(orbsh.load(write("".join(text))).values).all()
        except OrbshError:
            refused += 1
    assert refused > 10


def test_a_wrong_checksum_is_named_by_line(write):
    wrong = f"{ONE}\n{TWO.replace('34.2682', '34.2683')}\n"
    with pytest.raises(OrbshError, match="line 2: the checksum is 7, but the line sums to 8"):
        orbsh.load(write(wrong))
    with pytest.warns(OrbshWarning, match=r"1 of 2 sets are left out: line 4 \(the checksum"):
        assert len(orbsh.load(write(lines(("00179.", "00180.")) + wrong))) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{ONE}\n", "no line 2 follows"),
        (lines((" 0  475", " 4  475")), "SGP4-XP"),
        (KVN + "MEAN_ELEMENT_THEORY = DSST\n", "theory DSST"),
        (KVN.replace("34.2682", "0.6 [rad]"), "INCLINATION is in rad"),
        (KVN.replace("0.1859667", "1.2"), "eccentricity is 1.2"),
        (CSV.replace(FIELDS["EPOCH"], "2000-06-27 18:50"), "no seconds"),
    ],
)
def test_what_sgp4_cannot_take_is_refused(write, text, message):
    with pytest.raises(OrbshError, match=message):
        orbsh.load(write(text))


def test_of_a_set_issued_again_the_last_is_kept(write):
    with pytest.warns(OrbshWarning, match="issued again"):
        sets = orbsh.load(write(lines(("00179.", "00180.")) + lines() + lines(("34.2682", "34.3000"))))
    assert np.degrees(sets.column("i")) == pytest.approx([34.3, 34.2682]) and sets.repeats == 1


def test_one_object_is_picked_by_number_or_name_and_several_are_refused(shell, write):
    path = write(f"VANGUARD 1\n{lines()}DEB\n{lines(('00005', 'A0005'))}DEB\n{lines(('00005', '  123'))}")
    for word, number in (("5", 5), ("vanguard-1", 5), ("100005", 100005), ("A0005", 100005), ("00123", 123)):
        assert orbsh.load(path, satellite=word).number == number
    assert "2 objects are called" in shell.error(f"load {path} --sat deb")
    assert "VANGUARD 1" in shell.error(f"load {path} --sat 77")
    assert list(shell(f"load {path} as all; look all")["objects"]) == ["5", "100005", "123"]
    for command in ("mean all", "propagate all --for 1h"):
        assert "3 objects" in shell.error(command)
    assert shell("propagate all.123 --for 1h")["count"] == 121


@pytest.mark.filterwarnings("ignore:.*days away")
def test_decayed_far_and_missing_sets_give_no_number(write):
    falling = orbsh.load(write(lines(("1859667", "0001000"), ("10.824", "16.200"), ("28098-4", "20000-2"))))
    with pytest.raises(Decayed, match="has decayed"):
        propagate_sets(falling, falling.start + 25 * DAY, falling.start + 26 * DAY)
    with pytest.raises(OrbshError, match="no set lies within 30 days"):
        propagate_sets(falling, falling.start + 300 * DAY, falling.start + 301 * DAY)
    molniya = orbsh.load(write(lines(("1859667", "7000000"), ("10.824", " 2.006"))))
    assert len(propagate_sets(molniya, end=molniya.start + DAY)) == 2881
    with pytest.raises(OrbshError, match="outside the mean theory's domain"):
        orbsh.reduce_orbit(molniya, Model())


def test_each_state_comes_from_the_nearest_set():
    sets = orbsh.load(SAMPLES / "decay.tle").take(slice(3))
    orbit = propagate_sets(sets, every=60.0)
    middles = sets.epochs[:-1] + np.diff(sets.epochs) // 2
    assert [boundary.epoch for boundary in orbit.boundaries] == pytest.approx(middles, abs=61e9)
    row = 100 + int(np.searchsorted(orbit.epochs, middles[0]))
    start = orbit_around(sets, int(orbit.epochs[row]))
    assert not start.boundaries and start.values[len(start) // 2] == pytest.approx(orbit.values[row], abs=1e-6)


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


def test_a_pair_of_burns_taken_for_one_is_named(cryosat):
    observed, areas = cryosat
    with pytest.warns(OrbshWarning, match="1 of the burns: that of 2016-04-06.*a pair that nearly cancels"):
        fit = orbsh.fit_arc(observed, Model(), areas)
    assert abs(fit.manoeuvres[1].epoch - Epoch.parse("2016-04-06")) < DAY


def test_a_burn_of_another_size_than_the_logged_one_is_named():
    observed = replace(orbsh.reduce_orbit(orbsh.load(SAMPLES / "decay.tle"), Model()).elements, satellite="champ")
    wrong = Burn(Epoch.parse("2003-11-10T09:00"), (0.0, 0.2, 0.0), doubt=60.0)
    with pytest.warns(OrbshWarning, match=r"comes out as \+(49|50)\d\.\d mm/s along track, not \+200"):
        orbsh.fit_arc(observed, Model(), manoeuvres=[wrong])


@pytest.mark.parametrize(("sets", "log"), [("Jason-3", "ja3man"), ("CryoSat-2", "cs2man")])
def test_the_logged_burns_are_found_in_real_sets(data, sets, log):
    record = orbsh.load(data / f"tle/{sets}.tle.gz")
    logged = orbsh.load(data / f"tle/{log}.txt").epochs
    found = np.array([burn.epoch for burn in look(record).manoeuvres])
    found, judged = (own[(own > record.start + 120 * DAY) & (own < record.end)] for own in (found, logged))
    assert np.mean([np.abs(found - epoch).min() < 4 * DAY for epoch in judged]) > 0.85
    assert np.mean([np.abs(logged - epoch).min() < 4 * DAY for epoch in found]) > 0.9


@pytest.mark.long
def test_areas_are_found_on_years_of_sets(shell, data):
    shell(f"load {data}/tle/CryoSat-2.tle.gz as all; select all --from 2014-01-01 --to 2016-01-01 as s; mean s as m")
    one = shell("fit arc m")
    assert shell("areas auto m")["count"] > 12
    assert shell("fit arc m")["rms"]["lambda"] < one["rms"]["lambda"] / 2
