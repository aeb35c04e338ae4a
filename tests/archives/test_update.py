"""`update`, against a server on the loopback interface, and tables that contradict the list of leap seconds."""

import os
import re
import time as clock
from functools import cache
from pathlib import Path

import astropy_iers_data
import numpy as np
import pytest
from servers import EDC_ERROR_PAGE, HttpServer, reply, serving
from support import FAULTS

from orbsh import Epoch, OrbshError, load
from orbsh.archives.update import forget_tables
from orbsh.reference import eop, leap_seconds, time, weather

FILES = FAULTS / "files"
CELESTRAK = "/celestrak.org/SpaceData/SW-All.txt"


@cache
def finals():
    """The packaged rows, all marked as observed."""
    rows = [row for row in Path(astropy_iers_data.IERS_A_FILE).read_bytes().splitlines()[-1500:] if row[57:58].strip()]
    return [row[:16] + b"I" + row[17:] for row in rows]


def leap_day():
    """The MJD of a made-up leap second, among the packaged predictions."""
    return int(float(finals()[-30][7:15]))


def with_leap(rows):
    return rows[:-30] + [row[:58] + b"%10.7f" % (float(row[58:68]) + 1) + row[68:] for row in rows[-30:]]


def leap_list(new=False):
    text = Path(astropy_iers_data.IERS_LEAP_SECOND_FILE).read_text("latin-1")
    text = re.sub(r"expires on .*", "expires on 28 June 2099", text)
    return (text + new * f"    {leap_day()}.0    1  1 2099       {int(text.split()[-1]) + 1}\n").encode()


def newer_tables():
    days = np.datetime64("2035-01-01") + np.arange(30)
    sun = ["DATE,", *(f"{day}," + "5," * 23 + "150,150,OBS,150,150" for day in days)]
    return {
        "/finals2000A.all": b"\n".join(finals()),
        "/SW-All.txt": "\n".join(sun).encode(),
        "/Leap_Second.dat": leap_list(),
    }


@pytest.fixture(autouse=True)
def fresh_tables():
    yield
    forget_tables()


@pytest.fixture
def tables(server):
    server.files.update(newer_tables())
    return server


def test_update_brings_newer_tables_into_use(shell, tables):
    before = eop.default_table().last_observed
    assert shell(f"update --from {tables.address}")["weather"]["observed_until"] == "2035-01-30"
    assert eop.default_table().last_observed > before
    flux = weather.default_table().indices(np.array([Epoch.parse("2035-01-20"), Epoch.parse("2001-06-22")]))[0]
    assert flux.tolist() == [150, 200.3]
    assert leap_seconds.default_table().expires == "2099-06-28"


def test_a_table_without_predictions_keeps_the_packaged_ones(shell, tables):
    shell(f"update --from {tables.address}")
    assert weather.default_table().last_mjd == weather.packaged_table().last_mjd


@pytest.mark.parametrize(
    ("name", "answer", "message"),
    [
        ("/SW-All.txt", lambda whole: None, "Not Found"),
        ("/SW-All.txt", lambda whole: b"<html>log in</html>", "not a space-weather table"),
        ("/SW-All.txt", lambda whole: reply(whole, length=len(whole) + 10), "cut short"),
        ("/SW-All.txt", lambda whole: reply(whole[:-5], length=None), "ends inside a line"),
        ("/SW-All.txt", lambda whole: reply(whole[: whole.rindex(b"\n")], length=None), "no predictions"),
        ("/finals2000A.all", lambda whole: whole[: whole.index(b"\n", 100_000)], "stale"),
        ("/finals2000A.all", lambda whole: reply(whole[:-125], length=None), "ends inside a line"),
        ("/finals2000A.all", lambda whole: reply(b"\n".join(finals()[:-9]), length=None), "cut short"),
        ("/finals2000A.all", lambda whole: b"\n".join(with_leap(finals())), "has a leap second"),
        ("/Leap_Second.dat", lambda whole: reply(whole[:-2], length=None), "not a list of leap seconds"),
        ("/Leap_Second.dat", lambda whole: whole[: whole.rindex(b"\n", 0, -1)], "does not continue"),
    ],
)
def test_a_failed_update_keeps_the_old_tables(shell, tables, tmp_path, name, answer, message):
    tables.files[name] = answer(tables.files[name])
    assert message in shell.error(f"update --from {tables.address}")
    assert not (tmp_path / "share").exists()


@pytest.mark.parametrize("end", [None, -123], ids=["inside a number", "between lines"])
def test_cut_space_weather_from_a_server_that_gives_no_length_is_refused(shell, server, tmp_path, end):
    server.files["/sw"] = reply((FILES / "sw_cut.txt").read_bytes()[:end], length=None)
    assert "cut short" in shell.error(f"update --weather {server.address}/sw")
    assert not (tmp_path / "share").exists()


def test_cut_space_weather_on_disk_is_refused_too(shell):
    assert "cut short" in shell.error(f"model set weather={FILES}/sw_cut.txt")


def test_a_table_that_would_not_be_used_is_refused_with_the_reason(shell, server, tmp_path):
    server.files["/eop"] = b"\n".join(finals()[-40:])
    assert "would not be used" in shell.error(f"update --eop {server.address}/eop")
    assert not (tmp_path / "share").exists()


