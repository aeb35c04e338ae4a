"""`get`, against made-up files in the archives' layouts on servers of the loopback interface."""

import datetime
import hashlib
import json
import os
import random
import struct
import subprocess
import sys
import tarfile
from urllib.parse import parse_qs, urlsplit

import ncompress
import numpy as np
import pytest
from format_samples import SAMPLES
from gps_samples import ANTEX as ANTENNAS, CLOCKS, small_rinex
from mirror import ANTEX, CODE, EDC, GFZ, IDS, IGS, ILRS, ISS, gracefo_path, packed, put, tarred, zipped
from servers import EDC_ERROR_PAGE, FtpServer, reply, serving
from support import ROOT, kepler, sp3, sp3_rows

import orbsh
from orbsh import Epoch, OrbshError
from orbsh.archives import cache, products, spans, table

RANGES = "get ranges lageos1 --from 2026-04-20 --to 2026-04-23"
TLE = "/celestrak.org/NORAD/elements/gp.php?CATNR=25544&FORMAT=CSV"


def crd(*starts, flight=0.04):
    """A pass of two normal points, ten minutes apart, at each start."""
    lines = []
    for start in map(datetime.datetime.fromisoformat, starts):
        end, second = start + datetime.timedelta(minutes=10), start.hour * 3600 + start.minute * 60
        lines += ["H1 CRD 2 2026 1 1 0", "H2 MINE 7999 1 1 7 ILRS", "H3 lageos1 7603901 1155 8820 0 1 1"]
        lines += [f"H4 1 {start:%Y %m %d %H %M %S} {end:%Y %m %d %H %M %S} 0 1 0 0 1 0 2 0", "C0 0 532.000 std"]
        lines += [f"20 {second} 980.0 285.0 50. 0"]
        lines += [f"11 {t % 86400} {flight} std 2 120.0 100 40.0 na na na 5.0 0 na" for t in (second, second + 600)]
        lines += ["H8"]
    return "\n".join([*lines, "H9", ""]).encode()


def laser_path(date):
    return f"/{EDC}/data/npt_crd_v2/lageos1/{date[:4]}/lageos1_{date.replace('-', '')}.np2"


def orbit(start, days, name="L51"):
    return sp3(sp3_rows(kepler(days, 900, start=Epoch.parse(start), frame="itrf"), "UTC", name), "UTC").encode()


def weekly_path(centre, version=80):
    return f"/{EDC}/products/orbits/TRF/lageos1/2026/260425/{centre}.orb.lageos1.260425.v{version}.sp3.gz"


def names(result):
    return [os.path.basename(file["file"]) for file in result["files"]]


@pytest.fixture
def edc(mirror):
    """Three days with a pass each, after a day whose last pass spans midnight. A missing file has status 200."""
    mirror.otherwise = reply(EDC_ERROR_PAGE)
    mirror.files[laser_path("2026-04-19")] = crd("2026-04-19T12:00", "2026-04-19T23:55")
    for day in ("2026-04-20", "2026-04-21", "2026-04-22"):
        mirror.files[laser_path(day)] = crd(f"{day}T12:00")
    return mirror


def test_get_alone_lists_the_products_and_whom_to_cite(shell):
    listed = shell("get")["products"]
    wanted = "ranges stations orbit prediction gnss gps doris accelerometer tle manoeuvres"
    assert [product["name"] for product in listed if product["cite"]] == wanted.split()


def test_a_pass_of_the_day_before_gives_its_points_after_midnight(shell, edc):
    found = shell(RANGES)
    assert (found["count"], found["start"]) == (7, "2026-04-20T00:05:00UTC")
    assert shell.warnings == ""


def test_the_result_has_every_key_of_load(shell, edc, write):
    edc.files[weekly_path("nsgf")] = packed(orbit("2026-04-19", 7))
    loaded = shell(f"load {write(orbit('2026-04-19', 7))}")
    assert set(shell("get orbit lageos1 --from 2026-04-20")) == {*loaded, "files", "missing"}


@pytest.mark.parametrize(("to", "end"), [("2026-04-21", "2026-04-20T23:45"), ("2026-04-21T06:00", "2026-04-21T06:00")])
def test_the_end_is_left_out_only_at_midnight(shell, edc, to, end):
    edc.files[weekly_path("nsgf")] = packed(orbit("2026-04-19", 7))
    assert shell(f"get orbit LAGEOS-1 --from 2026-04-20 --to {to}")["end"] == f"{end}:00UTC"


