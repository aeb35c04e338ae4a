import erfa
import numpy as np
import pytest

from orbsh import Epoch, OrbshError
from orbsh.reference import time


@pytest.mark.parametrize("scale", time.SCALES)
def test_any_epoch_survives_printing_to_the_nanosecond(scale):
    for nanos in np.random.default_rng(1).integers(-8 * 10**17, 8 * 10**17 if scale == "UT1" else 10**18, 200):
        assert Epoch.parse(Epoch(nanos).iso(scale)) == nanos


@pytest.mark.parametrize("clock", ["12:00:00", "23:59:59.500", "23:59:60", "23:59:60.999"])
def test_a_leap_day_is_not_smeared(clock):
    epoch = Epoch.parse(f"2016-12-31T{clock}")
    hour, minute, second = map(float, clock.split(":"))
    assert epoch.iso() == f"2016-12-31T{clock}UTC"
    assert epoch - Epoch.parse("2016-12-31") == round((hour * 3600 + minute * 60 + second) * 1e9)


def test_scales_agree_with_erfa():
    day, fraction = erfa.taitt(*erfa.utctai(*erfa.dtf2d("UTC", 2001, 6, 22, 12, 0, 0.0)))
    ours = time.julian_tt(np.array([Epoch.parse("2001-06-22T12:00")]))
    assert abs((ours[0][0] - day) + (ours[1][0] - fraction)) * 86400 < 1e-9  # s: the resolution of an epoch
    assert Epoch.parse("2001-173T12:00") == Epoch.parse("MJD52082.5") == Epoch.parse("2001-06-22T12:00:13GPS")
    assert Epoch.parse("2001-06-22T14:00+02:00") == Epoch.parse("2001-06-22T12:00Z")


@pytest.mark.parametrize(
    "text", ["2001-366", "2001-02-30", "2001-06-22T23:59:60", "22/06/2001", "2001-06-22XYZ", "9999-01-01"]
)
def test_what_is_no_epoch_is_refused(text):
    with pytest.raises(OrbshError):
        Epoch.parse(text)


def test_tdb_and_ut1_agree_with_erfa_and_the_iers():
    tt = Epoch.parse("2024-03-05T00:00TT")
    assert (tt - Epoch.parse("2024-03-05T00:00TDB")) * 1e-9 == pytest.approx(
        erfa.dtdb(2460374.5, 0, 0, 0, 0, 0), abs=5e-9
    )  # s: epochs are rounded to 1 ns, and TDB - TT is up to 1.7 ms
    ut1_minus_utc = (Epoch.parse("2017-01-01UTC") - Epoch.parse("2017-01-01UT1")) * 1e-9
    assert ut1_minus_utc == pytest.approx(0.5913, abs=1e-4)  # s, EOP 20 C04


def test_an_epoch_moves_by_seconds():
    assert Epoch.parse("2016-12-31T23:59:59").after(2) == Epoch.parse("2017-01-01T00:00:00")  # across a leap second


def test_text_is_read_as_an_epoch_and_a_list_is_refused():
    assert time.as_epoch("2020-01-01") == Epoch.parse("2020-01-01")
    with pytest.raises(OrbshError):
        time.as_epoch([2020, 1, 1])
