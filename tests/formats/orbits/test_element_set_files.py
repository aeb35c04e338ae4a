"""Reading and writing TLE and OMM files."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from element_set_samples import ONE, TWO, lines
from support import DAY

import orbsh
from orbsh import Epoch, OrbshError, OrbshWarning
from orbsh.dynamics.sgp4_orbit import propagate_sets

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
    assert back.values[:, 1:] == pytest.approx(values[:, 1:], rel=1e-11, abs=1e-18)  # a TLE has at most ten digits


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