def test_a_missing_day_is_named_and_the_rest_is_loaded(shell, edc):
    del edc.files[laser_path("2026-04-21")]
    found = shell(RANGES)
    assert (found["count"], found["missing"]) == (5, ["2026-04-21"])
    assert "for 2026-04-21; the rest is loaded" in shell.warnings
    assert len(cache.entries()) == 3


def test_a_day_that_is_refused_is_named_with_the_cause(shell, edc):
    edc.files[laser_path("2026-04-21")] = reply(status=403)
    assert shell(RANGES)["count"] == 5
    assert "403" in shell.warnings


def test_the_monthly_file_fills_only_the_missing_day(shell, edc):
    del edc.files[laser_path("2026-04-21")]
    edc.files[laser_path("2026-04")] = crd("2026-04-20T12:00", "2026-04-21T23:55", "2026-04-22T12:00", flight=0.05)
    shell(RANGES + " as r")
    assert (shell.record("r").values[:, 0] > 7e6).tolist() == [False] * 3 + [True] * 2 + [False] * 2
    assert shell.warnings == ""


def test_old_normal_points_are_found_in_the_first_format(shell, edc):
    edc.files[f"/{EDC}/data/npt_crd/lageos1/2016/lageos1_20160214.npt"] = crd("2016-02-14T12:00")
    assert shell("get ranges lageos1 --from 2016-02-14")["count"] == 2


@pytest.mark.parametrize("told", [f"https:/{laser_path('2025-01-01')}", "usual delay", "[sources.ranges.edc]"])
def test_finding_nothing_gives_the_address_the_delay_and_the_override(shell, edc, told):
    assert told in shell.error("get ranges lageos1 --from 2025-01-01 --to 2025-01-03")


def test_a_server_that_is_busy_is_not_asked_for_every_day(shell, edc):
    edc.files.clear()
    edc.otherwise = reply(status=503)
    assert "503" in shell.error("get ranges lageos1 --from 2025-01-01 --to 2025-02-01")
    assert len(edc.requests) == 3


def test_list_shows_the_addresses_and_downloads_nothing(shell, edc):
    assert f"https:/{laser_path('2026-04-22')}" in shell(RANGES + " --list")["addresses"]
    assert "260425/ilrsa.orb.lageos1.260425.v*" in shell("get orbit lageos1 --from 2026-04-19 --list")["addresses"][0]
    assert edc.requests == []


def test_final_files_stay_and_recent_ones_expire(shell, edc, age):
    yesterday = str(spans.Span.asked(None, None, 86400).days[0])
    edc.files[laser_path(yesterday)] = [crd(f"{yesterday}T01:00"), crd(f"{yesterday}T01:00", f"{yesterday}T02:00")]
    fresh = f"get ranges lageos1 --from {yesterday}"
    assert shell(f"{RANGES}; {fresh}; {fresh}")["count"] == 2
    age(7200)
    assert shell(f"{RANGES}; {fresh}")["count"] == 4
    assert edc.requests.count(laser_path("2026-04-20")) == 1
    shell(f"{RANGES} --refresh")
    assert edc.requests.count(laser_path("2026-04-20")) == 2


def test_last_takes_whole_days_and_is_logged_as_their_dates(shell, edc):
    today = datetime.datetime.now(datetime.UTC).date()
    days = [str(today - datetime.timedelta(days=back)) for back in (3, 2, 1, 0)]
    edc.files |= {laser_path(day): crd(f"{day}T00:01") for day in days}
    assert shell("get ranges lageos1 --last 2d")["count"] == 4
    assert shell("log")["lines"] == [
        f"get ranges lageos1 --from {days[1]}T00:00:00UTC --to {days[3]}T00:00:00UTC as ranges"
    ]


def test_an_orbit_with_a_header_and_no_positions_gives_way_to_another_centre(shell, edc):
    edc.files[weekly_path("ilrsa", 85)] = packed(sp3([]).encode())
    edc.files |= {weekly_path("nsgf", version): packed(orbit("2026-04-19", 7)) for version in (9, 80)}
    assert names(shell("get orbit lageos1 --from 2026-04-19 --to 2026-04-26")) == ["nsgf.orb.lageos1.260425.v80.sp3.gz"]


