import pytest
from support import DAY, FAULTS, kepler

from orbsh import Epoch, OrbshError, load
from orbsh.comparison.burns import compare_burns
from orbsh.errors import OrbshWarning
from orbsh.look import look
from orbsh.records.manoeuvres import Burn, Manoeuvres

BURN = Epoch.parse("2020-03-05T00:00TAI")  # of 0.1 m/s along the track
MINUTE = 60 * 10**9


@pytest.fixture(scope="module")
def looked():
    return look(load(FAULTS / "fits/geo_burn.csv"))


def test_burns_are_paired_and_only_those_in_the_span_are_missed(looked):
    halves = [Burn(BURN + minutes * MINUTE, (0, 0.045, 0)) for minutes in (1, 3)]
    found = compare_burns(looked, Manoeuvres.of([*halves, Burn(BURN + DAY // 4), Burn(BURN + 400 * DAY)]))
    (pair,), (missed,) = found.pairs, found.missed
    assert (found.found, found.logged, pair.burns, found.unlogged) == (1, 3, 2, ())
    assert pair.epoch_difference == pytest.approx(-120, abs=10)
    assert pair.delta_v_difference == pytest.approx(0.01, abs=2e-4)
    assert (missed.epoch, missed.delta_v) == (BURN + DAY // 4, None)


def test_a_log_of_another_time_and_a_look_that_did_not_search(looked):
    log = Manoeuvres.of([Burn(BURN + 400 * DAY)])
    with pytest.warns(OrbshWarning, match="only outside the span"):
        assert len(compare_burns(looked, log).unlogged) == 1
    with pytest.raises(OrbshError, match="no search"):
        compare_burns(look(kepler(0.003)), log)


def test_cryosat_against_its_log(data, shell):
    shell(f"load {data}/tle/CryoSat-2.tle.gz as all; select all --from 2016-01-01 --to 2016-07-01; look select")
    found = shell(f"load {data}/tle/cs2man.txt as ids; compare look.manoeuvres ids")
    assert (found["found"], found["logged"], found["unlogged"]) == (5, 7, [])
    assert [own["epoch"][:10] for own in found["missed"]] == ["2016-04-05", "2016-04-06"]  # a pair that nearly cancels
    assert max(abs(pair["delta_v_difference"]) for pair in found["pairs"]) < 1.5e-3  # its resonance is 1 mm/s
    assert shell("compare ids look") == found


def test_the_burn_of_an_orbit_fit_against_the_log(data, shell):
    shell(f"load {data}/orbits/jason3_2019/ssaja320.b19330* as j; load {data}/tle/ja3man.txt as ids")
    shell("select j --from 2019-12-03T10:00 --to 2019-12-03T21:00 as part; fit orbit part as fit")
    found = shell("compare fit.manoeuvres ids")
    (pair,) = found["pairs"]
    assert (found["missed"], found["unlogged"]) == ([], [])
    assert pair["logged_delta_v"] == pytest.approx(4.81e-3)
    assert pair["delta_v"] == pytest.approx(4.29e-3, abs=5e-5)
    shell(f"load {data}/tle/cs2man.txt as other")
    assert "different satellites" in shell.error("compare fit.manoeuvres other")


def test_the_burn_of_a_long_arc_against_the_log(data, shell):
    shell(f"load {data}/tle/Jason-3.tle.gz as all; load {data}/tle/ja3man.txt as ids")
    shell("select all --from 2019-11-10 --to 2019-12-25 as sets; mean sets as obs; fit arc obs --manoeuvres ids as arc")
    (pair,) = shell("compare arc.manoeuvres ids")["pairs"]
    assert pair["delta_v"] == pytest.approx(4.29e-3, abs=5e-4)  # as in the precise orbit
