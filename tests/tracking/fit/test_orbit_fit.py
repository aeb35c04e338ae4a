import numpy as np
import pytest
from support import HIGH, SAMPLES, flown

NET = f"load '{SAMPLES}/doris_beacons_1993.csv' as net"


@pytest.fixture
def tracked(shell):
    shell.bind(orb=flown(1, 12, HIGH, 60.0, "jason3")[0])
    shell(f"{NET}; model satellite jason3; model set degree=12")
    return shell


def shifted(orbit, change):
    return orbit.take(slice(1)).after("", values=orbit.values[:1] + change)


def test_a_mixed_fit_finds_the_orbit_from_kilometres_away(tracked):
    tracked.bind(guess=shifted(tracked.record("orb"), np.array([900, -500, 300, 1, 0.5, -0.5])))
    tracked(
        "simulate tracking orb --stations net as d; simulate tracking orb --stations net --noise 1cm --only "
        "TLSA,KITA as r; save d d.csv; load d.csv as d"
    )
    fit = tracked("fit orbit d r --stations net --start guess as f")
    assert [part["rms"] for part in fit["data"]] == pytest.approx([4e-4, 0.01], rel=0.15) and fit["simulated"]
    assert tracked("compare f orb")["radial"]["rms"] < 0.005
    assert tracked("propagate f --for 6h as p; compare p f")["rms_3d"] < 1e-4


def test_a_range_bias_and_a_blunder(tracked):
    tracked("simulate tracking orb --stations net --type ranges as r")
    ranges = tracked.record("r")
    values = ranges.values.copy()
    values[:, 0] += 0.05 * (ranges.stations == "TLSA") + 30 * (np.arange(len(ranges)) == 500)
    tracked.bind(r=ranges.after("", values=values))
    fit = tracked("thaw range_bias; fit orbit r --stations net --start orb")
    assert (
        fit["range_bias"]["TLSA"] == pytest.approx(0.05, abs=0.005)
        and fit["rms"] < 0.011
        and fit["edits"]["residual"] >= 1
    )


def test_guier_finds_a_time_bias_and_stations_a_moved_beacon(tracked):
    found = tracked("simulate tracking orb --stations net --time-bias 50us as d; guier d --orbit orb --stations net")
    assert found["time_bias"] == pytest.approx(50e-6, abs=2e-6) and found["rms"] < found["rms_before"]
    solved = tracked(
        "simulate tracking orb --stations net --noise 0.05mm/s --move TLSA:30cm,-20cm,50cm as d; stations d --orbit "
        "orb --stations net --per 12h as s"
    )
    assert [solved["stations"]["TLSA"][axis] for axis in ("east", "north", "up")] == pytest.approx(
        [0.3, -0.2, 0.5], abs=0.02
    )
    assert solved["repeatability"]["up"] < 0.02 and tracked("compare s net")["stations"]["TLSA"]["up"] == pytest.approx(
        0.5, abs=0.02
    )


def test_bad_input_binds_no_orbit(tracked):
    tracked("simulate tracking orb --stations net --type ranges as r; select r --to 2019-09-03T00:03 as few")
    orbit, net = tracked.record("orb"), tracked.record("net")
    tracked.bind(
        other=tracked.record("r").after("", satellite="lageos1"),
        far=shifted(orbit, -2 * orbit.values[0]),
        part=net.after("", solutions=net.solutions[1:]),
    )
    assert "different satellites" in tracked.error("fit orbit other --stations net --start orb")
    assert "too far off" in tracked.error("fit orbit r --stations net --start far")
    assert "too few" in tracked.error("fit orbit few --stations net --start orb")
    assert (
        tracked("residuals r --orbit orb --stations part")["left_out"] > 0
        and "TLSA has no coordinates" in tracked.warnings
    )
    tracked("model set degree=0")
    assert "diverged" in tracked.error("fit orbit orb")


def test_real_laser_ranges(shell, data):
    shell(f"load {data}/slr/stations/SLRF* {data}/slr/stations/ecc* {data}/slr/stations/*.blq as net")
    shell(f"load {data}/slr/lageos1/*2026042[0-4]* as r; load {data}/orbits/lageos1_2026/*260425* as nsgf")
    assert shell("residuals r --orbit nsgf --stations net")["rms"] < 0.025 and "7817" in shell.warnings
    fit = shell("fit orbit r --stations net --start nsgf as f")
    assert fit["rms"] < 0.005  # m; EGM2008 leaves 7 mm
    # The limit is 3.5 times the RMS of all stations, here 14 mm. So a closer fit rejects more of the noisier stations.
    assert fit["used"] > 0.96 * 1100
    assert shell("compare f nsgf")["radial"]["rms"] < 0.008
    assert shell("thaw range_bias; fit orbit r --stations net --start nsgf")["rms"] < 0.008
    shell(f"freeze range_bias; load {data}/slr/starlette/*.np2 as r; load {data}/slr/starlette/*.gz as o")
    assert shell("fit orbit r --stations net --start o")["rms"] < 0.02


def test_real_doris(shell, data):
    fit = shell(
        f"load {data}/doris/cs2* as d; load {data}/doris/ids19328* as net; load {data}/doris/*.csv as s; fit orbit d "
        "--stations net --start s"
    )
    assert fit["rms"] < 5e-4 and fit["used"] >= 300
    assert fit["predicted"]["robust"] < 2 * fit["rms"]


def test_real_positions(shell, data):
    fit = shell(f"load {data}/orbits/topex_1997/* as o; fit orbit o")
    assert fit["radial"]["rms"] < 0.008 and fit["good"]


def test_a_real_manoeuvre_is_solved_or_named_and_is_no_decay(shell, data):
    shell(f"load {data}/orbits/jason3_2019/*b19330* as o; select o --from 2019-12-03 --to 2019-12-04T06:00 as day")
    for option in ("", f"--manoeuvres {data}/tle/ja3man.txt"):
        fit = shell(f"fit orbit day {option} as f; expect f.manoeuvres[0].epoch == 2019-12-03T15:26:37 +- 2min; show f")
        assert fit["good"] and fit["radial"]["rms"] < 0.02
    assert not shell("fit orbit day --manoeuvres none")["good"] and "burn" in shell.warnings
    assert abs(shell("mean o --window 2d --every 6h")["decay"]) < 0.1 / 86400  # m/s; the burn raised a by 9 m