def test_a_better_file_that_is_refused_does_not_give_way_in_silence(shell, edc):
    edc.files |= {weekly_path("ilrsa"): reply(status=403), weekly_path("nsgf"): packed(orbit("2026-04-19", 7))}
    assert names(shell("get orbit lageos1 --from 2026-04-20"))[0].startswith("nsgf")
    assert "403" in shell.warnings


def test_a_span_without_a_burn_gives_the_whole_log_and_no_error(shell, mirror):
    mirror.files["/ids-doris.org/documents/BC/satellites/ja3man.txt"] = b"JASO3 2016 019 22 18 2016 020 01 06\n"
    assert shell("get manoeuvres jason3 --last 3d")["count"] == 1
    assert "lists no manoeuvres" in shell.warnings


def test_a_listing_expires_and_serves_without_a_network(shell, edc, age):
    edc.files[weekly_path("nsgf")] = packed(orbit("2026-04-19", 7))
    line = "get orbit lageos1 --from 2026-04-20"
    shell(line)
    edc.files[weekly_path("ilrsa")] = packed(orbit("2026-04-19", 7))
    assert names(shell(line))[0].startswith("nsgf")
    age(7200)
    assert names(shell(line))[0].startswith("ilrsa")
    age(7200)
    edc.stop()
    assert names(shell(line))[0].startswith("ilrsa")
    assert "the cache serves" in shell.warnings


def test_a_page_that_lists_nothing_does_not_enter_the_cache(shell, edc):
    edc.otherwise = reply(b"<html>Down for maintenance</html>")
    assert "lists no such file" in shell.error("get orbit lageos1 --from 2026-04-20")
    assert cache.entries() == []


def test_a_low_spheres_arc_covers_the_days_before_its_date(shell, edc):
    path = f"/{EDC}/products/orbits/rapid/stella/2026/260425/nsgf.orb.stella.260425.v000.sp3.gz"
    edc.files[path] = packed(orbit("2026-04-21", 3.5, "L56"))
    assert shell("get orbit stella --from 2026-04-20 --to 2026-04-25")["missing"] == ["2026-04-20", "2026-04-24"]
    assert "only a part of 2026-04-24" in shell.warnings


def test_the_newest_prediction_is_taken(shell, edc):
    folder = f"/{EDC}/cpf_predicts_v2/2019/lageos1"
    for name in ("190830_24201.hts", "190902_24501.hts", "190902_24502.sgf", "190904_24701.hts"):
        edc.files[f"{folder}/lageos1_cpf_{name}"] = SAMPLES["cpf"].encode()
    assert names(shell("get prediction lageos1 --from 2019-09-03")) == ["lageos1_cpf_190902_24502.sgf"]


def test_stations_come_from_the_second_server_and_a_missing_part_is_named(shell, edc):
    edc.files["/edc.dgfi.tum.de/media/docs/SLRF2020_POS+VEL_2026.02.05.snx"] = SAMPLES["sinex"].encode()
    assert shell("get stations")["kind"] == "stations"
    assert edc.requests[0] == f"/{ILRS}/SLRF2020_POS+VEL_2026.02.05.snx"
    assert "no eccentricities" in shell.warnings


def test_cnes_orbits_are_listed_by_ftp_and_the_highest_version_and_issue_is_taken(shell, monkeypatch):
    arcs = {"b19330.e19332": "2019-11-26T12:00", "b19332.e19334": "2019-11-28T12:00"}
    kept = ["ssaja330.b19330.e19332.DG_.sp3.002.Z", "ssaja320.b19332.e19334.D_S.sp3.001.Z"]
    others = ["ssaja330.b19330.e19332.DG_.sp3.001.Z", "ssaja320.b19330.e19332.DGS.sp3.003.Z"]
    with serving(FtpServer) as ftp:
        monkeypatch.setenv("ORBSH_MIRROR", ftp.address)
        for name in kept + others:
            content = ncompress.compress(orbit(arcs[name[9:22]], 2, "L39"))
            ftp.files[f"/{IDS}/products/orbits/ssa/ja3/{name}"] = content
        assert set(names(shell("get orbit jason3 --from 2019-11-28"))) == set(kept)
        assert "550" in shell.error("get doris jason3 --from 2019-11-28")
        assert ftp.requests[-1] == f"/{IDS}/data/ja3/2019/ja3rx19332.001.Z"