def test_a_fortnight_with_a_new_leap_second_is_not_reported_as_a_success(shell, server):
    server.files["/eop"] = (FILES / "finals_new_leap.txt").read_bytes()
    assert "the old tables are kept" in shell.error(f"update --eop {server.address}/eop")


def test_a_short_table_that_continues_the_observations_is_used(shell, server):
    observed = int(leap_seconds.utc_day(eop.default_table().last_observed))
    server.files["/eop"] = b"\n".join(row for row in finals() if float(row[7:15]) > observed)
    shell(f"update --eop {server.address}/eop")
    assert eop.default_table().last_observed == eop.default_table().epochs[-1]
    assert set(np.diff(eop.default_table().epochs[-500:])) == {time.DAY}


def test_a_new_leap_second_arrives_with_its_table(shell, tables):
    before = leap_seconds.tai_minus_utc(leap_day())
    tables.files |= {"/finals2000A.all": b"\n".join(with_leap(finals())), "/Leap_Second.dat": leap_list(new=True)}
    shell(f"update --from {tables.address}")
    assert leap_seconds.tai_minus_utc(leap_day()) == before + time.SECOND
    assert np.abs(np.diff(eop.default_table().values[:, 2])).max() < 0.005  # s of UT1 - TAI in a day


def test_predictions_made_before_a_leap_second_was_announced_stay_right(shell, server):
    late = np.array([eop.default_table().epochs[-5]])
    before = eop.default_table().values[-5, 2]
    server.files["/leap"] = leap_list(new=True)
    shell(f"update --leap-seconds {server.address}/leap")
    with pytest.warns(UserWarning, match="predicted"):
        assert eop.default_table().at(late)[0][0, 2] == pytest.approx(before, abs=1e-6)


def test_the_earth_turns_evenly_up_to_a_leap_second_that_the_list_lacks(shell, tmp_path):
    shell(f"model set eop={FILES}/finals_new_leap.txt; load {FILES}/fixed_point.csv as o; save o x.csv --frame gcrf")
    assert load(tmp_path / "x.csv").position[0, 1] == pytest.approx(-1001222.41, abs=0.01)


def test_an_epoch_after_a_leap_second_that_the_list_lacks_is_refused():
    table = eop.parse(b"\n".join(with_leap(finals())), "finals")
    with pytest.raises(OrbshError, match=r"has a leap second.*`update`"):
        table.at(table.epochs[-10:])


def test_so_is_a_table_that_begins_after_it():
    table = eop.parse(b"\n".join(with_leap(finals())[-20:]), "finals")
    with pytest.raises(OrbshError, match="has a leap second"):
        table.at(table.epochs[5:6])


def test_a_mirror_without_leap_seconds_still_serves(shell, tables, monkeypatch):
    del tables.files["/Leap_Second.dat"]
    monkeypatch.setenv("ORBSH_MIRROR", tables.address)
    assert set(shell("update")) == {"eop", "weather"}
    assert "leap seconds were not fetched" in shell.warnings


def test_a_folder_serves_as_a_mirror(shell, tmp_path):
    for name, content in newer_tables().items():
        (tmp_path / name[1:]).write_bytes(content)
    assert set(shell(f"update --from {tmp_path}")) == {"leap_seconds", "eop", "weather"}


def test_a_named_address_goes_to_the_mirror_too(shell, mirror):
    with serving(HttpServer) as named:
        mirror.files[f"/{named.address.removeprefix('http://')}/leap"] = leap_list()
        assert set(shell(f"update --leap-seconds {named.address}/leap")) == {"leap_seconds"}
        assert named.requests == []


@pytest.mark.parametrize("answer", [reply(status=404), reply(EDC_ERROR_PAGE)], ids=["404", "an error page"])
def test_a_named_address_that_the_mirror_lacks_is_asked_directly_with_a_warning(shell, mirror, answer):
    mirror.otherwise = answer
    with serving(HttpServer) as named:
        named.files["/leap"] = leap_list()
        assert set(shell(f"update --leap-seconds {named.address}/leap")) == {"leap_seconds"}
    assert "is asked directly" in shell.warnings


@pytest.fixture
def archives(mirror):
    files = newer_tables()
    mirror.files["/datacenter.iers.org/data/9/finals2000A.all"] = files["/finals2000A.all"]
    mirror.files["/hpiers.obspm.fr/iers/bul/bulc/Leap_Second.dat"] = files["/Leap_Second.dat"]
    mirror.files[CELESTRAK] = files["/SW-All.txt"]
    return mirror


def test_celestrak_is_asked_once_in_two_hours(shell, archives, tmp_path):
    assert shell("update; update")["weather"]["observed_until"] == "2035-01-30"
    assert archives.requests.count(CELESTRAK) == 1
    assert "once in 2 hours" in shell.warnings
    for stamp in (tmp_path / "state/orbsh/asked").iterdir():
        os.utime(stamp, (clock.time() - 7201,) * 2)
    shell("update")
    assert archives.requests.count(CELESTRAK) == 2


@pytest.mark.parametrize("status", [403, 429, 503])
def test_celestrak_is_not_asked_again_after_a_refusal(shell, archives, status):
    archives.files[CELESTRAK] = reply(status=status)
    assert str(status) in shell.error("update")
    shell("update")
    assert archives.requests.count(CELESTRAK) == 1
