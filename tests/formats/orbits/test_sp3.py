import numpy as np
import pytest
from support import START, kepler, sp3, sp3_rows

from orbsh import Constellation, Epoch, OrbshError, OrbshWarning, load, save
from orbsh.reference import time

ORBIT = kepler(0.02, frame="itrf")


@pytest.mark.parametrize("absent", [None, (0, 0, 0)])
def test_a_missing_satellite_is_its_own_gap(write, absent):
    rows = [(stamp, {"G01": own["L06"], "G02": -own["L06"]}) for stamp, own in sp3_rows(ORBIT)]
    rows[12][1].pop("G01")
    rows[12][1].update({"G01": absent} if absent else {})
    record = load(write(sp3(rows)))
    assert record.pick("G01").gaps.tolist() == [12]
    assert np.abs(record.pick("G02").position + ORBIT.position).max() < 1e-3


@pytest.mark.parametrize(
    "stamp", ["2019  8 31 23 59 60.0", "2019  8 31 23 60  0.0", "2019  8 31 24  0  0.0", "2019  9  0 24  0  0.0"]
)
def test_overflowing_fields_carry(write, stamp):
    assert load(write(sp3([(stamp, sp3_rows(ORBIT)[0][1])]))).start == Epoch.parse("2019-09-01GPS")


def test_velocities_are_derived_and_marked(write):
    orbit = load(write(sp3(sp3_rows(ORBIT, velocity=None))))
    assert orbit.derived_velocity and np.abs(orbit.velocity - ORBIT.velocity).max() < 1e-3


def test_velocities_in_metres_a_second_are_corrected(write):
    with pytest.warns(OrbshWarning, match="m/s instead of dm/s"):
        assert np.abs(load(write(sp3(sp3_rows(ORBIT, velocity=1.0)))).velocity - ORBIT.velocity).max() < 1e-5


def test_an_epoch_twice_keeps_the_later(write):
    rows = sp3_rows(ORBIT)
    rows.insert(5, (rows[5][0], {"L06": rows[5][1]["L06"] + 1e-3}))
    with pytest.warns(OrbshWarning, match="given twice.*1 m"):
        orbit = load(write(sp3(rows)))
    assert orbit.duplicates == 1 and np.abs(orbit.position - ORBIT.position).max() < 1e-3


@pytest.mark.parametrize(("second_starts", "handover"), [(15, 15), (14, 14), (8, 11)])
def test_files_that_meet_or_overlap_report_their_jump(write, second_starts, handover):
    moved = ORBIT.after("", values=ORBIT.values + np.array([0.3, 0, 0.4, 0, 0, 0]))
    orbit = load(write(sp3(sp3_rows(moved)[second_starts:]), "b"), write(sp3(sp3_rows(ORBIT)[:15]), "a"))
    assert (orbit.epochs == ORBIT.epochs).all() and len(orbit.arcs) == 2
    assert orbit.boundaries[0].epoch == ORBIT.epochs[handover]
    assert orbit.boundaries[0].jump == pytest.approx(0.5, abs=0.005)


def test_many_satellites_seven_decimals_fractional_seconds_and_crlf(write):
    names = [f"{system}{k:02d}" for system in "GREC" for k in range(1, 31)]
    text = sp3([("2019  9  3  0  0  0.12345678", dict.fromkeys(names, (-17000.123456, -20000.5, 1.0, 1, 2, 3)))])
    record = load(
        write(text.replace(" -17000.123456 -20000.500000", "-17000.1234567-20000.5000001").replace("\n", "\r\n"))
    )
    assert len(record.orbits) == 120 and record.start == Epoch.parse("2019-09-03T00:00:00.12345678GPS")
    # m: the last digit is 1e-4
    assert record.pick("C30").position[0] == pytest.approx([-17000123.4567, -20000500.0001, 1000], abs=1e-6)


@pytest.mark.parametrize("scale", ["GPS", "UTC", "TAI"])
def test_every_time_scale_gives_the_same_record(write, scale):
    assert (load(write(sp3(sp3_rows(ORBIT, scale), scale))).epochs == ORBIT.epochs).all()


def test_a_short_file_warns_and_a_cut_line_is_an_error(write):
    with pytest.warns(OrbshWarning) as caught:
        load(write(sp3(sp3_rows(ORBIT), count=99, end="")))
    assert ["no EOF" in str(caught[0].message), "announces 99" in str(caught[1].message)] == [True, True]
    with pytest.raises(OrbshError, match="line 9: the line is cut"):
        load(write(sp3(sp3_rows(ORBIT)[:2], end="")[:-20]))


@pytest.mark.parametrize(
    ("content", "cause"),
    [("<!DOCTYPE html><html>404", "HTML page"), ("", "empty"), ("Dear all,\n", "not one that orbsh knows")],
)
def test_foreign_files_say_what_they_are(write, content, cause):
    with pytest.raises(OrbshError, match=f"orbit.sp3.*{cause}"):
        load(write(content, "orbit.sp3"))


@pytest.mark.parametrize(("name", "metres"), [("o.sp3", 6e-4), ("o.sp3.gz", 6e-4), ("o.oem", 1e-6), ("o.csv.bz2", 0)])
@pytest.mark.parametrize("frame", ["itrf", "gcrf", "eme2000", "tod"])
def test_round_trip(tmp_path, name, metres, frame):
    start = START + int(np.random.default_rng(len(name)).integers(time.DAY // 10)) * 10
    orbit = kepler(0.02, start=start, frame=frame, satellite="Some Sat").after("made", simulated=True)
    save(orbit, tmp_path / name)
    back = load(tmp_path / name)
    assert (back.frame, back.satellite, back.simulated) == (frame, "Some Sat", True)
    assert (back.epochs == orbit.epochs).all() and np.abs(back.values - orbit.values).max() <= metres


@pytest.mark.parametrize("name", ["many.sp3", "many.oem"])
def test_round_trip_of_several_satellites(tmp_path, name):
    orbits = {
        code: kepler(0.02, start=START + k * 120 * 10**9, frame="itrf", satellite=code)
        for k, code in enumerate(("G01", "E02"))
    }
    save(Constellation(orbits=orbits), tmp_path / name)
    assert np.abs(load(tmp_path / name, satellite="E02").values - orbits["E02"].values).max() < 1e-3


@pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")
def test_every_real_orbit_file_loads(data):
    for path in sorted((data / "orbits").glob("*/*")):
        record = load(path)
        assert all(
            6.5e6 < np.linalg.norm(o.position[0]) < 5e7 for o in getattr(record, "orbits", {"": record}).values()
        ), path
    text, xml = (load(path) for path in sorted((data / "orbits/dialects").glob("ISS*")))
    assert (text.epochs == xml.epochs).all() and np.abs(text.values - xml.values).max() < 1e-5