def test_both_arcs_of_a_day_of_rapid_science_orbits_are_taken_from_an_apache_listing(shell, mirror):
    arcs = {"049": "20240218_220000_20240219_120000", "050": "20240219_100000_20240220_000000"}
    for (day, span), start in zip(arcs.items(), ("2024-02-18T22:00", "2024-02-19T10:00")):
        path = f"/{GFZ}/grace-fo/ORBIT/L65/RSO/2024/{day}/GFZOP_RSO_L65_G_{span}_v03.sp3.gz"
        mirror.files[path] = packed(orbit(start, 14 / 24, "L65"))
    found = shell("get orbit grace-fo-2 --from 2024-02-19")
    assert (found["count"], found["missing"]) == (96, [])


def test_swarm_is_listed_in_pages_of_json_and_its_highest_version_is_taken(shell, mirror):
    rinex = small_rinex().encode()
    day = datetime.date(2010, 7, 27)
    days = [f"{day + datetime.timedelta(days=offset):%Y%m%d}" for offset in range(-4, 2)]
    stems = [f"SW_OPER_GPSA_RO_1B_{own}T000000_{own}T235959_{version}" for own in days for version in ("0401", "0602")]

    def answer(request):
        query = {key: value for key, (value,) in parse_qs(urlsplit(request.path).query).items()}
        assert "/" not in urlsplit(request.path).query
        assert query["file"].startswith("swarm/Level1b/Latest_baselines/GPSx_RO/Sat_A")
        if query["do"] == "download":
            reply(zipped(query["file"].rpartition("/")[2][:-4], "rnx", rinex))(request)
        else:
            page = stems[int(query["pos"]) :][:3]
            rows = [{"name": f"{s}.ZIP", "path": f"{query['file']}/{s}.ZIP", "size": 1, "is_dir": False} for s in page]
            reply(json.dumps({"results": rows}).encode())(request)

    mirror.otherwise = answer
    assert names(shell(f"get gps swarm-a --from {day}")) == [f"{stems[9]}.ZIP"]
    assert "EEF" not in shell.warnings


def test_clocks_are_taken_only_with_the_orbits_of_their_own_centre(shell, mirror):
    orbits = packed(orbit("2024-01-01", 0.1, "G01"))
    esa = "/navigation-office.esa.int/products/gnss-products/2295/ESA0OPSFIN_20240010000_01D_"
    mirror.files[f"/{CODE}/2024/COD0OPSFIN_20240010000_01D_05M_ORB.SP3.gz"] = orbits
    mirror.files[f"/{CODE}/2024/COD0OPSFIN_20240010000_01D_30S_CLK.CLK.gz"] = packed(CLOCKS.encode())[:-20]
    mirror.files |= {f"{esa}05M_ORB.SP3.gz": orbits, f"{esa}30S_CLK.CLK.gz": packed(CLOCKS.encode())}
    mirror.files[f"/{ANTEX}"] = packed(ANTENNAS.encode())
    assert [name[:3] for name in names(shell("get gnss --from 2024-01-01"))] == ["ESA", "ESA", "igs"]


@pytest.fixture
def antennas_for(shell, mirror):
    """Gives the name of the ANTEX file that `get gnss` takes, where the archive has those of every frame."""
    old = ("igs14.atx", "pcv_archive/igs08_1648.atx", "pcv_archive/igs08_1930.atx", "pcv_archive/igs05_1627.atx")
    mirror.files |= {f"/{IGS}/{name}": ANTENNAS.encode() for name in old} | {f"/{ANTEX}": packed(ANTENNAS.encode())}

    def taken(day, options=""):
        listed = shell(f"get gnss --from {day} --list")["addresses"]
        mirror.files[listed[0].removeprefix("https:/")] = orbit(day, 0.1, "G01")
        mirror.files[listed[1].removeprefix("https:/")] = CLOCKS.encode()
        return names(shell(f"get gnss --from {day} {options}"))[-1]

    return taken


@pytest.mark.parametrize(
    ("day", "name"),
    [
        ("2011-04-16", "igs05_1627.atx"),
        ("2011-04-17", "igs08_1930.atx"),
        ("2017-01-29", "igs14.atx"),
        ("2022-11-27", "igs20.atx.gz"),
    ],
)
def test_gnss_products_get_the_antennas_of_their_own_frame(shell, antennas_for, day, name):
    assert antennas_for(day) == name
    assert "igs" not in shell.warnings


def test_antennas_of_another_frame_are_a_last_resort_with_a_warning(shell, antennas_for):
    assert antennas_for("2005-01-01") == "igs20.atx.gz"
    assert "were not made with igs20.atx" in shell.warnings


def test_a_span_that_crosses_a_change_of_frame_warns(shell, antennas_for):
    antennas_for("2022-11-26", "--to 2022-11-28")
    assert "igs14.atx hold only until 2022-11-26" in shell.warnings


def test_celestrak_is_asked_once_in_two_hours_whatever_the_user_does(shell, mirror):
    mirror.files[TLE] = ISS.encode()
    assert shell("get tle iss; get tle 25544 --refresh")["count"] == 1
    shell("cache clear")
    assert "once in 2 hours" in shell.error("get tle iss")
    assert mirror.requests == [TLE]


@pytest.mark.parametrize("answer", [None, b"No GP data found", reply(status=403), reply(status=503)])
def test_celestrak_is_never_asked_again_after_a_failure(shell, mirror, answer):
    mirror.files[TLE] = answer
    assert "found no tle of iss" in shell.error("get tle iss")
    shell.error("get tle iss")
    assert mirror.requests == [TLE]


def level_1b(letter):
    header, start = "header:\n  title: GRACE-FO\n# End of YAML header\n", 738849618
    rows = {
        "ACT1B": [f"{start + k} {letter} 1e-7 2e-7 3e-7 0 0 0 0 0 0 00000000" for k in range(60)],
        "SCA1B": [f"{start + k} {letter} 23 1 0 0 0 0 00000000" for k in range(60)],
        "THR1B": [f"{start + 30} 0 G {letter} {'0 ' * 14}50 {'0 ' * 27}00000000"],
    }
    return {f"{key}_2023-06-01_{letter}_04.txt": (header + "\n".join(own) + "\n").encode() for key, own in rows.items()}


def test_accelerations_come_with_their_own_attitude_and_without_firings(shell, mirror):
    members = {"../../KBR1B_2023-06-01_Y_04.txt": b"\0unreadable", **level_1b("C"), **level_1b("D")}
    mirror.files[f"/{gracefo_path('2023-06-01')}"] = tarred(members)
    shell("get accelerometer gracec --from 2023-06-01; get accelerometer graced --from 2023-06-01 as d")
    assert shell.record("d").attitude.satellite == "GRACE D"
    assert 50 < len(shell.record("d")) < 60
    assert len(mirror.requests) == 1
    assert [path.name for path in cache.folder().glob(".partial*")] == []


def binary_level_1b(product, rows):
    header = ("PRODUCER AGENCY", f"FILE TYPE ip{product}F", "FILE FORMAT 0=BINARY 1=ASCII  : 0", "END OF HEADER")
    return "".join(f"{line:<80}\n" for line in header).encode() + b"".join(rows)


def test_graces_binary_firings_are_removed_too(shell, mirror):
    start = 116769613  # 2003-09-14T00:00:00UTC
    on_times = [0] * 13 + [2000]  # ms
    rows = {
        "ACC1B": [struct.pack(">ic9dB", start + k, b"A", *[1e-7] * 9, 0) for k in range(60)],
        "THR1B": [struct.pack(">iicc42IB", start + 30, 700_000, b"G", b"A", *[9] * 14, *on_times, *[99999] * 14, 0)],
    }
    members = {f"{product}_2003-09-14_A_02.dat": binary_level_1b(product, own) for product, own in rows.items()}
    mirror.files[f"/{GFZ}/grace/Level-1B/JPL/INSTRUMENT/RL02/2003/grace_1B_2003-09-14_02.tar.gz"] = tarred(members)
    shell("get accelerometer gracea --from 2003-09-14 as acc")
    # The firing lasts from 30.7 to 32.7 s, and 1.5 s are added on each side.
    assert set(range(60)) - set(shell.record("acc").seconds.round().tolist()) == {30, 31, 32, 33, 34}


@pytest.mark.parametrize("lost", [3, 40])
def test_a_cut_tar_archive_is_refused_though_its_members_arrived(shell, mirror, lost):
    content = tarred({**level_1b("C"), "last": random.Random(1).randbytes(2000)})
    mirror.files[f"/{gracefo_path('2023-06-01')}"] = content[:-lost]
    assert "cut or damaged" in shell.error("get accelerometer gracec --from 2023-06-01")
    assert cache.entries() == []


@pytest.mark.long
def test_an_archive_of_148_megabytes_needs_under_400_of_memory(tmp_path):
    path, filler = tmp_path / "mirror" / gracefo_path("2023-06-01"), tmp_path / "filler"
    put(tmp_path, "filler", np.random.default_rng(1).bytes(37_000_000) + bytes(100_000_000))
    for name, content in level_1b("C").items():
        put(tmp_path, name, content)
    path.parent.mkdir(parents=True)
    with tarfile.open(path, "w:gz", compresslevel=1) as archive:
        for name in [*(f"OTHER_{k}" for k in range(4)), *level_1b("C")]:
            archive.add(filler if name.startswith("OTHER") else tmp_path / name, name)
    code = "import orbsh; orbsh.get('accelerometer', 'gracec', orbsh.Epoch.parse('2023-06-01'))\n"
    code += "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert path.stat().st_size > 148e6
    assert int(done.stdout) < 400_000  # kB


@pytest.fixture
def logged(shell, edc, tmp_path, monkeypatch):
    """A colleague has the log, and an empty cache."""
    edc.files[weekly_path("nsgf")] = packed(orbit("2026-04-19", 7))
    shell(f"{RANGES} as r; get orbit lageos1 --from 2026-04-20 as o; log save study.orb")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "colleague"))
    return tmp_path / "study.orb"


def test_a_log_records_each_address_and_checksum(logged, edc):
    digest = hashlib.sha256(edc.files[laser_path("2026-04-21")]).hexdigest()
    assert f"# download sha256 {digest} https:/{laser_path('2026-04-21')}\n" in logged.read_text()


def test_a_replay_takes_the_logged_files_though_better_ones_have_appeared(shell, logged, edc):
    edc.files[weekly_path("ilrsa")] = packed(orbit("2026-04-19", 7))
    shell(f"run {logged} --strict")
    assert shell.record("o").sources == ("nsgf.orb.lageos1.260425.v80.sp3.gz",)


@pytest.mark.parametrize(("content", "told"), [(crd("2026-04-21T13:00"), "has changed"), (None, "is missing now")])
def test_a_replay_warns_of_a_download_that_differs_and_strict_refuses_it(shell, logged, edc, content, told):
    edc.files[laser_path("2026-04-21")] = content
    shell(f"run {logged}")
    assert told in shell.warnings
    assert told in shell.lines(f"run {logged} --strict")[-1]["error"]


def test_a_replay_prefers_the_logged_bytes_in_the_cache(shell, logged, edc):
    shell(f"run {logged}")
    edc.files[laser_path("2026-04-21")] = crd("2026-04-21T13:00", "2026-04-21T14:00")
    assert shell(f"{RANGES} --refresh")["count"] == 9
    shell(f"run {logged} --strict")
    assert len(shell.record("r")) == 7


@pytest.fixture
def each(edc, write):
    """A command whose two runs each download the week's orbit."""
    edc.files[weekly_path("nsgf")] = packed(orbit("2026-04-19", 7))
    write("load $1 as own\nget orbit lageos1 --from 2026-04-20 as ilrs\n", "daily.orb")
    write(orbit("2026-04-20", 1), "a.sp3")
    write(orbit("2026-04-21", 1), "b.sp3")
    return "run daily.orb a.sp3 b.sp3 --each --collect ilrs.count"


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_runs_of_each_replay_with_their_logged_files(shell, edc, each, jobs):
    shell(f"{each} --jobs {jobs} as days; log save study.orb; cache clear")
    edc.files[weekly_path("ilrsa")] = packed(orbit("2026-04-19", 1.5))
    shell("run study.orb --strict")
    assert shell.record("days").column("ilrs_count").tolist() == [96, 96]


def test_a_replay_of_each_warns_of_a_download_that_has_changed(shell, edc, each):
    shell(f"{each}; log save study.orb; cache clear")
    edc.files[weekly_path("nsgf")] = packed(orbit("2026-04-19", 6))
    shell("run study.orb")
    assert "v80.sp3.gz has changed since it was logged" in shell.warnings


def test_a_replay_does_not_miss_the_downloads_of_runs_that_new_skips(shell, each):
    shell(f"{each} --new; log save study.orb; run study.orb")
    assert "is missing now" not in shell.warnings


def test_a_report_lists_the_downloads(shell, logged, tmp_path):
    assert shell("report study.html")["inputs"] == 5


def test_python_gets_the_same_record(edc):
    start, end = Epoch.parse("2026-04-20"), Epoch.parse("2026-04-23")
    assert len(orbsh.get("ranges", "lageos1", start, end, kind=orbsh.Ranges)) == 7
    assert orbsh.archive_addresses("ranges", "lageos1", start, end)[0] == f"https:/{laser_path('2026-04-19')}"
    with pytest.raises(OrbshError, match="not Orbit"):
        orbsh.get("ranges", "lageos1", start, end, kind=orbsh.Orbit)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("get rnages lageos1", "did you mean 'ranges'"),
        ("get ranges", "needs a satellite; choose from lageos1"),
        ("get ranges lageos1", "needs a span"),
        ("get ranges ../x --last 1d", "knows no archive"),
        ("get stations lageos1", "takes no satellite"),
        ("get tle iss --last 1d", "no history"),
        ("get ranges lageos1 --from 2026-04-20 --to 2026-04-20", "is empty"),
        ("get ranges lageos1 --from 2026-04-20 --last 1d", "in place of --from"),
        ("get ranges lageos1 --from 2000-01-01 --to 2026-01-01", "over the limit"),
        ("get ranges lageos1 --last 2rev", "revolutions"),
        ("get orbit lageos1 --last 1d --source ilr", "did you mean 'ilrs'"),
    ],
)
def test_a_wrong_request_is_refused_before_any_download(shell, mirror, line, message):
    assert message in shell.error(line)
    assert mirror.requests == []


def test_a_users_table_overrides_one_key(shell, edc, own_table):
    own_table('[sources.ranges.edc]\naddress = "https://moved.invalid/{sat}/{date:%Y-%j}.crd"')
    edc.files["/moved.invalid/lageos1/2026-110.crd"] = crd("2026-04-20T01:00")
    assert names(shell("get ranges lageos1 --from 2026-04-20")) == ["2026-110.crd"]


def test_a_users_table_adds_a_product(shell, mirror, own_table):
    own_table('[sources.ours.home]\naddress = "https://home.invalid/{sat}_{week}_v{version}.sp3"')
    mirror.files["/home.invalid/mysat_2415_v2.sp3"] = orbit("2026-04-20", 1, "L99")
    assert shell("get ours MySat --from 2026-04-20")["count"] == 96


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[sources", "not valid TOML"),
        ("version = 2", "upgrade orbsh"),
        ("[source.ranges.edc]", "did you mean 'sources'"),
        ("sources = 1", "must be a table"),
        ("[sources.ranges.edc]\nadress = 'x'", "did you mean 'address'"),
        ("[sources.ranges.edc]\naddress = 'file:///etc/{date:%Y}'", "not an http"),
        ("[sources.ranges.edc]\naddress = 'https://x.invalid/{sat.__class__}'", "stray brace"),
        ("[sources.ranges.edc]\naddress = 'https://x.invalid/{day}'", "unknown field"),
        ("[sources.ranges.edc]\naddress = 'https://x.invalid/*/a'", "belong in the file's name"),
        ("[sources.ranges.edc]\ncovers = [3]", "first and the last day"),
        ("[sources.ranges.new]\ndelay = 'none'", "address is missing"),
        ("[servers.default]\ntimeout_seconds = 'long'", "must be a number"),
    ],
)
def test_a_mistake_in_a_users_table_is_named_with_its_file(shell, edc, own_table, text, message):
    path = own_table(text)
    error = shell.error(RANGES)
    assert message in error
    assert str(path) in error


def test_every_satellite_of_the_table_is_in_the_catalogue():
    from orbsh.records import catalogue

    sources = [source for name in products.product_names() for source in products.product(name).sources]
    assert [name for source in sources for name in source.satellites if not catalogue.named(name)] == []
    assert table.table().items["version"] == table.VERSION


def test_the_table_of_the_manual_works(shell, own_table):
    own_table((ROOT / "docs/archives.md").read_text().split("```toml\n")[1].split("```")[0])
    assert shell("get orbit mysat --from 2026-04-20 --list")["addresses"][0].endswith("/2026/MY1_2026110_v*.sp3.gz")
    assert "/hy2b/" in shell("get ranges HY-2B --from 2026-04-20 --list")["addresses"][0]
